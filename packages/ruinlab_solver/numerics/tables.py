"""Tables: named tuples of arrays that have one entry for each node, or for each cell."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ruinlab_solver.arrays import Array

_AnyTable = TypeVar("_AnyTable", bound=tuple)


def _each_column(change: Callable[..., Array], *tables: Any) -> Any:
    """A column that is None stays None."""
    rows = zip(*tables, strict=True)
    return type(tables[0])(*(None if row[0] is None else change(*row) for row in rows))


def take(table: _AnyTable, index: Any) -> _AnyTable:
    return _each_column(lambda column: column[index], table)


def joined(first: _AnyTable, second: _AnyTable) -> _AnyTable:
    return _each_column(lambda *columns: np.concatenate(columns), first, second)


def conjugate(table: _AnyTable) -> _AnyTable:
    """The table at the conjugate nodes, for the transform of a real function."""
    return _each_column(np.conj, table)
