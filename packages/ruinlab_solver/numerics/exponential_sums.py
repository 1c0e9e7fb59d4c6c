"""Fitting a sum of exponentials to the far part of a falling function.

A power or a similar slow decay is an integral of exponentials over their rate, and the trapezoid
rule in the logarithm of the rate converges fast (Beylkin and Monzon 2010). So the rates are fixed
as a geometric series, and only the weights are fitted, by linear least squares.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlab_solver.arrays import Array

_RATES_AN_OCTAVE = 3  # the trapezoid rule then errs by about exp(-pi^2 * 3 / log 2) = 3e-19
_POINTS_AN_OCTAVE = 24  # every other one is fitted, and the rest test the fit
# The largest rate times the start: that term is exp(-32) = 1e-14 of its weight.
_LARGEST_FIT_RATE = 32
_MAX_OCTAVES = 130  # 39 decades, over which even 1 / sqrt(x) falls below rounding
_OCTAVES_PAST_FLOOR = 7  # octaves past the last value above the floor, in which every term must die
_EXTRA_SLOW_OCTAVES = 10  # further octaves of rates, for a function that has not ended
_SINGULAR_VALUE_CUTOFF = 1e-13  # smaller singular values are rounding
# Times the floor: a fit with a larger error is tried again, in absolute terms.
_REFIT_THRESHOLD = 1e4


class ExponentialSum(NamedTuple):
    """The sum of weights * exp(-rates x), and its absolute errors at some points."""

    weights: Array
    rates: Array
    points: Array
    errors: Array
    end: float = math.inf  # beyond it the function goes on, and the sum does not follow

    @classmethod
    def zero(cls) -> "ExponentialSum":
        return cls(np.empty(0), np.empty(0), np.zeros(1), np.zeros(1))


def fit_exponentials(f: Callable[[Array], Array], start: float, floor: float) -> ExponentialSum:
    """A sum that follows f from `start` until it has fallen to `floor`, or up to its `end`."""
    gone = f(start * 2.0 ** np.arange(_MAX_OCTAVES)) < floor
    octaves = gone.argmax() + _OCTAVES_PAST_FLOOR if gone.any() else _MAX_OCTAVES
    # The points crowd towards the start, where a fit would otherwise swing between them.
    half = _POINTS_AN_OCTAVE // 2
    index = np.arange(_POINTS_AN_OCTAVE * octaves + half + 1)
    x = start * 2.0 ** ((np.hypot(index, half) - half) / _POINTS_AN_OCTAVE)
    count = _RATES_AN_OCTAVE * (octaves + (0 if gone.any() else _EXTRA_SLOW_OCTAVES))
    rates = _LARGEST_FIT_RATE / start * 2.0 ** (-np.arange(count) / _RATES_AN_OCTAVE)
    values, basis = f(x), np.exp(-np.outer(x, rates))

    def size(at: Array, power: int) -> Array:
        """What errors are measured against: f, but nothing that falls faster than this power."""
        return np.maximum(np.interp(at, x, values), values[0] / (1 + at / start) ** power) + floor

    fits, end = [], math.inf if gone.any() else x[-1] / 2
    for power in (2, 0):  # aim at relative accuracy, but not if a kink far out spoils the whole
        columns, rows = size(1 / rates, power), size(x[::2], power)
        system = basis[::2] * columns / rows[:, None]
        weights = (
            np.linalg.lstsq(system, values[::2] / rows, rcond=_SINGULAR_VALUE_CUTOFF)[0] * columns
        )
        fits.append(ExponentialSum(weights, rates, x, np.abs(basis @ weights - values), end))
        if fits[-1].errors.max() < _REFIT_THRESHOLD * floor:
            break
    return min(fits, key=lambda fit: fit.errors.max())
