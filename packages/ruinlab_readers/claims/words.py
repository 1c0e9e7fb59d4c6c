"""The words that claims files use, and how messages quote a file's own."""

import importlib
import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any

# Patterns apply to folded text. Stems without \b also match inside compounds (Schadenbetrag).
AMOUNT = re.compile(
    r"amount|\b(amt|loss|losses|paid|payment|payout|incurred|cost|severity|indemnity|total"
    r"|claim size|claim value|montant|cout|importe|importo|monto|kwota|castka|сумма)\b"
    r"|betrag|hohe\b|aufwand|bedrag|beløb|beløp|belopp|erstatning"
)
# Other measures of the same claim. They are never preferred to an AMOUNT, but they rival it.
OTHER_AMOUNT = re.compile(
    r"\b(charges?|gross|net|ultimate|settlement|damages?|agg(regate)? claims?|indexed|adj(usted)?"
    r"|norm(ali[sz]ed)?|[di][en]flated|trended|revalued|as if|real|nominal|brutto|netto)\b"
    r"(?! (time|delay|lag|duration)\b)"
)
# In "loss net of deductible" the last word does not say what the column is.
QUALIFIER = re.compile(r"\b((net|gross) of|after|before|less|incl\w*|excl\w*) \w+|\bindex linked\b")
PERHAPS_AMOUNT = re.compile(r"\b(claims?|size|value|sum|damage|schaden|skade|valor|valore)\b")
NOT_AMOUNT = re.compile(
    r"\b(id|no|nr|num|number|ref|reference|code|zip|postcode|index|row|year|yr|month|quarter|day"
    r"|days|age|count|frequency|ratio|rate|type|class|premium|deductible|limit|reserve"
    r"|exposure|(insured|policy)(?! loss| claim))\b|nummer|jahr"
)
DATE = re.compile(r"(?<!\bto )\b(dates?|fecha|timestamp|дата)\b|datum|dato\b")
# Of several dates or years, that of the loss is wanted, or else that on which an event began.
OCCURRENCE = re.compile(
    r"loss|accident|occur|incident|event|schade|skade|survenance|sinistr|siniestro|unfall"
    r"|^(date|year)$"
)
BEGINNING = re.compile(
    r"\b(acc|occ|dol|doa|ay|injury|damage|begin|began|start|first|onset|from)\b"
    r"|^(acc|occ|begin|start)(date|dt|year|yr)$|^claim (date|year)$|^(date|year) of claim$"
)
OTHER_OCCASION = re.compile(
    r"\b(end|ended|last|to|fin|final|paid|pay(ment)?|entry|entered|policy|cover|contract|birth)\b"
    r"|report|notif|settle|clos(ed|ing|ure)|regist|meld|declar"
)
YEAR = re.compile(
    r"(year|yr|jahr|jaar)\b|\b(ar|aar|annee|exercice|ano|anno|rok|год|ay|uw?y)\b|skadear"
)
# A column of years that does not date the claim.
OTHER_YEAR = re.compile(
    r"birth|born|buil[td]|bau|construct|manufact|model|veh|\b(car|dev\w*|age|per|base|prices?"
    r"|exposure|licen[cs]e)\b"
)
COUNT = re.compile(r"\b(count|frequency|(number|no) of (claims|losses)|anzahl|antal)\b")
CURRENCY = re.compile(r"^(currency|ccy|wahrung|valuta|devise|moneda)\b")
# This one applies to text that is only in lower case, which is quicker on every row of a file.
TOTAL = re.compile(
    r"(?:total[set]?|totaal|sum|summe|summa|gesamt|i ?alt|somme|suma|razem|celkem|итого|всего"
    r"|average|mean)\b"
)

# Databases write 1900-01-01 or 9999-12-31 for a date that is not known.
YEARS = range(1901, 2200)

# How much a message lists or quotes, so that it stays readable.
LISTED_COLUMNS = 30
_LISTED_LINES = 5
_QUOTED_LENGTH = 60
_LABEL_WORDS = 5  # a longer text that mentions a total is a description, not a label

MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none"}
CURRENCY_WORDS = {"kr", "dkr", "nkr", "skr", "fr", "sfr", "zł", "kč", "ft", "lei", "руб", "р"}
CURRENCY_WORDS |= {"rs", "r", "euro", "euros", "tl", "円", "元", "원"}
LANGUAGES = "en en_GB da nb sv de de_AT nl fr es it pt pl cs ru"


def fold(text: object) -> str:
    """Lower-case words without accents or punctuation: 'ClaimAmount (€)' is 'claim amount'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(text))
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


def says_total(text: str) -> bool:
    """Whether lower-case text is a label such as 'grand total:', 'subtotal' or 'sum of claims'."""
    found = re.findall(r"\w+", text.replace("i alt", "ialt"))
    label = rf"(sub|zwischen|gesamt|ins)?{TOTAL.pattern}"
    return len(found) <= _LABEL_WORDS and any(re.fullmatch(label, word) for word in found)


def require(module: str, purpose: str) -> Any:
    """An optional dependency, or an error that says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        message = f"reading {purpose} needs {package}: install the extra ruinlab[claims]"
        raise ImportError(message) from None


@cache
def months() -> dict[str, int]:
    """The number of each month, by its folded names and abbreviations."""
    names = require("babel.dates", "the names of months").get_month_names
    return {
        fold(name).removeprefix("de "): number
        for language in reversed(LANGUAGES.split())
        for width in ("wide", "abbreviated")
        for context in ("format", "stand-alone")
        for number, name in names(width, context, language).items()
    }


def is_currency(text: str) -> bool:
    """Whether `text` is a sign such as € or US$, an abbreviation such as kr, or an ISO code."""
    if text.lower() in CURRENCY_WORDS:
        return True
    if re.fullmatch(r"[A-Za-z]{3}", text):
        return bool(require("babel.numbers", "currency codes").is_currency(text.upper()))
    sign = re.fullmatch(r"(?:US|CA|AU|NZ|HK|[ACRS])?(.)", text)
    return sign is not None and unicodedata.category(sign[1]) == "Sc"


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
