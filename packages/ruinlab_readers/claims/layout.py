"""Where the table starts, and what its columns are called and hold."""

import itertools
import re
from collections import Counter

from ruinlab_readers.cells import kind
from ruinlab_readers.claims import words
from ruinlab_readers.currencies import is_currency
from ruinlab_readers.rows import SAMPLE, Cell, Row, Sheet, cell_at, find_header
from ruinlab_readers.wording import LISTED_COLUMNS, fold, quote

_NUMBERS_ABOVE_HEADER = 5  # lines such as "Claims: 37" that may stand above an evident header


class Layout:
    """What the first rows of a sheet show.

    `above` holds the rows over the header, `between` the rows without a number or date just under
    it, and `body` the rest of the sample. The sheet's remaining rows are still to be read.
    """

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        sample = list(itertools.islice(sheet.rows, SAMPLE))
        kinds = [[kind(cell) for cell in cells] for _, cells in sample]
        header = _header_of_claims(sample, kinds)
        start = top = 0 if header is None else header + 1
        is_heading = _is_title if header is None else _is_units
        while start < len(sample) and is_heading(sample[start][1], kinds[start]):
            start += 1
        self.header_line, self.header = (0, []) if header is None else sample[header]
        self.above = sample[: start if header is None else header]
        self.between = [] if header is None else sample[top:start]
        self.body = sample[start:]

        widths = Counter(len(cells) for _, cells in self.body)
        self.width = max(widths, key=widths.__getitem__, default=0)  # the usual one
        columns = range(max([len(self.header), *widths]))
        self.names = [str(cell_at(self.header, i)).removesuffix(".0") for i in columns]
        self.folded = [fold(name) for name in self.names]
        self._kinds = [
            _usual_kind([row[i] for row in kinds[start:] if i < len(row)]) for i in columns
        ]

    def label(self, column: int) -> str:
        name = self.names[column]
        return f"column {column + 1}" + (f" ({quote(name)})" if name else "")

    def labels(self, columns: list[int], joint: str = " or ") -> str:
        return joint.join(map(self.label, columns[:LISTED_COLUMNS]))

    def named(self, pattern: re.Pattern[str]) -> list[int]:
        return [i for i, name in enumerate(self.folded) if pattern.search(name)]

    def holding(self, wanted: str) -> list[int]:
        return [i for i, found in enumerate(self._kinds) if found == wanted]

    def cells(self, column: int) -> list[Cell]:
        """The sample of a column."""
        return [cell_at(cells, column) for _, cells in self.body]

    def evidence_of_claims(self) -> int:
        """2 if a column of numbers has an amount's name or dates beside it, 1 for just numbers."""
        numbers = set(self.holding("number"))
        if not numbers:
            return 0
        return 2 if numbers & set(self.named(words.AMOUNT)) or self.holding("date") else 1


def _usual_kind(kinds: list[str]) -> str:
    filled = [each for each in kinds if each != "empty"]
    return max(("date", "number", "text"), key=filled.count) if filled else "empty"


def _is_words(kinds: list[str]) -> bool:
    return "text" in kinds and "number" not in kinds and "date" not in kinds


def _is_title(cells: list[Cell], kinds: list[str]) -> bool:
    """Whether a row is one cell of words, and not a misspelt number."""
    text = [str(cell) for cell in cells if cell != ""]
    return _is_words(kinds) and len(text) == 1 and not _resembles_number(text[0])


def _resembles_number(text: str) -> bool:
    """Whether it is mostly digits, and they are neither a year nor a unit such as '000."""
    digits, letters = sum(map(str.isdecimal, text)), sum(map(str.isalpha, text))
    return digits > letters and not re.search(r"\b(19|20)\d\d\b|000", text)


def _is_units(cells: list[Cell], kinds: list[str]) -> bool:
    """Whether a row under the header goes on with it, as a row of units does."""
    text = [str(cell) for cell in cells if cell != ""]
    if len(text) == 1:
        return is_currency(text[0].strip("()[]")) or bool(re.match(r"[(\[]\D", text[0]))
    return not {"number", "date"} & {*kinds} and not re.search("[1-9]", "".join(text))


def _header_of_claims(sample: list[Row], kinds: list[list[str]]) -> int | None:
    """The row of words that best names the usual columns of numbers and dates."""
    # A row's shape is the columns in which it has numbers or dates. Claims have the usual shape.
    shapes = {
        index: tuple(i for i, each in enumerate(row) if each in ("number", "date"))
        for index, row in enumerate(kinds)
        if "number" in row
    }
    columns = max(reversed(shapes.values()), key=list(shapes.values()).count, default=())
    claims = [index for index, shape in shapes.items() if shape == columns]

    scores = []
    for index, (_, cells) in enumerate(sample[: claims[-1] if claims else 1]):
        claims_above = sum(claim < index for claim in claims)
        if claims_above > _NUMBERS_ABOVE_HEADER:
            break
        scores.append(_header_score(cells, kinds[index], columns, claims_above))
    return find_header(scores)


def _header_score(
    cells: list[Cell], kinds: list[str], columns: tuple[int, ...], claims_above: int
) -> tuple[int, int, int] | None:
    """The `columns` that a row names, its familiar names and all its names; None if no header."""
    names = [fold(cell) for cell in cells]
    familiar = sum(
        bool(pattern.search(name)) + bool(pattern.fullmatch(name))
        for name in names
        for pattern in (words.AMOUNT, words.PERHAPS_AMOUNT, words.DATE)
    )
    # Years may head columns. Any other number or date makes the row a claim.
    rest = [
        each
        for each, name in zip(kinds, names, strict=True)
        if not (familiar and re.fullmatch(r"(19|20)\d\d( 0)?", name))
    ]
    covered = sum(
        kinds[i] == "text" and not _resembles_number(str(cells[i]))
        for i in columns or [0]
        if i < len(cells)
    )
    title = len(columns) > 1 and rest.count("text") == covered == 1 and names[0] != ""
    if not _is_words(rest) or not covered or title or (claims_above and not familiar):
        return None
    return covered, familiar, len(set(names) - {""})
