"""log E[exp(-s X)] where that expectation is too small to be found as 1 - s * (a transform).

It is the integral of density(x) exp(-s x), plus a sum over the atoms. The integrand is divided by
its peak, as in Laplace's method, and then fitted; so nothing cancels and nothing underflows.
"""

import math

import numpy as np
from scipy import special

from ruinlab_solver.arrays import Array
from ruinlab_solver.laws.tail_fit import exp_rounding
from ruinlab_solver.measure import LawMeasure
from ruinlab_solver.numerics.panels import Panels

_PEAK_SEARCH_GRID = 2.0 ** np.arange(-100, 4, 0.125)  # above the least amount, in typical sizes
# Each zoom is sixteenfold, so a peak of relative width 1e-7 is resolved.
_PEAK_ZOOMS, _PEAK_ZOOM_POINTS = 5, 33


@np.errstate(all="ignore")
def log_small_laplace(law: LawMeasure, s: float) -> float:
    """For a real s > 0."""
    sizes, masses = law.atoms
    of_atoms = float(special.logsumexp(-s * sizes, b=masses)) if sizes.size else -math.inf
    if law.discrete:
        return of_atoms

    def log_integrand(y: Array) -> Array:
        logs = law.log_density(law.lower + y) - s * y
        return np.where(logs < np.inf, logs, -np.inf)

    # The peak is that of y times the integrand, which has one even if the density has a pole.
    y = np.union1d(law.typical * _PEAK_SEARCH_GRID, abs(law.typical - law.lower) or law.typical)
    for _ in range(_PEAK_ZOOMS):
        best = int(np.argmax(log_integrand(y) + np.log(y)))
        peak = float(y[best])
        y = np.linspace(y[max(best - 1, 0)], y[min(best + 1, y.size - 1)], _PEAK_ZOOM_POINTS)
    height = float(log_integrand(np.array(peak)))

    def scaled(y: Array) -> Array:
        return np.exp(log_integrand(y) - height)

    def noise(y: Array) -> Array:
        return exp_rounding(abs(height) + s * y) * scaled(y)

    fit = Panels(scaled, peak, law.kinks - law.lower, law.upper - law.lower, noise=noise)
    of_density = np.log(fit.tail_integral(np.zeros(()))) + height - s * law.lower
    return float(np.logaddexp(of_atoms, of_density))
