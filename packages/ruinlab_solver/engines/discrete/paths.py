"""Discrete time, forwards: the paths on which every claim is an atom of its law.

Such a path has a probability of its own, and so makes the chance of ruin jump where it just
survives. No lattice can place a jump, so these paths are followed exactly, as many as can be
afforded. Paths that reach the same surplus are merged. What is not followed is left to the
lattices of `recursion`, which then only have to be right on average over many light paths.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinlab_solver.arrays import EPS, Array
from ruinlab_solver.engines.discrete.net_loss import DeficitPenalty, NetLoss
from ruinlab_solver.numerics import budget, tables

_MAX_BRANCHES = 2**22  # in one period, from all initial surpluses: 32 MB an array
_MIN_BRANCH_LIMIT, _MAX_BRANCH_LIMIT = 2**12, 2**21  # on the branches from one initial surplus
_BRANCH_WORK = 150  # of forming, sorting and merging one branch
_FULL_PERIODS = 8  # the work allowed in all, in periods with that many branches
_MIN_PATH_WEIGHT = 1e-13  # beside a density, where a lattice is needed anyway, a lighter path stops
_PATH_COUNT_FACTOR = 0.2  # the factor in `_branch_limit`; tables with interest needed 0.01 to 0.05
_MERGE_DISTANCE = 1 / 16  # of a tie: so little that several mergers in a row stay within one


class AtomPaths(NamedTuple):
    """Paths at the start of a period, one entry each."""

    point: Array  # the point of the query that it started from
    periods: Array  # left until the horizon, this one included
    reserve: Array
    weight: Array  # its probability, discounted to the end of this period
    branched: Array  # whether this period's atoms are followed further


def follow(
    loss: NetLoss, payoff: DeficitPenalty, u: Array, periods: Array, tol: float, on_grid: bool
) -> tuple[Array, AtomPaths]:
    """The penalty expected on the paths that are followed, and the paths with more to come.

    If the atoms lie `on_grid`, their paths merge, and so may be counted even beside a density.
    """
    atoms, factor = loss.atoms, math.exp(-payoff.discount)
    limit = _branch_limit(loss, tol, u.size)
    point = np.flatnonzero(periods > 0)
    weight, branched = np.full(point.size, factor), np.zeros(point.size, bool)
    paths = AtomPaths(point, periods[point], loss.growth * u[point], weight, branched)
    penalty, unfinished = np.zeros(u.size), [tables.take(paths, point[:0])]
    work, counting = 0, loss.discrete or (on_grid and loss.growth == 1)
    while paths.point.size:
        now = paths.weight * loss.penalty(paths.reserve, payoff)
        penalty += np.bincount(paths.point, now, u.size)
        paths = tables.take(paths, _undecided(loss, paths))
        branches = paths.point.size * atoms.sizes.size
        work += branches
        counting &= branches <= limit * u.size and work <= _FULL_PERIODS * limit * u.size
        if counting:
            lightest = 0.0 if loss.discrete else _MIN_PATH_WEIGHT
        elif atoms.sizes.size == 1:
            lightest = _MIN_PATH_WEIGHT
        else:  # probabilities sum to at most 1, so this keeps the branches within the limit
            lightest = atoms.sizes.size / limit
        branched = (paths.weight >= lightest) & (atoms.sizes.size > 0) & (not budget.spent())
        paths = paths._replace(branched=branched)
        unfinished.append(tables.take(paths, ~branched) if loss.discrete else paths)
        paths = _next_period(loss, tables.take(paths, branched), factor)
    return penalty, AtomPaths(*map(np.concatenate, zip(*unfinished, strict=True)))


def _branch_limit(loss: NetLoss, tol: float, points: int) -> int:
    """How many branches each initial surplus may have in one period.

    A lattice of N cells misplaces jumps of about the chance of a repeated claim, for one path in N.
    The errors of K paths have random signs, so they average to that chance over sqrt(K N). The
    work is least where K and N are about equal.
    """
    paths = _PATH_COUNT_FACTOR * loss.collision_probability / max(tol, EPS)
    affordable = min(_MAX_BRANCH_LIMIT, _MAX_BRANCHES // points)
    return int(max(min(paths * loss.atoms.sizes.size, affordable), _MIN_BRANCH_LIMIT))


def _undecided(loss: NetLoss, paths: AtomPaths) -> Array:
    """Whether ruin may come after this period: it is not sure in this one, nor out of reach."""
    undecided = (paths.periods > 1) & (paths.weight > 0)
    if loss.growth >= 1:
        undecided &= paths.reserve < paths.periods * loss.upper
    if loss.below is None and (least := loss.offset + loss.above.lower) >= 0:
        at = np.flatnonzero(paths.reserve <= least)
        undecided[at] &= loss.tail(paths.reserve[at]) < 1
    return undecided


def _next_period(loss: NetLoss, paths: AtomPaths, factor: float) -> AtomPaths:
    """The survivors of one more claim, merged where they differ by rounding alone."""
    sizes, masses = loss.atoms
    rounding = loss.rounding(paths.reserve)
    parent, atom = np.nonzero(sizes <= (paths.reserve + rounding)[:, None])
    reserve = loss.growth * np.maximum(paths.reserve[parent] - sizes[atom], 0)
    budget.charge(_BRANCH_WORK * reserve.size + 4 * budget.STEP)
    order = np.argsort(reserve)
    order = order[np.argsort(paths.point[parent[order]], kind="stable")]
    parent, atom, reserve = parent[order], atom[order], reserve[order]
    point = paths.point[parent]
    apart = np.diff(reserve, prepend=-np.inf) > _MERGE_DISTANCE * rounding[parent]
    first = np.flatnonzero(apart | (np.diff(point, prepend=-1) != 0))
    weight = factor * np.add.reduceat(paths.weight[parent] * masses[atom], first)
    left = paths.periods[parent[first]] - 1
    return AtomPaths(point[first], left, reserve[first], weight, np.zeros(first.size, bool))
