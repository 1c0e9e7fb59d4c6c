"""Discrete time, exactly, where the claims lie on a grid and there is no interest.

Count money in spans of the grid, so that a period brings a gain G, which need not be whole, and a
whole loss m with probability p(m). After k periods the surplus is then a whole number j, plus the
fractional part of u + k G, whatever the claims were. With V_k(j) the penalty still to be expected,

    V_(k-1)(j) = (penalty in period k) + the sum over m <= i of p(m) V_k(i - m),

where i is the whole part of the surplus after the gain. This is one convolution a period: the
recursion of De Vylder and Goovaerts (1988), with a premium that need not lie on the grid.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ruinlab_solver import ties
from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, Array, sums_from
from ruinlab_solver.engines.discrete.long_run import MANY_PERIODS, LateRuinBound
from ruinlab_solver.engines.discrete.net_loss import DeficitPenalty, NetLoss, periods_by
from ruinlab_solver.engines.query import Query
from ruinlab_solver.immutable import cached
from ruinlab_solver.numerics import budget

_MAX_GRID_CELLS = 2**22  # 32 MB in one array, of which a period holds several
_MAX_GRID_WORK = 5e7  # cells times periods for each value asked for
_CELL_WORK = 30  # of one cell in one period
_PERIOD_OVERHEAD = 1000  # the cost of a period however few its cells, in cells
# The surplus from which ruin is negligible, in standard deviations of the total claims.
_SAFE_DEVIATIONS = 20
# Up to this many terms plain sums beat an FFT, and they keep tiny values right.
_MAX_DIRECT_TERMS = 400
_DIRECT_SUM_CUTOFF = 1e-40  # plain sums drop smaller values, far below any tolerance
_PERIOD_ROUNDING_SAFETY = 4  # a period rounds in its convolution, its sum and its discount
_MIN_GRID_CELLS = 64  # of the initial surplus in a pass, so that small surpluses share one
_MAX_DEFICIT_SPANS = 2.0**60  # in spans: a deficit that fits an integer, and exceeds every loss
_KEPT_GRID_PASSES = 16  # enough for a search


class GridPass(NamedTuple):
    """One run of the recursion, which serves every surplus with one fractional part."""

    span: float
    fraction: float
    horizons: tuple[int, ...]  # several only if the gain is whole, so that all periods are alike
    cells: int  # of the initial surplus
    payoff: DeficitPenalty


class GridEngine:
    """The engine: ruin and its deficit by a horizon, if the passes are short enough."""

    name = "grid"

    def __init__(self, loss: NetLoss) -> None:
        self.loss = loss
        self._late = LateRuinBound(loss)
        self._tables = budget.Memo(self._run, _KEPT_GRID_PASSES)

    def supports(self, query: Query) -> bool:
        if not (query.is_of_deficit and query.has_horizon):
            return False
        if self.loss.growth != 1 or not self.claims_span:
            return False
        passes = [job for job, _, _ in self._plan(query)]
        cells = [self._cells(job) for job in passes]
        work = sum(
            job.horizons[-1] * (n + _PERIOD_OVERHEAD) for job, n in zip(passes, cells, strict=True)
        )
        return max(cells) <= _MAX_GRID_CELLS and work <= _MAX_GRID_WORK * query.size

    def solve(self, query: Query) -> Estimate:
        result, periods = Estimate.unknown(query.size), periods_by(query.horizon)
        for job, points, whole in self._plan(query):
            if budget.spent() and not np.isnan(result.value).all():
                break
            for horizon, table in zip(job.horizons, self._tables(job), strict=True):
                at = periods[points] == horizon
                cells = np.minimum(whole[at], table.value.size - 1).astype(int)
                result.value[points[at]], result.error[points[at]] = table[cells]
        return result

    @cached
    def claims_span(self) -> float | None:
        if not self.loss.discrete:
            return None
        sizes = self.loss.atoms.sizes
        return self.loss.span_of(sizes - sizes[0])

    @cached
    def _common_span(self) -> float | None:
        """A span that the premium shares."""
        return self.loss.span_of(self.loss.atoms.sizes)

    def _plan(self, query: Query) -> Iterator[tuple[GridPass, Array, Array]]:
        """The passes needed, each with its points and the whole parts of their surpluses."""
        periods, span, finer = periods_by(query.horizon), self.claims_span, self._common_span
        payoff = DeficitPenalty.of(query)
        assert span
        # On the finer grid one pass gives every horizon, which pays if there are many.
        alike = bool(finer and round(span / finer) <= np.unique(periods).size)
        span = finer if finer and alike else span
        whole = ties.whole_spans(query.u, span)
        fraction = np.maximum(query.u / span - whole, 0)
        if payoff.level == payoff.order == 0:
            fraction = 0 * fraction if alike else self._least_equivalent(fraction, periods.max())
        # A power of 2, so that a search asks for the same pass again.
        cells = 2 ** math.ceil(math.log2(whole.max() + _MIN_GRID_CELLS))
        keys = np.column_stack([fraction, 0 * periods if alike else periods])
        distinct, which = np.unique(keys, axis=0, return_inverse=True)
        for index, (each, _) in enumerate(distinct.tolist()):
            points = np.flatnonzero(which == index)
            horizons = tuple(np.unique(periods[points]).tolist())
            job = GridPass(span, each, horizons, cells, payoff)
            yield job, points, whole[points]

    def _least_equivalent(self, fraction: Array, periods: int) -> Array:
        """Ruin depends on the fractional part only through the periods in which it carries.

        The whole part of f + k G changes where the fraction f passes that of -k G. So f may be
        lowered to the nearest such point for k up to `periods`, and surpluses between two of them
        share a pass.
        """
        if periods > _MAX_GRID_CELLS:
            return fraction
        span = self.claims_span
        assert span
        carries = np.sort(np.arange(periods + 1) * self.loss.atoms.sizes[0] / span % 1)
        rounding = ties.rounding(1, periods * self.loss.size / span) / 2
        return carries[np.searchsorted(carries, fraction + rounding, side="right") - 1]

    def _cells(self, job: GridPass) -> float:
        """About how many a pass has."""
        sizes, masses = self.loss.atoms
        periods, width = job.horizons[-1], sizes[-1] - sizes[0]
        deviation = math.sqrt(periods * (masses @ (sizes - self.loss.mean) ** 2))
        in_danger = periods * max(self.loss.mean, 0) + _SAFE_DEVIATIONS * deviation
        if periods >= MANY_PERIODS:
            in_danger = min(in_danger, self._late.safe_surplus(_DIRECT_SUM_CUTOFF))
        reachable = job.cells * job.span + periods * max(-sizes[0], 0)
        return (min(in_danger, reachable) + width) / job.span

    def _run(self, job: GridPass) -> list[Estimate]:
        """V_0 for each horizon. Its last entry stands for all larger surpluses."""
        sizes, masses = self.loss.atoms
        chances = np.bincount(np.rint((sizes - sizes[0]) / job.span).astype(int), masses)
        penalty = _PeriodPenalty(chances, job.payoff, job.span)
        periods, gain = job.horizons[-1], -sizes[0] / job.span
        rounding = ties.rounding(1, periods * self.loss.size / job.span)
        position = job.fraction + gain * np.arange(periods + 1)
        whole = np.floor(position + rounding).astype(int)
        whole[0] = 0

        value, tables, wanted = np.zeros(1), [], set(job.horizons)
        summed = chances.size <= _MAX_DIRECT_TERMS
        if 0 in wanted:
            tables.append(Estimate.exact(value))
        for k in range(periods, 0, -1):
            shift = whole[k] - whole[k - 1]
            later = _convolve(value, chances, summed)
            count = max(min(later.size - shift, job.cells + max(whole[k - 1], 0)), 1)
            budget.charge(_CELL_WORK * (later.size + _PERIOD_OVERHEAD))
            cells = shift + np.arange(count)
            now = penalty(cells, position[k] - whole[k], rounding)
            value = math.exp(-job.payoff.discount) * (now + _padded(later, cells))
            floor = _DIRECT_SUM_CUTOFF if summed else EPS * value.max()
            visible = np.flatnonzero(value > floor)
            value = np.append(value[: visible[-1] + 1 if visible.size else 0], 0)
            if (done := periods - k + 1) in wanted:
                unlisted = self.loss.tail_error * value.max()
                each_period = _PERIOD_ROUNDING_SAFETY * (EPS * value + floor) + unlisted
                tables.append(Estimate(value, done * each_period))
        return tables


class _PeriodPenalty:
    """The penalty expected in one period, from tables of the tail and of its sums."""

    def __init__(self, chances: Array, payoff: DeficitPenalty, span: float) -> None:
        self.payoff, self.span = payoff, span
        # Entry i is P(m >= i), and E[(m - i)+].
        self.tail = sums_from(chances)
        self.stop_loss = sums_from(self.tail[1:])

    def __call__(self, cells: Array, fraction: float, rounding: float) -> Array:
        """The surplus before the loss m is `cells` + `fraction`.

        The deficit exceeds the level if m > x, where x is that surplus plus the level, in spans.
        With i the least whole number above x, the chance is P(m >= i), and
        E[(m - x)+] = E[(m - i)+] + (i - x) P(m >= i).
        """
        beyond = min(fraction + self.payoff.level / self.span, _MAX_DEFICIT_SPANS)
        whole = math.floor(ties.just_above(beyond) + rounding)
        first = cells + whole + 1  # the least loss that counts
        tail = self.tail.take(first, mode="clip")
        if not self.payoff.order:
            return tail
        excess = self.stop_loss.take(first, mode="clip") + np.maximum(-first, 0)
        return self.span * (excess + (whole + 1 - beyond) * tail)


def _convolve(values: Array, chances: Array, summed: bool) -> Array:
    if summed:
        return np.convolve(values, chances)
    count = values.size + chances.size - 1
    size = fft.next_fast_len(count, real=True)
    return fft.irfft(fft.rfft(values, size) * fft.rfft(chances, size), size)[:count]


def _padded(values: Array, cells: Array) -> Array:
    """values[cells], and 0 outside."""
    return np.where((cells >= 0) & (cells < values.size), values.take(cells, mode="clip"), 0)
