"""First passages of a Markov fluid, computed without subtraction as in `matrices`.

A *fluid* moves up at unit speed in its first `m` phases, and down in the others. `rates[i, j]` is
its rate of going from phase i to phase j, and a last column holds the rates of being lost. A
*strip* between two levels has the same shape: the probabilities that a fluid which enters in phase
i (from below if i < m, from above otherwise) leaves in phase j, or is lost.

SciPy solves only the symmetric Riccati equations of control theory, and these are not.
"""

from typing import NamedTuple

import numpy as np

from ruinlab_solver.arrays import EPS, TINY, Array
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.matrices import EXPM_TERMS, close, in_steps, product_work, stochastic

# Without drift the error only halves, and the rates may span 40 decades.
_MAX_RICCATI_DOUBLINGS = 200
_EULER_MARGIN = 1.25  # on the fastest rate, so that every phase may also stay as it is
# The relative change of an entry that is only the rounding of one doubling.
_RICCATI_TOLERANCE = 16 * EPS
_LEAST_TERM = 1e-250  # a term below this share of the fastest rate may have lost its digits


class Returns(NamedTuple):
    """What becomes of a fluid that starts upwards, with a row for each rising phase."""

    phase: Array  # the chance of first falling back to its level in each falling phase
    never: Array  # 1 less their sum


def first_return(rates: Array, m: int) -> Returns:
    """The least solution P of the Riccati equation Q12 + Q11 P + P Q22 + P Q21 P = 0.

    Q is the generator, in blocks of rising (1) and falling (2) phases. A strip is doubled until its
    top no longer matters. That is the structure-preserving doubling algorithm (Guo, Lin and Xu
    2006), which converges quadratically.
    """
    strip = _euler_strip(rates, m)
    floor = EPS if np.iscomplexobj(strip) else TINY  # complex entries may cancel
    for _ in range(_MAX_RICCATI_DOUBLINGS):
        before, strip = strip[..., :m, m:-1], stack(strip, strip, m)
        after = strip[..., :m, m:-1]
        if (np.abs(after - before) <= _RICCATI_TOLERANCE * np.abs(after) + floor).all():
            break
    return Returns(after, strip[..., :m, :m].sum(axis=-1) + strip[..., :m, -1])


def first_return_by_eigenvectors(rates: Array, m: int) -> Returns:
    """`first_return` for a fluid that drifts upwards and is never lost.

    The columns of [P; I] span the eigenvectors of [-Q11 -Q12; Q21 Q22] that decay. This is much
    quicker for a few phases, but it subtracts, so the caller must check its `residual`.
    """
    slope = _slope(rates, m)[:-1, :-1]
    roots, vectors = np.linalg.eig(slope)
    decaying = vectors[:, np.argsort(roots.real)[: len(slope) - m]]
    phase = np.linalg.solve(decaying[m:].T, decaying[:m].T).T.real
    return Returns(phase, 1 - phase.sum(axis=1))


def residual(rates: Array, m: int, phase: Array) -> float:
    """The largest relative difference between the positive and negative terms of the equation."""
    others = rates.copy()
    np.fill_diagonal(others, 0)
    leaving, q = others.sum(axis=1), others[:, :-1]
    gains = q[:m, m:] + q[:m, :m] @ phase + phase @ (q[m:, m:] + q[m:, :m] @ phase)
    losses = (leaving[:m, None] + leaving[m:]) * phase
    underflow = _LEAST_TERM * leaving.max()
    return float((np.abs(gains - losses) / (np.abs(gains) + underflow)).max())


def strips(rates: Array, m: int, widths: Array) -> Array:
    """The strip of each width: a thin one from the exponential series, stacked to size."""
    slope = _slope(rates, m)
    speed = 2 * float(np.abs(slope).sum(axis=1).max())  # no strip of one step is near singular
    fraction, whole = np.modf(in_steps(widths, speed))
    thin = _thin_strips(slope / speed, m, np.append(fraction, 1.0))
    result, power = thin[:-1], thin[-1]
    while whole.any():
        odd, whole = np.modf(whole / 2)
        result[odd > 0] = stack(result[odd > 0], power, m)
        power = stack(power, power, m)
    return result


def stack(lower: Array, upper: Array, m: int) -> Array:
    """The strip that two strips make, one on top of the other.

    A fluid that enters the lower strip leaves it by the bottom, or is lost, or reaches the middle
    rising and goes on as `from_between` says. One that enters the upper strip from above leaves it
    by the top, or is lost, or reaches the middle falling, and so enters the lower strip from above.
    """
    pivots = 0 if np.iscomplexobj(lower) else m  # which `_absorb` removes one by one
    budget.charge(budget.STEP + 2 * product_work(lower) + pivots * (budget.STEP / 5 + lower.size))
    strip = lower[..., :m] @ from_between(lower, upper, m)
    strip[..., m:] += lower[..., m:]
    from_above = upper[..., m:, m:-1] @ strip[..., m:, :]
    from_above[..., :m] += upper[..., m:, :m]
    from_above[..., -1] += upper[..., m:, -1]
    strip[..., m:, :] = from_above
    return stochastic(strip)


def from_between(lower: Array, upper: Array, m: int) -> Array:
    """How a fluid leaves two strips, if it starts upwards from the level between them.

    It leaves by the top, is lost, or comes back falling. In the last case it leaves by the bottom,
    is lost, or is at the middle again and rising. So the rising phases at the middle are a Markov
    chain with the moves upper[rising, falling] @ lower[falling, rising], and the result is where
    that chain is absorbed. It has m rows, and the columns of a strip.
    """
    exits = upper[..., :m, m:-1] @ lower[..., m:, :]
    returns = exits[..., :m].copy()
    exits[..., :m] = upper[..., :m, :m]
    exits[..., -1] += upper[..., :m, -1]
    return _absorb(returns, exits)


def _absorb(moves: Array, exits: Array) -> Array:
    """The probability, from each state, of leaving a chain by each exit.

    Rows need only be proportional to probabilities, and the diagonal of `moves` is ignored. States
    are removed one by one, and each pivot is found as a sum (Grassmann, Taksar and Heyman 1985).
    """
    size = moves.shape[-1]
    if np.iscomplexobj(exits):  # no signs to keep, and LAPACK is faster
        return stochastic(np.linalg.solve(-close(moves, exits.sum(-1))[..., :-1, :-1], exits))
    table = np.concatenate([moves, exits], axis=-1)
    for i in range(size):
        row = stochastic(table[..., i : i + 1, i + 1 :])
        table[..., i + 1 :] += table[..., i : i + 1] * row
        table[..., i : i + 1, i + 1 :] = row
    return table[..., size:]


def _slope(rates: Array, m: int) -> Array:
    """The chances f of an exit, as functions of the level, obey f' = slope @ f."""
    slope = close(rates[:, :-1], rates[:, -1])
    slope[:m] *= -1
    return slope


def _euler_strip(rates: Array, m: int) -> Array:
    """One Euler step of the level, implicit upwards and explicit downwards.

    It is not an exact strip, but it has the same invariant subspaces, so the limit is exact.

    For the step h = 1 / speed it is f(h) = (I + h slope) f(0), solved for the entries that a strip
    gives: f(0) in the rising phases and f(h) in the falling ones. I + h slope has the eigenvectors
    of the slope, and P depends on nothing else.
    """
    size = rates.shape[-2]
    generator = close(rates[..., :-1], rates[..., -1])[..., :-1, :]
    speed = _EULER_MARGIN * np.abs(generator[..., m:, :]).max() or 1.0
    strip = generator / speed + np.eye(size, size + 1)
    exits = strip[..., :m, :].copy()
    exits[..., :m] = np.eye(m)
    strip[..., :m, :] = _absorb(strip[..., :m, :m], exits)
    turned = strip[..., m:, :m] @ strip[..., :m, :]
    strip[..., m:, :m] = 0
    strip[..., m:, :] += turned
    return strip


def _thin_strips(slope: Array, m: int, widths: Array) -> Array:
    """Strips of widths up to 1, for a slope of norm at most 1/2.

    Across a strip f(top) = E f(bottom), where E = expm(slope width). In blocks of rising (1) and
    other (2) states, an exit fixes f1(top) and f2(bottom), each as a row of the identity. The strip
    holds

        f1(bottom) = E11^-1 (f1(top) - E12 f2(bottom)),
        f2(top) = E21 f1(bottom) + E22 f2(bottom).
    """
    identity = np.eye(len(slope))
    terms = [identity]
    for k in range(1, EXPM_TERMS):
        terms.append(terms[-1] @ slope / k)
    transfer = np.tensordot(np.vander(widths, EXPM_TERMS, increasing=True), terms, 1)

    # That carries f from the bottom to the top. But f is known where the fluid leaves: at the top
    # for rising phases, and at the bottom for the others.
    is_rising = np.arange(len(slope)) < m
    known = np.where(is_rising, identity[:m], -transfer[:, :m])
    rising = np.linalg.solve(transfer[:, :m, :m], known)
    falling = transfer[:, m:-1] * ~is_rising + transfer[:, m:-1, :m] @ rising
    return stochastic(np.maximum(np.concatenate([rising, falling], axis=1), 0))
