"""The value at risk of the deficit at ruin, and the mean beyond it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.base import Solver, to_relative_accuracy
from ruinlab_solver.engines.query import DeficitExcess, Query, Ruin
from ruinlab_solver.models.request import groups
from ruinlab_solver.numerics import budget

# Relative accuracy of the ruin probability, however loose the caller's tolerance.
_LOOSEST_RUIN_RTOL = 1e-3
_RUIN_TOLERANCE_PARTS = 4  # the ruin probability gets one; the search and the mean need the rest


def deficit_excess(
    solve: Solver, u: Array, level: Array, order: int, horizon: Array, tol: Array
) -> Estimate:
    """P(ruin, deficit > level) for order 0, and E[(deficit - level)+; ruin] for order 1."""
    excess = Estimate.exact(np.zeros(u.size))
    for at, (amount,) in groups(np.where(level < np.inf, horizon, 0), level):
        query = Query(DeficitExcess(amount, order), u[at], horizon[at], tol[at])
        excess = excess.updated(at, solve(query))
    return excess


@dataclass(frozen=True)
class DeficitRisk:
    """Risk measures of the deficit D at the given points, given ruin by the horizon."""

    solve: Solver
    search: Callable[..., Estimate]  # as `search.falls_to`
    claim_scale: float  # a typical claim
    allowed: Callable[[Array], Array]  # the error allowed in an amount
    u: Array
    level: Array
    horizon: Array

    def measure(self, conditional: bool) -> Estimate:
        """The CVaR if `conditional`, and otherwise the VaR."""
        size = np.full(self.u.size, self.claim_scale)
        for _ in range(2):  # the larger the deficits, the more digits an absolute error asks for
            relative = np.minimum(
                self.allowed(size) / size / _RUIN_TOLERANCE_PARTS, _LOOSEST_RUIN_RTOL
            )
            ruin = self._ruin(relative)
            risk = self._value_at_risk(ruin)
            if conditional:
                risk = self._mean_beyond(risk, (1 - self.level) * ruin)
            allowed = self.allowed(risk.value)
            too_few_digits = (risk.error > allowed) & (allowed < 2 * relative * risk.value)
            if not too_few_digits.any() or budget.spent():
                break
            size = np.fmax(size, np.where(risk.value < np.inf, risk.value, 0))
        return risk

    def _ruin(self, relative: Array) -> Estimate:
        ruin = Estimate.unknown(self.u.size)
        for at, _ in groups(self.horizon):
            query = Query(Ruin(), self.u[at], self.horizon[at], relative[at])
            ruin = ruin.updated(at, to_relative_accuracy(self.solve, query))
        return ruin

    def _value_at_risk(self, ruin: Estimate) -> Estimate:
        """The least v with P(ruin, D > v) <= (1 - level) P(ruin)."""
        visible = ruin.value > ruin.error  # nothing is known given an event that may never happen
        risk = Estimate(np.where(visible, 0.0, np.nan), np.where(visible, 0.0, np.inf), ruin.engine)
        at = np.flatnonzero(visible & (self.level > 0))

        def worse_than(amount: Array, index: Array, tol: Array) -> Estimate:
            points = at[index]
            return deficit_excess(self.solve, self.u[points], amount, 0, self.horizon[points], tol)

        target = ((1 - self.level) * ruin)[at]
        return risk.updated(at, self.search(worse_than, target, self.claim_scale, self.allowed))

    def _mean_beyond(self, var: Estimate, worst: Estimate) -> Estimate:
        """v + E[(Y - v)+; ruin] / worst (Rockafellar and Uryasev 2002)."""
        tol = worst.value * self.allowed(var.value) / 2
        beyond = deficit_excess(self.solve, self.u, var.value, 1, self.horizon, tol) / worst
        # The formula is least at the true VaR, so the error of that enters squared.
        return (beyond + var.value).widened(var.error * np.fmin(var.error / beyond.value, 1))
