"""A random walk on one lattice: its ladder heights, and sums over their renewal measure.

Each amount is spread over the two nearest points of the lattice, which keeps its mean. Near 0 its
tail is tabulated. Far out it is a sum of exponentials, so that no tail is cut off.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import ESTIMATE_SAFETY, Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.renewal.steps import Amount, Step
from ruinlab_solver.numerics.exponential_sums import ExponentialSum, fit_exponentials
from ruinlab_solver.numerics.inversion import invert
from ruinlab_solver.numerics.roots import first_crossing
from ruinlab_solver.numerics.wiener_hopf import LadderFactor, LatticeTail, factorise

# Distances in mean steps.
_MAX_UNFITTED_TAIL = 128  # a tail that is gone by then needs no fit
_FIRST_FIT_START, _LAST_FIT_START = 8, 8192  # the first and the last start that is tried for a fit
_END_PROBES = 8  # in each octave, for where a tail is gone
# Stop-loss values, as shares of the amount's mean.
_NEGLIGIBLE_STOP_LOSS = 1e-16  # below the rounding of that mean
_FIT_FLOOR = 1e-14  # a fit follows the law down to this
_FIT_TOLERANCE = 1e-10  # far below the 1e-6 of the result, which a small loading may need

_FACTOR_ROUNDING = 1e-13  # of the factors, even if their iteration has stopped changing them
_MAX_LATTICE_TILT = 30  # exp(30) across the lattice is the most tilt that leaves an FFT any digits
_OVERLAP_POINTS = np.linspace(0.7, 0.99, 16)  # shares of a table at which its transform is tested
_OVERLAP_ACCURACY, _FAR_ACCURACY = 1e-6, 1e-7  # of those inversions and the real ones, relative
_FAR_TOLERANCE_PARTS = 10  # an inversion gets one, since extrapolation magnifies its error


class FarTail(NamedTuple):
    """Beyond `start`, an amount's stop-loss transform is the sum `fit`."""

    start: float
    fit: ExponentialSum = ExponentialSum.zero()

    @classmethod
    def of(cls, amount: Amount, unit: float) -> "FarTail":
        """`unit` is the size of a mean step."""
        if amount.upper <= _MAX_UNFITTED_TAIL * unit:
            return cls(amount.upper)
        least = max(amount.mean, _NEGLIGIBLE_STOP_LOSS * unit)
        x = least * 2.0 ** np.arange(
            0, math.log2(_MAX_UNFITTED_TAIL * unit / least), 1 / _END_PROBES
        )
        if (gone := amount.stop_loss(x) < _NEGLIGIBLE_STOP_LOSS * least).any():
            return cls(x[gone.argmax()])
        start = _FIRST_FIT_START * unit
        while start < amount.upper:
            fit = fit_exponentials(amount.stop_loss, start, _FIT_FLOOR * least)
            if fit.errors.max() < _FIT_TOLERANCE * least or start >= _LAST_FIT_START * unit:
                return cls(start, fit)
            start *= 2
        return cls(amount.upper)


def spread_tail(amount: Amount, far: FarTail, step: float, points: int) -> LatticeTail:
    """P(amount > k) on the lattice, which is the mean of the true tail from k to k + 1.

    With the stop-loss transform pi and the step h, that is (pi(k h) - pi((k + 1) h)) / h. A term
    w exp(-r x) of the fit so becomes w (1 - exp(-r h)) / h times exp(-r h k). The near part holds
    what the first `points` true values have beyond those terms.
    """
    rates = far.fit.rates * step
    beyond = LatticeTail(np.empty(0), -far.fit.weights * np.expm1(-rates) / step, rates)
    near = -np.diff(amount.stop_loss(step * np.arange(points + 1))) / step
    return beyond._replace(near=near - beyond.head(points))


def exact_tail(amount: Amount, span: float, points: int) -> LatticeTail:
    """P(amount > k), where its atoms are multiples of the span."""
    cells = np.minimum(np.rint(amount.atoms.sizes / span), points).astype(int)
    masses = np.bincount(cells, amount.atoms.masses, points + 1)
    return LatticeTail(np.cumsum(masses[:0:-1])[::-1].astype(float), np.empty(0), np.empty(0))


class WalkLattice(NamedTuple):
    """Heights are counted in steps of the lattice."""

    step: float
    rises: LatticeTail  # P(Z > k)
    ladder: LadderFactor  # the ascending one
    # The mean number of descending ladder points at a level far down; 0 without net profit.
    descent_density: float
    decay: float  # of the ruin probability with each level, if the tail is light
    error: float

    @classmethod
    def of(cls, walk: Step, loss: LatticeTail, gain: LatticeTail, step: float) -> "WalkLattice":
        """From the tails of the loss and the gain on a lattice of this `step`.

        By duality the ascending tail is a constant times the sum over z of R(z) P(Z > k + z), where
        R is the descending renewal measure. The term k = 0 gives that constant. If the descents
        never end, R(z) tends to 1 over their mean height (the renewal theorem), and the constant
        times this limit is `descent_density`.

        `decay` is the root r of Lundberg's equation E[exp(r H); H finite] = 1 for the ascending
        height H, at which the transform of its renewal measure has a pole.
        """
        up, down = (
            (loss.of_difference(gain), gain.of_difference(loss))
            if walk.independent
            else (loss, gain)
        )
        if walk.profit > 0:
            ascending, descending, error = factorise(up, down, walk.profit / step)
        else:
            descending, ascending, error = factorise(down, up, -walk.profit / step)
        descent_density = decay = 0.0
        if descending.escape == 0:  # the renewal theorem, for a factor known up to a constant
            constant = ascending.tail.head(1)[0] / descending.opposite(up).head(1)[0]
            descent_density = constant / descending.tail.total()
        if ascending.escape and not up.rates.size:  # the pole of the renewal measure's transform
            points = up.near.size
            decay = first_crossing(
                lambda r: -1 / ascending.transform(np.array([-r]))[0],
                1 / points,
                _MAX_LATTICE_TILT / points,
            )
        return cls(step, up, ascending, descent_density, decay, error + _FACTOR_ROUNDING)

    def renewed(self, tail: LatticeTail, count: int) -> Array:
        """The first terms of `tail` convolved with the renewal measure of the ladder."""
        return self.ladder.renew(tail.head(max(count, self.rises.near.size)), self.decay)

    def renewed_far_out(
        self, tail: LatticeTail, table: Array, position: Array, tol: Array
    ) -> Estimate:
        """The same past the end of its `table`, where it is smooth, by inverting its transform.

        The inversion misses any ripples, so it is compared with the table where both reach.
        """

        def transform(s: Array) -> Array:
            return tail.transform(s - self.decay) * self.ladder.transform(s - self.decay)

        tests = (table.size * _OVERLAP_POINTS).astype(int)
        known = table[tests] * np.exp(self.decay * tests)
        height = np.abs(known).max()
        inverted = invert(transform, tests.astype(float), _OVERLAP_ACCURACY * height + tol.min())
        ripple = ESTIMATE_SAFETY * np.abs(inverted.value - known).max()
        fade = np.exp(-self.decay * position)
        wanted = np.maximum(
            np.minimum(tol / _FAR_TOLERANCE_PARTS / fade, _FAR_ACCURACY * height), ripple
        )
        return invert(transform, position, wanted).widened(ripple) * fade
