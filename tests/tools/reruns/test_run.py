import json
import math
import os
import signal
import subprocess
import sys
import threading
import traceback
from pathlib import Path

import nbformat
import pytest

from ruinlab_tools import commands
from ruinlab_tools.reruns import RerunError, files


def strict_json(path):
    return json.loads(Path(path).read_text(), parse_constant=pytest.fail)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_run_follows_its_parameters(ruinlab):
    Path("p.yaml").write_text("loading: 9\nsurpluses: [2, 1e1]\n")
    Path("my claims.txt").write_text("1\n2.5\n")
    label = '"\\\n{x}é'
    done = ruinlab(
        "run toy.ipynb -f p.yaml -p loading 0.5 -p premium -1e-3 -p horizon -inf -o {a}/out",
        *("-p", "claims_file", "my claims.txt", "-p", "label", label),
    )
    assert (done.code, done.messages) == (0, [])
    assert "100%" in done.err and "ruin_probability = 0.342278" in done.out
    assert sorted(contents("{a}/out")) == ["results.json", "toy.html", "toy.ipynb"]
    results = strict_json("{a}/out/results.json")
    assert results["curve"] == pytest.approx([math.exp(-u / 3) / 1.5 for u in (2, 10)])
    assert (results["claims"], results["label"]) == ({"total": -3.5}, label)
    assert (results["format_version"], results["chapter"], results["audit"]) == (1, "toy", [])
    assert results["parameters"] == {
        "loading": 0.5,
        "surpluses": [2, 10],
        "horizon": "-Infinity",
        "paths": 10,
        "exact": True,
        "law": "exponential",
        "premium": -0.001,
        "label": label,
        "claims_file": "my claims.txt",
    }
    assert {"ruinlab", "python", "numpy", "scipy", "mpmath"} <= set(results["versions"])
    nbformat.validate(strict_json("{a}/out/toy.ipynb"))

    assert ruinlab("run toy.ipynb -f {a}/out/results.json -o again").code == 0
    assert strict_json("again/results.json") == results


def test_a_terminal_that_knows_only_ascii(write_notebook, tmp_path):
    path = write_notebook(tmp_path / "a.ipynb", "x: int = 1", "# Lévy")
    command = [sys.executable, "-m", "ruinlab", "chapters", path]
    listing = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert listing.startswith(rb"a: L\xe9vy")


def test_the_users_setup_changes_neither_the_kernel_nor_the_warnings(ruinlab, monkeypatch):
    spec = Path("jupyter/kernels/python3/kernel.json")
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["false"], "display_name": "Other", "language": "python"}))
    startup = Path("ipython/profile_default/startup/quiet.py")
    startup.parent.mkdir(parents=True)
    startup.write_text("import warnings; warnings.simplefilter('ignore')")
    Path("zmq.py").write_text("raise ImportError('a file of the user')")
    monkeypatch.setenv("JUPYTER_PATH", str(Path("jupyter").resolve()))
    monkeypatch.setenv("IPYTHONDIR", str(Path("ipython").resolve()))
    monkeypatch.setenv("PYTHONWARNINGS", "ignore")
    done = ruinlab("run toy.ipynb -p loading 200 -o out")
    results = strict_json("out/results.json")
    warning = "AccuracyWarning: the error may be 1e-3"
    assert (done.code, results["python"]) == (0, sys.executable)
    assert (results["warnings"], done.messages) == ([warning], [f"ruinlab: {warning}"])
    page = Path("out/toy.html").read_text("utf-8")
    assert page.count("less accurate than usual: the error may be 1e-3</p>") == 1
    assert "AccuracyWarning: the" not in page
    printed = [out for c in strict_json("out/toy.ipynb")["cells"] for out in c.get("outputs", [])]
    assert [out["text"] for out in printed if "text" in out] == [[f"{warning}\n"]]


def test_a_failure_keeps_the_partial_notebook_and_the_earlier_output(ruinlab):
    ruinlab("run toy.ipynb -o out")
    before = contents("out")
    for loading, cause in (("-1", "ValueError: loading must be > 0, got -1.0"), ("13", "died")):
        done = ruinlab(f"run toy.ipynb -p loading {loading} -o out")
        [message] = done.messages
        assert done.code == 1 and "Traceback" not in done.err
        assert cause in message and "toy.failed.ipynb" in message
        after = contents("out")
        partial = nbformat.reads(after.pop("toy.failed.ipynb").decode(), as_version=4)
        assert any(
            f"loading: float = {loading}.0" in c.source and c.execution_count for c in partial.cells
        )
        assert after == before
    assert ruinlab("run toy.ipynb -p loading 1 -o out").code == 0
    assert sorted(contents("out")) == sorted(before)
    assert strict_json("out/results.json")["ruin_probability"] == 0.5


def test_a_notebook_that_publishes_nothing_fails(ruinlab, write_notebook):
    write_notebook("quiet.ipynb", "x: int = 1")
    done = ruinlab("run quiet.ipynb -o out")
    assert done.code == 1 and "published no results" in done.messages[0]
    assert list(contents("out")) == ["quiet.failed.ipynb"]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_running_command_owns_its_folder_until_it_is_interrupted(ruinlab, held):
    stop = held("run toy.ipynb -o out", 0.25)
    assert "another ruinlab command is writing in out" in ruinlab("run toy.ipynb -o out").err
    done = stop(signal.SIGINT)
    assert done.code == 130 and "interrupted" in done.err and "Traceback" not in done.err
    assert list(contents("out")) == ["toy.failed.ipynb"]


def test_a_full_disk_replaces_no_file(tmp_path, monkeypatch):
    files.replace(tmp_path, {"a": "old", "b": "old"})
    written = []

    def fsync(handle):
        written.append(handle)
        if len(written) == 2:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(RerunError, match="No space left"):
        files.replace(tmp_path, {"a": "new", "b": "new"})
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run toy.ipynb -p lodaing 1 -o out", "no parameter 'lodaing'; the nearest is loading"),
        ("run toy.ipynb -p loading x -o out", "loading must be a number, got 'x'"),
        ("run toy.ipynb -p paths 1 -p paths 2 -o out", "paths is given twice"),
        ("run toy.ipynb -p loading -o out", "expected 2 arguments"),
        ("run toy.ipynb -f absent.yaml -o out", "absent.yaml: No such file"),
        ("run toy.ipynb", "required: -o"),
        ("run toy.ipynb -o .", "would overwrite toy.ipynb"),
        ("run toy.ipynb -o toy.ipynb", "is a file"),
        ("run absent.ipynb -o out", "absent.ipynb: No such file"),
        ("run absent -o out", "there is no chapter 'absent'"),
        ("walk", "invalid choice"),
        ("sweep toy.ipynb -o out", "required: --grid"),
        ("sweep toy.ipynb --grid lodaing 1,2 -o out", "the nearest is loading"),
        ("sweep toy.ipynb --grid loading 1,x -o out", "got 'x'"),
        ("sweep toy.ipynb --grid loading 1, -o out", "empty value"),
        ("sweep toy.ipynb --grid loading 1,1.0 -o out", "the value 1 twice"),
        ("sweep toy.ipynb --grid loading 1,2 -p loading 3 -o out", "loading is given twice"),
        ("sweep toy.ipynb --grid loading 1,2 --jobs 0 -o out", "--jobs must be"),
    ],
)
def test_a_bad_command_gets_one_line_and_writes_nothing(ruinlab, words, message):
    done = ruinlab(words)
    assert done.code == 2 and message in done.err and done.err.count("\n") == 1
    assert os.listdir() == ["toy.ipynb"]


@pytest.mark.parametrize("text", ['{"chapter": "other"}', "my own notes"])
def test_the_results_of_something_else_are_not_overwritten(ruinlab, text):
    Path("out").mkdir()
    Path("out/results.json").write_text(text)
    assert "choose another folder" in ruinlab("run toy.ipynb -o out").err
    assert contents("out") == {"results.json": text.encode()}


def test_without_the_extra_only_listing_works(ruinlab, monkeypatch):
    monkeypatch.setattr(commands, "find_spec", lambda name: None)
    [message] = ruinlab("run toy.ipynb -o out").messages
    assert 'pip install ".[book]"' in message
    listing = ruinlab("chapters toy.ipynb").out
    assert listing.startswith("toy: A toy\n")
    assert "law = exponential  (one of exponential, pareto)\n    claim law\n" in listing


def test_the_command_never_waits_without_a_timeout(ruinlab, monkeypatch):
    """On Windows, Ctrl-C cannot end such a wait for a lock."""
    wait, timeouts = threading.Condition.wait, []

    def watched(condition, timeout=None):
        callers = [frame.name for frame in traceback.extract_stack()]
        if threading.current_thread() is threading.main_thread() and "start" not in callers:
            timeouts.append(timeout)
        return wait(condition, timeout)

    monkeypatch.setattr(threading.Condition, "wait", watched)
    assert ruinlab("run toy.ipynb -o out").code == 0
    assert ruinlab("sweep toy.ipynb --grid loading 1 -o grid").code == 0
    assert timeouts and None not in timeouts
