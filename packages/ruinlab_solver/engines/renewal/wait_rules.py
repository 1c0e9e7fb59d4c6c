"""Quadrature rules for E[exp(-q W) g(c W)], where g is a sum of a chain's exponentials.

A fine rule follows the law of the waits W, with all its atoms and poles. Then g is replaced by its
interpolating polynomials on coarse panels, which leaves few nodes whatever the law. This is product
integration: the weights are the integrals of Lagrange's polynomials against the law.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.renewal.ladder import Chain
from ruinlab_solver.measure import LawMeasure
from ruinlab_solver.numerics.panels import Panels

_GAUSS_ORDER, _CHECK_ORDER = 20, 18  # on a panel; their gap is the error estimate
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(_GAUSS_ORDER)
_PANEL_WIDTH = 4  # in mean times of the fastest phase; 20 nodes resolve exp(-4 x) to rounding
_EQUAL_PANELS = 32  # after these, the fast terms have died and panels may widen
_PANEL_WIDENING = 1.8  # 20 nodes follow any decaying exponential from x to 1.8 x
_LONGEST_WAIT = 1e15  # mean waits; by Markov's inequality a longer wait is below rounding
# In typical waits: how far the density is fitted, to pass `_LONGEST_WAIT`.
_WAIT_FIT_REACH = 2.0**60
_OSCILLATING_WIDENING = 0.25  # the most that a panel widens while a long chain still oscillates
_MAX_WAIT_KINKS = 64  # with more, the fit of the density finds the few that matter
_GRADED_EDGES = 2.0 ** -np.arange(50)  # edges, in typical waits, for a pole of the density at 0
_SLIVER_WIDTH = 1e-12  # a panel this narrow, as a share of its place, has no room for nodes
_SLIVER_MIN_POSITION = 1e-7  # in typical waits: the least that counts as its place


class WaitRule(NamedTuple):
    nodes: Array  # premiums earned
    weights: Array
    lost: float  # to discounting: 1 less the sum of the weights


class WaitRules(NamedTuple):
    fine: WaitRule
    coarse: WaitRule
    error: float  # relative; that of the law's mass and mean, which both rules share


def rules_for(claims: Chain, waits: LawMeasure, premium: float, discount: float) -> WaitRules:
    """Two rules of different orders, on the same panels.

    Map a panel to -1 < t < 1, and let t_i and w_i be Gauss's n nodes and weights. Legendre's
    polynomials P_k are orthogonal under that rule, so Lagrange's polynomial for the node t_i is

        l_i(t) = w_i times the sum over k < n of (k + 1/2) P_k(t_i) P_k(t).

    Its integral against the discounted law, which is the node's weight, so needs only the integrals
    of the P_k. Those are `moments`, with a row for each panel and a column for each k.
    """
    pieces = _smooth_pieces(waits)
    end = min(max(pieces[-1], waits.atoms.sizes.max(initial=0)), _LONGEST_WAIT * waits.mean)
    edges = _panel_edges(claims, premium, end)
    times, masses, error = _fine_rule(waits, np.append(pieces, edges), end)
    lost = float(-masses @ np.expm1(-discount * times))
    masses = masses * np.exp(-discount * times)

    panel = np.searchsorted(edges, times, side="right") - 1
    half = np.diff(edges) / 2
    basis = legendre.legvander((times - edges[panel]) / half[panel] - 1, _GAUSS_ORDER - 1)
    moments = np.array([np.bincount(panel, masses * column, half.size) for column in basis.T]).T
    used = moments[:, 0] > 0

    def rule(order: int) -> WaitRule:
        t, gauss = legendre.leggauss(order)
        lagrange = legendre.legvander(t, order - 1) * (np.arange(order) + 0.5) * gauss[:, None]
        nodes = edges[:-1][used, None] + half[used, None] * (1 + t)
        return WaitRule(premium * nodes.ravel(), (moments[used, :order] @ lagrange.T).ravel(), lost)

    return WaitRules(rule(_GAUSS_ORDER), rule(_CHECK_ORDER), error)


def _panel_edges(claims: Chain, premium: float, end: float) -> Array:
    """Times between which g is as good as a polynomial."""
    rates, phases = -premium * claims.generator.diagonal(), claims.start.size
    edges = list(_PANEL_WIDTH / rates.max() * np.arange(_EQUAL_PANELS + 1.0))
    # A long chain of phases oscillates for longer, and needs narrow panels while it does.
    oscillating, cautious = (
        _PANEL_WIDTH * phases**2 / rates.min(),
        1 + min(_OSCILLATING_WIDENING, _PANEL_WIDTH / phases),
    )
    while edges[-2] < end:
        edges.append(edges[-1] * (cautious if edges[-1] < oscillating else _PANEL_WIDENING))
    return np.array(edges)


def _smooth_pieces(law: LawMeasure) -> Array:
    """Edges, from 0, between which the density is as smooth as a polynomial."""
    if law.discrete:
        return np.zeros(1)
    kinks = law.kinks if law.kinks.size <= _MAX_WAIT_KINKS else ()
    return Panels(
        law.density, law.typical, kinks, law.upper, _WAIT_FIT_REACH, law.density_error
    ).edges


def _fine_rule(waits: LawMeasure, edges: Array, end: float) -> tuple[Array, Array, float]:
    """Times and masses for min(W, end), and their relative error."""
    edges = np.concatenate([edges, waits.typical * _GRADED_EDGES, [end]])
    times, masses = _density_rule(waits, np.unique(np.minimum(edges, end)))
    atoms = waits.atoms.sizes <= end
    times = np.concatenate([times, waits.atoms.sizes[atoms], [end]])
    masses = np.concatenate([masses, waits.atoms.masses[atoms], waits.tail(np.array([end]))])
    mean = waits.mean - float(waits.excess_moment(1, np.array(end)))
    error = abs(masses.sum() - 1) + abs(masses @ times / mean - 1)
    masses = masses / masses.sum()
    # A small loading would magnify an error in the mean.
    return times * (mean / (masses @ times)), masses, error


def _density_rule(law: LawMeasure, edges: Array) -> tuple[Array, Array]:
    """Gauss's nodes and weights for the density."""
    left, right = edges[:-1], edges[1:]
    half = (right - left)[:, None] / 2
    nodes = left[:, None] + half * (1 + _GAUSS_NODES)
    weights = np.nan_to_num(law.density(nodes) * half * _GAUSS_WEIGHTS, posinf=0.0)
    # A sliver may hold a pole of the density, so its mass is read from the cdf.
    sliver = right - left < _SLIVER_WIDTH * np.maximum(right, _SLIVER_MIN_POSITION * law.typical)
    ends = np.array([left[sliver], right[sliver]])
    weights[sliver] = (
        np.diff(law.cdf(ends) - law.atoms.mass_up_to(ends), axis=0).T * _GAUSS_WEIGHTS / 2
    )
    return nodes.ravel(), weights.ravel()
