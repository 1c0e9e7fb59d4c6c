"""Two engines for ultimate ruin in the classical model, from the ladder heights.

Each new low of the surplus lies below the last by an amount with the defective density
tail(x) / premium. The greatest loss is the sum of these, so psi(u) is the tail of a compound
geometric law: the Pollaczek-Khinchine formula (Asmussen and Albrecher 2010).
"""

from dataclasses import dataclass

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.levy.exponent import Exponent
from ruinlab_solver.engines.query import Query
from ruinlab_solver.numerics import lattice, matrices

_MAX_LADDER_SURPLUS = 700.0  # mean claims; beyond it, five ever finer lattices are too long
_TIGHTEST_LADDER_TOLERANCE = 1e-11  # the tolerance that extrapolated lattices can meet


def ladder_tail(kappa: Exponent, x: Array) -> Array:
    """P(the surplus ever drops below its start, and first does so by more than x)."""
    return kappa.claims.excess_moment(1, x) / kappa.premium


def _is_classical(kappa: Exponent, query: Query) -> bool:
    compound_poisson = kappa.bounded_variation and kappa.claims.claim is not None
    return query.is_ultimate_ruin and compound_poisson and kappa.drift > 0


@dataclass(frozen=True)
class MatrixEngine:
    """Phase-type claims have phase-type ladder heights, so psi is a matrix exponential."""

    kappa: Exponent
    name = "matrix"

    def supports(self, query: Query) -> bool:
        return _is_classical(self.kappa, query) and self._phase_type() is not None

    def solve(self, query: Query) -> Estimate:
        kappa, form = self.kappa, self._phase_type()
        assert form is not None
        intensity, escape = kappa.claims.mass / kappa.premium, kappa.drift / kappa.premium
        return matrices.phase_type_geometric_tail(*form, intensity, escape, query.u)

    def _phase_type(self) -> tuple[Array, Array] | None:
        law = self.kappa.claims.claim
        return None if law is None else law.phase_type()


@dataclass(frozen=True)
class PollaczekKhinchineEngine:
    """For claims with atoms or corners: the ladder heights on ever finer lattices."""

    kappa: Exponent
    name = "ladder"

    def supports(self, query: Query) -> bool:
        return _is_classical(self.kappa, query) and self.kappa.claims.kinks.size > 0

    def solve(self, query: Query) -> Estimate:
        kappa, result = self.kappa, Estimate.unknown(query.size)
        at = (query.u <= _MAX_LADDER_SURPLUS * kappa.claim_scale) & (
            query.tol > _TIGHTEST_LADDER_TOLERANCE
        )
        if not at.any():
            return result
        sizes, rates = kappa.claims.atoms
        found = lattice.geometric_extrapolated(
            lambda x: ladder_tail(kappa, x),
            (sizes, rates / kappa.premium),
            query.u[at],
            kappa.claim_scale,
            query.tol[at],
        )
        return result.updated(at, found.widened(kappa.law_error(query.u[at], query.u[at])))
