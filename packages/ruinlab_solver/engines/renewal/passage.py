"""Barriers, the greatest severity of ruin and the moments of its time, for a `Fluid`."""

import math

import numpy as np

from ruinlab_solver.accuracy import ESTIMATE_SAFETY, Estimate
from ruinlab_solver.arrays import EPS, Array
from ruinlab_solver.engines.renewal.fluid import Fluid
from ruinlab_solver.numerics import fluids
from ruinlab_solver.numerics.matrices import propagate, sylvester

_ZERO_PROFIT_SHARE = 1e-15  # a profit of this share of the income is the rounding of a zero loading
_MIXING_CLAIMS = 4  # mean claims after which the phase of the ladder has forgotten its start
# Roundings, about, that an entry meets for each phase even over no distance.
_ROUNDINGS_A_PHASE = 16


def barrier_probability(fluid: Fluid, u: Array, b: Array) -> Estimate:
    """Start between the strips below and above u, and leave by the top."""
    m, value = fluid.m, np.empty(u.size)
    for part in fluid.parts(u.size):
        lower, upper = _distinct_strips(fluid, u[part]), _distinct_strips(fluid, b[part] - u[part])
        first_rise = fluid.start[:m] + fluid.start[m:] @ lower[:, m:, :m]
        reaches_top = fluids.from_between(lower, upper, m)[..., :m].sum(axis=-1)
        value[part] = (first_rise * reaches_top).sum(axis=-1)
    return Estimate(value, _strip_error(fluid, b))


def max_severity(fluid: Fluid, u: Array, z: Array) -> Estimate:
    """Enter the strip from -z to 0 in the phase of ruin, and leave it by the top."""
    m, ladder, value = fluid.m, fluid.ultimate.ladder, np.empty(u.size)
    chain = ladder.generator[:-1, :-1]
    for part in fluid.parts(u.size):
        phase = propagate(ladder.start, chain, np.eye(len(chain)), u[part], exact=False)
        recovers = _distinct_strips(fluid, z[part])[:, m:, :m].sum(axis=-1)
        value[part] = (phase * recovers).sum(axis=-1) / phase.sum(axis=-1)
    return Estimate(value, _strip_error(fluid, z) + _ratio_error(fluid, u))


def ruin_time_moment(fluid: Fluid, u: Array, order: int) -> Estimate:
    """Expand E[exp(-q tau); ruin] = a(q) expm(U(q) u) 1 in powers of -q.

    Power series multiply as triangular block Toeplitz matrices do, so the exponential of the one
    made from U(q) holds the series of expm(U(q) u).

    With a(q) = the sum of a_k (-q)^k, the blocks are U and the t a_k. The row (a_0, a_1, ...) times
    that exponential has the coefficient of (-q)^k in its block k. Summed over the phases, the first
    block is psi(u), and the last is E[tau^order; ruin] / order!.
    """
    if abs(fluid.profit) <= _ZERO_PROFIT_SHARE * fluid.income:
        return Estimate.exact(np.full(u.size, math.inf))
    ladder = fluid.ultimate.ladder
    starts, rounding = _series_of_start(fluid, order)
    # In this unit of time no coefficient outweighs the first.
    powers = np.arange(order + 1)
    unit = ((starts[1:].sum(axis=1) / starts[0].sum()) ** (1 / powers[1:])).max()
    starts = starts / unit ** powers[:, None]
    if not np.isfinite(starts).all():  # a high moment has overflowed
        return Estimate(np.full(u.size, np.inf), np.full(u.size, np.inf))

    blocks = [ladder.generator[:-1, :-1], *(np.outer(fluid.claims.exits, a) for a in starts[1:])]
    toeplitz = sum(np.kron(np.eye(order + 1, k=k), block) for k, block in enumerate(blocks))
    ends = np.kron(np.eye(order + 1)[:, [0, -1]], np.ones((ladder.start.size, 1)))
    ruin, coefficient = propagate(starts.ravel(), np.array(toeplitz), ends, u, exact=False).T
    mean_wait = fluid.income / fluid.premium
    value = coefficient / ruin * math.factorial(order) * (unit * mean_wait) ** order
    relative = ESTIMATE_SAFETY * (ladder.error + ladder.escape_error + rounding) + _ratio_error(
        fluid, u
    )
    return Estimate(value, value * order * relative)


def _series_of_start(fluid: Fluid, order: int) -> tuple[Array, float]:
    """The coefficients of a(q) in powers of -q times the mean wait, and their relative error.

    Those of P(q) follow from the Riccati equation, each by a Sylvester equation:

        K P_k + P_k U + P_(k-1) / income + the sum over 0 < i < k of P_i Q21 P_(k-i) = 0.
    """
    m, (returns, ladder) = fluid.m, fluid.ultimate
    rising, falling = fluid.upcrossings(returns, np.array(0.0)), ladder.generator[:-1, :-1]
    series, rounding = [returns], 0.0
    for k in range(1, order + 1):
        pairs = (series[i] @ fluid.rates[m:, :m] @ series[k - i] for i in range(1, k))
        term, rounding = sylvester(rising, falling, sum(pairs, series[-1] / fluid.income))
        series.append(term)
    return np.vstack([ladder.start, fluid.start[:m] @ np.array(series[1:])]), rounding


def _distinct_strips(fluid: Fluid, widths: Array) -> Array:
    widths, which = np.unique(widths, return_inverse=True)
    return fluids.strips(fluid.rates, fluid.m, widths)[which]


def _strip_error(fluid: Fluid, widths: Array) -> Array:
    """Rounding acts as a change in the drift, which tells only while the loading does not."""
    steps = widths * np.abs(fluid.rates).max()
    effective = np.minimum(steps, np.divide(fluid.income, abs(fluid.profit)))
    return EPS * _ROUNDINGS_A_PHASE * (len(fluid.rates) + effective / 2)


def _ratio_error(fluid: Fluid, u: Array) -> Array:
    """Rounding in expm(U u) grows with u until the phases mix, and cancels in a ratio after."""
    longest_claim = fluid.claims.remainder(0.0, 1).max()
    steps = np.minimum(u, _MIXING_CLAIMS * longest_claim) * np.abs(fluid.claims.generator).max()
    return fluid.ultimate.ladder.error + EPS * (_ROUNDINGS_A_PHASE + steps)
