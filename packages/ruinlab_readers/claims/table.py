"""From rows to claims, with an account of every row that is not one."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ruinlab_readers.amounts import read_amounts
from ruinlab_readers.arrays import Array
from ruinlab_readers.cells import is_missing, kind
from ruinlab_readers.claims import words
from ruinlab_readers.claims.columns import Columns
from ruinlab_readers.claims.layout import Layout
from ruinlab_readers.claims.totals import find_totals
from ruinlab_readers.dates import YEARS, read_dates, read_years
from ruinlab_readers.rows import Cell, cell_at
from ruinlab_readers.wording import name_lines, quote, sentence

MAX_ROWS = 2_000_000  # about 1 GB of memory
_FOOTNOTES = ("source", "note", "`", "*")  # how they begin

FAULTS = {
    "zero": "an amount of zero",
    "negative": "a negative amount",
    "empty": "no amount",
    "text": "an amount that is not a number",
    "undated": "no valid date",
}


@dataclass(frozen=True, eq=False)
class Claims:
    """The claims in a file. It also unpacks as ``amounts, dates``.

    Attributes
    ----------
    amounts : ndarray
        Positive amounts: by date and then by size, or in the file's order if there are no dates.
    dates : ndarray of datetime64[D] or None
        The day of each claim.
    currency : str
        The sign or code written beside the amounts, if any.
    notes : tuple of str
        What was read and what was left out, in sentences for a report.
    years : ndarray of int or None
        The year of each claim, from its date or from a column of years.
    """

    amounts: Array
    dates: Array | None
    currency: str
    notes: tuple[str, ...]
    years: Array | None = None

    def __iter__(self) -> Iterator[Any]:
        return iter((self.amounts, self.dates))


class Table:
    """The columns of a sheet that matter, read in one pass.

    `notes` records what was done on request or with proof, `doubts` what the user should check.
    """

    def __init__(
        self,
        layout: Layout,
        amount_column: str | int | None,
        date_column: str | int | None,
        skip: set[str | int],
    ) -> None:
        self.layout, self.skip = layout, skip
        columns = Columns(layout, amount_column, date_column)
        self.amount, self.date, self.year = columns.amount, columns.date, columns.year
        source = layout.label(self.amount)
        if layout.sheet.name:
            source += f" of sheet {quote(layout.sheet.name)}"
        if self.date is not None:
            source += f", dates from {layout.label(self.date)}"
        self.notes = [f"Amounts were read from {source}.", *layout.sheet.notes]
        self.doubts = [*layout.sheet.doubts, *columns.doubts]
        for column in set(layout.named(words.COUNT)) & set(layout.holding("number")):
            self.doubts.append(
                f"each row is read as one claim, whatever {layout.label(column)} says"
            )
        self._check_top()
        self._collect()

    def _check_top(self) -> None:
        """Titles go unremarked, but nothing that might have been a claim."""
        passed = [line for line, _ in self.layout.between]
        for line, cells in self.layout.above:
            if kind(cell_at(cells, self.amount)) == "number":
                passed.append(line)
        name = self.layout.names[self.amount]
        # A lone heading with a digit in it, such as "about 12", may have been a claim.
        if (
            len(self.layout.header) == 1
            and re.search(r"\d", name)
            and self.layout.evidence_of_claims() < 2
        ):
            passed.append(self.layout.header_line)
        if passed := sorted(set(passed) - self.skip):
            self.doubts.append(
                f"{name_lines(passed)} taken for part of the heading, not for claims"
            )

    def _collect(self) -> None:
        layout = self.layout
        self.lines: list[int] = []
        self.amounts: list[Cell] = []
        self.dates: list[Cell] = []  # or years
        self.labelled: dict[int, bool] = {}  # rows that say "total": do they say it as a label?
        self.remarks: set[int] = set()  # rows of a wider table with a phrase and nothing else
        width = len(layout.header) or layout.width
        when = self.year if self.date is None else self.date
        asked = []
        currency = next(iter(layout.named(words.CURRENCY)), None)
        currencies = set()
        for line, cells in itertools.chain(layout.body, layout.sheet.rows):
            if line in self.skip:
                asked.append(line)
                continue
            index = len(self.lines)
            if index == MAX_ROWS:
                raise ValueError(f"the file has more rows than the limit of {MAX_ROWS:,}")
            if len(cells) > width and (any(cells[width:]) or len(cells) > layout.width):
                raise ValueError(
                    f"line {line} has {len(cells)} fields where the table has {width}: put quotes "
                    f"round values that contain {layout.sheet.separator!r}, or set separator, "
                    f"or set skip to {line}"
                )
            self._mark(index, cells, width)
            self.lines.append(line)
            self.amounts.append(cell_at(cells, self.amount))
            if when is not None:
                self.dates.append(cell_at(cells, when))
            if currency is not None:
                currencies.add(str(cell_at(cells, currency)).upper())
        if asked:
            self.notes.append(f"Left out on request: {name_lines(asked)}.")
        if currency is not None and len(currencies - {""}) > 1:
            self.doubts.append(
                f"{layout.label(currency)} names several currencies, and no amount is converted"
            )
        if width == 1 and self.lines:
            first = layout.header_line + 1 if layout.header else self.lines[0]
            seen = [*self.lines, *asked, *(line for line, _ in layout.between)]
            if blank := np.setdiff1d(np.arange(first, self.lines[-1]), seen).tolist():
                self.doubts.append(f"{name_lines(blank)} passed over: blank, or an empty amount")

    def _mark(self, index: int, cells: list[Cell], width: int) -> None:
        """Remember a row whose words may make it a total or a footnote."""
        text = "\t".join(map(str, cells))
        if words.TOTAL.search(text.lower()):
            texts = [str(cell).lower() for cell in cells if kind(cell) == "text"]
            if any(map(words.says_total, texts)):
                self.labelled[index] = "" in cells or words.says_total(str(cells[0]).lower())
        if width > 1 and cells.count("") == len(cells) - 1 and " " in text:
            self.remarks.add(index)

    def claims(self, decimal: str | None, order: str | None, total_row: bool | None) -> Claims:
        sheet = self.layout.sheet
        # A file that separates its fields with commas is unlikely to have a decimal comma.
        usual = "." if sheet.separator == "," else None
        formats = sheet.formats(self.amount) if sheet.formats else {}
        amounts, currency, doubts = read_amounts(self.amounts, self.lines, decimal, usual, formats)
        self.doubts += doubts
        dates = years = None
        dated = np.zeros(len(amounts), bool)
        if self.date is not None:
            dates = read_dates(self.dates, self.lines, order)
            years = dates.astype("datetime64[Y]").astype(int) + 1970  # NumPy counts from 1970
            dated = ~np.isnat(dates) & (years >= YEARS.start) & (years < YEARS.stop)

        keep = np.ones(len(amounts), bool)
        self._drop_captions(keep, amounts, dated)
        not_totals = self._drop_totals(keep, amounts, dated, total_row)
        self._drop_faults(keep, amounts, dated)
        if self.year is not None:
            years = self._read_years(self.year, keep)
        if not keep.any():
            raise ValueError("the file holds no claims: no row with a positive amount is left")
        for index in sorted(not_totals):
            if keep[index]:
                self.notes.append(f"Line {self.lines[index]} is counted as a claim on request.")

        kept = np.flatnonzero(keep)
        if dates is not None:
            kept = kept[np.lexsort((amounts[kept], dates[kept]))]
        return Claims(
            amounts=amounts[kept],
            dates=None if dates is None else dates[kept],
            currency=currency,
            notes=(*self.notes, *map(sentence, self.doubts)),
            years=None if years is None else years[kept],
        )

    def _read_years(self, column: int, keep: Array) -> Array | None:
        """A claim without a year stops nothing, since the amounts are of use without the years."""
        label = self.layout.label(column)
        years, short = read_years(self.dates)
        if len(lacking := np.flatnonzero(keep & (years == 0))):
            account = f"no valid year in {name_lines([self.lines[i] for i in lacking])}"
            if "undated" not in self.skip:
                self.doubts.append(
                    f"no years are read, since {label} has {account}: correct the file, or set "
                    "skip to 'undated' to leave such rows out"
                )
                return None
            keep[lacking] = False
            self.notes.append(f"Left out on request: {account}.")
        self.notes[0] = f"{self.notes[0].removesuffix('.')}, years from {label}."
        if short and keep.any():
            span = f"{years[keep].min()} to {years[keep].max()}"
            self.notes.append(f"The years have no century, and are taken for {span}.")
        return years

    def _drop_captions(self, keep: Array, amounts: Array, dated: Array) -> None:
        """Footnotes under the last claim, and the header repeated on each page."""
        header = cell_at(self.layout.header, self.amount)
        blank = np.isnan(amounts) & ~dated
        end = np.flatnonzero(~blank).max(initial=-1)
        found = []
        for index in np.flatnonzero(blank):
            cell = self.amounts[index]
            remark = index in self.remarks and index not in self.labelled
            footnote = index > end and (remark or str(cell).lower().startswith(_FOOTNOTES))
            if footnote or (header != "" and cell == header):
                found.append(index)
        if found:
            keep[found] = False
            lines = name_lines([self.lines[i] for i in found])
            self.doubts.append(f"{lines} taken for a footnote or a repeated header, and left out")

    def _drop_totals(
        self, keep: Array, amounts: Array, dated: Array, answer: bool | None
    ) -> set[int]:
        """Returns the doubtful rows that the user's answer kept."""
        spared = set()

        def ask(index: int, cause: str) -> bool:
            if answer is None:
                raise ValueError(
                    f"line {self.lines[index]} has {quote(self.amounts[index])}, which {cause}: "
                    "set total_row to True to leave it out, or to False to count it as a claim"
                )
            if not answer:
                spared.add(index)
            return answer

        dates = None if self.date is None else dated
        if totals := find_totals(amounts, keep, dates, self.labelled, ask):
            keep[totals] = False
            lines = name_lines(sorted(self.lines[i] for i in totals))
            self.doubts.append(f"{lines} left out as a total")
        return spared

    def _drop_faults(self, keep: Array, amounts: Array, dated: Array) -> None:
        empty = np.zeros(len(amounts), bool)
        for index in np.flatnonzero(np.isnan(amounts)):
            empty[index] = is_missing(self.amounts[index])
        faults = {
            "zero": amounts == 0,
            "negative": amounts < 0,
            "empty": empty,
            "text": np.isnan(amounts) & ~empty,
            "undated": (amounts > 0) & ~dated & (self.date is not None),
        }
        unsettled = {}
        for fault, where in faults.items():
            if len(found := np.flatnonzero(where & keep)):
                cell = (self.dates if fault == "undated" else self.amounts)[found[0]]
                lines = name_lines([self.lines[i] for i in found])
                example = f" ({quote(cell)})" if cell != "" else ""
                account = f"{FAULTS[fault]} in {lines}{example}"
                keep[found] = False
                if fault in self.skip:
                    self.notes.append(f"Left out on request: {account}.")
                else:
                    unsettled[fault] = account
        if unsettled:
            wanted = ",".join([*sorted(map(str, self.skip)), *unsettled])
            other = ", or date_column to 'ignore' to keep the undated claims"
            raise ValueError(
                f"{self.layout.label(self.amount)} was read, and there is "
                f"{'; '.join(unsettled.values())}: correct the file, or set skip to '{wanted}' to "
                f"leave such rows out{other if 'undated' in unsettled else ''}"
            )
