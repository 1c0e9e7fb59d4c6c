"""Sheets and solutions as pages that need neither a network nor a script.

The formulas are MathML, which browsers typeset themselves. MathJax, as in a chapter's report, would
add 2 MB to each of 600 files, and the preview of an attachment would not run it.
"""

import functools
import html
import re
from pathlib import Path
from string import Template

from math_core import LatexError, LatexToMathML

from ruinlab_tools.homework.problems import SHOWN_DIGITS, Question, Variant, plain
from ruinlab_tools.reruns import RerunError
from ruinlab_tools.reruns.report import markdown
from ruinlab_tools.reruns.seals import sealed_page

_FORMULA = re.compile(
    r'(?s)(class="math [^"]*">)\s*(?:\\[(\[])?(.*?)(?:\\[)\]])?\s*(?=</(span|div)>)'
)
_CONVERTER = LatexToMathML(fancy_error=False)
_TEMPLATE = Template(Path(__file__).with_name("page.html").read_text("utf-8"))
_RULES = (
    "Give each answer as one number with at least four significant digits, with no unit and no "
    "thousands separator. Write a probability or a loading as a decimal fraction. "
    "Keep six digits in your working: the margin under each box is a share of the right answer."
)


@functools.lru_cache(maxsize=100)  # a student's texts serve the sheet, the solution and Moodle
def with_tex(text: str) -> str:
    r"""Markdown as HTML, with its formulas between \( and \), or \[ and \]."""
    return markdown(text, trusted=True)


def precision(question: Question) -> str:
    share = question.relative_tolerance
    return f"to within {100 * share:g}%" if share else "exactly"


def page(title: str, articles: list[str]) -> str:
    text = _TEMPLATE.substitute(title=html.escape(title), articles="\n".join(articles))
    return sealed_page(text)


def article(chapter: str, student: str, variants: list[Variant], solved: bool) -> str:
    """One student's sheet, or its solutions."""
    parts = [
        f"<article><h1>{'Solutions' if solved else 'Homework'}: {html.escape(chapter)}</h1>",
        f'<p class="student"><bdi>{html.escape(student)}</bdi></p>',
        "" if solved else f'<p class="rules">{_RULES}</p>',
    ]
    for number, variant in enumerate(variants, 1):
        try:
            parts.append(_problem(number, variant, solved))
        except LatexError as error:
            raise RerunError(f"the problem {variant.title!r} has a bad formula: {error}") from None
    return "\n".join([*parts, "</article>"])


def _problem(number: int, variant: Variant, solved: bool) -> str:
    parts = [f"<section><h2>{number}. {html.escape(variant.title)}</h2>", _typeset(variant.setting)]
    for question in variant.questions:
        answer = plain(question.answer, SHOWN_DIGITS) if solved else ""
        parts.append(
            f'<div class="question"><b>{question.label}</b><div>{_typeset(question.text)}</div>'
            f'<div><div class="answer">{answer}</div><small>{precision(question)}</small></div>'
            "</div>"
        )
    if solved:
        parts.append(f'<div class="solution">{_typeset(variant.solution)}</div>')
    return "\n".join([*parts, "</section>"])


def _typeset(text: str) -> str:
    def mathml(formula: re.Match[str]) -> str:
        opening, tex, element = formula.groups()
        display = element == "div"
        return opening + _CONVERTER.convert_with_local_state(
            html.unescape(tex), displaystyle=display
        )

    # A browser would break the line between a formula and its full stop.
    return re.sub(r"(</math>)(</span>)([.,:;?)]+)", r"\1\3\2", _FORMULA.sub(mathml, with_tex(text)))
