"""Array types, the limits of floating point, and small helpers on arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Values = float | Array
EPS = float(np.finfo(float).eps)
FEW_ROUNDINGS = 4 * EPS  # the relative error of a result that takes a few operations
TINY = 1e-300  # keeps 0 out of a divisor or a logarithm
UNDERFLOW = 1e-290  # a smaller result may have lost digits on its way
TIE = 1e-12  # amounts that differ by this share differ by rounding alone, as 0.1 + 0.2 and 0.3
NEGLIGIBLE_EXPONENT = 42.0  # exp(-42) is 6e-19 of a sum, and so lost in its rounding
_CACHED_NUMBERS = 2**17  # a megabyte of floats


def unwrap(values: Any) -> Any:
    """A Python number for a zero-dimensional result, otherwise the array."""
    array = np.asarray(values)
    return array.item() if array.ndim == 0 else array


def blocks(count: int, width: int) -> Iterator[slice]:
    """Slices of `count` rows of `width` numbers, each small enough to stay in the cache.

    `width` counts the floats that the caller holds for one row. A factor in it allows for complex
    numbers and temporary arrays, and affects only the speed.
    """
    size = max(1, _CACHED_NUMBERS // max(width, 1))
    return (slice(start, start + size) for start in range(0, count, size))


def over(numerator: Any, s: Array, limit: Any) -> Array:
    """numerator / s, and `limit` where s is 0."""
    with np.errstate(all="ignore"):
        return np.where(s == 0, limit, numerator / s)


def sums_from(terms: Array) -> Array:
    """Entry k is the sum of the terms from number k on. The last is the empty sum."""
    return np.append(np.cumsum(terms[::-1])[::-1], 0)


def power_rows(z: Array, count: int, first: Array | float = 1.0) -> Array:
    """Row k holds first * z^k. Doubling the rows is several times quicker than `np.vander`."""
    rows = np.empty((count, z.size), z.dtype)
    rows[0], known = first, 1
    while known < count:
        new = rows[known : 2 * known]
        np.multiply(rows[: len(new)], z, out=new)
        known, z = 2 * known, z * z
    return rows


def spread_masses(position: Array, masses: Array, size: int) -> Array:
    """Share each mass between the two nearest of `size` points on a circle, keeping its mean."""
    share, cell = np.modf(position)
    lower = np.bincount(cell.astype(int) % size, masses * (1 - share), size)
    return lower + np.bincount((cell.astype(int) + 1) % size, masses * share, size)
