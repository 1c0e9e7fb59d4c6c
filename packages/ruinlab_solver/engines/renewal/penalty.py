"""A penalty of the deficit and the surplus before ruin, for two phase-type laws.

A claim that meets the surplus x brings the mean penalty m(x), which is fitted once by polynomials
on cells. After each new low z the process starts afresh, and expects the penalty

    f(z) = beta v(z),        v(z) = the integral of expm(K r) b m(z + r) over r > 0,

from the claim that ends its stay above z. Summing over the lows, with a, U and t as in
`ladder`, the Gerber-Shiu function is

    f(u) + a p(u),           p(u) = the integral of expm(U (u - z)) t f(z) over 0 < z < u.

One sweep down the cells gives v, and one up gives p. The steps across a cell are exact for
polynomials and come from doubling, so neither stiffness nor a complex discount needs more cells.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, Array
from ruinlab_solver.engines.penalty import Penalty
from ruinlab_solver.engines.query import Query
from ruinlab_solver.engines.renewal.fluid import FLUID_CHUNK, Fluid, FluidSolution
from ruinlab_solver.engines.renewal.horizon import Horizons
from ruinlab_solver.engines.renewal.pieces import Pieces, PiecewiseMean
from ruinlab_solver.measure import LawMeasure
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.cells import CELL_NODES, CELL_WEIGHTS, interpolate
from ruinlab_solver.numerics.matrices import close, product_work, propagate, stochastic

# From samples of a polynomial on a cell to its samples on the lower and the upper half.
_TO_LOWER_HALF, _TO_UPPER_HALF = (
    interpolate(np.eye(CELL_NODES.size), (CELL_NODES + half) / 2).T for half in (0, 1)
)
_USUAL_DOUBLINGS = 60  # about how many lead from a width at rounding level to the widest cell
_USUAL_MAX_EXPONENT = 50  # the exponent, which multiplies an error in the escape, is seldom more
_SMALL_UNIT_RATIO = 100  # if all results are this many times below 1, they set the unit
_SWEEP_ROUNDING = 1e-12  # relative: a few thousand cells, each with its rounding
_SWEEP_CHUNK = 4 * FLUID_CHUNK  # numbers at a time: more than usual, since a sweep loops in Python


class _Crossing(NamedTuple):
    """The steps across a cell of one width, with a leading axis for the discount rates.

        v(left) = up @ v(right) + v_from_m @ samples
        p(right) = down @ p(left) + p_from_v @ v(right) + p_from_m @ samples

    For r rates, m phases of a wait, n of a claim and c samples on a cell, the matrices have the
    shapes: up (r, m + 1, m + 1), down (r, n + 1, n + 1), v_from_m (r, m, c), p_from_v (r, n, m) and
    p_from_m (r, n, c).
    """

    up: Array  # expm(K width), with a last state for what is lost
    down: Array  # expm(U width), likewise
    v_from_m: Array
    p_from_v: Array
    p_from_m: Array

    def doubled(self) -> "_Crossing":
        """Across two such cells, on which m is one polynomial.

        Write the two steps for the lower and for the upper half, each with the samples of m on that
        half. Then put the upper half's v(middle) and the lower half's p(middle) into the other two
        equations. `at_middle` is the part of p(middle) that comes from m.
        """
        parts = self.up, self.down, self.v_from_m, self.p_from_m
        budget.charge(budget.STEP + 2 * sum(map(product_work, parts)))
        up, down = self.up[:, :-1, :-1], self.down[:, :-1, :-1]
        at_middle = self.p_from_v @ self.v_from_m @ _TO_UPPER_HALF + self.p_from_m @ _TO_LOWER_HALF
        return _Crossing(
            up=stochastic(self.up @ self.up),
            down=stochastic(self.down @ self.down),
            v_from_m=self.v_from_m @ _TO_LOWER_HALF + up @ self.v_from_m @ _TO_UPPER_HALF,
            p_from_v=self.p_from_v + down @ self.p_from_v @ up,
            p_from_m=down @ at_middle + self.p_from_m @ _TO_UPPER_HALF,
        )


class _SweepResult(NamedTuple):
    """A row for each stop, and a column for each discount rate."""

    v: Array  # with a last axis for the phase of the wait
    from_lows: Array  # a p


def expected_penalty(
    horizons: Horizons, claims: LawMeasure, penalty: Penalty, query: Query
) -> Estimate:
    """The Gerber-Shiu function."""
    fluid = horizons.fluid
    mean = PiecewiseMean(claims, penalty, query.tol.min())
    # By a horizon t, a positive penalty is at most e times its value at the discount 1 / t.
    surpluses, which = np.unique(query.u, return_inverse=True)
    rate = np.array([query.discount + 1 / query.horizon.max()])
    value = _discounted(fluid, mean, rate, surpluses)[0, which]
    misfit = _discounted(fluid, mean, rate, surpluses, part="error")[0, which]
    if not query.has_horizon:
        ladder = fluid.solve(query.discount).ladder
        relative = ladder.error + _USUAL_MAX_EXPONENT * ladder.escape_error
        return Estimate(value, misfit + np.abs(value) * relative)

    # The tolerance is relative above 1, and for a penalty in so small a unit that all is below it.
    size = np.maximum(np.abs(value), min(_SMALL_UNIT_RATIO * np.abs(value).max(), 1))
    # A jump in m puts a kink in time, sharpest for the first claim: keep that from the inversion.
    later = partial(_discounted, fluid, mean, later=True)
    rest = horizons.invert(later, query.but(tol=query.tol * size), bound=None)
    return (_first_claim(fluid, mean, query) + rest).widened(math.e * misfit)


def _discounted(
    fluid: Fluid, mean: PiecewiseMean, q: Array, u: Array, part: str = "value", later: bool = False
) -> Array:
    """f(u) + a p(u) for the value or the error of m, with a row for each discount rate.

    If `later`, the claim that ends the first wait is left out.
    """
    pieces, phases, tables = mean.pieces(u, part), len(fluid.rates), []
    # The numbers that are held for one discount rate.
    numbers = phases * (pieces.exponents.size + _USUAL_DOUBLINGS * (phases + CELL_NODES.size))
    length = 1 + _SWEEP_CHUNK // numbers
    for rates in np.split(q, range(length, q.size, length)):
        solution = fluid.unchecked(rates)
        v, from_lows = _sweep_cells(fluid, rates, solution, pieces)
        if later:
            v = v - _sweep_cells(fluid, rates, solution, pieces, first_only=True).v
        tables.append((v @ fluid.start[: fluid.m] + from_lows).T)
    at_once = getattr(mean.at(u), part) if fluid.waits.atom else 0  # a claim with no wait
    return np.concatenate(tables) + fluid.rounds * fluid.waits.atom * at_once


def _first_claim(fluid: Fluid, mean: PiecewiseMean, query: Query) -> Estimate:
    """The penalty from the claim that ends the first wait: at any time, less after the horizon."""
    m, beta, rate = fluid.m, fluid.start[: fluid.m], np.array([query.discount])
    earned = fluid.premium * query.horizon
    surpluses, which = np.unique([query.u, query.u + earned], return_inverse=True)
    pieces = mean.pieces(surpluses, "value")
    v = _sweep_cells(fluid, rate, fluid.unchecked(rate), pieces, first_only=True).v
    at_start, at_horizon = v[which.reshape(2, -1), 0]
    waiting = _closed(fluid.upcrossings(np.zeros((m, len(fluid.rates) - m)), rate)[0])
    still_waiting = propagate(np.append(beta, 0), waiting, np.eye(m + 1, m), earned)
    ever = at_start @ beta
    return Estimate(ever - (still_waiting * at_horizon).sum(axis=1), _SWEEP_ROUNDING * np.abs(ever))


def _sweep_cells(
    fluid: Fluid, q: Array, solution: FluidSolution, pieces: Pieces, first_only: bool = False
) -> _SweepResult:
    """Down the cells for v, and then up for p. If `first_only`, only the first claim counts."""
    exponents, samples, stops = pieces
    returns, ladder = solution
    lows = stops
    if first_only:
        returns, lows = 0 * returns, 0 * stops
    least, crossing = _thinnest_crossing(fluid, q, returns, ladder.generator, exponents.min())

    v = np.zeros((exponents.size + 1, q.size, fluid.m, 1), q.dtype)
    p = np.zeros((lows.max() + 1, q.size, fluid.claims.start.size, 1), q.dtype)
    crossings = {}
    for exponent in range(least, exponents.max() + 1):
        if (at := np.flatnonzero(exponents == exponent)).size:
            crossings[exponent] = crossing
            v[at, ..., 0] = np.tensordot(samples[at], crossing.v_from_m, (1, -1))
            at = at[at < lows.max()]
            p[at + 1, ..., 0] = np.tensordot(samples[at], crossing.p_from_m, (1, -1))
        crossing = crossing.doubled()
    budget.charge(exponents.size * (budget.STEP / 10 + crossing.up.size + crossing.down.size))
    across = [crossings[exponent] for exponent in exponents]
    for i in reversed(range(exponents.size)):
        v[i] += across[i].up[:, :-1, :-1] @ v[i + 1]
    for i, crossing in enumerate(across[: lows.max()]):
        p[i + 1] += crossing.down[:, :-1, :-1] @ p[i] + crossing.p_from_v @ v[i + 1]
    return _SweepResult(v[stops, ..., 0], (ladder.start * p[lows, ..., 0]).sum(axis=-1))


def _thinnest_crossing(
    fluid: Fluid, q: Array, returns: Array, falling: Array, at_most: int
) -> tuple[int, _Crossing]:
    """The exponent of a width at which Euler's step is right to rounding, and that step.

    Differentiating the integrals for v and p gives v' = -K v - b m and p' = U p + t f. Here b is
    the rate at which a claim begins, for each unit of money earned in each phase of a wait. The
    mean of m over the cell is its samples times `CELL_WEIGHTS`.
    """
    rising = _closed(fluid.upcrossings(returns, q))
    fastest = max(np.abs(rising).max(), np.abs(falling).max())
    exponent = min(at_most, math.frexp(EPS / fastest)[1])
    width, exits = 2.0**exponent, fluid.claims.exits[:, None]
    at_once = fluid.rounds * fluid.waits.atom  # a claim may follow another with no wait
    b = fluid.rounds * fluid.waits.exits[:, None] / fluid.premium + at_once * returns @ exits
    return exponent, _Crossing(
        up=np.eye(rising.shape[-1]) + width * rising,
        down=np.eye(falling.shape[-1]) + width * falling,
        v_from_m=width * b * CELL_WEIGHTS,
        p_from_v=width * exits * fluid.start[: fluid.m],
        p_from_m=np.tile(width * at_once * exits * CELL_WEIGHTS, (q.size, 1, 1)),
    )


def _closed(moves: Array) -> Array:
    return close(moves, -moves.sum(axis=-1))
