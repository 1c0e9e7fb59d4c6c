"""Integrals of a tail that has no closed form for them, from a piecewise polynomial fit."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlab_solver.arrays import UNDERFLOW, Array
from ruinlab_solver.numerics.panels import Panels

# A fit stops where the tail underflows. These are logarithms of the tail.
_LOG_UNDERFLOW = math.log(UNDERFLOW)
# A fit that ends below this was stopped by underflow, not by the law's end.
_LOG_TRUNCATED_TAIL = -450.0
_LOG_USABLE_TAIL = -650.0  # a tail that starts below this has no digits to save
# An integrand that has fallen by exp(-60) at the end of the fit has lost nothing.
_LOG_NEGLIGIBLE_END = 60.0
JUST_INSIDE = 1 - 1e-9  # the tail is read before any jump at the end of the fit

# An exponential errs by this share of the terms in its exponent: the tilt's, and about 100 more.
_EXP_ROUNDING, _USUAL_LOG_DENSITY = 1e-15, 100.0
_MAX_LOG_DENSITY = 600.0  # a tilted density is capped here, short of overflow
_DIVERGENT_INTEGRAL = 1e230  # an integral this large has met that cap
# How far out a tilted density is fitted, in typical sizes. At the abscissa of convergence the tilt
# and the decay cancel, and the fit must stop before their rounding takes over.
_TILTED_REACH, _REACH_AT_ABSCISSA = 2.0**50, 2.0**20


class TailFit(NamedTuple):
    """A fit of a tail, and what is needed to go beyond the range of floating point."""

    panels: Panels
    tail: Callable[[Array], Array]
    log_density: Callable[[Array], Array]
    scale: float
    kinks: Array
    upper: float
    decay: float

    def excess_moment(self, order: int, x: Array) -> Array:
        """E[(X - x)+ ^ k], which is k! times the tail integrated k times from x onwards."""
        return float(math.factorial(order)) * np.maximum(self.panels.tail_integral(x, order), 0)

    def transform(self, s: Array, shift: float) -> Array:
        """The integral over r > 0 of exp(-s r) tail(shift + r)."""
        s = np.asarray(s)
        values = self.panels.laplace(s, shift)
        if (s.real >= 0).all():
            return values
        # For Re s < 0, the factor exp(-s r) may make up for the underflow of the tail.
        end = self.panels.end
        with np.errstate(divide="ignore"):
            logs = np.log(np.maximum(self.tail(np.array([shift, end * JUST_INSIDE])), 0))
        first, last = np.maximum(logs, _LOG_UNDERFLOW)
        if last < _LOG_TRUNCATED_TAIL and first > _LOG_USABLE_TAIL:
            unfinished = s.real * (end - shift) < min(last - first + _LOG_NEGLIGIBLE_END, 0)
            if end < self.upper < math.inf:  # a heavy tail lets the integrand rise again
                at_upper = self.log_density(np.array(self.upper * JUST_INSIDE))
                at_upper = at_upper + math.log(self.upper) - s.real * (self.upper - shift)
                unfinished |= (s.real < 0) & (at_upper > first - _LOG_NEGLIGIBLE_END)
            for tilt in np.unique(-s.real[unfinished]):
                line = s.real == -tilt
                values[line] = self._tilted_transform(s[line], shift, tilt)
        return values

    def _tilted_transform(self, s: Array, shift: float, tilt: float) -> Array:
        """The transform on Re s = -tilt, from a fit of g(r) = exp(tilt r) density(shift + r).

        Integration by parts makes it (tail(shift) - G(s + tilt)) / s, where G transforms g.
        """
        if tilt > self.decay:
            return np.full(s.shape, np.inf)

        def tilted(r: Array) -> Array:
            return np.exp(np.minimum(self.log_density(shift + r) + tilt * r, _MAX_LOG_DENSITY))

        def noise(r: Array) -> Array:
            return exp_rounding(tilt * (shift + r)) * tilted(r)

        reach = _REACH_AT_ABSCISSA if tilt == self.decay else _TILTED_REACH
        fit = Panels(tilted, self.scale, self.kinks - shift, self.upper - shift, reach, noise)
        values = fit.laplace(s + tilt)
        with np.errstate(invalid="ignore"):
            by_parts = (self.tail(np.array(shift)) - values) / s
        return np.where(np.abs(values) < _DIVERGENT_INTEGRAL, by_parts, np.inf)


def exp_rounding(tilt_term: Array) -> Array:
    """The relative error of a tilted density, whose exponent holds a term of this size."""
    return _EXP_ROUNDING * (_USUAL_LOG_DENSITY + tilt_term)
