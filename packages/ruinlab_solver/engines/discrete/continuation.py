"""Where the paths that were followed forwards meet the lattices that were run backwards."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array, sums_from
from ruinlab_solver.engines.discrete.corners import Corners
from ruinlab_solver.engines.discrete.lattices import RecursionStage
from ruinlab_solver.engines.discrete.net_loss import NetLoss
from ruinlab_solver.engines.discrete.paths import AtomPaths
from ruinlab_solver.numerics import budget, tables
from ruinlab_solver.ties import whole_spans

_READING_WORK = 250  # for each path
_READING_STENCIL = 7  # cells that a table is read from: a polynomial of degree 6
# A jump J shows in the fifth differences as 2 J or more, and misleads an interpolation by J / 2.
_DIFFERENCE_TO_ERROR = 4


class PathContinuation:
    """What the unfinished paths of a query with these `horizons` expect after their period."""

    def __init__(self, loss: NetLoss, corners: Corners, paths: AtomPaths, horizons: Array) -> None:
        self.paths = paths = tables.take(paths, np.argsort(paths.periods, kind="stable"))
        self.corners, self.horizons = corners, horizons
        self.periods = tuple(np.unique(paths.periods).tolist())
        # P(Z > reserve), without the atoms where those are followed by other paths.
        self.tail = loss.tail(paths.reserve)
        if paths.branched.any():
            sizes, masses = loss.atoms
            reserve = paths.reserve[paths.branched]
            ruinous = np.searchsorted(sizes, reserve + loss.rounding(reserve), side="right")
            self.tail[paths.branched] -= sums_from(masses)[ruinous]

    def of(self, stages: Iterable[RecursionStage]) -> Estimate:
        """The sum over the paths. Its error is that of interpolating the tables.

        A path with the reserve w adds its weight times E[V(w - Z); Z <= w], which is the table at w
        less `start` P(Z > w). If its atoms are followed by further paths, both terms take only the
        continuous part of Z.
        """
        paths, stairs = self.paths, self.corners.stairs
        value, hidden = np.empty(paths.point.size), np.zeros(paths.point.size)
        roughness = np.empty((2, paths.point.size))
        for stage in stages:
            todo = np.arange(*np.searchsorted(paths.periods, [stage.periods, stage.periods + 1]))
            for table in stage.tables:  # each path reads the finest that reaches it
                inside = paths.reserve[todo] < table.step * (table.whole.size - _READING_STENCIL)
                inside |= table is stage.tables[-1]
                for branched, means in [(False, table.whole), (True, table.continuous)]:
                    at = todo[inside & (paths.branched[todo] == branched)]
                    if means is None or not at.size:
                        continue
                    read = _newton_interpolant(
                        means, table.step, paths.reserve[at], self.corners.piece
                    )
                    value[at] = read.value - table.start * self.tail[at]
                    roughness[:, at] = read.roughness
                    # A claim from the density smooths the stairs away.
                    if stairs and not (branched or _fits(self.corners.piece, table.step)):
                        past = int(self.horizons[paths.point[at]].min()) - stage.periods
                        width = stairs.hidden(table.step, past, stage.periods)
                        hidden[at] = np.abs(read.slope) * width
                todo = todo[~inside]

        def total(terms: Array) -> Array:
            return np.bincount(paths.point, terms, self.horizons.size)

        # Paths that sit on jumps err together, and the others at random.
        errors = [np.abs(total(row)) + np.sqrt(total(row**2)) for row in paths.weight * roughness]
        error = np.maximum(*errors) + total(paths.weight * hidden)
        return Estimate(total(paths.weight * value), error)


class _Interpolant(NamedTuple):
    value: Array
    slope: Array
    roughness: Array  # two signed measures of the error; a symmetry may hide one, but not both


def _fits(piece: float | None, step: float) -> bool:
    """Whether a table can be read within one smooth piece."""
    return piece is not None and round(piece / step) > _READING_STENCIL


def _newton_interpolant(
    means: Array, step: float, reserve: Array, piece: float | None
) -> _Interpolant:
    """Newton's polynomial through the nearest cells that lie in the same smooth piece."""
    budget.charge(_READING_WORK * reserve.size + 3 * budget.STEP)
    position = np.minimum(reserve / step, means.size - 0.5)
    first = position.astype(int) - _READING_STENCIL // 2
    if piece and _fits(piece, step):
        cells = round(piece / step)
        edge = cells * whole_spans(position, cells, cells).astype(int)
        first = np.clip(first, edge, edge + cells - _READING_STENCIL)
    first = np.clip(first, 0, means.size - _READING_STENCIL)
    offset = position - 0.5 - first
    differences = means[first + np.arange(_READING_STENCIL)[:, None]]
    slope = (differences[-1] - differences[0]) / ((_READING_STENCIL - 1) * step)
    value, binomial = differences[0].copy(), np.ones(first.size)
    for k in range(1, _READING_STENCIL):
        roughness = differences[:2] / _DIFFERENCE_TO_ERROR  # the last pass leaves the fifth
        differences = np.diff(differences, axis=0)
        binomial *= (offset - k + 1) / k
        value += binomial * differences[0]
    return _Interpolant(value, slope, roughness)
