"""A chapter's parameters, and the conversion of what a user typed to their types.

papermill injects whatever it is given and only warns about an unknown name, so names, types
and ranges are settled here. A limit that depends on another parameter is left to the chapter.
"""

import ast
import csv
import difflib
import math
import re
import reprlib
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from ruinlab_tools.reruns import RerunError
from ruinlab_tools.reruns.ranges import Interval, split_interval

MAX_FILE_BYTES = 10**9

_KINDS = {"float": "a number", "int": "a whole number", "bool": "true or false", "str": "text"}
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
        text = "a file" if self.is_file else _KINDS[self.kind]
        if self.interval:
            text = f"{text} {self.interval}"
        if self.choices:
            text = "one of " + ", ".join(map(str, self.choices))
        if self.is_list:
            text = f"a list, each item {text}"
        return f"{text}, or none" if self.optional else text

    def convert(self, value: str | list[str], quoted: bool = False) -> Any:
        """The value that the text stands for. Quoted, `none` is a word like any other."""
        if isinstance(value, list):
            if not self.is_list:
                raise self._refusal(value)
            return [self._item(item) for item in value]
        if self.optional and not quoted and value.strip().lower() in _NONE:
            return None
        if self.is_list:
            inner = re.sub(r"(?s)^\[(.*)\]$|^\((.*)\)$", r"\1\2", value.strip())
            return [self._item(item.strip("'")) for item in self._split(inner)]
        return self._path(value) if self.is_file and value else self._item(value)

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
        return [self.convert(item) for item in items]

    def _split(self, text: str) -> list[str]:
        if self.kind in ("float", "int") and re.search(r"\d,0\d\d(?!\d)", text):
            raise self._refusal(text, "; commas separate values, so write 1000, not 1,000")
        rows = csv.reader([re.sub(r"[\r\n]+", " ", text).strip()], skipinitialspace=True)
        return [item.strip() for item in next(rows, [])]

    def _item(self, text: str) -> Any:
        if self.kind == "str" and self.choices:
            spellings = {choice.lower(): choice for choice in self.choices}
            if text.strip().lower() not in spellings:
                raise self._refusal(text, suggestion(text, self.choices))
            return spellings[text.strip().lower()]
        try:
            value = _scalar(self.kind, text)
        except (ValueError, KeyError, ArithmeticError):
            plain = self.kind in ("float", "int") and re.search(r"\d ?%|\d[, ]\d", text)
            hint = "; write it like 0.15 or 1500" if plain else ""
            raise self._refusal(text, hint) from None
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


def _scalar(kind: str, text: str) -> Any:
    if kind == "str":
        return text
    word = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if kind == "bool":
        return _BOOLEANS[word]
    number = float(word.replace(".inf", "inf"))  # YAML's spelling
    if math.isnan(number) or (math.isinf(number) and (kind == "int" or "inf" not in word)):
        raise ValueError(text)
    if kind == "float":
        return number
    exact = Decimal(word)  # a seed may have more digits than a float
    if exact != int(exact):
        raise ValueError(text)
    return int(exact)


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


def declared(source: str) -> dict[str, Parameter]:
    """The parameters that a cell declares. The cell is parsed, never executed."""
    lines = re.split(r"\r\n|\r|\n", source)  # as Python counts them
    found = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            continue
        if not (isinstance(node, ast.AnnAssign) and node.value):
            raise ValueError(f"{ast.unparse(node)!r} is not of the form name: type = default")
        name = ast.unparse(node.target)
        kind, is_list, optional, choices = _type(node.annotation)
        meaning = _comments(lines, node)
        if braces := re.search(r"(?<!\S)\{([^{}]*,[^{}]*)\}\.?$", meaning):
            choices = tuple(_scalar(kind, item.strip(" \"'")) for item in braces[1].split(","))
            meaning = meaning[: braces.start()].rstrip(" :")
        interval = None
        if kind in ("float", "int"):
            meaning, interval = split_interval(meaning)
        default = _literal(node.value)
        if kind == "float" and default is not None:
            default = list(map(float, default)) if is_list else float(default)
        found[name] = Parameter(name, kind, is_list, optional, choices, default, meaning, interval)
    return found


def with_values(source: str, values: dict[str, Any]) -> str:
    """The cell of parameters with other defaults, and its comments as they were."""
    lines = source.encode().splitlines(keepends=True)  # column offsets count bytes
    for node in reversed(ast.parse(source).body):
        if isinstance(node, ast.AnnAssign) and node.value and ast.unparse(node.target) in values:
            old = node.value
            first, last = old.lineno - 1, (old.end_lineno or old.lineno) - 1
            new = _python(values[ast.unparse(node.target)]).encode("utf-8", "backslashreplace")
            before, after = lines[first][: old.col_offset], lines[last][old.end_col_offset :]
            lines[first : last + 1] = [before + new + after]
    return b"".join(lines).decode()


def _python(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_python, value))}]"
    return f'float("{value}")' if isinstance(value, float) and math.isinf(value) else repr(value)


def _type(annotation: ast.expr) -> tuple[str, bool, bool, tuple[Any, ...]]:
    text, optional = re.subn(r"^Optional\[(.*)\]$|^(.*) \| None$", r"\1\2", ast.unparse(annotation))
    text, is_list = re.subn(r"^list\[(.*)\]$", r"\1", text)
    choices: tuple[Any, ...] = ()
    if text.startswith("Literal["):
        choices = tuple(ast.literal_eval(text.removeprefix("Literal")))
        text = type(choices[0]).__name__
    if text not in _KINDS:
        raise ValueError(f"the type {ast.unparse(annotation)} is not supported")
    return text, bool(is_list), bool(optional), choices


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.List):
        return [_literal(item) for item in node.elts]
    if infinite := re.fullmatch(r"(float\('|math\.|np\.)(-?inf)('\))?", ast.unparse(node)):
        return float(infinite[2])
    return ast.literal_eval(node)


def _comments(lines: list[str], node: ast.stmt) -> str:
    """The comment lines directly above a statement, and the comment that ends it."""
    first = node.lineno - 1
    while first and lines[first - 1].startswith("#"):
        first -= 1
    # Column offsets count bytes.
    trailing = lines[(node.end_lineno or node.lineno) - 1].encode()[node.end_col_offset :].decode()
    return " ".join(
        part.strip("# ") for part in [*lines[first : node.lineno - 1], trailing]
    ).strip()
