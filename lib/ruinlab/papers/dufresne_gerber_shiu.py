"""Dufresne, Gerber and Shiu (1991), "Risk theory with the gamma process".

Numbers such as (6.13) are the paper's. Its tables are for the standardised gamma process, whose
Lévy density is exp(-x) / x.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ruinlab import GammaProcess, LevyModel, Process
from ruinlab.papers._table import Table
from ruinlab_solver.arrays import Values, unwrap
from ruinlab_solver.checks import real, real_list, reals

__all__ = [
    "exponent_as_printed",
    "geometric_law_as_printed",
    "illustration",
    "lundberg_integrals",
    "table_1",
    "table_2",
]

_STANDARDISED = GammaProcess(1, 1)
_SURPLUSES = tuple(range(21))
_LOADINGS = tuple(tenths / 10 for tenths in range(1, 11))
_REACH = 40  # exp(-40) is 4e-18, and so lost in the rounding of an integral
_LOG_STEP = 0.05  # the trapezoid rule in log x errs by about exp(-pi^2 / step)


def table_1(
    *,
    process: Process = _STANDARDISED,
    loading: float = 0.5,
    surpluses: ArrayLike = _SURPLUSES,
    steps: ArrayLike = (0.01, 0.001),
) -> Table:
    """Table 1: bounds on the probability of ruin, from ladder heights rounded to a lattice.

    As in the paper, the columns rise from left to right: the lower bounds in the order of
    `steps`, and then the upper bounds in the reverse order.

    Parameters
    ----------
    process : Process
        The total claims.
    loading : float
        The premium's margin over the expected claims.
    surpluses : array_like
        One for each row.
    steps : array_like
        The steps of the lattices, in the unit of the surpluses.

    Examples
    --------
    >>> table_1(surpluses=[1]).values.round(6)
    array([[0.321352, 0.322741, 0.323055, 0.324488]])
    """
    model = LevyModel(process, loading=real("loading", loading, above=0))
    u, h = real_list("surpluses", surpluses, least=0), real_list("steps", steps, above=0)
    lower, upper = zip(*(model.ruin_bounds(u, step) for step in h), strict=True)
    return Table(
        np.transpose([*lower, *upper[::-1]]),
        u,
        [f"lower, step {step:.12g}" for step in h]
        + [f"upper, step {step:.12g}" for step in h[::-1]],
        title=f"Bounds on the probability of ruin, at the loading {loading:.12g}",
        row_name="surplus",
    )


def table_2(
    *,
    process: Process = _STANDARDISED,
    loadings: ArrayLike = _LOADINGS,
    surpluses: ArrayLike = _SURPLUSES,
) -> Table:
    """Table 2: the probability of ruin, with a row for each surplus and a column for each loading.

    The paper reads it off the bounds of `table_1`. Here its Laplace transform is inverted.

    Examples
    --------
    >>> table_2(loadings=[0.2, 0.5], surpluses=[12]).values.round(4)
    array([[0.018 , 0.0005]])
    """
    u, thetas = real_list("surpluses", surpluses, least=0), real_list("loadings", loadings, above=0)
    return Table(
        np.transpose([LevyModel(process, loading=theta).ruin_probability(u) for theta in thetas]),
        u,
        thetas,
        title="The probability of ruin",
        row_name="surplus",
        column_name="loading",
    )


def illustration(
    *,
    mean: float = 100_000,
    standard_deviation: float = 20_000,
    premium: float = 120_000,
    surpluses: ArrayLike = (48_000,),
) -> Table:
    """The illustration of section 8: ruin of an insurer known by its yearly totals, in money.

    The gamma process with that mean and variance has b = mean / variance and a = b * mean.

    Examples
    --------
    >>> illustration().values.round(3)
    array([[0.018]])
    """
    mean = real("mean", mean, above=0)
    deviation = real("standard_deviation", standard_deviation, above=0)
    u, b = real_list("surpluses", surpluses, least=0), mean / deviation / deviation
    model = LevyModel(GammaProcess(b * mean, b), premium=premium)
    return Table(
        model.ruin_probability(u)[:, None],
        u,
        ["ruin probability"],
        title="The probability of ruin",
        row_name="surplus",
    )


def lundberg_integrals(r: float) -> tuple[float, float]:
    """The integrals of (6.13) and (6.17) for the standardised gamma process, by quadrature.

    They are those of (exp(rx) - 1) q(x) and of x exp(rx) q(x) over x > 0, where
    q(x) = exp(-x) / x and 0 < r < 1. They check the closed forms (7.8) and (7.9).

    Examples
    --------
    >>> [round(integral, 6) for integral in lundberg_integrals(0.5)]
    [0.693147, 2.0]
    """
    r = real("r", r, above=0, below=1)
    x = np.exp(np.arange(-_REACH, math.log(_REACH / (1 - r)) + _LOG_STEP, _LOG_STEP))
    weights = _LOG_STEP * np.exp((r - 1) * x)  # exp(rx) q(x) dx, since dx is x times the step
    return float(weights @ -np.expm1(-r * x)), float(weights @ x)


def exponent_as_printed(z: ArrayLike, *, b: float, alpha: float) -> Values:
    """A slip made on purpose: (3.12), Gamma(alpha) [(z + b)^-alpha - b^-alpha].

    For the Lévy density a x^(alpha - 1) exp(-bx), the logarithm of E[exp(-z S(1))] is a times
    this. At alpha = 0 it is the limit, -log(1 + z / b).

    Examples
    --------
    >>> round(exponent_as_printed(1, b=1, alpha=1), 6)
    -0.5
    """
    b, alpha = real("b", b, above=0), real("alpha", alpha, above=-1)
    log_ratio = np.log1p(reals("z", z, above=-b) / b)
    scale = np.exp(special.gammaln(alpha + 1) - alpha * math.log(b))
    return unwrap(-scale * log_ratio * special.exprel(-alpha * log_ratio))


def geometric_law_as_printed(n: ArrayLike, *, loading: float) -> Values:
    """A slip made on purpose: (6.8), P(N = n) = q^(n + 1) with q = loading / (1 + loading).

    These add up to the loading, and not to 1. The number of ladder heights has the law
    q (1 - q)^n.

    Examples
    --------
    >>> geometric_law_as_printed([0, 1], loading=3)
    array([0.75  , 0.5625])
    """
    theta = real("loading", loading, above=0)
    return unwrap((theta / (1 + theta)) ** (reals("n", n, least=0) + 1))
