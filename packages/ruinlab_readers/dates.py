"""Dates and years as people write them. A whole column settles what one cell leaves open."""

import contextlib
import datetime
import re
from collections.abc import Sequence

import numpy as np

from ruinlab_readers.arrays import Array
from ruinlab_readers.months import MONTHS
from ruinlab_readers.rows import Cell
from ruinlab_readers.wording import fold, quote

# Databases write 1900-01-01 or 9999-12-31 for a date that is not known.
YEARS = range(1901, 2200)

_TIME = re.compile(
    r"(?:T|,?\s+|(?<=\d{4}):)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\.?)?"
    r"(?:\s*(?:Z|UTC|[A-Z]{2,3}T)\b)?(?:\s*[-+]\d\d:?(?:\d\d)?)?",
    re.IGNORECASE,
)
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-zø]+(?:[dt]ag|di)|mittwoch|dimanche"
_NUMERIC_DATE = re.compile(
    rf"(?:(?:{_WEEKDAY})\.?,? )?(\d{{1,4}})([-/.]|(?<=\d{{4}}) ) ?(\d\d?)\2 ?(\d{{1,4}})\.?",
    re.IGNORECASE,
)
_DATE_FILLER = re.compile(rf"st|nd|rd|th|er|of|de|den|г|{_WEEKDAY}")
DATE_ORDERS = ("DMY", "MDY", "YMD")
_PIVOT = 69  # two-digit years from this one on are of the 1900s, as in POSIX
_DAY_ZERO = datetime.date(1899, 12, 30)  # from which spreadsheets count days
# 2015, and periods that are named by their year: FY2015, 2015/16, 2015 Q3.
_YEAR = re.compile(r"(?:[A-Z]{1,2}Y ?)?(\d{4})(?:[.,]0+|[-/]\d\d(?:\d\d)?|[- ]?Q[1-4])?")
_SHORT_YEAR = re.compile(r"'?(\d\d?)(?:\.0)?")


def is_date(text: str) -> bool:
    day = _TIME.sub("", text)
    return any(_date(day, order) for order in DATE_ORDERS)


def _date(text: str, order: str) -> datetime.date | None:
    """The date that `text` spells. `order` decides only what the spelling leaves open."""
    if match := _NUMERIC_DATE.fullmatch(text):
        parts = [match[1], match[3], match[4]]
        fields = dict(zip("YMD" if len(parts[0]) == 4 else order, parts, strict=True))
    else:
        numbers = re.findall(r"\d+", text)
        words = re.findall(r"[^\W\d]+", fold(text)) if 2 <= len(numbers) <= 3 else []
        words = [word for word in words if not _DATE_FILLER.fullmatch(word)]
        if len(numbers) == 3 and "".join(words) in ("年月日", fold("년월일")):
            fields = dict(zip("YMD", numbers, strict=True))
        elif len(numbers) == 2 and len(words) == 1 and len(words[0]) > 2 and words[0] in MONTHS:
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
            fields = {"D": day, "M": str(MONTHS[words[0]]), "Y": year}
        else:
            return None
    if len(fields["Y"]) in (2, 4) and len(fields["D"]) <= 2:
        full = int(fields["Y"])
        if len(fields["Y"]) == 2:
            full += 1900 if full >= _PIVOT else 2000
        with contextlib.suppress(ValueError):
            return datetime.date(full, int(fields["M"]), int(fields["D"]))
    return None


def _numbered_date(cell: Cell) -> datetime.date | None:
    """A date stored as 20240131, or as a spreadsheet's count of days."""
    if count := re.fullmatch(r"([1-7]\d{4})(?:[.,]\d+)?", str(cell)):  # 1927 to 2119
        return _DAY_ZERO + datetime.timedelta(int(count[1]))
    packed = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0)?", str(cell))
    return _date("-".join(packed.groups()), "YMD") if packed else None


def read_dates(cells: Sequence[Cell], lines: Sequence[int], order: str | None) -> Array:
    """The calendar days (NaT for what is not a date), in the one order that fits them all."""
    days = [
        _TIME.sub("", cell) if isinstance(cell, str) and ":" in cell else cell for cell in cells
    ]
    spellings: dict[Cell, int] = {}  # each is parsed once, however many claims share it
    codes = np.array([spellings.setdefault(day, len(spellings)) for day in days], dtype=int)
    readings = {
        each: np.array(
            [_numbered_date(day) or _date(str(day), each) for day in spellings], "datetime64[D]"
        )[codes]
        for each in DATE_ORDERS
    }

    def cite(where: Array) -> str:
        index = int(where.argmax())
        return f"line {lines[index]} has {quote(cells[index])}"

    dated = np.any([~np.isnat(dates) for dates in readings.values()], axis=0)
    misfits = {each: np.isnat(dates) & dated for each, dates in readings.items()}
    if order:
        if misfits[order].any():
            raise ValueError(f"{cite(misfits[order])}, which does not fit date_order={order!r}")
        return readings[order]
    fitting = [readings[each] for each in DATE_ORDERS if not misfits[each].any()]
    if not fitting:
        best = min(DATE_ORDERS, key=lambda each: misfits[each].sum())
        raise ValueError(
            f"{cite(misfits[best])}, but other dates are in the order {best}: "
            "write them all one way, or set date_order to see which do not fit"
        )
    # Claims lie in the past, which tells 31/01/20 from the 20th of January 2031.
    past = [dates for dates in fitting if not (dates > np.datetime64("today") + 1).any()]
    short_years = not misfits["YMD"].any()
    first, *others = past if past and short_years else fitting
    for other in others:
        if (differs := (first != other) & dated).any():
            raise ValueError(
                f"{cite(differs)}, which may be {first[differs][0]} or {other[differs][0]}, and "
                "no other date settles it: set date_order to DMY, MDY or YMD"
            )
    return first


def read_years(cells: Sequence[Cell]) -> tuple[Array, bool]:
    """The years (0 for what is not one), and whether their century had to be guessed."""
    spellings = {cell: _YEAR.fullmatch(str(cell)) for cell in set(cells)}
    years = {cell: int(match[1]) for cell, match in spellings.items() if match}
    years = {cell: year for cell, year in years.items() if year in YEARS}
    guessed = not years
    if guessed:
        spellings = {cell: _SHORT_YEAR.fullmatch(str(cell)) for cell in spellings}
        years = _with_centuries({cell: int(match[1]) for cell, match in spellings.items() if match})
    return np.array([years.get(cell, 0) for cell in cells], dtype=int), guessed


def _with_centuries(short: dict[Cell, int]) -> dict[Cell, int]:
    """Two-digit years as the latest run of years that lies in the past and has no long gap."""
    first, last = min(short.values(), default=0), max(short.values(), default=0)
    half_century = 50
    if last - first > half_century:  # as in 98, 99, 00, 01
        return {
            cell: year + (1900 if year >= half_century else 2000) for cell, year in short.items()
        }
    century = 2000 if 2000 + last <= datetime.date.today().year else 1900
    return {cell: century + year for cell, year in short.items()}
