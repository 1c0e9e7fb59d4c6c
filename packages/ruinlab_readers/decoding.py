"""From bytes to text, by a given or marked encoding, as UTF-8, or in the likeliest code page."""

import codecs
import re
from collections.abc import Callable, Collection

_GLANCE = 5000  # characters that show the language of the header, or that a file is binary
_MOST_CONTROL_CHARACTERS = 50  # in a glance; random bytes would have about 400
_HEAD = 200_000  # bytes in which the zeros of UTF-16 are counted

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_PAGES = ("cp1252", "cp1250", "cp1251")  # western, central European and Cyrillic
CODE_PAGES = (*_WINDOWS_PAGES, "mac_roman")
# What a wrong code page makes of a name: signs, capitals inside a word, a run of accents, or
# Cyrillic among Latin letters.
_GARBLED = re.compile(
    r"[^\w\x00-\x7f\xa0’–—€]|[ª²³µ¹º¼½¾ƒ]|[a-z][À-ÞŠŒŽŸ]|[À-ſ]{3}|[A-Za-z][Ѐ-ӿ]|[Ѐ-ӿ][A-Za-z]"
)


def decode(
    data: bytes, encoding: str | None, code_page: Callable[[bytes], str]
) -> tuple[str, str, tuple[str, ...]]:
    """The text, its encoding, and a note if `code_page` had to guess that."""
    encoding = encoding or _marked_encoding(data[:_HEAD])
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding must be a name such as cp1252, got {encoding!r}") from None
    except UnicodeError:
        if encoding:
            raise ValueError(f"the file is not valid {encoding} text (option encoding)") from None
        encoding = code_page(data)
        text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, "replace")
        notes = (f"The text is not UTF-8 and was read as {encoding} (option encoding).",)
    controls = re.findall(r"[\x01-\x08\x0e-\x19]", text[:_GLANCE])
    if len(controls) > _MOST_CONTROL_CHARACTERS or text.startswith("%PDF"):
        raise ValueError("this is neither text nor a workbook: save it as CSV or xlsx")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\0", ""), encoding or "utf-8", notes


def _marked_encoding(head: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    if head.count(0) > len(head) / 4:  # in UTF-16, every second byte of Latin text is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def page_of_words(data: bytes, is_known: Callable[[str], bool]) -> str:
    """The code page that spells most known words near the top. Digits are the same in all."""

    def merit(page: str) -> int:
        text = data[:_GLANCE].decode(page, "replace")
        return sum(map(is_known, re.findall(r"[^\W\d]+", text.lower())))

    # The Mac's page turns accents into signs, which would split "für" into "f" and the rand's "r".
    return max(_WINDOWS_PAGES, key=merit)


def page_of_names(data: bytes, names: Collection[str]) -> str:
    """The code page in which most known names appear, and then the fewest garbled ones."""
    words = {word for name in names for word in name.casefold().split() if not word.isascii()}

    def merit(page: str) -> tuple[bool, int, int]:
        text = data.decode(page, "replace")
        found = words & set(re.findall(r"\w+", text.casefold()))
        return "\ufffd" not in text, len(found), -len(_GARBLED.findall(text))

    return max(CODE_PAGES, key=merit)
