"""The Gerber-Shiu function of a Levy surplus, for a penalty that the user supplies.

A penalty that ignores the minimum is one `Source`. Otherwise the paths are sorted by their
minimum z before ruin (Biffis and Morales 2010). Where the penalty is constant in z, a whole range
counts as the paths that stay above its bottom less those that stay above its top. Elsewhere z is
integrated over: it has the density W'(u - z) - Phi W(u - z), and at a bounded speed an atom at u.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.special import expit

from ruinlab_solver.accuracy import ESTIMATE_SAFETY, Estimate
from ruinlab_solver.arrays import TIE, Array
from ruinlab_solver.engines.base import Solver
from ruinlab_solver.engines.levy.exponent import Exponent
from ruinlab_solver.engines.levy.passage import Passage
from ruinlab_solver.engines.levy.scale import fall_source
from ruinlab_solver.engines.levy.source import Source, SourcePenalty
from ruinlab_solver.engines.penalty import Penalty, UsesMinimum
from ruinlab_solver.engines.penalty.mean import MeanPenalty
from ruinlab_solver.engines.penalty.shape import PenaltyOfTwo, probes, without_minimum
from ruinlab_solver.engines.query import Query
from ruinlab_solver.numerics import budget

_PILOT_LOOSENING = 1e3  # times the tolerance: a short series meets it
_FEW_KINKS = 4  # the integral over z is cut at the claims' corners only if they are this few
# The tanh-sinh rule comes within 2e-14 of an end at t = 3, and within 1e-61 at t = 4.5.
_TANH_SINH_END, _TANH_SINH_POLE_END = 3.0, 4.5
_TANH_SINH_STEPS = 1.0, 0.5, 0.25, 0.125, 0.0625  # in t; each reuses the terms of the last
# A penalty has a limit at 0 if its values at these shares of a typical claim agree so well.
_TINY_CLAIMS, _LIMIT_TOLERANCE = np.array([1e-20, 1e-30]), 1e-3
_PATH_SETS = 8  # the sets of paths that share the tolerance; seldom are more added up
# Each term of the tanh-sinh sum gets one of these parts of a set's tolerance. The sum is accepted
# once halving its step changes it by at most so many tolerances: the true error is then far less.
_TERM_TOLERANCE_PARTS, _ACCEPTED_CHANGE = 4, 4


def gerber_shiu(kappa: Exponent, solve: Solver, penalty: Penalty, query: Query) -> Estimate:
    """The expected discounted penalty."""
    if kappa.run_off:
        penalty = _lowest_at_the_end(penalty)
    claims, origin = kappa.claims, np.zeros(1)
    falls_at_once = not kappa.bounded_variation or (kappa.run_off and claims.mass == math.inf)
    creeps = kappa.diffusion or (falls_at_once and not query.u.all())
    creeping = float(penalty(origin, origin, origin)[0]) if creeps else 0.0

    # Infinitely many tiny claims are best dealt with exactly, at the penalty that they tend to.
    limit = _limit_at_zero(penalty, kappa.claim_scale) if claims.mass == math.inf else 0.0
    rest = (lambda *point: penalty(*point) - limit) if limit else penalty
    paths = _PathDecomposition(kappa, solve, rest, query)
    total = paths.ruined_by_a_jump()
    if limit or creeping:
        constant = Source(
            lambda v: limit * claims.tail(v),
            lambda s, shift: limit * claims.tail_transform(s, shift),
            creeping,
            bound=None,
        )
        total += solve(paths.query.but(quantity=SourcePenalty(constant)))
    return total


def _lowest_at_the_end(penalty: Penalty) -> Penalty:
    """A surplus that only falls is at its minimum just before ruin."""
    return lambda deficit, surplus, _: penalty(deficit, surplus, surplus)


def _limit_at_zero(penalty: Penalty, claim_scale: float) -> float:
    """0 if there is none."""
    tiny = claim_scale * _TINY_CLAIMS
    near, nearer = penalty(tiny, tiny, tiny / 2)
    return float(nearer) if abs(near - nearer) <= _LIMIT_TOLERANCE * abs(nearer) else 0.0


class _PathDecomposition:
    """The penalties of sets of paths."""

    def __init__(self, kappa: Exponent, solve: Solver, penalty: Penalty, query: Query) -> None:
        self.kappa, self.solve, self.penalty = kappa, solve, penalty
        self.mean = MeanPenalty(kappa.claims, penalty, kappa.claim_scale, query.tol.min())
        self.probes = probes(kappa.claim_scale)
        # Several parts add up, and the tolerance is relative for a large penalty.
        size = max(float(np.median(np.abs(penalty(*self.probes)))), self.mean.unit)
        self.query, self.relative = (
            query.but(tol=query.tol / _PATH_SETS * size),
            query.tol.min() / _PATH_SETS,
        )

    def ruined_by_a_jump(self) -> Estimate:
        query = self.query
        try:
            if self._seen_to_use_minimum():
                raise UsesMinimum
            return self._above(without_minimum(self.penalty, 0, query.u.max()), 0.0, query)
        except UsesMinimum:
            total = Estimate.unknown(query.size)
            for u in np.unique(query.u):
                total = total.updated(query.u == u, self._by_minimum(query[query.u == u]))
            return total

    def _seen_to_use_minimum(self) -> bool:
        """A penalty may single out the atom z = u, which no sampling would meet."""
        deficit, surplus, minimum = self.probes
        u = np.unique(self.query.u)[:, None]
        at_u, below = (self.penalty(deficit, u + surplus - minimum, z) for z in (u, u / 2))
        return bool(self.mean.jumps.minimum.size or (at_u != below).any())

    def _by_minimum(self, query: Query) -> Estimate:
        """For points with one initial surplus."""
        u, kinks = query.u[0], self.kappa.claims.kinks
        kinks = kinks if kinks.size <= _FEW_KINKS else kinks[:0]
        corners = np.concatenate([self.mean.jumps.surplus, self.mean.jumps.claim, kinks, u - kinks])
        total = Estimate.exact(np.zeros(query.size))
        if self.kappa.bounded_variation:
            total += self._above(self._with_minimum(u), u, query)
        for low, high in pairwise(_cuts(0, u, self.mean.jumps.minimum)):
            try:
                total += self._above(without_minimum(self.penalty, low, high), low, query, high)
            except UsesMinimum:
                for part in pairwise(_cuts(low, high, corners)):
                    total += self._integral(query, *part)
        return total

    def _with_minimum(self, z: float) -> PenaltyOfTwo:
        return lambda deficit, surplus: self.penalty(deficit, surplus, np.array(z))

    def _above(
        self, penalty: PenaltyOfTwo, low: float, query: Query, high: float | None = None
    ) -> Estimate:
        """The paths that stay above `low` until ruin, less any that stay above `high`."""
        fit = self.mean.fit(penalty, low)
        jumps = self.mean.jumps.surplus.size > 0
        source = Source(fit.omega, fit.omega.laplace, jumps=jumps, bound=None, decay=0.0)
        paths = query.but(quantity=SourcePenalty(source), u=query.u - low)
        if low == 0 and high is None and not query.has_horizon:
            paths = self._relaxed(paths)
        total = self.solve(paths)
        if high is not None:
            higher = SourcePenalty(source.above(high - low))
            total -= self.solve(query.but(quantity=higher, u=query.u - high))
        size = self.mean.unit + fit.cancelled + np.abs(total.value)
        return total.widened(ESTIMATE_SAFETY * fit.error * size)

    def _relaxed(self, query: Query) -> Query:
        """The tolerance is relative above 1, so a rough pass first learns how large a result is."""
        rough = self.solve(query.but(tol=_PILOT_LOOSENING * query.tol))
        least = np.nan_to_num(np.abs(rough.value) - rough.error)
        return query.but(tol=np.maximum(query.tol, self.relative * least))

    def _integral(self, query: Query, low: float, high: float) -> Estimate:
        """The paths with a minimum from `low` to `high`, by the tanh-sinh rule.

        It puts z = low + (high - low) / (1 + exp(-pi sinh t)), and sums over t in even steps
        (Takahasi and Mori 1974). That copes with the pole which the density may have at z = u.

        The integrand is (W'(u - z) - Phi W(u - z)) N_z(Phi). The first factor is the discounted
        density of a new minimum at z. From there the surplus spends the discounted time exp(-Phi v)
        at z + v before it next falls below z. So the second factor is the transform at Phi of
        omega(z + v), for the penalty with the minimum z.
        """
        kappa, u, errors = self.kappa, query.u[0], [0.0]

        @cache
        def transform_at(z: float) -> Callable[[Array], Array]:
            fit = self.mean.fit(self._with_minimum(z), z)
            errors.append(fit.error)
            return fit.omega.laplace

        @cache
        def term(t: float) -> Estimate:
            if t % _TANH_SINH_STEPS[0] and budget.spent():  # the coarsest sum is always finished
                raise budget.OutOfWork
            to_high, to_low = expit(np.pi * np.sinh([-t, t]))
            weight = (high - low) * np.pi * np.cosh(t) * to_high * to_low
            omega = transform_at(min(low + (high - low) * to_low, np.nextafter(high, 0)))
            density = Passage(
                kappa,
                query.discount,
                fall_source(kappa),
                multiplier=lambda phi: weight * omega(phi),
            )
            fall = np.full(query.size, u - high + (high - low) * to_high)
            return self.solve(
                query.but(quantity=density, u=fall, tol=query.tol / _TERM_TOLERANCE_PARTS)
            )

        end = _TANH_SINH_END if high < u or kappa.claims.mass < math.inf else _TANH_SINH_POLE_END
        best = Estimate.unknown(query.size)
        with suppress(budget.OutOfWork):  # the last whole sum is then the answer
            for step in _TANH_SINH_STEPS:
                terms = [term(t) for t in np.arange(-_TANH_SINH_END, end + step / 2, step).tolist()]
                total = step * sum(terms[1:], terms[0])
                change = np.nan_to_num(np.abs(total.value - best.value), nan=np.inf)
                best = total.widened(change + np.abs(terms[0].value) + np.abs(terms[-1].value))
                if step < 0.5 and (change <= _ACCEPTED_CHANGE * query.tol).all():
                    break
        return best.widened(ESTIMATE_SAFETY * max(errors) * (self.mean.unit + np.abs(best.value)))


def _cuts(low: float, high: float, points: Array) -> list[float]:
    inside = points[(points > low * (1 + TIE)) & (points < high * (1 - TIE))]
    return [float(cut) for cut in np.union1d([low, high], inside)]
