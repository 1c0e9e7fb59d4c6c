"""Discrete time for any law: exact paths through the atoms, and ever finer lattices for the rest.

The error of a lattice falls like the square of its step, and Richardson's rule removes that term.
The error estimate has four parts: the changes from lattice to lattice, the roughness of the tables
where they are read, the effect of ending the lattices, and the errors of the law and of rounding.
"""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from ruinlab_solver.accuracy import FLOOR_FACTOR, Estimate
from ruinlab_solver.arrays import EPS, Array
from ruinlab_solver.engines.discrete.continuation import PathContinuation
from ruinlab_solver.engines.discrete.corners import Corners
from ruinlab_solver.engines.discrete.lattices import (
    LatticeShape,
    RecursionStage,
    UnfinishedPass,
    run_backwards,
)
from ruinlab_solver.engines.discrete.net_loss import DeficitPenalty, NetLoss, periods_by
from ruinlab_solver.engines.discrete.paths import follow
from ruinlab_solver.engines.discrete.reach import Reach, find_reach, nested
from ruinlab_solver.engines.query import Query
from ruinlab_solver.immutable import cached
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.extrapolation import RICHARDSON_LEVELS, richardson

MAX_RECURSION_CELLS = 2**20  # on the finest lattice, where one period takes about 0.1 s
_FIRST_CELL_WIDTH = 0.25  # in the law's `resolution`
_FIRST_WORK = 3e6  # cells times periods on the first lattice, so that four take a few seconds
_MIN_RECURSION_CELLS = 64  # a coarser lattice would save no time
# Lattices that all step over a corner converge smoothly, but to a limit that misses it. That miss
# is a part of Richardson's correction, so this share of the correction counts as error.
_DOUBTED_CORRECTION = 0.5
# A horizon of more periods may run out of work, and is run apart so that the others do not.
_LONG_HORIZON = 10_000
_SURPLUS_HEADROOM = 8  # in spreads, above the highest surplus asked for
_PERIOD_ROUNDING = 8 * EPS  # relative, of one period; those of many add up like a random walk
# This share of the tolerance goes to the lattices, and the rest to the law's errors.
_LATTICE_TOLERANCE_SHARE = 0.9
_KEPT_RECURSION_PASSES = 12  # all the lattices of one search
_KEPT_CELLS = 2**20  # a pass whose tables have more is not kept
# The highest surplus and the tolerance are rounded to powers of these, so that the questions of one
# search ask for the same passes.
_SURPLUS_BASE, _TOLERANCE_BASE = 4, 100


class RecursionEngine:
    """The engine: ruin and its deficit by a horizon."""

    name = "recursion"

    def __init__(self, loss: NetLoss) -> None:
        self.loss = loss
        # One pass serves every surplus, so a search for a capital finds its passes here.
        self._reach = budget.Memo(partial(find_reach, loss), _KEPT_RECURSION_PASSES)
        self._stages = budget.Memo(
            lambda *key: list(run_backwards(loss, *key)), _KEPT_RECURSION_PASSES
        )

    def supports(self, query: Query) -> bool:
        return query.is_of_deficit and query.has_horizon

    def solve(self, query: Query) -> Estimate:
        loss, payoff, periods = self.loss, DeficitPenalty.of(query), periods_by(query.horizon)
        if payoff.order and loss.above.mean == math.inf:
            return Estimate.exact(np.where(periods > 0, math.inf, 0))
        if (long := periods > _LONG_HORIZON).any() and not long.all():
            result = Estimate.unknown(query.size).updated(~long, self.solve(query[~long]))
            return result.updated(long, self.solve(query[long]))

        on_grid = self._corners.stairs is not None
        exact, paths = follow(loss, payoff, query.u, periods, query.tol.min(), on_grid)
        # The law's errors change sign, and reach only the paths that are close to ruin.
        each_period = _PERIOD_ROUNDING * exact + loss.tail_error * loss.spread**payoff.order
        result = Estimate(exact, np.sqrt(np.minimum(periods, _LONG_HORIZON)) * each_period)
        if paths.point.size:
            result += self._extrapolated(
                query, PathContinuation(loss, self._corners, paths, periods)
            )
        return result.clipped(0, math.inf)

    @cached
    def _corners(self) -> Corners:
        return Corners.of(self.loss)

    def _extrapolated(self, query: Query, continuation: PathContinuation) -> Estimate:
        """The limit of the reading over ever finer lattices."""
        payoff, longest = DeficitPenalty.of(query), int(periods_by(query.horizon).max())
        # Ending the lattices may cost from 1 / 10,000 to 1 / 100 of the tolerance.
        highest = self.loss.spread * _power_above(
            query.u.max() / self.loss.spread + _SURPLUS_HEADROOM, _SURPLUS_BASE
        )
        negligible = _power_above(query.tol.min(), _TOLERANCE_BASE) / _TOLERANCE_BASE**2

        best = Estimate.unknown(query.size)
        history: list[Array] = []
        try:
            reach = self._reach(payoff, longest, highest, negligible)
            floor = (
                reach.error
                + _PERIOD_ROUNDING * math.sqrt(min(longest, _LONG_HORIZON)) * reach.height
            )
            for shapes in self._refinements(reach, longest, continuation.paths.point.size):
                level = continuation.of(self._run(payoff, shapes, continuation.periods))
                history.append(level.value)
                if len(history) < RICHARDSON_LEVELS:  # a value in case the work runs out
                    best = Estimate(level.value, best.error)
                    continue
                limit = richardson(history, self._corners.convergence)
                if self._corners.hidden_within(shapes[0].step):
                    limit = limit.widened(_DOUBTED_CORRECTION * np.abs(limit.value - level.value))
                best = best.improved(slice(None), limit.widened(level.error + floor))
                if (
                    best.error
                    <= np.maximum(_LATTICE_TOLERANCE_SHARE * query.tol, FLOOR_FACTOR * floor)
                ).all():
                    break
        except UnfinishedPass as stop:
            if not history:  # the periods that were reached must stand for all
                stages = [stop.stage._replace(periods=periods) for periods in continuation.periods]
                best = Estimate(continuation.of(stages).value, best.error)
        return best

    def _run(
        self, payoff: DeficitPenalty, shapes: tuple[LatticeShape, ...], periods: tuple[int, ...]
    ) -> Iterable[RecursionStage]:
        if len(periods) * sum(shape.cells for shape in shapes) <= _KEPT_CELLS:
            return self._stages(payoff, shapes, periods)
        return run_backwards(self.loss, payoff, shapes, periods)

    def _refinements(
        self, reach: Reach, periods: int, paths: int
    ) -> Iterable[tuple[LatticeShape, ...]]:
        """Sets of lattices, each twice as fine as the last."""
        limit = MAX_RECURSION_CELLS / max(self.loss.growth, 1)
        most = min(limit / 2 ** (RICHARDSON_LEVELS - 1), _FIRST_WORK / min(periods, _LONG_HORIZON))
        # A lattice that is much cheaper to run than to read is not worth reading.
        fewest = max(_MIN_RECURSION_CELLS, paths / periods / RICHARDSON_LEVELS)
        cells = max(reach.fine / (_FIRST_CELL_WIDTH * self.loss.resolution), fewest)
        step = reach.fine / min(cells, most)
        # With the corners of the law on the lattice, its error has a regular expansion.
        unit = self._corners.span or self.loss.spread
        step = unit * 2.0 ** round(math.log2(step / unit))
        shapes, count = nested(step, reach.fine, reach.end), 0
        while count < RICHARDSON_LEVELS or shapes[0].cells <= limit:
            yield shapes
            shapes = tuple(LatticeShape(step / 2, 2 * cells) for step, cells in shapes)
            count += 1


def _power_above(x: float, base: int) -> float:
    """The least power of the base that exceeds x."""
    return float(base ** (np.floor(np.log(x) / np.log(base)) + 1))
