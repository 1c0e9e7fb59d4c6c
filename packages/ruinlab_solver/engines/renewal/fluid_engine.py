"""The engine for phase-type claims and waits."""

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.engines.penalty import UsesMinimum
from ruinlab_solver.engines.query import (
    Barrier,
    DeficitExcess,
    Query,
    Ruin,
    Severity,
    TimeMoment,
    UserPenalty,
    deficit_terms,
)
from ruinlab_solver.engines.renewal import passage
from ruinlab_solver.engines.renewal.fluid import Fluid
from ruinlab_solver.engines.renewal.horizon import Horizons
from ruinlab_solver.engines.renewal.ladder import Ladder
from ruinlab_solver.engines.renewal.penalty import expected_penalty
from ruinlab_solver.immutable import cached
from ruinlab_solver.measure import LawMeasure
from ruinlab_solver.numerics import budget


class FluidEngine:
    """It answers everything that does not involve the least surplus before ruin."""

    name = "fluid"

    def __init__(self, claims: LawMeasure, waits: LawMeasure, premium: float) -> None:
        self.claims = claims
        self.fluid = Fluid(claims, waits, premium)

    @cached
    def horizons(self) -> Horizons:
        return Horizons(self.fluid)

    def ladder(self, discount: float) -> Ladder:
        return self.fluid.solve(discount).ladder

    def supports(self, query: Query) -> bool:
        kinds = Ruin | DeficitExcess | UserPenalty | Barrier | Severity | TimeMoment
        return isinstance(query.quantity, kinds)

    def solve(self, query: Query) -> Estimate:
        try:
            return self._solve(query)
        except budget.OutOfWork:  # an exponential horizon of the same mean is only a discount
            discount = query.discount + 1 / query.horizon.max()
            rough = Query.forever(query.quantity, query.u, query.tol, discount=discount)
            return self._solve(rough).widened(np.inf)

    def _solve(self, query: Query) -> Estimate:
        match query.quantity, query.barrier:
            case Barrier(), np.ndarray() as barrier:
                return passage.barrier_probability(self.fluid, query.u, barrier)
            case Severity(), np.ndarray() as depth:
                return passage.max_severity(self.fluid, query.u, depth)
            case TimeMoment(order), _:
                return passage.ruin_time_moment(self.fluid, query.u, order)
            case UserPenalty(function), _:
                try:
                    return expected_penalty(self.horizons, self.claims, function, query)
                except UsesMinimum:  # only evaluating a penalty can tell
                    return Estimate.unknown(query.size)
        if query.has_horizon:
            return self.horizons.excess(query)
        return self.ladder(query.discount).excess(query.u, *deficit_terms(query.quantity))
