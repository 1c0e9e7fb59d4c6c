"""Computed amounts and probabilities, made ready for a table or an axis."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from ruinlab.presentation._probability import probability

# The least error to claim for a probability. Floating point loses digits below 2e-308.
TINY = 1e-300

# From which amount on a label takes each unit. Below 10,000 an amount is short enough in full.
_UNITS = ((1e9, 1e9, "bn"), (1e6, 1e6, "m"), (1e4, 1e3, "k"))
_LARGEST_IN_UNITS = 1e14  # beyond 100,000bn a power of ten is shorter
_TICK_DIGITS = 12  # enough to tell close ticks apart, and too few to show their rounding errors


def significant(values: Iterable[float], digits: int) -> list[float]:
    """A column of numbers, rounded to the significant digits that their method vouches for.

    Examples
    --------
    >>> significant([1234567.8, 0.012345], 3)
    [1230000.0, 0.0123]
    """
    return [float(f"{value:.{digits}g}") for value in values]


def ruin_or_bound(
    model: Any,
    u: ArrayLike,
    horizon: ArrayLike = math.inf,
    *,
    tol: float | None = None,
    least_error: float = TINY,
) -> Any:
    """A model's ruin probability as a `probability`: only a bound, if it is below its own error.

    Parameters
    ----------
    model : Model
        Any of the library's models.
    u, horizon, tol
        As in its ``ruin_probability``. Arrays give a list.
    least_error : float
        The error to assume where the model reports less.

    Examples
    --------
    >>> from ruinlab import CramerLundberg, Exponential
    >>> ruin_or_bound(CramerLundberg(Exponential(1), rate=1, loading=1), [0, 1e4])
    [0.5, < 1e-300]
    """
    value, error = model.ruin_probability(u, horizon=horizon, tol=tol, return_error=True)
    return probability(value, np.maximum(error, least_error))


def money_ticks(*axes: Axis) -> None:
    """Give axes of amounts few and short labels, such as 2,500, 400k, 1.2m and 3bn.

    Parameters
    ----------
    *axes : matplotlib.axis.Axis
        Such as ``ax.xaxis``. Call this last, since the ticks of a logarithmic axis depend on
        its limits.
    """
    for axis in axes:
        if axis.get_scale() == "linear":
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
        elif axis.get_scale() == "log" and np.ptp(np.log10(axis.get_view_interval())) < 2.2:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))  # powers of ten would be too few
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(lambda amount, _: _tick_label(amount))


def _tick_label(amount: float) -> str:
    amount = float(f"{amount:.{_TICK_DIGITS}g}")
    if abs(amount) >= _LARGEST_IN_UNITS:
        return np.format_float_scientific(amount, trim="-").replace("-", "−")
    size, unit = next(((s, name) for least, s, name in _UNITS if abs(amount) >= least), (1, ""))
    return f"{amount / size + 0.0:,.{_TICK_DIGITS}g}{unit}".replace("-", "−")
