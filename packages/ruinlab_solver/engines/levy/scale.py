"""Quantities that follow from the scale function W, whose transform is 1 / (kappa(s) - q).

Each is an identity of fluctuation theory (Kyprianou 2006, chapter 8). The functions in it are asked
of `solve`, that is of the model's engines.
"""

import math

import numpy as np

from ruinlab_solver.accuracy import RATIO_PARTS, Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.base import Solver, to_relative_accuracy
from ruinlab_solver.engines.levy.exponent import Exponent
from ruinlab_solver.engines.levy.passage import Passage, resolvent_weights, scale_weights
from ruinlab_solver.engines.levy.source import Source
from ruinlab_solver.engines.query import DeficitExcess, Query, Ruin

_SHORT_STEP = 1 / 8  # W(u + z) and W(u) are too alike to subtract if z / u is below this
_DIVISOR_PARTS = 4  # of the tolerance of a severity: one for each divisor, two for the numerator


def scale(kappa: Exponent, solve: Solver, x: Array, q: float, tol: Array) -> Estimate:
    """exp(-Phi(q) x) W(x), which stays bounded. `tol` is relative."""
    passage = Passage(kappa, q, weights=scale_weights, tilt=-kappa.right_root(q), relative=True)
    return solve(Query.forever(passage, x, tol))


def fall_source(kappa: Exponent) -> Source:
    """The source whose "penalty" at x > 0 is W'(x) - Phi W(x).

    That is the discounted density with which the lowest surplus so far lies x below the start. Its
    transform is (s - Phi) / (kappa(s) - q) - W(0), where W(0) is 1 / c at a bounded speed, else 0.
    """
    claims = kappa.claims

    def transform(s: Array, shift: float) -> Array:
        if not kappa.bounded_variation:
            return -s
        # By parts, the transform of the Levy measure beyond the shift; at 0, less its whole mass.
        above = claims.tail(np.array([shift]))[0] if shift else 0.0
        return (above - s * claims.tail_transform(s, shift)) / kappa.premium

    return Source(np.zeros_like, transform, bound=None)


def two_sided_exit(kappa: Exponent, solve: Solver, query: Query) -> Estimate:
    """The surplus reaches b before ruin with the probability W(u) / W(b)."""
    assert query.barrier is not None
    if kappa.run_off:
        return Estimate.exact(np.zeros(query.size))
    start = scale(kappa, solve, query.u, 0.0, query.tol / RATIO_PARTS)
    end = scale(kappa, solve, query.barrier, 0.0, query.tol / RATIO_PARTS)
    return start / end * np.exp(-kappa.right_root(0.0) * (query.barrier - query.u))


def dividends(kappa: Exponent, solve: Solver, query: Query) -> Estimate:
    """W(u) / W'(b) from u <= b (Avram, Palmowski and Pistorius 2007), plus any excess over b.

    W' is found as Phi W plus the density of `fall_source`. Both are positive, so no digit is lost.
    """
    assert query.barrier is not None
    q, tol = query.discount, query.tol / RATIO_PARTS
    at_once = Estimate.exact(np.maximum(query.u - query.barrier, 0))
    if kappa.run_off:
        return at_once
    later = np.zeros(query.size)
    if kappa.bounded_variation:  # at the barrier 0, the premiums are paid out until the first claim
        later += kappa.premium / (kappa.claim_rate + q)
    at = query.barrier > 0
    if not at.any():
        return at_once + later

    phi, b = kappa.right_root(q), query.barrier[at]
    u = np.minimum(query.u[at], b)
    tilt = kappa.left_root(q)
    falls = Passage(kappa, q, fall_source(kappa), tilt=tilt, relative=True)
    slope = Estimate.exact(np.zeros(b.size))  # exp(-Phi b) W'(b)
    if phi:
        slope = phi * scale(kappa, solve, b, q, tol[at])
    density = solve(Query.forever(falls, b, tol[at]))
    slope += density * np.exp(-(tilt + phi) * b)
    paid = scale(kappa, solve, u, q, tol[at]) / slope * np.exp(-phi * (b - u))
    return at_once + Estimate.exact(later).updated(at, paid)


def severity(kappa: Exponent, solve: Solver, query: Query) -> Estimate:
    """From a deficit D, the surplus is back at 0 before -z with probability W(z - D) / W(z)."""
    assert query.barrier is not None
    result = Estimate.exact(np.zeros(query.size))
    if kappa.run_off:
        return result
    for z in np.unique(query.barrier):
        at = query.barrier == z
        u, tol = query.u[at], query.tol[at]
        ruin = to_relative_accuracy(solve, Query.forever(Ruin(), u, tol / _DIVISOR_PARTS))
        if z == 0:  # only a surplus that creeps below 0 recovers at once
            by_a_jump = solve(Query.forever(DeficitExcess(0.0, 0), u, tol * ruin.value / 2))
            result = result.updated(at, 1 - by_a_jump / ruin)
            continue
        whole_way = scale(kappa, solve, np.array([z]), 0.0, tol.min(keepdims=True) / _DIVISOR_PARTS)
        recovers = _recovery(kappa, solve, u, z, tol * ruin.value * whole_way.value / 2)
        result = result.updated(at, recovers / whole_way / ruin)
    return result


def _recovery(kappa: Exponent, solve: Solver, u: Array, z: float, tol: Array) -> Estimate:
    """exp(-Phi z) E[W(z - D); ruin], which is exp(-Phi z) W(u + z) - W(u).

    The two terms may be nearly equal, so each range of u takes the form that cancels least.

    If z is short beside u, the difference has a transform of its own. Otherwise it is one of

        exp(Phi u) (V(u + z) - V(u))       with V(x) = exp(-Phi x) W(x), while V still grows,
        r(u) - exp(-Phi z) r(u + z)        with r as in `resolvent_weights`, for Phi > 0,
        (psi(u) - psi(u + z)) / drift      for Phi = 0.
    """
    phi, result = kappa.right_root(0.0), Estimate.unknown(u.size)

    def at_both_ends(quantity: Passage | Ruin, at: Array, tol: Array) -> tuple[Estimate, Estimate]:
        x = np.concatenate([u[at], u[at] + z])
        both = solve(Query.forever(quantity, x, np.tile(tol[at], 2) / 2))
        return both[: x.size // 2], both[x.size // 2 :]

    short = z < _SHORT_STEP * u
    if short.any():  # invert the difference itself
        tilt = kappa.left_root(0.0)
        size = np.exp(-tilt * u[short])
        step = Passage(kappa, 0.0, weights=scale_weights, gap=z, tilt=tilt)
        result = result.updated(
            short, size * solve(Query.forever(step, u[short], tol[short] / size))
        )

    if phi:
        near_start = phi * u < 1
    else:  # W rises to 1 / drift
        near_start = scale(kappa, solve, u, 0.0, np.ones(u.size)).value * kappa.drift < 0.5
    at = ~short & near_start
    if at.any():  # W has not grown much yet
        tilted = Passage(kappa, 0.0, weights=scale_weights, tilt=-phi)
        near, far = at_both_ends(tilted, at, tol / RATIO_PARTS)
        result = result.updated(at, (far - near) * np.exp(phi * u[at]))
    at = ~short & ~near_start
    if at.any() and phi:  # W is a pure exponential less the resolvent, and the first cancels
        resolvent = Passage(kappa, 0.0, weights=lambda phi, _: resolvent_weights(kappa, phi))
        near, far = at_both_ends(resolvent, at, tol)
        result = result.updated(at, near - far * math.exp(-phi * z))
    elif at.any():  # W is (1 - psi) / drift
        near, far = at_both_ends(Ruin(), at, tol * kappa.drift)
        result = result.updated(at, (near - far) / kappa.drift)
    return result
