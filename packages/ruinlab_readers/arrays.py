"""The type of a column of numbers or dates."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
