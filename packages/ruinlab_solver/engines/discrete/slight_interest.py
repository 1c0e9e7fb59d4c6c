"""Claims on a grid, with interest too slight to carry the surplus from one point to the next.

In n periods a surplus that never exceeds M earns at most d = (g^n - 1) M. So ruin lies between that
of the model without interest from u and from u + d, and mostly these two are equal.
"""

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.discrete.grid import GridEngine
from ruinlab_solver.engines.discrete.net_loss import NetLoss, periods_by
from ruinlab_solver.engines.query import Query


class SlightInterestEngine:
    """The engine that answers from the exact one for no interest."""

    name = "slight interest"

    def __init__(self, loss: NetLoss) -> None:
        self.loss, self._grid = loss, GridEngine(loss.without_interest)

    def supports(self, query: Query) -> bool:
        if not (query.has_horizon and (span := self._grid.claims_span)):
            return False
        earned = self._earned(query)
        slight = (np.abs(earned) < span) & (query.u + earned >= 0)
        return bool(slight.all()) and self._grid.supports(query)

    def solve(self, query: Query) -> Estimate:
        without = self._grid.solve(query)
        with_all = self._grid.solve(query.but(u=query.u + self._earned(query)))
        return without.widened(np.abs(with_all.value - without.value) + with_all.error)

    @np.errstate(over="ignore", invalid="ignore")
    def _earned(self, query: Query) -> Array:
        loss, periods = self._grid.loss, periods_by(query.horizon)
        highest = query.u + loss.size + periods * max(-loss.atoms.sizes[0], 0)
        return np.expm1(periods * np.log(self.loss.growth)) * highest
