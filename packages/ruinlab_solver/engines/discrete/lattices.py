"""Discrete time, backwards: the expected penalty as a function of the surplus, on lattices.

With n periods to go, the penalty expected from the surplus u is V_n(u) = G_n(g u), where

    G_n(w) = (penalty in this period) + E[V_(n-1)(w - Z); Z <= w],

times the discount factor. A lattice holds the means of V over cells of width h. The means of G are
then a convolution with the law of Z spread over its two nearest lattice points, and the error is of
order h^2 even if V jumps. Interest only rescales the argument between two convolutions.

A heavy tail keeps V alive over a range far too wide for one lattice. So each lattice takes the
values beyond its end from a coarser and wider one. The last continues with its own last value.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ruinlab_solver.arrays import Array, spread_masses, sums_from
from ruinlab_solver.engines.discrete.net_loss import DeficitPenalty, NetLoss
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.lattice import lagrange

# A convolution stops where the tail is below this, and so below its rounding.
_CONVOLUTION_CUTOFF = 1e-18
# V has stopped if doubling the periods changes it by this share of its height.
_STATIONARY_CHANGE = 1e-13
_SPARE_RESERVE_CELLS = 8  # past the largest reserve, as room for interpolation
_CHEAP_PASS_WORK = 2e7  # which a pass may spend past the bound of its call
# For each cell: of reading the law, and of a period's convolution and its interest.
_LAW_WORK, _CONVOLUTION_WORK, _INTEREST_WORK = 200, 14, 18


class UnfinishedPass(budget.OutOfWork):
    """The call reached the bound on its work during a pass, which had come to this `stage`."""

    def __init__(self, stage: "RecursionStage") -> None:
        self.stage = stage


class LatticeShape(NamedTuple):
    step: float
    cells: int


class ContinuationTable(NamedTuple):
    """What the later periods add to G, on one lattice.

    V drops from V(0) to 0 at the ruin boundary, which would put every jump and corner of the law
    of Z into G. So here V continues below 0 at the height `start`, and whoever reads the table
    subtracts `start` * P(Z > w) exactly.
    """

    step: float
    start: float
    whole: Array  # the means of E[V(w - Z)] over the cells of w
    continuous: Array | None  # the same without the atoms of Z, if there is anything else


class PeriodLattice:
    """The step from one period to the one before, on one lattice.

    Let V_i be the mean of V over the cell from i h to (i + 1) h, and 0 for i < 0. Let p_j be the
    chance that the spread Z is j cells, so that P(Z > j) is the mean of the true tail over cell j.
    The means of G are

        G_i = factor (penalty_i + the sum over j of p_j V_(i - j)),      0 <= i < reserves.

    Here j starts at -gains, so V is needed on reserves + gains cells, and the convolution is read
    from its entry `gains` on. With interest, let I(x) be the sum of G from the position x upwards.
    The mean of G(g u) over cell k is then (I(g k) - I(g (k + 1))) / g, and a cubic gives I between
    whole positions.
    """

    def __init__(self, loss: NetLoss, payoff: DeficitPenalty, shape: LatticeShape) -> None:
        self.step, self.cells = step, cells = shape
        self.growth, self.factor = loss.growth, math.exp(-payoff.discount)
        # G is needed at the reserves g u, and V as many cells higher as a period can gain.
        self.reserves = (
            cells if loss.growth == 1 else math.ceil(cells * loss.growth) + _SPARE_RESERVE_CELLS
        )
        self.gains = min(math.ceil(loss.largest_gain / step) + 1, max(cells, self.reserves))
        edges = step * np.arange(-self.gains, self.reserves + 1)
        budget.charge(_LAW_WORK * edges.size + 8 * budget.STEP)
        tails = loss.mean_tail(edges)  # P(Z > j), once Z is on the lattice
        self.tail = tails[self.gains :]
        self.penalty = self._penalty(loss, payoff, edges[self.gains :])

        width = int(np.flatnonzero(tails > _CONVOLUTION_CUTOFF).max(initial=0)) + 2
        self.length = fft.next_fast_len(self.reserves + max(width, self.gains), real=True)
        self.spectrum = fft.rfft(-np.diff(tails[:width], prepend=1), self.length)
        with_interest = _INTEREST_WORK * cells * (loss.growth != 1)
        self.work = _CONVOLUTION_WORK * self.length + with_interest + budget.STEP / 2
        self.mixed = loss.atoms.sizes.size > 0 and not loss.discrete
        if self.mixed:
            places = np.clip(loss.atoms.sizes / step + self.gains, 0, tails.size)
            atoms = spread_masses(places, loss.atoms.masses, tails.size + 2)
            self.atom_spectrum = fft.rfft(atoms[: min(width, tails.size)], self.length)
            self.atom_tail = (loss.atoms.masses.sum() - atoms.cumsum())[self.gains : tails.size]

        # With negative interest V is needed on fewer cells than it has.
        self.centres = step * (np.arange(max(self.reserves + self.gains, cells)) + 0.5)
        if loss.growth != 1:  # cubic interpolation at the edges of the cells, with interest
            position = loss.growth * np.arange(cells + 1)
            first = np.maximum(position.astype(int) - 1, 0)
            self.stencil = first + np.arange(4)[:, None]
            self.weights = lagrange(position - first) / loss.growth

    def back(
        self, values: Array, beyond: Array | float, keep: bool
    ) -> tuple[Array, ContinuationTable | None]:
        """V_n from V_(n-1) and its values past the last cell, and the table if it is to be kept."""
        budget.charge(self.work)
        padded = np.empty(self.centres.size)
        padded[: self.cells], padded[self.cells :] = values, beyond
        transform = fft.rfft(padded[: self.reserves + self.gains], self.length)
        later = self._inverse(transform * self.spectrum)
        table = None
        if keep:
            start = 1.5 * values[0] - 0.5 * values[1]  # from the centres of two cells to 0
            whole, continuous = later + start * self.tail, None
            if self.mixed:
                atoms = self._inverse(transform * self.atom_spectrum)
                continuous = whole - atoms - start * self.atom_tail
            table = ContinuationTable(self.step, start, whole, continuous)
        return self._rescaled(self.factor * (self.penalty + later)), table

    def _inverse(self, transform: Array) -> Array:
        return fft.irfft(transform, self.length)[self.gains : self.gains + self.reserves]

    def _rescaled(self, means: Array) -> Array:
        """The means of G(g u). Interpolating the integral of G keeps the area under a jump."""
        if self.growth == 1:
            return means
        integral = sums_from(means)
        return -np.diff((self.weights * integral[self.stencil]).sum(axis=0))

    def _penalty(self, loss: NetLoss, payoff: DeficitPenalty, edges: Array) -> Array:
        """The means of the penalty that the period itself brings."""
        if payoff.order:
            at_edges = loss.stop_loss(edges + payoff.level)
            return (at_edges[1:] + at_edges[:-1]) / 2
        return loss.mean_tail(edges + payoff.level) if payoff.level else self.tail


class RecursionStage(NamedTuple):
    """All the lattices, finest first, at one number of periods to go."""

    periods: int
    values: list[Array]
    tables: list[ContinuationTable]


def run_backwards(
    loss: NetLoss,
    payoff: DeficitPenalty,
    shapes: Sequence[LatticeShape],
    wanted: Sequence[int],
    *,
    safe_beyond: bool = False,
) -> Iterator[RecursionStage]:
    """The stage for each of the increasing numbers of periods `wanted`.

    With `safe_beyond`, V is 0 past the last lattice, which errs the other way.
    """
    lattices = [PeriodLattice(loss, payoff, shape) for shape in shapes]
    values = [np.zeros(shape.cells) for shape in shapes]
    work = sum(lattice.work for lattice in lattices)

    def back(keep: bool) -> tuple[list[Array], list[ContinuationTable]]:
        results = []
        for i, lattice in enumerate(lattices):
            beyond: Array | float = 0.0 if safe_beyond else values[-1][-1]
            if i + 1 < len(lattices):
                wider = lattices[i + 1]
                outside = lattice.centres[lattice.cells :]
                beyond = np.interp(outside, wider.centres[: wider.cells], values[i + 1])
            results.append(lattice.back(values[i], beyond, keep))
        return [new for new, _ in results], [table for _, table in results if table]

    done, settled = 0, False
    half, at_half = 0, values  # V after half as many periods as at the next comparison
    for periods in wanted:
        while done < periods - 1 and not settled:
            if done * work > _CHEAP_PASS_WORK and budget.spent():
                raise UnfinishedPass(RecursionStage(done + 1, *back(keep=True)))
            values, _ = back(keep=False)
            done += 1
            if done >= 2 * half:
                change = max(np.abs(a - b).max() for a, b in zip(values, at_half, strict=True))
                settled = change <= _STATIONARY_CHANGE * values[0].max()
                half, at_half = done, values
        values, tables = back(keep=True)
        done = periods
        yield RecursionStage(periods, values, tables)
