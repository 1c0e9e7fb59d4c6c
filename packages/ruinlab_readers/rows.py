"""A file as numbered rows of cells, whatever its format."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ruinlab_readers.wording import LISTED_COLUMNS, fold, quote

SAMPLE = 300  # rows from which the separator, the header and the columns are found
TOP = 30  # rows among which a header of known headings is sought

Cell = str | float  # a float comes from a workbook, and has no spelling to doubt
Row = tuple[int, list[Cell]]  # the line number, and cells without surrounding spaces
Headings = Callable[[list[Cell]], int]  # how many known headings a row has


class Sheet(NamedTuple):
    """The rows of a text file or of one worksheet. Blank rows are left out."""

    name: str
    rows: Iterator[Row]
    separator: str = ""
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    # For a column, the currency that each line's number format shows.
    formats: Callable[[int], dict[int, str]] | None = None
    encoding: str = ""  # of a text file


def cell_at(cells: list[Cell], column: int) -> Cell:
    return cells[column] if column < len(cells) else ""


def find_header(scores: Sequence[tuple[int, ...] | None]) -> int | None:
    """The index of the first row with the best score. A row that is no header scores None."""
    best = max(filter(None, scores), default=None)
    return scores.index(best) if best else None


def header_among(rows: list[list[Cell]], headings: Headings) -> int | None:
    """The index of the first row with the most known headings, if any has one."""
    return find_header([(count,) if count else None for count in map(headings, rows[:TOP])])


def pick(option: str, choice: str | int, names: list[str]) -> int:
    """The index that an option gives by name, or else by position counted from 1."""
    for same in (str.strip, fold):
        found = [i for i, name in enumerate(names) if same(name) == same(str(choice)) != ""]
        if len(found) == 1:
            return found[0]
    if str(choice).isdecimal() and 1 <= int(choice) <= len(names):
        return int(choice) - 1
    named = ", ".join(quote(name) for name in names[:LISTED_COLUMNS] if name)
    by_name = f" or name just one of {named}" if named else ""
    raise ValueError(f"{option} must be a position from 1 to {len(names)}{by_name}, got {choice!r}")
