"""TeX as MathML, which a browser typesets itself: the outputs of a Colab cell have no MathJax."""

import functools
import html
import re
from xml.etree.ElementTree import Element, ParseError, fromstring, tostring

from math_core import LatexError, LatexToMathML

_CONVERTER = LatexToMathML(fancy_error=False, allow_unreliable_rendering=True)
_HTML_ENTITY = re.compile(r"&(?!(?:lt|gt|amp|quot|apos);)\w+;")  # XML knows only those five
# A browser lowers a subscript properly only in a font made for mathematics, and may not find one.
_FONTS = "'Cambria Math','STIX Two Math','Noto Sans Math','DejaVu Math TeX Gyre',math"

# JupyterLab removes the MathML tags from an untrusted notebook and keeps their text, so that ten to
# the power -9 would read 10-9. Hidden marks around an element's children then spell it as 10^(-9).
_BARE, _LOWERED, _RAISED = ("", ""), ("_(", ")"), ("^(", ")")
_MARKS = {
    "msub": (_BARE, _LOWERED),
    "msup": (_BARE, _RAISED),
    "msubsup": (_BARE, _LOWERED, _RAISED),
    "munderover": (_BARE, _LOWERED, _RAISED),
    "mfrac": (("(", ")"), ("/(", ")")),
    "mroot": (("(", ")"), ("^(1/", ")")),
}
_BINOMIAL_MARKS = (_BARE, (" choose ", ""))
_PRIMES = ("′", "″", "‴")


@functools.lru_cache(maxsize=1000)
def to_mathml(tex: str) -> str | None:
    """An inline formula with its TeX as `alttext`, or None if it has no MathML."""
    try:
        text = _CONVERTER.convert_with_local_state(tex, displaystyle=False)
        formula = fromstring(_HTML_ENTITY.sub(lambda name: html.unescape(name[0]), text))
    except (LatexError, ParseError):
        return None
    for element in list(formula.iter()):
        _spell_out(element)
    formula.set("alttext", tex)
    formula.set("style", f"font-family:{_FONTS}")
    return tostring(formula, encoding="unicode", short_empty_elements=False)


def _spell_out(element: Element) -> None:
    if element.tag == "msqrt":
        element[:] = [_marked(list(element), "√(", ")")]
    elif element.tag == "mtd":
        element.append(_hidden("; "))
    marks = _BINOMIAL_MARKS if element.get("linethickness") else _MARKS.get(element.tag, ())
    for at, (before, after) in enumerate(marks):
        if before and element[at].text not in _PRIMES:
            element[at] = _marked([element[at]], before, after)


def _marked(children: list[Element], before: str, after: str) -> Element:
    row = Element("mrow")
    row.extend([_hidden(before), *children, _hidden(after)])
    return row


def _hidden(text: str) -> Element:
    mark = Element("mtext", style="display:none")
    mark.text = text
    return mark
