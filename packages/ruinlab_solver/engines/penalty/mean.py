"""A user's penalty, averaged over the claim that causes ruin.

For claims with the measure Pi, the penalty w that the surplus v stands to pay is

    omega(v) = the integral over x > v of w(x - v, v) Pi(dx).

Atoms are summed and the density is integrated. Then omega is fitted by polynomials, which is all
that an engine sees of w. The Levy and the renewal engines both use it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import UNDERFLOW, Array, sums_from
from ruinlab_solver.engines.penalty.atoms import AtomSum, over_atoms
from ruinlab_solver.engines.penalty.shape import PenaltyOfTwo, find_jumps, probes
from ruinlab_solver.engines.penalty.user import Penalty
from ruinlab_solver.measure import Measure
from ruinlab_solver.numerics import budget, tables
from ruinlab_solver.numerics.panels import Panels
from ruinlab_solver.numerics.quadrature import integrate, subdivide
from ruinlab_solver.ties import count_up_to

MAX_CLAIM_SIZES = 3000  # each is a panel of the fit, which every value of a transform sums over

# The fit of omega gets this share of the tolerance, as a relative accuracy within this range: less
# is rounding, and more would save little work.
_PENALTY_TOLERANCE_SHARE, _PENALTY_ACCURACY_RANGE = 0.01, (1e-13, 1e-6)
_RARE_CLAIMS = 1e-30  # claims rarer than this are left to the last, endless cell of an integral
# Times a typical claim: how far down infinitely many claims are followed.
_SMALL_CLAIM_CUTOFF = 1e-21
# In typical claims. Omega is fitted up to the first of these at least, and on until it is a power.
_REACHES = 2.0 ** np.arange(40, 201, 2)
_PENALTY_REACH = float(_REACHES[0])
_LEAST_FALL = 0.01  # a series whose terms fall by less than this share is as good as divergent
# A penalty that vanishes with the deficit would hide a jump between the first two points of a wide
# cell. So the first cell ends at this share of a typical claim.
_FIRST_DEFICIT = 1e-3
_NEAR_UNDERFLOW = 1e-270  # a density below this is about to be cut off
_FLOOR_SHARE = 1e-3  # of the rate of sizeable claims: the least `floor`, near a surplus of 0
# The first cells of claim sizes grow by this ratio, and so many of them go past `_PENALTY_REACH`.
_CELL_RATIO, _LARGE_CELLS = 8.0, 15
_DENSITY_FIT_GAIN = 100  # a fit that another rests on is this much more accurate
# Relative: a tail that a polynomial fits so well has no corner in the cell.
_SMOOTH_TAIL_ACCURACY = 1e-7
# Errors that add up to that of omega get these fractions of its accuracy: the sum over the atoms,
# and the absolute and the relative error of the integral over the density.
_ATOM_ACCURACY_PARTS, _DENSITY_ACCURACY_PARTS = 10, 4
# Relative. A rougher integral is noise, which the fit of omega would take longer to follow.
_LOOSEST_INTEGRAL = 1e-9
_NARROW_PANELS = 100  # within a typical claim over this, a panel is narrow enough to err more
_UNDERFLOWED_LENGTH = 100  # in claim sizes: how far an integrand may go on after its density ends


class FittedPenalty(NamedTuple):
    """omega, for a surplus measured from some level."""

    omega: Panels
    error: float  # as a share of |omega| plus `MeanPenalty.floor`
    cancelled: float  # the size of a penalty whose worth is lost between omega's two signs


class MeanPenalty:
    """Averages one penalty, for a result with the tolerance `tol`.

    Attributes
    ----------
    jumps : Jumps
        Where the penalty was seen to jump.
    unit : float
        The size of the penalty, or 1 if that is less. Errors count against this.
    """

    def __init__(self, claims: Measure, penalty: Penalty, claim_scale: float, tol: float) -> None:
        if claims.atoms.sizes.size > MAX_CLAIM_SIZES:
            raise ValueError(
                f"a penalty allows at most {MAX_CLAIM_SIZES:,} different claim sizes, got "
                f"{claims.atoms.sizes.size:,}: round the claims, or use joint_cdf, deficit_cvar "
                "or simulate"
            )
        self._claims, self._claim_scale = claims, claim_scale
        self._accuracy = float(np.clip(_PENALTY_TOLERANCE_SHARE * tol, *_PENALTY_ACCURACY_RANGE))
        # The rate of claims above half a typical one, which is finite even if that of all is not.
        self._sizeable_rate = float(claims.tail(np.array([claim_scale / 2]))[0])
        self._edges = self._smooth_cells()
        self._density = None if claims.discrete else self._fit_density()
        self.jumps = find_jumps(penalty, claim_scale, self._reach())
        self.unit = min(float(np.abs(penalty(*probes(claim_scale))).mean()), 1.0) or 1.0

    def floor(self, v: Array) -> Array:
        """The least size against which an error in omega counts.

        It is the omega of the penalty `unit`, plus a little where no claim could ruin.
        """
        background = (
            _FLOOR_SHARE * self._sizeable_rate * self._claim_scale / (self._claim_scale + v)
        )
        return self.unit * (self._claims.tail(v) + background)

    def fit(self, penalty: PenaltyOfTwo, level: float) -> FittedPenalty:
        """omega(level + v), for a penalty of the deficit and the surplus."""
        atoms, corners = self._over_atoms(penalty, level), self._corners(level)
        errors = [part.error for part in (self._density, atoms) if part]
        if atoms:
            corners = np.append(corners, atoms.corners)

        def mean_at(v: Array) -> Estimate:
            mean = Estimate.exact(atoms.omega(v) if atoms else np.zeros(v.size))
            return mean + self._over_density(penalty, level + v) if self._density else mean

        def omega(v: Array) -> Array:
            mean = mean_at(v.ravel())
            errors.append(np.max(mean.error / (self.floor(level + v.ravel()) + np.abs(mean.value))))
            return mean.value.reshape(v.shape)

        def noise(v: Array) -> Array:
            if budget.spent():  # stop refining
                errors.append(math.inf)
                return np.full(v.shape, np.inf)
            # Next to 0 a panel is narrow, so a larger error there does no harm.
            return (
                self._accuracy
                * self.floor(level + v)
                * (1 + self._claim_scale / v / _NARROW_PANELS)
            )

        reach, beyond = self._power_from(lambda v: mean_at(v).value)
        fit = Panels(omega, self._claim_scale, corners, reach=reach, noise=noise)
        middles, widths = (fit.edges[1:] + fit.edges[:-1]) / 2, np.diff(fit.edges)
        areas = fit(middles) * widths
        lost = np.abs(areas).sum() - abs(areas.sum())
        cancelled = lost / (self.floor(level + middles) @ widths) * self.unit
        return FittedPenalty(fit, max(*errors, fit.error, beyond), float(cancelled))

    def _power_from(self, omega: Callable[[Array], Array]) -> tuple[float, float]:
        """The reach beyond which omega may be taken for a power, and the relative error of that.

        A cap on the penalty, say, shows in omega long after it is passed. The areas v omega(v) of a
        power form a geometric series. If a term misses that series by d, and the ratio is r, the
        sum of the rest is wrong by about d / (1 - r)^2.
        """
        v = self._claim_scale * _REACHES
        v = v[self._claims.tail(v) > _RARE_CLAIMS**2 * self._sizeable_rate]
        if v.size < 3:
            return _PENALTY_REACH, 0.0
        areas = v * omega(v)
        ratios = np.nan_to_num(areas[1:-1] / areas[:-2], posinf=0, neginf=0)
        fall = np.maximum(np.abs(1 - ratios), _LEAST_FALL)
        size = self.unit * self._sizeable_rate * self._claim_scale + np.abs(areas).cumsum()[2:]
        misses = np.abs(areas[2:] - ratios * areas[1:-1]) / fall**2 / size
        unsettled = np.flatnonzero(misses > self._accuracy)
        if not unsettled.size:
            return _PENALTY_REACH, float(misses.max())
        last = min(unsettled[-1] + 1, misses.size - 1)
        return float(_REACHES[last + 2]), float(misses[last:].max())

    def _reach(self) -> float:
        """How far to look for jumps. Further out a penalty may overflow where it does not count."""
        sizes = self._claim_scale * 2.0 ** np.arange(math.log2(_PENALTY_REACH))
        likely = sizes[self._claims.tail(sizes) > _RARE_CLAIMS * self._sizeable_rate]
        return max(
            2 * likely.max(initial=self._claim_scale), self._claims.atoms.sizes.max(initial=0)
        )

    def _corners(self, level: float) -> Array:
        """Where omega is known not to be smooth, measured from the level."""
        kinks, claim_scale = self._claims.kinks, self._claim_scale
        shifted = (kinks[:, None] - self.jumps.deficit).ravel()
        crossings = (self.jumps.claim[:, None] - self.jumps.deficit).ravel()
        corners = np.concatenate([self.jumps.surplus, self.jumps.claim, kinks, shifted, crossings])
        corners = corners - level
        if self._claims.mass == math.inf and level < claim_scale:  # omega has a pole at 0
            halvings = np.arange(1, -math.log2(level / claim_scale + _SMALL_CLAIM_CUTOFF))
            corners = np.append(corners, claim_scale / 2**halvings)
        return corners

    def _smooth_cells(self) -> Array:
        """Claim sizes between which the density is smooth, out to where claims hardly occur."""
        claims = self._claims
        if claims.discrete:
            return np.zeros(1)
        first = (
            -1 if claims.mass < math.inf else math.floor(math.log(_SMALL_CLAIM_CUTOFF, _CELL_RATIO))
        )
        edges = self._claim_scale * _CELL_RATIO ** np.arange(first, _LARGE_CELLS)
        edges = edges[
            : 1 + np.count_nonzero(claims.tail(edges) > _RARE_CLAIMS * self._sizeable_rate)
        ]
        edges = np.union1d(edges, claims.kinks)
        if claims.completely_monotone:
            return edges
        in_atoms = sums_from(claims.atoms.masses)

        def continuous_tail(x: Array, _: Array) -> Array:
            return claims.tail(x) - in_atoms[count_up_to(claims.atoms.sizes, x)]

        cells = subdivide(continuous_tail, np.append(0, edges)[None], 0.0, _SMOOTH_TAIL_ACCURACY)
        return np.unique(cells.right)

    def _fit_density(self) -> Panels:
        """The density may be dear or noisy, and is needed often."""
        claims, claim_scale = self._claims, self._claim_scale
        return Panels(
            claims.density,
            claim_scale if claims.mass < math.inf else claim_scale * _SMALL_CLAIM_CUTOFF**2,
            np.union1d(claims.kinks, self._edges[self._edges > _FIRST_DEFICIT * claim_scale]),
            noise=lambda x: (
                self._accuracy / _DENSITY_FIT_GAIN * claims.density(x) + claims.density_error(x)
            ),
        )

    def _over_atoms(self, penalty: PenaltyOfTwo, level: float) -> AtomSum | None:
        atoms = tables.take(self._claims.atoms, self._claims.atoms.sizes > level)
        if not atoms.sizes.size:
            return None
        scales = {
            "claim_scale": self._claim_scale,
            "unit": self.unit,
            "accuracy": self._accuracy / _ATOM_ACCURACY_PARTS,
        }
        return over_atoms(atoms, penalty, level, self.jumps, **scales)

    def _over_density(self, penalty: PenaltyOfTwo, v: Array) -> Estimate:
        density, beyond = self._density, np.zeros(v.size)
        assert density is not None

        def weighted(deficit: Array, index: Array) -> Array:
            size = v[index] + deficit
            values = density(size)
            values[values < UNDERFLOW] = 0
            at = np.flatnonzero(values)
            faint = at[values[at] < _NEAR_UNDERFLOW]
            try:
                values[at] *= penalty(deficit[at], v[index[at]])
            except (ValueError, OverflowError):
                # If it overflows only at claims that hardly occur, its mean is infinite or vast.
                likely = values[at] * size[at] > _RARE_CLAIMS * self._sizeable_rate
                beyond[index[at[~likely]]], values[at[~likely]] = math.inf, 0
                at = at[likely]
                values[at] *= penalty(deficit[at], v[index[at]])
            # A penalty that still counts where the density underflows counts beyond there too.
            np.maximum.at(beyond, index[faint], _UNDERFLOWED_LENGTH * np.abs(values * size)[faint])
            return values

        by_size = np.maximum(np.append(self._edges, self.jumps.claim) - v[:, None], 0)
        by_deficit = np.r_[0, _FIRST_DEFICIT * self._claim_scale, self.jumps.deficit, np.inf]
        edges = np.hstack([by_size, np.tile(by_deficit, (v.size, 1))])
        # The endless cell takes its scale from the last edge, which must not be a tiny one.
        last = np.maximum(by_size.max(axis=1), self._claim_scale + v)
        edges = np.sort(np.column_stack([edges, last]))
        share = min(self._accuracy, _LOOSEST_INTEGRAL) / _DENSITY_ACCURACY_PARTS
        mean = integrate(weighted, edges, share * self.floor(v), share, bounded=True)
        return mean.widened(beyond)
