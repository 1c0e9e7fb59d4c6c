"""What version 0.1.0 offered still exists, and what it wrote still opens.

That version wrote everything in released/. The sweep folder lacks its pages and notebooks, and
the page in tiny/ its scripts and styles. Do not make these files again with a later version.
"""

import ast
import csv
import json
import os
import shutil
from pathlib import Path

import nbformat
import pytest

from ruinlab_tools import cli
from ruinlab_tools.reruns import chapters, results
from ruinlab_tools.reruns.parameter_file import read_parameters

RELEASED = Path(__file__).with_name("released")
CHAPTERS = json.loads((RELEASED / "chapters.json").read_bytes())


@pytest.mark.parametrize(
    "words",
    [
        "chapters",
        "chapters c",
        "run c -p a 1 -f b -o d",
        "run c --parameter a 1 --file b --output d",
        "sweep c --grid e 1,2 --jobs 2 -p a 1 -f b -o d",
        "sweep c --grid e 1,2 --parameter a 1 --file b --output d",
    ],
)
def test_commands_and_flags(words):
    options = cli.parse(words.split())
    assert options.command == words.split()[0]
    if options.command != "chapters":
        given = (options.parameter, options.file, options.output)
        assert given == ([["a", "1"]], [Path("b")], Path("d"))


@pytest.mark.parametrize("name", CHAPTERS)
def test_each_parameter_takes_what_it_took(name):
    chapter = chapters.find(name)
    for key, old in CHAPTERS[name]["parameters"].items():
        new = chapter.parameter(key)
        assert new.kind == old["kind"] or (old["kind"], new.kind) == ("int", "float"), key
        assert new.is_list == old["is_list"] and new.optional >= old["optional"], key
        assert not new.choices or {*old["choices"], old["default"]} <= {*new.choices, None}, key
        new.check(old["default"])


@pytest.mark.parametrize("name", CHAPTERS)
def test_each_result_is_still_published(name, rerun):
    """Read from the source. The fixture `rerun` checks nested keys whenever it runs a chapter."""
    cells = nbformat.reads(chapters.find(name).text, 4).cells
    source = [c.source for c in cells if c.cell_type == "code" and "publish(" in c.source][-1]
    [call] = [
        node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "publish"
    ]
    keys = {keyword.arg for keyword in call.keywords}
    released = {key.split(".")[0] for key in CHAPTERS[name]["results"]}
    assert released <= (set(rerun(name)) if None in keys else keys)


def test_a_parameter_file_opens():
    values = read_parameters(RELEASED / "parameters.yaml", chapters.find("foundations"))
    assert values == {"loading": 0.25, "surplus": 12, "paths": 100}


def test_a_results_file_opens_and_gives_its_parameters():
    stored = results.stored(RELEASED)
    assert list(results.headline(stored)) == CHAPTERS["heavy_tails"]["results"]
    chapter = chapters.find("heavy_tails")
    values = read_parameters(RELEASED / "results.json", chapter)
    chapter.check(values)
    assert values == stored["parameters"]


def test_a_sweep_resumes_with_every_key_and_column(ruinlab):
    def rows(folder):
        text = (folder / "summary.csv").read_text("utf-8-sig")
        return list(csv.DictReader(text.splitlines()))

    folder = Path(shutil.copytree(RELEASED / "sweep", "sweep"))
    words = "sweep foundations --grid loading 0.3 -o sweep -f"
    done = ruinlab(words, str(RELEASED / "parameters.yaml"))
    assert done.code == 0 and "1 folder(s) outside this grid" in done.err
    [new], [_, old] = rows(folder), rows(RELEASED / "sweep")
    assert old.keys() <= new.keys() and old["run"] == new["run"]
    assert float(new["ruin_probability"]) == pytest.approx(float(old["ruin_probability"]), 1e-9)
    for name in ("sweep.json", "loading=0.3/results.json"):
        before, after = (json.loads((f / name).read_bytes()) for f in (RELEASED / "sweep", folder))
        assert before.keys() <= after.keys() and after["format_version"] == 1
    untouched = "loading=0.1/results.json"
    assert (folder / untouched).read_bytes() == (RELEASED / "sweep" / untouched).read_bytes()


@pytest.fixture
def old_output(toy):
    """An output folder of version 0.1.0, for a notebook that is now called tiny.ipynb."""
    shutil.copy(toy, "tiny.ipynb")
    Path("out").mkdir()
    for path in (RELEASED / "tiny").iterdir():
        shutil.copyfile(path, Path("out", path.stem))


def test_an_output_folder_is_replaced(old_output, ruinlab):
    assert ruinlab("run tiny.ipynb -p loading 1 -o out").code == 0
    assert sorted(os.listdir("out")) == ["results.json", "tiny.html", "tiny.ipynb"]
    assert results.stored(Path("out"))["ruin_probability"] == 0.5


@pytest.mark.parametrize("name", ["tiny.ipynb", "tiny.html"])
def test_but_not_a_file_that_was_saved_later(old_output, ruinlab, name):
    later = Path("out/results.json").stat().st_mtime + 60
    os.utime(Path("out", name), (later, later))
    assert f"{name} was not written by a run, or has been" in ruinlab("run tiny.ipynb -o out").err
