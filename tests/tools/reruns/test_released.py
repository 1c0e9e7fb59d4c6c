"""What the releases offered still exists, and what they wrote still opens.

Release 0.2.0 wrote what is in released/0.2.0/, and 0.1.0 the rest of released/. The sweep folder
lacks its pages and notebooks, and each tiny.html its scripts and styles: 0.2.0 sealed what was
left. Do not make these files again with a later version.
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
from ruinlab_tools.reruns.ranges import Interval
from ruinlab_tools.server.access import Access
from ruinlab_tools.server.limits import Limits
from ruinlab_tools.server.pages import create_app
from ruinlab_tools.server.runs import Runs

RELEASED = Path(__file__).with_name("released")
SECOND = RELEASED / "0.2.0"
CHAPTERS = {
    release: json.loads((folder / "chapters.json").read_bytes())
    for release, folder in {"0.1.0": RELEASED, "0.2.0": SECOND}.items()
}
EACH_CHAPTER = [(release, name) for release, names in CHAPTERS.items() for name in names]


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


READING = {"sheet": "s", "encoding": "e", "output": Path("d")}


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("lab", {"folder": Path("ruinlab-chapters"), "port": None, "copy_only": False}),
        (
            "lab f --port 1 --no-browser --copy-only",
            {"folder": Path("f"), "port": 1, "no_browser": True, "copy_only": True},
        ),
        ("serve", {"host": "127.0.0.1", "port": 8321, "allow_host": [], "no_browser": False}),
        (
            "serve --host h --port 1 --no-browser --allow-host a --allow-host b --jobs 3",
            {"host": "h", "port": 1, "no_browser": True, "allow_host": ["a", "b"], "jobs": 3},
        ),
        ("assign c --roster r -o d", {"roster": Path("r"), "seed": None, "only": None}),
        (
            "assign c --roster r --seed 1 --only 1,3 --problem p --sheet s --encoding e --output d",
            {"seed": 1, "only": [1, 3], "problem": [Path("p")], **READING},
        ),
        ("assign c --roster r --only none -o d", {"only": []}),
        ("mark f a --decimal point -o d", {"folder": Path("f"), "answers": Path("a")}),
        ("mark f a --decimal comma --sheet s --encoding e --output d", READING),
    ],
)
def test_commands_and_flags_of_the_second_release(words, expected):
    options = vars(cli.parse(words.split()))
    assert {name: options[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("method", "path", "page"),
    [
        ("GET", "/", "contents"),
        ("GET", "/c", "form"),
        ("POST", "/c", "submit"),
        ("GET", "/c/key", "run"),
        ("GET", "/c/key/status", "status"),
        ("POST", "/c/key/cancel", "cancel"),
        ("GET", "/c/key/files/results.json", "download"),
    ],
)
def test_the_servers_routes(method, path, page, tmp_path):
    with Runs(tmp_path, 1, Limits()) as runs:
        app = create_app([], runs, Access.for_host("127.0.0.1"))
        assert app.url_map.bind("127.0.0.1").match(path, method)[0] == page


@pytest.mark.parametrize(("release", "name"), EACH_CHAPTER)
def test_each_parameter_takes_what_it_took(release, name):
    chapter = chapters.find(name)
    for key, old in CHAPTERS[release][name]["parameters"].items():
        new = chapter.parameter(key)
        assert new.kind == old["kind"] or (old["kind"], new.kind) == ("int", "float"), key
        assert new.is_list == old["is_list"] and new.optional >= old["optional"], key
        assert not new.choices or {*old["choices"], old["default"]} <= {*new.choices, None}, key
        new.check(old["default"])
        if "interval" in old and new.interval:
            before = Interval(*old["interval"])
            assert new.interval.low <= before.low and before.high <= new.interval.high, key
            ends = [end for end in (before.low, before.high) if end in before]
            assert all(end in new.interval for end in ends), key


@pytest.mark.parametrize(("release", "name"), EACH_CHAPTER)
def test_each_result_is_still_published(release, name, rerun):
    """Read from the source. The fixture `rerun` checks nested keys whenever it runs a chapter."""
    cells = nbformat.reads(chapters.find(name).text, 4).cells
    source = [c.source for c in cells if c.cell_type == "code" and "publish(" in c.source][-1]
    [call] = [
        node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "publish"
    ]
    keys = {keyword.arg for keyword in call.keywords}
    released = {key.split(".")[0] for key in CHAPTERS[release][name]["results"]}
    assert released <= (set(rerun(name)) if None in keys else keys)


def test_a_parameter_file_opens():
    values = read_parameters(RELEASED / "parameters.yaml", chapters.find("foundations"))
    assert values == {"loading": 0.25, "surplus": 12, "paths": 100}


def test_a_results_file_opens_and_gives_its_parameters():
    stored = results.stored(RELEASED)
    assert list(results.headline(stored)) == CHAPTERS["0.1.0"]["heavy_tails"]["results"]
    chapter = chapters.find("heavy_tails")
    values = read_parameters(RELEASED / "results.json", chapter)
    chapter.check(values)
    assert values == stored["parameters"]


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_a_sweep_resumes_with_every_key_and_column(ruinlab):
    folder = Path(shutil.copytree(RELEASED / "sweep", "sweep"))
    words = "sweep foundations --grid loading 0.3 -o sweep -f"
    done = ruinlab(words, str(RELEASED / "parameters.yaml"))
    assert done.code == 0 and "1 folder(s) outside this grid" in done.err
    [new], [_, old] = rows(folder / "summary.csv"), rows(RELEASED / "sweep/summary.csv")
    assert old.keys() <= new.keys() and old["run"] == new["run"]
    assert float(new["ruin_probability"]) == pytest.approx(float(old["ruin_probability"]), 1e-9)
    for name in ("sweep.json", "loading=0.3/results.json"):
        before, after = (json.loads((f / name).read_bytes()) for f in (RELEASED / "sweep", folder))
        assert before.keys() <= after.keys() and after["format_version"] == 1
    untouched = "loading=0.1/results.json"
    assert (folder / untouched).read_bytes() == (RELEASED / "sweep" / untouched).read_bytes()


@pytest.fixture
def old_output(toy):
    """Lay out an output folder of a release, for a notebook that is now called tiny.ipynb."""

    def lay_out(release):
        shutil.copy(toy, "tiny.ipynb")
        Path("out").mkdir()
        for path in (release / "tiny").iterdir():
            shutil.copyfile(path, Path("out", path.stem))

    return lay_out


@pytest.mark.parametrize("release", [RELEASED, SECOND], ids=["0.1.0", "0.2.0"])
def test_an_output_folder_is_replaced(old_output, ruinlab, release):
    old_output(release)
    assert ruinlab("run tiny.ipynb -p loading 1 -o out").code == 0
    assert {*os.listdir("out")} - {"summary.html"} == {"results.json", "tiny.html", "tiny.ipynb"}
    assert results.stored(Path("out"))["ruin_probability"] == 0.5


def test_so_is_a_sealed_extra_page(old_output, ruinlab, write_notebook):
    old_output(SECOND)
    page = 'display({"application/vnd.ruinlab.page+json": {"summary.html": "Anew"}}, raw=True)'
    result = 'display({"application/vnd.ruinlab.results+json": {"y": x}}, raw=True)'
    write_notebook("tiny.ipynb", "x: float = 1  # a number", "# Tiny", page, result)
    assert ruinlab("run tiny.ipynb -o out").code == 0
    assert Path("out/summary.html").read_text().startswith("Anew")


@pytest.mark.parametrize("name", ["tiny.ipynb", "tiny.html"])
def test_but_not_an_unsealed_file_that_was_saved_later(old_output, ruinlab, name):
    old_output(RELEASED)
    later = Path("out/results.json").stat().st_mtime + 60
    os.utime(Path("out", name), (later, later))
    assert f"{name} was not written by a run, or has been" in ruinlab("run tiny.ipynb -o out").err


@pytest.mark.parametrize("name", ["tiny.ipynb", "tiny.html"])
def test_nor_a_sealed_file_that_was_edited(old_output, ruinlab, name):
    old_output(SECOND)
    path = Path("out", name)
    path.write_bytes(path.read_bytes().replace(b"Tiny", b"Mine"))
    assert f"{name} was not written by a run, or has been" in ruinlab("run tiny.ipynb -o out").err


@pytest.fixture
def old_homework(toy):
    """The folder homework/ of release 0.2.0, with its roster, answers and sealed marks."""
    shutil.copytree(SECOND, ".", dirs_exist_ok=True)


def test_a_homework_is_marked_as_it_was_and_its_marks_replaced(old_homework, ruinlab):
    done = ruinlab("mark homework answers.csv -o marks.csv")
    assert (done.code, done.messages) == (0, [])
    for new, old in zip(rows(Path("marks.csv")), rows(SECOND / "marks.csv"), strict=True):
        del old["seal"]
        assert old.items() <= new.items()


def test_marks_that_were_edited_are_kept(old_homework, ruinlab):
    path = Path("marks.csv")
    path.write_bytes(path.read_bytes().replace(b",1,2,1,0,", b",2,2,1,1,"))
    assert "has been edited since" in ruinlab("mark homework answers.csv -o marks.csv").err


def assert_same_numbers(before, after):
    """The students of an older homework.json keep their sheets, draws and answers."""
    assert after["seed"] == before["seed"]
    for old, new in zip(before["students"], after["students"][:-1], strict=True):
        assert (new["file"], new["drawn"]) == (old["file"], old["drawn"])
        assert new["key"].keys() == old["key"].keys()
        for question, (answer, tolerance) in old["key"].items():
            assert new["key"][question] == pytest.approx([answer, tolerance], abs=tolerance / 100)


def test_a_homework_takes_a_late_student(old_homework, ruinlab):
    with open("roster.csv", "a", encoding="utf-8") as roster:
        roster.write("103,Bo Late,bo@example.org\n")
    done = ruinlab("assign foundations --roster roster.csv -o homework")
    assert done.code == 0 and "3 student(s), 1 of them new" in done.out
    record = Path("homework/homework.json")
    assert_same_numbers(json.loads((SECOND / record).read_bytes()), json.loads(record.read_bytes()))
    assert len(os.listdir("homework/sheets")) == 3


# By chapter, the homework.json of one student who was given all of its problems.
RECORDS = json.loads((SECOND / "records.json").read_bytes())


@pytest.mark.parametrize("name", RECORDS)
def test_every_problem_draws_the_numbers_that_it_drew(name, ruinlab):
    record = Path("homework/homework.json")
    record.parent.mkdir()
    record.write_text(json.dumps(RECORDS[name]))
    Path("roster.csv").write_text("id\n101\n102\n")
    done = ruinlab(f"assign {name} --roster roster.csv -o homework")
    assert done.code == 0, done.err
    assert_same_numbers(RECORDS[name], json.loads(record.read_bytes()))
