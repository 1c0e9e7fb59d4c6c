"""Searching a falling function that may jump or be flat, and so has no slope to follow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.roots import bisect
from ruinlab_solver.numerics.search import EXPANSION, Functions

MEETS = 1e-9  # a stair that misses its target by this share meets it, as 0.1 + 0.2 meets 0.3
_FARTHEST = 1e30  # in units of the scale
_WIDENINGS = 6  # of a bracket whose ends are in doubt, before the error is called infinite
_LOOSEST = 1e-2  # the relative tolerance at which a comparison is first tried
_TIGHTENING = 100  # of that tolerance, whenever the comparison stays in doubt
_HALVINGS = 4  # between two looks at the widths and at the clock
_EXACT_WIDTH = 1e-12  # relative: a function known to rounding error is searched this far
_DIGITS = 10  # a jump at a number of so few digits is reported at that very number
_TIDY_WIDTHS = 100  # times the exact width: how far rounding to those digits may move a root
_ALLOWED_SHARE = 0.9  # of the error allowed: the width at which a bracket's ends are confirmed


def steps_down_to(
    f: Functions,
    target: Estimate,
    scale: float,
    allowed: Callable[[Array], Array],
) -> Estimate:
    """As `search.falls_to`, by bisection. The error is the width of a bracket with sure ends."""
    size = target.value.size
    if not size:
        return target
    stairs = _Stairs(f, Estimate(target.value * (1 + MEETS), target.error), scale, allowed)
    low, high = stairs.narrowed(*stairs.bracket(), lambda x: allowed(x) / 2)

    # Where f is exact, so is the place of its jump.
    exact = stairs.gap(high, np.arange(size)).error < MEETS * stairs.goal.value
    finest = np.where(exact, _EXACT_WIDTH * np.maximum(high, scale), np.inf)
    low, high = stairs.narrowed(low, high, lambda _: finest)
    tidy = np.array([float(f"{x:.{_DIGITS}g}") for x in high])
    root = np.where(exact & (np.abs(tidy - high) < _TIDY_WIDTHS * finest), tidy, high)

    least_width = np.where(exact, _TIDY_WIDTHS * finest, _ALLOWED_SHARE * allowed(root))
    return Estimate(root, stairs.sure_width(root, np.maximum(root - low, least_width)))


class _Stairs(NamedTuple):
    """Several searches at once. Every array of points has an entry for each of them."""

    f: Functions
    goal: Estimate
    scale: float
    allowed: Callable[[Array], Array]

    def gap(self, x: Array, at: Array) -> Estimate:
        """f - goal in the searches numbered `at`, just accurately enough to tell its sign."""
        goal = self.goal[at]
        tightest = goal.value * (self.allowed(x) / np.maximum(x, self.scale) / 2)[at]
        tol = np.maximum(_LOOSEST * goal.value, tightest)
        result = self.f(x[at], at, tol) - goal
        while (unsure := ~_sure(result) & (tol > tightest)).any() and not budget.spent():
            tol = np.maximum(tol / _TIGHTENING, tightest)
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
        while (short := self.is_short(high, short) & (high < _FARTHEST * self.scale)).any():
            low[short], high[short] = high[short], EXPANSION * high[short]
        return low, high

    def narrowed(
        self, low: Array, high: Array, width: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        while (wide := high - low > width(high)).any() and not budget.spent():
            halved = bisect(lambda x: self.is_short(x, wide), low, high, _HALVINGS)
            low, high = np.where(wide, halved, [low, high])
        return low, high

    def sure_width(self, root: Array, width: Array) -> Array:
        """A distance, from `width` up, at which f is surely on either side of its goal."""
        sure, todo = np.full(root.size, np.inf), np.arange(root.size)
        for _ in range(_WIDENINGS):
            left, right = self.gap(np.maximum(root - width, 0), todo), self.gap(root + width, todo)
            above = (_sure(left) & (left.value > 0)) | (root <= width)[todo]
            confirmed = above & _sure(right) & (right.value < 0)
            sure[todo[confirmed]] = width[todo[confirmed]]
            todo = todo[~confirmed]
            if not todo.size:
                break
            width = np.maximum(EXPANSION * width, _ALLOWED_SHARE * self.allowed(root))
        return sure


def _sure(gap: Estimate) -> Array:
    return np.abs(gap.value) > gap.error
