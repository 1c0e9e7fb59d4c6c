"""Where a falling function reaches a target: the search behind capital, premiums and quantiles.

The function may be dear at a tight tolerance. So the root is first bracketed and found roughly at a
loose one, and only the last few secant steps ask for full accuracy.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root

from ruinlab_solver.accuracy import ESTIMATE_SAFETY, Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.numerics import budget

# (points, the number of the function at each, absolute tolerances) -> the functions there.
EstimatedFunctions = Callable[[Array, Array, Array], Estimate]

_BRACKET_ACCURACY = 3e-3  # the relative accuracy of the rough search
_FINEST_BRACKET_ACCURACY = 1e-9  # the most relative accuracy that the rough search ever asks for
BRACKET_EXPANSION = 4.0  # the factor by which a bracket that is too short grows
_MAX_BRACKET = 1e120  # times the scale; beyond it the function is taken never to fall so far
_MAX_CHORD_FALL = 1.7  # a chord over which the function falls by more than this factor is too long
_MAX_SHORTENINGS = 10  # of a chord, to a millionth of its length in all
_MAX_POLISHING_STEPS = 12  # from three digits the secant method needs about four
# A step this small, as a share of the error allowed, is the last. Past a corner the function may
# fall many times more slowly than the chord, and the step is then that many times too short.
_FINAL_STEP_SHARE = 1 / 64
_CHORD_SIGNAL_TO_NOISE = 100.0  # a new chord is believed if it falls by this many times its error
_START_ACCURACY = 0.02  # the relative accuracy with which f(0) is first compared with its target
_START_TOLERANCE = 1e-3  # absolute, which is enough to see that f(0) is far above a small target
# If they are within this share, they are compared again at `_FINEST_BRACKET_ACCURACY`.
_START_RECHECK_GAP = 0.1
# A bracket at a jump ends at this share of x, or the scale.
_BRACKET_RTOL, _BRACKET_ATOL = 1e-12, 1e-14
_MAX_BRACKETING_STEPS = 60  # even plain halving has reached that width by then
# Work past the bound, to find a bracket and so have any value at all.
BRACKET_OVERTIME = 2e9
_FIRST_CHORD = 1 / 8  # as a share of the root
_CHORD_TIGHTENING = 4  # the ends of a chord are found this much better than the root
_CHORD_SHORTENING = 4  # of a chord that is too long
_STEP_IN_NOISE = 4  # a step this many times below its own error can improve nothing


class Guess(NamedTuple):
    """Each root is probably a few widths above its origin."""

    origin: Array
    width: Array


class _FirstRoot(NamedTuple):
    root: Array
    slope: Array  # how fast the function falls there; 0 if no root was found


def falls_to(
    f: EstimatedFunctions,
    target: Estimate,
    scale: float,
    allowed: Callable[[Array], Array],
    guess: Guess | None = None,
) -> Estimate:
    """The least x >= 0 at which decreasing, positive functions are at most their targets.

    The search starts at `scale`, or from the `guess`, and aims for the error `allowed(x)`.
    """
    everyone, zeros = np.arange(target.value.size), np.zeros(target.value.size)
    wanted = _START_ACCURACY * target.value
    start = f(zeros, everyone, np.maximum(wanted, _START_TOLERANCE))
    far_above = start.value > 2 * target.value + ESTIMATE_SAFETY * start.error
    if (at := everyone[~far_above & (start.error > wanted) & (wanted < _START_TOLERANCE)]).size:
        start = start.updated(at, f(zeros[at], at, wanted[at]))
    if (
        close := everyone[np.abs(start.value - target.value) < _START_RECHECK_GAP * target.value]
    ).size:
        start = start.updated(
            close, f(zeros[close], close, _FINEST_BRACKET_ACCURACY * target.value[close])
        )
    result = Estimate(zeros, zeros, start.engine)
    todo = everyone[~(start.value <= target.value)]
    if not todo.size:
        return result

    def chosen(x: Array, index: Array, tol: Array) -> Estimate:
        return f(x, todo[index], tol)

    goal = target.value[todo]
    loose = np.fmax(
        _BRACKET_ACCURACY * np.minimum(goal, start.value[todo] - goal),
        _FINEST_BRACKET_ACCURACY * goal,
    )
    origin, width = guess or (zeros, zeros)
    rough = _bracketed_root(
        chosen, goal, Guess(origin[todo], np.maximum(width[todo], scale)), loose
    )
    return result.updated(todo, _secant_polish(chosen, target[todo], rough, loose, allowed))


def _bracketed_root(f: EstimatedFunctions, goal: Array, guess: Guess, tol: Array) -> _FirstRoot:
    """Where the functions are within about `tol` of their goals."""

    def gap(x: Array, index: Array) -> Array:
        """In units of the tolerance. The logarithm straightens an exponential tail."""
        index = index.astype(int)
        ratio = f(x, index, tol[index]).value / goal[index]
        return np.log(np.maximum(ratio, _FINEST_BRACKET_ACCURACY)) * (goal / tol)[index]

    def stop_if_spent(_: object) -> None:
        if budget.spent():
            raise StopIteration

    everyone = np.arange(goal.size)
    origin, scale = guess.origin, guess.width.min()
    low, high, short = np.zeros(goal.size), origin + guess.width, everyone
    while short.size and not budget.spent(-BRACKET_OVERTIME):
        short = short[(gap(high[short], short) > 0) & (high[short] < _MAX_BRACKET * scale)]
        low[short] = high[short]
        high[short] = origin[short] + BRACKET_EXPANSION * (high[short] - origin[short])
    limits = {"fatol": 1, "xrtol": _BRACKET_RTOL, "xatol": _BRACKET_ATOL * scale}
    found = find_root(
        gap,
        (low, high),
        args=(everyone,),
        tolerances=limits,
        maxiter=_MAX_BRACKETING_STEPS,
        callback=stop_if_spent,
    )
    # A search that was stopped has only its bracket, of which neither end is a good guess.
    root = np.where(found.success, found.x, secant_point(*found.bracket, *found.f_bracket))

    # A chord to the left gives the slope even where f has already reached 0 on the right.
    slope, at = np.zeros(goal.size), np.flatnonzero(root > 0)
    from_origin = np.where(origin > 0, np.abs(root - origin) + guess.width, root)
    width = _FIRST_CHORD * np.minimum(root, from_origin)
    right = np.zeros(goal.size)
    if at.size:
        right[at] = f(root[at], at, tol[at] / _CHORD_TIGHTENING).value
    for _ in range(_MAX_SHORTENINGS):
        if not at.size or budget.spent():
            slope[at] = 0
            break
        left = f(root[at] - width[at], at, tol[at] / _CHORD_TIGHTENING).value
        slope[at] = (left - right[at]) / width[at]
        at = at[left > _MAX_CHORD_FALL * goal[at]]
        width[at] /= _CHORD_SHORTENING
    return _FirstRoot(root, slope)


def secant_point(low: Array, high: Array, at_low: Array, at_high: Array) -> Array:
    """Where the line through values of opposite signs meets 0; NaN if there is no such bracket."""
    share = np.where(at_low * at_high <= 0, at_low / (at_low - at_high), np.nan)
    return low + share * (high - low)


def _secant_polish(
    f: EstimatedFunctions,
    target: Estimate,
    rough: _FirstRoot,
    loose: Array,
    allowed: Callable[[Array], Array],
) -> Estimate:
    """Secant steps. The error of a root is its last step, plus that of f divided by the slope."""
    root, slope = rough.root.copy(), rough.slope.copy()
    error, engine = np.full(root.size, np.inf), ""
    last_root, last = np.full(root.size, np.nan), Estimate.unknown(root.size)
    at = np.flatnonzero(slope > 0)
    for _ in range(_MAX_POLISHING_STEPS):
        if not at.size or budget.spent():
            break
        here = f(root[at], at, np.minimum(allowed(root) * slope / 2, loose)[at])
        run, drop = root[at] - last_root[at], last[at] - here
        clear = (np.abs(drop.value) > _CHORD_SIGNAL_TO_NOISE * drop.error) & (drop.value * run > 0)
        # Even a chord that is not clear can show that the slope is too steep, as past a corner.
        steepest = (np.abs(drop.value) + drop.error) / np.abs(run)
        gentler = np.where((steepest > 0) & (steepest < slope[at]), steepest, slope[at])
        slope[at] = np.where(clear, drop.value / run, gentler)
        last_root[at], last, engine = root[at], last.updated(at, here), here.engine

        step = (here - target[at]) / slope[at]
        root[at] = np.clip(root[at] + step.value, root[at] / 2, 2 * root[at])
        error[at] = np.abs(step.value) + step.error
        at = at[
            np.abs(step.value)
            > np.maximum(_FINAL_STEP_SHARE * allowed(root)[at], step.error / _STEP_IN_NOISE)
        ]
    return Estimate(root, error, engine)
