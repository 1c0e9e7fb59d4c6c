"""A file as numbered rows of cells, whatever its format."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ruinlab_readers.claims import words

SAMPLE = 300  # rows from which the separator, the header and the columns are found

Cell = str | float  # a float comes from a workbook, and has no spelling to doubt
Row = tuple[int, list[Cell]]  # the line number, and cells without surrounding spaces


class Sheet(NamedTuple):
    """The rows of a text file or of one worksheet. Blank rows are left out."""

    name: str
    rows: Iterator[Row]
    separator: str = ""
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    # For a column, the currency that each line's number format shows.
    formats: Callable[[int], dict[int, str]] | None = None


def cell_at(cells: list[Cell], column: int) -> Cell:
    return cells[column] if column < len(cells) else ""


def pick(option: str, choice: str | int, names: list[str]) -> int:
    """The index that an option gives by name, or else by position counted from 1."""
    for same in (str.strip, words.fold):
        found = [i for i, name in enumerate(names) if same(name) == same(str(choice)) != ""]
        if len(found) == 1:
            return found[0]
    if str(choice).isdecimal() and 1 <= int(choice) <= len(names):
        return int(choice) - 1
    named = ", ".join(words.quote(name) for name in names[: words.LISTED_COLUMNS] if name)
    by_name = f" or name just one of {named}" if named else ""
    raise ValueError(f"{option} must be a position from 1 to {len(names)}{by_name}, got {choice!r}")
