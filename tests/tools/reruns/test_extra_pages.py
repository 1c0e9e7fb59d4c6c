import json
from pathlib import Path

import pytest

PAGE = """\
from IPython.display import display
display({"application/vnd.ruinlab.page+json": {name: "<p>In brief</p>"}}, raw=True)
cautions = [{"kind": "trend", "text": "Claims rise."}]
display({"application/vnd.ruinlab.results+json": {"cautions": cautions}}, raw=True)
"""


@pytest.fixture
def paged(toy, write_notebook):
    write_notebook(toy, 'name: str = "brief.html"  # of the page', PAGE)


def test_a_published_page_is_written_and_a_sweep_restores_it(ruinlab, paged):
    done = ruinlab("run toy.ipynb -o out")
    assert "cautions = [trend]" in done.out and "brief.html" in done.out
    assert Path("out/brief.html").read_text().startswith("<p>In brief</p>")
    assert json.loads(Path("out/results.json").read_text())["extra_pages"] == ["brief.html"]

    sweep = "sweep toy.ipynb --grid name brief.html -o grid"
    ruinlab(sweep)
    (page,) = Path("grid").glob("*/brief.html")
    page.unlink()
    assert ruinlab(sweep).code == 0 and page.exists()


@pytest.mark.parametrize("name", ["../brief.html", "toy.html"])
def test_a_page_stays_in_the_folder_and_leaves_the_report_alone(ruinlab, paged, name):
    done = ruinlab(f"run toy.ipynb -p name {name} -o out")
    assert done.code == 1 and "a page needs a name" in done.messages[0]
    assert not list(Path().rglob("*.html"))
