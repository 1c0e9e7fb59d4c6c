"""What a penalty at ruin comes to, seen from the surplus just before the fatal claim.

While the surplus is v, the claims x > v arrive by the Levy measure Pi, and each would bring the
penalty w(x - v, v). So a penalty accrues at the rate (Gerber and Shiu 1998)

    omega(v) = the integral over x > v of w(x - v, v) Pi(dx).

That is the source term of the renewal equation, and all that an engine needs to know of w.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import factorial

from ruinlab_solver.arrays import EPS, Array
from ruinlab_solver.engines.query import DeficitExcess, Quantity, Ruin
from ruinlab_solver.measure import LevyMeasure

_STOP_LOSS_TERMS = 9  # of the power series of the stop loss's transform
# |s| times a typical claim, above which its closed form loses under two digits.
_STOP_LOSS_SERIES_LIMIT = 0.01


@dataclass(frozen=True)
class Source:
    """omega, and what is known about it."""

    rate: Callable[[Array], Array]  # omega(v)
    transform: Callable[[Array, float], Array]  # (s, a) -> the Laplace transform of omega(a + .)
    creeping: float = 0.0  # the penalty for ruin without a jump
    jumps: bool = False  # omega does, even where the claims have a smooth law
    bound: float | None = 1.0  # of the penalty
    cancelled: Callable[[Array], Array] | None = None  # the size of terms that cancel in it, at s
    decay: float = math.inf  # the transform may not exist to the left of -decay
    is_tail: bool = False  # omega is the claims' tail, whose transform kappa needs anyway

    def above(self, level: float) -> "Source":
        """The same source for a surplus measured from `level`, which only a jump can pay."""
        return replace(
            self,
            rate=lambda v: self.rate(v + level),
            transform=lambda s, shift: self.transform(s, shift + level),
            creeping=0.0,
            is_tail=self.is_tail and level == 0,
        )


@dataclass(frozen=True)
class DeficitWithin(Quantity):
    """w = 1 for a deficit above `low` and at most `high`, from a surplus of at most `cap`."""

    low: float
    high: float
    cap: float = math.inf
    creeping: bool = False  # whether ruin without a jump counts too


@dataclass(frozen=True)
class SourcePenalty(Quantity):
    """The penalty behind any source."""

    source: Source


PENALTIES = Ruin, DeficitExcess, DeficitWithin, SourcePenalty


def cap_of(penalty: Quantity) -> float:
    """The surplus before ruin above which nothing is paid. `source_of` leaves this out."""
    return penalty.cap if isinstance(penalty, DeficitWithin) else math.inf


def source_of(penalty: Quantity, claims: LevyMeasure) -> Source:
    """The source of one of the `PENALTIES`."""
    any_ruin = Source(claims.tail, claims.tail_transform, creeping=1.0, is_tail=True)
    match penalty:
        case Ruin():
            return any_ruin
        case DeficitExcess(level, 0):
            return any_ruin.above(level)
        case DeficitExcess(level, 1):
            return _stop_loss(claims, level)
        case DeficitWithin(low, high, _, creeping):
            return replace(_between(any_ruin, low, high), creeping=float(creeping))
        case SourcePenalty(source):
            return source
    raise TypeError(f"{penalty!r} is not a penalty")


def _between(any_ruin: Source, low: float, high: float) -> Source:
    some = any_ruin.above(low)
    if high == math.inf:
        return some
    worse = any_ruin.above(high)
    return Source(
        lambda v: some.rate(v) - worse.rate(v),
        lambda s, shift: some.transform(s, shift) - worse.transform(s, shift),
    )


def _stop_loss(claims: LevyMeasure, level: float) -> Source:
    """omega is the integral of the tail from v + level on.

    By parts, its transform is (T(0) - T(s)) / s, where T is that of the tail. This cancels for
    small s, which a large portfolio needs, and there the power series takes over.
    """

    @cache
    def series(shift: float) -> tuple[Array, float]:
        """Its coefficients in -s, and the |s| up to which the last of them is below rounding."""
        orders = range(2, _STOP_LOSS_TERMS + 2)
        terms = np.array([claims.excess_moment(k, np.array(shift)) / factorial(k) for k in orders])
        reach = (EPS * terms[0] / terms[-1]) ** (1 / (_STOP_LOSS_TERMS - 1))
        return terms, float(reach) if np.isfinite(terms).all() and reach > 0 else 0.0

    def by_series(s: Array, shift: float) -> Array:
        small = np.abs(s) * claims.typical < _STOP_LOSS_SERIES_LIMIT
        return small & (np.abs(s) < series(shift)[1]) if small.any() else small

    def transform(s: Array, shift: float) -> Array:
        at_zero = claims.tail_transform(np.zeros(1), shift)[0]
        values = (at_zero - claims.tail_transform(s, shift)) / s
        near = by_series(s, shift)
        if near.any():
            values[near] = polynomial.polyval(-s[near], series(shift)[0])
        if (s == 0).any():
            values[s == 0] = series(shift)[0][0]
        return values

    whole = abs(float(claims.tail_transform(np.zeros(1), level)[0]))

    def cancelled(s: Array) -> Array:
        return np.where(by_series(s, level) | (s == 0), 0, whole / np.abs(s))

    source = Source(partial(claims.excess_moment, 1), transform, bound=None, cancelled=cancelled)
    return source.above(level)
