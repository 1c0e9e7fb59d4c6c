"""Ultimate ruin for any laws, from the ladder heights of the random walk.

A step of the walk is a claim less the premium that came with it. Ruin happens at the first
ascending ladder point above u. With H the tail of a ladder height and R their renewal measure,

    P(ruin, deficit > y) = the integral of H(u - x + y) R(dx) over 0 <= x <= u

(Asmussen and Albrecher 2010, chapter VI). Where all amounts are multiples of one span, a lattice is
exact. Otherwise its error falls like the square of the step, which Richardson's rule removes.

On a lattice of step h, let T(k) be the chance of a next ladder point more than k levels up, and
R(j) the mean number of ladder points at the level j. The integral is then the convolution

    m(k) = the sum over 0 <= j <= k of R(j) T(k - j + y / h),

which `WalkLattice.renewed` tabulates. For the mean excess of the deficit over y (`order` 1), the
stop-loss transform of the ladder height takes the place of T. Throughout, `level` is y, and `u` and
`tol` are flat arrays with an entry for each point of the query.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import ESTIMATE_SAFETY, FLOOR_FACTOR, Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.law_error import carried_error
from ruinlab_solver.engines.query import Query, Ruin, deficit_terms
from ruinlab_solver.engines.renewal.far_out import far_excess
from ruinlab_solver.engines.renewal.steps import Amount, Step
from ruinlab_solver.engines.renewal.walk_lattice import (
    FarTail,
    WalkLattice,
    exact_tail,
    spread_tail,
)
from ruinlab_solver.immutable import cached
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.extrapolation import RICHARDSON_LEVELS, richardson
from ruinlab_solver.numerics.lattice import cubic, lagrange
from ruinlab_solver.numerics.wiener_hopf import LatticeTail
from ruinlab_solver.ties import common_span, whole_spans

MAX_WALK_POINTS = 2**19  # on the finest lattice, whose factors take a few seconds
_FIRST_WALK_POINTS = 256  # a coarser lattice would save no time
_FIRST_POINTS_FOR_ATOMS = 4096  # atoms that nearly share a span make stairs that fewer would miss
_FEW_ATOMS = 12  # with so few, a jump counts even if it takes many steps
_MIN_WALK_ATOM = 1e-30  # a discrete law with no largest value ends where its atoms are lighter
_LATTICE_OVERHANG = 1.02  # a lattice is this much longer than what must be tabulated
_RENEWAL_TABLE_LENGTHS = 4  # the renewal measure is tabulated over this many lengths of the lattice
_KEPT_TABLES = 12  # one for each lattice, since a search asks for the same ones again and again
_CUBIC_STENCIL = 4  # the points that `cubic` interpolates
_THINNING = 4  # a second interpolation uses one point in so many
_FALLBACK_RTOL = 1e-7  # the relative aim if the tolerance is out of reach, as in a search it may be

_SLOWEST_CONVERGENCE = 2  # corners and jumps leave errors that may do no more than halve

# Safety factors on four estimates that give only the order of an error. They are empirical: large
# enough for the true errors of models whose answers are known by other methods.
_THINNED_SAFETY = 3  # on the third differences of the thinned table
_FACTOR_SAFETY = 10  # on the last change in the iteration for the Wiener-Hopf factors
_MISFIT_SAFETY = 8  # on the effect of a far tail's misfit on a probability
_MISFIT_AREA_SAFETY = 4  # on its effect on a mean deficit


class FirstStep(NamedTuple):
    """The exact chances that the first step exceeds u, u + y and 0."""

    ruins: Array
    exceeds: Array
    rises: float


class FarTails(NamedTuple):
    loss: FarTail
    gain: FarTail


class WalkEngine:
    """The engine. Its `step` is made when it is first needed."""

    name = "walk"

    def __init__(self, step: Callable[[], Step]) -> None:
        self._make_step = step
        self._lattice = budget.Memo(self._factorised)
        self._table = budget.Memo(self._tabulated, _KEPT_TABLES)

    def supports(self, query: Query) -> bool:
        return query.is_of_deficit and not (query.has_horizon or query.discount)

    def solve(self, query: Query) -> Estimate:
        step, (level, order) = self.step, deficit_terms(query.quantity)
        if level >= step.loss.upper:
            return Estimate.exact(np.zeros(query.size))
        if order and step.profit >= 0 and step.square_excess(np.zeros(())) == math.inf:
            # At zero profit, gains that are as wild may still give the ladder heights a mean.
            unsure = step.profit == 0 and step.infinite_gain_variance()
            return Estimate.exact(np.full(query.size, np.inf)).widened(np.inf if unsure else 0)
        if self.span:
            return self._on_span(query.u, level, order, query.tol).clipped(0, math.inf)
        result, far = Estimate.unknown(query.size), query.u + level > self._far.loss.fit.end
        if not far.all():
            near = self._extrapolated(query.u[~far], level, order, query.tol[~far])
            result = result.updated(~far, near)
        if far.any() and step.profit > 0:
            beyond = far_excess(step, query.u[far], level, query.tol[far], self._ruin)
            result = result.updated(far, beyond)
        return result.clipped(0, math.inf)

    def _ruin(self, u: Array, tol: Array) -> Estimate:
        return self.solve(Query.forever(Ruin(), u, tol))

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
        return span if span and sizes.max() < span * MAX_WALK_POINTS else None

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
        return _LATTICE_OVERHANG * max(far.start for far in self._far)

    def _factorised(self, points: int) -> WalkLattice:
        width = self.span or self._reach / points
        if self.span:
            loss = exact_tail(self.step.loss, width, points)
            gain = exact_tail(self.step.gain, width, points)
        else:
            loss = spread_tail(self.step.loss, self._far.loss, width, points)
            gain = spread_tail(self.step.gain, self._far.gain, width, points)
        return WalkLattice.of(self.step, loss, gain, width)

    def _renewed(
        self, lattice: WalkLattice, shift: float, order: int, wanted: float, most: int
    ) -> tuple[LatticeTail, Array]:
        """T(shift + .), or its sums for order 1, and a table of its convolution with R.

        The length that is `wanted` is rounded up, so that a table serves nearby surpluses too.
        """
        points = lattice.rises.near.size
        count = min(points * 2 ** math.ceil(math.log2(max(min(wanted, most) / points, 1))), most)
        return self._table(points, shift, order, count)

    def _tabulated(
        self, points: int, shift: float, order: int, count: int
    ) -> tuple[LatticeTail, Array]:
        lattice = self._lattice(points)
        tail = lattice.ladder.tail
        if self.span:
            tail = tail.shifted(shift).summed() if order else tail.shifted(shift)
        else:
            tail = _shifted_by_fraction(self._ladder_stop_loss(lattice) if order else tail, shift)
        return tail, lattice.renewed(tail, count)

    def _on_span(self, u: Array, level: float, order: int, tol: Array) -> Estimate:
        """The exact answer, where all amounts are multiples of the span.

        Let L be the first level of the walk above k = floor(u / span), and
        k + j = floor((u + y) / span). The deficit is span L - u. It exceeds y just if L > k + j,
        and

            P(L > k + j) = (R * T(j + .))(k),

            E[(span L - u - y)+] = span E[(L - k - j)+] - (u + y - span (k + j)) P(L > k + j).

        E[(L - k - j)+] is the sum of P(L > k + i) over i >= j, so it is the same convolution with
        the sums of T in place of T. As u varies, j takes at most two values.
        """
        span = self.span
        assert span
        lattice = self._lattice(int(self._reach / span) + 2)
        k = whole_spans(u, span, self._unit)
        j = whole_spans(u + level, span, self._unit) - k
        result = Estimate.unknown(u.size)
        for each in np.unique(j):
            at = j == each
            wanted = tol[at] / span**order
            part = self._renewed_at_levels(lattice, each, 0, k[at], wanted)
            if order:  # the whole spans beyond level k + j, less the part that u + y takes
                whole = self._renewed_at_levels(lattice, each, 1, k[at], wanted)
                part = span * whole - (u + level - span * (k + j))[at] * part
            result = result.updated(at, part)
        return result.widened(self._error_floor(u, order, lattice))

    def _renewed_at_levels(
        self, lattice: WalkLattice, j: float, order: int, k: Array, tol: Array
    ) -> Estimate:
        most = _RENEWAL_TABLE_LENGTHS * MAX_WALK_POINTS
        tail, table = self._renewed(lattice, j, order, k.max() + 1, most)
        result = Estimate.exact(table[np.minimum(k, table.size - 1).astype(int)])
        if (far := k >= table.size).any():
            result = result.updated(far, lattice.renewed_far_out(tail, table, k[far], tol[far]))
        return result

    def _extrapolated(self, u: Array, level: float, order: int, tol: Array) -> Estimate:
        """The limit over ever finer lattices.

        Each lattice has twice the points of the last, and `richardson` takes the limit of the last
        four. A point leaves the loop once its error meets its tolerance, or is close to the floor
        that no lattice removes.
        """
        ruins = self.step.tail(np.append(u, 0))
        exceeds = self.step.tail(u + level) if level else ruins[:-1]
        # Start where the lattice resolves the claims, but leave room for the finer ones.
        fewest = _FIRST_POINTS_FOR_ATOMS if self.step.discrete else _FIRST_WALK_POINTS
        points = 2 ** math.ceil(math.log2(max(fewest, 2 * self._reach / self.step.resolution)))
        points = min(points, MAX_WALK_POINTS // 2 ** (RICHARDSON_LEVELS - 1))

        best, todo = Estimate.unknown(u.size), np.arange(u.size)
        history: list[Array] = []
        while todo.size and points <= MAX_WALK_POINTS:
            if history and not self._lattice.is_paid(points) and budget.spent():
                break
            lattice, points = self._lattice(points), 2 * points
            first = FirstStep(ruins.value[todo], exceeds.value[todo], ruins.value[-1])
            new = self._interpolated(lattice, u[todo], level, order, tol[todo], first)
            history.append(new.value)
            if len(history) < RICHARDSON_LEVELS:  # a value in case the work runs out
                best = Estimate(new.value, best.error)
                continue
            floor = self._error_floor(u[todo], order, lattice)
            limit = richardson(history, convergence=_SLOWEST_CONVERGENCE).widened(new.error + floor)
            best = best.improved(todo, limit) if budget.spent() else best.updated(todo, limit)
            aim = np.where(tol[todo] > floor, tol[todo], _FALLBACK_RTOL * limit.value)
            going = limit.error > np.maximum(aim, FLOOR_FACTOR * floor)
            todo, history = todo[going], [values[going] for values in history]
        return best.widened((ruins.error[:-1] + exceeds.error) * self._unit**order)

    def _interpolated(
        self, lattice: WalkLattice, u: Array, level: float, order: int, tol: Array, first: FirstStep
    ) -> Estimate:
        """The answer on one lattice, whose level k stands for the surplus (k + 1/2) h.

        A spread amount exceeds k levels with the mean of its true tail over the cell from k to
        k + 1. So m(k) is right to order h^2 at the middle of that cell, and u is read at the
        position u / h - 1/2.

        A lattice smears corners and jumps, of which the first step Z brings the sharpest. Let M be
        m, continued below 0 by the constant m(0). Conditioning on Z gives

            m(u) = P(Z > u + y) - m(0) P(Z > u) + E[M(u - Z)].

        M has no jump at 0, so the last term is smoother than the first two. Those two are
        subtracted from the table with the lattice's law of Z, the rest is interpolated by a cubic,
        and they are added back with the true law, from `first`. Since R(0) = 1, m(0) is T(y / h).
        For order 1 the first term is E[(Z - u - y)+], which is continuous and stays in the table.
        If the true law is too dear, `first` holds NaN and the table is interpolated as it is.

        Two errors are added to that of the cubic.

        - A few atoms make jumps after many steps too. The lattice smears such a jump over many
          cells, so it shows only in the differences of a table that has been thinned.
        - Positive steps far below h look like 0. Their chance, `missed`, is the true P(Z > 0) less
          the lattice's tail continued to the surplus 0. One such step is in the exact part. Two in
          a row have the chance missed^2, and matter only from a surplus near 0. There they turn
          m(0) into 1 for plain ruin, and into about 0 for any other penalty.

        Beyond the table m is smooth, and comes from its transform.
        """
        unit, shift = lattice.step**order, level / lattice.step
        position, count = u / lattice.step - 0.5, _RENEWAL_TABLE_LENGTHS * lattice.rises.near.size
        near = position < count - _CUBIC_STENCIL
        wanted = position.max() + 2 * _THINNING * _CUBIC_STENCIL
        tail, table = self._renewed(lattice, shift, order, wanted, count)

        from_zero = tail.head(1)[0]  # m(0)
        exact = (0 if order else first.exceeds) - from_zero * first.ruins
        smooth = table
        if not np.isnan(exact).any():
            lattice_exceeds = (
                0 if order else _shifted_by_fraction(lattice.rises, shift).head(table.size)
            )
            smooth = table - (lattice_exceeds - from_zero * lattice.rises.head(table.size))
        inside = cubic(smooth, position[near])
        if self.step.discrete and self._atom_count <= _FEW_ATOMS:
            thinned = np.minimum(
                position[near] / _THINNING, table.size / _THINNING - _CUBIC_STENCIL - 2
            )
            inside = inside.widened(_THINNED_SAFETY * cubic(smooth[::_THINNING], thinned).error)
        if smooth is not table:
            lattice_rises = cubic(lattice.rises.head(2 * _CUBIC_STENCIL), np.array([-0.5]))
            missed = first.rises - lattice_rises.value[0]
            sensitivity = abs(from_zero) if level or order else lattice.ladder.escape
            at_zero = position[near] < _CUBIC_STENCIL
            inside = (inside + exact[near]).widened(
                ESTIMATE_SAFETY * missed**2 * sensitivity * at_zero
            )

        result = Estimate.unknown(u.size).updated(near, inside)
        if not near.all():
            far = lattice.renewed_far_out(tail, table, position[~near], tol[~near] / unit)
            result = result.updated(~near, far)
        return result * unit

    @cached
    def _atom_count(self) -> int:
        return sum(_visible_atoms(amount).size for amount in (self.step.loss, self.step.gain))

    def _ladder_stop_loss(self, lattice: WalkLattice) -> LatticeTail:
        """E[(ladder height - k - 1/2)+] for each level k, in steps of the lattice.

        T(k) is the tail at k + 1/2, so the trapezoidal rule for its integral from there on is
        T(k) / 2 + T(k + 1) + T(k + 2) + ...

        With a heavy tail, part of that sum lies beyond the end of the fit. Let d be the density of
        the descending ladder points, and pi(x) = E[(loss - x)+]. Far out, the duality in
        `wiener_hopf` gives

            T(k) = d times the sum over z >= 0 of P(Z > k + z) = d pi(k h) / h.

        So the sum of T is d / h^2 times the integral of pi. From the start a of the fit, that
        integral is E[(loss - a)+ ^ 2] / 2. What the fit's own integral lacks of this lies beyond
        every k that is asked for. It adds the same constant to each term: an exponential with the
        rate 0.
        """
        tail, far = lattice.ladder.tail, self._far.loss
        sums = tail.summed()
        near, weights = sums.near - tail.near / 2, sums.weights - tail.weights / 2
        if not (lattice.descent_density and far.fit.rates.size):
            return LatticeTail(near, weights, tail.rates)
        fitted = far.fit.weights / far.fit.rates @ np.exp(-far.fit.rates * far.start)
        missing = float(self.step.square_excess(np.array(far.start))) / 2 - fitted
        constant = missing * lattice.descent_density / lattice.step**2
        return LatticeTail(near, np.append(weights, constant), np.append(tail.rates, 0))

    def _error_floor(self, u: Array, order: int, lattice: WalkLattice) -> Array:
        """The error that no finer lattice removes: of the law, the factors and the far tails.

        These are orders of size, not bounds, so each has a safety factor. Let e(x) be the misfit of
        an amount's stop-loss transform pi at x, and `extent` the range that a walk from u covers.

        - A second moment is twice the integral of pi, so the misfit around x changes it by about
          x e(x). A probability changes by about that share of what drives the walk at the scale x:
          its variance, unit^2 + x pi(x), plus x times its drift. A misfit beyond the extent matters
          less, and counts with sqrt(x extent) in place of x.
        - A mean deficit has that error times the length of the lattice. Besides, each ladder
          height's stop-loss transform errs by d / h times the integral of e, as in
          `_ladder_stop_loss`. There are 1 / escape ladder points in all, and at most about
          extent / resolution of them below u.

        With a light tail the error falls with u as the result does.
        """
        step, read, extent = self.step, np.minimum(u, self._reach), u.max() + self._reach
        floor = carried_error(step.loss_error, step.loss.mean, step.gain.mean, read, read)
        floor += _FACTOR_SAFETY * lattice.error
        for amount, far in zip([self.step.loss, self.step.gain], self._far, strict=True):
            x, misfit = far.fit.points, far.fit.errors
            variance = self._unit**2 + x * (abs(self.step.profit) + amount.stop_loss(x))
            floor += _MISFIT_SAFETY * (misfit * np.sqrt(x * np.minimum(x, extent)) / variance).max()
        if order:  # each ladder point below u adds the area of the loss's misfit
            fit = self._far.loss.fit
            area = np.trapezoid(fit.errors * (fit.points < extent), fit.points)
            ascents = 1 / max(self.step.resolution / extent, lattice.ladder.escape)
            visits = ascents * lattice.descent_density / lattice.step
            floor = floor * self._reach + _MISFIT_AREA_SAFETY * area * visits
        return floor * np.exp(-lattice.decay * np.maximum(u - self._reach, 0) / lattice.step)


def _visible_atoms(amount: Amount) -> Array:
    sizes, masses = amount.atoms
    return sizes[(sizes > 0) & (masses > _MIN_WALK_ATOM)]


def _shifted_by_fraction(tail: LatticeTail, count: float) -> LatticeTail:
    """The terms from number `count` on, by cubic interpolation, since that need not be whole."""
    start = max(math.floor(count) - 1, 0)
    near = np.append(tail.shifted(start).near, np.zeros(_CUBIC_STENCIL - 1))
    if start < tail.near.size:
        near = np.correlate(near, lagrange(np.array(count - start)))
    return LatticeTail(near, tail.weights * np.exp(-tail.rates * count), tail.rates)
