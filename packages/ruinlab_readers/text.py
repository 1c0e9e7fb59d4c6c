"""Text files as rows, with Excel's line that names the separator and the row names of R."""

import itertools
import re
from collections.abc import Callable
from typing import NamedTuple

from ruinlab_readers import separators
from ruinlab_readers.cells import is_value
from ruinlab_readers.decoding import decode
from ruinlab_readers.rows import SAMPLE, Headings, Sheet
from ruinlab_readers.wording import sentence

_HEAD = 200_000  # characters that are searched for the sample: room for rows of 600 each


class Clues(NamedTuple):
    """What is known of a kind of file, for where its encoding or separator is not given."""

    code_page: Callable[[bytes], str]  # for text that is not Unicode; see `decoding`
    # Names need not stand beside any number, so a list of people shows its separator by its header.
    headings: Headings | None = None


def open_text(data: bytes, clues: Clues, encoding: str | None, separator: str | None) -> Sheet:
    text, encoding, notes = decode(data, encoding, clues.code_page)
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's own first line
        text = text[hint.end() :]
    text = re.sub(r'" +(?=[\r\n]|$)', '"', text)  # csv allows nothing after a closing quote
    if not separator and clues.headings:
        unquoted = text[:_HEAD].replace('"', " ")  # quotation marks fit only the true separator
        separator = separators.by_header(lambda each: _sheet(unquoted, each).rows, clues.headings)
    sheet = _sheet(text, separator or (hint[1] if hint else separators.by_values(text[:_HEAD])))
    return sheet._replace(notes=(*notes, *sheet.notes), encoding=encoding)


def _sheet(text: str, separator: str) -> Sheet:
    if separator in " \t":
        # R's write.table puts a backslash before a quotation mark inside a field.
        text = re.sub(rf'\\"(?=[^"\r\n]*"(?:{separator}|\r|\n|$)|[^"\r\n]*\\")', '""', text)
    sheet = Sheet("", separators.split(text, separator), separator)
    return _name_the_row_names(sheet, text[:_HEAD])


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
        sheet = sheet._replace(notes=(sentence(account),))
    elif counting and sheet.separator != ",":  # an extra comma may be inside an amount
        sheet = sheet._replace(doubts=(account,))
    else:
        return sheet
    header.insert(0, "")
    return sheet
