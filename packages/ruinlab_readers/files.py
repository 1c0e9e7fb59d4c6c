"""The way into every reader: from a file to its sheets. The content tells the format."""

from pathlib import Path

from ruinlab_readers.rows import Sheet
from ruinlab_readers.text import Clues, open_text
from ruinlab_readers.workbooks import OLE, ZIP, open_workbook


def load(path: Path, most_bytes: int) -> bytes:
    if path.is_file() and (size := path.stat().st_size) > most_bytes:
        raise ValueError(f"the file has {size / 1e6:,.0f} MB; the limit is {most_bytes / 1e6:g} MB")
    return path.read_bytes()


def open_sheets(
    data: bytes,
    clues: Clues,
    sheet: str | int | None,
    encoding: str | None,
    separator: str | None = None,
) -> list[Sheet]:
    """The sheet that was asked for, or else all that are visible. A text file is one sheet."""
    if data.startswith((ZIP, OLE)):
        return open_workbook(data, sheet)
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but this is a text file, not a workbook")
    return [open_text(data, clues, encoding, separator)]
