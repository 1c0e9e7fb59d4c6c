"""The Bromwich integral as a filtered Fourier series.

On the line Re s = a, the trapezoidal rule with the step 2 pi / P gives (Abate and Whitt 1995)

    f(x) + aliasing = (1 / P) sum over all k of F(s_k) exp(s_k x),        s_k = a + 2 pi i k / P.

The aliasing is exp(-a P) f(x + P) + ..., so the *damping* a P sets it. Rounding errors in F grow by
exp(a x), so the *gain* a x should be small, which asks for a long period. The sum converges slowly,
because f jumps at 0. A filter that fades the terms smoothly to 0 makes it converge exponentially
wherever f is smooth (Gottlieb and Shu 1997).
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ruinlab_solver.arrays import Array
from ruinlab_solver.immutable import read_only

_FILTER_FLAT_SHARE = 0.1  # the share of the terms that a filter leaves alone
SHORT_FILTER = 0.8  # the length of the second filter, as a share of the first
_USUAL_GAIN = 5.5  # costs 2.4 digits of rounding; a larger gain needs a sharper filter
# Exponentials are found for every eighth term, and the rest by multiplication.
_EXPONENTIAL_STRIDE = 8
_SHARPNESS_A_GAIN = 3  # added to the sharpness for each unit of gain above the usual one


@lru_cache(maxsize=32)
def filters(terms: int, sharpness: int) -> Array:
    """A long and a short filter, as two rows. The gap between their sums shows the truncation.

    Each falls from 1 to 0 like the integral of the window exp(b (sqrt(1 - z^2) - 1)), a close
    relative of Kaiser's, which leaks a share exp(-b) of a jump; b is the `sharpness`.
    """
    position = np.arange(terms) / (terms * np.array([[1.0], [SHORT_FILTER]]))
    z = 2 * (position - _FILTER_FLAT_SHARE) / (1 - _FILTER_FLAT_SHARE) - 1
    height = np.exp(sharpness * (np.sqrt(np.maximum(1 - z**2, 0)) - 1))
    window = np.where(np.abs(z) < 1, height, 0)
    rows = np.cumsum(window[:, ::-1], axis=1)[:, ::-1] / window.sum(axis=1, keepdims=True)
    rows[:, 0] /= 2  # the term k = 0 is shared by the upper and the lower half of the line
    return read_only(rows)


@dataclass(frozen=True)
class FourierSeries:
    """The nodes in the upper half-plane, and their weights."""

    period: float
    damping: float
    sharpness: int
    terms: int

    @classmethod
    def serving(
        cls, x: Array, damping: float, gain: float, frequency: float = 0.0
    ) -> "FourierSeries":
        """The shortest series for the points x > 0 that can see waves of this angular frequency."""
        period = damping / gain * float(x.max())
        sharpness = math.ceil(damping + _SHARPNESS_A_GAIN * max(gain - _USUAL_GAIN, 0))
        # The filter smears the jump at 0, and must be long enough to keep that away from x.
        to_clear_jump = (
            sharpness
            * period
            / (math.pi * float(x.min()) * SHORT_FILTER * (1 - _FILTER_FLAT_SHARE))
        )
        to_see_waves = frequency * period / math.pi  # which puts them half way along the filter
        terms = _EXPONENTIAL_STRIDE * math.ceil(
            max(to_clear_jump, to_see_waves) / _EXPONENTIAL_STRIDE
        )
        return cls(period, damping, sharpness, terms)

    @property
    def aliasing(self) -> float:
        """As a share of the function's size."""
        return math.exp(-self.damping)

    def doubled(self) -> "FourierSeries":
        return replace(self, terms=2 * self.terms)

    def nodes(self, first: int = 0) -> Array:
        return (self.damping + 2j * math.pi * np.arange(first, self.terms)) / self.period

    def magnification(self, x: Array) -> Array:
        """The size of each weight, by which an error in the transform is multiplied."""
        return np.exp(self.damping / self.period * x) / self.period

    def weights(self, x: Array) -> Array:
        """Filtered values of exp(s_k x) / P, in the shape (filter, point, node)."""
        turn = 2j * math.pi / self.period * x[:, None]
        coarse = (
            np.exp(turn * np.arange(0, self.terms, _EXPONENTIAL_STRIDE))
            * self.magnification(x)[:, None]
        )
        fine = np.exp(turn * np.arange(_EXPONENTIAL_STRIDE))
        waves = (coarse[:, :, None] * fine[:, None, :]).reshape(x.size, -1)
        return waves * filters(self.terms, self.sharpness)[:, None, :]
