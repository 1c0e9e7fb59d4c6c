import html
import re

import numpy as np
import pytest

from ruinlab.presentation import chance, literal, money, number, probability, say, table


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
    assert re.sub(" style=.*</math>", ">", shown[0]["text/html"]) == (
        '<div class="ruinlab-prose"><p>If <math alttext="a_1 &lt; b_1">, '
        "<em>then</em> ruin.</p><p>Next.</p></div>"
    )


@pytest.mark.parametrize(
    ("tex", "bare"),
    [
        (r"1.5\times10^{-12}", "1.5×10^(−12)"),
        (r"\frac{a + 1}{2}\sqrt{x}", "(a+1)/(2)√(x)"),
        (r"\int_0^1 f'(x_i)", "∫_(0)^(1)f′(x_(i))"),
        (r"a\ b", "a\xa0b"),
        (r"\exp(x)", "exp\N{FUNCTION APPLICATION}(x)"),
        (r"\binom{n}{k}", "(n choose k)"),
    ],
)
def test_a_formula_keeps_its_meaning_where_its_tags_are_removed(shown, tex, bare):
    say(f"${tex}$")
    assert re.sub("<[^>]*>", "", shown[0]["text/html"]) == bare


def test_a_formula_needs_no_script(shown, browser):
    say(r"$10^{-9}$")
    page = browser.new_page(java_script_enabled=False)
    page.set_content(shown[0]["text/html"])
    base, power = (digits.bounding_box() for digits in page.locator("mn").all())
    assert power["y"] < base["y"] and power["height"] < base["height"]
    assert not page.locator("mtext:visible").count()
    page.close()


def test_tex_that_has_no_mathml_is_left_to_mathjax(shown):
    say(r"$\unheard{<}$")
    assert r"\(\unheard{&lt;}\)" in shown[0]["text/html"]


@pytest.mark.parametrize(
    ("amount", "digits", "expected"),
    [
        (16124.52, None, "16,125"),
        (-52144.2, None, "−52,144"),
        (99999.7, None, "100,000"),
        (-0.0, None, "0"),
        (0.000123456, None, "0.00012346"),
        (16124.52, 2, "16,000"),
        (2.5e15, None, r"$2.5\times10^{15}$"),
        (np.inf, None, "∞"),
    ],
)
def test_money(amount, digits, expected):
    assert money(amount, digits) == expected


@pytest.mark.parametrize(
    ("value", "expected"),
    [(0, "0"), (1, "100%"), (1 - 1e-9, "99.9999999%"), (1.234e-6, "0.000123%")]
    + [(probability(1e-5, 1e-3), "below 0.002")],
)
def test_a_chance_is_certain_only_if_it_is(value, expected):
    assert chance(value) == expected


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


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (0.4567, 0.002, "about 46%"),
        (0.4567, 0.02, "about 50%"),
        (0.99999996, 1e-7, "almost 100%"),
        (2.46e-9, 1e-11, r"about $2.5\times10^{-9}$"),
        (0, 1e-10, "below $10^{-10}$"),
    ],
)
def test_a_chance_has_no_digit_that_its_error_puts_in_doubt(value, error, expected):
    assert chance(value, error) == expected
