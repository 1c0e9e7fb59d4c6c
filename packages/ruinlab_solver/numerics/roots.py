"""Roots of real and analytic functions, and Taylor coefficients."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from ruinlab_solver.arrays import TINY, Array

MANTISSA_BITS = 56  # the 53 of a double, and a few to spare
_FIRST_SECANT_STEP = 1e-4  # relative to the guess
_LAST_SECANT_STEP = 1e-10  # relative; the error after such a step is about its power 1.6
_MAX_SECANT_STEPS = 40  # a root that converges at all does so in about ten
_CROSSING_EXPANSION = 4  # the factor by which the search for a sign change moves out, or back
_BRENT_RTOL = 1e-15  # just above the 4 EPS that SciPy allows
_MAX_BRENT_STEPS = 2000  # enough for plain halving to cross the whole range of floats


def first_crossing(f: Callable[[float], float], start: float, limit: float = np.inf) -> float:
    """Where f, negative at 0 and then once changing sign, does so; `limit` if it has not by then.

    `start` is the scale at which to begin looking. An overflow counts as positive, so the result
    may be the place where f begins to overflow. A caller who needs a true root must check it.
    """
    low, high = 0.0, min(start, limit / 2)
    while not 0 <= (value := f(high)) < np.inf:
        if value < 0:
            low = high
        else:
            limit = high
        high = (
            min(_CROSSING_EXPANSION * low, (low + limit) / 2) if low else high / _CROSSING_EXPANSION
        )
        if not low < high < limit:
            return limit
    return float(brentq(f, low, high, xtol=TINY, rtol=_BRENT_RTOL, maxiter=_MAX_BRENT_STEPS))


def bisect(
    is_below: Callable[[Array], Array], low: Array, high: Array, halvings: int = MANTISSA_BITS
) -> tuple[Array, Array]:
    """Halve each bracket, keeping the half in which `is_below` turns from True to False.

    It needs only a yes or a no, so it finds jumps as well as roots, many at a time.
    """
    for _ in range(halvings):
        middle = (low + high) / 2
        below = is_below(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return low, high


def secant(f: Callable[[Array, Array], Array], guess: Array, *, right_half: bool = False) -> Array:
    """Complex roots near the guesses, by the secant method; NaN where it fails.

    f(z, index) evaluates the equations numbered `index`. With `right_half`, z keeps Re z > 0.
    """
    roots, index = np.full(guess.size, np.nan, complex), np.arange(guess.size)
    old, old_value = guess, f(guess, index)
    new = guess + _FIRST_SECANT_STEP * (np.abs(guess) if right_half else guess)
    for _ in range(_MAX_SECANT_STEPS):
        value = f(new, index)
        step = np.where(value == 0, 0, value * (new - old) / (value - old_value))
        old, old_value, new = new, value, new - step
        done = np.abs(step) <= _LAST_SECANT_STEP * np.abs(new)
        if right_half:
            new = np.where((new.real > 0) | done, new, old.real / 2 + 1j * new.imag)
        going = ~done & np.isfinite(new)
        if not going.all():
            roots[index[done]] = new[done]
            index, old, old_value, new = index[going], old[going], old_value[going], new[going]
            if not index.size:
                break
    return roots


def taylor(
    f: Callable[[Array], Array], centre: Array, radius: Array, order: int, spare: int = 24
) -> Array:
    """Taylor coefficients 0 to `order` along the last axis, by Cauchy's formula on a circle.

    The trapezoidal rule there (Lyness and Moler 1967) has the relative error
    (radius / distance to the nearest singularity)^spare.
    """
    count = spare + order
    circle = np.exp(2j * np.pi * np.arange(count) / count)
    spectrum = np.fft.fft(f(centre[..., None] + radius[..., None] * circle)) / count
    return spectrum[..., : order + 1] / radius[..., None] ** np.arange(order + 1)
