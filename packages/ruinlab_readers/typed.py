"""Numbers as people type them. A comma may part two values, the thousands or the decimals."""

import math
import re
import unicodedata
from decimal import Decimal

_THOUSANDS = r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"  # 2,500
_DECIMALS = r"(?:[1-9]\d{0,2}(?:\.\d{3})+|\d+),\d+"  # 0,15 and 2.500,5
_WITH_A_COMMA = re.compile(rf"[-+]?(?:{_THOUSANDS}|{_DECIMALS})(?:e[-+]?\d+| ?%)?", re.IGNORECASE)
# What else stands between groups of three digits: no-break and thin spaces, and apostrophes.
_GROUPING = "\xa0\u202f\u2009'’"


def read_number(text: str, *, percent: bool = False, alone: bool = True) -> Decimal:
    """The number, with every digit, or a ValueError whose message is a hint or is empty.

    With `percent`, 15% is 0.15. A plain space may group the digits if the number is `alone`. In a
    list 10 100 could be two values, though 50 000 could not.

    >>> print(read_number("1 000"), read_number("15 %", percent=True))
    1000 0.15
    """
    word = text.strip().lower().replace("\N{MINUS SIGN}", "-").replace(".inf", "inf")  # as in YAML
    marks = f"[{_GROUPING} ]" if alone or " 0" in word else f"[{_GROUPING}]"
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({marks}\d{{3}})+(\.\d*)?( ?%)?", word):
        word = re.sub(marks, "", word)
    share = percent and word.endswith("%")
    try:
        digits = word.removesuffix("%") if share else word
        rounded, exact = float(digits), Decimal(digits)
    except (ValueError, ArithmeticError):
        raise ValueError(_how_to_write(word, percent)) from None
    if math.isnan(rounded):
        raise ValueError("")
    if exact.is_finite() and exact and not 0 < abs(rounded) < math.inf:
        raise ValueError(f"it is too {'large' if rounded else 'small'} to compute with")
    return exact.scaleb(-2) if share else exact


def _spellings(word: str, percent: bool = False) -> list[str]:
    """Each number that the text may stand for, in a spelling that cannot be misread."""
    bare = "".join(c for c in word if unicodedata.category(c) != "Sc").strip()  # of its currency
    ending = "%" if percent and bare.endswith("%") else ""
    bare = re.sub(rf"(?<=\d)[{_GROUPING} ](?=\d{{3}}(?!\d))", "", bare.removesuffix(ending).strip())
    bare = re.sub(r"^([-+]?),", r"\g<1>0,", bare)
    found = []
    if re.fullmatch(rf"[-+]?({_THOUSANDS}|\d+(\.\d+)?)", bare):
        found.append(bare.replace(",", ""))
    if re.fullmatch(rf"[-+]?({_DECIMALS}(e[-+]?\d+)?|[1-9]\d{{0,2}}(\.\d{{3}})+)", bare):
        found.append(bare.replace(".", "").replace(",", "."))
    # 2.500 would be in doubt again.
    return [re.sub(r"(\.\d*[1-9])0+$|\.0+$", r"\1", each) + ending for each in found]


def _how_to_write(word: str, percent: bool) -> str:
    if spellings := _spellings(word, percent):
        return f"write it like {' or '.join(spellings)}"
    return "write it like 0.15 or 1500" if re.search(r"\d\s?%|\d[,;\s]+\d|\.\d+\.", word) else ""


def comma_fault(text: str) -> str:
    """Why the commas of a list cannot all part its values; empty if they can.

    >>> comma_fault("10,100,1000")
    ''
    >>> comma_fault("2,500, 10,500")
    'the comma in 2,500 may be part of a number; write 2500 or 2.5, or else 2, 500'
    """
    text = text.strip("[]() \t\r\n")
    if re.search(r"\d,0\d", text) and not re.match(r"0\d", text):  # 01,02 is only padded
        return "commas separate values, so write 1000, not 1,000, and 0.05, not 0,05"
    parts = re.split(r"\s*,\s+|\s+,", text)
    doubtful = [part for part in parts if _WITH_A_COMMA.fullmatch(part)]
    return _two_ways(doubtful[0]) if doubtful and len(parts) > 1 else ""


def comma_doubt(text: str, *, strict: bool = False) -> str:
    """A warning for a list that looks like one number, as 2,500 and 0,15 do; else empty.

    With `strict`, it is given wherever a comma could be part of a number, as in 5,10.
    """
    text = text.strip("[]() \t\r\n")
    if repeated := re.fullmatch(r"(0,\d+)(,0,\d+)*|([1-9]\d?,\d{3})(,[1-9]\d?,\d{3})+", text):
        return _two_ways(repeated[1] or repeated[3])
    doubtful = (_WITH_A_COMMA if strict else re.compile(_THOUSANDS)).fullmatch(text)
    return _two_ways(text) if doubtful else ""


def _two_ways(part: str) -> str:
    single, several = " or ".join(_spellings(part.lower(), True)), part.replace(",", ", ")
    return f"the comma in {part} may be part of a number; write {single}, or else {several}"


def point_doubt(text: str) -> int | None:
    """The whole number that 400.000 is in much of the world; None if the point is a decimal one.

    The sign is a last digit of 0, which nobody needs after a decimal point.
    """
    word = text.strip()
    return int(word.replace(".", "")) if re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", word) else None
