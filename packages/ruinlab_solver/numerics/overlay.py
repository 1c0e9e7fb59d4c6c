"""The sum of many polynomials, each of which is 0 outside a cell of its own.

Adding n overlapping cells at each of n points would take n^2 steps. A segment tree takes n log n
(de Berg et al. 2008). The ends of all the cells cut the line into segments, and level
k of the tree groups these into runs of 2^k. A cell is made up of at most two runs of each level,
and its polynomial is added to theirs. A point lies in one run of each level.
"""

from typing import NamedTuple

import numpy as np

from ruinlab_solver.arrays import Array
from ruinlab_solver.numerics.cells import CELL_NODES, CELL_ORDER, interpolate


class _TreeLevel(NamedTuple):
    edges: Array  # of its runs
    samples: Array  # a row for each run, at the `CELL_NODES`


class Overlay:
    """The sum, as a function. Each row of `samples` is a cell's polynomial at its `CELL_NODES`.

    Examples
    --------
    >>> ramp, one = 2 * CELL_NODES, np.ones(CELL_ORDER)
    >>> total = Overlay(np.array([0.0, 1]), np.array([2.0, 3]), np.array([ramp, one]))
    >>> total(np.array([0.5, 1.5, 2.5, 3.5])).round(12)
    array([0.5, 2.5, 1. , 0. ])
    """

    def __init__(self, left: Array, right: Array, samples: Array) -> None:
        edges = np.union1d(left, right)
        # What remains of a cell is the runs from `first` up to, and not including, `stop`.
        first, stop = np.searchsorted(edges, left), np.searchsorted(edges, right)
        self._levels = []
        while (remains := first < stop).any():
            sums = np.zeros((edges.size - 1, CELL_ORDER))
            # A run that has no partner within the cell cannot be passed up to the next level.
            for alone, run in ((first % 2 == 1, first), (stop % 2 == 1, stop - 1)):
                cell = np.flatnonzero(alone & remains)
                low, high = edges[run[cell], None], edges[run[cell] + 1, None]
                start, width = left[cell, None], (right - left)[cell, None]
                points = (low - start + (high - low) * CELL_NODES) / width
                np.add.at(sums, run[cell], interpolate(samples[cell], points))
            self._levels.append(_TreeLevel(edges, sums))
            edges, first, stop = edges[::2], (first + 1) // 2, stop // 2

    def __call__(self, x: Array) -> Array:
        total = np.zeros(x.size)
        for edges, samples in self._levels:
            at = np.flatnonzero((x >= edges[0]) & (x < edges[-1]))
            run = np.searchsorted(edges, x[at], side="right") - 1
            used = np.flatnonzero(samples[run].any(axis=1))
            at, run = at[used], run[used]
            points = (x[at] - edges[run]) / (edges[run + 1] - edges[run])
            total[at] += interpolate(samples[run], points[:, None])[:, 0]
        return total
