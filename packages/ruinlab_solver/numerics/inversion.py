"""Laplace inversion in one variable or two, by the Fourier series of `fourier`.

No singularity can cross the vertical line, so this works for any transform. There are three errors,
and each is estimated apart: aliasing from the damping, truncation from the gap between two filters,
and rounding from that of the transform. The series is doubled until truncation is small. If
rounding is then the trouble, it starts again with a longer period.

The method and its aliasing error are those of Abate and Whitt (1995). In two variables the rule is
applied to each in turn (Choudhury, Lucantoni and Whitt 1994). `octaves` keeps a `SingleSeries`
summed on a grid, for a function that is wanted again and again.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import fft

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, Array, blocks
from ruinlab_solver.numerics import budget, tables
from ruinlab_solver.numerics.fourier import SHORT_FILTER, FourierSeries, filters

MAX_SERIES_TERMS = 2**17  # in one variable, unless the caller says otherwise

_FULL_DAMPING = 36.0  # exp(-36) is rounding error
_DAMPING_RANGE = 16, 60  # the least keeps the filter sharp; the most serves a bound that is loose
_ALIASING_SHARE = 1e-4  # of the tolerance: cheap to meet, since aliasing falls exponentially
# A smaller gain magnifies rounding less, and needs more terms. It also moves the nodes off any 0/0.
_GAINS = 5.5, 2.4, 1.1
_ROUNDING_REDUCTION = 20.0  # what the second gain divides rounding by, at the least: exp(5.5 - 2.4)
# A function with corners needs many terms. Where the tolerance is loose it gets a shorter period:
# less damping, so that aliasing takes 1.5% of the tolerance, and a larger first gain.
_ROUGH_DAMPING_LIMIT, _ROUGH_DAMPING_CUT, _ROUGH_GAIN = 29.0, 5.0, 7.0
# Without a bound, a function is taken to grow by at most this in one period.
_ASSUMED_GROWTH = 100.0
_PERIOD_RATIO = 0.93  # unequal periods keep the nodes in s from meeting those in q
# If the error falls only like 1 / terms, as at a corner, this takes the gap between the two filters
# to 1.5 times the error of the longer one.
_TRUNCATION_SAFETY = 1.5 / (1 / SHORT_FILTER - 1)
_ROUNDING_SAFETY = 3.0  # standard deviations of a sum of independent rounding errors
_TRUNCATION_SHARE = 1 / 3  # of the tolerance: as much for each of two variables and for rounding
_TRUNCATION_FLOOR = 10.0  # a gap within this factor of the rounding error does not shrink further
# Two variables whose truncations are within this factor are both lengthened.
_JOINT_DOUBLING_RATIO = 8.0
_DEFAULT_ROUNDING = 2 * EPS  # relative, of a transform that does not give its own errors
_LEAST_ALIASING = EPS / 10  # relative: keeps the estimate above 0 where the damping is extreme
_NODE_WORK, _TERM_WORK = 200, 25  # of a node, beside its transform, and of a term at one point


class DoubleTransform(Protocol):
    """F(s, q), the transform of f(x, t), worked out from one table for each variable."""

    def in_x(self, s: Array) -> Any:
        """The table of what depends on s alone."""

    def in_t(self, q: Array) -> Any:
        """The table of what depends on q alone."""

    def at(self, in_x: Any, in_t: Any) -> Estimate:
        """F and its rounding error, for tables that broadcast together."""

    def summed(self, weights: Array, in_x: Any, in_t: Any) -> tuple[Array, float]:
        """weights @ F, and the sum of the squares of the rounding errors in F."""

    def known(self, x: Array, in_t: Any) -> Array | float:
        """A further part of f that is left out of F, transformed in t alone: a row for each x."""


def invert(
    transform: Callable[[Array], Array | Estimate],
    x: Array,
    tol: Array | float,
    *,
    bound: float | None = None,
    frequency: float = 0.0,
    rough: bool = False,
    most: int = MAX_SERIES_TERMS,
) -> Estimate:
    """A real function at points x > 0, from a transform that is analytic for Re s > 0.

    The transform may give an `Estimate`, with its rounding errors. `bound` bounds the function, and
    lets a loose tolerance buy a short series. The series starts long enough to see waves of the
    angular `frequency`, and ends by `most` terms. `rough` says that the function has corners.
    """

    def start(points: list[Array], damping: float, gain: float) -> _Series:
        return SingleSeries(
            transform, FourierSeries.serving(points[0], damping, gain, frequency), most
        )

    flat = _invert_adaptively(start, [x.ravel()], np.full(x.shape, tol).ravel(), bound, rough)
    return Estimate(flat.value.reshape(x.shape), flat.error.reshape(x.shape))


def invert_twice(
    transform: DoubleTransform,
    x: Array,
    t: Array,
    tol: Array,
    *,
    bound: float | None = None,
    frequencies: tuple[float, float] = (0.0, 0.0),
    rough: bool = False,
    most: tuple[int, int] = (MAX_SERIES_TERMS, MAX_SERIES_TERMS),
) -> Estimate:
    """f(x, t) at pairs of positive points. The options are those of `invert`, in x and in t."""

    def start(points: list[Array], damping: float, gain: float) -> _Series:
        across = FourierSeries.serving(points[0], damping, gain, frequencies[0])
        along = FourierSeries.serving(points[1], damping, gain / _PERIOD_RATIO, frequencies[1])
        return _DoubleSeries(transform, [across, along], most)

    return _invert_adaptively(start, [x, t], tol, bound, rough)


class _PartialSum(NamedTuple):
    """A series at some points."""

    value: Array
    truncation: Array  # a row for each variable
    rounding: Array


class _Series(Protocol):
    axes: list[FourierSeries]

    def lengthen(self, axis: int) -> bool:
        """Double the terms in one variable, if that is allowed."""

    def sum(self, *points: Array) -> _PartialSum: ...


def _invert_adaptively(
    start: Callable[[list[Array], float, float], _Series],
    points: list[Array],
    tol: Array,
    bound: float | None,
    rough: bool,
) -> Estimate:
    """Try the gains in turn on each set of points. `start` makes their series for a given gain."""
    value, error = np.full(tol.size, np.nan), np.full(tol.size, np.inf)
    tol = np.fmax(tol, 0)  # NaN asks for all that can be had
    for todo in _within_an_octave(points):
        damping, gains = _damping_and_gains(float(tol[todo].min()), bound, rough)
        for gain in gains:
            chosen = [axis[todo] for axis in points]
            series = start(chosen, damping, gain)
            total = _converge(series, chosen, tol[todo], last_try=gain == gains[-1])

            magnitude = np.abs(total.value)
            size = _ASSUMED_GROWTH * magnitude if bound is None else np.maximum(bound, magnitude)
            aliasing = size * (len(points) * series.axes[0].aliasing + _LEAST_ALIASING)
            truncation = total.truncation.sum(axis=0)
            estimate = truncation + total.rounding + aliasing
            better = ~(estimate >= error[todo])
            value[todo[better]], error[todo[better]] = total.value[better], estimate[better]

            # A longer period cures rounding, and makes truncation worse.
            retry = ~(truncation > _ROUNDING_REDUCTION * total.rounding) | _longer_period_suffices(
                total.rounding, tol[todo]
            )
            todo = todo[~(estimate <= tol[todo]) & retry]
            if not todo.size or budget.spent():
                break
    return Estimate(value, error)


def _within_an_octave(points: list[Array]) -> Iterator[Array]:
    """Sets of points that are within a factor 2 in each variable, and so can share a series."""
    label = np.zeros(points[0].size, int)
    for axis in points:
        octave = (np.log2(axis.max(initial=0) or 1) - np.log2(axis)).astype(int)
        label = label * (octave.max(initial=0) + 1) + octave
    return (np.flatnonzero(label == each) for each in np.unique(label))


def _damping_and_gains(
    tol: float, bound: float | None, rough: bool
) -> tuple[float, tuple[float, ...]]:
    """The damping that keeps aliasing, bound * exp(-damping), to its share of the tolerance."""
    if bound is None:
        return _FULL_DAMPING, _GAINS
    least, most = _DAMPING_RANGE
    with np.errstate(divide="ignore"):
        damping = float(np.clip(np.log(np.divide(bound, _ALIASING_SHARE * tol)), least, most))
    if rough and damping < _ROUGH_DAMPING_LIMIT:
        return max(damping - _ROUGH_DAMPING_CUT, least), (_ROUGH_GAIN, *_GAINS[1:])
    return damping, _GAINS


def _converge(series: _Series, points: list[Array], tol: Array, last_try: bool) -> _PartialSum:
    """Lengthen the series until truncation is below the tolerance, or lost in rounding.

    Rounding only grows with the length. So a series that it has spoilt is given up at once, if the
    next period will cure that.
    """
    total, todo = series.sum(*points), np.arange(tol.size)
    for _ in budget.doublings():
        enough = np.maximum(_TRUNCATION_SHARE * tol[todo], _TRUNCATION_FLOOR * total.rounding[todo])
        excess = np.nan_to_num(total.truncation[:, todo] / enough)
        todo = todo[
            (excess > 1).any(axis=0)
            & (last_try | ~_longer_period_suffices(total.rounding, tol)[todo])
        ]
        if not todo.size:
            break
        # The worst variable is lengthened, and with it any other that is nearly as bad.
        worst = excess.max(axis=1)
        if not series.lengthen(int(worst.argmax())):
            break
        if worst.size > 1 and worst.min() > max(1, worst.max() / _JOINT_DOUBLING_RATIO):
            series.lengthen(1 - int(worst.argmax()))
        again = series.sum(*(axis[todo] for axis in points))
        for column, new in zip(total, again, strict=True):
            column[..., todo] = new
    return total


def _longer_period_suffices(rounding: Array, tol: Array) -> Array:
    """Whether rounding spoils the result, yet by less than a longer period removes."""
    return (tol < rounding) & (rounding < _ROUNDING_REDUCTION * tol)


class SingleSeries:
    """The series in one variable: the transform's `values` at the nodes of its one axis."""

    def __init__(self, transform: Callable[..., Any], axis: FourierSeries, most: int) -> None:
        self._transform, self.axes, self._most = transform, [axis], most
        self.values, self._variance = np.empty(0, complex), 0.0
        self._tabulate()

    def _tabulate(self) -> None:
        new = self._transform(self.axes[0].nodes(self.values.size))
        values, noise = new if isinstance(new, Estimate) else (new, _DEFAULT_ROUNDING * np.abs(new))
        budget.charge(2 * budget.STEP + _NODE_WORK * values.size)
        self.values = np.append(self.values, values)
        self._variance += float(np.sum(noise**2))

    def lengthen(self, axis: int) -> bool:
        if 2 * self.axes[0].terms > self._most:
            return False
        self.axes = [self.axes[0].doubled()]
        self._tabulate()
        return True

    def sum(self, *points: Array) -> _PartialSum:
        (x,), (axis,) = points, self.axes
        budget.charge(2 * budget.STEP + _TERM_WORK * x.size * axis.terms)
        sums = np.empty((2, x.size), complex)
        for block in blocks(x.size, axis.terms // 4 + 1):
            sums[:, block] = 2 * np.einsum("fpk,k->fp", axis.weights(x[block]), self.values)
        # The modulus of a one-sided sum is an envelope: it cannot vanish by a lucky phase.
        truncation = _TRUNCATION_SAFETY * np.abs(sums[:1] - sums[1:])
        rounding = _ROUNDING_SAFETY * math.sqrt(self._variance) * axis.magnification(x)
        return _PartialSum(sums[0].real.copy(), truncation, rounding)


def sum_on_grid(axis: FourierSeries, values: Array, points: int) -> Array:
    """The series at x = j P / points for every j, without its factor exp(a x), by one FFT."""
    weighted = values * filters(axis.terms, axis.sharpness)[0]
    weighted[0] *= 2  # the filter halves this term, and so does the FFT
    return fft.irfft(weighted, points) * (points / axis.period)


def gap_on_grid(axis: FourierSeries, values: Array, points: int) -> Array:
    """The envelope of the gap between the two filters' sums, on the grid of `sum_on_grid`."""
    long, short = filters(axis.terms, axis.sharpness)
    return np.abs(fft.ifft(values * (long - short), points)) * (2 * points / axis.period)


class _DoubleSeries:
    """The series in two variables: over the upper half of the line in t, and all of it in x."""

    def __init__(
        self, transform: DoubleTransform, axes: list[FourierSeries], most: tuple[int, int]
    ) -> None:
        self._transform, self.axes, self._most = transform, axes, most
        self._tables = [transform.in_x(axes[0].nodes()), transform.in_t(axes[1].nodes())]

    def lengthen(self, axis: int) -> bool:
        terms = self.axes[axis].terms
        if 2 * terms > self._most[axis]:
            return False
        self.axes[axis] = self.axes[axis].doubled()
        tabulate = self._transform.in_t if axis else self._transform.in_x
        more = tabulate(self.axes[axis].nodes(terms))
        self._tables[axis] = tables.joined(self._tables[axis], more)
        return True

    def sum(self, *points: Array) -> _PartialSum:
        x, t = points
        order = np.argsort(x, kind="stable")  # points with one x share the sum over s
        total = _PartialSum(np.empty(x.size), np.empty((2, x.size)), np.empty(x.size))
        for block in blocks(x.size, max(axis.terms for axis in self.axes) // 8 + 1):
            at = order[block]
            for column, new in zip(total, self._sum(x[at], t[at]), strict=True):
                column[..., at] = new
        return total

    def _sum(self, x: Array, t: Array) -> _PartialSum:
        """The series at pairs of points, with its truncation in each variable.

        Let s_j and q_k be the nodes in the upper half-planes, with the weights w_j(x) and v_k(t).
        Since f is real, the terms with Im q < 0 are the conjugates of the others, and

            f(x, t) = 2 Re (A + B),     A = the sum of w_j v_k F(s_j, q_k),
                                        B = the sum of conj(w_j) v_k F(conj(s_j), q_k).

        A + B has only positive frequencies in t, and A + conj(B) only positive ones in x. So the
        modulus of each is an envelope in that variable, and the gap between its two filters cannot
        vanish by a lucky phase.
        """
        (across, along), (in_x, in_t) = self.axes, self._tables
        distinct, which = np.unique(x, return_inverse=True)
        budget.charge(10 * budget.STEP + _NODE_WORK * (distinct.size * across.terms + along.terms))
        budget.charge(_TERM_WORK * t.size * along.terms)
        weights = across.weights(distinct).reshape(-1, across.terms)
        upper, upper_variance = self._transform.summed(weights, in_x, in_t)
        lower, lower_variance = self._transform.summed(weights.conj(), tables.conjugate(in_x), in_t)
        shape = 2, distinct.size, along.terms
        upper, lower = upper.reshape(shape), lower.reshape(shape)
        upper = upper + self._transform.known(distinct, in_t)

        # The axes of these are the filter in x, the filter in t, and the point.
        weights = along.weights(t)
        upper = np.einsum("ipk,jpk->ijp", upper[:, which], weights)
        lower = np.einsum("ipk,jpk->ijp", lower[:, which], weights)
        # Both have the function as their real part. Each is one-sided in its own variable.
        envelope_x, envelope_t = 2 * (upper + lower.conj()), 2 * (upper + lower)
        gaps = [envelope_x[0, 0] - envelope_x[1, 0], envelope_t[0, 0] - envelope_t[0, 1]]
        deviation = math.sqrt(2 * (upper_variance + lower_variance))
        rounding = _ROUNDING_SAFETY * deviation * across.magnification(x) * along.magnification(t)
        return _PartialSum(envelope_t[0, 0].real, _TRUNCATION_SAFETY * np.abs(gaps), rounding)
