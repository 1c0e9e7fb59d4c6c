"""The mean penalty of a claim, cut into the pieces that the sweeps of `penalty` step across."""

import math
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import ESTIMATE_SAFETY, Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.penalty import Penalty
from ruinlab_solver.engines.penalty.mean import MeanPenalty
from ruinlab_solver.engines.penalty.shape import without_minimum
from ruinlab_solver.measure import LawMeasure
from ruinlab_solver.numerics.cells import nodes

_WIDTH_BITS = 46  # of an interval's right edge; a piece that is narrower still is left out


class Pieces(NamedTuple):
    """Cells whose widths are powers of 2, in order from 0 upwards."""

    exponents: Array
    samples: Array  # of m, a row for each
    stops: Array  # the number of pieces below each surplus that is asked for


class PiecewiseMean:
    """m(x) = E[penalty(X - x, x); X > x], for a result with the tolerance `tol`."""

    def __init__(self, claims: LawMeasure, penalty: Penalty, tol: float) -> None:
        self._mean = MeanPenalty(claims, penalty, claims.mean, tol)
        self._fit = self._mean.fit(without_minimum(penalty, 0.0, math.inf), 0.0)

    def at(self, x: Array) -> Estimate:
        value = self._fit.omega(x)
        return Estimate(
            value, ESTIMATE_SAFETY * self._fit.error * (np.abs(value) + self._mean.floor(x))
        )

    def pieces(self, stops: Array, part: str) -> Pieces:
        """Cut the panels at `stops`, then into powers of 2. `part` is "value" or "error"."""
        edges = np.union1d(self._fit.omega.edges, stops)
        fraction, exponent = np.frexp(np.diff(edges))
        # A binary digit 1 in an interval's width stands for a piece.
        leading = np.floor(fraction[:, None] * 2.0 ** np.arange(1, _WIDTH_BITS + 1))
        significant = leading * edges[1:, None] < 2.0**_WIDTH_BITS * np.diff(edges)[:, None]
        interval, place = np.nonzero((leading % 2 > 0) & significant)
        exponents = exponent[interval] - place - 1
        width = 2.0**exponents
        left = edges[interval] + (leading[interval, place] - 1) * width
        samples = getattr(self.at(nodes(left, left + width)), part)
        return Pieces(exponents, samples, np.searchsorted(interval, np.searchsorted(edges, stops)))
