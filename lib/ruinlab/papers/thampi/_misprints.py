"""The misprinted formulas, each at one point: as printed, as corrected, and found another way."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy import integrate, special

from ruinlab import Batch, CramerLundberg, Discrete, Exponential
from ruinlab.papers.thampi._ruin_time import time_of_ruin
from ruinlab.papers.thampi._slips import GEOMETRIC_RATE, TERMS
from ruinlab.papers.thampi._two_stages import (
    EXPONENTIAL,
    GAMMA,
    GENERALISED,
    MIXED,
    PREMIUM,
    TwoStages,
)
from ruinlab_solver.arrays import NEGLIGIBLE_EXPONENT, Array

_NODES = 120  # of Gauss's rule, which takes the exponentials here to rounding error
# The trapezoidal rule on this circle about 0 gives a residue of section 3.3.2. Its radius keeps
# inside the nearest singularity of x(z), which is at -0.51.
_CIRCLE = 0.45 * np.exp(2j * np.pi * np.arange(512) / 512)


class Misprint(NamedTuple):
    """A formula at a test point. `reference` is the same quantity, found by another method."""

    formula: str  # where it is in the thesis; a formula within it is TeX between dollars
    printed: float
    corrected: float
    reference: float


def misprints() -> list[Misprint]:
    """The misprinted formulas of chapters 3 to 7, in the thesis's own examples.

    Unless its name says otherwise, a formula is tested at the surplus, deficit or depth 1, the
    time 2, the argument 1 of a transform and the discount rate 0.1.
    """
    parts = _batches(), _ladder_heights(), _survival_transforms(), _deficits(), _barriers()
    rows = (row for part in (*parts, _penalties(), _derivatives()) for row in part)
    return [Misprint(name, *map(float, values)) for name, *values in rows]


def _transform(f: Callable[[Array], Array]) -> float:
    """The Laplace transform at 1 of a bounded, smooth function."""
    return integrate.fixed_quad(lambda x: np.exp(-x) * f(x), 0, NEGLIGIBLE_EXPONENT, n=_NODES)[0]


def _adjustment_coefficient(*cubic: float) -> float:
    """Minus the middle root of a cubic, whose highest power comes first."""
    return -np.sort(np.roots(cubic).real)[1]


def _gamma_deficit(u: Array | float) -> tuple[Array, Array]:
    """A and B in g(u, y) = (A + B y) exp(-beta y), which is (6.25)."""
    zetas = TwoStages(GAMMA, 2, PREMIUM).zetas
    beta, others, fades = GAMMA.rate, zetas[::-1], np.exp(-np.multiply.outer(u, zetas))
    weights = (beta - zetas) ** 2 / (others - zetas)
    return fades @ weights, fades @ (weights * (others - beta))


def _batches(u: float = 1, t: float = 2, lam: float = 1, c: float = PREMIUM) -> Iterator[Misprint]:
    a, gamma, (k, j) = u + c * t, GEOMETRIC_RATE, np.ogrid[: TERMS // 2, : TERMS // 2]
    terms = a**k * (lam * gamma * t) ** (k + j + 1) / special.factorial(k)
    terms *= np.exp(-gamma * a - lam * t) / (gamma * special.factorial(k + j + 1))
    first, second = terms[:, 0].sum(), (terms * (gamma**-j + (c / lam) ** j))[:, 1:].sum()
    truth = CramerLundberg(Exponential(gamma), rate=lam, premium=c).ruin_probability(u, t)
    yield Misprint("3.3.1, with $j = 1$", lam * gamma * t * first + second, first + second, truth)

    p, beta, z = 0.6, EXPONENTIAL.rate, _CIRCLE
    model = CramerLundberg(Batch(EXPONENTIAL, Discrete([1, 2], [p, 1 - p])), rate=lam, premium=c)

    def x(z: Array | float, misprinted: bool = False) -> Array:
        radicand = 4 * c * z**3 * (1 - p) + lam * (p * z + beta * (1 - p)) ** 2
        if misprinted:
            radicand = -4 * c * z**3 * (1 - p) + lam * (z * p + beta**2 * (1 - p) ** 2)
        top = -2 * c * z**2 + lam * (p * z + beta * (1 - p)) - np.sqrt(lam * radicand)
        return top / (2 * beta * (c * z**2 - z * lam - lam * beta * (1 - p)))

    def residue(factor: Array) -> float:
        """The sum of (3.20) and (3.25), with `factor` for their exponentials in 1 / z."""
        rest = np.exp((z - beta) * a - lam * t) * (x(z) + 1 / (beta - z))
        return float(np.mean(z * rest * factor).real)

    b, d = p * lam * beta * t, (1 - p) * lam * beta**2 * t
    truth, series = model.ruin_probability(u, t), residue(np.exp(b / z + d / z**2))
    printed = residue(np.exp(p * lam * beta / z + (t - p) * lam * beta**2 / z**2))
    yield Misprint("(3.21), $b$ and $d$", printed, series, truth)

    # Starting at k = 1 drops d_0 = 1, and the terms in b_(i+1) add a power series in 1 / z.
    b_i = b ** np.arange(TERMS) / special.factorial(np.arange(TERMS))
    added = np.expm1(d) * Polynomial(b_i[:-1] * b_i[1:])(1 / z) / z
    printed = residue(np.exp(b / z) * np.expm1(d / z**2) + added)
    yield Misprint("3.3.2, last series", printed, series, truth)

    at = 0.1
    delta = c * (at - beta) - lam + lam * beta * (p * at + beta * (1 - p)) / at**2
    yield Misprint("$x(0.1)$", float(x(at, misprinted=True)), float(x(at)), 1 / model.phi(delta))


def _ladder_heights(lam: float = 2, c: float = PREMIUM) -> Iterator[Misprint]:
    case, beta = TwoStages(GENERALISED, lam, c), GENERALISED.rate
    psi0, k = 1 - case.survival_at_zero, case.rho
    scale = 2 * lam**2 / (c**2 * psi0)
    H = 1 + scale * np.exp(-2 * beta) / (2 * beta * (2 * beta + k))
    last = 2 * scale / (beta * (beta + k))
    yield Misprint(
        "(4.12)", H - last, H - last * np.exp(-beta), case.model.deficit_cdf(0, 1) / psi0
    )

    def root(factor: int) -> float:
        linear = factor * c**2 * beta**2 - 9 * beta * lam * c + 2 * lam**2
        square, constant = 3 * c**2 * beta - 3 * lam * c, 6 * beta * lam * (lam - beta * c)
        return _adjustment_coefficient(c**2, square, linear, constant)

    yield Misprint("(4.13), $R$", root(1), root(2), case.model.adjustment_coefficient())
    slow, fast = 2 * beta / (beta + 1), 2 * beta / (2 * beta + 1)
    yield Misprint(r"4.6, $\hat f(1)$", slow + fast, slow - fast, GENERALISED.laplace(1))


def _survival_transforms(c: float = PREMIUM) -> Iterator[Misprint]:
    # The thesis's lam = 1 would hide the fault of (4.19).
    examples = [("(4.17)", GAMMA, 2), ("(4.18)", GENERALISED, 2), ("(4.19)", MIXED, 0.5)]
    for name, claims, lam in examples:
        case = TwoStages(claims, lam, c)
        beta, m, Q = case.betas[0], claims.mean, case.Q(1)
        start, drift = c**2 * case.survival_at_zero, 2 * m * lam**2 - 3 * c * lam
        if claims is GAMMA:
            top = (start + drift) * (1 + 3 * beta) + 2 * beta**2 * (start + 2 * m * lam**2)
            bottom = (c**2 - 3 * c * lam) * (1 + 3 * beta) + 2 * c**2 * beta**2 + 2 * lam**2
        elif claims is GENERALISED:
            top = (start + drift) * (1 + beta) ** 2
            bottom = c**2 * (1 + beta) ** 2 - 3 * c * (lam + 2 * beta * lam + beta**2)
            bottom += 2 * lam**2 * (1 + 2 * beta)
        else:
            top = Q * (start + drift)
            bottom = (c**2 - 3 * c) * Q + 2 * lam**2 * Q * (1 - claims.laplace(1))
        corrected = Q * (start + drift) / case.lundberg(1)
        yield Misprint(name, top / bottom, corrected, 1 - _transform(case.model.ruin_probability))


def _deficits(c: float = PREMIUM) -> Iterator[Misprint]:
    examples = {"(5.9)": EXPONENTIAL, "(5.12)": GAMMA, "(5.15)": MIXED, "(5.18)": GENERALISED}
    for name, claims in examples.items():
        case = TwoStages(claims, 1 if claims is MIXED else 2, c)
        lam, phi0 = case.lam, case.survival_at_zero
        drift = 2 * claims.mean * lam**2 - 3 * c * lam
        # The transform of the claims' tail; (5.15) has its numerator at 0 instead of at s.
        tails = 1 - claims.laplace(1), case.Q(0) * claims.mean / case.Q(1)
        top, short = (drift + 3 * c * lam * phi0 - 2 * lam**2 * phi0 * tail for tail in tails)
        bottom, with_beta = (drift + c**2 * s * phi0 for s in (1, case.betas[0]))
        truth = _transform(partial(case.model.deficit_cdf, 0))
        yield Misprint(name, (short if claims is MIXED else top) / with_beta, top / bottom, truth)
        if claims is MIXED:
            yield Misprint("(5.15), numerator alone", short / bottom, top / bottom, truth)

    def g(u: Array | float, y: Array | float) -> Array:
        constant, slope = _gamma_deficit(u)
        return (constant + slope * y) * np.exp(-GAMMA.rate * y)

    ratio = _transform(lambda u: g(0, u + 1)) / (1 - _transform(lambda y: g(0, y)))
    yield Misprint("(5.14)", 1 / ratio, ratio, _transform(lambda u: g(u, 1)))


def _barriers(
    u: float = 1, b: float = 2, z: float = 1, lam: float = 2, c: float = PREMIUM
) -> Iterator[Misprint]:
    case, beta = TwoStages(EXPONENTIAL, lam, c), EXPONENTIAL.rate
    r = np.r_[0, case.lundberg.roots()]
    rows = np.array([np.exp(r * b), beta / (beta + r), (1 - c * r / lam) * np.exp(r * b)])
    twice = rows + [1, 0, 0]  # alpha_0 counted both outside the sums and in them
    printed, corrected = (np.exp(r * u) @ np.linalg.solve(m, [1, 0, 1]) for m in (twice, rows))
    yield Misprint("6.3.1, $B(1, 2)$", printed, corrected, case.model.barrier_probability(u, b))

    case, beta = TwoStages(GAMMA, lam, c), GAMMA.rate
    cubic = [c**2, 2 * beta * c**2 - 3 * lam * c, 2 * lam**2 - 6 * beta * lam * c + beta**2 * c**2]
    constants = (4 * beta * lam**2 - 3 * beta**power * lam * c for power in (1, 2))
    printed, corrected = (_adjustment_coefficient(*cubic, constant) for constant in constants)
    yield Misprint("(6.18), $R$", printed, corrected, case.model.adjustment_coefficient())

    # The four equations after (6.19), for the barrier z.
    r, fade = np.r_[0, case.lundberg.roots()], np.exp(-beta * z)
    conditions = [
        np.exp(r * z),
        1 / (beta + r),
        (beta + r) ** -2,
        (1 - c * r / lam) * np.exp(r * z),
    ]
    alpha, (constant, slope) = np.linalg.solve(conditions, [1, 0, 0, 1]), _gamma_deficit(u)
    first, second = (alpha @ ((np.exp(r * z) - fade) / (beta + r) ** n) for n in (1, 2))
    last = z * fade * alpha / (beta + r)
    printed, corrected = (
        (constant * first + slope * (second - terms.sum())) / case.model.ruin_probability(u)
        for terms in (last[1:], last)
    )
    yield Misprint("6.4, $H_1(1)$", printed, corrected, case.model.max_severity_cdf(u, z))


def _penalties(delta: float = 0.1, lam: float = 2, c: float = PREMIUM) -> Iterator[Misprint]:
    model, beta, s = TwoStages(EXPONENTIAL, lam, c).model, EXPONENTIAL.rate, Polynomial([0, 1])
    parabola = (lam + delta - c * s) * (2 * lam + delta - c * s)
    negative, r1, r2 = np.sort((parabola * (s + beta) - 2 * lam**2 * beta).roots())
    # At u = 0 the convolution in (7.4) vanishes, and the expected penalty is 1.
    factor = parabola(negative) * model.gerber_shiu(0, discount=delta)
    yield Misprint("(7.4), last term", 1, 2 * lam**2, factor)

    # Here omega is exp(-beta u) and f is beta times that, and T_r divides both by beta + r.
    omega_0, omega_1 = (1 / ((beta + r) * (beta + r2) * (beta + 1)) for r in (0, r1))
    printed = 2 * lam**2 * beta * omega_0 / (c**2 - 2 * lam**2 * omega_0)
    corrected = 2 * lam**2 * omega_1 / (c**2 - 2 * lam**2 * beta * omega_1)
    yield Misprint(
        "(7.6)", printed, corrected, _transform(partial(model.gerber_shiu, discount=delta))
    )


def _derivatives(u: float = 1, lam: float = 2, c: float = PREMIUM) -> Iterator[Misprint]:
    case, beta = TwoStages(EXPONENTIAL, lam, c), EXPONENTIAL.rate
    (R,), r2 = case.zetas, case.rho

    def slope_at(s: float, in_power: float) -> float:
        return (2 * c * s - 3 * lam) / (
            2 * beta * lam**2 / in_power**2 + 2 * c**2 * s - 3 * lam * c
        )

    def sigma(in_power: float, in_bracket: float) -> float:
        total = slope_at(r2, beta + r2) * (beta - R)
        total -= slope_at(-R, in_power) * (beta + r2) * (1 + u * in_bracket)
        return total / (beta + r2) ** 2

    mean, _ = time_of_ruin(u, claims=EXPONENTIAL, lam=lam, premium=c, thesis_penalty=True)
    printed, corrected = sigma(beta + R, beta + r2), sigma(beta - R, beta - R)
    yield Misprint("(7.21)", printed, corrected, mean * case.coefficients[0])

    case, beta = TwoStages(GAMMA, lam, c), GAMMA.rate
    (_, r), (r2, slope, bend) = case.zetas, case.root_derivatives(case.rho)
    printed, corrected = (
        (3 * lam - 2 * c * r2) / (3 * c * lam - 4 * beta**2 * lam**2 / base**3 - 2 * c**2 * r2)
        for base in (beta - r2, beta + r2)
    )
    yield Misprint("(7.25)", printed, corrected, slope)
    printed, corrected = (
        (12 * (beta * lam * slope) ** 2 / above**4 - 2 * (c * slope - 1) ** 2)
        / (2 * c**2 * r2 + sign * (3 * c * lam - 4 * beta**2 * lam**2 / below**3))
        for above, below, sign in [(beta + r, beta - r2, 1), (beta + r2, beta + r2, -1)]
    )
    yield Misprint("(7.27)", printed, corrected, bend)
