"""Argument checks. Every message names the parameter, its value and what is allowed."""

import math
import numbers
import reprlib
from typing import Any

import numpy as np

from ruinlab_solver.arrays import Array

MAX_POINTS = 10_000_000  # in one argument: 80 MB, of which a method makes several copies
MAX_CLAIMS = 2_000_000_000  # drawn in one call, which takes about a minute
_PROBABILITY_SUM_TOLERANCE = 1e-9  # probabilities typed to ten digits miss a sum of 1 by less
_EXACT_INTEGERS = 2**53  # every smaller whole number is a float
_DEEPEST_LIST = 64  # NumPy allows no more axes, and a list may contain itself


def _allowed(above: Any, least: Any, below: Any, most: Any, infinite: bool) -> str:
    limits = [(">", above), (">=", least), ("<", below), ("<=", most)]
    text = " and ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
    return f"a {'' if infinite else 'finite '}number {text}".strip()


def reals(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
    most: float | None = None,
    infinite: bool = False,
    booleans: bool = False,
) -> Array:
    """`value` as a float array within the limits. NaN, text and masked entries never pass."""
    array = _as_array(name, value)
    if array.dtype.kind not in ("biuf" if booleans else "iuf"):
        allowed = _allowed(above, least, below, most, infinite)
        raise TypeError(f"{name} must be {allowed}, got {reprlib.repr(value)}")
    if array.size > MAX_POINTS:
        raise ValueError(f"{name} has {array.size:,} values; the limit is {MAX_POINTS:,}")
    array = array.astype(float)
    good = _within(array, above, least, below, most, infinite)
    if not good.all():
        allowed = _allowed(above, least, below, most, infinite)
        raise ValueError(f"{name} must be {allowed}, got {array[~good].flat[0].item()!r}")
    return array


def real(name: str, value: Any, **limits: Any) -> float:
    """`value` as one float; the limits are those of `reals`."""
    # Building a model checks many plain numbers, and they need no array.
    plain = type(value) is float or (type(value) is int and abs(value) < _EXACT_INTEGERS)
    if plain and "booleans" not in limits and _within(value, **limits):
        return float(value)
    array = reals(name, value, **limits)
    if array.ndim:
        raise TypeError(f"{name} must be a single number, got {reprlib.repr(value)}")
    return float(array)


def complexes(name: str, value: Any) -> Array:
    """`value` as an array of finite numbers, which are floats unless it is complex."""
    array = _as_array(name, value)
    if array.dtype.kind != "c":
        return reals(name, value)
    return reals(name, array.real) + 1j * reals(name, array.imag)


def flag(name: str, value: Any) -> bool:
    """`value`, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}")
    return bool(value)


def whole(name: str, value: Any, *, least: int = 0, most: float = math.inf) -> int:
    """`value` as an int from `least` to `most`. A float such as 1e6 passes if it is whole."""
    allowed = f">= {least}" if most == math.inf else f"from {least} to {int(most):,}"
    message = f"{name} must be a whole number {allowed}, got {reprlib.repr(value)}"
    if not _is_real(value):
        raise TypeError(message)
    if not (least <= value <= most and value != math.inf and value == int(value)):
        raise ValueError(message)
    return int(value)


def real_list(name: str, values: Any, **limits: Any) -> Array:
    """One number or a list of them, as a flat array within the limits of `reals`."""
    array = np.atleast_1d(reals(name, values, **limits))
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a non-empty list of numbers, got shape {array.shape}")
    return array


def probabilities(name: str, values: Any, *, defective: bool = False) -> Array:
    """A list of probabilities with sum 1, or at most 1 if `defective`, rid of its rounding."""
    array = real_list(name, values, least=0)
    total = float(array.sum())
    if abs(total - 1) <= _PROBABILITY_SUM_TOLERANCE:
        return array / total
    if defective and 0 < total < 1:
        return array
    allowed = "more than 0 and at most 1" if defective else "1"
    raise ValueError(f"{name} must sum to {allowed}, got a sum of {total!r}")


def generator(seed: Any) -> np.random.Generator:
    """The random numbers that `seed` names: None, a whole number, or NumPy's own kinds."""
    if not (seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence)):
        seed = whole("seed", seed)
    return np.random.default_rng(seed)


def broadcast(**arrays: Array) -> tuple[tuple[int, ...], list[Array]]:
    """The common shape of the named arrays, and each of them flattened to it."""
    try:
        shape = np.broadcast(*arrays.values()).shape
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the shapes do not broadcast together: {shapes}") from None
    if math.prod(shape) > MAX_POINTS:
        raise ValueError(
            f"{' and '.join(arrays)} broadcast to {math.prod(shape):,} values; "
            f"the limit is {MAX_POINTS:,}"
        )
    return shape, [np.full(shape, array).ravel() for array in arrays.values()]


def _as_array(name: str, value: Any) -> Array:
    """`value` as an array, which has the dtype object if it is ragged or holds other things."""
    if _has_mask(value):
        raise ValueError(
            f"{name} has masked entries, which have no value: leave them out with .compressed(), "
            "or give them one with .filled()"
        )
    try:
        array = np.asarray(value)
        if array.dtype == object and all(_is_real(item) for item in array.flat):
            return array.astype(float)
    except (ValueError, OverflowError):
        return np.asarray(None)
    return array


def _has_mask(value: Any, depth: int = 0) -> bool:
    """Whether anything is masked, even within lists: `np.asarray` would drop the mask."""
    if isinstance(value, np.ma.MaskedArray):
        return bool(np.ma.is_masked(value))
    if not isinstance(value, list | tuple) or depth > _DEEPEST_LIST:
        return False
    containers = (item for item in value if isinstance(item, (list, tuple, np.ndarray)))
    return any(_has_mask(item, depth + 1) for item in containers)


def _within(
    value: Any,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
    most: float | None = None,
    infinite: bool = False,
) -> Any:
    """Whether a number, or each number of an array, keeps to the limits. NaN never does."""
    good = abs(value) <= math.inf if infinite else abs(value) < math.inf
    if above is not None:
        good = good & (value > above)
    if least is not None:
        good = good & (value >= least)
    if below is not None:
        good = good & (value < below)
    if most is not None:
        good = good & (value <= most)
    return good


def _is_real(item: Any) -> bool:
    return isinstance(item, numbers.Real) and not isinstance(item, bool)
