import csv
import json
import math
import os
import signal
import sys
from pathlib import Path

import pytest

from ruinlab_tools.reruns.sweep import _folder_name


def summary():
    """Unquoted fields are read as floats, so this also checks that numbers stay numbers."""
    with open("out/summary.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, quoting=csv.QUOTE_NONNUMERIC))


def column(name):
    return [row[name] for row in summary()]


def test_every_combination_runs_and_a_failure_spoils_no_other(ruinlab):
    done = ruinlab("sweep toy.ipynb --grid loading -1,1 --grid surpluses [2],[4,5] --jobs 2 -o out")
    assert done.code == 1 and "2 of 4 runs succeeded" in done.out and "4/4" in done.err
    assert ["loading must be > 0" in message for message in done.messages] == [True, True]
    assert column("status") == ["failed", "failed", "ok", "ok"]
    assert column("loading") == [-1, -1, 1, 1]
    assert column("surpluses") == ["[2.0]", "[4.0, 5.0]"] * 2
    assert column("ruin_probability") == ["", "", math.exp(-1) / 2, math.exp(-2) / 2]
    for row in summary():
        failed = row["status"] == "failed"
        names = ["toy.failed.ipynb"] if failed else ["results.json", "toy.html", "toy.ipynb"]
        assert sorted(os.listdir(Path("out", row["run"]))) == names
        assert ("ValueError" in row["error"]) == failed
    plan = json.loads(Path("out/sweep.json").read_text())
    assert (plan["format_version"], plan["runs"]) == (1, column("run"))


def test_only_what_is_missing_or_stale_runs_again(ruinlab, started, toy):
    def ran(words):
        before = len(started())
        assert ruinlab(f"sweep toy.ipynb -p claims_file c.txt -o out {words}").code == 0
        return [loading for loading, _ in started()[before:]]

    Path("c.txt").write_text("1")
    assert ran("--grid loading 1") == [1]
    assert ran("--grid loading 3,1") == [3]
    assert ran("--grid loading 1,3") == []
    assert column("ruin_probability") == [0.5, 0.25]
    Path("c.txt").write_text("2")
    assert ran("--grid loading 1") == [1]
    assert column("claims.total") == [-2]
    assert ran("--grid loading 1 -p paths 5") == [1]
    toy.write_text(toy.read_text().replace("A toy", "A revised toy"))
    assert ran("--grid loading 1 -p paths 5") == [1]
    Path("out/loading=1/results.json").write_text("{")
    assert ran("--grid loading 1 -p paths 5") == [1]

    Path("c.txt").write_text("not a number")
    done = ruinlab("sweep toy.ipynb -p claims_file c.txt -o out --grid loading 1 -p paths 5")
    assert column("status") == ["failed"] and "ruin_probability" not in summary()[0]
    assert "outside this grid" in done.err


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a kernel stuck in C ends late")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_an_interrupted_sweep_leaves_no_kernel_and_resumes(ruinlab, held, started, name):
    words = "sweep toy.ipynb --grid loading 1,3,4 --jobs 1 -o out"
    number = signal.Signals[name]
    done = held(words, 3.0)(number)
    assert "Traceback" not in done.err
    if name != "SIGKILL":
        assert done.code == 128 + number
        assert column("status") == ["ok", "pending", "pending"]
    assert ruinlab(words).code == 0
    assert [loading for loading, _ in started()] == [1, 3, 3, 4]
    assert column("ruin_probability") == [0.5, 0.25, 0.2]


def test_text_stays_text_in_the_summary(ruinlab):
    assert ruinlab("sweep toy.ipynb -o out --grid label", '=1+1,"../é;@x, y"').code == 0
    assert column("label") == column("result.label") == ["'=1+1", "../é;@x, y"]
    assert Path("out/summary.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert sorted(os.listdir("out")) == sorted([*column("run"), "summary.csv", "sweep.json"])


def test_folder_names_are_safe_and_differ_on_any_disk():
    values = ["a", "A", "a/b", "a_b", "a.", "..", "", "none", None, "x" * 300, "x" * 301, [1.0]]
    names = [_folder_name({"label": value}) for value in values]
    assert len({name.lower() for name in names}) == len(values)
    assert all(len(name) <= 100 and not set(name) & set('/\\:*?"<>| ') for name in names)
    assert _folder_name({"surplus": 5.0, "loading": 0.1}) == "loading=0.1,surplus=5"


def test_a_grid_past_the_limit_is_refused_at_once(ruinlab):
    values = ",".join(map(str, range(1, 1001)))
    grids = " ".join(f"--grid {name} {values}" for name in ("loading", "paths", "horizon"))
    done = ruinlab(f"sweep toy.ipynb {grids} -o out")
    assert done.code == 2 and "1,000,000,000 runs; the limit is 1,000" in done.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("summary.csv", "my,marks"),
        ("sweep.json", '{"format_version": 1, "chapter": "other"}'),
        ("sweep.json", '{"format_version": 2, "chapter": "toy"}'),
    ],
)
def test_another_summary_is_not_overwritten(ruinlab, name, text):
    Path("out").mkdir()
    Path("out", name).write_text(text)
    assert "choose another folder" in ruinlab("sweep toy.ipynb --grid loading 1 -o out").err
    assert os.listdir("out") == [name] and Path("out", name).read_text() == text


def test_a_folder_in_format_1_is_resumed_but_a_teachers_marks_are_kept(ruinlab):
    Path("out/loading=1").mkdir(parents=True)
    Path("out/sweep.json").write_text(
        '{"format_version": 1, "chapter": "toy", "grid": {"loading": [1.0]}, "parameters": {},'
        ' "runs": ["loading=1"]}'
    )
    Path("out/loading=1/results.json").write_text(
        '{"format_version": 1, "chapter": "toy", "parameters": {"loading": 1.0, "premium": null},'
        ' "inputs": {}, "versions": {"ruinlab": "0.1.0"}, "warnings": [], "ruin_probability": 9}'
    )
    Path("out/summary.csv").write_text("run,status,loading,warnings,error,mark\n")
    words = "sweep toy.ipynb --grid loading 1 -f out/loading=1/results.json -o out"
    assert "has been edited" in ruinlab(words).err
    Path("out/summary.csv").rename("out/marks.csv")
    assert ruinlab(words).code == 0
    assert column("ruin_probability") == [0.5]
    assert Path("out/marks.csv").read_text().endswith("mark\n")


def test_a_summary_that_is_open_in_a_spreadsheet_stops_no_run(ruinlab, started, monkeypatch):
    """Windows refuses to replace an open file; here the refusal is imitated."""
    replace = Path.replace

    def as_on_windows(source, target):
        if target.name == "summary.csv" and target.exists():
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    words = "sweep toy.ipynb --grid loading 1,3 --jobs 1 -o out"
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        done = ruinlab(words)
    assert done.code == 1 and "2 of 2 runs succeeded" in done.out
    assert "has it open, close it. Then repeat the command" in done.messages[0]
    assert ruinlab(words).code == 0
    assert (column("ruin_probability"), len(started())) == ([0.5, 0.25], 2)
