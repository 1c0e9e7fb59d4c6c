"""Discrete time for any law: exact paths through the atoms, and ever finer lattices for the rest.

The error of a lattice falls like the square of its step, and Richardson's rule removes that term.
The error estimate has four parts: the changes from lattice to lattice, the roughness of the tables
where they are read, the effect of ending the lattices, and the errors of the law and of rounding.
"""

import math
from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, Array
from ruinlab_solver.engines.discrete.corners import Corners
from ruinlab_solver.engines.discrete.lattices import Shape, Stage, UnfinishedPass, run_backwards
from ruinlab_solver.engines.discrete.net_loss import NetLoss, Problem, periods_by
from ruinlab_solver.engines.discrete.paths import follow
from ruinlab_solver.engines.discrete.reach import Reach, find_reach, nested
from ruinlab_solver.engines.discrete.reading import Reading
from ruinlab_solver.engines.query import Query
from ruinlab_solver.immutable import cached
from ruinlab_solver.numerics.extrapolation import LEVELS, richardson

MAX_CELLS = 2**20
_FIRST_STEP = 0.25  # in the law's `resolution`
_FIRST_WORK = 3e6  # cells times periods on the first lattice, so that four take a few seconds
_FEWEST_CELLS = 64
_LONG = 10_000  # periods; so long a horizon may run out of time, and must not take others with it
_HEADROOM = 8  # in spreads, above the highest surplus asked for
_ROUNDING = 8 * EPS  # relative, of one period; those of many add up like a random walk
_SHARE = 0.9  # of the tolerance goes to the lattices, and the rest to the law's errors
_KEPT_PASSES = 12  # all the lattices of one search
_KEPT_CELLS = 2**20  # a pass whose tables have more is not kept


class Recursion:
    """The engine: ruin and its deficit by a horizon."""

    name = "recursion"

    def __init__(self, loss: NetLoss) -> None:
        self.loss = loss
        # One pass serves every surplus, so a search for a capital finds its passes here.
        self._reach = lru_cache(_KEPT_PASSES)(partial(find_reach, loss))
        self._stages = lru_cache(_KEPT_PASSES)(lambda *key: list(run_backwards(loss, *key)))

    def supports(self, query: Query) -> bool:
        return query.is_of_deficit and query.has_horizon

    def solve(self, query: Query) -> Estimate:
        loss, problem, periods = self.loss, Problem.of(query), periods_by(query.horizon)
        if problem.order and loss.above.mean == math.inf:
            return Estimate.exact(np.where(periods > 0, math.inf, 0))
        if (long := periods > _LONG).any() and not long.all():
            result = Estimate.unknown(query.size).updated(~long, self.solve(query[~long]))
            return result.updated(long, self.solve(query[long]))

        exact, paths = follow(loss, problem, query.u, periods, query.tol.min())
        # The law's errors change sign, and reach only the paths that are close to ruin.
        each_period = _ROUNDING * exact + loss.tail_error * loss.spread**problem.order
        result = Estimate(exact, np.sqrt(np.minimum(periods, _LONG)) * each_period)
        if paths.point.size:
            result += self._extrapolated(query, Reading(loss, self._corners, paths, query.size))
        return result.clipped(0, math.inf)

    @cached
    def _corners(self) -> Corners:
        return Corners.of(self.loss)

    def _extrapolated(self, query: Query, reading: Reading) -> Estimate:
        """The limit of the reading over ever finer lattices."""
        problem, longest = Problem.of(query), int(periods_by(query.horizon).max())
        # Round arguments, so that a search repeats them.
        highest = self.loss.spread * _power_above(query.u.max() / self.loss.spread + _HEADROOM, 4)
        negligible = _power_above(query.tol.min(), 100) / 100**2

        best = Estimate.unknown(query.size)
        history: list[Array] = []
        try:
            reach = self._reach(problem, longest, highest, negligible)
            floor = reach.error + _ROUNDING * math.sqrt(min(longest, _LONG)) * reach.height
            for shapes in self._refinements(reach, longest, reading.paths.point.size):
                level = reading.of(self._run(problem, shapes, reading.periods))
                history.append(level.value)
                if len(history) < LEVELS:  # a value in case time runs out
                    best = Estimate(level.value, best.error)
                    continue
                limit = richardson(history, self._corners.convergence)
                best = best.improved(slice(None), limit.widened(level.error + floor))
                if (best.error <= np.maximum(_SHARE * query.tol, 2 * floor)).all():
                    break
        except UnfinishedPass as stop:
            if not history:  # the periods that were reached must stand for all
                stages = [stop.stage._replace(periods=periods) for periods in reading.periods]
                best = Estimate(reading.of(stages).value, best.error)
        return best

    def _run(
        self, problem: Problem, shapes: tuple[Shape, ...], periods: tuple[int, ...]
    ) -> Iterable[Stage]:
        if len(periods) * sum(shape.cells for shape in shapes) <= _KEPT_CELLS:
            return self._stages(problem, shapes, periods)
        return run_backwards(self.loss, problem, shapes, periods)

    def _refinements(self, reach: Reach, periods: int, paths: int) -> Iterable[tuple[Shape, ...]]:
        """Sets of lattices, each twice as fine as the last."""
        limit = MAX_CELLS / max(self.loss.growth, 1)
        most = min(limit / 2 ** (LEVELS - 1), _FIRST_WORK / min(periods, _LONG))
        # A lattice that is much cheaper to run than to read is not worth reading.
        fewest = max(_FEWEST_CELLS, paths / periods / LEVELS)
        cells = max(reach.fine / (_FIRST_STEP * self.loss.resolution), fewest)
        step = reach.fine / min(cells, most)
        # With the corners of the law on the lattice, its error has a regular expansion.
        unit = self._corners.span or self.loss.spread
        step = unit * 2.0 ** round(math.log2(step / unit))
        shapes, count = nested(step, reach.fine, reach.end), 0
        while count < LEVELS or shapes[0].cells <= limit:
            yield shapes
            shapes = tuple(Shape(step / 2, 2 * cells) for step, cells in shapes)
            count += 1


def _power_above(x: float, base: int) -> float:
    """The least power of the base that exceeds x."""
    return float(base ** (np.floor(np.log(x) / np.log(base)) + 1))
