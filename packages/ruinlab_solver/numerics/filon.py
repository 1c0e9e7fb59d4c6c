"""The Laplace transform of a piecewise polynomial, exactly, after Filon (1928).

On a panel with centre m and half-width h, put x = m + h t and z = s h. A polynomial p(t) gives

    h exp(-s m) times the sum over n of (-z)^n / n! times the integral of t^n p(t),

which is quick for small z. For large z, integration by parts ends after finitely many terms:

    h times the sum over n of (exp(-s left) p^(n)(-1) - exp(-s right) p^(n)(1)) / z^(n + 1).
"""

import math

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.polynomial.polynomial import polyval

from ruinlab_solver.arrays import NEGLIGIBLE_EXPONENT, TINY, Array, blocks
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.cells import CELL_ORDER
from ruinlab_solver.numerics.matrices import SINGLE_THREAD_PRODUCT

_TAYLOR_LIMIT = 4.0  # the |z| at which the two forms lose equally few digits
_TAYLOR_TERMS = 32  # 4^32 / 32! is below rounding
# The ratio of the largest |s| in a sum to the least; its 32nd power is finite.
_BAND_RATIO = 2.0**16
_NODES_A_GROUP = 512  # values of s that are given the same panels
_PANEL_WORK, _HORNER_WORK = (
    60,
    400,
)  # at one s: of a panel, and of the power series


def _chebyshev_tables() -> tuple[Array, Array, Array]:
    """Entry (n, k): the integral of t^n T_k(t) / n!, and T_k's n-th derivative at -1 and at 1."""
    t, weights = legendre.leggauss((_TAYLOR_TERMS + CELL_ORDER) // 2 + 2)
    powers = np.array([weights * t**n / math.factorial(n) for n in range(_TAYLOR_TERMS)])
    n, k = np.ogrid[:CELL_ORDER, :CELL_ORDER]
    right = np.cumprod(np.where(n == 0, 1, (k**2 - (n - 1) ** 2) / (2 * n - 1)), axis=0)
    return powers @ chebyshev.chebvander(t, CELL_ORDER - 1), right * (-1.0) ** (n + k), right


_MOMENTS, _AT_LEFT, _AT_RIGHT = _chebyshev_tables()


def laplace(left: Array, right: Array, series: Array, s: Array) -> Array:
    """The transform at the flat array s, for panels in order with a row of coefficients each."""
    s = s.astype(np.result_type(s, float))
    total = np.zeros_like(s)
    order = np.argsort(s.real, kind="stable")
    bands = np.nan_to_num(np.floor(np.log(np.abs(s[order])) / math.log(_BAND_RATIO)))
    for band in np.unique(bands) if left.size else ():
        members = order[bands == band]
        for part in np.split(members, range(_NODES_A_GROUP, members.size, _NODES_A_GROUP)):
            count = _panels_that_matter(left, right, series, s[part])
            total[part] = _sum_in_band(left[:count], right[:count], series[:count].T, s[part])
    return np.where(np.isfinite(total), total, np.inf)


def _panels_that_matter(left: Array, right: Array, series: Array, s: Array) -> int:
    """Those up to the last that is not negligible beside an earlier one."""
    rates = np.array([[s.real.min()], [s.real.max()]])
    reach = np.minimum((right - left) / 2, 1 / np.abs(rates))
    log_sizes = np.log(np.abs(series).sum(axis=1) * reach) - np.minimum(rates * left, rates * right)
    matters = log_sizes > np.maximum.accumulate(log_sizes, axis=1) - NEGLIGIBLE_EXPONENT
    return 1 + int(np.flatnonzero(matters.any(axis=0)).max(initial=0))


def _sum_in_band(left: Array, right: Array, series: Array, s: Array) -> Array:
    """For values of s within one band.

    With r the largest |s|, z^n is (s / r)^n (r h)^n. So for each n the sum over the panels is a
    product of matrices, and what remains is one power series in s / r.
    """
    half, radius = (right - left) / 2, max(np.abs(s).max(), TINY)
    # A panel whose size is clipped is given the other form at every s.
    rising = (
        half
        * np.minimum(radius * half, _TAYLOR_LIMIT * _BAND_RATIO)
        ** np.arange(_TAYLOR_TERMS)[:, None]
    )
    falling = (
        half * np.maximum(radius * half, _TAYLOR_LIMIT) ** -np.arange(1, CELL_ORDER + 1)[:, None]
    )
    moments = _MOMENTS @ series * rising
    at_left, at_right = _AT_LEFT @ series * falling, _AT_RIGHT @ series * falling
    budget.charge(6 * budget.STEP + s.size * (_HORNER_WORK + _PANEL_WORK * half.size))
    totals = []
    for block in blocks(s.size, 8 * half.size):
        part, ratio = s[block], s[block] / radius
        near = np.outer(half, np.abs(part)) < _TAYLOR_LIMIT
        total = polyval(-ratio, _over_panels(moments, left + half, part, near), tensor=False)
        if not near.all():
            ends = _over_panels(at_left, left, part, ~near)
            ends -= _over_panels(at_right, right, part, ~near)
            total += polyval(1 / ratio, ends, tensor=False) / ratio
        totals.append(total)
    return np.concatenate(totals)


def _real_product(real: Array, other: Array) -> Array:
    """real @ other in real arithmetic, a few columns at a time so that BLAS starts no threads."""
    parts, width = other.view(float), max(SINGLE_THREAD_PRODUCT // max(real.size, 1), 1)
    columns = [real @ parts[:, first : first + width] for first in range(0, parts.shape[1], width)]
    return np.hstack(columns).view(other.dtype)


def _over_panels(table: Array, x: Array, s: Array, where: Array) -> Array:
    """For each of its rows and each s, the sum of table * exp(-s x) over the panels `where`."""
    used = np.flatnonzero(where.any(axis=1))
    exponent = np.outer(x[used], -s)
    decay = np.exp(exponent, out=np.zeros_like(exponent), where=where[used])
    return _real_product(table.take(used, axis=1), decay)
