"""The range of a numeric parameter, as the interval that ends its comment."""

import ast
import math
import re
from dataclasses import dataclass

_END = r"\s*([-+]?(?:inf|[\d_.]+(?:e[-+]?\d+)?))\s*"
_INTERVAL = re.compile(rf"(?<!\S)([\[(]){_END},{_END}([\])])\.?$")


@dataclass(frozen=True)
class Interval:
    """`(0, 100]`: a square bracket includes its end, even an infinite one."""

    low: float
    high: float
    includes_low: bool
    includes_high: bool

    def __contains__(self, value: float) -> bool:
        at_an_end = (self.includes_low and value == self.low) or (
            self.includes_high and value == self.high
        )
        return at_an_end or self.low < value < self.high

    def __str__(self) -> str:
        """The interval in words that follow "a number"."""
        low, high = (re.sub(r"e\+?(-?)0*", r"e\1", f"{end:.12g}") for end in (self.low, self.high))
        limits = []
        if math.isfinite(self.low):
            limits.append(f"at least {low}" if self.includes_low else f"above {low}")
        if math.isfinite(self.high):
            limits.append(f"at most {high}" if self.includes_high else f"below {high}")
        words = re.sub("^at ", "of at ", " and ".join(limits)) or "of any finite size"
        if len(limits) == 2 and self.includes_low and self.includes_high:
            words = f"from {low} to {high}"
        return words + "".join(f", or {end}" for end in (-math.inf, math.inf) if end in self)


def split_interval(comment: str) -> tuple[str, Interval | None]:
    """The comment without the interval that ends it, and that interval if there is one."""
    found = _INTERVAL.search(comment.replace("\N{MINUS SIGN}", "-"))
    if not found:
        return comment, None
    opening, low, high, closing = found.groups()
    if float(low) >= float(high):
        raise ValueError(f"the range {found[0]} is empty")
    interval = Interval(float(low), float(high), opening == "[", closing == "]")
    return comment[: found.start()].rstrip(" :;,").removesuffix(", in"), interval


def reasons(source: str) -> dict[str, str]:
    """For each call `checked("name", ..., why="reason")` in a cell, the name and the reason."""
    try:
        calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    except SyntaxError:  # IPython's magics are not Python
        return {}
    return {
        str(call.args[0].value): str(keyword.value.value)
        for call in calls
        if ast.unparse(call.func) in ("checked", "checked_list")
        if call.args and isinstance(call.args[0], ast.Constant)
        for keyword in call.keywords
        if keyword.arg == "why" and isinstance(keyword.value, ast.Constant)
    }
