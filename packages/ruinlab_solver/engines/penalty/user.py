"""Calling a user's penalty safely, whether it was written for arrays or for single numbers."""

import inspect
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from ruinlab_solver.arrays import Array
from ruinlab_solver.immutable import read_only
from ruinlab_solver.numerics import budget

Penalty = Callable[[Array, Array, Array], Array]

_SPOT_CHECKS = 5  # points of each call that are also tried alone
_SPOT_CHECK_TOLERANCE = 1e-9  # relative; NumPy may round an array and a single number differently
# What a penalty is taken to cost for each point: of an array, and in a call of its own.
_POINT_WORK, _CALL_WORK = 30, 800


def checked_penalty(penalty: Any) -> Penalty:
    """The user's penalty as a function of three arrays that returns finite real numbers."""
    try:
        inspect.signature(penalty).bind(0.0, 0.0, 0.0)
    except ValueError:  # a built-in that does not publish its signature
        pass
    except TypeError:
        raise TypeError(
            "penalty must be None or a function of (deficit, surplus, minimum), "
            f"got {reprlib.repr(penalty)}"
        ) from None
    return _CheckedPenalty(penalty)


class _CheckedPenalty:
    """Gives the penalty whole arrays, until it shows that it was not written for them.

    It may show that by an error. But `np.min([deficit, surplus])` raises none: it quietly mixes
    all the points together. So one number for many points is not believed, and some of the points
    of every call are tried alone.
    """

    def __init__(self, penalty: Callable[..., Any]) -> None:
        self._users, self._takes_arrays = penalty, True

    def __call__(self, deficit: Array, surplus: Array, minimum: Array) -> Array:
        shape = np.broadcast(deficit, surplus, minimum).shape
        # Read-only, so that `deficit -= 1` fails and changes nothing.
        points = [read_only(np.broadcast_to(x, shape).ravel()) for x in (deficit, surplus, minimum)]
        values = self._on_arrays(points) if self._takes_arrays else None
        if values is None:
            self._takes_arrays = False
            values = self._one_by_one(points)
        each = _POINT_WORK if self._takes_arrays else _CALL_WORK
        budget.charge(2 * budget.STEP + each * points[0].size)
        if values.dtype.kind not in "biuf" or values.shape != points[0].shape:
            raise TypeError(
                f"penalty must return one real number for each point, got {reprlib.repr(values)}"
            )
        if not np.isfinite(values).all():
            bad = np.argmin(np.isfinite(values))
            point = ", ".join(f"{array[bad]:g}" for array in points)
            raise ValueError(f"penalty must be finite, got penalty({point}) = {values[bad]}")
        return values.astype(float, copy=False).reshape(shape)

    def _penalty(self, *point: Any) -> Any:
        values = self._users(*point)
        if np.ma.is_masked(values):  # np.asarray would drop the mask
            raise ValueError("penalty returned masked entries: give them a value with .filled()")
        return values

    def _on_arrays(self, points: list[Array]) -> Array | None:
        size = points[0].size
        try:
            values = np.asarray(self._penalty(*points))
            if values.shape != (size,) or values.dtype.kind not in "biuf":
                return None
            for i in range(size // (2 * _SPOT_CHECKS), size, 1 + size // _SPOT_CHECKS):
                alone = np.asarray(self._penalty(*(array[i : i + 1] for array in points))).item()
                if abs(alone - float(values[i])) > _SPOT_CHECK_TOLERANCE * abs(alone):
                    return None
        except (TypeError, ValueError, IndexError, AttributeError):
            return None
        return values

    def _one_by_one(self, points: list[Array]) -> Array:
        """NumPy's scalars serve both as floats and as arrays, for a penalty that expects either."""
        try:
            return np.array(list(map(self._penalty, *points)))
        except (TypeError, IndexError):  # it needs real arrays, so give it one point in each
            return np.array(list(map(self._penalty, *(x[:, None] for x in points)))).ravel()
