"""The answer, in the command's output, on the page and in results.json."""

import json
import re
import sys
from pathlib import Path

import nbformat
import pytest

PARAMETERS = """\
premium: float = 20  # premium
loading: float | None = None  # margin; 0.2 is 20%; overrides `premium`
shape: float = 2  # shape
"""
ANSWER = """\
from ruinlab.presentation import answer, money, publish

premium = premium if loading is None else 10 / 3 * (1 + loading)
answer(
    f"The premium is {money(premium)}.",
    "Nothing else matters.",
    used={"premium": premium},
    unused=["shape"],
    cautions=["The period is a guess: set `shape`."],
)
"""
REPEAT = 'import warnings\nwarnings.warn("no period is given")'
SENTENCES = ["The premium is 3.8333.", "Nothing else matters."]


@pytest.fixture
def chapter(toy, write_notebook):
    path = write_notebook(toy, PARAMETERS, "# A toy", ANSWER, REPEAT, "publish(key_for_programs=1)")
    notebook = nbformat.read(path, 4)
    notebook.cells[3].metadata.tags = ["repeats-cautions", "remove-cell"]
    nbformat.write(notebook, path)


def test_the_answer_comes_first_everywhere(chapter, ruinlab):
    done = ruinlab("run toy.ipynb -p loading 15% -p shape 3 -o out")
    assert done.out.splitlines()[:8] == [
        *SENTENCES,
        "Caution: The period is a guess: set shape.",
        "",
        "With premium: 3.833333, worked out from the others",
        "With loading: 0.15 (15%)",
        "With shape: 3, not used",
        "key_for_programs = 1",
    ]
    results = json.loads(Path("out/results.json").read_bytes())
    assert results["answer"] == SENTENCES
    assert (results["warnings"], done.messages) == (["UserWarning: no period is given"], [])

    page = Path("out/toy.html").read_text("utf-8").partition("<body>")[2]
    top = " ".join(re.sub("<[^>]*>", " ", page.partition("<main>")[0]).split())
    assert top.startswith(f"A toy {' '.join(SENTENCES)} The period is a guess")
    assert "premium 3.833333 worked out from the others" in top and "key_for" not in top
    assert page.count(SENTENCES[0]) == 1 and "no period is given" not in page


def test_a_terminal_is_spared_the_keys(chapter, ruinlab, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    said = ruinlab("run toy.ipynb -o out").out
    assert said.startswith("The premium is 20.") and "key_for" not in said


def test_a_result_of_the_users_own_may_still_be_named_answer(toy, write_notebook, ruinlab):
    code = "from ruinlab.presentation import publish\npublish(answer=42)"
    write_notebook(toy, PARAMETERS, code)
    assert "answer = 42" in ruinlab("run toy.ipynb -o out").out
