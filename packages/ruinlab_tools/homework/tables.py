"""A roster or a file of answers as a header and rows, however a spreadsheet saved it."""

import io
import itertools
import re
import zipfile
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from ruinlab_readers.claims.rows import Cell, Row, Sheet
from ruinlab_readers.claims.text import open_text
from ruinlab_readers.claims.words import name_lines, quote
from ruinlab_readers.claims.workbooks import OLE, ZIP, open_workbook
from ruinlab_tools.reruns import RerunError

MAX_BYTES = 20_000_000  # far above any class, and quick to read

_TOP = 30  # rows among which the header is sought
_SEPARATORS = "\t;,|"
_ONE_COLUMN = "\x1f"  # a separator that no file contains
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac_roman")
# What a wrong code page makes of a name: signs, capitals inside a word, a run of accents, or
# Cyrillic among Latin letters.
_GARBLED = re.compile(
    r"[^\w\x00-\x7f\xa0’–—€]|[ª²³µ¹º¼½¾ƒ]|[a-z][À-ÞŠŒŽŸ]|[À-ſ]{3}|[A-Za-z][Ѐ-ӿ]|[Ѐ-ӿ][A-Za-z]"
)
_ERROR_CELL = re.compile(rb'<c\b(?=[^>]*\st="e")[^>]*\sr="(\w+)"')
_REMARK = re.compile(r"(?i)#\s.*|```\w*|(grand )?total:?( \d+)?|points possible")

Roles = Callable[[list[str]], list[str | None]]  # what each column holds, if a row is the header


@dataclass
class Table:
    """`header` is empty if no row looks like one. `notes` says what was guessed or left out."""

    header: list[str]
    roles: list[str | None]
    rows: list[Row]
    separator: str
    notes: list[str]

    def fields(self, cells: list[Cell]) -> dict[str, Cell]:
        """A row's cells by role. Where columns share one, the first that is filled counts."""
        pairs = zip(self.roles, cells, strict=False)
        return {role: cell for role, cell in reversed(list(pairs)) if role and cell != ""}

    def overflows(self, cells: list[Cell]) -> bool:
        """Whether a row of text is wider than the header, as after an unquoted comma."""
        return bool(self.separator) and any(cell != "" for cell in cells[len(self.header) :])


def text_of(cell: Cell) -> str:
    """A cell on one line. A workbook stores the id 1234 as a float."""
    text = f"{cell:.15g}" if isinstance(cell, float) else cell
    text = re.sub(r"[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]", "", text)
    text = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())
    # Spreadsheets are kept from evaluating text by '=1+1, and from dropping zeros by ="007".
    return re.sub(r"""^'(?=[-=+@＝＋－＠\d])|^="([^"]*)"$""", r"\1", text)


def read_table(
    path: Path, roles_of: Roles, sheet: str | None, encoding: str | None, names: Collection[str]
) -> Table:
    """The table whose header has most roles. `names` may occur in it, and hint at the encoding."""
    if path.is_file() and (size := path.stat().st_size) > MAX_BYTES:
        raise RerunError(f"{path} has {size / 1e6:,.0f} MB; the limit is {MAX_BYTES / 1e6:g} MB")
    data = path.read_bytes()
    try:
        if data.startswith((ZIP, OLE)):
            return _from_workbook(data, roles_of, sheet)
        if sheet is not None:
            raise ValueError("--sheet was given, but this is a text file")
        return _from_text(data, roles_of, encoding, names)
    except (ValueError, ImportError, zipfile.BadZipFile) as error:
        message = str(error).replace("(option encoding)", "(see --encoding)")
        raise RerunError(f"{path}: {message}") from None


def _from_workbook(data: bytes, roles_of: Roles, name: str | None) -> Table:
    tables = {sheet.name: _table(sheet, roles_of) for sheet in open_workbook(data, name)}
    filled = {name: table for name, table in tables.items() if table.rows}
    headed = {name: table for name, table in filled.items() if table.header} or filled
    if len(headed) > 1:
        raise ValueError(f"choose the sheet {' or '.join(map(quote, headed))} with --sheet")
    table = next(iter((headed or tables).values()), Table([], [], [], "", []))
    table.notes += [
        f"the sheet {quote(name)} was not read" for name in filled if name not in headed
    ]
    if errors := _error_cells(data):
        table.notes.append(f"formulas that end in an error are read as blank: {', '.join(errors)}")
    return table


def _error_cells(workbook: bytes) -> list[str]:
    """The cells of an xlsx file that show #DIV/0! or the like, which calamine reads as empty."""
    if not workbook.startswith(ZIP):
        return []
    archive = zipfile.ZipFile(io.BytesIO(workbook))
    sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    return [place.decode() for sheet in sheets for place in _ERROR_CELL.findall(sheet)]


def _from_text(data: bytes, roles_of: Roles, encoding: str | None, names: Collection[str]) -> Table:
    notes = []
    unquoted = data.replace(b'"', b" ")  # for trials: quotation marks fit only the true separator
    if encoding is None and open_text(unquoted, None, _ONE_COLUMN).notes:
        encoding = _code_page(data, names)
    if encoding and not data.isascii() and encoding in _CODE_PAGES:
        sample = re.findall(r"\w*[^\x00-\x7f]\w*", data.decode(encoding, "replace"))[0]
        notes.append(f"read as {encoding}; if {quote(sample)} is misspelt, give --encoding")

    def merit(separator: str) -> tuple[int, int]:
        top = list(itertools.islice(open_text(unquoted, encoding, separator).rows, _TOP))
        index, roles = _find_header(top, roles_of)
        return roles, len(top[index][1]) if roles else 1

    # On a tie the first wins, so that the comma in a lone column of "Lee, Ann" separates nothing.
    separator = max([_ONE_COLUMN, *_SEPARATORS], key=merit)
    table = _table(open_text(data, encoding, separator), roles_of)
    table.notes[:0] = notes
    return table


def _code_page(data: bytes, names: Collection[str]) -> str:
    """The legacy encoding in which most known names appear, and then the fewest garbled ones."""
    words = {word for name in names for word in name.casefold().split() if not word.isascii()}

    def merit(page: str) -> tuple[bool, int, int]:
        text = data.decode(page, "replace")
        found = words & set(re.findall(r"\w+", text.casefold()))
        return "\ufffd" not in text, len(found), -len(_GARBLED.findall(text))

    return max(_CODE_PAGES, key=merit)


def _find_header(top: list[Row], roles_of: Roles) -> tuple[int, int]:
    """The index of the first row with the most roles, and their number."""
    counts = [len(set(roles_of(list(map(text_of, cells)))) - {None}) for _, cells in top] or [0]
    return counts.index(max(counts)), max(counts)


def _table(sheet: Sheet, roles_of: Roles) -> Table:
    rows = [row for row in sheet.rows if any(map(text_of, row[1]))]
    index, found = _find_header(rows[:_TOP], roles_of)
    header = [text_of(cell) for cell in rows[index][1]] if found else []
    while sheet.separator == "," and header[-1:] == [""]:  # or they would hide an overflow
        header.pop()
    notes = list(sheet.doubts)
    if above := [line for line, _ in rows[:index]]:
        notes.append(f"left out, as above the header: {name_lines(above)}")

    body = []
    for line, cells in rows[index + 1 if found else 0 :]:
        texts = [text_of(cell) for cell in cells]
        first = next(filter(None, texts))
        if _REMARK.fullmatch(first) or (found and texts[: len(header)] == header):
            notes.append(f"line {line}: {quote(first)} was left out, as it is no student")
        else:
            body.append((line, cells))
    return Table(header, roles_of(header), body, sheet.separator, notes)
