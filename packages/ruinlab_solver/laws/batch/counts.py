"""The number N of claims in a batch."""

import math
import reprlib
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from ruinlab_solver.arrays import Array
from ruinlab_solver.immutable import cached
from ruinlab_solver.laws.base import MAX_PHASES
from ruinlab_solver.laws.discrete import Discrete
from ruinlab_solver.laws.point_masses import PointMasses
from ruinlab_solver.laws.scipy_forms import SciPyForm, scipy_form
from ruinlab_solver.laws.scipy_laws import MAX_TABLE, tabulated
from ruinlab_solver.measure import measure_of
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.logarithm import log1p

MAX_COUNT = 10_000_000  # the largest count of a table, and the largest mean of a named law
_LOG_OF_ZERO = -700.0  # stands in for -inf, which complex arithmetic turns into NaN
# A table reaches exp(-60) at least; a negative binomial tail is exp(-k / beta).
_COUNT_TABLE_DEPTH = 60
_MAX_HORNER_TERMS = 256  # up to this range of counts, Horner's rule is the faster way
_PGF_WORK, _COUNT_WORK = 100, 4  # at one point: of a generating function, and of each term in it
_PGF_ROUNDING = 1e-13  # a bound on that of a claim's transform, or of a table's generating function


class Counts(ABC):
    """A law on 0, 1, 2, ..."""

    least: int
    most: float  # may be infinite
    mean: float
    ratio = 0.0  # the limit of P(N = k + 1) / P(N = k)
    rounding = 0.0  # the absolute error of E[(1 - w)^(N - least)], if it is not a relative one

    @abstractmethod
    def chances(self, k: Array) -> Array:
        """P(N = k)."""

    @abstractmethod
    def binomial_moment(self, j: int) -> float:
        """E[N choose j]."""

    @abstractmethod
    def table(self) -> PointMasses | None:
        """The counts that are not negligible and their probabilities, if they are few enough."""

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def _log_pgf_of_excess(self, w: Array) -> Array:
        """log E[(1 - w)^(N - least)]."""

    def log_pgf(self, w: Array) -> Array:
        """log E[(1 - w)^N], with full relative accuracy for small w; NaN or inf if it diverges."""
        budget.charge(_PGF_WORK * np.size(w))
        with np.errstate(all="ignore"):
            excess = self._log_pgf_of_excess(np.asarray(w))
            return excess + self.least * _log_complement(w) if self.least else excess

    def log_pgf_bound(self, w: Array) -> Array:
        """An upper bound on `log_pgf` at a real w, which holds even if 1 - w is only rounding."""
        w = w - _PGF_ROUNDING * np.abs(w)
        with np.errstate(all="ignore"):
            excess = np.logaddexp(self._log_pgf_of_excess(w), np.log(self.rounding))
            return excess + self.least * _log_complement(w) if self.least else excess

    def chain(self) -> tuple[Array, Array] | None:
        """N as the number of states that a Markov chain visits: (initial, transitions)."""
        if self.most > MAX_PHASES:
            return None
        return self.chances(np.arange(self.most, 0, -1)), np.eye(int(self.most), k=1)


def as_counts(counts: Any) -> Counts:
    """The counts that a `Discrete` or a discrete SciPy law describes."""
    if isinstance(counts, Discrete):
        return TabulatedCounts(counts, bounded=True)
    form = scipy_form("counts", counts)
    if form is None or not form.discrete:
        raise TypeError(
            "counts must be a Discrete such as Discrete([1, 2], [0.6, 0.4]), or a discrete "
            f"SciPy law such as stats.geom(0.4), got {reprlib.repr(counts)}"
        )
    if form.family in ("poisson", "binom", "bernoulli", "nbinom", "geom"):
        return PanjerCounts(form)
    return TabulatedCounts(tabulated("counts", form), bounded=form.support()[1] < math.inf)


class PanjerCounts(Counts):
    """A whole number, plus a Poisson, binomial or negative binomial count K (Panjer 1981).

    With m = E[K] and Var K = m (1 + beta), all three have

        E[(1 - w)^K] = (1 + beta w)^(-m / beta).

    For the binomial beta = -p, for the negative binomial (1 - p) / p, and Poisson's is the limit 0.
    """

    def __init__(self, form: SciPyForm) -> None:
        self._form = form
        self._successes = 0.0  # those awaited, for a negative binomial
        least, self.most = form.support()
        if form.family == "poisson":
            self._excess, self._beta = form.shapes[0], 0.0
        else:
            n, p = form.shapes if len(form.shapes) == 2 else (1.0, form.shapes[0])
            if form.family in ("binom", "bernoulli"):
                self._excess, self._beta = n * p, -p
            else:
                self._excess, self._beta = n * (1 - p) / p, (1 - p) / p
                self._successes, self.ratio = n, 1 - p
            if self._beta == -1:  # every trial succeeds
                least, self._excess = self.most, 0.0
        if not self._excess:
            self.most, self._beta, self._successes = least, 0.0, 0.0
        self.mean = least + self._excess
        if least % 1:
            raise ValueError(f"counts must be whole numbers, got {form}")
        if not self.mean:
            raise ValueError(f"counts must sometimes be above 0, got {form}")
        if self.mean > MAX_COUNT:
            raise ValueError(f"counts must have a mean of up to {MAX_COUNT:,}, got {form}")
        self.least = int(least)

    def chances(self, k: Array) -> Array:
        return self._form.evaluate("pmf", k)

    def binomial_moment(self, j: int) -> float:
        # E[K choose i] is the product over l < i of (m + l beta) / (l + 1). Vandermonde's identity
        # brings in the least count.
        i = np.arange(j + 1)
        factors = np.maximum(self._excess + i[:-1] * self._beta, 0) / i[1:]
        return float(np.cumprod(np.append(1, factors)) @ special.comb(self.least, j - i))

    def table(self) -> PointMasses | None:
        return self._table

    @cached
    def _table(self) -> PointMasses | None:
        if self.mean + _COUNT_TABLE_DEPTH * self._beta > MAX_TABLE:
            return None
        try:
            return PointMasses(*measure_of(tabulated("counts", self._form)).atoms)
        except ValueError:  # it is too long
            return None

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return self._table.sample(size, rng) if self._table else self._form.sample(size, rng)

    def _log_pgf_of_excess(self, w: Array) -> Array:
        if self._beta == 0:
            return -self._excess * w
        if self._beta < 0:
            return -self._excess / self._beta * _log_complement(-self._beta * w)
        return -self._excess / self._beta * log1p(self._beta * w)

    def chain(self) -> tuple[Array, Array] | None:
        if not self._successes:
            return super().chain()
        # One state for each success still awaited, after those for the claims that are sure. A
        # claim is a failure, so the next comes j - i successes later with chance (1 - p) p^(j - i).
        sure, awaited, p = max(self.least - 1, 0), int(self._successes), 1 - self.ratio
        if self._successes % 1 or sure + awaited > MAX_PHASES:
            return None
        i, j = np.ogrid[:awaited, :awaited]
        moves = np.eye(sure + awaited, k=1)
        moves[sure:, sure:] = np.triu((1 - p) * p ** np.abs(j - i))
        return np.eye(len(moves))[0] if self.least else moves[0], moves


class TabulatedCounts(Counts):
    """Counts from a table, which may have been cut from a law that is not `bounded`."""

    def __init__(self, table: Discrete, bounded: bool) -> None:
        values, masses = measure_of(table).atoms
        wrong = values[(values % 1 != 0) | (values > MAX_COUNT)]
        if wrong.size:
            raise ValueError(f"counts must be whole numbers up to {MAX_COUNT:,}, got {wrong[0]}")
        self._table = PointMasses(values, masses)
        self.least, self.mean = int(values[0]), table.mean
        self.most = float(values[-1]) if bounded else math.inf
        self.rounding = _PGF_ROUNDING
        if not bounded and values.size > 1:
            self.ratio = float(masses[-1] / masses[-2])

    def chances(self, k: Array) -> Array:
        values, masses = self._table.sizes, self._table.masses
        place = np.minimum(np.searchsorted(values, k), values.size - 1)
        return np.where(values[place] == k, masses[place], 0.0)

    def binomial_moment(self, j: int) -> float:
        return float(self._table.masses @ special.comb(self._table.sizes, j))

    def table(self) -> PointMasses:
        return self._table

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return self._table.sample(size, rng)

    def _log_pgf_of_excess(self, w: Array) -> Array:
        largest = self._table.sizes[-1]
        if largest - self.least <= _MAX_HORNER_TERMS:
            # For K = N - least, 1 - E[(1 - w)^K] is w times the sum of P(K > k) (1 - w)^k.
            tails = self._table.tail(np.arange(self.least, largest))
            budget.charge(_COUNT_WORK * tails.size * w.size)
            return _log_complement(w * np.polyval(tails[::-1], 1 - w))
        z = -_log_complement(w).ravel()
        complement = np.empty_like(z)
        # The terms fall like exp(-k Re z), so nodes of like Re z need the same number of them.
        octaves = np.floor(np.log2(np.fmax(z.real, 1 / largest)))
        for octave in np.unique(octaves):
            part = octaves == octave
            complement[part] = z[part] * self._table.tail_transform(z[part], self.least)
        return _log_complement(complement.reshape(w.shape))


def _log_complement(w: Array) -> Array:
    """log(1 - w), where a real w may exceed 1 by rounding."""
    logarithm = log1p(-w)
    vanishes = (logarithm.real < _LOG_OF_ZERO) | (np.isnan(logarithm) & np.isfinite(w))
    return np.where(vanishes, _LOG_OF_ZERO, logarithm)
