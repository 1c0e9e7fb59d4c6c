"""What the error of a law's stop-loss transform, as of a `Batch`, does to a probability of ruin."""

from collections.abc import Callable

import numpy as np

from ruinlab_solver.accuracy import ESTIMATE_SAFETY
from ruinlab_solver.arrays import Array

_SAMPLED_SHARES = (np.arange(64) + 0.5) / 64  # of the range that was read; the error varies slowly


def carried_error(
    stop_loss_error: Callable[[Array], Array], loss: float, gain: float, u: Array, reach: Array
) -> Array:
    """For a method that read the stop loss at u, and at all amounts up to `reach`.

    `loss` and `gain` are the means of a claim and of its premium. The tail of a ladder height is
    about the stop loss over the gain. The first ladder point brings its error at u, and each later
    one that at some lesser amount. There are about reach / loss of those, and on average no more
    than the gain over the profit.
    """
    points = reach / loss
    # Ranges are rounded up to octaves, so that many points share a few samples.
    octaves, which = np.unique(np.ceil(np.log2(1 + points)), return_inverse=True)
    typical = stop_loss_error(np.outer(loss * (2**octaves - 1), _SAMPLED_SHARES)).mean(axis=1)
    if gain > loss:
        points = np.minimum(points, gain / (gain - loss))
    return (stop_loss_error(u) + ESTIMATE_SAFETY * typical[which] * points) / max(gain, loss)
