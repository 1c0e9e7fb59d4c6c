"""A list of claims as its source gives it, with the reader's doubts as cautions."""

import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ruinlab import read_claims
from ruinlab.portfolio._caution import Caution

# How a doubt of the reader ends when an option of `read_claims` would settle it.
_ADVICE = re.compile(r"(?:, and set| \(option) (amount_column|date_column|decimal)\)?$")


@dataclass(frozen=True, eq=False)
class Listing:
    """Claims before any is adjusted or left out.

    Attributes
    ----------
    amounts : ndarray
        Each above 0.
    dates, years : ndarray, optional
        The day of each claim as ``datetime64[D]``, or else its year.
    unit : str
        The name of the unit of money.
    notes : tuple of str
        Sentences on where the claims come from.
    cautions : tuple of Caution
        Doubts about how they were read.
    """

    amounts: np.ndarray
    dates: np.ndarray | None = None
    years: np.ndarray | None = None
    unit: str = ""
    notes: tuple[str, ...] = ()
    cautions: tuple[Caution, ...] = ()


def read_listing(file: str | os.PathLike[str], *, unit: str = "", **options: Any) -> Listing:
    """Read a file as `ruinlab.read_claims` does, but give cautions in place of its warnings.

    Parameters
    ----------
    file : path
        Text or a workbook, with one claim a row.
    unit : str
        The name of the unit of money. By default the file's currency.
    **options
        Those of `ruinlab.read_claims`.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        claims = read_claims(file, **options)
    messages = [str(each.message) for each in caught if each.category is UserWarning]
    doubts = [message.removeprefix(f"{Path(file).name}: ") for message in messages]
    doubts = [doubt[0].upper() + doubt[1:] for doubt in doubts]
    return Listing(
        claims.amounts,
        claims.dates,
        claims.years,
        unit or claims.currency or "",
        notes=tuple(note for note in claims.notes if note.removesuffix(".") not in doubts),
        cautions=tuple(map(_as_caution, doubts, messages)),
    )


def _as_caution(doubt: str, warning: str) -> Caution:
    kind, finding = "reading", "Check how the file was read."
    remedy = "Set `skip`" if "set skip to" in doubt else ""
    if advice := _ADVICE.search(doubt):
        doubt, remedy = doubt[: advice.start()], f"Set `{advice[1]}`"
        if advice[1] == "amount_column":
            kind, finding = "column", "The amounts may come from the wrong column."
    return Caution(kind, finding, f"{doubt}.", remedy, warning)
