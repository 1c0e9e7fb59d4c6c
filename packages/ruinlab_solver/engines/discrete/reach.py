"""How far the lattices of discrete time must reach, from trial passes on coarse ones."""

import math
from typing import NamedTuple

import numpy as np

from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.discrete.lattices import LatticeShape, run_backwards
from ruinlab_solver.engines.discrete.net_loss import DeficitPenalty, NetLoss

_NESTING_RATIO = 16  # each lattice reaches this many times as far as the one within it
_MAX_STRETCH = 4  # but a lattice is stretched by up to this, if that saves another
_FINE_REACH = (64, 512)  # of the finest lattice, in spreads: the least and the most
# Where V is below this share of its height, a coarser lattice is good enough.
_COARSE_LATTICE_SHARE = 1e-3
_TRIAL_CELLS = (128, 2048)  # on the finest lattice of a trial: the fewest and the most
_FIRST_TRIAL_END = 32  # in spreads: enough for a light tail over a few periods
_TRIAL_GROWTH = 4  # each trial reaches this many times as far as the last
_MAX_TRIALS = 40  # the last reaches 4^40 = 1e24 times as far as the first
_SPARE_REACH_CELLS = 4  # past the last one that matters
_VALUE_ROUNDING = 1e-14  # of V on a lattice, as a share of its height


class Reach(NamedTuple):
    fine: float  # the end of the finest lattice
    end: float  # of the widest
    error: float  # that ending there causes
    height: float  # the greatest value of V


def nested(step: float, fine: float, end: float) -> tuple[LatticeShape, ...]:
    """Lattices of about equally many cells, the first with this step, the last up to `end`."""
    ends = [fine]
    while ends[-1] < end:
        ends.append(
            end if end < _MAX_STRETCH * _NESTING_RATIO * ends[-1] else _NESTING_RATIO * ends[-1]
        )
    steps = [step * 2.0 ** math.floor(math.log2(each / fine)) for each in ends]
    return tuple(LatticeShape(h, math.ceil(each / h)) for h, each in zip(steps, ends, strict=True))


def find_reach(
    loss: NetLoss, payoff: DeficitPenalty, periods: int, highest: float, negligible: float
) -> Reach:
    """Go as far as V is not negligible, or as a surplus of at most `highest` can feel.

    A coarse lattice adds variance to the claims, so it overstates both.
    """
    least, most = (max(spreads * loss.spread, 2 * loss.largest_gain) for spreads in _FINE_REACH)
    end = _FIRST_TRIAL_END * loss.spread
    for _ in range(_MAX_TRIALS):
        fine = _fine_end(_MAX_STRETCH * least, end)
        cells = np.clip(2 * fine / loss.resolution, *_TRIAL_CELLS)
        shapes = nested(fine / cells, fine, end)
        u, upper = _profile(loss, payoff, shapes, periods, safe_beyond=False)
        height = float(upper.max())
        small = max(negligible, _VALUE_ROUNDING * height)
        if (error := abs(float(upper[-1]))) <= small:
            end, error = max(_last_above(u, upper, small), end / _FIRST_TRIAL_END), small
            break
        if end > 2 * highest:
            _, lower = _profile(loss, payoff, shapes, periods, safe_beyond=True)
            if (error := float(np.abs(upper - lower)[u <= max(highest, u[0])].max())) <= small:
                break
        end *= _TRIAL_GROWTH
    fine = min(max(_last_above(u, upper, _COARSE_LATTICE_SHARE * height), least), most)
    fine, end = _rounded_up(fine, loss.spread), _rounded_up(end, loss.spread)
    return Reach(_fine_end(fine, end), end, error, height)


def _rounded_up(length: float, unit: float) -> float:
    """To a power of sqrt(2), so that the questions of one search share their passes."""
    return unit * 2 ** (math.ceil(2 * math.log2(length / unit)) / 2)


def _fine_end(wanted: float, end: float) -> float:
    return end if end <= _MAX_STRETCH * wanted else wanted


def _profile(
    loss: NetLoss,
    payoff: DeficitPenalty,
    shapes: tuple[LatticeShape, ...],
    periods: int,
    safe_beyond: bool,
) -> tuple[Array, Array]:
    """The upper edges of the cells, and V on the finest lattice that has each."""
    (stage,) = run_backwards(loss, payoff, shapes, [periods], safe_beyond=safe_beyond)
    edges, values, covered = [], [], 0.0
    for (step, cells), means in zip(shapes, stage.values, strict=True):
        u = step * np.arange(1, cells + 1)
        edges.append(u[u > covered])
        values.append(means[u > covered])
        covered = u[-1]
    return np.concatenate(edges), np.concatenate(values)


def _last_above(u: Array, values: Array, level: float) -> float:
    """An edge some cells past the last at which the values exceed `level`."""
    last = int(np.flatnonzero(np.abs(values) > level).max(initial=0))
    return float(u[min(last + _SPARE_REACH_CELLS, u.size - 1)])
