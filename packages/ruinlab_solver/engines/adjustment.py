"""Lundberg's equation for a random walk whose steps are a claim X less a premium Y.

The adjustment coefficient is the root r > 0 of log E[exp(r X)] + log E[exp(-r Y)] = 0.
"""

import math
from collections.abc import Callable

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS
from ruinlab_solver.measure import LawMeasure
from ruinlab_solver.numerics.roots import first_crossing

_SLOPE_OFFSET = 1e-3  # the slope at the root is taken this share to its left, where all is finite
_MAX_ROOT_RESIDUAL = 1e-6  # relative; a search that ends with more was stopped by an overflow
_POLE_CLEARANCE = 1e-6  # relative: nearer to a pole, even a true root has a large residual
# A last atom so light is where the table of an endless law was cut off.
_TRUNCATED_ATOM_MASS = 1e-100
_MAX_TRUNCATION_EFFECT = 1e-12  # the most of E[exp(r X)] that such an atom may make up


def lundberg_root(
    cumulant: Callable[[float], float],
    claims: LawMeasure,
    *,
    size: float,
    profit: float,
    guess: float,
    transform_error: float,
) -> Estimate:
    """The root, from the left side of the equation; `profit` is E[Y] - E[X] > 0.

    The two terms are about r times `size`, and have the relative error `transform_error`. X has
    the same upper tail as `claims`, but for a shift.
    """
    decay = claims.decay
    if decay == 0:
        raise ValueError(
            "there is no adjustment coefficient: the claims have a heavy tail, so "
            "E[exp(rX)] is infinite for every r > 0"
        )

    def growth(r: float) -> float:
        """The left side over r, which removes the root at 0."""
        return cumulant(r) / r if r else -profit

    root = first_crossing(growth, guess, decay)
    if root == decay and growth(root) < 0:
        raise ValueError(
            f"there is no adjustment coefficient: E[exp(rX)] is infinite beyond r = {root:g}, "
            "and Lundberg's equation has no root before that"
        )
    rise = growth(root * (1 - _SLOPE_OFFSET)) - growth(root * (1 - 2 * _SLOPE_OFFSET))
    slope = np.divide(rise, root * _SLOPE_OFFSET)
    if not is_a_root(root, growth(root), size, decay) or _depends_on_truncation(claims, root):
        return Estimate(np.array(root), np.array(math.inf))
    return Estimate(np.array(root), np.array(size * transform_error / slope + EPS * root))


def is_a_root(r: float, residual: float, size: float, decay: float) -> bool:
    """Whether r solves Lundberg's equation, and is not just where a transform begins to overflow.

    `residual` is the left side over r, a difference of terms of this `size`. The transform ends
    at `decay`.
    """
    return abs(residual) <= _MAX_ROOT_RESIDUAL * size or r >= decay * (1 - _POLE_CLEARANCE)


def _depends_on_truncation(law: LawMeasure, r: float) -> bool:
    """Whether E[exp(r X)] depends on values so unlikely that the law's table leaves them out."""
    sizes, masses = law.atoms
    if not (law.discrete and masses[-1] < _TRUNCATED_ATOM_MASS):
        return False
    return bool(
        np.log(masses[-1]) + r * sizes[-1] - law.cumulant(r) > math.log(_MAX_TRUNCATION_EFFECT)
    )
