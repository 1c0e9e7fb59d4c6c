"""Learning the shape of a penalty by sampling it: where it jumps, and if it uses the minimum."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlab_solver.arrays import TIE, Array
from ruinlab_solver.engines.penalty.user import Penalty
from ruinlab_solver.numerics.roots import bisect

# A penalty of the deficit and the surplus alone.
PenaltyOfTwo = Callable[[Array, Array], Array]

_SEARCH_LINES = 48  # along which a jump is sought in each direction
_FINE_SEARCH_LINES = 12  # of those, the ones that are sampled finely enough to find a narrow window
_MAX_JUMPS = 32  # in one direction; quadrature finds any others itself
_MINIMA_TRIED = 200  # in one call at most, which adds little to its cost
_COARSE_FROM, _COARSE_POINTS = 1e-6, 200  # of a search along a line, from this share of a claim
_FINE_SEARCH_GRID = np.geomspace(0.01, 100, 1000)  # in typical claims: further points, 1% apart
_LEAST_JUMP = 1e-9  # as a share of the penalty; a smaller step may be its rounding
_JUMP_PERSISTENCE = 1e-3  # a step that keeps this share of its height through a bisection is a jump
_LOG_PROBE_LOW, _LOG_PROBE_HIGH = -5, 1  # in typical claims: 1% to three times one
_LEAST_TRIAL_STRIDE = 7  # other minima are tried at one point in so many at most, to be cheap
_TRIAL_INSET = 1e-9  # a trial minimum keeps this share of its range away from the ends
_ABOVE_LOW = 1 + 1e-14  # and stays above the lower end even after rounding


class UsesMinimum(Exception):
    """A penalty changes with its third argument."""


class PenaltyArguments(NamedTuple):
    deficit: Array
    surplus: Array
    minimum: Array


class Jumps(NamedTuple):
    """The amounts at which a penalty was seen to jump."""

    deficit: Array
    surplus: Array
    minimum: Array
    claim: Array  # the deficit plus the surplus


def probes(claim_scale: float) -> PenaltyArguments:
    """Fixed, scattered points, from 1% to three times a typical claim."""
    deficit, rise, minimum = claim_scale * np.exp(
        np.random.default_rng(0).uniform(_LOG_PROBE_LOW, _LOG_PROBE_HIGH, (3, _SEARCH_LINES))
    )
    return PenaltyArguments(deficit, minimum + rise, minimum)


def without_minimum(penalty: Penalty, low: float, high: float) -> PenaltyOfTwo:
    """The penalty as a function of deficit and surplus, for minima strictly from low to high.

    Each call also tries other minima, and raises `UsesMinimum` if they make a difference.
    """

    def evaluate(deficit: Array, surplus: Array) -> Array:
        deficit, surplus = np.broadcast_arrays(deficit, surplus)
        room = np.minimum(surplus, high) - low
        values = penalty(deficit, surplus, low + room / 2)

        tried = np.arange(0, values.size, _LEAST_TRIAL_STRIDE + values.size // _MINIMA_TRIED)
        # Scattered over (0, 1), and near its ends.
        share = np.sin(tried) ** 2 * (1 - 2 * _TRIAL_INSET) + _TRIAL_INSET
        minimum = np.maximum(low + room.flat[tried] * share, low * _ABOVE_LOW)
        minimum = np.minimum(minimum, surplus.flat[tried])
        other = penalty(deficit.flat[tried], surplus.flat[tried], minimum)
        changed = np.abs(other - values.flat[tried]) > TIE * np.abs(other)
        if (changed & (room.flat[tried] > TIE * low)).any():
            raise UsesMinimum
        return values

    return evaluate


def find_jumps(penalty: Penalty, claim_scale: float, reach: float) -> Jumps:
    """Search on lines through the probes. Up to 100 typical claims, it resolves gaps of 1%."""
    deficit, surplus, minimum = probes(claim_scale)
    rise, split = surplus - minimum, deficit / (deficit + surplus)
    directions: list[Callable[[Array, Array], Array]] = [
        lambda x, i: penalty(x, surplus[i], minimum[i]),
        lambda x, i: penalty(deficit[i], x, np.minimum(minimum[i], x)),
        lambda x, i: penalty(deficit[i], x + rise[i], x),
        lambda x, i: penalty(x * split[i], x * (1 - split[i]), x * (1 - split[i]) / 2),
    ]
    coarse = np.geomspace(_COARSE_FROM * claim_scale, reach, _COARSE_POINTS)
    fine = np.union1d(coarse, claim_scale * _FINE_SEARCH_GRID)
    lines = np.arange(_SEARCH_LINES)
    searches = [
        (fine[fine <= reach], lines[:_FINE_SEARCH_LINES]),
        (coarse, lines[_FINE_SEARCH_LINES:]),
    ]
    found = [[_jumps(along, *search) for search in searches] for along in directions]
    return Jumps(*(_repeated_places(np.concatenate(places)) for places in found))


def _jumps(along: Callable[[Array, Array], Array], grid: Array, lines: Array) -> Array:
    """The places at which `along(x, line)` jumps, once for each line that meets them."""
    values = along(grid[:, None], lines)
    steps = np.diff(values, axis=0)
    # A jump makes one slope stand out from its neighbours.
    slopes = np.pad(steps / np.diff(grid)[:, None], ((1, 1), (0, 0)), "edge")
    odd = np.abs(np.diff(slopes, 2, axis=0)) > np.abs(slopes[1:-1]) / 2
    cell, column = np.nonzero(odd & (np.abs(steps) > _LEAST_JUMP * np.abs(values[1:])))
    if not cell.size:
        return np.empty(0)
    line, step = lines[column], steps[cell, column]
    halfway = values[cell, column] + step / 2
    low, high = bisect(lambda x: (along(x, line) - halfway) * step < 0, grid[cell], grid[cell + 1])
    # A steep but continuous rise has shrunk away by now.
    return low[np.abs(along(high, line) - along(low, line)) > _JUMP_PERSISTENCE * np.abs(step)]


def _repeated_places(places: Array) -> Array:
    """A jump that only one line meets is not square to the direction. Quadrature finds those."""
    places = np.sort(places)
    repeats = np.diff(places) <= TIE * places[1:]
    first_of_several = repeats & ~np.append(False, repeats[:-1])[: repeats.size]
    return places[:-1][first_of_several][:_MAX_JUMPS]
