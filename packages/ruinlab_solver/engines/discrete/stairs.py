"""Claims on a grid make V a staircase, whose steps a lattice may be unable to show.

A staircase of slope a and width d differs from a line by a sawtooth, whose harmonic k has the
amplitude a d / (pi k). The harmonic is felt only on paths whose claims all lie on the grid.
Interest turns it a little further in each period, so of j periods it keeps the share

    the product over m of |E[exp(2 pi i k g^m X / d); X on the grid]|,   m from -j / 2 to j / 2.

A lattice loses the harmonics that are shorter than a few cells, and those that it blurs by sharing
each claim between two cells. Refining it then changes nothing, so this error must be counted apart.
"""

import math

import numpy as np

from ruinlab_solver.engines.discrete.net_loss import NetLoss
from ruinlab_solver.measure import Atoms
from ruinlab_solver.numerics import budget
from ruinlab_solver.ties import on_grid

_CELLS_A_WAVE = 2  # a shorter harmonic is lost even without blurring
_FEWEST_CLAIMS = 3  # the first two on a path are dealt with exactly
_MOST_CLAIMS = 64  # that are counted; more would only lower the share
_FORGOTTEN_SHARE = 1e-9
_PHASE_WORK = 60  # of one complex exponential


class Stairs:
    """The atoms of Z that lie on the grid of this `span` through the atom `origin`."""

    def __init__(self, loss: NetLoss, span: float, origin: float) -> None:
        sizes, masses = loss.atoms
        kept = on_grid(sizes - origin, span, loss.size + abs(origin))
        self.span, self._growth = span, loss.growth
        self._atoms = Atoms(np.rint((sizes[kept] - origin) / span), masses[kept])
        # Jumps coincide, and so are high, if the premium shares a grid with the claims.
        shared = loss.without_interest.span_of(np.array([span, origin + loss.interest_on_premium]))
        self._jump = (shared or 0.0) / span
        self._shares = budget.Memo(self._share)

    def hidden(self, step: float, past: int, to_come: int) -> float:
        """The error of a lattice over the slope of V, between so many periods."""
        blur = step * math.sqrt(to_come) / 2  # a standard deviation
        first_lost = math.ceil(self.span / max(_CELLS_A_WAVE * step, math.pi * blur))
        claims = min(max(past + 2, _FEWEST_CLAIMS), _MOST_CLAIMS)
        # At a jump the lost harmonics add up, unless interest has turned them against each other.
        in_step = first_lost * claims * abs(self._growth - 1) < 1
        height = max(1 / first_lost, self._jump * in_step)
        return self.span * height * self._shares(first_lost, claims)

    def _share(self, harmonic: int, claims: int) -> float:
        cells, masses = self._atoms
        if self._growth == 1:
            return float(masses.sum() ** claims)
        share = 1.0
        for m in np.arange(claims) - (claims - 1) / 2:
            budget.charge(_PHASE_WORK * cells.size)
            share *= abs(masses @ np.exp(2j * math.pi * harmonic * self._growth**m * cells))
            if share < _FORGOTTEN_SHARE:
                return 0.0
        return share
