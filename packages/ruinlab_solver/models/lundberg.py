"""Lundberg's inequality, psi(u, t) <= exp(-R u), as a check on whatever an engine has found."""

import math
from collections.abc import Callable

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.numerics.roots import bisect

_BOUND_SLACK = 1e-9  # relative: the bound may be attained, and is itself rounded
_MOST_OUTGOES = 2.0**10  # a bound on the premium that is more times the claims would tell nothing
_PREMIUM_HALVINGS = 30  # which find it to a millionth of the claims


def slowest_fall(u: Array, ruin: Array) -> float:
    """The largest R for which all these probabilities would respect the bound."""
    telling = (u > 0) & (ruin > 0)
    return float((-np.log(ruin[telling]) / u[telling]).min(initial=math.inf))


def ample_premium(suffices: Callable[[float], bool], outgo: float) -> float:
    """About the least premium that `suffices` by the bound, and never less; infinite if none."""
    most = _MOST_OUTGOES * outgo
    if not suffices(most):
        return math.inf
    bracket = np.array(0.0), np.array(most)
    return float(bisect(lambda c: np.array(not suffices(float(c))), *bracket, _PREMIUM_HALVINGS)[1])


def bounded_by(found: Estimate, bound: Array) -> Estimate:
    """A quantity that is known to lie between 0 and the bound.

    A value that passes the bound by more than its error has shown that error to be false. All that
    is then known is the bound.
    """
    value = np.fmin(found.value, bound)
    widest = np.maximum(value, bound - value)
    credible = found.value - found.error <= bound * (1 + _BOUND_SLACK)
    error = np.where(credible, np.fmin(found.error, widest), widest)
    return Estimate(value, error, found.engine)
