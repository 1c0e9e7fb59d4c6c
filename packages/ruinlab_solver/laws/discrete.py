"""Laws on finitely many values: constant, tabulated or empirical claims."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ruinlab_solver.accuracy import ROUGH
from ruinlab_solver.arrays import Array
from ruinlab_solver.checks import probabilities, real_list, reals
from ruinlab_solver.immutable import read_only
from ruinlab_solver.laws.base import Law
from ruinlab_solver.laws.point_masses import PointMasses
from ruinlab_solver.measure import Atoms


class Discrete(Law):
    """A law on finitely many values: a constant, a table or a sample.

    Parameters
    ----------
    values
        Amounts :math:`\\ge 0`, not all 0, in any order and with any repeats. The masked entries of
        a masked array are left out, and the others share the whole probability.
    weights
        Their probabilities, which sum to 1, or whole numbers that count how often each was seen.
        By default the values are equally likely.

    Examples
    --------
    >>> Discrete([1, 2, 2, 7]).sf([0, 2, 7]).tolist()
    [1.0, 0.25, 0.0]
    """

    values: Array
    weights: Array
    _frequencies: Array
    _steps: PointMasses
    _decay = math.inf
    _tolerance = ROUGH
    _cdf_rounding = 0.0

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        values, frequencies = _checked_table(values, weights)
        total, seen = frequencies.sum(), frequencies > 0
        sizes, which = np.unique(values[seen], return_inverse=True)
        if not sizes.any():
            raise ValueError("values must include an amount > 0 with a weight > 0, got none")
        atoms = Atoms(sizes, np.bincount(which, frequencies[seen]) / total)
        self._store(
            values=read_only(values),
            weights=read_only(frequencies / total),
            _frequencies=frequencies,
            _atoms=atoms,
            _steps=PointMasses(*atoms),
            _kinks=sizes[sizes > 0],
            _lower=float(sizes[0]),
            _upper=float(sizes[-1]),
        )
        self._store(_scale=self.mean)

    def __reduce__(self) -> tuple[type, tuple[Array, Array]]:
        # A sample's counts are exact, and its weights would be rounded a second time.
        return type(self), (self.values, self._frequencies)

    # The masses sum to 1 only within rounding, and dividing by their sum makes the ends exact.

    def _sf(self, x: Array) -> Array:
        return self._steps.tail(x) / self._steps.total

    def _cdf(self, x: Array) -> Array:
        return self._steps.cdf(x) / self._steps.cdf(np.array(self._upper))

    def _log_pdf(self, x: Array) -> Array:
        return np.full(np.shape(x), -np.inf)

    def _moment(self, order: int) -> float:
        sizes, masses = self._atoms
        return float((masses * sizes**order).sum())

    def _excess_moment(self, order: int, x: Array) -> Array:
        return self._steps.excess_moment(order, x)

    def _tail_transform(self, s: Array, shift: float = 0.0) -> Array:
        return self._steps.tail_transform(s, shift)

    def _laplace(self, s: Array) -> Array:
        # Taking out the least value keeps the relative accuracy for large s.
        s = np.asarray(s)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.exp(-s * self._lower) * (1 - s * self._tail_transform(s, self._lower))

    def _cumulant(self, r: float) -> float:
        if abs(r) * self.mean < 1:
            return super()._cumulant(r)
        return float(special.logsumexp(r * self._atoms.sizes, b=self._atoms.masses))

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return self._steps.sample(size, rng)

    def _scaled(self, share: float) -> Law:
        return Discrete(self.values * share, self.weights)

    def _limited(self, retention: float) -> Law:
        return Discrete(np.minimum(self.values, retention), self.weights)


def _checked_table(values: ArrayLike, weights: ArrayLike | None) -> tuple[Array, Array]:
    """The checked values that are not masked, and numbers in proportion to their weights."""
    masked = np.zeros(1, bool)
    if isinstance(values, np.ma.MaskedArray):
        masked = np.atleast_1d(np.ma.getmaskarray(values))
        values = values.filled(0)
    if isinstance(weights, np.ma.MaskedArray) and weights.shape == masked.shape:
        # A weight may be masked along with its value, but not on its own.
        weights = np.ma.array(weights.filled(0), mask=np.ma.getmaskarray(weights) & ~masked)

    values = real_list("values", values, least=0)
    given = np.ones(values.size) if weights is None else reals("weights", weights, least=0)
    given = np.atleast_1d(given)
    if given.shape != values.shape:
        raise ValueError(
            f"weights must have one entry for each of the {values.size:,} values, "
            f"got shape {given.shape}"
        )
    if not given.any() or (given != np.floor(given)).any():
        given = probabilities("weights", given, defective=bool(masked.any()))
    return (values[~masked], given[~masked]) if masked.any() else (values, given)
