"""Random sums, in bounded memory."""

from collections.abc import Callable

import numpy as np

from ruinlab_solver.arrays import Array

Sampler = Callable[[int, np.random.Generator], Array]


def sums_of_draws(counts: Array, draw: Sampler, rng: np.random.Generator, at_a_time: int) -> Array:
    """For each count, the sum of that many independent draws."""
    ends = np.cumsum(counts.astype(np.int64))
    sums, total = np.zeros(counts.size), int(ends.max(initial=0))
    for start in range(0, total, at_a_time):
        owners = np.searchsorted(ends, np.arange(start, min(start + at_a_time, total)), "right")
        with np.errstate(over="ignore"):
            draws = draw(owners.size, rng)
            sums[owners[0] : owners[-1] + 1] += np.bincount(owners - owners[0], draws)
    return sums
