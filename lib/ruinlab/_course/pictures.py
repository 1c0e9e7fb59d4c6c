"""Numbers that `decisions` needs only in order to draw them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab import CramerLundberg

_POINTS = 2000  # of the lattice; a picture has fewer pixels than that


def rough_capital(model: CramerLundberg, target: float, most: float) -> float:
    """The capital for the target, to a picture's accuracy, or NaN if it exceeds `most`.

    It is where the mean of the two lattice bounds meets the target. That takes one transform,
    where ``required_capital`` searches. The bounds are steps, so each is read at its middle.
    """
    step = most / _POINTS
    u = step * (np.arange(_POINTS) + 0.5)
    ruin = np.mean(model.ruin_bounds(u, step), axis=0)
    return float(np.interp(-target, -ruin, u, right=np.nan))  # `interp` needs rising values


class BarrierPath(NamedTuple):
    """The corners of a path: their times, the surplus there, and the dividends so far."""

    times: NDArray[np.float64]
    levels: NDArray[np.float64]
    paid: NDArray[np.float64]


def barrier_path(
    waits: NDArray[np.float64],
    sizes: NDArray[np.float64],
    premium: float,
    start: float,
    barrier: float,
) -> BarrierPath:
    """The surplus when all above `barrier` is paid out, until ruin or the last of these claims."""
    if not 0 <= start <= barrier:
        raise ValueError(f"start must lie from 0 to the barrier, {barrier:g}, got {start:g}")
    time, level, paid = 0.0, start, 0.0
    corners = [(time, level, paid)]
    for wait, size in zip(waits, sizes, strict=True):
        climb = (barrier - level) / premium
        if climb < wait:
            corners.append((time + climb, barrier, paid))
            paid += premium * (wait - climb)
        time, level = time + wait, min(level + premium * wait, barrier)
        corners += [(time, level, paid), (time, level - size, paid)]
        level -= size
        if level < 0:
            break
    return BarrierPath(*np.transpose(corners))
