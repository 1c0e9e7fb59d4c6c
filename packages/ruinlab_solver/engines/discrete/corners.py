"""Where the law of a period is not smooth, and what that does to V."""

from typing import NamedTuple

import numpy as np

from ruinlab_solver.engines.discrete.net_loss import NetLoss, exact_span

_HEAVIEST = 16  # atoms, and other kinks, that are searched for a common span
_ON_GRID = 1e-6  # in spans


class Stairs(NamedTuple):
    """Atoms on a grid make V a staircase."""

    span: float
    share: float  # the probability of those atoms


class Corners(NamedTuple):
    span: float | None  # of the values of Z at which its law is least smooth
    piece: float | None  # V is smooth between the multiples of this, and not across them
    stairs: Stairs | None
    # The factor by which halving the step can be trusted to shrink an extrapolated error.
    convergence: float

    @classmethod
    def of(cls, loss: NetLoss) -> "Corners":
        law, (sizes, masses) = loss.above, loss.atoms
        heaviest = sizes[np.argsort(-masses, kind="stable")[:_HEAVIEST]]
        kinks = np.setdiff1d(law.kinks, law.atoms.sizes)[:_HEAVIEST]
        corners = np.concatenate([heaviest, loss.offset + np.append(kinks, law.lower)])
        span = exact_span(corners, loss.size)

        # V inherits only the corners that are losses. Its jumps leave errors that fall slowly and
        # at random, its kinks errors of order h^2, and a smooth V errors of order h^4.
        kinked = (corners > 0).any()
        convergence = 2.0 if (sizes > 0).any() else 4.0 if kinked else 16.0
        if loss.growth != 1:  # interest breaks up pieces and stairs
            return cls(span, None, None, convergence)

        stairs = None
        if width := exact_span(heaviest - heaviest[:1], loss.size):
            position = (sizes - heaviest[0]) / width
            on_grid = np.abs(position - np.rint(position)) < _ON_GRID
            stairs = Stairs(width, float(masses[on_grid].sum()))
        return cls(span, span if kinked else None, stairs, convergence)
