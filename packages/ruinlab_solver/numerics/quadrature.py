"""Many integrals at once, of functions that may jump, or have poles at given points.

This is the Clenshaw-Curtis rule on adaptive `cells`. SciPy's `tanhsinh` is not used, because it
missed a jump by 4e-4 and reported success.
"""

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, Array, blocks
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.cells import (
    CELL_NODES,
    CELL_ORDER,
    CELL_WEIGHTS,
    TO_SERIES,
    Cells,
    IndexedFunctions,
    refine,
)

_MAX_SUBINTERVALS = 2000  # of one integral: room for about a hundred jumps
# A cell's width over its place; below it the points are not distinct.
_MIN_RELATIVE_WIDTH = 256 * EPS
_ATTAINABLE_ACCURACY = 32 * EPS  # relative accuracy of a sum of cells
_INTEGRATION_CUTOFF = 1e100  # times its scale: an endless integral must have converged by there
_MIN_ABSOLUTE_WIDTH = 1e-280  # an absolute width, so that the points do not underflow
_CORNER_SHARE = 0.6  # a turn of the slope that is this share of all its turns is a corner
_CORNER_CUT_OFFSETS = np.array([[-0.1], [0.1]])  # the cuts, in gaps between two points
_LAST_DECADE = 10  # cells within this factor of the cutoff show whether an integral has converged


def integrate(
    f: IndexedFunctions,
    edges: Array,
    tol: Array | float,
    relative: float = 0.0,
    bounded: bool = False,
) -> Estimate:
    """The integral of f along each row of `edges`: sorted points, of which the last may be inf.

    The error aimed at is `tol` plus `relative` times the integral of |f|. If `bounded`, it stops
    short when the work is spent.

    Examples
    --------
    >>> edges = np.array([[0, 1, np.inf], [0, 1, 4]])
    >>> integrate(lambda x, i: np.where(i, x**-0.5, np.exp(-x)), edges, 1e-10).value.round(9)
    array([1., 4.])
    """
    tol = np.broadcast_to(tol, len(edges))
    parts = [
        _integrate_block(f, block.start, edges[block], tol[block], relative, bounded)
        for block in blocks(len(edges), 3 * CELL_ORDER * edges.shape[1])
    ] or [Estimate.unknown(0)]
    return Estimate(np.hstack([part.value for part in parts]), np.hstack([p.error for p in parts]))


def subdivide(
    f: IndexedFunctions, edges: Array, tol: Array | float, relative: float, bounded: bool = False
) -> Cells:
    """Cells on which f is a polynomial, within the error that `integrate` allows."""
    count = len(edges)

    def to_cut(cells: Cells) -> Array:
        """In an integral that misses its tolerance, the cells with more than their share."""
        place = np.maximum(np.abs(cells.left), np.abs(cells.right))
        error = np.where(
            cells.width > _MIN_RELATIVE_WIDTH * place + _MIN_ABSOLUTE_WIDTH, errors(cells), 0
        )
        size = np.bincount(cells.owner, sizes(cells), count)
        allowed = tol + max(relative, _ATTAINABLE_ACCURACY) * size
        number = np.bincount(cells.owner, minlength=count)
        failing = (np.bincount(cells.owner, error, count) > allowed) & (number < _MAX_SUBINTERVALS)
        failing &= not (bounded and budget.spent())
        return failing[cells.owner] & (error * number[cells.owner] > allowed[cells.owner])

    kept = np.diff(edges) > 0
    kept[0, 0] |= not kept.any()  # an empty cell, from which to learn the type of the values
    owner = np.nonzero(kept)[0]
    return refine(f, owner, edges[:, :-1][kept], edges[:, 1:][kept], to_cut, _cuts_at_singularity)


def _integrate_block(
    f: IndexedFunctions, first: int, edges: Array, tol: Array, relative: float, bounded: bool
) -> Estimate:
    """`integrate` for the integrals numbered from `first`.

    An endless part is a second integral, over 0 < t < 1 with x = last + scale (1 / t - 1).
    """
    count = len(edges)
    origin, last = edges[:, 0], np.where(np.isinf(edges), -np.inf, edges).max(axis=1)
    scale = np.where(last > origin, last - origin, np.abs(last) + (last == 0))
    endless = np.zeros(edges.shape)
    endless[:, -1] = np.isinf(edges[:, -1])

    def mapped(t: Array, index: Array) -> Array:
        far, owner = index >= count, index % count
        x, slope = t.copy(), np.ones(t.size)
        inverse = 1 / np.maximum(t[far], 1 / _INTEGRATION_CUTOFF)
        x[far] = last[owner[far]] + scale[owner[far]] * (inverse - 1)
        slope[far] = scale[owner[far]] * inverse**2
        return f(x, first + owner) * slope

    both = np.vstack([np.minimum(edges, last[:, None]), endless])
    cells = subdivide(mapped, both, np.tile(tol / 2, 2), relative, bounded)
    value = np.zeros(count, np.result_type(cells.samples, float))
    np.add.at(value, cells.owner % count, cells.samples @ CELL_WEIGHTS * cells.width)
    # An integrand that still counts at the farthest point may diverge.
    beyond = (cells.owner >= count) & (cells.right < _LAST_DECADE / _INTEGRATION_CUTOFF)
    error = errors(cells) + beyond * sizes(cells)
    return Estimate(value, np.bincount(cells.owner % count, error, count))


def sizes(cells: Cells) -> Array:
    """The integral of |f| over each cell."""
    return np.abs(cells.samples) @ CELL_WEIGHTS * cells.width


def errors(cells: Cells) -> Array:
    """Of each cell's integral, from four coefficients: at a corner two may be small by chance."""
    last = np.abs(cells.samples @ TO_SERIES[:, -4:]).sum(axis=1)
    return (last + EPS * cells.height) * cells.width


def _cuts_at_singularity(cells: Cells) -> Array:
    """Three cuts for each cell. Two enclose a jump, a corner or a pole at an end, if one shows."""
    rows = np.arange(cells.owner.size)
    cuts = np.tile([[0.25], [0.5]], rows.size)

    # At a corner the slope turns within two points. The lines on either side meet close to it.
    slopes = np.diff(cells.samples.real) / np.diff(CELL_NODES)
    turns = np.abs(slopes[:, 2:] - slopes[:, :-2])
    gap = turns.argmax(axis=1) + 1
    before, within, after = (slopes[rows, gap + step] for step in (-1, 0, 1))
    sharp = turns.max(axis=1) > _CORNER_SHARE * np.abs(np.diff(slopes)).sum(axis=1)
    share = np.clip((within - after) / np.where(sharp, before - after, 1), 0, 1)
    corner = CELL_NODES[gap] + np.diff(CELL_NODES)[gap] * (share + _CORNER_CUT_OFFSETS)
    cuts = np.where(sharp, corner, cuts)

    # One step that is more than half of all the steps is a jump, or at an end perhaps a pole.
    steps = np.abs(np.diff(cells.samples))
    gap = steps.argmax(axis=1)
    around = np.where(
        gap == 0, [[1], [4]], np.where(gap == CELL_ORDER - 2, [[-5], [-2]], [gap, gap + 1])
    )
    cuts = np.where(2 * steps.max(axis=1) > steps.sum(axis=1), CELL_NODES[around], cuts)

    # A steep but smooth fall can pass for any of these, so the widest part is always cut too.
    low, high = cuts
    third = np.where(low < 1 - high, high + (1 - high) / 3, low * 2 / 3)
    return cells.left + cells.width * np.sort([low, high, third], axis=0)
