"""The identity engine: it turns a quantity into simpler ones, and asks the model for those."""

import math
from dataclasses import dataclass

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.engines.base import Solver
from ruinlab_solver.engines.levy import scale
from ruinlab_solver.engines.levy.exponent import Exponent
from ruinlab_solver.engines.levy.penalty import gerber_shiu
from ruinlab_solver.engines.levy.source import DeficitWithin
from ruinlab_solver.engines.query import (
    Barrier,
    DeficitExcess,
    Dividends,
    Joint,
    Query,
    Severity,
    UserPenalty,
)


@dataclass(frozen=True)
class IdentityEngine:
    """Joint laws, users' penalties, barriers, severity, dividends and infinite mean deficits."""

    kappa: Exponent
    ask: Solver  # the model's whole list of engines
    name = "identity"

    def supports(self, query: Query) -> bool:
        composite = isinstance(query.quantity, Joint | UserPenalty | Barrier | Severity | Dividends)
        return composite or self._infinite_mean_deficit(query)

    def solve(self, query: Query) -> Estimate:
        kappa, quantity = self.kappa, query.quantity
        match quantity:
            case Joint():
                return self._joint(quantity, query)
            case UserPenalty(function):
                return gerber_shiu(kappa, self.ask, function, query)
            case Barrier():
                return scale.two_sided_exit(kappa, self.ask, query)
            case Severity():
                return scale.severity(kappa, self.ask, query)
            case Dividends():
                return scale.dividends(kappa, self.ask, query)
        # An infinite mean deficit. It is 0 only where the surplus creeps below 0 at once.
        return Estimate.exact(np.where((query.u > 0) | kappa.bounded_variation, np.inf, 0))

    def _infinite_mean_deficit(self, query: Query) -> bool:
        """A surplus that can wander for ever needs one more moment of the claims."""
        if not (isinstance(query.quantity, DeficitExcess) and query.quantity.order):
            return False
        claims = self.kappa.claims
        if not query.has_horizon and self.kappa.drift >= 0:
            return bool(claims.excess_moment(2, np.zeros(1))[0] == math.inf)
        return claims.mean == math.inf

    def _joint(self, joint: Joint, query: Query) -> Estimate:
        """All paths within two of the bounds, less those that stay above the minimum."""
        half = query.but(tol=query.tol / 2)
        every = DeficitWithin(0.0, joint.deficit, joint.surplus, creeping=True)
        total = self.ask(half.but(quantity=every))
        floor = joint.minimum
        at = query.u > floor
        if floor < joint.surplus and at.any():
            # To stay above it until a jump ruins is the same problem, measured from there.
            high = DeficitWithin(floor, floor + joint.deficit, joint.surplus - floor)
            above = self.ask(half.but(quantity=high, u=query.u - floor)[at])
            total = total.updated(at, total[at] - above)
        return total
