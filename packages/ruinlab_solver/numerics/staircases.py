"""Searching a falling function that may jump or be flat, and so has no slope to follow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.roots import bisect
from ruinlab_solver.numerics.search import BRACKET_EXPANSION, EstimatedFunctions

TARGET_SLACK = 1e-9  # a stair that misses its target by this share meets it, as 0.1 + 0.2 meets 0.3
_MAX_STAIRCASE_BRACKET = 1e30  # in units of the scale
_MAX_WIDENINGS = 6  # of a bracket whose ends are in doubt, before the error is called infinite
_FIRST_SIGN_ACCURACY = 1e-2  # the relative tolerance at which a comparison is first tried
_SIGN_TIGHTENING = 100  # of that tolerance, whenever the comparison stays in doubt
_HALVINGS_A_ROUND = 4  # between two looks at the widths and at the clock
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
    stairs = _Bisection(
        f, Estimate(target.value * (1 + TARGET_SLACK), target.error), scale, allowed
    )
    low, high = stairs.narrowed(*stairs.bracket(), lambda x: allowed(x) / 2)

    # Where f is exact, so is the place of its jump.
    exact = stairs.gap(high, np.arange(size)).error < TARGET_SLACK * stairs.goal.value
    finest = np.where(exact, _EXACT_WIDTH * np.maximum(high, scale), np.inf)
    low, high = stairs.narrowed(low, high, lambda _: finest)
    rounded = np.array([float(f"{x:.{_ROUND_NUMBER_DIGITS}g}") for x in high])
    root = np.where(exact & (np.abs(rounded - high) < _ROUND_NUMBER_WIDTHS * finest), rounded, high)

    least_width = np.where(
        exact, _ROUND_NUMBER_WIDTHS * finest, _CONFIRMATION_SHARE * allowed(root)
    )
    return Estimate(root, stairs.confirmed_width(root, np.maximum(root - low, least_width)))


class _Bisection(NamedTuple):
    """Several searches at once. Every array of points has an entry for each of them."""

    f: EstimatedFunctions
    goal: Estimate
    scale: float
    allowed: Callable[[Array], Array]

    def gap(self, x: Array, at: Array) -> Estimate:
        """f - goal in the searches numbered `at`, just accurately enough to tell its sign."""
        goal = self.goal[at]
        tightest = goal.value * (self.allowed(x) / np.maximum(x, self.scale) / 2)[at]
        tol = np.maximum(_FIRST_SIGN_ACCURACY * goal.value, tightest)
        result = self.f(x[at], at, tol) - goal
        while (unsure := ~_sign_is_known(result) & (tol > tightest)).any() and not budget.spent():
            tol = np.maximum(tol / _SIGN_TIGHTENING, tightest)
            better = self.f(x[at][unsure], at[unsure], tol[unsure]) - goal[unsure]
            result = result.improved(unsure, better)
        return result

    def is_short(self, x: Array, among: Array) -> Array:
        """Whether f is still above its goal at x; False outside the mask `among`."""
        short = np.zeros(x.size, bool)
        if among.any():
            short[among] = self.gap(x, np.flatnonzero(among)).value > 0
        return short

    def bracket(self) -> tuple[Array, Array]:
        """Points on either side of each root; both are 0 if f starts at its goal or below."""
        low = np.zeros(self.goal.value.size)
        short = self.is_short(low, np.ones(low.size, bool))
        high = self.scale * short
        while (
            short := self.is_short(high, short) & (high < _MAX_STAIRCASE_BRACKET * self.scale)
        ).any():
            low[short], high[short] = high[short], BRACKET_EXPANSION * high[short]
        return low, high

    def narrowed(
        self, low: Array, high: Array, width: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        while (wide := high - low > width(high)).any() and not budget.spent():
            halved = bisect(lambda x: self.is_short(x, wide), low, high, _HALVINGS_A_ROUND)
            low, high = np.where(wide, halved, [low, high])
        return low, high

    def confirmed_width(self, root: Array, width: Array) -> Array:
        """A distance, from `width` up, at which f is surely on either side of its goal."""
        sure, todo = np.full(root.size, np.inf), np.arange(root.size)
        for _ in range(_MAX_WIDENINGS):
            left, right = self.gap(np.maximum(root - width, 0), todo), self.gap(root + width, todo)
            above = (_sign_is_known(left) & (left.value > 0)) | (root <= width)[todo]
            confirmed = above & _sign_is_known(right) & (right.value < 0)
            sure[todo[confirmed]] = width[todo[confirmed]]
            todo = todo[~confirmed]
            if not todo.size:
                break
            width = np.maximum(BRACKET_EXPANSION * width, _CONFIRMATION_SHARE * self.allowed(root))
        return sure


def _sign_is_known(gap: Estimate) -> Array:
    return np.abs(gap.value) > gap.error
