"""The renewal model with phase-type claims, through its ladder heights.

Let the claims have initial vector alpha, generator T and exit rates t. Each new low of the surplus
is reached part-way through a claim, so the depth of the first is phase-type too, with the same T
and some initial vector a. Laid end to end, the drops form one chain with generator U = T + t a, and

    psi(u) = a expm(U u) 1,        a = alpha E[expm(c W U)],

for waits W and premium c (Asmussen and Albrecher 2010, chapter IX). Discounting the waits changes a
and nothing else. `fluid` finds a for phase-type waits, and `waits` for any others.
"""

from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, TINY, Array
from ruinlab_solver.measure import LawMeasure
from ruinlab_solver.numerics.matrices import close, propagate

_EXPM_ROUNDING = 64 * EPS  # relative, of a matrix exponential for each unit of its exponent
_MIN_EXIT_SHARE = 1e-15  # a row of T whose sum is this share of its diagonal is meant to sum to 0


class Chain(NamedTuple):
    """The Markov chain of a phase-type law."""

    start: Array
    generator: Array
    exits: Array
    atom: float  # at zero

    @classmethod
    def of(cls, law: LawMeasure) -> "Chain":
        form = law.phase_type()
        assert form is not None
        start, generator = form
        exits = -generator.sum(axis=1)
        exits[exits < -_MIN_EXIT_SHARE * generator.diagonal()] = 0
        return cls(start, generator, exits, float(law.atoms.masses.sum()))

    def remainder(self, level: float, order: int) -> Array:
        """From each phase, P(X > level) if `order` is 0 and E[(X - level)+] if it is 1."""
        size = self.start.size
        ends = np.linalg.solve(-self.generator, np.ones(size)) if order else np.ones(size)
        if level == 0:
            return ends
        starts, chain = np.eye(size, size + 1), close(self.generator, self.exits)
        return propagate(starts, chain, _column(ends), np.array([level]))[:, 0, 0]


class Ladder(NamedTuple):
    """The chain of new lows. With several discount rates, the leading axis runs over them."""

    claims: Chain
    start: Array  # a
    escape: Array  # 1 - sum(a), found without subtraction if it is small
    error: float = 0.0  # relative, of each entry of a
    escape_error: float = 0.0  # relative; it acts on the exponent of psi

    @property
    def generator(self) -> Array:
        """U, with a last state for the end of the drops."""
        exits = self.claims.exits
        moves = self.claims.generator + exits[:, None] * self.start[..., None, :]
        return close(moves, exits * self.escape[..., None])

    def at(self, u: Array, ends: Array) -> Array:
        """a expm(U u) ends: the mean of `ends` over the phase in which the surplus passes -u."""
        start = np.concatenate([self.start, self.escape[..., None]], axis=-1)
        return propagate(start, self.generator, _column(ends), u)[..., 0]

    def excess(self, u: Array, level: float, order: int) -> Estimate:
        """P(ruin, deficit > level) if `order` is 0, and E[(deficit - level)+; ruin] if it is 1."""
        ends = self.claims.remainder(level, order)
        value = self.at(u, ends)
        # A relative error in the rates is one in the exponent. Escape makes only part of that.
        exponent = np.abs(np.log(value + TINY) - np.log(ends.max() + TINY))
        from_escape = np.minimum(exponent, u * (self.escape * self.claims.exits.max()))
        relative = (self.error + _EXPM_ROUNDING) * (1 + exponent) + self.escape_error * from_escape
        return Estimate(value, value * relative)

    def tail(self, x: Array) -> Array:
        """P(there is a first drop below the start, and it exceeds x)."""
        chain = close(self.claims.generator, self.claims.exits)
        running = _column(np.ones(self.start.size))
        return propagate(np.append(self.start, 0), chain, running, x)[:, 0]


def _column(ends: Array) -> Array:
    """A value for each phase, and 0 for the last state of a closed chain."""
    return np.append(ends, 0)[:, None]
