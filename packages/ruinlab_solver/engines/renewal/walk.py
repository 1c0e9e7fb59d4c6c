"""Ultimate ruin for any laws, from the ladder heights of the random walk.

A step of the walk is a claim less the premium that came with it. Ruin happens at the first
ascending ladder point above u. With H the tail of a ladder height and R their renewal measure,

    P(ruin, deficit > y) = the integral of H(u - x + y) R(dx) over 0 <= x <= u

(Asmussen and Albrecher 2010, chapter VI). Where all amounts are multiples of one span, a lattice is
exact. Otherwise its error falls like the square of the step, which Richardson's rule removes.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.query import Query, deficit_terms
from ruinlab_solver.engines.renewal.steps import Amount, Step
from ruinlab_solver.engines.renewal.walk_lattice import (
    FarTail,
    WalkLattice,
    exact_tail,
    spread_tail,
)
from ruinlab_solver.immutable import cached
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.extrapolation import LEVELS, richardson
from ruinlab_solver.numerics.lattice import common_span, cubic, lagrange
from ruinlab_solver.numerics.wiener_hopf import Tail

MAX_POINTS = 2**19
_FIRST_POINTS = 256
_FIRST_POINTS_FOR_ATOMS = 4096  # atoms that nearly share a span make stairs that fewer would miss
_FEW_ATOMS = 12  # with so few, a jump counts even if it takes many steps
_FAINTEST_ATOM = 1e-30  # a discrete law with no largest value ends where its atoms are lighter
_ON_A_POINT = 1e-11  # an amount this close to a lattice point, in steps, is on it
_ROUNDING = 1e-13  # and so is one that differs from it by this share
_OVERHANG = 1.02  # a lattice is this much longer than what must be tabulated
_TABLE = 4  # the renewal measure is tabulated over this many lengths of the lattice
_STENCIL = 4  # of `cubic`
_THINNING = 4  # a second interpolation uses one point in so many
_SIGN_ONLY = 1e-7  # the relative aim if the tolerance is out of reach, as in a search it may be

# Margins on estimates of errors, which were tried against the references of `make stress`.
_ON_THINNED, _ON_FACTORS, _ON_MISFIT, _ON_AREA = 3, 10, 8, 4


class FirstStep(NamedTuple):
    """The exact chances that the first step exceeds u, u + y and 0."""

    ruins: Array
    exceeds: Array
    rises: float


class FarTails(NamedTuple):
    loss: FarTail
    gain: FarTail


class Walk:
    """The engine. Its `step` is made when it is first needed."""

    name = "walk"

    def __init__(self, step: Callable[[], Step]) -> None:
        self._make_step = step
        self._lattices: dict[int, WalkLattice] = {}  # entries are complete, and never change

    def supports(self, query: Query) -> bool:
        return query.is_of_deficit and not (query.has_horizon or query.discount)

    def solve(self, query: Query) -> Estimate:
        step, (level, order) = self.step, deficit_terms(query.quantity)
        if level >= step.loss.upper:
            return Estimate.exact(np.zeros(query.size))
        if order and step.profit >= 0 and step.square_excess(np.zeros(())) == math.inf:
            # At zero profit, gains that are as wild may still give the ladder heights a mean.
            unsure = step.profit == 0 and step.wild_gains()
            return Estimate.exact(np.full(query.size, np.inf)).widened(np.inf if unsure else 0)
        method = self._on_span if self.span else self._extrapolated
        return method(query.u, level, order, query.tol).clipped(0, math.inf)

    @cached
    def step(self) -> Step:
        return self._make_step()

    @cached
    def span(self) -> float | None:
        """The step of an exact lattice, if there is one that is not too long."""
        if not self.step.discrete:
            return None
        sizes = np.concatenate([_visible_atoms(self.step.loss), _visible_atoms(self.step.gain)])
        span = common_span(sizes)
        return span if span and sizes.max() < span * MAX_POINTS else None

    @cached
    def _unit(self) -> float:
        return max(self.step.loss.mean, self.step.gain.mean)

    @cached
    def _far(self) -> FarTails:
        amounts = self.step.loss, self.step.gain
        if self.span:
            return FarTails(*(FarTail(_visible_atoms(each).max(initial=0)) for each in amounts))
        return FarTails(*(FarTail.of(each, self._unit) for each in amounts))

    @cached
    def _reach(self) -> float:
        """The length of the lattice."""
        return _OVERHANG * max(far.start for far in self._far)

    def _lattice(self, points: int) -> WalkLattice:
        if points in self._lattices:
            return self._lattices[points]
        width = self.span or self._reach / points
        if self.span:
            loss = exact_tail(self.step.loss, width, points)
            gain = exact_tail(self.step.gain, width, points)
        else:
            loss = spread_tail(self.step.loss, self._far.loss, width, points)
            gain = spread_tail(self.step.gain, self._far.gain, width, points)
        lattice = WalkLattice.of(self.step, loss, gain, width)
        # One that was cut short must not serve a later call.
        return lattice if budget.spent() else self._lattices.setdefault(points, lattice)

    def _on_span(self, u: Array, level: float, order: int, tol: Array) -> Estimate:
        """Ruin means passing level k, and the deficit exceeds y if level k + j is passed too."""
        span = self.span
        assert span
        lattice = self._lattice(int(self._reach / span) + 2)
        k = _whole_spans(u, span)
        j = _whole_spans(u + level, span) - k
        result = Estimate.unknown(u.size)
        for each in np.unique(j):
            at, tail = j == each, lattice.ladder.tail.shifted(each)
            wanted = tol[at] / span**order
            part = self._renewed_at_levels(lattice, tail, k[at], wanted)
            if order:  # the whole spans beyond level k + j, less the part that u + y takes
                whole = self._renewed_at_levels(lattice, tail.summed(), k[at], wanted)
                part = span * whole - (u + level - span * (k + j))[at] * part
            result = result.updated(at, part)
        return result.widened(self._noise(u, order, lattice))

    def _renewed_at_levels(
        self, lattice: WalkLattice, tail: Tail, k: Array, tol: Array
    ) -> Estimate:
        table = lattice.renewed(tail, int(min(k.max() + 1, _TABLE * MAX_POINTS)))
        result = Estimate.exact(table[np.minimum(k, table.size - 1).astype(int)])
        if (far := k >= table.size).any():
            result = result.updated(far, lattice.renewed_far_out(tail, table, k[far], tol[far]))
        return result

    def _extrapolated(self, u: Array, level: float, order: int, tol: Array) -> Estimate:
        """The limit over ever finer lattices."""
        ruins = self.step.tail(np.append(u, 0))
        exceeds = self.step.tail(u + level) if level else ruins[:-1]
        # Start where the lattice resolves the claims, but leave room for the finer ones.
        fewest = _FIRST_POINTS_FOR_ATOMS if self.step.discrete else _FIRST_POINTS
        points = 2 ** math.ceil(math.log2(max(fewest, 2 * self._reach / self.step.resolution)))
        points = min(points, MAX_POINTS // 2 ** (LEVELS - 1))

        best, todo = Estimate.unknown(u.size), np.arange(u.size)
        history: list[Array] = []
        while todo.size and points <= MAX_POINTS:
            if history and points not in self._lattices and budget.spent():
                break
            lattice, points = self._lattice(points), 2 * points
            first = FirstStep(ruins.value[todo], exceeds.value[todo], ruins.value[-1])
            new = self._interpolated(lattice, u[todo], level, order, tol[todo], first)
            history.append(new.value)
            if len(history) < LEVELS:  # a value in case time runs out
                best = Estimate(new.value, best.error)
                continue
            noise = self._noise(u[todo], order, lattice)
            # Corners and jumps leave errors that may do no more than halve.
            limit = richardson(history, convergence=2).widened(new.error + noise)
            best = best.improved(todo, limit) if budget.spent() else best.updated(todo, limit)
            aim = np.where(tol[todo] > noise, tol[todo], _SIGN_ONLY * limit.value)
            going = limit.error > np.maximum(aim, 2 * noise)
            todo, history = todo[going], [values[going] for values in history]
        return best.widened((ruins.error[:-1] + exceeds.error) * self._unit**order)

    def _interpolated(
        self, lattice: WalkLattice, u: Array, level: float, order: int, tol: Array, first: FirstStep
    ) -> Estimate:
        """The answer on one lattice, whose level k stands for the surplus k + 1/2.

        Ruin by the first step carries the sharpest corners and jumps, which a lattice smears. That
        part is taken out before interpolating, and put back exactly.
        """
        unit, shift = lattice.step**order, level / lattice.step
        tail = _shifted(self._ladder_stop_loss(lattice) if order else lattice.ladder.tail, shift)
        position, count = u / lattice.step - 0.5, _TABLE * lattice.rises.near.size
        near = position < count - _STENCIL
        table = lattice.renewed(tail, int(min(position.max() + 2 * _THINNING * _STENCIL, count)))

        # The first step pays the penalty if it ruins, and then misses that of a fresh start.
        fresh = tail.head(1)[0]
        exact = (0 if order else first.exceeds) - fresh * first.ruins
        smooth = table
        if not np.isnan(exact).any():
            smeared = 0 if order else _shifted(lattice.rises, shift).head(table.size)
            smooth = table - (smeared - fresh * lattice.rises.head(table.size))
        inside = cubic(smooth, position[near])
        if self.step.discrete and self._atom_count <= _FEW_ATOMS:
            # A jump that took many steps is smeared widely, and shows only in a wider stencil.
            thinned = np.minimum(position[near] / _THINNING, table.size / _THINNING - _STENCIL - 2)
            inside = inside.widened(_ON_THINNED * cubic(smooth[::_THINNING], thinned).error)
        if smooth is not table:
            # Steps too small for the lattice to tell from 0 count again and again.
            seen = cubic(lattice.rises.head(2 * _STENCIL), np.array([-0.5]))
            missed = first.rises - seen.value[0]
            stake = abs(fresh) if level or order else lattice.ladder.escape
            at_zero = position[near] < _STENCIL
            inside = (inside + exact[near]).widened(2 * missed**2 * stake * at_zero)

        result = Estimate.unknown(u.size).updated(near, inside)
        if not near.all():
            far = lattice.renewed_far_out(tail, table, position[~near], tol[~near] / unit)
            result = result.updated(~near, far)
        return result * unit

    @cached
    def _atom_count(self) -> int:
        return sum(_visible_atoms(amount).size for amount in (self.step.loss, self.step.gain))

    def _ladder_stop_loss(self, lattice: WalkLattice) -> Tail:
        """E[(ladder height - k - 1/2)+], by the trapezoid rule."""
        tail, far = lattice.ladder.tail, self._far.loss
        sums = tail.summed()
        near, weights = sums.near - tail.near / 2, sums.weights - tail.weights / 2
        if not (lattice.descents and far.fit.rates.size):
            return Tail(near, weights, tail.rates)
        # Part of the loss's second moment may lie too far out to fit. It adds a constant.
        fitted = far.fit.weights / far.fit.rates @ np.exp(-far.fit.rates * far.start)
        missing = float(self.step.square_excess(np.array(far.start))) / 2 - fitted
        constant = missing * lattice.descents / lattice.step**2
        return Tail(near, np.append(weights, constant), np.append(tail.rates, 0))

    def _noise(self, u: Array, order: int, lattice: WalkLattice) -> Array:
        """The error that a finer lattice would not remove: of the factors, and of the far tails."""
        noise, extent = _ON_FACTORS * lattice.error, u.max() + self._reach
        for amount, far in zip([self.step.loss, self.step.gain], self._far, strict=True):
            # A misfit acts on the variance of a step nearby, and far out on its mean.
            x, misfit = far.fit.points, far.fit.errors
            variance = self._unit**2 + x * (abs(self.step.profit) + amount.stop_loss(x))
            noise += _ON_MISFIT * (misfit * np.sqrt(x * np.minimum(x, extent)) / variance).max()
        if order:  # each ladder point below u adds the area of the loss's misfit
            fit = self._far.loss.fit
            area = np.trapezoid(fit.errors * (fit.points < extent), fit.points)
            ascents = 1 / max(self.step.resolution / extent, lattice.ladder.escape)
            visits = ascents * lattice.descents / lattice.step
            noise = noise * self._reach + _ON_AREA * area * visits
        return noise * np.exp(-lattice.decay * np.maximum(u - self._reach, 0) / lattice.step)


def _whole_spans(amount: Array, span: float) -> Array:
    return np.floor(amount / span * (1 + _ROUNDING) + _ON_A_POINT)


def _visible_atoms(amount: Amount) -> Array:
    sizes, masses = amount.atoms
    return sizes[(sizes > 0) & (masses > _FAINTEST_ATOM)]


def _shifted(tail: Tail, count: float) -> Tail:
    """The terms from number `count` on, by cubic interpolation, since that need not be whole."""
    start = max(math.floor(count) - 1, 0)
    near = np.append(tail.shifted(start).near, np.zeros(_STENCIL - 1))
    if start < tail.near.size:
        near = np.correlate(near, lagrange(np.array(count - start)))
    return Tail(near, tail.weights * np.exp(-tail.rates * count), tail.rates)
