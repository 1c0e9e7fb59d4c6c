"""Tails, moments and transforms of finitely many point masses, however many they are."""

import math

import numpy as np
from scipy import fft

from ruinlab_solver.arrays import NEGLIGIBLE_EXPONENT, Array, blocks, over
from ruinlab_solver.immutable import cached
from ruinlab_solver.numerics import budget
from ruinlab_solver.ties import count_up_to

_DIRECT_SUM_SIZES = 16  # so few sizes are summed one by one
_MIN_FFT_NODES = 256  # from this many evenly spaced nodes on, the FFT is the faster way
_LINE_TERMS = 17  # of the series of exp(i y) for |y| <= pi / 4: the next is 5e-17
_BIN_TERMS = 24  # of the series of (1 - exp(-y)) / y for |y| <= 2: the next is 1e-18
_NODE_ROUNDING = 1e-15  # relative
_CANCELLATION_LIMIT = 0.25  # 1 - E[exp(-s X)] loses digits if |s| E[X] is below this
_MASS_WORK, _EXPONENTIAL_WORK = 10, 60  # of one term of a sum, without and with an exponential


class PointMasses:
    """Masses at sizes >= 0, which are in increasing order. There may be none, or any total."""

    def __init__(self, sizes: Array, masses: Array) -> None:
        self.sizes, self.masses = sizes, masses
        self._tables: dict[int, Array] = {}

    @cached
    def total(self) -> float:
        return float(self._table(0)[0])

    def tail(self, x: Array) -> Array:
        """The mass above x."""
        return self._table(0)[count_up_to(self.sizes, x)]

    def cdf(self, x: Array) -> Array:
        """The mass at or below x."""
        return self._cumulative[count_up_to(self.sizes, x)]

    def excess_moment(self, order: int, x: Array) -> Array:
        """The sum of mass * (size - x)+ ^ order, as a sum of terms >= 0."""
        if not self.sizes.size:
            return np.zeros(np.shape(x))
        budget.charge(_MASS_WORK * (order + 2) * np.size(x) + budget.STEP / 3)
        following = np.searchsorted(self.sizes, x, side="right")
        gap = np.maximum(self.sizes.take(following, mode="clip") - x, 0)
        return self._binomial_sum(order, following, gap, terms=order + 1)

    def tail_transform(self, s: Array, shift: float = 0.0) -> Array:
        """The sum of mass * (1 - exp(-s x)) / s over the excesses x = size - shift > 0."""
        s = np.asarray(s)
        first = np.searchsorted(self.sizes, shift, side="right")
        x, masses = self.sizes[first:] - shift, self.masses[first:]
        values = np.zeros(s.shape, np.result_type(s, float))
        if not (x.size and s.size):
            return values
        todo = np.ones(s.shape, dtype=bool)
        with np.errstate(all="ignore"):
            if x.size > _DIRECT_SUM_SIZES and s.ndim and s.shape[-1] >= _MIN_FFT_NODES:
                for row in np.ndindex(s.shape[:-1]):
                    if _evenly_spaced(s[row]):
                        values[row] = (masses.sum() - _nonuniform_fft(x, masses, s[row])) / s[row]
                        todo[row] = (
                            np.abs(s[row]) * (masses @ x) < _CANCELLATION_LIMIT * masses.sum()
                        )
            if todo.any():
                values[todo] = _by_bins(x, masses, s[todo])
        return np.where(np.isfinite(values), values, np.inf)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Sizes drawn in proportion to their masses."""
        tails_from_the_largest = self._table(0)[:0:-1] / self.total
        rank = np.searchsorted(tails_from_the_largest, rng.random(size), side="right") - 1
        return self.sizes[::-1][rank]

    @cached
    def _cumulative(self) -> Array:
        return np.append(0.0, _running_sums(self.masses))

    def _table(self, order: int) -> Array:
        """Entry i is the sum over j >= i of mass_j (size_j - size_i)^order, and the last is 0."""
        if order not in self._tables:  # threads that race here store the same thing
            terms = self.masses
            if order:
                # What the sum gains when its origin moves one size to the left.
                following, gaps = np.arange(1, self.sizes.size), np.diff(self.sizes)
                terms = np.append(self._binomial_sum(order, following, gaps, terms=order), 0)
            self._tables[order] = np.append(_running_sums(terms[::-1])[::-1], 0.0)
        return self._tables[order]

    def _binomial_sum(self, order: int, i: Array, gap: Array, terms: int) -> Array:
        """The sum over j >= i of mass_j (gap + size_j - size_i)^order, by the binomial theorem."""
        total = np.zeros(np.shape(gap))
        for k in range(terms):
            total += float(math.comb(order, k)) * gap ** (order - k) * self._table(k)[i]
        return total


def _running_sums(terms: Array) -> Array:
    return np.cumsum(terms, dtype=np.longdouble).astype(float)


def _evenly_spaced(s: Array) -> bool:
    """Whether the nodes step evenly along a vertical line, but for rounding."""
    line = s[0] + 1j * np.linspace(0, (s[-1] - s[0]).imag, s.size)
    return bool(s[0] != s[-1] and (np.abs(s - line) <= _NODE_ROUNDING * np.abs(s)).all())


def _nonuniform_fft(x: Array, masses: Array, s: Array) -> Array:
    """The sum of masses * exp(-s x) for s evenly spaced on a vertical line.

    This is a non-uniform FFT by Taylor series (Anderson and Dahleh 1996). Each x is rounded to a
    grid, which makes the sum an FFT, and the series of exp(-i k offset) undoes the rounding. With a
    grid twice as long as s, and k counted from its middle, that argument is at most pi / 4.
    """
    size = fft.next_fast_len(2 * s.size)
    budget.charge(_LINE_TERMS * (_MASS_WORK * (x.size + 3 * size) + budget.STEP))
    spacing = (s[-1] - s[0]).imag / (s.size - 1)
    position = x * spacing * size / (2 * math.pi)
    nearest = np.rint(position)
    cell, offset = (nearest % size).astype(int), position - nearest
    k = np.arange(s.size) - s.size // 2
    terms = masses * np.exp(-s[s.size // 2] * x)
    total, factor = np.zeros(s.size, complex), np.ones(s.size, complex)
    for power in range(1, _LINE_TERMS + 1):
        grid = np.bincount(cell, terms.real, size) + 1j * np.bincount(cell, terms.imag, size)
        total += factor * fft.fft(grid)[k]
        terms *= offset
        factor *= -2j * math.pi / size / power * k
    return total


def _by_bins(x: Array, masses: Array, s: Array) -> Array:
    """The sum of masses * (1 - exp(-s x)) / s for a flat array of any s, where x is sorted.

    The x are put in bins no wider than 2 / |s|. If a is the first of a bin, and x = a + d, then

        (1 - exp(-s x)) / s = (1 - exp(-s a)) / s + exp(-s a) sum of (-s)^k d^(k+1) / (k+1)!,

    so a bin enters only through its mass and the moments of d.
    """
    many = x.size > _DIRECT_SUM_SIZES
    if many and s.real.min() > 0:
        x = np.minimum(x, NEGLIGIBLE_EXPONENT / s.real.min())
    width = min(2 / np.abs(s).max(), 2 * x[-1])
    bins = np.floor(x / width) if many else x
    starts = np.flatnonzero(np.diff(bins, prepend=-1))
    firsts, totals = x[starts], np.add.reduceat(masses, starts)
    offsets = (x - np.repeat(firsts, np.diff(starts, append=x.size))) / width
    terms = _BIN_TERMS if offsets.any() else 0
    budget.charge(
        s.size * (_EXPONENTIAL_WORK * starts.size + _MASS_WORK * terms)
        + (_MASS_WORK + 2 * terms) * x.size
        + (1 + terms / 10) * budget.STEP
    )
    moments = np.zeros((starts.size, terms))
    for k in range(terms):
        masses = masses * offsets
        moments[:, k] = np.add.reduceat(masses, starts) / math.factorial(k + 1)

    values = np.empty(s.size, np.result_type(s, float))
    for block in blocks(s.size, 2 * (starts.size + _BIN_TERMS)):
        drops = np.expm1(-s[block, None] * firsts)
        powers = np.vander(-s[block] * width, terms, increasing=True)
        within = width * (((1 + drops) @ moments) * powers).sum(axis=1)
        values[block] = over(-drops @ totals, s[block], totals @ firsts) + within
    return values
