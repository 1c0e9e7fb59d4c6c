"""Discrete time over so many periods that the horizon hardly matters.

Let m(r) = E[exp(r Z)] < 1. With net profit that needs r > 0, and stopping the martingale
exp(-r U(k)) / m(r)^k at ruin shows that ruin after period n is no likelier than

    exp(-r u) m(r)^n.

Without net profit it needs r < 0, and this is Chernoff's bound on surviving period n. So ultimate
ruin may stand for a long horizon, and a long horizon for ultimate ruin.
With interest there is no such bound, but compounding soon decides the fate of a path.
"""

import math
from collections.abc import Sequence

import numpy as np

from ruinlab_solver.accuracy import ESTIMATE_SAFETY, Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.base import Engine, try_in_turn
from ruinlab_solver.engines.discrete.net_loss import NetLoss, periods_by
from ruinlab_solver.engines.query import Query, Ruin, deficit_terms
from ruinlab_solver.immutable import cached
from ruinlab_solver.numerics import budget

# The values of r that are tried, in units of 1 / (the spread of the law).
_LATE_RUIN_TILTS = 2.0 ** np.arange(-14, 3, 0.5)
MANY_PERIODS = 1000  # fewer are quick to run through
_FEWEST_PERIODS, _MOST_PERIODS = 2**6, 2**14  # of a far horizon; the most take about a second
_DECISIVE_LOG_GROWTH = 40  # beside a surplus that has grown by exp(40), a claim is rounding
# The chance of a repeated claim above which extrapolation stumbles on jumps.
_MIN_COLLISION_PROBABILITY = 0.01
_MIN_RUINOUS_MASS = 0.05  # of the atoms that are losses; beside a density, fewer make low jumps
_SHORT_LATTICE = 2**14  # points; the walk engine is exact on so few in a fraction of a second
_LATE_BOUND_RATIO = 100  # ultimate ruin need not be known this many times better than the bound
_CUT_TOLERANCE_PARTS = 8  # a shorter horizon gets one of these, so that a change shows above noise
_CHANGE_TO_NOISE = 4  # a doubled change between two values may be this many times their error


class LateRuinBound:
    """The bound exp(-r u) m(r)^n, at the best of some values of r."""

    def __init__(self, loss: NetLoss) -> None:
        self.loss = loss

    def bound(self, u: Array, periods: Array) -> Array:
        r, log_m = self._cumulants
        return np.exp((periods * log_m - r * u).min(axis=0, initial=0))

    def periods_for(self, u: Array, chance: Array) -> Array:
        """After which the bound is below `chance`; infinite for a heavy tail."""
        r, log_m = self._cumulants
        return ((np.log(chance) + r * u) / log_m).min(axis=0, initial=np.inf)

    def safe_surplus(self, chance: float) -> float:
        """From which ruin is never likelier than `chance`; infinite without net profit."""
        largest = self._cumulants[0].max(initial=0)
        return -math.log(chance) / largest if largest else math.inf

    @cached
    def _cumulants(self) -> Array:
        """Two columns: values of r, and their log m(r) < 0."""
        loss, pairs = self.loss, []
        side = loss.above if loss.mean < 0 else loss.below
        for r in -np.sign(loss.mean) * _LATE_RUIN_TILTS / loss.spread:
            if (side and abs(r) >= side.decay) or not (log_m := loss.cumulant(r)) < 0:
                break
            pairs.append((r, log_m))
        return np.reshape(pairs, (-1, 2)).T[..., None]


class LongRunEngine:
    """The engine that answers a long horizon from the engines for `ultimate` ruin."""

    name = "long run"

    def __init__(self, loss: NetLoss, profit: float, ultimate: Sequence[Engine]) -> None:
        self.late, self.profit, self.ultimate = LateRuinBound(loss), profit, ultimate

    def supports(self, query: Query) -> bool:
        plain = query.quantity == Ruin() and not query.discount
        return plain and query.has_horizon and query.horizon.max() >= MANY_PERIODS

    def solve(self, query: Query) -> Estimate:
        late = self.late.bound(query.u, periods_by(query.horizon))
        ruin = Estimate.exact(np.ones(query.size))
        if self.profit > 0:
            # If the bound is too wide, this is only a value in case the work runs out.
            tol = np.maximum(query.tol / 2, late / _LATE_BOUND_RATIO)
            ruin = try_in_turn(self.ultimate, Query.forever(Ruin(), query.u, tol))
        return ruin.widened(np.minimum(late, ruin.value))


class FarHorizonEngine:
    """The engine that answers ultimate ruin from the engines for a `finite` horizon.

    It is for a table of claims whose premium is off their grid, and for atoms beside a density.
    Ruin then has many jumps, which those engines follow and the walk engine's lattices do not.
    """

    name = "far horizon"

    def __init__(self, loss: NetLoss, finite: Sequence[Engine]) -> None:
        self.loss, self.late, self.finite = loss, LateRuinBound(loss), finite

    def supports(self, query: Query) -> bool:
        if query.has_horizon or query.discount or not self._off_the_grid:
            return False
        bounded = query.is_of_deficit and self._largest_penalty(query) < math.inf
        return bounded and self._periods(query) <= _MOST_PERIODS

    def solve(self, query: Query) -> Estimate:
        periods = np.full(query.size, self._periods(query))
        early = try_in_turn(self.finite, query.but(horizon=periods, tol=query.tol / 2))
        return early.widened(self._largest_penalty(query) * self.late.bound(query.u, periods))

    @cached
    def _off_the_grid(self) -> bool:
        loss = self.loss
        if not (loss.mean < 0 and loss.collision_probability > _MIN_COLLISION_PROBABILITY):
            return False
        if not loss.discrete:  # one atom makes few jumps
            sizes, masses = loss.atoms
            return sizes.size > 1 and masses[sizes > 0].sum() > _MIN_RUINOUS_MASS
        span = loss.span_of(loss.atoms.sizes)
        return not span or np.ptp(loss.atoms.sizes) > _SHORT_LATTICE * span

    def _periods(self, query: Query) -> float:
        """A power of 2, so that the questions of one search share their passes."""
        needed = self.late.periods_for(query.u, query.tol / 2 / self._largest_penalty(query))
        return float(2 ** np.ceil(np.log2(needed.max(initial=_FEWEST_PERIODS))))

    def _largest_penalty(self, query: Query) -> float:
        _, order = deficit_terms(query.quantity)
        loss = self.loss
        return float((loss.atoms.sizes[-1] if loss.discrete else loss.upper) ** order)


class CompoundingEngine:
    """The engine that answers a long horizon with interest from a `finite` engine and shorter ones.

    Once interest has multiplied the surplus by exp(40), later claims are lost in its rounding,
    unless their tail is very heavy. From there the horizon is doubled until nothing changes.
    """

    name = "compounding"

    def __init__(self, loss: NetLoss, finite: Engine) -> None:
        self.finite = finite
        self.periods = max(_DECISIVE_LOG_GROWTH / math.log(loss.growth), _FEWEST_PERIODS)

    def supports(self, query: Query) -> bool:
        return self.finite.supports(query) and query.horizon.max() > 2 * self.periods

    def solve(self, query: Query) -> Estimate:
        def cut_at(periods: float) -> Estimate:
            horizon = np.minimum(query.horizon, periods)
            return self.finite.solve(
                query.but(horizon=horizon, tol=query.tol / _CUT_TOLERANCE_PARTS)
            )

        periods, last = self.periods, cut_at(self.periods / 2)
        best = last.widened(np.where(query.horizon > periods / 2, np.inf, 0))
        while not budget.spent():
            new = cut_at(periods)
            still_to_come = (
                ESTIMATE_SAFETY * np.abs(new.value - last.value) * (query.horizon > periods)
            )
            best = best.improved(slice(None), new.widened(still_to_come))
            if not (still_to_come > np.maximum(query.tol / 2, _CHANGE_TO_NOISE * new.error)).any():
                break
            periods, last = 2 * periods, new
        return best
