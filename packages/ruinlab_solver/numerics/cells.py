"""A function as polynomials on cells that are cut until they fit it.

Each cell is sampled at Chebyshev points, and the last coefficients of the interpolating polynomial
show its misfit (Trefethen 2013). The outer points all but touch the ends, where a Gauss rule could
miss a jump. `quadrature` and `panels` differ only in which cells they choose to cut.

No rule sees a feature that lies wholly between two of its points.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ruinlab_solver.arrays import EPS, TINY, Array, blocks
from ruinlab_solver.numerics import budget, tables

CELL_ORDER = 20  # coefficients: enough for a smooth function on a doubling of x, to rounding error
_NODE_INSET = 1e-13  # of the outer points, so that a function may jump at an end
CELL_NODES = (1 + chebyshev.chebpts2(CELL_ORDER) * (1 - _NODE_INSET)) / 2  # in the cell (0, 1)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * CELL_NODES - 1, CELL_ORDER - 1)).T
# The mean of the Chebyshev polynomial T_k is 1 / (1 - k^2) for even k, and 0 for odd k.
CELL_WEIGHTS = TO_SERIES[:, ::2] @ (1 / (1 - np.arange(0, CELL_ORDER, 2) ** 2))
_MAX_REFINEMENTS = 128  # halving reaches 2^-128 of a cell
# A cut has not helped a cell that keeps over the first share of its parent's misfit, if all its
# siblings keep over the second.
_STALL_RATIO, _SIBLING_STALL_RATIO = 1 / 3, 1 / 30
_END_CLEARANCE = 2 * EPS  # relative: a node this far from an end cannot be rounded onto it
_SAMPLE_WORK = 60  # of placing a point and judging its value, beside that of the function

# (points, the number of the function that each belongs to) -> a value for each point.
IndexedFunctions = Callable[[Array, Array], Array]


class Cells(NamedTuple):
    """One entry for each cell, in no order."""

    owner: Array  # the number of its function
    left: Array
    right: Array
    samples: Array  # a row of values at the `CELL_NODES`
    height: Array  # the largest of them, in size
    misfit: Array  # the larger of the last two coefficients, in size
    stalled: Array  # whether the cut that made it helped neither it nor its siblings

    @property
    def width(self) -> Array:
        return self.right - self.left

    @property
    def relative_misfit(self) -> Array:
        return self.misfit / np.maximum(self.height, TINY)


def refine(
    f: IndexedFunctions,
    owner: Array,
    left: Array,
    right: Array,
    to_cut: Callable[[Cells], Array],
    cuts: Callable[[Cells], Array],
) -> Cells:
    """Cut the cells that `to_cut` picks, until it picks none. `cuts` gives rows of new edges."""
    cells = sample(f, owner, left, right)
    for _ in range(_MAX_REFINEMENTS):
        chosen = to_cut(cells)
        if not chosen.any():
            break
        parents = tables.take(cells, chosen)
        edges = np.vstack([parents.left, cuts(parents), parents.right])
        children = sample(f, np.tile(parents.owner, len(edges) - 1), *_left_and_right(edges))
        # A corner spoils one part of a cell. Noise spoils all of them, and does not shrink.
        kept = children.relative_misfit.reshape(len(edges) - 1, -1)
        kept = kept / np.maximum(parents.relative_misfit, TINY)
        stalled = (kept > _STALL_RATIO) & (kept.min(axis=0) > _SIBLING_STALL_RATIO)
        children = children._replace(stalled=stalled.ravel())
        cells = tables.joined(tables.take(cells, ~chosen), children)
    return cells


def halves(cells: Cells) -> Array:
    return (cells.left + cells.width / 2)[None]


def sample(f: IndexedFunctions, owner: Array, left: Array, right: Array) -> Cells:
    budget.charge(5 * budget.STEP + _SAMPLE_WORK * CELL_ORDER * owner.size)
    parts = [
        np.asarray(f(nodes(left[block], right[block]).ravel(), owner[block].repeat(CELL_ORDER)))
        for block in blocks(owner.size, 3 * CELL_ORDER)
    ]
    samples = np.concatenate(parts).reshape(-1, CELL_ORDER)
    misfit = np.abs(samples @ TO_SERIES[:, -2:]).max(axis=1)
    height = np.abs(samples).max(axis=1)
    return Cells(owner, left, right, samples, height, misfit, np.zeros(owner.size, bool))


def nodes(left: Array, right: Array) -> Array:
    """The points at which each cell is sampled. They keep clear of ends that are rounded."""
    left, right = left[:, None], right[:, None]
    margin = np.minimum(
        _END_CLEARANCE * np.maximum(np.abs(left), np.abs(right)), (right - left) / 2
    )
    return np.clip(left + (right - left) * CELL_NODES, left + margin, right - margin)


def interpolate(samples: Array, points: Array) -> Array:
    """Row by row, the polynomial through samples at the `CELL_NODES`, at other points of (0, 1)."""
    return chebyshev.chebval(2 * points - 1, (samples @ TO_SERIES).T[..., None], tensor=False)


def _left_and_right(edges: Array) -> tuple[Array, Array]:
    return edges[:-1].ravel(), edges[1:].ravel()
