"""Section 7.6: the mean and the variance of the time of ruin, as formulas in the surplus."""

import math
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ruinlab import Exponential, Gamma
from ruinlab.papers._table import Table
from ruinlab.papers.thampi._two_stages import GAMMA, PREMIUM, TwoStages
from ruinlab_solver import checks
from ruinlab_solver.arrays import Array

_POWERS = {"mean": 1, "variance": 2}  # of psi, in the denominator


def ch7_exponential_mean(
    *, beta: float = 2, lam: float = 2, premium: float = PREMIUM, thesis_penalty: bool = False
) -> Table:
    """Section 7.6.1: the mean time of ruin, given ruin, as a polynomial in the surplus u.

    The claims are exponential with the rate `beta`. The mean is R'(0) (u + 1 / (beta - R)), where
    R(delta) solves (7.20). `thesis_penalty` makes the thesis's slip, as in `time_of_ruin`.
    """
    claims = Exponential(checks.real("beta", beta, above=0))
    return _table(TwoStages(claims, lam, premium), "mean", thesis_penalty)


def ch7_exponential_variance(
    *, beta: float = 2, lam: float = 2, premium: float = PREMIUM, thesis_penalty: bool = False
) -> Table:
    """Section 7.6.1: as `ch7_exponential_mean`, for the variance."""
    claims = Exponential(checks.real("beta", beta, above=0))
    return _table(TwoStages(claims, lam, premium), "variance", thesis_penalty)


def ch7_gamma_mean(
    *, beta: float = 3, lam: float = 2, premium: float = PREMIUM, thesis_penalty: bool = False
) -> Table:
    """Section 7.6.2: the mean time of ruin, given ruin, as a fraction in the surplus u.

    The claims are gamma with the shape 2 and the rate `beta`. A row is a polynomial in u times
    exp(exponent * u), and the rows of the numerator are added, as are those of the denominator.
    `thesis_penalty` makes the thesis's slip, as in `time_of_ruin`.
    """
    claims = Gamma(2, checks.real("beta", beta, above=0))
    return _table(TwoStages(claims, lam, premium), "mean", thesis_penalty)


def ch7_gamma_variance(
    *, beta: float = 3, lam: float = 2, premium: float = PREMIUM, thesis_penalty: bool = False
) -> Table:
    """Section 7.6.2: as `ch7_gamma_mean`, for the variance, with the denominator to be squared.

    The thesis lacks the row ``numerator-exp2``.
    """
    claims = Gamma(2, checks.real("beta", beta, above=0))
    return _table(TwoStages(claims, lam, premium), "variance", thesis_penalty)


def time_of_ruin(
    u: float,
    *,
    claims: Any = GAMMA,
    lam: float = 2,
    premium: float = PREMIUM,
    thesis_penalty: bool = False,
) -> tuple[float, float]:
    """The mean and the variance of the time of ruin, given ruin, by the formulas of section 7.6.

    The claims must be of one of the thesis's four kinds. The moments are derivatives in delta of
    E[exp(-delta T) w; T < inf] with the penalty w = 1. With `thesis_penalty`, w is
    ``exp(-r_2(delta) |U(T)|)`` as in (7.19) and (7.23), and the results are not the moments.
    """
    case, u = TwoStages(claims, lam, premium), checks.real("u", u, least=0)
    _confirm(case)
    mean, variance = _at(case, np.array(u), checks.flag("thesis_penalty", thesis_penalty))
    return float(mean), float(variance)


def formula(case: TwoStages, moment: str, thesis_penalty: bool, psi_terms: Array) -> Table:
    """A moment in the thesis's form, if psi has the coefficients `psi_terms`."""
    numerator = _numerators(case, thesis_penalty, psi_terms)[moment]
    if psi_terms.size == 1:
        rows = {"polynomial": (numerator[0] / psi_terms[0] ** _POWERS[moment], 0)}
    else:
        rows = {
            name + ("", "-exp", "-exp2")[n]: (term, n)
            for name, terms in [
                ("numerator", numerator),
                ("denominator", map(Polynomial, psi_terms)),
            ]
            for n, term in enumerate(terms)
        }
    size, exponent = _POWERS[moment] + 1, case.zetas[0] - case.zetas[-1]
    values = np.array([[*np.r_[p.coef, 0, 0][:size], n * exponent] for p, n in rows.values()]) + 0.0
    columns = [f"u^{n}" for n in range(size)] + ["exponent"] * (psi_terms.size > 1)
    title = f"The {moment} of the time of ruin, given ruin"
    title += ", with the thesis's penalty" * thesis_penalty
    return Table(values[:, : len(columns)], rows, columns, title=title, row_name="term")


def _table(case: TwoStages, moment: str, thesis_penalty: bool) -> Table:
    _confirm(case)
    return formula(case, moment, checks.flag("thesis_penalty", thesis_penalty), case.coefficients)


def _confirm(case: TwoStages) -> None:
    u = case.test_surpluses
    mean, variance = _at(case, u, thesis_penalty=False)
    solved = case.model.ruin_time_moment(u, [[1], [2]]).ravel()
    case.warn_unless_close("time_of_ruin", np.r_[u, u], np.r_[mean, variance + mean**2], solved)


def _at(case: TwoStages, u: Array, thesis_penalty: bool) -> list[Array]:
    """The mean and the variance at the surpluses u."""
    fade = np.exp((case.zetas[0] - case.zetas[-1]) * u)
    ruin = Polynomial(case.coefficients)(fade)
    return [
        sum(p(u) * fade**n for n, p in enumerate(terms)) / ruin ** _POWERS[moment]
        for moment, terms in _numerators(case, thesis_penalty, case.coefficients).items()
    ]


def _numerators(
    case: TwoStages, thesis_penalty: bool, psi_terms: Array
) -> dict[str, list[Polynomial]]:
    """sigma_1 for the mean, and sigma_2 psi - sigma_1^2 for the variance.

    Once the powers of exp(-R u) are cancelled, entry n of each multiplies exp(n (R - r) u).
    """
    sigmas = [_sigmas(case, i, thesis_penalty) for i in range(psi_terms.size)]
    variance = [Polynomial([0])] * (2 * psi_terms.size - 1)
    for i, j in np.ndindex(psi_terms.size, psi_terms.size):
        term = sigmas[i][1] * psi_terms[j] - sigmas[i][0] * sigmas[j][0]
        # With the penalty 1 a term's own squares of u cancel, and only rounding would be left.
        variance[i + j] += term.cutdeg(1) if i == j and not thesis_penalty else term
    return {"mean": [first for first, _ in sigmas], "variance": variance}


def _sigmas(case: TwoStages, i: int, thesis_penalty: bool) -> tuple[Polynomial, Polynomial]:
    """What multiplies exp(-zeta_i u) in sigma_k = (-d / d delta)^k phi, for k = 1 and 2.

    For the penalty exp(-eta |U(T)|), phi is the sum of C_i exp(-zeta_i u). As in (7.19) and
    (7.23), C_i is the product of (beta - zeta_i) / (beta + eta) over the rates, and of
    (zeta_j + eta) / (zeta_j - zeta_i) over the other roots. So we differentiate the logarithm
    of a term, factor by factor. Each array holds a value and its two derivatives.
    """
    zetas = [-case.root_derivatives(-zeta) for zeta in case.zetas]
    eta = case.root_derivatives(case.rho) if thesis_penalty else np.zeros(3)
    zeta = zetas.pop(i)
    rates = [np.array([beta, 0, 0]) for beta in case.betas]
    fractions = [(beta - zeta, beta + eta) for beta in rates] + [(z + eta, z - zeta) for z in zetas]

    def of_logarithm(f: Array) -> Array:
        return np.array([f[1] / f[0], f[2] / f[0] - (f[1] / f[0]) ** 2])

    C = math.prod(above[0] / below[0] for above, below in fractions)
    of_C = np.sum([of_logarithm(above) - of_logarithm(below) for above, below in fractions], axis=0)
    first, second = Polynomial([of_C[0], -zeta[1]]), Polynomial([of_C[1], -zeta[2]])
    return -C * first, C * (first**2 + second)
