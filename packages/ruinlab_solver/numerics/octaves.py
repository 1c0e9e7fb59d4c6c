"""A tail f on all of (0, inf) from its Laplace transform F, tabulated an octave at a time.

A law is asked for its tail at very many points, and again and again. So the series of `inversion`,
on the line Re s = a, is summed on a grid that covers one octave (end / 2, end], and then
interpolated. An octave is worked out when it is first asked for, and kept. Thanks to the filter,
its error at x depends only on how smooth f is near x.

The same values of F give the density -f', whose transform is f(0) - s F(s), and the integral of f
from x onwards, whose transform is (F(0) - F(s)) / s.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array, blocks
from ruinlab_solver.immutable import cached
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.fourier import FourierSeries
from ruinlab_solver.numerics.inversion import (
    MAX_SERIES_TERMS,
    SingleSeries,
    gap_on_grid,
    sum_on_grid,
)

_OCTAVE_PERIOD = 8  # of the series, in units of the octave's end
_OCTAVE_GAIN = 4.5  # a * end: aliasing is damped by exp(-36), and rounding grows by exp(4.5) = 90
_LEAST_ABSCISSA = 0.5  # |a| * end, which keeps the integral's transform clear of 0 / 0
_TILT_POINT = 0.6  # the point of an octave, as a share of its end, that a tilt is chosen for
_OCTAVE_TILTS = 2.0 ** np.arange(-3, 12, 0.25)  # those that are tried, in units of 1 / scale
_MAX_LOG_TRANSFORM = 100.0  # a tilt that makes log F larger than this is not used
_LOG_TAIL_UNDERFLOW = -650.0  # an octave in which log f is surely below this holds zeros
# Octaves, counted from the scale, that floating point can hold.
_LOWEST_OCTAVE, _HIGHEST_OCTAVE = -300, 900

_FIRST_TERMS = 2**9  # the fewest that keep the jump of f at 0 out of the octave
# A series may always grow to so many terms. Then it stops at the tolerance or the bound on work.
_CHEAP_OCTAVE_TERMS = 2**13
_FILTER_SHARPNESS = 40  # the filter leaks exp(-40) of a jump
# At a jump of f the error is half of it, and the two filters differ by 0.07 of it.
_FILTER_GAP_SAFETY = 10.0
_SERIES_ROUNDING = 1e-15  # of the sum, relative to the size of its terms
_OCTAVE_ERROR_FLOOR = 100.0  # an error within this factor of the rounding cannot be improved on
_OCTAVE_RTOL = 3e-8  # in f, which gives its quantiles seven digits
_OCTAVE_ATOL = 1e-17  # absolute: a probability that 1 - p cannot hold
_OCTAVE_TOLERANCE_SHARE = 0.1  # the rest is left for whatever is computed from the tail
# A wave of height h puts a ripple of 2 h times the density into it. Twice that covers harmonics.
_RIPPLE_SAFETY = 4.0
_ASYMPTOTE_THRESHOLD = 1e-13  # an asymptote is not tried until it is below this

_CHECKPOINTS = np.linspace(0.5, 1, 9)  # of an octave, at which it is compared with an asymptote

_OCTAVE_STENCIL = 10  # points of an interpolating polynomial
_BARYCENTRIC = (-1.0) ** np.arange(_OCTAVE_STENCIL) * special.comb(
    _OCTAVE_STENCIL - 1, np.arange(_OCTAVE_STENCIL)
)
_ZERO_DISTANCE = 1e-100  # stands for a distance of 0, and so gives that node all the weight
_GHOST_POINTS = _OCTAVE_STENCIL // 2 + 1  # grid points beyond each end of an octave
_ERROR_STRIDE = 4  # errors vary slowly, and are kept for every fourth point
_ERROR_WINDOW = 8  # an error is the largest within so many of those, lest it be small by chance
_GRID_WORK, _STENCIL_WORK = (
    600,
    250,
)  # of a term summed on a grid, and of an interpolated value


class TailFunction(IntEnum):
    TAIL = 0  # f
    DENSITY = 1  # -f'
    INTEGRAL = 2  # of f from x onwards


class SpectralPeaks(NamedTuple):
    """Ripples in the density, which a series that stops short of them cannot see."""

    frequencies: Array
    heights: Array  # the modulus of the density's transform there


class TransformedTail(NamedTuple):
    """What is known of a decreasing function f."""

    transform: Callable[[Array], Array]  # F, for Re s > -decay
    size: Callable[[Array], Array]  # at real s, that of the terms that were added to give F
    mass: float  # f(0)
    integral: float  # F(0), which may be infinite
    scale: float
    decay: float
    flat_until: float  # up to here f is `mass`, to rounding error
    upper: float  # from here on it is 0
    shift: float  # F holds a factor exp(s shift), which magnifies its rounding
    asymptote: Callable[[TailFunction, Array], Array]  # for large x, if decay is 0
    waves: SpectralPeaks
    tolerance: float


class _Octave(NamedTuple):
    """Each quantity times exp(-a x), and its error, on grids over (end / 2, end]."""

    end: float
    abscissa: float
    terms: int  # the grid's step is end / terms
    values: Array
    errors: Array

    def at(self, function: TailFunction, x: Array) -> Estimate:
        budget.charge(budget.STEP + _STENCIL_WORK * x.size)
        position = (x / self.end - 0.5) * self.terms
        value = _barycentric(self.values[function], position + _GHOST_POINTS)
        error = self.errors[function].take(
            np.rint(position / _ERROR_STRIDE).astype(int), mode="clip"
        )
        return Estimate(value, error) * np.exp(self.abscissa * x)


class Octaves:
    """A tail, its density and its integral at any x, with estimates of their errors."""

    def __init__(self, tail: TransformedTail) -> None:
        self._tail = tail
        self._octave = budget.Memo(self._tabulated)
        self._meets = budget.Memo(self._meets_asymptote)

    def at(self, function: TailFunction, x: Array) -> Estimate:
        tail, flat = self._tail, np.ravel(x)
        value, error = np.zeros(flat.size), np.zeros(flat.size)
        with np.errstate(all="ignore"):
            before = flat <= tail.flat_until
            if function == TailFunction.TAIL:
                value[before] = tail.mass
            elif function == TailFunction.INTEGRAL:
                value[before] = tail.integral - tail.mass * flat[before]
            inside = np.flatnonzero(~before & (flat < tail.upper))
            numbers = np.ceil(np.log2(flat[inside] / tail.scale)).clip(
                _LOWEST_OCTAVE - 1, _HIGHEST_OCTAVE + 1
            )
            if not tail.decay and inside.size:
                far = numbers > self._last_needed(int(numbers.max()))
                if far.any():
                    value[inside[far]] = tail.asymptote(function, flat[inside[far]])
                inside, numbers = inside[~far], numbers[~far]
            for number in np.unique(numbers):
                here = inside[numbers == number]
                value[here], error[here] = self._in_octave(function, int(number), flat[here])
        return Estimate(np.maximum(value, 0).reshape(np.shape(x)), error.reshape(np.shape(x)))

    def _in_octave(self, function: TailFunction, number: int, x: Array) -> Estimate:
        tail = self._tail
        if number < _LOWEST_OCTAVE:  # f lies between f(0) and its value where the octaves begin
            first = self._octave(_LOWEST_OCTAVE)
            edge = first.at(function, np.full(x.size, first.end / 2))
            return (
                edge.widened(np.abs(tail.mass - edge.value))
                if function == TailFunction.TAIL
                else edge
            )
        if tail.decay:
            tilts, logs = self._tilts
            chernoff = np.min(logs + tilts * np.ldexp(tail.scale, number - 1))
            if chernoff < _LOG_TAIL_UNDERFLOW or number > _HIGHEST_OCTAVE:
                return Estimate.exact(np.zeros(x.size))
        return self._octave(number).at(function, x)

    def _tabulated(self, number: int) -> _Octave:
        end = math.ldexp(self._tail.scale, number)
        return _tabulate(self._tail, end, self._abscissa(end))

    def _last_needed(self, wanted: int) -> int:
        """A heavy tail is tabulated up to the octave wanted, or one that meets its asymptote."""
        for number in range(self._first_asymptotic_octave, min(wanted, _HIGHEST_OCTAVE)):
            if self._meets(number):
                return number
        return _HIGHEST_OCTAVE

    @cached
    def _first_asymptotic_octave(self) -> int:
        numbers = np.arange(1, _HIGHEST_OCTAVE + 1)
        faint = (
            self._tail.asymptote(TailFunction.TAIL, np.ldexp(self._tail.scale, numbers))
            < _ASYMPTOTE_THRESHOLD
        )
        return int(min(numbers[faint], default=_HIGHEST_OCTAVE))

    def _meets_asymptote(self, number: int) -> bool:
        octave = self._octave(number)
        x = octave.end * _CHECKPOINTS
        value, error = octave.at(TailFunction.TAIL, x)
        return bool((np.abs(value - self._tail.asymptote(TailFunction.TAIL, x)) <= error).all())

    @cached
    def _tilts(self) -> tuple[Array, Array]:
        """Points s from 0 towards -decay, and log F there: f(x) is below about F(s) exp(s x)."""
        tail = self._tail
        tilts = np.append(0, -1 / (tail.scale / _OCTAVE_TILTS + 1 / tail.decay))
        logs = np.log(tail.size(tilts) / tail.scale)
        return tilts, np.where(logs <= _MAX_LOG_TRANSFORM, logs, np.inf)

    def _abscissa(self, end: float) -> float:
        """For a light tail the line starts from Chernoff's best tilt, which keeps tiny f right."""
        a = _OCTAVE_GAIN / end
        if self._tail.decay:
            tilts, logs = self._tilts
            a += tilts[np.argmin(logs + tilts * _TILT_POINT * end)]
        return a if abs(a) * end >= _LEAST_ABSCISSA else _LEAST_ABSCISSA / end


def _tabulate(tail: TransformedTail, end: float, a: float) -> _Octave:
    """Lengthen the series on Re s = a until f has settled or is good enough."""
    period = _OCTAVE_PERIOD * end
    axis = FourierSeries(period, a * period, _FILTER_SHARPNESS, _FIRST_TERMS)
    series = SingleSeries(tail.transform, axis, MAX_SERIES_TERMS)
    # Rounding grows with the exponents in F and in exp(s x).
    exponents = 1 + tail.shift / end + abs(a) * (tail.shift + end) / _OCTAVE_GAIN
    rounding = _SERIES_ROUNDING * exponents * float(tail.size(np.array([a]))[0]) / end

    while True:
        (axis,), of_tail = series.axes, series.values
        budget.charge(5 * budget.STEP + _GRID_WORK * axis.terms)
        s = axis.nodes()
        # A constant in a transform is an atom at 0, which only brings rounding. So in place of
        # f(0) take the one that leaves the least.
        of_density = (s * of_tail)[axis.terms // 2].real - s * of_tail
        f, density = _sum_on_octave(axis, of_tail), _sum_on_octave(axis, of_density)
        error = _truncation(axis, of_tail) + _ripples(tail.waves, axis, density, integrations=1)
        if error.max() < _OCTAVE_ERROR_FLOOR * rounding:
            break
        if axis.terms >= _CHEAP_OCTAVE_TERMS:
            gain = np.exp(a * end * np.linspace(0.5, 1, error.size))
            relative = _OCTAVE_RTOL * _at_error_points(f) * gain
            aim = relative.clip(_OCTAVE_ATOL, _OCTAVE_TOLERANCE_SHARE * tail.tolerance)
            if (error < aim / gain + _OCTAVE_ERROR_FLOOR * rounding).all() or budget.spent():
                break
        if not series.lengthen(0):
            break

    of_integral = (tail.integral - of_tail) / s
    integral_rounding = (rounding * end + _SERIES_ROUNDING * tail.integral) / abs(a * end)
    errors = [
        error + rounding,
        _truncation(axis, of_density) + _ripples(tail.waves, axis, density, 0) + rounding / end,
        _truncation(axis, of_integral) + _ripples(tail.waves, axis, density, 2) + integral_rounding,
    ]
    values = [f, density, _sum_on_octave(axis, of_integral)]
    return _Octave(end, a, axis.terms, np.array(values), np.array(errors))


def _sum_on_octave(axis: FourierSeries, transform: Array) -> Array:
    """The series on the octave's grid, with its margins."""
    whole_period = sum_on_grid(axis, transform, _OCTAVE_PERIOD * axis.terms)
    return whole_period[axis.terms // 2 - _GHOST_POINTS : axis.terms + _GHOST_POINTS + 1].copy()


def _at_error_points(values: Array) -> Array:
    return values[_GHOST_POINTS:-_GHOST_POINTS:_ERROR_STRIDE]


def _truncation(axis: FourierSeries, transform: Array) -> Array:
    """The error of `_sum_on_octave`, judged by a shorter filter."""
    points = axis.terms // _ERROR_STRIDE  # in (0, end)
    gaps = gap_on_grid(axis, transform, _OCTAVE_PERIOD * points)
    return _FILTER_GAP_SAFETY * _running_maximum(gaps[points // 2 : points + 1])


def _ripples(waves: SpectralPeaks, axis: FourierSeries, density: Array, integrations: int) -> Array:
    """The error from waves that the filter fades. Each integration divides by their frequency."""
    unseen = waves.frequencies > math.pi * axis.terms / axis.period
    height = np.linalg.norm(waves.heights[unseen] / waves.frequencies[unseen] ** integrations)
    return _RIPPLE_SAFETY * height * _running_maximum(np.abs(_at_error_points(density)))


def _running_maximum(errors: Array) -> Array:
    """The running maximum."""
    padded = np.pad(errors, _ERROR_WINDOW, mode="edge")
    return sliding_window_view(padded, 2 * _ERROR_WINDOW + 1).max(axis=1)


def _barycentric(values: Array, position: Array) -> Array:
    """Equally spaced values between their points, by Lagrange's formula in barycentric form."""
    result = np.empty(position.size)
    for block in blocks(position.size, _OCTAVE_STENCIL):
        nodes = (
            position[block, None].astype(int)
            + np.arange(_OCTAVE_STENCIL)
            - (_OCTAVE_STENCIL // 2 - 1)
        )
        distances = position[block, None] - nodes
        weights = _BARYCENTRIC / np.where(distances == 0, _ZERO_DISTANCE, distances)
        result[block] = (weights * values[nodes]).sum(axis=1) / weights.sum(axis=1)
    return result
