"""Phase-type claims with any waits: Newton's method for the equation of the ladder heights,

    a = alpha E[exp(-q W) expm(c W U)],        U = T + t a.

The expectation is a quadrature over the law of the waits, so eigenvalues play no part. The right
side is convex and increasing in a, so from a = 0 Newton's method rises to the least solution.
"""

import math
from functools import lru_cache, partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, TINY, Array
from ruinlab_solver.engines.query import Query, deficit_terms
from ruinlab_solver.engines.renewal.ladder import Chain, Ladder
from ruinlab_solver.engines.renewal.wait_rules import Rule, rules_for
from ruinlab_solver.measure import LawMeasure
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.matrices import propagate

MAX_PHASES = 60  # beyond this, the lattices of `walk` are quicker
_MAX_STEPS = 120  # at zero loading each only halves the error
_CONVERGED = 1e-14
_ROUNDING = 1e-9  # a step below this that no longer shrinks fast is rounding
_INNER_TOLERANCE = 1e-7  # of GMRES, so that two steps reach rounding
_IMAGINARY_STEP = 1e-40  # its square is lost in rounding, so it gives an exact derivative
_QUICK = 10  # with so few phases all the steps take a moment, even past the bound on work
_KEPT_LADDERS = 32  # a table of discount rates seldom has more columns


class LadderEngine:
    """Ruin and its deficit, with no horizon."""

    name = "ladder"

    def __init__(self, claims: LawMeasure, waits: LawMeasure, premium: float) -> None:
        self._solve = lru_cache(_KEPT_LADDERS)(partial(_solve_ladder, claims, waits, premium))

    def ladder(self, discount: float) -> Ladder:
        ladder = self._solve(discount)
        if budget.spent() and not ladder.error < _ROUNDING:  # cut short: a later call starts anew
            self._solve.cache_clear()
        return ladder

    def supports(self, query: Query) -> bool:
        return query.is_of_deficit and not query.has_horizon

    def solve(self, query: Query) -> Estimate:
        return self.ladder(query.discount).excess(query.u, *deficit_terms(query.quantity))


def _solve_ladder(claims: LawMeasure, waits: LawMeasure, premium: float, discount: float) -> Ladder:
    """The ladder, with errors from a second, coarser quadrature.

    A *state* is a, followed by the chance of escape 1 - sum(a).
    """
    chain = Chain.of(claims)
    rules = rules_for(chain, waits, premium, discount)
    state, last_change = np.eye(chain.start.size + 1)[-1], math.inf
    for _ in range(_MAX_STEPS):
        step = _newton_step(chain, rules.fine, state)
        state = np.maximum(state + step, 0)
        state /= state.sum()
        change = float(np.abs(step).sum() / (state[:-1].sum() + TINY) + abs(step[-1]) / state[-1])
        if min(change, state[-1]) < _CONVERGED or last_change / 4 <= change < _ROUNDING:
            break
        if chain.start.size > _QUICK and budget.spent():
            break
        last_change = change

    doubt = np.abs(step)
    if state[-1] >= _CONVERGED:  # else the Jacobian may be singular
        doubt += np.abs(_newton_step(chain, rules.coarse, state))
    state = _right_side(chain, rules.fine, state)
    start, escape = state[:-1], state[-1]
    error = float(doubt[:-1].sum() / (start.sum() + TINY)) + rules.error
    profit_share = 1 - claims.mean / (premium * waits.mean)
    if discount == 0 and profit_share <= 0:
        return Ladder(chain, start / start.sum(), np.array(0.0), error + escape)
    rounding = 4 * EPS / max(escape, profit_share)  # of the premium
    return Ladder(chain, start, np.array(escape), error, doubt[-1] / escape + rounding)


def _right_side(chain: Chain, rule: Rule, state: Array) -> Array:
    generator = Ladder(chain, state[:-1], state[-1:].reshape(())).generator
    start = np.append(chain.start, 0) + chain.atom * state  # a claim of 0 leads to the next wait
    image = rule.weights @ propagate(start, generator, np.eye(state.size), rule.nodes)
    image[-1] += rule.lost
    return image


def _newton_step(chain: Chain, rule: Rule, state: Array) -> Array:
    """Complex steps (Squire and Trapp 1998) give the few derivatives that GMRES asks for."""
    size = chain.start.size
    gap = _right_side(chain, rule, state) - state
    if state[-1] < 0.5:  # near zero loading the sum is tiny, and the last entry has its digits
        gap[:-1] -= gap.sum() * state[:-1] / state[:-1].sum()

    def times_jacobian(direction: Array) -> Array:
        nudged = state + 1j * _IMAGINARY_STEP * np.append(direction, -direction.sum())
        return direction - _right_side(chain, rule, nudged)[:-1].imag / _IMAGINARY_STEP

    scale = np.abs(gap[:-1]).max() + TINY
    jacobian = LinearOperator((size, size), times_jacobian, dtype=float)
    step, _ = gmres(jacobian, gap[:-1] / scale, rtol=_INNER_TOLERANCE, restart=size, maxiter=1)
    return scale * np.append(step, -step.sum())
