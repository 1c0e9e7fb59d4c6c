"""In every chapter, a value that is typed is not put out of use by one from a file."""

import pytest

from ruinlab_tools import cli
from ruinlab_tools.commands.rerun import given_values
from ruinlab_tools.reruns import chapters


@pytest.mark.parametrize(
    ("chapter", "filed", "typed"),
    [
        ("finite_time", "loading", "premium"),
        ("gamma_process", "capital", "surplus"),
        ("portfolio", "actual_premium", "loading"),
        ("sparre_andersen", "loading", "premium"),
    ],
)
def test_the_typed_value_takes_effect(tmp_path, chapter, filed, typed):
    file = tmp_path / "mine.yaml"
    file.write_text(f"{filed}: 3\n")
    options = cli.parse(["run", chapter, "-f", str(file), "-p", typed, "2", "-o", "out"])
    assert given_values(chapters.find(chapter), options) == {typed: 2}
