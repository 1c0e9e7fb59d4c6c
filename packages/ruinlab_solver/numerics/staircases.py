"""Searching a falling function that may jump or be flat, and so has no slope to follow."""

from collections.abc import Callable

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.search import (
    BRACKET_EXPANSION,
    BRACKET_OVERTIME,
    EstimatedFunctions,
    secant_point,
)

TARGET_SLACK = 1e-9  # a stair that misses its target by this share meets it, as 0.1 + 0.2 meets 0.3
_MAX_STAIRCASE_BRACKET = 1e30  # in units of the scale
_MAX_WIDENINGS = 6  # of a bracket whose ends are in doubt, before wider ends are used
_FIRST_SIGN_ACCURACY = 1e-2  # the relative tolerance at which a comparison is first tried
_SIGN_TIGHTENING = 100  # of that tolerance at most, whenever the comparison stays in doubt
_LEAST_RATIO = 1e-9  # of f to its goal, for a logarithm: less may be rounding, or 0
_EXACT_WIDTH = 1e-12  # relative: a function known to rounding error is searched this far
_ROUND_NUMBER_DIGITS = 10  # a jump at a number of so few digits is reported at that very number
# Times the exact width: how far rounding to those digits may move a root.
_ROUND_NUMBER_WIDTHS = 100
_CONFIRMATION_SHARE = 0.9  # of the error allowed: the width at which a bracket's ends are confirmed


def steps_down_to(
    f: EstimatedFunctions,
    target: Estimate,
    scale: float,
    allowed: Callable[[Array], Array],
) -> Estimate:
    """As `search.falls_to`, by bisection. The error is the width of a bracket with sure ends."""
    size = target.value.size
    if not size:
        return target
    goal = Estimate(target.value * (1 + TARGET_SLACK), target.error)
    stairs = _Bisection(f, goal, scale, allowed)
    stairs.bracket()
    stairs.narrow(lambda x: allowed(x) / 2)
    if budget.spent():
        return stairs.so_far()

    # Where f is exact, so is the place of its jump.
    exact = stairs.gap(stairs.high, np.arange(size)).error < TARGET_SLACK * goal.value
    finest = np.where(exact, _EXACT_WIDTH * np.maximum(stairs.high, scale), np.inf)
    stairs.narrow(lambda _: finest)
    low, high = stairs.low, stairs.high
    rounded = np.array([float(f"{x:.{_ROUND_NUMBER_DIGITS}g}") for x in high])
    root = np.where(exact & (np.abs(rounded - high) < _ROUND_NUMBER_WIDTHS * finest), rounded, high)

    least_width = np.where(
        exact, _ROUND_NUMBER_WIDTHS * finest, _CONFIRMATION_SHARE * allowed(root)
    )
    return Estimate(root, stairs.confirmed_width(root, np.maximum(root - low, least_width)))


class _Bisection:
    """Several searches at once. Every array of points has an entry for each of them.

    Each root lies from `low` to `high` if f is believed, and within `_sure` given its errors.
    """

    def __init__(
        self, f: EstimatedFunctions, goal: Estimate, scale: float, allowed: Callable[[Array], Array]
    ) -> None:
        self.f, self.goal, self.scale, self.allowed = f, goal, scale, allowed
        self.low, self.high = np.zeros(goal.value.size), np.full(goal.value.size, np.inf)
        self._sure = np.array([self.low, self.high])
        self._heights = np.full(self._sure.shape, np.nan)  # log(f / goal) at low and at high

    def gap(self, x: Array, at: Array) -> Estimate:
        """f - goal in the searches numbered `at`, just accurately enough to tell its sign."""
        goal = self.goal[at]
        tightest = goal.value * (self.allowed(x) / np.maximum(x, self.scale) / 2)[at]
        # Far above its goal, f need only be found roughly. It starts from 1 at most.
        height = np.nan_to_num(goal.value * np.exp(self._heights[0, at]), nan=1.0)
        tol = np.maximum(_FIRST_SIGN_ACCURACY * np.maximum(height, goal.value), tightest)
        result = self.f(x[at], at, tol) - goal
        while (unsure := ~_sign_is_known(result) & (tol > tightest)).any() and not budget.spent():
            # If the gap is about what it seems, an error of half that will tell its sign.
            seeming = np.fmin(np.abs(result.value), np.fmin(tol, result.error)) / 2
            tol = np.maximum(np.fmax(seeming, tol / _SIGN_TIGHTENING), tightest)
            better = self.f(x[at][unsure], at[unsure], tol[unsure]) - goal[unsure]
            result = result.improved(unsure, better)
        return result

    def bracket(self) -> None:
        """Find points on either side of each root; both are 0 if f starts at its goal or below."""
        self._cut(np.zeros(self.low.size), np.arange(self.low.size))
        x = self.scale
        while (at := np.flatnonzero(self.high == np.inf)).size:
            if x >= _MAX_STAIRCASE_BRACKET * self.scale:
                self.high[at] = x
            elif budget.spent(-BRACKET_OVERTIME):
                break
            else:
                self._cut(np.full(self.low.size, x), at)
            x *= BRACKET_EXPANSION

    def narrow(self, width: Callable[[Array], Array]) -> None:
        while (wide := self.high - self.low > width(self.high)).any() and not budget.spent():
            self._cut((self.low + self.high) / 2, np.flatnonzero(wide))

    def so_far(self) -> Estimate:
        """The best guess within each bracket. The logarithm straightens an exponential tail."""
        root = secant_point(self.low, self.high, *self._heights)
        root = np.where(self.high - self.low <= self.allowed(self.low), self.high, root)
        return Estimate(root, np.abs(self._sure - root).max(axis=0))

    def confirmed_width(self, root: Array, width: Array) -> Array:
        """A distance, from `width` up, at which f is surely on either side of its goal."""
        sure = np.maximum(np.abs(self._sure - root).max(axis=0), width)
        for _ in range(_MAX_WIDENINGS):
            if not (todo := np.flatnonzero(sure > width)).size or budget.spent():
                break
            left, right = self.gap(np.maximum(root - width, 0), todo), self.gap(root + width, todo)
            above = (_sign_is_known(left) & (left.value > 0)) | (root <= width)[todo]
            confirmed = todo[above & _sign_is_known(right) & (right.value < 0)]
            sure[confirmed] = width[confirmed]
            width = np.maximum(BRACKET_EXPANSION * width, _CONFIRMATION_SHARE * self.allowed(root))
        return sure

    def _cut(self, x: Array, at: Array) -> None:
        """Move one end of each of these brackets to x."""
        gap = self.gap(x, at)
        short, known = gap.value > 0, _sign_is_known(gap)
        self.low[at[short]], self.high[at[~short]] = x[at[short]], x[at[~short]]
        end = np.where(short, 0, 1)
        self._heights[end, at] = np.log(np.fmax(1 + gap.value / self.goal.value[at], _LEAST_RATIO))
        self._sure[end[known], at[known]] = x[at[known]]


def _sign_is_known(gap: Estimate) -> Array:
    return np.abs(gap.value) > gap.error
