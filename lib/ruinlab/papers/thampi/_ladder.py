"""Chapter 4: the ladder heights, the bounds that they give, and the terms of the ruin function."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, signal

from ruinlab.papers._table import Table
from ruinlab.papers.thampi._two_stages import (
    EXPONENTIAL,
    GAMMA,
    GENERALISED,
    MIXED,
    PREMIUM,
    TwoStages,
)
from ruinlab_solver import checks
from ruinlab_solver.accuracy import QUADRATURE, Estimate, warn_if_missed
from ruinlab_solver.arrays import NEGLIGIBLE_EXPONENT, TIE, Array, Values, unwrap
from ruinlab_solver.checks import real_list

_SURPLUSES = range(11)
_STEPS = (0.01, 0.005)
_MOST_POINTS = 50_000  # of a lattice; the recursion is quadratic, and then takes some seconds
_INTEGRAL_ERROR = 1e-12  # relative; the recursion adds up the errors of many ladder heights
_MOST_INTERVALS = 500  # of one adaptive integral; a corner of the integrand takes about 15


def ch4_table1(
    *,
    claims: Any = EXPONENTIAL,
    lam: float = 2,
    premium: float = PREMIUM,
    surpluses: ArrayLike = _SURPLUSES,
    steps: ArrayLike = _STEPS,
) -> Table:
    """Chapter 4, Table 1: lower and upper bounds on the probability of ruin, for each step.

    The ladder heights (4.7) are rounded down and up to a multiple of the step, as in section 4.4.
    The claims may have any law whose mean the premium covers. The largest surplus may be 50,000
    steps.

    Examples
    --------
    >>> from ruinlab import Pareto
    >>> ch4_table1(claims=Pareto(3, 1), surpluses=[0, 5], steps=[0.01])
    Bounds on the probability of ruin
    u  step 0.01 lower  step 0.01 upper
    0         0.526218         0.526218
    5         0.063766         0.064207
    """
    return _bounds(TwoStages(claims, lam, premium), surpluses, steps)


def ch4_table2(
    *,
    claims: Any = GAMMA,
    lam: float = 2,
    premium: float = PREMIUM,
    surpluses: ArrayLike = _SURPLUSES,
    steps: ArrayLike = _STEPS,
) -> Table:
    """Chapter 4, Table 2: as `ch4_table1`, for gamma claims."""
    return _bounds(TwoStages(claims, lam, premium), surpluses, steps)


def ch4_table3(
    *,
    claims: Any = GENERALISED,
    lam: float = 2,
    premium: float = PREMIUM,
    surpluses: ArrayLike = _SURPLUSES,
    steps: ArrayLike = _STEPS,
) -> Table:
    """Chapter 4, Table 3: as `ch4_table1`, for generalised exponential claims."""
    return _bounds(TwoStages(claims, lam, premium), surpluses, steps)


def ch4_table4(
    *,
    claims: Any = MIXED,
    lam: float = 1,
    premium: float = PREMIUM,
    surpluses: ArrayLike = _SURPLUSES,
    steps: ArrayLike = _STEPS,
) -> Table:
    """Chapter 4, Table 4: as `ch4_table1`, for mixed exponential claims."""
    return _bounds(TwoStages(claims, lam, premium), surpluses, steps)


def ch4_sec4_6_gamma(*, claims: Any = GAMMA, lam: float = 2, premium: float = PREMIUM) -> Table:
    """Section 4.6: the probability of survival as 1 + sum of coefficient * exp(exponent * u).

    The exponents are the negative roots s1 and s2 of Lundberg's equation, and k is its positive
    root. The claims must be of one of the thesis's four kinds.
    """
    return _terms(TwoStages(claims, lam, premium))


def ch4_sec4_6_ge(*, claims: Any = GENERALISED, lam: float = 2, premium: float = PREMIUM) -> Table:
    """Section 4.6: as `ch4_sec4_6_gamma`, for generalised exponential claims."""
    return _terms(TwoStages(claims, lam, premium))


def ch4_sec4_6_mixed(*, claims: Any = MIXED, lam: float = 1, premium: float = PREMIUM) -> Table:
    """Section 4.6: as `ch4_sec4_6_gamma`, for mixed exponential claims."""
    return _terms(TwoStages(claims, lam, premium))


def ladder_tail(
    y: ArrayLike, *, claims: Any = GAMMA, lam: float = 2, premium: float = PREMIUM
) -> Values:
    """psi(0) (1 - H(y)): the chance that the first new low is more than y below the start.

    H is (4.8), (4.10), (4.12) as corrected, or (4.14), for the thesis's four kinds of claims.
    """
    case, y = TwoStages(claims, lam, premium), checks.reals("y", y, least=0)
    (betas, weights), scale = case.tail_terms, 2 * (case.lam / case.c) ** 2
    if weights:
        terms = (
            p * np.exp(-b * y) / (b * (b + case.rho)) for b, p in zip(betas, weights, strict=True)
        )
        return unwrap(scale * sum(terms))
    beta = betas[0]
    return unwrap(
        scale / (beta + case.rho) * (2 / beta + 1 / (beta + case.rho) + y) * np.exp(-beta * y)
    )


def geometric_bounds(psi0: float, tail: Array, position: Array) -> Array:
    """The recursions of section 4.4: a column of lower and one of upper bounds on psi.

    `tail` is psi0 (1 - H) on the lattice, up to one step beyond the last `position`, which is a
    surplus counted in steps. A height of more than k and at most k + 1 steps has the chance
    g_k = tail_k - tail_(k+1). If it is rounded down to k, the chance that the heights add up to
    more than n steps is psi_n = tail_(n+1) + sum g_k psi_(n-k), which `lfilter` runs.
    """
    g = -np.diff(tail)
    H0 = psi0 - tail[0]  # psi0 H(0), which is 0 unless H has rounded coefficients
    down = signal.lfilter([1], np.r_[1 - g[0] - H0, -g[1:]], tail[1:])
    up = signal.lfilter([1], np.r_[1, -g[:-1]], tail[:-1] + H0)
    # Heights have a density, so rounded ones that just reach the surplus had passed it.
    reaching = np.r_[psi0, down][np.ceil(position * (1 - TIE)).astype(int)]
    return np.c_[reaching, up[np.floor(position * (1 + TIE)).astype(int)]]


def _bounds(case: TwoStages, surpluses: ArrayLike, steps: ArrayLike) -> Table:
    u, steps = real_list("surpluses", surpluses, least=0), real_list("steps", steps, above=0)
    if u.max() > _MOST_POINTS * steps.min():
        raise ValueError(
            f"steps must be at least {u.max() / _MOST_POINTS:g} for a surplus of {u.max():g}, "
            f"got {steps.min():g}: a lattice may have {_MOST_POINTS:,} points"
        )
    bounds, columns = [], []
    for step in steps:
        y = step * np.arange(np.ceil(u.max() / step) + 2)
        tail = _integrated_ladder_tail(case, y)
        warn_if_missed("ladder_tail", {"y": y}, tail, QUADRATURE, stacklevel=3)
        bounds.append(geometric_bounds(tail.value[0], tail.value, u / step))
        columns += [f"{step:.12g} lower", f"{step:.12g} upper"]
    title = "Bounds on the probability of ruin"
    return Table(np.hstack(bounds), u, columns, title=title, row_name="u", column_name="step")


def _integrated_ladder_tail(case: TwoStages, y: Array) -> Estimate:
    """psi(0) (1 - H) on a lattice, for any claims.

    Integrating (4.7) from y on gives 2 (lam / c)^2 I(y), where I(y) is the integral over x > 0 of
    exp(-k x) E[(X - y - x)+]. We take it over one step h only, since the rest is
    exp(-k h) I(y + h). So a corner of the integrand troubles one lattice point, and not all.
    """

    def integral(starts: Array, length: float) -> Estimate:
        end = min(length, NEGLIGIBLE_EXPONENT / case.rho)
        value, error = integrate.quad_vec(
            lambda x: np.exp(-case.rho * x) * case.claims.stop_loss(starts + x),
            0,
            end,
            epsrel=_INTEGRAL_ERROR,
            norm="max",
            limit=_MOST_INTERVALS,
            # A high premium makes the range so much longer than a claim that the rule may miss it.
            points=case.claims.mean * 4.0 ** np.arange(np.log2(end / case.claims.mean) / 2),
        )
        return Estimate(value, np.full(starts.size, error))

    def summed(cells: Array, last: Array) -> Array:
        return signal.lfilter([1], [1, -np.exp(-case.rho * y[1])], np.r_[cells, last][::-1])[::-1]

    parts = map(summed, integral(y[:-1], y[1]), integral(y[-1:], np.inf))
    return Estimate(next(parts), next(parts)) * (2 * (case.lam / case.c) ** 2)


def _terms(case: TwoStages) -> Table:
    u, s = case.test_surpluses, -case.zetas
    ruin = np.exp(np.outer(u, s)) @ case.coefficients
    case.warn_unless_close("ruin_probability", u, ruin, case.model.ruin_probability(u))
    return Table(
        [*np.c_[s, -case.coefficients, s], [case.rho, np.nan, np.nan]],
        [*("s1", "s2")[: s.size], "k"],
        ["root", "coefficient", "exponent"],
        title="The roots of Lundberg's equation, and the terms of the probability of survival",
        row_name="root",
    )
