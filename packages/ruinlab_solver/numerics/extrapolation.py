"""The limit of values found with ever smaller steps."""

from collections.abc import Sequence

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array

# Three extrapolated values give two changes, so one lucky change cannot mislead.
RICHARDSON_LEVELS = 4
_RICHARDSON_SAFETY = 2.0  # changes that halve each time add up to the last one; allow twice that


def richardson(
    history: Sequence[Array] | Array,
    convergence: float,
    *,
    ratio: Array | float = 2,
    levels: int = RICHARDSON_LEVELS,
) -> Estimate:
    """The limit of values v(h) with errors of order h^2, where each h is the last over `ratio`.

    Richardson's rule v(h) + (v(h) - v(ratio h)) / (ratio^2 - 1) removes that term. What is left is
    taken to shrink by the factor `convergence`, at least 2, at each level. The error comes from
    the changes over the last `levels`, each shrunk to what it would be by now. Uneven steps have a
    column of ratios, one for each pair of those levels.
    """
    values = np.array(history[-levels:])
    limits = values[1:] + np.diff(values, axis=0) / (ratio**2 - 1)
    changes = np.abs(np.diff(limits, axis=0))
    shrunk = [change / convergence**age for age, change in enumerate(changes[::-1])]
    return Estimate(limits[-1], _RICHARDSON_SAFETY * np.max(shrunk, axis=0))
