"""The contour engine: the quick inversion, for a Levy density that is a mixture of exponentials.

For such claims and a real discount, the singularities in s are all real, so Talbot's contour
encloses them. With a complex q, kappa maps the part of the upper half-plane where Im kappa > 0
one-to-one onto that half-plane. So a contour that keeps to this part has all the singularities
within it, whatever q is. A contour that leaves it gives no answer.
"""

from dataclasses import dataclass

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.levy.exponent import Exponent
from ruinlab_solver.engines.levy.passage import InSurplus, Passage
from ruinlab_solver.engines.levy.source import PENALTIES, cap_of, source_of
from ruinlab_solver.engines.levy.tilting import by_tilting
from ruinlab_solver.engines.query import Query
from ruinlab_solver.numerics.contours import talbot, talbot_twice


@dataclass(frozen=True)
class ContourEngine:
    """Ruin, and the scale function. Other transforms are not known to the left of the line."""

    kappa: Exponent
    name = "contour"

    def supports(self, query: Query) -> bool:
        claims, quantity = self.kappa.claims, query.quantity
        if not claims.cut_plane or self.kappa.run_off:
            return False
        if isinstance(quantity, Passage):
            return quantity.source is None and not query.has_horizon
        if isinstance(quantity, PENALTIES):
            return source_of(quantity, claims).is_tail and cap_of(quantity) == np.inf
        return False

    def solve(self, query: Query) -> Estimate:
        if isinstance(query.quantity, Passage):
            return _invert_on_contours(query.quantity, query)
        return by_tilting(
            self.kappa, source_of(query.quantity, self.kappa.claims), query, _invert_on_contours
        )


def _invert_on_contours(passage: Passage, query: Query) -> Estimate:
    result, at = Estimate.unknown(query.size), query.u > 0
    if passage.growth or not at.any():
        return result
    if query.has_horizon:
        checked = _CheckedPassage(**vars(passage))
        return result.updated(at, talbot_twice(checked, query.u[at], query.horizon[at]))
    in_t = passage.forever()
    return result.updated(at, talbot(lambda s: passage.at(passage.in_x(s), in_t), query.u[at]))


class _CheckedPassage(Passage):
    """NaN at any node that leaves the safe part of the plane."""

    def in_x(self, s: Array) -> InSurplus:
        table = super().in_x(s)
        return table._replace(kappa=np.where(table.kappa.imag > 0, table.kappa, np.nan))
