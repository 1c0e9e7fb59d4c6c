"""Moments of the time of ruin of a Levy surplus.

E[exp(-q tau)] has the transform F = (kappa(s) / s - D(q)) / (kappa(s) - q) in the initial surplus,
where D(q) = q / Phi(q). Matching the powers of q gives the transforms of the moments,

    F_k = (F_(k-1) - D_k) / kappa(s),        F_(-1) = kappa(s) / s,

and E[tau^k; ruin] is (-1)^k k! times the inverse of F_k.
"""

import math

import numpy as np

from ruinlab_solver.accuracy import RATIO_PARTS, Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.base import in_two_passes
from ruinlab_solver.engines.levy.exponent import Exponent
from ruinlab_solver.engines.query import Query, TimeMoment
from ruinlab_solver.numerics.inversion import invert
from ruinlab_solver.numerics.roots import taylor

_TAYLOR_RADII = 3  # from Phi(0) to 0, the nearest that a singularity can be, in radii of the circle


def time_moment(kappa: Exponent, u: Array, order: int, tol: Array, frequency: float) -> Estimate:
    """E[tau^order | ruin], to a relative `tol`, by series that see the given frequency."""
    result = Estimate.exact(np.zeros(u.size))
    if kappa.run_off:  # from 0, the first claim ruins
        result = result + (u == 0) * math.factorial(order) / np.float64(kappa.claim_rate) ** order
    at = (u > 0) | kappa.rises_linearly  # elsewhere ruin is immediate
    if kappa.drift == 0 or (kappa.drift > 0 and _levy_moment(kappa, order + 1) == math.inf):
        return result.updated(at, Estimate.exact(np.full(at.sum(), np.inf)))
    if not at.any():
        return result

    series = _series_of_d(kappa, order)
    query = Query.forever(TimeMoment(order), u[at], tol[at] / RATIO_PARTS)
    moment = in_two_passes(lambda query: _coefficient(kappa, series, query, frequency), query)
    ruin = in_two_passes(lambda query: _coefficient(kappa, series[:1], query, frequency), query)
    return result.updated(at, moment / ruin * float((-1) ** order * math.factorial(order)))


def _levy_moment(kappa: Exponent, order: int) -> float:
    """Of the Levy measure: from the second on, a cumulant of the claims."""
    return float(kappa.claims.excess_moment(order, np.zeros(1))[0])


def _series_of_d(kappa: Exponent, order: int) -> Array:
    """D_0 to D_order. D(q) is kappa(s) / s at s = Phi(q), so revert the series of kappa."""
    if kappa.run_off:
        return np.zeros(order + 1)
    root = kappa.right_root(0.0)
    # The series of kappa(s) / s about the root.
    if root:
        chord = taylor(kappa.chord, np.array(root), np.array(root / _TAYLOR_RADII), order + 1).real
        chord[0] = 0
    else:
        chord = np.zeros(order + 2)
        for k in range(1, order + 1):
            chord[k] = (-1) ** (k + 1) * _levy_moment(kappa, k + 1) / math.factorial(k + 1)
        chord[0] = kappa.drift
        chord[1] += kappa.diffusion
    exponent = np.convolve(chord, [root, 1])[: order + 2]

    shift = np.zeros(order + 1)  # Phi(q) - Phi(0), which makes kappa equal to q, power by power
    for k in range(1, order + 1):
        shift[k] = ((k == 1) - _composed(exponent, shift)[k]) / exponent[1]
    return _composed(chord, shift)


def _composed(outer: Array, inner: Array) -> Array:
    """The power series outer(inner(q)), by Horner's rule, to the length of `inner`."""
    total = np.zeros(inner.size)
    for coefficient in outer[::-1]:
        total = np.convolve(total, inner)[: inner.size]
        total[0] += coefficient
    return total


def _coefficient(kappa: Exponent, series: Array, query: Query, frequency: float) -> Estimate:
    """exp(R u) times the inverse of F_k, where D_k is the last of `series`."""
    claims, tilt, u = kappa.claims, kappa.left_root(0.0), query.u
    # As in a `Passage`, the corners of the claims' stop loss are taken out and put back.
    rough = kappa.rises_linearly and claims.kinks.size > 0 and claims.mean < math.inf
    stop_loss_weight = series[-1] / kappa.premium**2 if rough else 0.0

    def transform(s: Array) -> Estimate:
        s = s - tilt
        tail_transform = claims.tail_transform(s, 0.0)
        chord = kappa.chord(s, tail_transform)
        size = abs(claims.mean) + abs(kappa.drift)
        chord_error = kappa.error * (size if size < math.inf else np.abs(tail_transform))
        value, error = chord, np.broadcast_to(chord_error, s.shape)
        for coefficient in series:
            value = value - coefficient
            error = error + kappa.error * abs(coefficient) + chord_error * np.abs(value / chord)
            value, error = value / (s * chord), error / np.abs(s * chord)
        if rough:
            value = value - stop_loss_weight * (claims.mean - tail_transform) / s
        return Estimate(value, error)

    # At u = 0, E[exp(-q tau)] is 1 - D(q) / c.
    at_zero = (series.size == 1) - series[-1] / kappa.premium if kappa.rises_linearly else 0.0
    inside = u > 0
    found = invert(transform, u[inside], query.tol[inside], frequency=frequency)
    if rough:
        stop_loss = np.exp(np.log(claims.excess_moment(1, u[inside])) + tilt * u[inside])
        found = found + stop_loss_weight * stop_loss
    return Estimate.exact(np.full(u.size, at_zero)).updated(inside, found)
