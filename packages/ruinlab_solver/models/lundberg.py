"""Lundberg's inequality, psi(u, t) <= exp(-R u), as a check on whatever an engine has found."""

import math

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array

_BOUND_SLACK = 1e-9  # relative: the bound may be attained, and is itself rounded


def slowest_fall(u: Array, ruin: Array) -> float:
    """The largest R for which all these probabilities would respect the bound."""
    telling = (u > 0) & (ruin > 0)
    return float((-np.log(ruin[telling]) / u[telling]).min(initial=math.inf))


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
