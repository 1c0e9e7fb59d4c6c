"""What a single cell looks like, before its column is read as a whole."""

from ruinlab_readers.amounts import is_amount
from ruinlab_readers.dates import is_date
from ruinlab_readers.rows import Cell

MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none"}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def kind(cell: Cell) -> str:
    """'empty', 'date', 'number' or 'text'."""
    if is_missing(cell):
        return "empty"
    if isinstance(cell, float):
        return "number"
    if is_date(cell):
        return "date"
    return "number" if is_amount(cell) else "text"


def is_value(cell: Cell) -> bool:
    return kind(cell) in ("number", "date")
