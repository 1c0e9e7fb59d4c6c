"""Quantiles of any law, and the mean of those above a level.

A distribution function may jump or stay flat, so the search asks only whether it has reached the
level. That is bisection, which also makes an atom's quantile exact.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, Array
from ruinlab_solver.measure import LawMeasure
from ruinlab_solver.numerics.roots import bisect
from ruinlab_solver.ties import count_up_to, just_above

# A level this close to the top of a step, in relative terms, is meant to be on it.
_LEVEL_TIE = 8 * EPS
_EXACT_TO_ROUNDING = 1e-12  # a probability with a smaller relative error is taken to be exact
_FIRST_STRIDE = 1.05  # the guess may be good, and a law may be dear to evaluate far from it
_LONGEST_STRIDE = 256.0  # the 56 halvings of such a bracket still leave 14 digits
# Quantiles beyond these are taken for 0 and for infinity.
_MIN_QUANTILE, _MAX_QUANTILE = 1e-300, 1e300
# Relative: a function that has risen within this distance pins its quantile down.
_FLATNESS_STEP = 1e-9
_TRIAL_ERRORS = 4.0 ** np.arange(-24, 1)  # relative errors that a quantile is tested for


class Distribution(NamedTuple):
    """A law's measure, and its functions with their errors."""

    measure: LawMeasure
    cdf: Callable[[Array], Estimate]
    sf: Callable[[Array], Estimate]
    stop_loss: Callable[[Array], Estimate]
    guess: Callable[[Array], Array]  # from levels to amounts > 0 near their quantiles
    on_grid: Callable[[Array], Array]  # rids an amount of rounding, if the law lies on a grid


def quantile(law: Distribution, level: Array) -> Estimate:
    """The least x with cdf(x) >= level, for a flat array of levels from 0 to 1."""
    lower, upper = law.measure.lower, law.measure.upper
    value, error = np.where(level < 1, lower, upper), np.zeros(level.size)
    inner = np.flatnonzero((level > 0) & (level < 1))
    if inner.size:
        value[inner] = _end_of_flat_stretch(law, level[inner], _bisect_quantiles(law, level[inner]))
        error[inner] = _quantile_error(law, level[inner], value[inner])
    return Estimate(value, error)


def conditional_mean(law: Distribution, level: Array) -> Estimate:
    """CVaR: q + E[(X - q)+] / (1 - level), where q is the quantile.

    As a function of q this is convex, and least at the quantile (Rockafellar and Uryasev 2002). Its
    slope is (cdf(q) - level) / (1 - level), so an error in q matters only to second order.
    """
    if law.measure.mean == np.inf:
        return Estimate.exact(np.full(level.size, np.inf))
    value, error = quantile(law, level)
    inner = np.flatnonzero((level < 1) & (value < np.inf))
    if inner.size:
        q, beyond = value[inner], 1 - level[inner]
        slope_error = law.sf(q).error / beyond
        mean = (q + law.stop_loss(q) / beyond).widened(slope_error * np.minimum(error[inner], q))
        value[inner], error[inner] = mean.clipped(0, law.measure.upper)
    return Estimate(value, error)


def _overshoot(law: Distribution, level: Array, x: Array) -> Estimate:
    """cdf(x) - level, from whichever of the two tails is the smaller and so has more digits."""
    value, error = np.empty(x.size), np.empty(x.size)
    low = level <= 0.5
    if low.any():
        value[low], error[low] = law.cdf(x[low]) - level[low]
    if not low.all():
        value[~low], error[~low] = (1 - level[~low]) - law.sf(x[~low])
    return Estimate(value, error)


def _bisect_quantiles(law: Distribution, level: Array) -> Array:
    """The quantiles at levels strictly between 0 and 1."""
    value = np.full(level.size, law.measure.lower)
    todo = np.flatnonzero(_overshoot(law, level, value).value < -_LEVEL_TIE * level)
    if todo.size:
        level = level[todo]
        low, high = _bracket(law, level)
        _, high = bisect(lambda x: _overshoot(law, level, x).value < 0, low, high)
        value[todo] = law.on_grid(_snapped_to_kink(law, level, high))
    value = np.where(value <= _MIN_QUANTILE, 0, np.where(value >= _MAX_QUANTILE, np.inf, value))
    return value.clip(law.measure.lower, law.measure.upper)


def _bracket(law: Distribution, level: Array) -> tuple[Array, Array]:
    """Amounts on either side of the quantiles, by ever longer strides from the law's guess."""
    here = law.guess(level).clip(_MIN_QUANTILE, _MAX_QUANTILE)
    rising = _overshoot(law, level, here).value < 0
    before, stride, todo = here.copy(), _FIRST_STRIDE, np.arange(level.size)
    while todo.size:
        before[todo] = here[todo]
        here[todo] = (here[todo] * np.where(rising[todo], stride, 1 / stride)).clip(
            _MIN_QUANTILE, _MAX_QUANTILE
        )
        below = _overshoot(law, level[todo], here[todo]).value < 0
        todo = todo[(below == rising[todo]) & (here[todo] != before[todo])]
        stride = min(stride**2, _LONGEST_STRIDE)
    return np.minimum(before, here), np.maximum(before, here)


def _snapped_to_kink(law: Distribution, level: Array, x: Array) -> Array:
    """x, or the kink just before it at which the level is already reached but for rounding.

    An atom is a kink, and so is the start of a flat stretch. Rounding may have carried the search
    over such a stretch to the next atom, so the last two kinks are tried.
    """
    kinks = law.measure.kinks
    if not kinks.size:
        return x
    x = x.copy()
    count = count_up_to(kinks, just_above(x))  # the search ends a whole tie below an atom
    for back in (1, 2):
        kink = kinks[np.maximum(count - back, 0)]
        todo = np.flatnonzero(count >= back)
        # A point close by rules out most kinks, which may be far away and dear to evaluate.
        for point in (np.maximum(kink, x / _FIRST_STRIDE), kink):
            todo = todo[
                _overshoot(law, level[todo], point[todo]).value >= -_LEVEL_TIE * level[todo]
            ]
        x[todo] = kink[todo]
    return x


def _is_flat(law: Distribution, level: Array, x: Array) -> Array:
    """Whether the function is flat to rounding at x, though no kink says that it is flat there."""
    at = np.flatnonzero((x < np.inf) & ~np.isin(x, np.append(law.measure.kinks, law.measure.lower)))
    flat = np.zeros(x.size, bool)
    rise = _overshoot(law, level[at], x[at] * (1 + _FLATNESS_STEP)).value
    flat[at] = rise <= _LEVEL_TIE * _smaller_tail(level[at])
    return flat


def _end_of_flat_stretch(law: Distribution, level: Array, x: Array) -> Array:
    """x, or the next kink if the function is flat to rounding up to there and then rises.

    In a spliced law whose body has the weight p, the level p is meant to be the end of the body.
    """
    kinks = law.measure.kinks
    at = np.flatnonzero(x < kinks.max(initial=0))
    at = at[_is_flat(law, level[at], x[at])]
    kink = kinks[np.searchsorted(kinks, x[at])]
    tie = np.minimum(_LEVEL_TIE * level[at], _FLATNESS_STEP * _smaller_tail(level[at]))
    flat_up_to_it = _overshoot(law, level[at], kink).value <= tie
    rises_after = _overshoot(law, level[at], kink * (1 + _FLATNESS_STEP)).value > tie
    x = x.copy()
    x[at] = np.where(flat_up_to_it & rises_after, kink, x[at])
    return x


def _smaller_tail(level: Array) -> Array:
    return np.minimum(level, 1 - level)


def _quantile_error(law: Distribution, level: Array, x: Array) -> Array:
    """How far from x the distribution function clears the level by more than its own error."""
    error = np.zeros(x.size)
    finite = np.flatnonzero(x < np.inf)
    cdf_error = _overshoot(law, level[finite], x[finite]).error
    inexact = ~(cdf_error <= _EXACT_TO_ROUNDING * _smaller_tail(level[finite]))
    flat = _is_flat(law, level, x)
    rounding = flat * _LEVEL_TIE * _smaller_tail(level)
    todo = finite[inexact | flat[finite]]
    for distance in _TRIAL_ERRORS:
        if not todo.size:
            break
        error[todo] = distance * x[todo]
        left, right = (
            _overshoot(law, level[todo], x[todo] + side * error[todo]).widened(rounding[todo])
            for side in (-1, 1)
        )
        clear_on_left = (left.value + left.error < 0) | (x[todo] - error[todo] <= law.measure.lower)
        todo = todo[~(clear_on_left & (right.value - right.error >= 0))]
    error[todo] = np.inf
    return error
