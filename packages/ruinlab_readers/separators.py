"""Splitting text into cells, and finding its separator by the header or by the values."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator

from ruinlab_readers.cells import is_value, kind
from ruinlab_readers.dates import YEARS
from ruinlab_readers.rows import SAMPLE, TOP, Cell, Headings, Row, header_among
from ruinlab_readers.wording import quote

_ONE_COLUMN = "\x1f"  # a separator that no file contains
_QUOTED = r'"[^"\r\n]*"'


def split(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    # Decoding line by line keeps a large file at one byte a character.
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for fields in reader:
            cells: list[Cell] = list(map(str.strip, fields))
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"line {line} has a stray quotation mark or is too long ({error})"
        ) from None


def _sample(head: str, separator: str) -> list[list[Cell]]:
    return [cells for _, cells in itertools.islice(split(head, separator, strict=False), SAMPLE)]


def by_header(rows_under: Callable[[str], Iterator[Row]], headings: Headings) -> str:
    """The separator under which a row has the most known headings, and then the most cells."""

    def merit(separator: str) -> tuple[int, int]:
        top = [cells for _, cells in itertools.islice(rows_under(separator), TOP)]
        index = header_among(top, headings)
        return (0, 1) if index is None else (headings(top[index]), len(top[index]))

    # On a tie the first wins, so that the comma in a lone column of "Lee, Ann" separates nothing.
    return max([_ONE_COLUMN, *"\t;,|"], key=merit)


def by_values(head: str) -> str:
    """The separator that sets numbers and dates apart, in the first part of a text."""
    # Commas come last: in a file with another separator they are decimal marks.
    for separator in "\t;|":
        if _separates(head, separator):
            return separator
    if _spaces_separate(head):
        return " "
    return "," if _commas_separate(head) else _ONE_COLUMN


def _separates(head: str, separator: str) -> bool:
    """Whether it sets a number or a date apart in most of the rows that have digits."""
    rows = [row for row in _sample(head, separator) if re.search(r"\d", str(row))]
    parted = sum(len(row) > 1 and any(map(is_value, row)) for row in rows)
    if 2 * parted == len(rows):
        return parted > 0 and "," not in head
    return 2 * parted > len(rows)


def _spaces_separate(head: str) -> bool:
    """Spaces also group thousands and stand before units, so they need strong evidence."""
    lines = [line.strip() for line in head.splitlines()[:SAMPLE]]
    lines = [line for line in lines if line and not line.startswith("#")]
    if any(re.fullmatch(rf'{_QUOTED}(?: +(?:{_QUOTED}|[^\s",;][^\s";]*))+', x) for x in lines[:2]):
        return True
    body = lines[1:]
    if not body or "," in re.sub(_QUOTED, "", "\n".join(body)):
        return False
    rows = _sample("\n".join(body), " ")
    if len({len(row) for row in rows}) > 1 or len(rows[0]) == 1:
        return False
    if all(map(is_value, body)):  # each line is one amount, such as 1 250
        return False
    # In a row such as "12 million" the word is a unit, and must not be taken for a column.
    return '"' in body[0] or is_value(rows[0][-1]) or sum(map(is_value, rows[0])) > 1


def _commas_separate(head: str) -> bool:
    """A line such as 12,5 is one amount, unless other lines or a header show two columns."""
    lines = [str(cells[0]) for cells in _sample(head, _ONE_COLUMN)]
    numbers = [line for line in lines if kind(line) == "number"]
    others = [line for line in lines if re.search(r"\d", line) and line not in numbers]
    if len(numbers) <= sum("," in line for line in others):
        return True
    if above := lines[: lines.index(numbers[0])]:
        header = above[-1]
        return bool(re.search(r",\S", header)) or all("," in line for line in [header, *numbers])

    firsts = [int(line.partition(",")[0]) for line in numbers if re.fullmatch(r"\d+,\d+", line)]
    counting = all(b - a == 1 for a, b in itertools.pairwise(firsts))
    years = all(first in YEARS for first in firsts)
    if len(firsts) == len(numbers) > 2 and (counting or years):
        raise ValueError(
            f"{quote(numbers[0])} and the lines below it may be one amount or two columns: "
            "set separator to ',' for two columns, or to ';' for one"
        )
    return False
