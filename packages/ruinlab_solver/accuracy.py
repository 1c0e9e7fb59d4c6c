"""The promise behind every quantity: right, or it says so."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ruinlab_solver.arrays import Array
from ruinlab_solver.numerics import budget

# Default absolute tolerances. A result takes the loosest of those that apply to it.
CLOSED_FORM = 1e-10  # one inversion of a transform that is known to rounding error
QUADRATURE = 1e-9  # the transform is itself an integral
FINITE_HORIZON = 1e-8  # two inversions, each of which magnifies rounding
ROUGH = 1e-7  # atoms or corners in the claims, on which series converge slowly
ANY_RENEWAL = 1e-6  # extrapolated lattices in both the claims and the waits

# Light tails are also right in relative terms, down to the smallest probability named here.
RELATIVE = 1e-8
SMALLEST = 1e-30

# Margins that several methods share.
ESTIMATE_SAFETY = 2  # on an error that was sampled at a few points, or read from one last change
FLOOR_FACTOR = 2  # refining stops within this factor of the error that no refinement removes
RATIO_PARTS = 3  # a ratio's relative tolerance is split between its two terms and a reserve


class AccuracyWarning(UserWarning):
    """A result's estimated error exceeds its tolerance."""


@dataclass(frozen=True)
class Estimate:
    """Values, estimates of their absolute errors, and the engine that found them.

    Arithmetic carries the errors along, and takes a plain number or array to be exact. Indexing
    picks points, and ``value, error = estimate`` unpacks.
    """

    value: Array
    error: Array
    engine: str = ""

    __array_ufunc__ = None  # so that array * estimate comes to __rmul__

    @classmethod
    def exact(cls, value: Any) -> "Estimate":
        value = np.asarray(value, np.result_type(np.asarray(value), float))
        return cls(value, np.zeros(value.shape))

    @classmethod
    def unknown(cls, size: int) -> "Estimate":
        """Points with no answer yet."""
        return cls(np.full(size, np.nan), np.full(size, np.inf))

    def __iter__(self) -> Iterator[Array]:
        return iter((self.value, self.error))

    def __getitem__(self, at: Any) -> "Estimate":
        return Estimate(self.value[at], self.error[at], self.engine)

    def __add__(self, other: "Estimate | Array | float") -> "Estimate":
        other = _as_estimate(other)
        return Estimate(self.value + other.value, self.error + other.error, self._and(other))

    def __neg__(self) -> "Estimate":
        return replace(self, value=-self.value)

    def __sub__(self, other: "Estimate | Array | float") -> "Estimate":
        return self + -other

    def __rsub__(self, other: Array | float) -> "Estimate":
        return -self + other

    def __mul__(self, factor: Array | float) -> "Estimate":
        return Estimate(self.value * factor, self.error * np.abs(factor), self.engine)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: "Estimate | Array | float") -> "Estimate":
        """The error is infinite if the divisor may be 0. An infinite numerator is exact."""
        other = _as_estimate(other)
        ratio = self.value / other.value
        error = np.where(np.isinf(self.value), 0, self.error + np.abs(ratio) * other.error)
        least_divisor = np.maximum(np.abs(other.value) - other.error, 0)
        return Estimate(ratio, error / least_divisor, self._and(other))

    def widened(self, error: Array | float) -> "Estimate":
        """The same values, with a further error."""
        return replace(self, error=self.error + error)

    def clipped(self, least: float, most: float) -> "Estimate":
        return replace(self, value=self.value.clip(least, most))

    def updated(self, at: Any, other: "Estimate") -> "Estimate":
        """A copy in which the points `at` take the values of `other`, which has one for each."""
        value, error = self.value.copy(), self.error.copy()
        value[at], error[at] = other
        if other.value.size == value.size and other.engine:
            return Estimate(value, error, other.engine)
        return Estimate(value, error, self._and(other) if other.value.size else self.engine)

    def improved(self, at: Any, other: "Estimate") -> "Estimate":
        """As `updated`, but only where `other` has the smaller error, or the only value."""
        better = (other.error < self.error[at]) | ~(self.error[at] < np.inf)
        better &= ~np.isnan(other.value)
        return self.updated(np.arange(self.value.size)[at][better], other[better])

    def _and(self, other: "Estimate") -> str:
        names = [*self.engine.split(" and "), *other.engine.split(" and ")]
        return " and ".join(dict.fromkeys(filter(None, names)))


def _as_estimate(number: Estimate | Array | float) -> Estimate:
    return number if isinstance(number, Estimate) else Estimate.exact(number)


def warn_if_missed(
    what: str, arguments: dict[str, Array], estimate: Estimate, allowed: Any, stacklevel: int = 2
) -> None:
    """Warn of the worst value whose error exceeds `allowed`. All arrays have one size.

    `stacklevel` counts from the caller, as if it were to call `warnings.warn` itself.
    """
    value, error = map(np.ravel, estimate)
    error = np.where(np.isnan(value) | np.isnan(error), np.inf, error)
    allowed = np.broadcast_to(np.ravel(allowed), value.shape)
    missed = np.flatnonzero(~(error <= allowed))
    if not missed.size:
        return
    worst = missed[np.argmax(error[missed])]
    where = ", ".join(f"{name}={array.flat[worst]:.12g}" for name, array in arguments.items())
    message = (
        f"{what}({where}) = {value[worst]:.6g} has estimated error {error[worst]:.1e}, "
        f"above the tolerance {allowed[worst]:.1e}"
    )
    if value.size > 1:
        message += f" ({missed.size} of {value.size} values miss it)"
    if estimate.engine:
        message += f"; engine: {estimate.engine}"
    if budget.spent():
        message += "; it stopped at the bound on its work"
    warnings.warn(message, AccuracyWarning, stacklevel=stacklevel + 1)
