import csv
import math
from pathlib import Path

import pytest

from ruinlab_tools.reruns import RerunError
from ruinlab_tools.reruns.declarations import declared


@pytest.mark.parametrize(
    ("interval", "words", "inside", "outside"),
    [
        ("(0, 100]", "above 0 and at most 100", [1e-300, 100], [0, 100.001]),
        ("[1e-8, 100_000]", "from 1e-8 to 100000", [1e-8, 1e5], [9e-9, 100_001]),
        ("[\N{MINUS SIGN}1, 1)", "of at least -1 and below 1", [-1], [1]),
        ("[0, inf)", "of at least 0", [0, 1e308], [-1e-300, math.inf]),
        ("(0, inf]", "above 0, or inf", [math.inf], [0]),
        ("(-inf, inf)", "of any finite size", [-1e308], [-math.inf]),
    ],
)
def test_an_interval_is_worded_and_enforced(interval, words, inside, outside):
    one, many = declared(
        f"x: Optional[float] = None  # size (of a claim) {interval}\n"
        f"# sizes\n# {interval}\nxs: list[float] = []"
    ).values()
    assert (one.meaning, one.allowed) == ("size (of a claim)", f"a number {words}, or none")
    for value in [*inside, None]:
        one.check(value)
    many.check(inside)
    for value in outside:
        with pytest.raises(RerunError, match=f"x must be a number {words}"):
            one.check(value)
        with pytest.raises(RerunError, match=f"xs must be a list, each item a number {words}"):
            many.check([*inside, value])


@pytest.mark.parametrize("comment", ["size", "psi(1, 2)", "in (1, 3), not 2", "size [0, u]"])
def test_other_comments_set_no_range(comment):
    parameter = declared(f"x: float = 1  # {comment}")["x"]
    assert (parameter.meaning, parameter.interval) == (comment, None)


def test_an_empty_range_is_a_fault_of_the_notebook():
    with pytest.raises(ValueError, match="is empty"):
        declared("x: float = 1  # size [2, 1]")


@pytest.fixture
def ranged(toy, write_notebook):
    write_notebook(
        "ranged.ipynb",
        "x: float = 1  # loading (0, 100]",
        'checked = lambda *_, why: 0\nchecked("x", x, why="else ruin is certain")',
        'display({"application/vnd.ruinlab.results+json": {"y": 2 * x}}, raw=True)',
    )


def test_a_run_out_of_range_is_refused_with_the_chapters_reason(ranged, ruinlab):
    assert "x = 1  (a number above 0 and at most 100)" in ruinlab("chapters ranged.ipynb").out
    done = ruinlab("run ranged.ipynb -p x 0 -o out")
    assert done.code == 2 and done.err.endswith("at most 100, got 0; else ruin is certain\n")
    assert not Path("out").exists()


def test_a_grid_value_out_of_range_spoils_no_other(ranged, ruinlab):
    Path("p.yaml").write_text("x: -5")  # overridden, so never judged
    assert ruinlab("sweep ranged.ipynb -f p.yaml --grid x 0,2 -o out").code == 1
    bad, good = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert (bad["status"], good["y"]) == ("failed", "4.0") and "above 0" in bad["error"]
