"""A run replaces only what a run wrote, and its notebook can be edited and run again."""

import json
import math
import shutil
from pathlib import Path

import nbformat
import pytest

from ruinlab_tools.reruns.declarations import declared, with_values

REFUSAL = "was not written by a run, or has been edited since"


@pytest.mark.parametrize("name", ["toy.ipynb", "toy.html"])
@pytest.mark.parametrize("content", ["toy", "", "[]", "<p>Mine</p>"])
def test_a_readers_own_file_stops_a_run_before_it_starts(ruinlab, toy, started, name, content):
    text = toy.read_text() if content == "toy" else content
    mine = Path("out/loading=1", name)
    mine.parent.mkdir(parents=True)
    mine.write_text(text)
    done = ruinlab("run toy.ipynb -o out/loading=1")
    assert done.code == 2 and REFUSAL in done.err
    done = ruinlab("sweep toy.ipynb --grid loading 1 -o out")
    assert done.code == 1 and REFUSAL in done.err
    assert (mine.read_text(), started()) == (text, [])


def test_editing_an_output_makes_it_the_readers_but_running_it_does_not(ruinlab):
    ruinlab("run toy.ipynb -o out")
    shutil.copytree("out", "edited")
    notebook = nbformat.read("out/toy.ipynb", 4)
    notebook.cells[-1].outputs = []
    notebook.cells.append(nbformat.v4.new_code_cell(""))
    nbformat.write(notebook, "out/toy.ipynb")
    notebook.cells[-1].source = "my_answer = 1"
    nbformat.write(notebook, "edited/toy.ipynb")
    assert f"toy.ipynb {REFUSAL}" in ruinlab("run toy.ipynb -o edited").err

    # A failed run's notebook that the reader has worked on outlives both failure and success.
    mine = Path(shutil.move("edited/toy.ipynb", "out/toy.failed.ipynb"))
    assert "holds your edits" in ruinlab("run toy.ipynb -p loading -1 -o out").err
    assert ruinlab("run toy.ipynb -o out").code == 0
    assert "my_answer" in mine.read_text()

    page = Path("edited/toy.html")
    page.write_bytes(page.read_bytes().replace(b"A toy", b"My toy"))
    assert f"toy.html {REFUSAL}" in ruinlab("run toy.ipynb -o edited").err


def test_a_readers_file_with_the_name_of_an_extra_page_is_kept(ruinlab, write_notebook):
    pages = '{"application/vnd.ruinlab.page+json": {"summary.html": "Theirs"}}'
    results = '{"application/vnd.ruinlab.results+json": {"y": 1}}'
    write_notebook("paged.ipynb", "x: int = 1", f"display({pages} | {results}, raw=True)")
    Path("out").mkdir()
    Path("out/summary.html").write_text("Mine")
    assert f"summary.html {REFUSAL}" in ruinlab("run paged.ipynb -o out").err
    assert [path.read_text() for path in Path("out").iterdir()] == ["Mine"]


def test_the_notebook_has_one_cell_of_parameters_which_takes_effect(ruinlab, monkeypatch):
    Path("claims.txt").write_text("1 2")
    ruinlab("run toy.ipynb -p loading 3 -p claims_file claims.txt -p surpluses 0,inf -o a/b")
    monkeypatch.chdir("a/b")  # as Jupyter does
    notebook = Path("toy.ipynb")
    text = notebook.read_text()
    assert "loading: float = 3.0  # safety loading" in text
    notebook.write_text(text.replace("loading: float = 3.0", "loading: float = 4.0"))
    assert ruinlab("run toy.ipynb -o again").code == 0
    results = json.loads(Path("again/results.json").read_text())
    assert (results["curve"], results["claims"]) == ([0.2, 0], {"total": -3})


@pytest.mark.parametrize("label", ['"\\\n{x}é', "'''", "# no comment", "\u2028\x0c", "\udc80"])
def test_values_are_written_into_the_cell_as_python(label):
    source = 'a: str = "é"; b: float = 1  # first\nc: list[float] = [\n  1,\n]  # second [0, inf]'
    values = {"a": label, "b": -math.inf, "c": [0.1, math.inf]}
    found = declared(with_values(source, values))
    assert {name: each.default for name, each in found.items()} == values
    assert [found[name].meaning for name in "bc"] == ["first", "second"]
