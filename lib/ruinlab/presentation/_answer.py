"""What a chapter's parameters come to, in a few plain sentences."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from IPython.display import display

from ruinlab.presentation._results import plain_value
from ruinlab.presentation._text import one_line, output_html, to_html, to_plain

ANSWER_TYPE = "application/vnd.ruinlab.answer+json"
_FEWEST, _MOST = 2, 5  # sentences; more would not fit the first screen of a phone


def answer(
    *sentences: str,
    used: Mapping[str, Any] | None = None,
    unused: Collection[str] = (),
    remarks: Mapping[str, str] | None = None,
    cautions: Sequence[str] = (),
) -> None:
    """Say what the parameters come to. Call it once, in a cell with the tag ``answer``.

    The sentences head a rerun's page, and are ``answer`` in ``results.json``. The server runs the
    cells up to this one ahead of the others, so they should be quick.

    Parameters
    ----------
    *sentences : str
        From two to five, in the markup of `say`. They must read well as plain text, so they may
        hold no formula but a power of ten from `number`.
    used : mapping, optional
        The value that a parameter came to, where the chapter worked it out from the others, as
        it does a premium from a loading.
    unused : collection of str
        The parameters that the others have put out of use.
    remarks : mapping, optional
        A few plain words to show beside a parameter's value, such as its unit.
    cautions : sequence of str
        Reasons to doubt the answer, in the same markup. They are shown wherever it is.
    """
    if not _FEWEST <= len(sentences) <= _MOST:
        raise ValueError(f"an answer has {_FEWEST} to {_MOST} sentences, got {len(sentences)}")
    said, doubts = (
        [_without_formulas(one_line("a sentence", text)) for text in texts]
        for texts in (sentences, cautions)
    )
    record = {
        "sentences": [to_plain(text) for text in said],
        "sentences_html": [str(to_html(text)) for text in said],
        "cautions": [to_plain(text) for text in doubts],
        "cautions_html": [str(to_html(text)) for text in doubts],
        "used": plain_value("used", used or {}),
        "unused": list(unused),
        "remarks": dict(remarks or {}),
    }
    screen = output_html("answer", map(to_html, said), map(to_html, doubts))
    printed = ["**The answer**", *sentences, *cautions]
    paper = "\n>\n".join(f"> {one_line('a sentence', text)}" for text in printed)
    plain = "\n".join([*record["sentences"], *record["cautions"]])
    bundle = {"text/html": str(screen), "text/markdown": paper, "text/plain": plain}
    display({ANSWER_TYPE: record, **bundle}, raw=True)


def _without_formulas(text: str) -> str:
    """The text with each power of ten in plain characters, as in 1.2 × 10⁻⁹."""

    def in_characters(power: re.Match[str]) -> str:
        factor = f"{power[1].replace('-', '−')} × " if power[1] else ""
        return f"{factor}10{power[2].translate(str.maketrans('-0123456789', '⁻⁰¹²³⁴⁵⁶⁷⁸⁹'))}"

    return re.sub(r"\$(?:(-?[\d.,]+)\\times)?10\^\{(-?\d+)\}\$", in_characters, text)
