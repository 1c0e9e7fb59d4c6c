"""Sums of random variables that live on a lattice.

The sum of a terminating sequence of terms has a tail y that solves the defective renewal equation

    y(x) = tail(x) + integral of y(x - z) mass(dz),

where `mass` is the law of the next term, times the probability that there is one. On a lattice
this is a division of power series (Dufresne and Gerber 1989).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.extrapolation import richardson
from ruinlab_solver.ties import on_grid

MAX_BOUND_POINTS = 4_000_000  # of a lattice for bounds, which then takes a few seconds

# The FFT's circle is four times as long as the series, which is damped by exp(-31) around it. So
# wrapping errs by 3e-14, and rounding grows by exp(31 / 4) = 2,300 at the far end.
_DIVISION_PADDING, _DIVISION_DAMPING = 4, 31.0
_DIVISION_WORK = 300  # for each term: three transforms of that circle, and the exponentials
_LEAST_PADDING = 32  # columns, so that a very short series is hardly damped
_MAX_ROW_EXPONENT = 3  # the circle is folded into at most 7^3 rows
_MAX_LUNDBERG_STEPS = 50  # of Newton's method, which needs only a rough root here
_DECAY_TOLERANCE = 0.01  # a decay that is off by this over the whole lattice costs no digit

_FIRST_LADDER_CELLS = 32  # to a typical term, on the first lattice of an extrapolation
_MAX_LADDER_CELLS = 2**18  # on the last
_SPARE_LADDER_CELLS = 8  # beyond the largest x, for the interpolation
# Not 2: lattices that share their points can share an error, and so hide it.
_LADDER_REFINEMENT = 1.81
# Corners make the convergence uneven, so one more level is compared, and the error is widened.
_LADDER_LEVELS, _LADDER_SAFETY = 5, 1.5
_DIVISION_ERROR = 1e-12  # of `geometric_tail`: 2,300 times rounding, and wrapping


@np.errstate(divide="ignore")
def geometric_tail(mass: Array, tail: Array) -> Array:
    """Solve y = tail + mass * y (a convolution) in n log n time; `mass` sums to less than 1.

    This is the power series tail(z) / (1 - mass(z)), found by FFT on a circle small enough that
    the series does not wrap around. Scaling out the decay first keeps far tails relatively right.
    """
    budget.charge(_DIVISION_WORK * mass.size + 4 * budget.STEP)
    index = np.arange(mass.size)
    log_mass, log_tail = np.log(np.maximum(mass, 0)), np.log(np.maximum(tail, 0))
    # With coprime sides, a cyclic convolution is one in two dimensions (Good 1958), and those
    # short transforms stay in the cache. The rows are the power of 7 below the square root of the
    # length, and the columns have no prime factor above 5.
    rows = 7 ** min(int(math.log(mass.size, 7**2)), _MAX_ROW_EXPONENT)
    columns = fft.next_fast_len(_DIVISION_PADDING * mass.size // rows + _LEAST_PADDING, real=True)
    place = index % rows * columns + index % columns
    exponent = (
        _lundberg_exponent(log_mass, log_tail) - _DIVISION_DAMPING / (rows * columns)
    ) * index

    def spectrum(logarithm: Array) -> Array:
        table = np.zeros((rows, columns))
        table.ravel()[place] = np.exp(logarithm + exponent)
        return fft.rfft2(table)

    ratio = 1 - spectrum(log_mass)
    np.divide(spectrum(log_tail), ratio, out=ratio)
    return fft.irfft2(ratio, (rows, columns), overwrite_x=True).ravel()[place] * np.exp(-exponent)


def _lundberg_exponent(log_mass: Array, log_tail: Array) -> float:
    """The root r of Lundberg's equation sum(mass_k exp(r k)) = 1, unless the tail falls slower.

    The logarithm of that sum is convex, so Newton's method comes down to the root from above.
    """
    index = np.arange(log_mass.size)
    limits = np.append(-log_mass[1:] / index[1:], (log_tail[0] - log_tail[-1]) / index.size)
    decay = float(np.nan_to_num(limits.min(), posinf=0.0))
    for _ in range(_MAX_LUNDBERG_STEPS):
        tilted = np.exp(log_mass + decay * index)
        total = tilted.sum()
        if total <= 1:
            break
        step = math.log(total) * total / (tilted @ index)
        decay -= step
        if step * index.size < _DECAY_TOLERANCE:
            break
    return decay


def geometric_bounds(tail: Callable[[Array], Array], x: Array, step: float) -> tuple[Array, Array]:
    """Bounds on P(sum > x), from rounding each term of a terminating sum down and up.

    `tail(y)` is the probability that there is a next term and that it exceeds y.

    With the step h, a term that is rounded down exceeds k cells with the probability tail((k + 1)
    h), and one that is rounded up with tail(k h). The terms have a density, so the true sum exceeds
    x if the lower one reaches it.
    """
    cells = x / step
    if cells.max() > MAX_BOUND_POINTS:
        raise ValueError(
            f"step={step:g} needs {cells.max():,.0f} lattice points to reach {x.max():g}, and the "
            f"limit is {MAX_BOUND_POINTS:,}; step must be at least {x.max() / MAX_BOUND_POINTS:.3g}"
        )
    cells = np.where(on_grid(x, step), np.rint(cells), cells)
    edges = tail(step * np.arange(math.ceil(cells.max()) + 2))
    mass = -np.diff(edges)
    down = geometric_tail(mass, edges[1:])[np.maximum(np.ceil(cells).astype(int) - 1, 0)]
    up = geometric_tail(np.append(0, mass[:-1]), edges[:-1])[cells.astype(int)]
    lower, upper = (np.where(x == 0, edges[0], bound).clip(0, edges[0]) for bound in (down, up))
    return lower, upper


def geometric_extrapolated(
    tail: Callable[[Array], Array], corners: tuple[Array, Array], x: Array, scale: float, tol: Array
) -> Estimate:
    """P(sum > x) as in `geometric_bounds`, from rounding to nearest on ever finer lattices.

    `corners` holds the points where the slope of `tail` jumps, and the jumps. The error falls like
    the square of the step, which Richardson's rule removes. The first lattice resolves `scale`;
    where no affordable one does, the error is infinite.

    With the step h, a term that is rounded to nearest exceeds k cells with the probability
    tail((k + 1/2) h), so entry k of the solution stands for x = (k + 1/2) h. If the slope jumps by
    J at the share p of a cell, the mean over that cell exceeds the value at its middle by J h
    min(p, 1 - p)^2 / 2. A sum has exactly one term, and that above x, with the probability
    (1 - tail(0)) tail(x).
    """
    value, error = np.zeros(x.size), np.full(x.size, np.inf)
    another = float(tail(np.zeros(1))[0])  # the probability of a next term
    # A sum of one term carries the kinks of `tail`. Add it exactly, and interpolate the rest.
    single = (1 - another) * tail(x)
    step = scale / _FIRST_LADDER_CELLS
    history: list[Array] = []
    places, jumps = corners
    while (count := int(x.max() / step) + _SPARE_LADDER_CELLS) <= _MAX_LADDER_CELLS:
        edges = tail(step * (np.arange(count) + 0.5))
        # A cell with a corner takes its mean value, or the error would depend on where that falls.
        part, cell = np.modf(np.minimum(places / step, count))
        lift = jumps * step * np.minimum(part, 1 - part) ** 2 / 2
        means = edges + np.bincount(cell.astype(int), lift, count + 1)[:count]
        rest = geometric_tail(-np.diff(means, prepend=another), means) - (1 - another) * means
        history.append(single + cubic(rest, x / step - 0.5).value)
        if len(history) >= _LADDER_LEVELS:
            limit = richardson(
                history, _LADDER_REFINEMENT**2, ratio=_LADDER_REFINEMENT, levels=_LADDER_LEVELS
            )
            value, error = limit.value, _LADDER_SAFETY * limit.error + _DIVISION_ERROR
            if (error <= tol).all():
                break
        step /= _LADDER_REFINEMENT
    return Estimate(value, error)


def lagrange(offset: Array) -> Array:
    """The weights of four values at 0 to 3 in their cubic, along a new first axis."""
    return np.array(
        [math.prod((offset - j) / (i - j) for j in range(4) if j != i) for i in range(4)]
    )


def cubic(values: Array, position: Array) -> Estimate:
    """Interpolate equally spaced values. A kink or a jump nearby shows in the third differences."""
    start = np.maximum(position.astype(int) - 1, 0)
    value = (lagrange(position - start) * values[start + np.arange(4)[:, None]]).sum(axis=0)
    window = values[np.maximum(start - 1, 0) + np.arange(6)[:, None]]
    return Estimate(value, np.abs(np.diff(window, 3, axis=0)).max(axis=0))
