"""Laplace inversion on contours that bend left.

Bending the Bromwich line into the left half-plane makes exp(s x) decay along it, so the trapezoidal
rule needs only a few nodes. The result is silently wrong if a singularity is left outside, so these
rules serve only where the singularities are proved to lie within. Each is run at two resolutions,
and their gap is the error estimate.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array, blocks
from ruinlab_solver.numerics import tables
from ruinlab_solver.numerics.inversion import DoubleTransform

_HYPERBOLA_TIME_RATIO = 64  # the longest time that one hyperbola serves, over the shortest
# The best angle for that ratio, by Weideman and Trefethen's error bound.
_HYPERBOLA_ANGLE = 0.93


class _ContourRule(NamedTuple):
    """Nodes in the upper half-plane. The weights may have a row for each of several rules."""

    nodes: Array
    weights: Array


def _talbot_rule(count: int) -> _ContourRule:
    """Talbot's contour for x = 1, as tuned by Trefethen, Weideman and Schmelzer (2006):

    s(a) = count (0.5017 a cot(0.6407 a) - 0.6122 + 0.2645 i a), with an error of 3.89^-count.
    """
    angle = math.pi * np.arange(1, count, 2) / count
    cot = 1 / np.tan(0.6407 * angle)
    nodes = count * (0.5017 * angle * cot - 0.6122 + 0.2645j * angle)
    slope = 0.5017 * (cot - 0.6407 * angle * (1 + cot**2)) + 0.2645j
    return _ContourRule(nodes, -2j * np.exp(nodes) * slope)


def _hyperbola_rule(count: int) -> _ContourRule:
    """The contour s(v) = m (1 + sin(i v - angle)) of Weideman and Trefethen (2007), up to t = 1."""
    slant = 4 * _HYPERBOLA_ANGLE - math.pi
    width = math.acosh(
        ((math.pi - 2 * _HYPERBOLA_ANGLE) * _HYPERBOLA_TIME_RATIO + slant)
        / (slant * math.sin(_HYPERBOLA_ANGLE))
    )
    turn = 1j * width / count * np.arange(0.5, count) - _HYPERBOLA_ANGLE
    return _ContourRule(math.pi * slant / width * count * (1 + np.sin(turn)), slant * np.cos(turn))


def _paired_rules(fine: _ContourRule, coarse: _ContourRule) -> _ContourRule:
    nodes, weights = np.hstack([fine, coarse])
    is_fine = np.arange(nodes.size) < fine.nodes.size
    return _ContourRule(nodes, weights * [is_fine, ~is_fine])


# The fine rules reach rounding error, and the coarse ones about 1e-13.
_TALBOT = _paired_rules(_talbot_rule(26), _talbot_rule(22))
_TALBOT_PAIRS = _TALBOT.weights.conj().view(float)  # Re and -Im of each weight
_HYPERBOLA = _paired_rules(_hyperbola_rule(44), _hyperbola_rule(38))


def talbot(transform: Callable[[Array], Estimate], x: Array) -> Estimate:
    """A real function at x > 0, from its transform and that transform's rounding error."""
    value, error = np.empty(x.size), np.empty(x.size)
    for block in blocks(x.size, 8 * _TALBOT.nodes.size):
        step = 1 / x[block]
        values, noise = transform(step[:, None] * _TALBOT.nodes)
        # Only Re(weights @ values) is wanted: a real product, too small to start BLAS's threads.
        fine, coarse = _TALBOT_PAIRS @ np.ascontiguousarray(values, complex).view(float).T
        rounding = np.einsum("k,pk->p", np.abs(_TALBOT.weights[0]), noise)
        value[block], error[block] = fine * step, (np.abs(fine - coarse) + rounding) * step
    return Estimate(value, error)


def talbot_twice(transform: DoubleTransform, x: Array, t: Array) -> Estimate:
    """f(x, t) by Talbot's contour in x and a hyperbola in t. NaN in a table gives NaN."""
    value, error = np.empty(x.size), np.empty(x.size)
    ranges = (np.log(t.max() / t) / math.log(_HYPERBOLA_TIME_RATIO)).astype(int)
    for each in np.unique(ranges):
        group = np.flatnonzero(ranges == each)
        group, longest = group[np.argsort(x[group])], t[group].max()
        in_t = transform.in_t(_HYPERBOLA.nodes / longest)
        for block in blocks(group.size, _TALBOT.nodes.size * _HYPERBOLA.nodes.size // 4):
            at = group[block]
            distinct, which = np.unique(x[at], return_inverse=True)
            in_x = transform.in_x(_TALBOT.nodes[:, None] / distinct[:, None, None])
            upper = transform.at(in_x, in_t)
            lower = transform.at(tables.conjugate(in_x), in_t)
            # The axes are the surplus, the rule (fine or coarse) and the node in t.
            inner = _TALBOT.weights @ upper.value + _TALBOT.weights.conj() @ lower.value
            inner *= _HYPERBOLA.weights
            noise = np.abs(_TALBOT.weights[0]) @ (upper.error + lower.error)
            noise *= np.abs(_HYPERBOLA.weights[0])

            growth = np.exp(np.outer(t[at] / longest, _HYPERBOLA.nodes))
            fine, coarse = np.einsum("prk,pk->rp", inner[which], growth).real
            rounding = (noise[which] * np.abs(growth)).sum(axis=1)
            step = 1 / (2 * longest * x[at])
            value[at], error[at] = fine * step, (np.abs(fine - coarse) + rounding) * step
    return Estimate(value, error)
