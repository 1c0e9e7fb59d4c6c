"""The renewal model with phase-type claims and waits, as a fluid.

Let a claim be paid gradually, with the clock stopped. The surplus then rises in the phases of a
wait and falls in the phases of a claim, and it passes the same levels in the same order as before.
That is a Markov fluid (Asmussen and Albrecher 2010, chapter IX), whose first returns
`numerics.fluids` computes. With P their matrix and beta the waits' initial vector, the ladder
heights start with a = beta P.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ruinlab_solver.arrays import EPS, Array
from ruinlab_solver.engines.renewal.ladder import Chain, Ladder
from ruinlab_solver.measure import LawMeasure
from ruinlab_solver.numerics import budget, fluids
from ruinlab_solver.numerics.matrices import close

FLUID_CHUNK = 2**19  # numbers worked on at a time: 8 MB if they are complex
# Eigenvectors are tried for so few phases, where doubling is all overhead, and with so much of
# the premium as profit that 1 - sum(a) keeps its digits. They must pass both checks this well.
_MAX_EIGENVECTOR_PHASES = 10
_MIN_EIGENVECTOR_PROFIT = 0.02
_EIGENVECTOR_TOLERANCE = 200 * EPS
_RESIDUAL_SAFETY = 4  # an error may be a few times the residual or rounding that shows it
# With so few phases an inversion takes a moment, even past the bound on work.
_CHEAP_FLUID_PHASES = 24
_KEPT_SOLUTIONS = 8  # for real discount rates; a search asks for one again and again


class FluidSolution(NamedTuple):
    returns: Array  # P
    ladder: Ladder


class Fluid:
    """The phases of a wait come first, then those of a claim. Rates are per unit of money.

    Let a wait have the initial vector beta, generator S and exit rates s, and a claim alpha, T and
    t. For the premium c, and laws with no atom at 0, the fluid starts with (beta, 0) and has the
    generator

        Q11 = S / c     Q12 = s alpha / c
        Q21 = t beta    Q22 = T.

    With atoms at 0, a pair of an empty wait and an empty claim may repeat, `rounds` times on
    average. `start` is then the law of the first phase that takes any money, after a claim. For m
    phases of a wait and n of a claim, `rates` is m + n by m + n + 1, and P is m by n.
    """

    def __init__(self, claims: LawMeasure, waits: LawMeasure, premium: float) -> None:
        self.claims, self.waits = Chain.of(claims), Chain.of(waits)
        self.premium = premium
        # For one real discount rate, with errors.
        self.solve = budget.Memo(self._solved, _KEPT_SOLUTIONS)
        self.income = premium * waits.mean  # of one wait
        self.profit = self.income - claims.mean
        self.m = m = self.waits.start.size

        # A wait or a claim of size zero hands over to the other at once, perhaps many times.
        self.rounds = 1 / (1 - self.claims.atom * self.waits.atom)
        wait, claim = self.rounds * self.waits.start, self.rounds * self.claims.start
        self.start = np.concatenate([wait, self.waits.atom * claim])
        after_wait = np.concatenate([self.claims.atom * wait, claim])

        self.rates = np.zeros((self.start.size, self.start.size + 1))
        self.rates[:m, :m] = self.waits.generator / premium
        self.rates[m:, m:-1] = self.claims.generator
        self.rates[:m, :-1] += self.waits.exits[:, None] / premium * after_wait
        self.rates[m:, :-1] += self.claims.exits[:, None] * self.start

    def unchecked(self, discount: Array) -> FluidSolution:
        """For an array of real or complex discount rates, with no estimate of the error."""
        if np.iscomplexobj(discount) and self.start.size > _CHEAP_FLUID_PHASES and budget.spent():
            raise budget.OutOfWork
        return self._solution(fluids.first_return(self._discounted(discount), self.m))

    def _solved(self, discount: float) -> FluidSolution:
        if discount == 0:
            return self._without_discount()
        return self._checked(self.unchecked(np.array(discount)), discount)

    @property
    def ultimate(self) -> FluidSolution:
        return self.solve(0.0)

    def _without_discount(self) -> FluidSolution:
        if (
            self.start.size <= _MAX_EIGENVECTOR_PHASES
            and self.profit > _MIN_EIGENVECTOR_PROFIT * self.income
        ):
            with suppress(np.linalg.LinAlgError):  # repeated eigenvalues
                returns = fluids.first_return_by_eigenvectors(self.rates, self.m)
                quick = self._checked(self._solution(returns), 0.0)
                worst = max(quick.ladder.error, quick.ladder.escape_error)
                if worst < _EIGENVECTOR_TOLERANCE and returns.phase.min() >= 0:
                    return quick
        return self._checked(self.unchecked(np.array(0.0)), 0.0)

    def upcrossings(self, returns: Array, discount: Array) -> Array:
        """K = Q11 + P Q21: expm(K x) counts upcrossings of a level x higher, before a return."""
        m = self.m
        waiting = close(self.rates[:, :-1], self.rates[:, -1])[:m, :m]
        lost = discount[..., None, None] / self.premium * np.eye(m)
        return waiting - lost + returns @ self.rates[m:, :m]

    def parts(self, count: int) -> list[slice]:
        """Slices of `count` problems, few enough at a time to hold a matrix for each."""
        length = 1 + FLUID_CHUNK // self.rates.size
        return [slice(first, first + length) for first in range(0, count, length)]

    def _discounted(self, discount: Array) -> Array:
        """To discount is to lose the fluid at that rate while the clock runs."""
        rates = self.rates + np.zeros_like(discount)[..., None, None]
        rates[..., : self.m, -1] = discount[..., None] / self.premium
        return rates

    def _solution(self, returns: fluids.Returns) -> FluidSolution:
        rising, falling = self.start[: self.m], self.start[self.m :]
        ladder = Ladder(self.claims, rising @ returns.phase + falling, returns.never @ rising)
        return FluidSolution(returns.phase, ladder)

    def _checked(self, solution: FluidSolution, discount: float) -> FluidSolution:
        """The solution with errors, from two equations that it must obey."""
        returns, ladder = solution
        rates = self._discounted(np.array(discount)) if discount else self.rates
        error = _RESIDUAL_SAFETY * fluids.residual(rates, self.m, returns)
        escape, escape_error = ladder.escape, 0.0
        if discount == 0 and self.profit <= 0:
            escape = np.array(0.0)
        elif discount == 0:  # the profit is the premium earned at levels never returned to
            time_in_phase = np.linalg.solve(-self.waits.generator.T, self.waits.start)
            profit = self.premium * time_in_phase @ (1 - returns.sum(axis=1))
            escape_error = abs(profit / self.profit - 1)
        if escape:
            escape_error += _RESIDUAL_SAFETY * EPS / abs(float(escape))
        return FluidSolution(
            returns, Ladder(self.claims, ladder.start, escape, error, escape_error)
        )
