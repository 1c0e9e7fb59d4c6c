"""Range checks for a chapter's parameters, which plain papermill may hand over as text."""

import contextlib
import math
import reprlib
from collections.abc import Collection
from typing import Any

from ruinlab_readers.typed import comma_fault
from ruinlab_solver import checks


def checked(
    name: str,
    value: object,
    least: float | None = None,
    most: float | None = None,
    *,
    above: float | None = None,
    below: float | None = None,
    whole: bool = False,
    why: str = "",
) -> Any:
    """A chapter's parameter as a number, or an error that names it and its range.

    Parameters
    ----------
    name : str
        The parameter's name.
    value : number or str
        Text such as ``"1e-3"`` is converted. Infinity passes only if `most` is infinite.
    least, most : float, optional
        Limits that the value may reach.
    above, below : float, optional
        Limits that it may not reach.
    whole : bool
        Require a whole number, by default 0 or more, and return an ``int``.
    why : str
        The reason for the range, added to the message.

    Examples
    --------
    >>> checked("loading", "1e-3", above=0), checked("paths", 1e4, 100, whole=True)
    (0.001, 10000)
    """
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = int(value) if value.isdecimal() else float(value)
    infinite = most == math.inf
    limits = {"least": least, "most": None if infinite else most, "above": above, "below": below}
    try:
        number = checks.real(name, value, infinite=infinite, **limits)
        return checks.whole(name, value, least=int(least or 0)) if whole else number
    except (TypeError, ValueError) as error:
        raise type(error)(f"{error}; {why}" if why else str(error)) from None


def checked_list(
    name: str,
    values: object,
    least: float | None = None,
    most: float | None = None,
    *,
    longest: int = 12,
    **options: Any,
) -> list[Any]:
    """A list parameter of 1 to `longest` numbers, each checked as by `checked`.

    Examples
    --------
    >>> checked_list("surpluses", "[10, 1e3]", least=0)
    [10.0, 1000.0]
    """
    items = values
    if isinstance(values, str | int | float):
        if fault := comma_fault(str(values)):
            raise ValueError(f"{name} cannot be read from {values!r}: {fault}")
        items = str(values).strip("[]() ").split(",")
    if not isinstance(items, Collection) or not 1 <= len(items) <= longest:
        raise ValueError(
            f"{name} must hold from 1 to {longest} numbers, got {reprlib.repr(values)}"
        )
    return [checked(f"each of {name}", item, least, most, **options) for item in items]
