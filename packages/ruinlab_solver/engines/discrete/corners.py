"""Where the law of a period is not smooth, and what that does to V."""

from typing import NamedTuple

import numpy as np

from ruinlab_solver.engines.discrete.net_loss import NetLoss
from ruinlab_solver.engines.discrete.stairs import Stairs

_SEARCHED_CORNERS = 16  # atoms, and other kinks, that are searched for a common span
# Halving the step divides an extrapolated error by about 2^order. V with jumps has errors of order
# h at best, V with kinks of order h^2, and a smooth V of order h^4.
_WITH_JUMPS, _WITH_KINKS, _WHEN_SMOOTH = 2.0, 4.0, 16.0


class Corners(NamedTuple):
    span: float | None  # of the values of Z at which its law is least smooth
    piece: float | None  # V is smooth between the multiples of this, and not across them
    stairs: Stairs | None
    # The factor by which halving the step can be trusted to shrink an extrapolated error.
    convergence: float

    def hidden_within(self, step: float) -> bool:
        """Whether V has jumps that may lie between the points of a lattice with this step."""
        return self.convergence == _WITH_JUMPS and not (self.piece and step <= self.piece)

    @classmethod
    def of(cls, loss: NetLoss) -> "Corners":
        law, (sizes, masses) = loss.above, loss.atoms
        heaviest = sizes[np.argsort(-masses, kind="stable")[:_SEARCHED_CORNERS]]
        kinks = np.setdiff1d(law.kinks, law.atoms.sizes)[:_SEARCHED_CORNERS]
        corners = np.concatenate([heaviest, loss.offset + np.append(kinks, law.lower)])
        span = loss.span_of(corners)

        # V inherits only the corners that are losses.
        kinked = (corners > 0).any()
        convergence = _WITH_JUMPS if (sizes > 0).any() else _WITH_KINKS if kinked else _WHEN_SMOOTH
        width = loss.span_of(heaviest - heaviest[:1])
        stairs = Stairs(loss, width, heaviest[0]) if width else None
        # Interest breaks up the pieces.
        return cls(span, span if kinked and loss.growth == 1 else None, stairs, convergence)
