"""Keeping the digits of a tiny penalty.

An inversion has an absolute error. But exp(-r U(t) - kappa(-r) t) is a martingale, so a penalty of
at most 1 is worth at most exp(-r u + kappa(-r) t) (Lundberg's inequality). The penalty over this
bound is near 1 for the best r, and it is what we invert.
"""

from collections.abc import Callable

import numpy as np

from ruinlab_solver.accuracy import CLOSED_FORM, Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.levy.exponent import Exponent
from ruinlab_solver.engines.levy.passage import Passage
from ruinlab_solver.engines.levy.source import Source
from ruinlab_solver.engines.query import Query

_RELATIVE_BELOW = 1e-11  # a tolerance below this asks for relative accuracy
# However small the bound, the ratio to it is found this well, so that no result is mere noise.
_LOOSEST_TILTED, _LOOSEST_IN_CLOSED_FORM = 1e-4, 1e-9
# A result that falls by no more than exp(-7) keeps ten digits without a tilt.
_MAX_UNTILTED_EXPONENT = 7.0
_HORIZON_TILTS = 2.0 ** np.arange(-2, 24, 0.5)  # those tried, in units of 1 / (the largest surplus)
_HORIZON_TILT_SLACK = 2.0  # the mildest tilt is taken whose bound is within exp(2) of the best


def by_tilting(
    kappa: Exponent, source: Source, query: Query, invert: Callable[[Passage, Query], Estimate]
) -> Estimate:
    """The source's penalty at the query's points, from `invert` of a tilted passage."""
    u, tol = query.u, query.tol
    if not query.has_horizon:
        tilt = (
            min(kappa.left_root(query.discount), source.decay) if _needs_tilt(kappa, query) else 0
        )
        bound = np.exp(-tilt * u)
        loosest = np.where(tol > CLOSED_FORM, _LOOSEST_TILTED, _LOOSEST_IN_CLOSED_FORM)
        scaled = query.but(tol=np.fmin(tol / bound, np.maximum(tol, loosest)))
        return invert(Passage(kappa, query.discount, source, tilt=tilt), scaled) * bound

    tilts, growths = best_tilts(kappa, query, min(kappa.claims.decay, source.decay))
    bound = np.exp(growths * query.horizon - tilts * u)
    scaled = query.but(tol=np.fmin(tol / bound, np.maximum(tol, _LOOSEST_TILTED)))
    result = Estimate.unknown(query.size)
    for tilt in np.unique(tilts):
        at = tilts == tilt
        passage = Passage(kappa, query.discount, source, tilt=tilt, growth=growths[at][0])
        result = result.updated(at, invert(passage, scaled[at]))
    return result * bound


def _needs_tilt(kappa: Exponent, query: Query) -> bool:
    """Whether a tilt is worth the search for R. One value of kappa tells if R u stays small."""
    if query.tol.min() < _RELATIVE_BELOW:
        return True
    rate = _MAX_UNTILTED_EXPONENT / query.u.max()
    return rate < kappa.claims.decay and kappa(np.array([-rate]))[0] < query.discount


def best_tilts(kappa: Exponent, query: Query, limit: float) -> tuple[Array, Array]:
    """For each point with a horizon, r below `limit`, and the rate at which its bound grows."""
    tilts, growths = np.zeros(query.size), np.zeros(query.size)
    tiny = (query.tol < _RELATIVE_BELOW) & (query.u > 0)
    if limit and tiny.any():
        u, horizon = query.u[tiny], query.horizon[tiny]
        tried = 1 / (u.max() / _HORIZON_TILTS + 1 / limit)
        rates = np.maximum(np.nan_to_num(kappa(-tried) - query.discount, nan=np.inf), 0)
        tried, rates = np.append(0, tried), np.append(0, rates)
        exponents = np.outer(horizon, rates) - np.outer(u, tried)
        best = np.argmax(
            exponents <= exponents.min(axis=1, keepdims=True) + _HORIZON_TILT_SLACK, axis=1
        )
        tilts[tiny], growths[tiny] = tried[best], rates[best]
    return tilts, growths
