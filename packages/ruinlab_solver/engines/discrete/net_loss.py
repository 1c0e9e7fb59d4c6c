"""The net loss of one period: its claims, less its premium with interest.

With the growth factor g = 1 + interest and the net loss Z = X - g c, the surplus obeys

    U(n) = g U(n - 1) - Z(n).

The engines call w = g U(n - 1) the *reserve*: the period ends in ruin if Z > w.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinlab_solver import ties
from ruinlab_solver.arrays import TIE, Array
from ruinlab_solver.engines.query import Query, deficit_terms
from ruinlab_solver.immutable import cached
from ruinlab_solver.laws import Law
from ruinlab_solver.laws.signed import SignedLaw
from ruinlab_solver.measure import Atoms, LawMeasure, measure_of
from ruinlab_solver.numerics import budget

_RARE_GAIN = 1e-11  # gains this unlikely may be cut short; a Batch's tail is hardly known better
_LIGHTEST_ATOM = 1e-9  # lighter atoms beside a density are treated as part of it
_LIGHTEST_VALUE = 1e-40  # and lighter values of a discrete law are left out
# Distances, in units of `NetLoss.spread`, at which to look for the largest gain.
_GAIN_SEARCH_GRID = 2.0 ** np.arange(0, 80, 0.25)
# Distances from a typical amount, in the same units, at which the law's error is read.
_ERROR_PROBES = np.arange(-8, 16, 0.5)
# Further out it is read octave by octave, until the tail is below this share of the tolerance.
_OCTAVE_PROBES, _HARMLESS_TAIL = 2.0 ** np.linspace(0, 1, 65), 0.01
_ULTIMATE_PERIODS = 64  # after so many, a surplus is spread too widely to feel a ripple in the law
_MAX_PERIODS = 2.0**60  # more would overflow an integer, and no pass could tell the difference
_GAIN_PARTS = 64  # beside a large premium, V changes little over this fraction of it
_CAP_RATIO = 4.0  # a law with no mean is capped at a power of this, so that lattices share a cap
_KEPT_CAPS = 32  # such powers, which cover all the lattices of a model


class DeficitPenalty(NamedTuple):
    """A `DeficitExcess` and its discount rate."""

    level: float
    order: int
    discount: float

    @classmethod
    def of(cls, query: Query) -> "DeficitPenalty":
        return cls(*deficit_terms(query.quantity), query.discount)


def periods_by(horizon: Array) -> Array:
    """The number of periods that have ended by each horizon."""
    return ties.whole_spans(np.minimum(horizon, _MAX_PERIODS), 1.0).astype(np.int64)


class NetLoss:
    """The law of Z, which is `offset` + A or `offset` - B as in `SignedLaw`."""

    def __init__(self, claims: SignedLaw, premium: float, interest: float) -> None:
        self.growth = 1 + interest
        self.offset = claims.centre - self.growth * premium
        self.above = measure_of(claims.above)
        self.below = measure_of(claims.below) if claims.below else None
        self.chance_below, self.chance_above = claims.chance_below, 1 - claims.chance_below
        self.mean = claims.mean - self.growth * premium
        self.upper = self.offset + self.above.upper
        self.size = abs(claims.centre) + self.growth * premium  # of the numbers that were rounded
        self.interest_on_premium = (self.growth - 1) * premium
        self._claims, self._premium = claims, premium
        self._octave_error = budget.Memo(self._largest_error)
        self._limited_measure = budget.Memo(_limited_measure, _KEPT_CAPS)

    def tail(self, z: Array) -> Array:
        """P(Z > z). A tie with an atom counts as equality."""
        x = self._snapped(z)
        above = self.chance_above * self.above.tail(np.maximum(x, 0))
        below = self.chance_below * self.below.tail(np.maximum(-x, 0)) if self.below else 0
        return np.where(x < 0, 1 - below, above)

    def stop_loss(self, z: Array) -> Array:
        """E[(Z - z)+]."""
        x = z - self.offset
        short = np.maximum(-x, 0)
        total = self.chance_above * self.above.excess_moment(1, np.maximum(x, 0)) + short
        if self._claims.below:
            gains = self._integrable(self._claims.below, short)
            total -= self.chance_below * (gains.mean - gains.excess_moment(1, short))
        return total

    def stop_gain(self, gain: Array) -> Array:
        """E[(-Z - gain)+], for a finite mean."""
        x = -gain - self.offset
        room = np.maximum(x, 0)
        total = room - self.chance_above * (self.above.mean - self.above.excess_moment(1, room))
        total = np.where(room > 0, np.maximum(total, 0), 0)
        if self.below:
            total += self.chance_below * self.below.excess_moment(1, np.maximum(-x, 0))
        return total

    def penalty(self, reserve: Array, payoff: DeficitPenalty) -> Array:
        """What is expected from ruin in this very period."""
        return (self.stop_loss if payoff.order else self.tail)(reserve + payoff.level)

    def rounding(self, z: Array) -> Array:
        """An atom that is this close to z ties with it."""
        return ties.rounding(z - self.offset, self.size)

    def span_of(self, amounts: Array) -> float | None:
        """The common span of some values of Z, or of their differences."""
        return ties.common_span(amounts, self.size + np.abs(amounts).max(initial=0))

    def mean_tail(self, edges: Array) -> Array:
        """The mean of P(Z > z) between neighbouring edges."""
        x = edges - self.offset
        up, down = np.maximum(x, 0), np.maximum(-x, 0)
        losses = self._integrable(self._claims.above, up)
        areas = -self.chance_above * np.diff(losses.excess_moment(1, up)) - np.diff(down)
        if self._claims.below:
            gains = self._integrable(self._claims.below, down)
            areas -= self.chance_below * np.diff(gains.excess_moment(1, down))
        return areas / np.diff(x)

    def cumulant(self, r: float) -> float:
        """log E[exp(r Z)], where that is finite."""
        rest = self.above.cumulant(r)
        if self.below:
            logs = np.array([rest, self.below.cumulant(-r)])
            chances = np.array([self.chance_above, self.chance_below])
            if logs.max() < 1:
                rest = np.log1p(chances @ np.expm1(logs))
            else:  # the expectation itself may overflow
                rest = np.logaddexp(*(logs + np.log(chances)))
        return r * self.offset + float(rest)

    def carried_error(self, query: Query) -> Array:
        """What the law's error adds to an answer, from amounts that `tail_error` does not cover.

        The first period reads the law at one amount. Later ones may read it wherever the surplus
        can reach, and at every smaller amount.
        """
        payoff, periods = DeficitPenalty.of(query), periods_by(query.horizon)
        error_at = self.above.stop_loss_error if payoff.order else self.above.tail_error
        first = np.maximum(self.growth * query.u + payoff.level - self.offset, 0)
        error = np.where((periods > 0) & (first < np.inf), error_at(first), 0)
        unit = self.spread**payoff.order
        if (periods > 1).any():
            n = periods if query.has_horizon else _ULTIMATE_PERIODS
            with np.errstate(over="ignore"):
                farthest = max(self.growth, 1.0) ** (n - 1) * (first + n * self.largest_gain)
            later = self._error_up_to(farthest * (periods > 1), query.tol.min() / unit)
            error = np.maximum(error, later * unit)
        return np.maximum(error - self.tail_error * unit, 0)

    @cached
    def without_interest(self) -> "NetLoss":
        return NetLoss(self._claims, self._premium, 0.0)

    @cached
    def atoms(self) -> Atoms:
        """Those that are worth following one by one."""
        sizes, masses = self.above.atoms
        kept = masses > (_LIGHTEST_VALUE if self.discrete else _LIGHTEST_ATOM)
        return Atoms(self.offset + sizes[kept], self.chance_above * masses[kept])

    @cached
    def collision_probability(self) -> float:
        """That two periods bring the same atom. It is about the height of the jumps of V."""
        return float(self.atoms.masses @ self.atoms.masses)

    @cached
    def discrete(self) -> bool:
        return self.below is None and self.above.discrete

    @cached
    def spread(self) -> float:
        """A width over which the law changes: its mean deviation, or a typical amount if less."""
        law = self.above
        deviation = 2 * float(law.excess_moment(1, np.array(law.mean))) if law.mean < np.inf else 0
        width = min(deviation, law.typical) if deviation > TIE * law.typical else law.typical
        return max(width, self.below.typical / 2) if self.below else width

    @cached
    def resolution(self) -> float:
        """A width over which V changes. Against a large premium only the far tail can ruin."""
        return max(self.spread, (-self.offset - self.above.typical) / _GAIN_PARTS)

    @cached
    def largest_gain(self) -> float:
        """A bound on -Z that fails with a negligible probability; at least 0."""
        distances = self.spread * _GAIN_SEARCH_GRID
        if self.below:
            likely = self.chance_below * self.below.tail(distances) > _RARE_GAIN
            least = -distances.take(np.count_nonzero(likely), mode="clip")
        else:
            points = self.above.typical - distances[distances < self.above.typical]
            least = points[self.above.cdf(points) < _RARE_GAIN].max(initial=self.above.lower)
        return max(-self.offset - float(least), 0.0)

    @cached
    def tail_error(self) -> float:
        """The largest error of `tail` in the bulk of the law, where that is not a closed form."""
        unlisted = abs(1 - self.atoms.masses.sum()) if self.discrete else 0.0
        return float(self.above.tail_error(self._bulk).max() + unlisted)

    @cached
    def _bulk(self) -> Array:
        return np.maximum(self.above.typical + self.spread * _ERROR_PROBES, 0)

    def _error_up_to(self, x: Array, tol: float) -> Array:
        """The largest error of the tail of A between its bulk and x."""
        law, error = self.above, np.zeros(x.size)
        distance = self._bulk[-1] - law.typical
        while (within := law.typical + distance < x).any():
            largest, tail = self._octave_error(distance)
            error[within] = np.maximum(error[within], largest)
            if not tail > _HARMLESS_TAIL * tol:
                break
            distance *= 2
        return error

    def _largest_error(self, distance: float) -> tuple[float, float]:
        """Within one octave of distances from a typical amount, and the tail at its end."""
        points = self.above.typical + distance * _OCTAVE_PROBES
        return float(self.above.tail_error(points).max()), float(self.above.tail(points[-1:])[0])

    def _snapped(self, z: Array) -> Array:
        """z - offset, or the atom of A that ties with it."""
        x, sizes = z - self.offset, self.above.atoms.sizes
        if not sizes.size:
            return x
        rounding = self.rounding(z)
        nearest = sizes.take(np.searchsorted(sizes, x - rounding), mode="clip")
        return np.where(np.abs(nearest - x) <= rounding, nearest, x)

    def _integrable(self, law: Law, x: Array) -> LawMeasure:
        """A law with a finite mean, and the same tail as far as x reaches."""
        if law.mean < math.inf:
            return measure_of(law)
        exponent = math.ceil(math.log(np.max(x, initial=self.spread), _CAP_RATIO)) + 1
        return self._limited_measure(law, _CAP_RATIO**exponent)


def _limited_measure(law: Law, cap: float) -> LawMeasure:
    return measure_of(law.limited(cap))
