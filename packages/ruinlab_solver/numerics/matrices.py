"""Matrix exponentials of Markov chains, computed without subtraction.

Everything here adds, multiplies and divides non-negative numbers, and restores row sums that are
known to be 1. So tiny entries keep their relative accuracy, rates may differ by many orders of
magnitude, and repeated eigenvalues need no care. The same steps serve complex rates. Leading axes,
where there are any, hold separate problems.

SciPy's `expm` is accurate only relative to the matrix's norm: it erred by 5e-8 on a stiff mixture
of exponentials. It would also need one call for each point.
"""

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, TINY, Array, power_rows
from ruinlab_solver.numerics import budget

EXPM_TERMS = 20  # of the exponential series for a matrix of norm 1, as 1 / 20! = 4e-19
_HORNER_BLOCK = 4  # terms of it that are summed at a time
_RECIPROCAL_FACTORIALS = 1 / np.cumprod(np.maximum(np.arange(EXPM_TERMS), 1.0))
# OpenBLAS gives a larger product to its threads, which take long to wake.
SINGLE_THREAD_PRODUCT = 2**18
_MIN_BATCH_POINTS = 256  # at a time, however large the matrix
_MAX_SMITH_DOUBLINGS = 50  # of a Sylvester sum; rounding has taken all its digits by then
# Roundings that change the exponent of a geometric tail: of the exponential, and of the intensity,
# which a small chance of escape magnifies.
_EXPONENT_ROUNDINGS, _ESCAPE_ROUNDINGS = 64, 4
_MAX_INVERSE_LOSS = 1e-3  # the inverse in a Sylvester sum may lose three digits
# Roundings of that sum: those of its first term, and one for so many of its terms.
_FIRST_TERM_ROUNDINGS, _TERMS_A_ROUNDING = 16, 8
# Of a real product of matrices: for each multiplication, and for each entry of the result.
_MULTIPLICATION_WORK, _ENTRY_WORK = 0.06, 5
_COMPLEX_WORK = 2.2  # times that, for complex matrices


def product_work(matrices: Array) -> float:
    """Of squaring these, with a few passes over the result."""
    each = _ENTRY_WORK + _MULTIPLICATION_WORK * matrices.shape[-1]
    return (_COMPLEX_WORK if np.iscomplexobj(matrices) else 1) * each * matrices.size


def propagate(start: Array, generator: Array, ends: Array, x: Array, exact: bool = True) -> Array:
    """start @ expm(generator x) @ ends, with a row for each x >= 0 and a column for each end.

    This is uniformisation (Jensen 1953). With the jump matrix P = I + generator / speed,

        expm(generator x) = exp(-t) times the sum of P^k t^k / k!,        t = speed x.

    The series gives the fractional part of t, and repeated squaring the whole part.
    If `exact`, the generator's rows must sum to 0 (see `close`). Otherwise each row of the result
    is right only up to a factor, chosen so that it neither overflows nor underflows.
    """
    states = start.shape[-1]
    speed = float(np.abs(generator).sum(axis=-1).max()) or 1.0
    if not speed < np.inf:  # a rate has overflowed, so there is no answer
        return np.full((*start.shape[:-1], x.size, ends.shape[-1]), np.nan)
    series, power = _exponential_series(start, np.eye(states) + generator / speed)
    steps = in_steps(x, speed)
    powers = []  # over 1, 2, 4, ... whole steps, transposed
    for _ in range(int(steps.max(initial=0)).bit_length()):
        power = stochastic(power) if exact else power / power.max()
        powers.append(power.mT)
        power = power @ power
    products = EXPM_TERMS / 2 + len(powers) * (1 + x.size / states)
    budget.charge(2 * budget.STEP + products * product_work(power))

    parts, length = (
        [],
        max(SINGLE_THREAD_PRODUCT // (states * max(states, EXPM_TERMS)), _MIN_BATCH_POINTS),
    )
    for first in range(0, max(x.size, 1), length):
        whole = np.floor(steps[first : first + length])
        fraction = steps[first : first + length] - whole
        state = series @ power_rows(fraction, EXPM_TERMS, np.exp(-fraction))
        for power, needed in zip(powers, _binary_digits(whole, len(powers)), strict=True):
            state = np.where(needed, power @ state, state)
            if not exact:
                state /= state.max(axis=-2, keepdims=True) + TINY
        parts.append(state.mT @ ends)
    return np.concatenate(parts, axis=-2)


def in_steps(x: Array, speed: float) -> Array:
    """x * speed, but never infinite."""
    return np.minimum(x, 1 / TINY / max(speed, 1.0)) * speed


def _exponential_series(start: Array, jump: Array) -> tuple[Array, Array]:
    """The columns start @ jump^k / k!, and expm(jump).

    Horner's rule in jump^4 needs 7 products instead of 19 (Paterson and Stockmeyer 1973).
    """
    square = jump @ jump
    low = np.array([np.eye(jump.shape[-1]) + 0 * jump, jump, square, square @ jump])
    fourth = square @ square
    blocks = _RECIPROCAL_FACTORIALS.reshape(-1, _HORNER_BLOCK) @ low.reshape(_HORNER_BLOCK, -1)
    *earlier, total = blocks.reshape(-1, *jump.shape)
    rows = [np.concatenate([start[..., None, :] @ term for term in low], axis=-2)]
    for block in reversed(earlier):
        total = block + fourth @ total
        rows.append(rows[-1] @ fourth)
    return np.concatenate(rows, axis=-2).mT * _RECIPROCAL_FACTORIALS, total


def _binary_digits(whole: Array, count: int) -> Array:
    """A row for each digit, lowest first. The numbers may be too large for an integer type."""
    shifted = np.floor(whole * 0.5 ** np.arange(count + 1)[:, None])
    return shifted[:-1] > 2 * shifted[1:]


def close(moves: Array, exits: Array) -> Array:
    """The generator with these rates off its diagonal, and a last state that `exits` lead to."""
    size = exits.shape[-1]
    generator = np.zeros((*exits.shape[:-1], size + 1, size + 1), np.result_type(moves, exits))
    generator[..., :-1, :-1] = moves
    generator[..., :-1, -1] = exits
    diagonal = np.einsum("...ii->...i", generator)
    diagonal[:] = 0
    diagonal -= generator.sum(axis=-1)
    return generator


def stochastic(rows: Array) -> Array:
    """The rows, each divided by its sum."""
    return rows / np.add.reduce(rows, -1, keepdims=True)


def phase_type_geometric_tail(
    initial: Array, generator: Array, intensity: float, escape: float, x: Array
) -> Estimate:
    """P(sum > x) for a terminating sum whose terms have density `intensity` times a chain's tail.

    `escape` is the chance that there is no next term: 1 - intensity * the chain's mean. The sum is
    phase-type too: when a term ends, the chain starts afresh with a = -intensity initial T^-1.
    """
    start = intensity * np.linalg.solve(-generator.T, initial)
    exits = np.maximum(-generator.sum(axis=1), 0)
    chain = close(generator + np.outer(exits, start), exits * escape)
    running = np.append(np.ones(exits.size), 0)[:, None]
    value = propagate(np.append(start, escape), chain, running, x)[:, 0]
    exponent = -np.log(value + TINY)
    return Estimate(
        value, value * EPS * (_EXPONENT_ROUNDINGS + _ESCAPE_ROUNDINGS / escape) * (1 + exponent)
    )


def sylvester(left: Array, right: Array, source: Array) -> tuple[Array, float]:
    """The integral X of expm(left x) @ source @ expm(right x) over x > 0, and its relative error.

    It solves left X + X right + source = 0, which for any step h is the same as

        X = (I - h left)^-1 (h source + X (I + h right)).

    Iterating that gives a sum of non-negative terms, whose number is doubled in each round (Smith
    1968). SciPy's `solve_sylvester` loses the small entries, which broke the moments of the time of
    ruin at a loading of 30.
    """
    # Short enough to keep I + h right positive, and for the inverse to lose at most three digits.
    step = 0.5 / max(np.abs(right).max(), _MAX_INVERSE_LOSS * np.abs(left).max(), TINY)
    before = np.linalg.inv(np.eye(left.shape[-1]) - step * left)
    after = np.eye(right.shape[-1]) + step * right
    total = step * before @ source
    stiffness = 1 + step * float(np.abs(left).max())
    for doublings in range(_MAX_SMITH_DOUBLINGS):
        more = before @ total @ after
        total = total + more
        if (np.abs(more) <= EPS * np.abs(total)).all():  # each squaring has doubled the rounding
            return total, EPS * stiffness * (
                _FIRST_TERM_ROUNDINGS + 2.0**doublings / _TERMS_A_ROUNDING
            )
        before, after = before @ before, after @ after
    return total, np.inf
