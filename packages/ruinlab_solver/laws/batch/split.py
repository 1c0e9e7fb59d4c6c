"""The law of a random sum S, as rough parts that are listed and a smooth rest that is inverted.

Write a claim's law as A + C: its atoms and its continuous part. With p_k = P(N = k), and powers
that mean convolution,

    law of S  =  sum of p_k A^k  +  C * sum of (k + 1) p_(k+1) A^k  +  the rest.

The first sum holds the atoms of S. The second holds the batches with just one claim from C, and so
the jumps and poles of the density. A Fourier series converges slowly near either. Every batch in
the rest has two claims or more from C, which smooth each other. Terms that are too many to list
stay in the rest, and show in its error.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy import special

from ruinlab_solver.accuracy import ROUGH, AccuracyWarning, Estimate
from ruinlab_solver.arrays import NEGLIGIBLE_EXPONENT, Array, blocks, over
from ruinlab_solver.immutable import cached
from ruinlab_solver.laws.batch.counts import Counts
from ruinlab_solver.laws.batch.waves import peak_frequencies
from ruinlab_solver.laws.point_masses import PointMasses
from ruinlab_solver.measure import NO_ATOMS, Atoms, LawMeasure
from ruinlab_solver.numerics.octaves import Octaves, SpectralPeaks, TailFunction, TransformedTail
from ruinlab_solver.numerics.panels import PANEL_REACH, Panels
from ruinlab_solver.ties import just_below, rounding, whole_spans

_MAX_SUMS = 4_000_000  # of atoms, formed one by one: about a second
# More sums than these are formed only on the way to atoms above `_MIN_WORTHWHILE_MASS`.
_CHEAP_SUMS = 100_000
_MIN_WORTHWHILE_MASS = 1e-10  # an atom below the tightest tolerance may stay in the rest
_MAX_LISTED_COUNT = 2000  # claims in a listed batch, each of which costs a convolution
_MIN_LISTED_MASS = 1e-60  # lighter atoms are dropped; the models promise tails down to 1e-30
_MAX_COPIES = 64  # of C, each of which is evaluated at every x
_MIN_REST_MASS = 1e-14  # a rest this small is the rounding error of a subtraction

# Many claims put S far from 0. The series then describes S - origin, where the origin lies so low,
# at a probability of exp(-90), that the damping of the series cannot magnify what is left of it.
_ORIGIN_DEPTH = 90.0
# The tilts that are tried in Chernoff's bound, in units of 1 / (a typical claim).
_LEFT_TAIL_TILTS = 2.0 ** np.arange(-16, 24, 0.5)
_MIN_PEAK_HEIGHT = 1e-13  # a peak of the transform this low is its rounding error
_LOG_OVERFLOW = 600.0  # exp(600) is near the end of floating point


def sum_transform(counts: Counts, s: Array, of_claim: Array, origin: float = 0.0) -> Array:
    """The transform of the tail of S - origin, from that of a claim's tail at the same s.

    It is (1 - exp(s origin) E[L(s)^N]) / s, where L(s) = 1 - s * of_claim.
    """
    finite = np.isfinite(of_claim)
    with np.errstate(all="ignore"):
        drop = -special.expm1(s * origin + counts.log_pgf(np.where(finite, s * of_claim, 0)))
        values = over(drop, s, counts.mean * of_claim - origin)
    return np.where(finite & ~np.isnan(values), values, np.inf)


class _LeftEnd(NamedTuple):
    origin: float  # of the series
    start: float  # below it S is negligibly unlikely


class SplitSum:
    """The three parts of S. `spans` are steps of grids that hold many claims, and `span` all."""

    def __init__(
        self,
        claim: LawMeasure,
        counts: Counts,
        scale: float,
        decay: float,
        spans: Array,
        span: float | None,
    ) -> None:
        self._claim, self._counts, self._scale, self._decay = claim, counts, scale, decay
        self._spans, self._span = spans, span
        self._upper = claim.upper * counts.most
        self._claim_atoms = PointMasses(*claim.atoms)
        self._continuous = 0.0 if claim.discrete else 1 - self._claim_atoms.total  # the mass of C
        self._listed_chances, self.atoms, copies = _list_sums(claim.atoms, counts)
        if claim.discrete:
            copies = NO_ATOMS
        self._steps, self._copies = PointMasses(*self.atoms), PointMasses(*copies)

        with np.errstate(all="ignore"):
            above_zero = -special.expm1(counts.log_pgf(claim.tail(np.zeros(1))))[0]
        listed = self._steps.tail(np.zeros(())) + self._continuous * self._copies.total
        self._rest_mass = float(above_zero - listed)

    def at(self, quantity: TailFunction, x: Array) -> Estimate:
        """The tail, the density or the stop-loss premium."""
        result = self._continuous_at(quantity, x)
        if quantity == TailFunction.INTEGRAL:
            return result + self._steps.excess_moment(1, x)
        if quantity == TailFunction.DENSITY:
            return result
        if self._span:  # the rest is a staircase, which the series smooths
            result = result.widened(self._span * self._rest_at(TailFunction.DENSITY, x).value / 2)
        return result + self._steps.tail(x)

    def sf(self, x: Array) -> Estimate:
        """The tail, in which a grid too fine to list is allowed for."""
        smooth = self._continuous_at(TailFunction.TAIL, self._mid_step(x))
        return smooth + self._steps.tail(x)

    def cdf(self, x: Array) -> Estimate:
        whole = self._continuous_at(TailFunction.TAIL, np.zeros(1)).value
        smooth = whole - self._continuous_at(TailFunction.TAIL, self._mid_step(x))
        return smooth + self._steps.cdf(x)

    def excess_moment(self, order: int, x: Array) -> Array:
        fitted = float(math.factorial(order)) * np.maximum(self._fit.tail_integral(x, order), 0)
        unmoved = self._unmoved_weight * self._of_claim(order, x) if self._unmoved_weight else 0
        return self._steps.excess_moment(order, x) + unmoved + fitted

    def tail_transform(self, s: Array, shift: float) -> Array:
        values = self._steps.tail_transform(s, shift) + self._fit.laplace(s, shift)
        if self._unmoved_weight:
            whole = self._claim.tail_transform(s, shift)
            with np.errstate(invalid="ignore"):
                values += self._unmoved_weight * (
                    whole - self._claim_atoms.tail_transform(s, shift)
                )
        cut_short = self._rest and self._upper == math.inf
        if cut_short and (s.real * self._fit.end < -_LOG_OVERFLOW).any():
            message = "the far tail of a Batch is beyond the range of floating point"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return values

    @cached
    def fitted_until(self) -> float:
        """The amount beyond which a heavy tail's rest is lost in rounding."""
        x = np.ldexp(self._scale, np.arange(int(math.log2(PANEL_REACH))))
        inexact = x[self._rest_at(TailFunction.TAIL, x).error > 0]
        return float(inexact.max(initial=0))

    def _mid_step(self, x: Array) -> Array:
        """The continuity correction: a smoothed staircase is right at the middle of each step."""
        if not self._span:
            return x
        return np.where(x > 0, (whole_spans(x, self._span) + 0.5) * self._span, 0)

    # The copies of C.

    @cached
    def _unmoved_weight(self) -> float:
        """The weight of the copy that is not moved."""
        return float(self._copies.cdf(np.zeros(())))

    def _of_claim(self, order: int, x: Array) -> Array:
        """The tail of C for order 0, or else an excess moment of it."""
        if order:
            return self._claim.excess_moment(order, x) - self._claim_atoms.excess_moment(order, x)
        return self._claim.tail(x) - self._claim_atoms.tail(x)

    def _copies_at(self, quantity: TailFunction, x: Array, moved_only: bool = False) -> Estimate:
        first = 1 if moved_only and self._unmoved_weight else 0
        offsets, weights = self._copies.sizes[first:], self._copies.masses[first:]
        flat = np.ravel(x)
        value, error = np.zeros(flat.size), np.zeros(flat.size)
        for block in blocks(flat.size, offsets.size) if offsets.size else ():
            distance = flat[block, None] - offsets
            above = np.maximum(distance, 0)
            if quantity == TailFunction.TAIL:
                value[block] = self._of_claim(0, above) @ weights
                error[block] = self._claim.tail_error(above) @ weights
            elif quantity == TailFunction.DENSITY:
                value[block] = np.where(distance < 0, 0, self._claim.density(above)) @ weights
            else:
                shortfall = self._continuous * (above - distance)
                value[block] = (self._of_claim(1, above) + shortfall) @ weights
                error[block] = self._claim.stop_loss_error(above) @ weights
        return Estimate(value.reshape(np.shape(x)), error.reshape(np.shape(x)))

    # The rest.

    def _continuous_at(self, quantity: TailFunction, x: Array) -> Estimate:
        return self._copies_at(quantity, x) + self._rest_at(quantity, x)

    def _rest_at(self, quantity: TailFunction, x: Array) -> Estimate:
        if self._rest is None:
            return Estimate.exact(np.zeros(np.shape(x)))
        return self._rest.at(quantity, x - self._left_end.origin)

    @cached
    def _left_end(self) -> _LeftEnd:
        """Where S begins, for practical purposes.

        Both amounts come from Chernoff's bound P(S <= x) <= exp(s x) E[exp(-s S)].
        """
        if self._steps.total + self._copies.total > math.exp(-_ORIGIN_DEPTH):
            return _LeftEnd(0.0, 0.0)
        s = _LEFT_TAIL_TILTS / self._claim.typical
        logs = self._counts.log_pgf_bound(s * self._claim.tail_transform(s, 0.0))
        origin, start = (
            np.max((-logs - depth) / s) for depth in (_ORIGIN_DEPTH, NEGLIGIBLE_EXPONENT)
        )
        return _LeftEnd(max(float(origin), 0.0), max(float(start), 0.0))

    def _listed_transform(self, s: Array, of_claim: Array) -> Array:
        """The transform of the tail of the two listed parts.

        A measure of mass b whose tail has the transform T_B has the Laplace transform b - s T_B. So
        the copies of C at the offsets B have a tail with the transform c T_B + (b - s T_B) T_C,
        where c is the mass of C.
        """
        of_atoms = of_claim if self._claim.discrete else self._claim_atoms.tail_transform(s)
        mass = self._claim_atoms.total
        laplace = mass - s * of_atoms
        # The tail of A^k has the transform t_k = (mass^k - laplace^k) / s, and this recursion for
        # it has no cancellation at small s.
        total, t_k, power = np.zeros_like(of_atoms), np.zeros_like(of_atoms), 1.0
        for chance in self._listed_chances[1:]:
            t_k = mass * t_k + power * of_atoms
            power = power * laplace
            total += chance * t_k
        if self._copies.sizes.size:
            of_offsets = self._copies.tail_transform(s)
            of_continuous = of_claim - of_atoms
            total += self._continuous * of_offsets
            total += (self._copies.total - s * of_offsets) * of_continuous
        return total

    def _rest_transform(self, s: Array) -> Array:
        origin, of_claim = self._left_end.origin, self._claim.tail_transform(s, 0.0)
        whole = sum_transform(self._counts, s, of_claim, origin)
        return whole if origin else whole - self._listed_transform(s, of_claim)

    def _whole_transform(self, s: Array) -> Array:
        of_claim = self._claim.tail_transform(s, 0.0)
        return sum_transform(self._counts, s, of_claim, self._left_end.origin)

    def _asymptote(self, quantity: TailFunction, x: Array) -> Array:
        """With a heavy tail, a large sum has one large claim: P(S > x) ~ E[N] P(X > x)."""
        claim, amount = self._claim, x + self._left_end.origin
        weight = self._counts.mean - self._copies.total
        if quantity == TailFunction.INTEGRAL:
            return weight * claim.excess_moment(1, amount)
        return weight * (claim.tail if quantity == TailFunction.TAIL else claim.density)(amount)

    def _waves(self) -> SpectralPeaks:
        frequencies = peak_frequencies(self._claim, self._counts, self._spans)
        if self._span:  # the grid's own waves are the steps, which `_mid_step` allows for
            frequencies = frequencies[frequencies * self._span < math.pi]
        s = 1j * frequencies
        heights = np.abs(self._rest_mass - s * self._rest_transform(s)) if s.size else frequencies
        return SpectralPeaks(frequencies, np.where(heights > _MIN_PEAK_HEIGHT, heights, 0))

    @cached
    def _rest(self) -> Octaves | None:
        if self._rest_mass < _MIN_REST_MASS:
            return None
        origin, start = self._left_end
        finite_mean = self._claim.mean < math.inf
        integral = float(self._rest_transform(np.zeros(1))[0]) if finite_mean else math.inf
        least = just_below(self._claim.lower * max(self._counts.least, 1))
        tail = TransformedTail(
            transform=self._rest_transform,
            size=self._whole_transform,
            mass=self._rest_mass,
            integral=integral,
            scale=integral if origin and finite_mean else self._scale,
            decay=self._decay,
            flat_until=max(start, least) - origin,
            upper=self._upper - origin,
            shift=origin,
            asymptote=self._asymptote,
            waves=self._waves(),
            tolerance=self._claim.tolerance,
        )
        return Octaves(tail)

    @cached
    def _fit(self) -> Panels:
        """The moved copies and the rest as polynomials, for higher moments and for transforms."""

        def tail(x: Array) -> Estimate:
            copies = self._copies_at(TailFunction.TAIL, x, moved_only=True)
            return copies + self._rest_at(TailFunction.TAIL, x)

        fit = Panels(
            lambda x: tail(x).value,
            self._scale,
            self._copies.sizes,
            self._upper,
            noise=lambda x: tail(x).error,
        )
        if self._claim.mean < math.inf:
            error = self._rest_at(TailFunction.INTEGRAL, fit.edges).error.max() / self._scale
            if error > ROUGH:
                message = f"integrals of the tail of a Batch have relative errors of {error:.0e}"
                warnings.warn(message, AccuracyWarning, stacklevel=2)
        return fit


def _list_sums(claim: Atoms, counts: Counts) -> tuple[Array, Atoms, Atoms]:
    """The p_k that are listed, the sum of p_k A^k over them, and the heaviest copies of C."""
    k = np.arange(_MAX_LISTED_COUNT + 2)
    chances = counts.chances(k)
    # What A^k brings to either sum, at most.
    weights = (chances[:-1] + k[1:] * chances[1:]) * claim.masses.sum() ** k[:-1]
    last = max(np.flatnonzero(weights > _MIN_LISTED_MASS), default=0)

    power = Atoms(np.zeros(1), np.ones(1))
    sums, copies, work = [], [], 0
    for count in range(last + 1):
        sums.append(Atoms(power.sizes, chances[count] * power.masses))
        if power.sizes.size <= _CHEAP_SUMS:
            copies.append(Atoms(power.sizes, (count + 1) * chances[count + 1] * power.masses))
        if count == last or not power.sizes.size:
            break
        step = power.sizes.size * claim.sizes.size
        # By Cauchy and Schwarz, no atom of a higher power is heavier than this.
        heaviest = np.linalg.norm(power.masses) * np.linalg.norm(claim.masses)
        worthwhile = np.flatnonzero(chances[count + 1 :] * heaviest > _MIN_WORTHWHILE_MASS)
        in_reach = worthwhile.size and work + (worthwhile[0] + 1) * step <= _MAX_SUMS
        work += step
        if work > _CHEAP_SUMS and not in_reach:
            break
        power = merged(np.add.outer(power.sizes, claim.sizes), np.outer(power.masses, claim.masses))

    offsets, masses = merged(*map(np.concatenate, zip(*copies, strict=True)))
    kept = np.sort(np.argsort(-masses)[:_MAX_COPIES])
    kept = kept[(masses[kept] > _MIN_REST_MASS) | (offsets[kept] == 0)]
    atoms = merged(*map(np.concatenate, zip(*sums, strict=True)))
    return chances[: len(sums)], atoms, Atoms(offsets[kept], masses[kept])


def merged(sizes: Array, masses: Array) -> Atoms:
    """Atoms in order, without negligible ones, and joined where they differ by rounding alone."""
    sizes, masses = sizes[masses > _MIN_LISTED_MASS], masses[masses > _MIN_LISTED_MASS]
    order = np.argsort(sizes)
    sizes, masses = sizes[order], masses[order]
    starts = np.flatnonzero(np.diff(sizes, prepend=-np.inf) > rounding(sizes))
    return Atoms(sizes[starts], np.add.reduceat(masses, starts))
