"""Ruin and its deficit at amounts beyond the fit of a very heavy tail, some 40 decades out.

Let pi be the stop-loss transform of a loss, and Pi_y the Laplace transform of pi(y + .). Seen from
so far, the gains are a steady income, and the walk is the classical model with the same losses and
the same profit. By the Pollaczek-Khinchine formula, P(ruin, deficit > y) then has the transform

    Pi_y(s) / (profit + s Pi_0(s))

in the surplus u. If u is negligible beside y, no scale of u need be large: the last ladder height
exceeds y with a chance in proportion to pi(y), which gives (1 - psi(u)) pi(y) / profit.

Either way the relative error is about the share of the profit that comes from gains as large as
u + y.
"""

from collections.abc import Callable

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, FEW_ROUNDINGS, Array
from ruinlab_solver.engines.renewal.steps import Step
from ruinlab_solver.numerics.inversion import invert
from ruinlab_solver.numerics.panels import Panels

_FIT_REACH = 2.0**10  # times the largest amount; a transform at 1 / u has forgotten pi by then
_GAIN_SAFETY = 10  # on that share, which gives only the order of the error


def far_excess(
    step: Step, u: Array, level: float, tol: Array, ruin: Callable[[Array, Array], Estimate]
) -> Estimate:
    """P(ruin, deficit > level) with net profit. `ruin(u, tol)` is psi at a moderate surplus."""
    result, small = Estimate.unknown(u.size), u < EPS * level
    if small.any():
        share = float(step.loss.stop_loss(np.array([level]))[0]) / step.profit
        result = result.updated(small, (1 - ruin(u[small], tol[small] / share)) * share)
    relative = FEW_ROUNDINGS + _GAIN_SAFETY * step.gain.stop_loss(u + level) / step.profit
    if not small.all():
        x = u[~small]
        pi = Panels(step.loss.stop_loss, x.min(), reach=_FIT_REACH * (x.max() + level) / x.min())

        def transform(s: Array) -> Estimate:
            value = pi.laplace(s, level) / (step.profit + s * pi.laplace(s))
            return Estimate(value, pi.error * np.abs(value))

        result = result.updated(~small, invert(transform, x, tol[~small], bound=1.0))
    return result.widened(relative * np.abs(result.value))
