"""A random walk on one lattice: its ladder heights, and sums over their renewal measure.

Each amount is spread over the two nearest points of the lattice, which keeps its mean. Near 0 its
tail is tabulated. Far out it is a sum of exponentials, so that no tail is cut off.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.renewal.steps import Amount, Step
from ruinlab_solver.numerics.exponential_sums import ExponentialSum, fit_exponentials
from ruinlab_solver.numerics.inversion import invert
from ruinlab_solver.numerics.roots import first_crossing
from ruinlab_solver.numerics.wiener_hopf import Factor, Tail, factorise

# Distances in mean steps.
_TABULATED = 128  # a tail that is gone by then needs no fit
_FIRST_FIT, _LAST_FIT = 8, 8192  # the first and the last start that is tried for a fit
_PROBES = 8  # in each octave, for where a tail is gone
# Stop-loss values, as shares of the amount's mean.
_GONE = 1e-16
_FIT_FLOOR = 1e-14  # a fit follows the law down to this
_GOOD_FIT = 1e-10

_ROUNDING = 1e-13  # of the factors, even if their iteration has stopped changing them
_STEEPEST = 30  # exp(30) across the lattice is the most tilt that leaves an FFT any digits
_TESTS = np.linspace(0.7, 0.99, 16)  # shares of a table at which its transform is tested
_TEST_ACCURACY, _FAR_ACCURACY = 1e-6, 1e-7  # of those inversions and the real ones, relative


class FarTail(NamedTuple):
    """Beyond `start`, an amount's stop-loss transform is the sum `fit`."""

    start: float
    fit: ExponentialSum = ExponentialSum.zero()

    @classmethod
    def of(cls, amount: Amount, unit: float) -> "FarTail":
        """`unit` is the size of a mean step."""
        if amount.upper <= _TABULATED * unit:
            return cls(amount.upper)
        least = max(amount.mean, _GONE * unit)
        x = least * 2.0 ** np.arange(0, math.log2(_TABULATED * unit / least), 1 / _PROBES)
        if (gone := amount.stop_loss(x) < _GONE * least).any():
            return cls(x[gone.argmax()])
        start = _FIRST_FIT * unit
        while start < amount.upper:
            fit = fit_exponentials(amount.stop_loss, start, _FIT_FLOOR * least)
            if fit.errors.max() < _GOOD_FIT * least or start >= _LAST_FIT * unit:
                return cls(start, fit)
            start *= 2
        return cls(amount.upper)


def spread_tail(amount: Amount, far: FarTail, step: float, points: int) -> Tail:
    """P(amount > k) on the lattice, which is the mean of the true tail from k to k + 1."""
    rates = far.fit.rates * step
    beyond = Tail(np.empty(0), -far.fit.weights * np.expm1(-rates) / step, rates)
    near = -np.diff(amount.stop_loss(step * np.arange(points + 1))) / step
    return beyond._replace(near=near - beyond.head(points))


def exact_tail(amount: Amount, span: float, points: int) -> Tail:
    """P(amount > k), where its atoms are multiples of the span."""
    cells = np.minimum(np.rint(amount.atoms.sizes / span), points).astype(int)
    masses = np.bincount(cells, amount.atoms.masses, points + 1)
    return Tail(np.cumsum(masses[:0:-1])[::-1].astype(float), np.empty(0), np.empty(0))


class WalkLattice(NamedTuple):
    """Heights are counted in steps of the lattice."""

    step: float
    rises: Tail  # P(Z > k)
    ladder: Factor  # the ascending one
    descents: float  # without net profit 0; with it, the descending ladder points a level far down
    decay: float  # of the ruin probability with each level, if the tail is light
    error: float

    @classmethod
    def of(cls, walk: Step, loss: Tail, gain: Tail, step: float) -> "WalkLattice":
        up, down = (loss.less(gain), gain.less(loss)) if walk.independent else (loss, gain)
        if walk.profit > 0:
            ascending, descending, error = factorise(up, down, walk.profit / step)
        else:
            descending, ascending, error = factorise(down, up, -walk.profit / step)
        descents = decay = 0.0
        if descending.escape == 0:  # the renewal theorem, for a factor known up to a constant
            constant = ascending.tail.head(1)[0] / descending.opposite(up).head(1)[0]
            descents = constant / descending.tail.total()
        if ascending.escape and not up.rates.size:  # the pole of the renewal measure's transform
            points = up.near.size
            decay = first_crossing(
                lambda r: -1 / ascending.transform(np.array([-r]))[0],
                1 / points,
                _STEEPEST / points,
            )
        return cls(step, up, ascending, descents, decay, error + _ROUNDING)

    def renewed(self, tail: Tail, count: int) -> Array:
        """The first terms of `tail` convolved with the renewal measure of the ladder."""
        return self.ladder.renew(tail.head(max(count, self.rises.near.size)), self.decay)

    def renewed_far_out(self, tail: Tail, table: Array, position: Array, tol: Array) -> Estimate:
        """The same past the end of its `table`, where it is smooth, by inverting its transform.

        The inversion misses any ripples, so it is compared with the table where both reach.
        """

        def transform(s: Array) -> Array:
            return tail.transform(s - self.decay) * self.ladder.transform(s - self.decay)

        tests = (table.size * _TESTS).astype(int)
        known = table[tests] * np.exp(self.decay * tests)
        height = np.abs(known).max()
        inverted = invert(transform, tests.astype(float), _TEST_ACCURACY * height + tol.min())
        ripple = 2 * np.abs(inverted.value - known).max()
        fade = np.exp(-self.decay * position)
        wanted = np.maximum(np.minimum(tol / 10 / fade, _FAR_ACCURACY * height), ripple)
        return invert(transform, position, wanted).widened(ripple) * fade
