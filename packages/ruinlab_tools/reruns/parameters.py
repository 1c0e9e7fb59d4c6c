"""A chapter's parameters, and the conversion of what a user typed to their types.

papermill injects whatever it is given and only warns about an unknown name, so names, types
and ranges are settled here. A limit that depends on another parameter is left to the chapter.
"""

import csv
import difflib
import math
import re
import reprlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruinlab_readers import typed
from ruinlab_tools.reruns import RerunError
from ruinlab_tools.reruns.ranges import Interval

MAX_FILE_BYTES = 10**9

KINDS = {"float": "a number", "int": "a whole number", "bool": "true or false", "str": "text"}
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True}
_BOOLEANS |= {"false": False, "no": False, "off": False, "0": False}
_NONE = {"none", "null", "~"}


@dataclass(frozen=True)
class Parameter:
    """One line of the cell tagged `parameters`: `name: type = default  # meaning RANGE`.

    The range is an interval such as `(0, 100]`, a set such as `{gamma, pareto}`, or absent.
    """

    name: str
    kind: str
    is_list: bool
    optional: bool
    choices: tuple[Any, ...]
    default: Any
    meaning: str
    interval: Interval | None = None
    reason: str = ""  # for the range
    group: str = ""  # the heading above it

    @property
    def is_number(self) -> bool:
        return self.kind in ("float", "int")

    @property
    def is_share(self) -> bool:
        """Whether people think of it as a percentage, marked by an example: 0.2 is 20%."""
        return self.kind == "float" and bool(re.search(r"\d is [\d.]+%", self.meaning))

    @property
    def is_file(self) -> bool:
        return self.kind == "str" and not self.is_list and self.name.endswith("_file")

    @property
    def overrides(self) -> str | None:
        """The parameter that this optional one puts out of use, marked as: overrides `name`."""
        found = re.search(r"\boverrides `(\w+)`", self.meaning)
        return found[1] if found and self.optional else None

    @property
    def allowed(self) -> str:
        text = "a file" if self.is_file else KINDS[self.kind]
        if self.interval:
            text = f"{text} {self.interval}"
        if self.choices:
            text = "one of " + ", ".join(map(str, self.choices))
        if self.is_list:
            text = f"a list, each item {text}"
        return f"{text}, or none" if self.optional else text

    def convert(self, value: str | list[str], quoted: bool = False, alone: bool = True) -> Any:
        """The value that the text stands for. Quoted, `none` is a word like any other."""
        if isinstance(value, list):
            if not self.is_list:
                raise self._refusal(value)
            return [self._item(item, alone=False) for item in value]
        if self.optional and not quoted and value.strip().lower() in _NONE:
            return None
        if self.is_list:
            inner = re.sub(r"(?s)^\[(.*)\]$|^\((.*)\)$", r"\1\2", value.strip())
            items = [self._item(item.strip("'"), alone=False) for item in self._split(inner)]
            # "0,95" is no list of levels, and "got 0" would not say why.
            outside = self.interval and any(item not in self.interval for item in items)
            if outside and (doubt := typed.comma_doubt(inner, strict=True)):
                raise self._refusal(value, f"; {doubt}")
            return items
        return self._path(value) if self.is_file and value else self._item(value, alone)

    def check_commas(self, text: str) -> None:
        """Refuse a list of numbers in which a comma seems to be part of a number."""
        if self.is_number and (fault := typed.comma_fault(text)):
            raise RerunError(f"{self.name} cannot be read from {reprlib.repr(text)}: {fault}")

    def doubt(self, text: str, *, listed: bool, strict: bool = False) -> str:
        """Why text that converts may have been meant otherwise; empty if it can hardly have been.

        A form refuses such text. The command only says so, since programs rely on its reading.
        """
        if not self.is_number:
            return ""
        if listed and (commas := typed.comma_doubt(text, strict=strict)):
            return commas
        for item in re.split(r"[\s,\[\]()]+", text):
            whole = typed.point_doubt(item)
            if whole and (self.interval is None or whole in self.interval):
                return f"the point in {item} may part thousands; write {whole}, or {float(item):g}"
        return ""

    def understood(self, value: Any) -> str:
        """A value in a form that shows its size: 400,000, or 15 (1,500%) for a share."""
        if isinstance(value, list):
            return "; ".join(map(self.understood, value)) or "an empty list"
        if value is None:
            return "not given"
        if not self.is_number:
            return show(value)
        if math.isinf(value):
            return f"{'minus ' * (value < 0)}infinity"
        is_year = self.kind == "int" and abs(value) < 10_000  # or a seed that is one
        text = show(value) if is_year else f"{value:,}".removesuffix(".0")
        return f"{text} ({100 * value:,.12g}%)" if self.is_share else text

    def check(self, value: Any) -> None:
        """Refuse a converted value that is out of range."""
        if self.interval is None or value is None:
            return
        for item in value if self.is_list else [value]:
            if item not in self.interval:
                reason = f"; {self.reason}" if self.reason else ""
                raise RerunError(f"{self.name} must be {self.allowed}, got {show(item)}{reason}")

    def convert_each(self, text: str) -> list[Any]:
        """The values of `V1,V2,...`; for a list parameter, of `[1,2],[3,4]`."""
        text = text.strip()
        if self.is_list and "[" in text:
            items = re.split(r",(?![^\[]*\])", text)
        else:
            items = self._split(re.sub(r"^\[([^\[\]]*)\]$", r"\1", text))
        if not items or "" in items:
            raise RerunError(f"--grid {self.name} has an empty value in {reprlib.repr(text)}")
        return [self.convert(item, alone=False) for item in items]

    def _split(self, text: str) -> list[str]:
        self.check_commas(text)
        rows = csv.reader([re.sub(r"[\r\n]+", " ", text).strip()], skipinitialspace=True)
        return [item.strip() for item in next(rows, [])]

    def _item(self, text: str, alone: bool) -> Any:
        if self.kind == "str" and self.choices:
            spellings = {choice.lower(): choice for choice in self.choices}
            if text.strip().lower() not in spellings:
                raise self._refusal(text, suggestion(text, self.choices))
            return spellings[text.strip().lower()]
        try:
            value = scalar(self.kind, text, percent=self.is_share, alone=alone)
        except ValueError as hint:
            raise self._refusal(text, f"; {hint}" if str(hint) else "") from None
        if self.choices and value not in self.choices:
            raise self._refusal(text)
        return value

    def _path(self, text: str) -> str:
        try:
            text = str(Path(text).expanduser()) if text.startswith("~/") else text
            size = Path(text).stat().st_size if Path(text).is_file() else None
        except OSError:
            size = None
        if size is None:
            raise RerunError(f"{self.name}: there is no file {text!r} (looking from {Path.cwd()})")
        if size > MAX_FILE_BYTES:
            raise RerunError(
                f"{self.name}: {text!r} has {size:,} bytes; the limit is {MAX_FILE_BYTES:,}"
            )
        return text

    def _refusal(self, value: Any, hint: str = "") -> RerunError:
        return RerunError(f"{self.name} must be {self.allowed}, got {reprlib.repr(value)}{hint}")


def scalar(kind: str, text: str, *, percent: bool = False, alone: bool = True) -> Any:
    """One value of a type, or a ValueError whose message is a hint or is empty."""
    if kind == "str":
        return text
    if kind == "bool":
        if (word := text.strip().lower()) not in _BOOLEANS:
            raise ValueError("")
        return _BOOLEANS[word]
    exact = typed.read_number(text, percent=percent, alone=alone)
    if kind == "float":
        return float(exact)
    if exact.is_infinite() or exact != int(exact):
        raise ValueError("")
    return int(exact)  # a seed may have more digits than a float


def nearest(word: str, names: Collection[str], cutoff: float = 0) -> str | None:
    """The name most like `word`, whatever the letter case."""
    spellings = {name.lower(): name for name in names}
    matches = difflib.get_close_matches(word.lower()[:100], spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None


def suggestion(word: str, names: Collection[str]) -> str:
    match = nearest(word, names, cutoff=0.6)
    return f"; did you mean {match}?" if match else ""


def show(value: Any) -> str:
    """A value as one would type it after `-p NAME`."""
    if isinstance(value, list):
        return f"[{', '.join(map(show, value))}]"
    if isinstance(value, str):
        return value or '""'
    return repr(value).lower().removesuffix(".0")
