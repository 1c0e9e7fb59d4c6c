"""One step Z of the random walk of claims less premiums, as the walk engine needs to know it."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import FEW_ROUNDINGS, TIE, Array
from ruinlab_solver.engines.discrete.net_loss import NetLoss
from ruinlab_solver.measure import Atoms, LawMeasure
from ruinlab_solver.numerics.quadrature import integrate

_MAX_PAIRS = 5_000_000  # of atoms and surpluses, for an exact P(Z > x)
_STEP_TAIL_ACCURACY = 1e-10  # relative: far below the tolerance of the walk engine
# The quadrature is split at so many kinks of the premium's law, and finds the others itself.
_MAX_PREMIUM_KINKS = 8
_PREMIUM_SPLITS = 4.0 ** np.arange(-2, 4)  # and at these multiples of a typical premium


class Amount(NamedTuple):
    """A loss or a gain, at least 0."""

    mean: float
    upper: float
    stop_loss: Callable[[Array], Array]
    atoms: Atoms

    @classmethod
    def of(cls, law: LawMeasure) -> "Amount":
        return cls(law.mean, law.upper, partial(law.excess_moment, 1), law.atoms)


class Step(NamedTuple):
    """Z = loss - gain. The two are independent, or else they are the two signs of Z."""

    loss: Amount
    gain: Amount
    independent: bool
    profit: float  # -E[Z], with all its digits even if it is small
    resolution: float  # a width that a lattice must resolve
    discrete: bool
    tail: Callable[[Array], Estimate]  # P(Z > x), or NaN if a lattice needs no such help
    square_excess: Callable[[Array], Array]  # E[(loss - x)+ ^ 2], for a large x
    infinite_gain_variance: Callable[[], bool]  # whether the gain has an infinite variance
    loss_error: Callable[[Array], Array]  # that of the stop-loss transform of the loss


def renewal_step(claims: LawMeasure, premiums: LawMeasure, profit: float) -> Step:
    """A claim, less the premium earned while waiting for it."""
    return Step(
        loss=Amount.of(claims),
        gain=Amount.of(premiums),
        independent=True,
        profit=profit,
        resolution=claims.mean,
        discrete=claims.discrete and premiums.discrete,
        tail=partial(_tail_of_difference, claims, premiums),
        square_excess=partial(claims.excess_moment, 2),
        infinite_gain_variance=partial(_infinite_variance, premiums),
        loss_error=claims.stop_loss_error,
    )


def period_step(net: NetLoss, profit: float) -> Step:
    """The net loss of one period."""
    zero, (sizes, masses) = np.zeros(1), net.atoms
    up, down = sizes > TIE * net.size, sizes < -TIE * net.size
    losses, gains = Atoms(sizes[up], masses[up]), Atoms(-sizes[down][::-1], masses[down][::-1])
    largest_gain = math.inf if net.below else net.largest_gain

    def square_excess(x: Array) -> Array:
        return net.chance_above * net.above.excess_moment(2, np.maximum(x - net.offset, 0))

    return Step(
        loss=Amount(net.stop_loss(zero).item(), net.upper, net.stop_loss, losses),
        gain=Amount(net.stop_gain(zero).item(), largest_gain, net.stop_gain, gains),
        independent=False,
        profit=profit,
        resolution=net.spread,
        discrete=net.discrete,
        tail=lambda x: Estimate(net.tail(x), np.full(x.size, net.tail_error)),
        square_excess=square_excess,
        infinite_gain_variance=lambda: net.below is not None and _infinite_variance(net.below),
        loss_error=np.zeros_like,  # the model adds `NetLoss.carried_error` to every engine's answer
    )


def _infinite_variance(law: LawMeasure) -> bool:
    return bool(law.excess_moment(2, np.zeros(())) == math.inf)


def _tail_of_difference(claims: LawMeasure, premiums: LawMeasure, x: Array) -> Estimate:
    """P(X - Y > x): sums over the atoms of either law, and an integral over the two densities.

    Let g be the density of Y, and G the tail of the continuous part of X. The three terms are

        the sum over the atoms y of Y of P(Y = y) P(X > x + y),
        the sum over the atoms a of X of P(X = a) times the integral of g up to a - x,
        the integral of g(y) G(x + y).

    The last is taken as G(x) times the mass of g, less the integral of g(y) (G(x) - G(x + y)). That
    integrand is tame at 0 even if g has a pole there.
    """
    claim_atoms, premium_atoms = claims.atoms, premiums.atoms
    terms = premium_atoms.sizes.size + (0 if premiums.discrete else claim_atoms.sizes.size)
    if x.size * terms > _MAX_PAIRS:  # so many atoms are as good as a density
        return Estimate.exact(np.full(x.size, np.nan))
    total = claims.tail(x[:, None] + premium_atoms.sizes) @ premium_atoms.masses
    if not premiums.discrete:
        room = np.maximum(claim_atoms.sizes - x[:, None], 0)
        total += (premiums.cdf(room) - premium_atoms.mass_up_to(room)) @ claim_atoms.masses
    if premiums.discrete or claims.discrete:
        return Estimate.exact(total)

    def continuous_tail(size: Array) -> Array:
        return claims.tail(size) - (claim_atoms.masses.sum() - claim_atoms.mass_up_to(size))

    def averted(premium: Array, index: Array) -> Array:
        """The fall in that tail, which vanishes at 0, where the density may have a pole."""
        density = np.nan_to_num(premiums.density(premium), posinf=0)
        return density * (without_premium[index] - continuous_tail(x[index] + premium))

    without_premium = continuous_tail(x)
    edges = np.sort(
        [0, *premiums.typical * _PREMIUM_SPLITS, *premiums.kinks[:_MAX_PREMIUM_KINKS], np.inf]
    )
    rounding = FEW_ROUNDINGS * claim_atoms.masses.sum()  # of subtracting the atoms from the tail
    saved = integrate(
        averted, np.tile(edges, (x.size, 1)), _STEP_TAIL_ACCURACY * without_premium + rounding
    )
    return total + (1 - premium_atoms.masses.sum()) * without_premium - saved
