"""How a file's words are compared, and how messages quote them."""

import re
import unicodedata
from collections.abc import Sequence

# How much a message lists or quotes, so that it stays readable.
LISTED_COLUMNS = 30
_LISTED_LINES = 5
_QUOTED_LENGTH = 60


def fold(text: object) -> str:
    """Lower-case words without accents or punctuation: 'ClaimAmount (€)' is 'claim amount'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(text))
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


def quote(cell: object) -> str:
    """A cell as a message shows it: on one line, and short."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return repr(text if len(text) <= _QUOTED_LENGTH else text[: _QUOTED_LENGTH - 3] + "...")


def name_lines(lines: Sequence[int]) -> str:
    """'line 3', or 'lines 3, 8, 9, 12, 20 and 4 more'."""
    listed, rest = lines[:_LISTED_LINES], lines[_LISTED_LINES:]
    more = f" and {len(rest):,} more" if rest else ""
    return f"line{'s' if len(lines) > 1 else ''} {', '.join(map(str, listed))}{more}"


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."
