"""Searching a falling function that is cheap and exact only at simple fractions."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.search import BRACKET_EXPANSION
from ruinlab_solver.numerics.staircases import TARGET_SLACK

_SLACK_PARTS = 10  # f is found this many times better than the slack, so that a tie is clear


def least_fraction(
    f: Callable[[float, Array], Estimate],
    target: float,
    start: float,
    scale: float,
    unit: float,
    allowed: Callable[[Array], Array],
) -> Estimate:
    """The least x >= `start` with f(x, tol) <= `target`, to the error `allowed(x)`.

    This is bisection, but at the simplest fraction of `unit` in the middle third of the bracket.
    The result meets the target, and if the answer is a simple fraction it is that very number.
    """
    goal, tol = target * (1 + TARGET_SLACK), np.array([target * TARGET_SLACK / _SLACK_PARTS])
    low, high, x, engine = start, math.inf, start, ""
    while True:
        budget.charge(budget.STEP)
        gap = f(x, tol) - goal
        if not np.abs(gap.value) > gap.error:  # the bracket stays as it is, and shows the doubt
            break
        low, high, engine = (x, high, gap.engine) if gap.value > 0 else (low, x, gap.engine)
        if high - low < allowed(np.array([low])) or budget.spent():
            break
        third = (
            (high - low) / 3 if high < math.inf else max(scale, BRACKET_EXPANSION * (low - start))
        )
        x = unit * simplest_between((low + third) / unit, (low + 2 * third) / unit)
    return Estimate(np.array([high if high < math.inf else x]), np.array([high - low]), engine)


def simplest_between(low: float | Fraction, high: float | Fraction) -> Fraction:
    """The fraction in [low, high] with the least denominator, from their continued fractions."""
    low, high = Fraction(low), Fraction(high)
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    whole = math.floor(low)
    return whole + 1 / simplest_between(1 / (high - whole), 1 / (low - whole))
