"""Text files: their encodings, their separators, and the row names that R writes."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator

from ruinlab_readers.claims import words
from ruinlab_readers.claims.cells import is_value, kind
from ruinlab_readers.claims.rows import SAMPLE, Cell, Row, Sheet

_HEAD = 200_000  # characters that are searched for the sample: room for rows of 600 each
_GLANCE = 5000  # characters that show the language of the header, or that a file is binary
_MOST_CONTROL_CHARACTERS = 50  # in a glance; random bytes would have about 400

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251")  # western, central European and Cyrillic
_ONE_COLUMN = "\x1f"  # a separator that no claims file contains
_QUOTED = r'"[^"\r\n]*"'


def open_text(data: bytes, encoding: str | None, separator: str | None) -> Sheet:
    text, notes = _decode(data, encoding)
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's own first line
        text, separator = text[hint.end() :], separator or hint[1]
    text = re.sub(r'" +(?=[\r\n]|$)', '"', text)  # csv allows nothing after a closing quote
    separator = separator or _find_separator(text[:_HEAD])
    if separator in " \t":
        # R's write.table puts a backslash before a quotation mark inside a field.
        text = re.sub(rf'\\"(?=[^"\r\n]*"(?:{separator}|\r|\n|$)|[^"\r\n]*\\")', '""', text)
    return _name_the_row_names(Sheet("", _split(text, separator), separator, notes), text[:_HEAD])


def _decode(data: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding was a guess."""
    encoding = encoding or _marked_encoding(data[:_HEAD])
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding must be a name such as cp1252, got {encoding!r}") from None
    except UnicodeError:
        if encoding:
            raise ValueError(f"the file is not valid {encoding} text (option encoding)") from None
        # Digits are the same in every code page, so a wrong choice changes no amount.
        glance = data[:_GLANCE]
        page = max(_CODE_PAGES, key=lambda page: _known_words(glance.decode(page, "replace")))
        text = data.removeprefix(codecs.BOM_UTF8).decode(page, "replace")
        notes = (f"The text is not UTF-8 and was read as {page} (option encoding).",)
    controls = re.findall(r"[\x01-\x08\x0e-\x19]", text[:_GLANCE])
    if len(controls) > _MOST_CONTROL_CHARACTERS or text.startswith("%PDF"):
        raise ValueError("this is neither text nor a workbook: save it as CSV or xlsx")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\0", ""), notes


def _marked_encoding(head: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    if head.count(0) > len(head) / 4:  # in UTF-16, every second byte of Latin text is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _known_words(text: str) -> int:
    return sum(
        word in words.CURRENCY_WORDS or bool(words.AMOUNT.search(words.fold(word)))
        for word in re.findall(r"[^\W\d]+", text.lower())
    )


def _split(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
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
    return [cells for _, cells in itertools.islice(_split(head, separator, strict=False), SAMPLE)]


def _find_separator(head: str) -> str:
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
    split = sum(len(row) > 1 and any(map(is_value, row)) for row in rows)
    if 2 * split == len(rows):
        return split > 0 and "," not in head
    return 2 * split > len(rows)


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
    years = all(first in words.YEARS for first in firsts)
    if len(firsts) == len(numbers) > 2 and (counting or years):
        raise ValueError(
            f"{words.quote(numbers[0])} and the lines below it may be one amount or two columns: "
            "set separator to ',' for two columns, or to ';' for one"
        )
    return False


def _name_the_row_names(sheet: Sheet, head: str) -> Sheet:
    """R's write.table starts each row with its name, and gives the header no field for that."""
    sample = list(itertools.islice(sheet.rows, SAMPLE))
    sheet = sheet._replace(rows=itertools.chain(sample, sheet.rows))
    table = [row for row in sample if not str(row[1][0]).startswith("#")]
    if len(table) < 2:
        return sheet
    (line, header), *body = table
    one_short = all(len(cells) == len(header) + 1 for _, cells in body)
    if not one_short or any(map(is_value, header)) or not any(cells[-1] for _, cells in body):
        return sheet

    names = [str(cells[0]) for _, cells in body]
    quoted = re.search(rf'[\r\n]"{re.escape(names[0])}"', head) and f'"{header[0]}"' in head
    whole_numbers = all(name.isdecimal() for name in names) and len(set(names)) == len(names)
    counting = names == [str(number) for number in range(1, len(names) + 1)]
    account = f"the first field of each row is taken for a row name, as line {line} has one fewer"
    if quoted and (whole_numbers or sheet.separator == " "):
        sheet = sheet._replace(notes=(*sheet.notes, words.sentence(account)))
    elif counting and sheet.separator != ",":  # an extra comma may be inside an amount
        sheet = sheet._replace(doubts=(account,))
    else:
        return sheet
    header.insert(0, "")
    return sheet
