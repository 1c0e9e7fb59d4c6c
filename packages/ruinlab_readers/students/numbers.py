"""The number that a student typed. Unlike a column of claims, each has its own author."""

import math
import re
from collections.abc import Iterable

from ruinlab_readers.amounts import read_amounts
from ruinlab_readers.rows import Cell
from ruinlab_readers.students.table import text_of

_POWER_OF_TEN = re.compile(r"\s*[x×*·]\s*10\s*(?:\^|\*\*)\s*[({]?([-+]?\d+)[)}]?$")
_RAISED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
# An accountant's (5) and 5- are negative, but a student's may be anything.
_DOUBTFUL_SIGN = re.compile(r"[()]|-\D*$|[-+]\s*[-+]")


def readings(cell: Cell) -> dict[str, float]:
    """The value under each decimal mark that fits: one for 0,25, two for 1,250, none for text."""
    if isinstance(cell, float):
        return dict.fromkeys(".,", cell)
    text = re.sub("[−–]", "-", text_of(cell))
    text, percent = re.subn(r"\s*[%％]$", "", text)
    text = re.sub("[⁻⁺]?[⁰¹²³⁴-⁹]+$", lambda power: "^" + power[0].translate(_RAISED), text)
    text = _POWER_OF_TEN.sub(r"e\1", text)
    found = {}
    for mark in "" if _DOUBTFUL_SIGN.search(text) else ".,":
        try:
            [value], _, _ = read_amounts([text], [0], mark, None, {})
        except ValueError:
            continue
        if math.isfinite(value):
            found[mark] = float(value) / (100 if percent else 1)
    return found


def evident_mark(all_readings: Iterable[dict[str, float]]) -> str | None:
    """The decimal mark of the numbers that can be read in one way only, if they agree."""
    marks = {mark for found in all_readings if len(found) == 1 for mark in found}
    return marks.pop() if len(marks) == 1 else None
