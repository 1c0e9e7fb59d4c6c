"""The way into and out of a quantity: check, broadcast, split the work, warn."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar

import numpy as np

from ruinlab_solver.accuracy import Estimate, warn_if_missed
from ruinlab_solver.arrays import Array, unwrap
from ruinlab_solver.checks import broadcast, flag, real, reals
from ruinlab_solver.numerics import budget

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def quantity(method: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Mark a model's public method: its work is bounded, and overflow shows in its error."""

    @functools.wraps(method)
    def bounded(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"), budget.limited():
            return method(*arguments, **keywords)

    return bounded


class Request:
    """One call's arguments, broadcast and flattened into attributes of the same names."""

    def __init__(self, tol: float | None, return_error: bool, **arrays: Any) -> None:
        self._return_error = flag("return_error", return_error)
        self._tol = None if tol is None else real("tol", tol, above=0)
        for name in arrays.keys() & {"u", "horizon"}:
            arrays[name] = reals(name, arrays[name], least=0, infinite=name == "horizon")
        self._shape, flat = broadcast(**arrays) if arrays else ((), [])
        self._arrays = dict(zip(arrays, flat, strict=True))
        self.size = flat[0].size if flat else 1
        budget.allow(self.size)

    def __getattr__(self, name: str) -> Array:
        return self._arrays[name]

    def tolerance(self, default: Array) -> Array:
        """The caller's tolerance if there is one, in the shape of the default."""
        return default if self._tol is None else np.full(np.shape(default), self._tol)

    def answer(self, what: str, estimate: Estimate, allowed: Array) -> Any:
        """The result in the caller's shape, with a warning if it may be outside its tolerance."""
        # Point past this method, the quantity and its wrapper, to the user's own line.
        warn_if_missed(what, self._arrays, estimate, allowed, stacklevel=4)
        value, error = estimate
        error = np.where(np.isnan(value) | np.isnan(error), np.inf, error)
        result = tuple(unwrap(np.reshape(part, self._shape)) for part in (value, error))
        return result if self._return_error else result[0]


def groups(horizon: Array, *shared: Array) -> Iterator[tuple[Array, list[float]]]:
    """The sets of points that agree in the `shared` arrays, each with those common values.

    Finite and infinite horizons go apart. Points with horizon 0, where nothing happens, are left
    out.
    """
    todo = np.flatnonzero(horizon > 0)
    keys = np.array([horizon == np.inf, *shared])[:, todo]
    sets = [todo] if todo.size else []
    if (keys != keys[:, :1]).any():
        order = np.lexsort(keys)
        starts = np.flatnonzero((keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)) + 1
        sets = np.split(todo[order], starts)
    return ((at, [float(array[at[0]]) for array in shared]) for at in sets)
