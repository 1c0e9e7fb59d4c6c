"""The two algorithms of section 5, which turn a discount rate into a horizon.

Neither knows its own error: Tables 1 to 4 measure it. A `Transform` takes discount rates q, and
gives a row of discounted quantities for each. The algorithms give a row for each horizon.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ruinlab_solver.arrays import Array

Transform = Callable[[Array], Array]

FEWEST_DIGITS = 16  # those of double precision, in which the roots start
_MOST_PANELS = 100_000  # ten times as many as the finest row of Table 1 has


def panel_edges(first: float, growth: float, widest: float, cutoff: float) -> Array:
    """The rule of Example 2: each panel is wider by the share `growth`, up to the `widest`.

    The paper does not say how the last one ends. Here it takes what is left up to the `cutoff`.
    """
    with np.errstate(over="ignore"):
        widths = np.minimum(first * (1 + growth) ** np.arange(_MOST_PANELS), min(widest, cutoff))
    starts = np.cumsum(np.r_[0, widths[:-1]])
    is_last = starts + 1.5 * widths >= cutoff
    if not is_last.any():
        raise ValueError(f"settings need over {_MOST_PANELS:,} panels to reach {cutoff:g}")
    return np.r_[starts[: is_last.argmax() + 1], cutoff]


def filon(values: Array, edges: Array, h: Array, t: float) -> Array:
    """The integral of G(u) cos(ut) by (5.5). The rows of `values` are G at edges and midpoints.

    On a panel of half-width h, G is replaced by the parabola p of (5.4). Then (5.5) is the change
    across the panel of the antiderivative p sin(ut) / t + p' cos(ut) / t^2 - p'' sin(ut) / t^3.
    """
    left, middle, right, h = values[:-1:2], values[1::2], values[2::2], h[:, None]
    g1, g2 = (right - left) / (2 * h), (right - 2 * middle + left) / (2 * h**2)

    def antiderivative(u: Array, p: Array, slope: Array) -> Array:
        return (p - 2 * g2 / t**2) * np.sin(u * t) / t + slope * np.cos(u * t) / t**2

    at_right = antiderivative(edges[1:, None], right, g1 + 2 * g2 * h)
    return (at_right - antiderivative(edges[:-1, None], left, g1 - 2 * g2 * h)).sum(axis=0)


def by_cosine(transform: Transform, horizons: Array, edges: Array, q0: float) -> Array:
    """The cosine transform (5.2) along the line q0 + iu, by Filon's rule."""
    h = np.diff(edges) / 2
    q = q0 + 1j * np.insert(edges, np.arange(1, edges.size), edges[:-1] + h)
    values = (transform(q) / q[:, None]).real
    return np.array([2 / np.pi * np.exp(q0 * t) * filon(values, edges, h, t) for t in horizons])


def stehfest_weights(order: int, rounded: Callable[[float], int] = math.floor) -> list[Fraction]:
    """The a_n / n of (5.7) and (5.8), for M = `order`. j starts at (n + 1) / 2, `rounded`."""
    weights = []
    for n in range(1, 2 * order + 1):
        total = sum(
            j ** (order + 1) * math.comb(order, j) * math.comb(2 * j, j) * math.comb(j, n - j)
            for j in range(rounded((n + 1) / 2), min(n, order) + 1)
        )
        weights.append(Fraction((-1) ** (order + n) * total, n * math.factorial(order)))
    return weights


def by_stehfest(transform: Transform, horizons: Array, order: int, digits: int | None) -> Array:
    """The Gaver-Stehfest formula (5.7). Section 5.2 asks for 2.2 M digits, and we add two."""
    try:
        import gmpy2
    except ImportError as error:
        raise ImportError("the Gaver-Stehfest tables need gmpy2: pip install gmpy2") from error

    digits = digits or max(math.ceil(2.2 * order) + 2, FEWEST_DIGITS)
    # As fractions, the many n / t that coincide are found, and cost one evaluation.
    ratios = np.array([[n / Fraction(str(t)) for n in range(1, 2 * order + 1)] for t in horizons])
    ratios, where = np.unique(ratios, return_inverse=True)
    precise = np.frompyfunc(gmpy2.mpfr, 1, 1)
    with gmpy2.context(precision=round(digits * math.log2(10))):
        values = transform(precise(ratios) * gmpy2.log(2))[where.reshape(horizons.size, -1)]
        return (precise(stehfest_weights(order)) @ values).astype(float)
