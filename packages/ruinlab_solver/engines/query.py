"""The question that a model puts to its engines: which quantity, where, and how accurately."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ruinlab_solver.arrays import Array


class Quantity:
    """What is asked for. The first four kinds are penalties w: E[exp(-q tau) w; tau <= t]."""

    def allowed(self, tol: Array, value: Array) -> Array:
        """The absolute error that a query's tolerance allows in a value."""
        return tol


@dataclass(frozen=True)
class Ruin(Quantity):
    """w = 1. With no discount this is the probability of ruin."""


@dataclass(frozen=True)
class DeficitExcess(Quantity):
    """w = 1 if the deficit exceeds `level` (order 0), or w = (deficit - level)+ (order 1)."""

    level: float
    order: int


@dataclass(frozen=True)
class Joint(Quantity):
    """w = 1 if the deficit, the surplus before ruin and its minimum are at most these."""

    deficit: float
    surplus: float
    minimum: float


@dataclass(frozen=True)
class UserPenalty(Quantity):
    """w = function(deficit, surplus, minimum), on arrays. The tolerance is relative above 1."""

    function: Callable[[Array, Array, Array], Array]

    def allowed(self, tol: Array, value: Array) -> Array:
        return tol * np.maximum(np.abs(value), 1)


@dataclass(frozen=True)
class Barrier(Quantity):
    """The probability of reaching the query's barrier, u < barrier < inf, before ruin."""


@dataclass(frozen=True)
class Severity(Quantity):
    """Given ruin, the probability of being back at 0 before being below -barrier > -inf."""


@dataclass(frozen=True)
class Dividends(Quantity):
    """The discounted overflow of the surplus above the barrier. The tolerance is relative."""

    def allowed(self, tol: Array, value: Array) -> Array:
        return tol * np.abs(value)


@dataclass(frozen=True)
class TimeMoment(Quantity):
    """E[tau^order | ruin], for an order >= 1. The tolerance is relative."""

    order: int

    def allowed(self, tol: Array, value: Array) -> Array:
        return tol * np.abs(value)


def deficit_terms(quantity: Quantity) -> tuple[float, int]:
    """The level and order of a `DeficitExcess`. Where the surplus cannot creep, `Ruin` is one."""
    return (quantity.level, quantity.order) if isinstance(quantity, DeficitExcess) else (0.0, 0)


@dataclass(frozen=True, eq=False)
class Query:
    """One quantity at several points. The arrays are flat, of one length, checked and not empty.

    Horizons are positive, and all finite or all infinite. `tol` is the absolute error allowed at
    each point, unless the quantity says that it is relative.
    """

    quantity: Quantity
    u: Array
    horizon: Array
    tol: Array
    discount: float = 0.0
    barrier: Array | None = None

    @classmethod
    def forever(cls, quantity: Quantity, u: Array, tol: Array, **more: Any) -> "Query":
        """A query with no horizon."""
        return cls(quantity, u, np.full(u.size, np.inf), tol, **more)

    @property
    def size(self) -> int:
        return self.u.size

    @property
    def has_horizon(self) -> bool:
        return bool(self.horizon[0] < math.inf)

    @property
    def is_ultimate_ruin(self) -> bool:
        """Whether it asks for psi(u), with no horizon and no discount."""
        return self.quantity == Ruin() and not (self.has_horizon or self.discount)

    @property
    def is_of_deficit(self) -> bool:
        """Whether it asks for ruin or for a `DeficitExcess`, as `deficit_terms` needs."""
        return isinstance(self.quantity, Ruin | DeficitExcess)

    def __getitem__(self, at: Any) -> "Query":
        """The same question at some of the points."""
        barrier = None if self.barrier is None else self.barrier[at]
        return Query(
            self.quantity, self.u[at], self.horizon[at], self.tol[at], self.discount, barrier
        )

    def but(self, **changes: Any) -> "Query":
        """The same question with some fields changed."""
        return replace(self, **changes)
