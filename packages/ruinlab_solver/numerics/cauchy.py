"""Sums of w_k / (p_k - z_j) over many poles p_k, for many points z_j, in n log n time.

Seen from a disc of points with centre c, a far pole is a power series:

    1 / (p - z) = sum over n of (z - c)^n / (p - c)^(n + 1).

So all the far poles together are one short series. The near ones are passed on to the two halves of
the points, whose discs are smaller. This is a tree code, after Barnes and Hut (1986).
"""

import numpy as np

from ruinlab_solver.arrays import Array, blocks, power_rows
from ruinlab_solver.numerics import budget

_FAR_POLE_RADII = 3.0  # a pole is far if it is this many radii from the centre
_EXPANSION_TERMS = 34  # 3^-34 is below rounding
_DIRECT_POINTS = 64  # for so few points, a series is no cheaper than the sum itself
_DIRECT_PAIRS = 2**15  # nor for so few pairs of a pole and a point
_PAIR_WORK, _EXPANSION_WORK = 8, 250  # of such a pair, and of a pole or a point in a series


def cauchy_sums(weights: Array, poles: Array, points: Array) -> Array:
    """weights @ (1 / (poles - points)): a row for each row of weights, a column for each point.

    It is quick if neighbours in the list of points lie close together.
    """
    total = np.zeros((len(weights), points.size), complex)
    if points.size <= _DIRECT_POINTS or poles.size * points.size <= _DIRECT_PAIRS:
        budget.charge(_PAIR_WORK * poles.size * points.size)
        for block in blocks(poles.size, points.size):
            total += weights[:, block] @ np.reciprocal(poles[block, None] - points)
        return total

    centre = (points[0] + points[-1]) / 2
    radius = np.abs(points - centre).max()
    if not 0 < radius < np.inf:
        return total + np.nan
    far = np.abs(poles - centre) > _FAR_POLE_RADII * radius
    budget.charge(budget.STEP + _EXPANSION_WORK * (np.count_nonzero(far) + points.size))
    if far.any():
        ratios, far_weights = radius / (poles[far] - centre), weights[:, far]
        series = np.zeros((len(weights), _EXPANSION_TERMS), complex)
        for block in blocks(ratios.size, _EXPANSION_TERMS):
            powers = power_rows(ratios[block], _EXPANSION_TERMS)
            series += (far_weights[:, block] * ratios[block]) @ powers.T
        total += series @ power_rows((points - centre) / radius, _EXPANSION_TERMS) / radius
    if not far.all():
        near_weights, near_poles, half = weights[:, ~far], poles[~far], points.size // 2
        total[:, :half] += cauchy_sums(near_weights, near_poles, points[:half])
        total[:, half:] += cauchy_sums(near_weights, near_poles, points[half:])
    return total
