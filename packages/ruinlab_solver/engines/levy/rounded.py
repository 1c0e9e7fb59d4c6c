"""The rounded engine: horizons for claims with atoms that share no span, or only a minute one.

Each claim is spread over the two nearest points of a lattice, in shares that keep its mean, and the
lattice engine solves that problem exactly. The error falls like the square of the span, which
Richardson's rule removes. Where the heaviest atoms do share a span, every lattice divides it. They
are then not moved at all, and the waves that they make are exact.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.levy.exponent import Exponent
from ruinlab_solver.engines.levy.lattice import MAX_LEVELS, is_a_walk, on_lattice
from ruinlab_solver.engines.levy.source import SourcePenalty
from ruinlab_solver.engines.query import Query
from ruinlab_solver.measure import Atoms, LevyMeasure
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.extrapolation import RICHARDSON_LEVELS, richardson
from ruinlab_solver.ties import common_span

_SPAN_REFINEMENT = 1.6  # not 2: lattices that share their points can share an error, and so hide it
_FIRST_SPAN = 1 / 24  # the first span, as a share of a typical claim
# The limit's error is raised by this share, since corners near the surplus make it irregular.
_IRREGULARITY_SHARE = 0.5
_MAIN_SPAN_ATOMS = 64  # atoms that are searched for a common span
_MAX_SPANS_A_CLAIM = 1000  # to a typical claim; a finer span is not worth keeping
# Richardson's rule has the weights r^2 / (r^2 - 1) and -1 / (r^2 - 1), about 2 in all for r = 1.6.
_EXTRAPOLATION_GAIN = 2
_SPARE_SPANS = 4  # past the reach, since a second difference loses a point at each end


@dataclass(frozen=True)
class RoundedEngine:
    """The penalties of the deficit, on lattices that each take at most about this `work`."""

    kappa: Exponent
    work: float
    name = "rounded"

    def supports(self, query: Query) -> bool:
        built_in = not isinstance(query.quantity, SourcePenalty)
        return is_a_walk(self.kappa, query) and built_in and self.kappa.claims.mean < math.inf

    def solve(self, query: Query) -> Estimate:
        result = Estimate.unknown(query.size)
        for i in range(query.size):
            result = result.updated([i], self._extrapolated(query[[i]]))
        reach = query.u + self.kappa.premium * query.horizon
        return result.widened(self.kappa.law_error(query.u, reach))

    def _extrapolated(self, query: Query) -> Estimate:
        kappa, best = self.kappa, Estimate.unknown(1)
        unit = _main_span(kappa.claims.atoms, kappa.claim_scale)
        parts = math.ceil(unit / (_FIRST_SPAN * kappa.claim_scale))
        reach = query.u[0] + kappa.premium * query.horizon[0]
        spans: list[float] = []
        values: list[Array] = []
        while not (best.error <= query.tol or budget.spent()):
            span = unit / parts
            if min(reach, kappa.claims.upper) / span > MAX_LEVELS:
                break
            claims = _discretised(kappa.claims, span, reach)
            found = on_lattice(kappa, claims, span, query, self.work)
            if not found.error < np.inf:
                break
            spans.append(span)
            values.append(found.value)
            if len(values) >= RICHARDSON_LEVELS:
                last = np.array(spans[-RICHARDSON_LEVELS:])[:, None]
                limit = richardson(values, _SPAN_REFINEMENT**2, ratio=last[:-1] / last[1:])
                best = best.improved(
                    [0],
                    limit.widened(
                        _IRREGULARITY_SHARE * limit.error + _EXTRAPOLATION_GAIN * found.error
                    ),
                )
            parts = max(round(_SPAN_REFINEMENT * parts), parts + 1)
        return best


def _main_span(atoms: Atoms, claim_scale: float) -> float:
    """The span of as many of the heaviest atoms as have one that is not minute."""
    positive = atoms.sizes > 0
    sizes = atoms.sizes[positive][np.argsort(-atoms.masses[positive], kind="stable")]
    span = float(sizes[0])
    for size in sizes[1:_MAIN_SPAN_ATOMS]:
        shared = common_span(np.array([span, size]))
        if shared and shared > claim_scale / _MAX_SPANS_A_CLAIM:
            span = shared
    return span


def _discretised(claims: LevyMeasure, span: float, reach: float) -> LevyMeasure:
    """The claims on the lattice, with atoms as far as the surplus can `reach`.

    Their stop loss is the true one at the lattice points, and linear between them. So their tail in
    each cell is the mean of the true tail there.
    """

    def stop_loss(cells: Array) -> Array:
        return claims.excess_moment(1, span * cells)

    def tail(x: Array) -> Array:
        cell = np.floor(x / span)
        return (stop_loss(cell) - stop_loss(cell + 1)) / span

    def excess_moment(order: int, x: Array) -> Array:
        """Of the first order, which is all that `on_lattice` asks for."""
        share, cell = np.modf(x / span)
        return (1 - share) * stop_loss(cell) + share * stop_loss(cell + 1)

    cells = np.arange(int(min(reach, claims.upper) / span) + _SPARE_SPANS)
    rates = np.maximum(np.diff(stop_loss(cells), 2), 0) / span
    return replace(
        claims,
        tail=tail,
        excess_moment=excess_moment,
        atoms=Atoms(span * cells[1:-1], rates),
        upper=claims.upper + span,
    )
