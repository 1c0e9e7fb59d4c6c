"""The lists of numbers that head a table's rows and columns."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruinlab_solver.arrays import Array
from ruinlab_solver.checks import reals


def axis(name: str, values: ArrayLike, **limits: Any) -> Array:
    """One number or a list of them, as a flat array within the limits of `reals`."""
    array = np.atleast_1d(reals(name, values, **limits))
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a non-empty list of numbers, got shape {array.shape}")
    return array
