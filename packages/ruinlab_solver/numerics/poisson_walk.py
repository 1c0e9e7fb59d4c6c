"""A walk that climbs one level in each unit of time, and falls by compound Poisson jumps.

Jumps of k levels come at the rate r_k, and their total S(t) has the characteristic function
exp(t (R(w) - R(0))), where R(w) = sum of r_k exp(i w k). We want the mean of a weight at

    Z_n = level + n - S(time + n),

for every n up to some millions. The times are cut into blocks, and each is summed in the cheaper of
two ways. Early on there have been few jumps, so one FFT for each number of jumps serves the block.
Later all but a few frequencies have faded, and the mean is a short sum of geometric sequences in n.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from ruinlab_solver.arrays import TINY, Array, blocks
from ruinlab_solver.immutable import cached
from ruinlab_solver.numerics import budget

MAX_PERIOD = 2**22  # levels in one FFT: 32 MB an array

# Rough costs in the unit of `budget`, to choose between the two ways and to refuse hopeless work.
FFT_COST = 15.0  # a level
_PRODUCT_COST = 0.3  # a term of a geometric sequence, within a matrix product
_EXPONENTIAL_COST = 30.0  # one complex exponential
_WALK_TILTS = 2.0 ** np.arange(-12, 7, 0.5)  # tried in Chernoff's bound, over the largest jump
_JUMP_BINS = 1000  # of jumps, over which the exponents in that bound are summed, to be quick
_CHECKED_TIMES = 9  # in a block, at which the walk's range is bounded
_BLOCK_RANGE_MARGIN = 1 / 64  # of a block's length: further levels, for the times between those


class PoissonWalk:
    """`rates[k]` is r_k. Probabilities below `negligible` are left out."""

    def __init__(self, rates: Array, negligible: float) -> None:
        self.rates, self.jump_rate = rates, float(rates.sum())
        self.depth = -math.log(negligible)
        width = 1 + rates.size // _JUMP_BINS
        starts = np.arange(0, rates.size, width)
        binned = np.add.reduceat(rates, starts)
        mean_jump = np.add.reduceat(rates * np.arange(rates.size), starts) / np.fmax(binned, TINY)
        self._tilts = _WALK_TILTS / rates.size
        self._upward = np.expm1(np.outer(self._tilts, mean_jump)) @ binned
        self._downward = -np.expm1(-np.outer(self._tilts, mean_jump)) @ binned
        # Jumps within a bin differ from its mean, which Hoeffding's lemma allows for.
        spread = np.expm1((self._tilts * (width - 1)) ** 2 / 8)
        self._upward += spread * (self._upward + self.jump_rate)
        self._downward -= spread * (self.jump_rate - self._downward)

    def bounds(self, time: Array | float) -> tuple[Array, Array]:
        """The least and the greatest S(time) that are not negligible, by Chernoff's bound."""
        time = np.asarray(time)[..., None]
        least = ((time * self._downward - self.depth) / self._tilts).max(axis=-1)
        most = ((time * self._upward + self.depth) / self._tilts).min(axis=-1)
        return np.maximum(least, 0), most

    def spectrum(self, period: int) -> Array:
        """The Fourier transform of the rates, with the jumps taken modulo `period`."""
        return fft.rfft(np.bincount(np.arange(self.rates.size) % period, self.rates, period))

    def plan(self, level: int, time: float, count: int, levels: int) -> Iterator["TimeBlock"]:
        """The blocks of n < count in which the walk can be at a level from 0 to `levels` - 1."""
        first, last = 0, int(min(self.depth / max(self.jump_rate, TINY), count)) + 1
        while first < count:
            last = min(last, count)
            n = np.linspace(first, last, _CHECKED_TIMES)
            least, most = self.bounds(time + n)
            margin = _BLOCK_RANGE_MARGIN * (last - first)
            lowest, highest = (level + n - most).min() - margin, (level + n - least).max() + margin
            if lowest < levels and highest >= 0:
                period = math.ceil(max(highest, levels) - min(lowest, 0)) + 2
                yield TimeBlock(self, level, time, first, last, period)
            first, last = last, 2 * last


@dataclass
class TimeBlock:
    """The means for first <= n < last. Levels are taken modulo a `period` that holds them all."""

    walk: PoissonWalk
    level: int
    time: float
    first: int
    last: int
    period: int

    def __post_init__(self) -> None:
        self._by_jumps_cost = self._by_frequency_cost = math.inf
        if self.period > MAX_PERIOD:
            return
        self.period = fft.next_fast_len(self.period, real=True)
        walk, length = self.walk, self.last - self.first
        early, late = self.time + self.first, self.time + self.last
        if 2 * walk.jump_rate * early < walk.depth:  # too early for any frequency to have faded
            self._frequencies = np.arange(self.period // 2 + 1)
        else:
            self._frequencies = np.flatnonzero(
                (walk.jump_rate - self._spectrum.real) * early < walk.depth
            )

        # Bernstein's inequality bounds the Poisson number of jumps.
        fewest = walk.jump_rate * early - math.sqrt(2 * walk.depth * walk.jump_rate * early)
        most = (
            walk.jump_rate * late
            + math.sqrt(2 * walk.depth * walk.jump_rate * late)
            + walk.depth / 3
        )
        self._jumps = range(max(int(fewest), 0), math.ceil(most) + 1)
        self._by_jumps_cost = len(self._jumps) * FFT_COST * (self.period + length)
        self._by_frequency_cost = FFT_COST * self.period + self._frequencies.size * (
            _PRODUCT_COST * length + _EXPONENTIAL_COST * math.sqrt(length)
        )

    @cached
    def _spectrum(self) -> Array:
        """A block that is only priced may never need it."""
        return self.walk.spectrum(self.period)

    @property
    def cost(self) -> float:
        """Of one row of weights."""
        return min(self._by_jumps_cost, self._by_frequency_cost)

    def means(self, weights: Array) -> Array:
        """E[weights[row, Z_n]], with a column for each n. Other levels have the weight 0."""
        budget.charge(5 * budget.STEP + (len(weights) + 1) * self.cost)  # 1 for what they share
        spectra = fft.rfft(weights, self.period)
        if self._by_jumps_cost < self._by_frequency_cost:
            return self._by_jumps(spectra)
        return self._by_frequency(spectra)

    def _by_jumps(self, spectra: Array) -> Array:
        """Sum over m the Poisson chance of m jumps, times the weights moved by that many."""
        n = np.arange(self.first, self.last)
        expected, place = self.walk.jump_rate * (self.time + n), (self.level + n) % self.period
        jump = self._spectrum / max(self.walk.jump_rate, TINY)
        spectra = spectra * jump**self._jumps.start
        total = np.zeros((len(spectra), n.size))
        log_expected = np.log(np.maximum(expected, TINY))
        for m in self._jumps:
            chance = np.exp(m * log_expected - expected - special.gammaln(m + 1))
            total += chance * fft.irfft(spectra, self.period)[:, place]
            spectra *= jump
        return total

    def _by_frequency(self, spectra: Array) -> Array:
        """Sum a_w z_w^n over the frequencies w, as one product of a coarse and a fine table."""
        length = self.last - self.first
        stride = math.isqrt(length) + 1
        coarse_n, fine_n = self.first + np.arange(0, length, stride), np.arange(stride)
        total = np.zeros((len(spectra) * coarse_n.size, stride))
        for block in blocks(self._frequencies.size, stride // 2):
            index = self._frequencies[block]
            exponent = self._spectrum[index] - self.walk.jump_rate
            # Each frequency stands for its mirror image too, but for those at 0 and pi.
            share = np.where(2 * index % self.period == 0, 1, 2) / self.period
            coarse = self._powers(index, exponent, self.level + coarse_n, self.time + coarse_n)
            fine = self._powers(index, exponent, fine_n, fine_n)
            left = ((spectra[:, index] * share)[:, None] * coarse).reshape(-1, index.size)
            # Only the real part of the product is wanted, which is half the work.
            total += np.ascontiguousarray(left).view(float) @ fine.conj().view(float).T
        return total.reshape(len(spectra), -1)[:, :length]

    def _powers(self, index: Array, exponent: Array, level: Array, time: Array) -> Array:
        """exp(i w level + time exponent). Whole turns are removed exactly, in integers."""
        turns = np.outer(level, index) % self.period / self.period
        return np.exp(2j * math.pi * turns + np.outer(time, exponent))
