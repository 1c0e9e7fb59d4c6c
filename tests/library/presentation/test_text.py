import html
import re

import numpy as np
import pytest

from ruinlab.presentation import literal, number, say, table


@pytest.mark.parametrize(
    ("value", "spec", "expected"),
    [
        (-0.5, ".2f", "−0.50"),
        (-1.5e-12, ".6g", r"$-1.5\times10^{-12}$"),
        (0.0, ".1e", "0"),
        (np.int64(1234567), ",d", "1,234,567"),
        (-np.inf, ".3f", "−∞"),
        (np.nan, ".3f", "–"),
    ],
)
def test_numbers_are_typeset(value, spec, expected):
    assert number(value, spec) == expected


def test_prose_has_paragraphs_and_mathematics(shown):
    say("""If $a_1 < b_1$,
        *then* ruin.

        Next.""")
    assert shown[0]["text/html"] == (
        '<div class="ruinlab-prose"><p>If <span class="math">\\(a_1 &lt; b_1\\)</span>, '
        "<em>then</em> ruin.</p><p>Next.</p></div>"
    )


@pytest.mark.parametrize(
    "text",
    ["<b>loss</b> & co", "US$ or CA$", r"C:\(old\)\*new*_a_.csv", "![x](y.png) `z`", "a|b &amp;"],
)
def test_a_readers_text_stays_text(shown, text):
    say(literal(text))
    table({literal(text): [literal(text)]}, caption=literal(text))
    for bundle, times in zip(shown, (1, 3), strict=True):
        page = bundle["text/html"]
        assert html.unescape(re.sub("<[^>]*>", "", page)) == text * times
        assert not re.search(r"<(b|em|img|code)\b|class=.math", page)


def test_a_table_formats_its_columns(shown):
    columns = {"$u$": [0.5, 1000], "p": [0.12345, None], "ok": np.array([True, False])}
    table(columns, caption="Ruin.", formats=".2f", folded=True)
    assert shown[0]["text/html"].startswith("<details")
    assert shown[0]["text/markdown"].splitlines()[-2:] == [
        "| 0.5 | 0.12 | yes |",
        "| 1,000 | – | no |",
    ]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"a": [1], "b": [1, 2]}, {}, "equal length"),
        ({}, {}, "one or more"),
        ({"a": [1]}, {"formats": {"b": ".2f"}}, "formats names"),
        ({"a": [1]}, {"caption": " "}, "caption must not be empty"),
    ],
)
def test_an_ill_formed_table_is_refused(columns, options, message):
    with pytest.raises(ValueError, match=message):
        table(columns, **{"caption": "C.", **options})


def test_a_wide_table_is_set_in_even_blocks_that_repeat_its_first_column(shown):
    table({"u": [7]} | {f"c{n}": [0.123456] for n in range(12)}, caption="Wide.", fixed=True)
    blocks = shown[0]["text/html"].split("<table")
    assert "example, fixed" in blocks[0]
    assert [(block.count("0.123456"), block.count(">7<")) for block in blocks[1:]] == [(6, 1)] * 2
