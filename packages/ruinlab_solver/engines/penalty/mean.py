"""A user's penalty, averaged over the claim that causes ruin.

For claims with the measure Pi, the penalty w that the surplus v stands to pay is

    omega(v) = the integral over x > v of w(x - v, v) Pi(dx).

Atoms are summed and the density is integrated. Then omega is fitted by polynomials, which is all
that an engine sees of w. The Levy and the renewal engines both use it.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import UNDERFLOW, Array
from ruinlab_solver.engines.penalty.atoms import AtomSum, over_atoms
from ruinlab_solver.engines.penalty.shape import PenaltyOfTwo, find_jumps, probes
from ruinlab_solver.engines.penalty.user import Penalty
from ruinlab_solver.measure import Measure
from ruinlab_solver.numerics import budget, tables
from ruinlab_solver.numerics.panels import Panels
from ruinlab_solver.numerics.quadrature import integrate, subdivide

MAX_SIZES = 3000  # each is a panel of the fit, which every value of a transform sums over

_SHARE_OF_TOLERANCE, _ACCURACY_RANGE = 0.01, (1e-13, 1e-6)
_RARE = 1e-30  # claims rarer than this are left to the last, endless cell of an integral
_SMALLEST = 1e-21  # times a typical claim: how far down infinitely many claims are followed
_REACH = 2.0**40  # typical claims; from there on omega is taken to be a power
# A penalty that vanishes with the deficit would hide a jump between the first two points of a wide
# cell. So the first cell ends at this share of a typical claim.
_FIRST_DEFICIT = 1e-3
_NEAR_UNDERFLOW = 1e-270  # a density below this is about to be cut off
_LITTLE = 1e-3  # of the rate of sizeable claims: the least `floor`, near a surplus of 0
_CELL_RATIO, _LARGE_CELLS = 8.0, 15  # of the first cells of claim sizes, which go past `_REACH`
_FINER = 100  # a fit that another rests on is this much more accurate
_SMOOTH = 1e-7  # relative: a tail that a polynomial fits so well has no corner in the cell


class Fitted(NamedTuple):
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

    def __init__(self, claims: Measure, penalty: Penalty, money: float, tol: float) -> None:
        if claims.atoms.sizes.size > MAX_SIZES:
            raise ValueError(
                f"a penalty allows at most {MAX_SIZES:,} different claim sizes, got "
                f"{claims.atoms.sizes.size:,}: round the claims, or use joint_cdf, deficit_cvar "
                "or simulate"
            )
        self._claims, self._money = claims, money
        self._accuracy = float(np.clip(_SHARE_OF_TOLERANCE * tol, *_ACCURACY_RANGE))
        self._pace = float(claims.tail(np.array([money / 2]))[0])  # of sizeable claims
        self._edges = self._smooth_cells()
        self._density = None if claims.discrete else self._fit_density()
        self.jumps = find_jumps(penalty, money, self._reach())
        self.unit = min(float(np.abs(penalty(*probes(money))).mean()), 1.0) or 1.0

    def floor(self, v: Array) -> Array:
        """The least size against which an error in omega counts.

        It is the omega of the penalty `unit`, plus a little where no claim could ruin.
        """
        little = _LITTLE * self._pace * self._money / (self._money + v)
        return self.unit * (self._claims.tail(v) + little)

    def fit(self, penalty: PenaltyOfTwo, level: float) -> Fitted:
        """omega(level + v), for a penalty of the deficit and the surplus."""
        atoms, corners = self._over_atoms(penalty, level), self._corners(level)
        errors = [part.error for part in (self._density, atoms) if part]
        if atoms:
            corners = np.append(corners, atoms.corners)

        def omega(v: Array) -> Array:
            surplus = level + v.ravel()
            mean = Estimate.exact(atoms.omega(v.ravel()) if atoms else np.zeros(v.size))
            if self._density:
                mean += self._over_density(penalty, surplus)
            errors.append(np.max(mean.error / (self.floor(surplus) + np.abs(mean.value))))
            return mean.value.reshape(v.shape)

        def noise(v: Array) -> Array:
            if budget.spent():  # stop refining
                errors.append(math.inf)
                return np.full(v.shape, np.inf)
            # Next to 0 a panel is narrow, so a larger error there does no harm.
            return self._accuracy * self.floor(level + v) * (1 + self._money / v / 100)

        fit = Panels(omega, self._money, corners, reach=_REACH, noise=noise)
        middles, widths = (fit.edges[1:] + fit.edges[:-1]) / 2, np.diff(fit.edges)
        areas = fit(middles) * widths
        lost = np.abs(areas).sum() - abs(areas.sum())
        cancelled = lost / (self.floor(level + middles) @ widths) * self.unit
        return Fitted(fit, max(*errors, fit.error), float(cancelled))

    def _reach(self) -> float:
        """How far to look for jumps. Further out a penalty may overflow where it does not count."""
        sizes = self._money * 2.0 ** np.arange(math.log2(_REACH))
        likely = sizes[self._claims.tail(sizes) > _RARE * self._pace]
        return max(2 * likely.max(initial=self._money), self._claims.atoms.sizes.max(initial=0))

    def _corners(self, level: float) -> Array:
        """Where omega is known not to be smooth, measured from the level."""
        kinks, money = self._claims.kinks, self._money
        shifted = (kinks[:, None] - self.jumps.deficit).ravel()
        crossings = (self.jumps.claim[:, None] - self.jumps.deficit).ravel()
        corners = np.concatenate([self.jumps.surplus, self.jumps.claim, kinks, shifted, crossings])
        corners = corners - level
        if self._claims.mass == math.inf and level < money:  # omega has a pole at 0
            halvings = np.arange(1, -math.log2(level / money + _SMALLEST))
            corners = np.append(corners, money / 2**halvings)
        return corners

    def _smooth_cells(self) -> Array:
        """Claim sizes between which the density is smooth, out to where claims hardly occur."""
        claims = self._claims
        if claims.discrete:
            return np.zeros(1)
        first = -1 if claims.mass < math.inf else math.floor(math.log(_SMALLEST, _CELL_RATIO))
        edges = self._money * _CELL_RATIO ** np.arange(first, _LARGE_CELLS)
        edges = edges[: 1 + np.count_nonzero(claims.tail(edges) > _RARE * self._pace)]
        edges = np.union1d(edges, claims.kinks)
        if claims.completely_monotone:
            return edges
        cells = subdivide(lambda x, _: claims.tail(x), np.append(0, edges)[None], 0.0, _SMOOTH)
        return np.unique(cells.right)

    def _fit_density(self) -> Panels:
        """The density may be dear or noisy, and is needed often."""
        claims, money = self._claims, self._money
        return Panels(
            claims.density,
            money if claims.mass < math.inf else money * _SMALLEST**2,
            np.union1d(claims.kinks, self._edges[self._edges > _FIRST_DEFICIT * money]),
            noise=lambda x: self._accuracy / _FINER * claims.density(x) + claims.density_error(x),
        )

    def _over_atoms(self, penalty: PenaltyOfTwo, level: float) -> AtomSum | None:
        atoms = tables.take(self._claims.atoms, self._claims.atoms.sizes > level)
        if not atoms.sizes.size:
            return None
        scales = {"money": self._money, "unit": self.unit, "accuracy": self._accuracy / 10}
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
                likely = values[at] * size[at] > _RARE * self._pace
                beyond[index[at[~likely]]], values[at[~likely]] = math.inf, 0
                at = at[likely]
                values[at] *= penalty(deficit[at], v[index[at]])
            # A penalty that still counts where the density underflows counts beyond there too.
            np.maximum.at(beyond, index[faint], 100 * np.abs(values * size)[faint])
            return values

        by_size = np.maximum(np.append(self._edges, self.jumps.claim) - v[:, None], 0)
        by_deficit = np.r_[0, _FIRST_DEFICIT * self._money, self.jumps.deficit, np.inf]
        edges = np.hstack([by_size, np.tile(by_deficit, (v.size, 1))])
        # The endless cell takes its scale from the last edge, which must not be a tiny one.
        last = np.maximum(by_size.max(axis=1), self._money + v)
        edges = np.sort(np.column_stack([edges, last]))
        share = self._accuracy / 4
        mean = integrate(weighted, edges, share * self.floor(v), share, bounded=True)
        return mean.widened(beyond)
