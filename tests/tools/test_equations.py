"""Where a displayed equation may break."""

import html
import re

import pytest

from ruinlab_tools.typesetting import equations


def pieces(page):
    found = re.findall(r"(?s)\\\(\\displaystyle (.*?)\\\)", html.unescape(page))
    return [" ".join(piece.removeprefix("{}").split()) for piece in found]


@pytest.mark.parametrize(
    ("tex", "expected"),
    [
        (r"a = -b + c, \qquad u > 0", ["a", "= -b", r"+ c, \qquad", "u", "> 0"]),
        (r"\frac{a + b}{c} - f(x - y)", [r"\frac{a + b}{c}", "- f(x - y)"]),
        (r"\left. a + b \right| \le x^+", [r"\left. a + b \right|", r"\le x^+"]),
        (r"E\{a = b\} \leftarrow c", [r"E\{a = b\} \leftarrow c"]),
        (
            r"\begin{cases} a + b & c \\ d \end{cases}",
            [r"\begin{cases} a + b & c \\ d \end{cases}"],
        ),
    ],
)
def test_an_equation_breaks_only_outside_groups_and_brackets(tex, expected):
    assert pieces(equations.equation_html(tex, "1")) == expected


def test_an_alignment_is_kept_whole_beside_its_rows():
    tex = r"\begin{aligned} a &= b \\[2pt] &= c \end{aligned}."
    assert pieces(equations.equation_html(tex, "")) == [tex, "a", "= b", "= c ."]
