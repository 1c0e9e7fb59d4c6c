"""A chapter small enough to run in a second, and two ways to type a command."""

import contextlib
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ruinlab_tools.cli import main

PARAMETERS = """\
from typing import Optional

loading: float = 0.25  # safety loading
# Initial surpluses,
surpluses: list[float] = [0, 4]  # in mean claims
horizon: float = float("inf")  # years
paths: int = 10  # sample size
exact: bool = True  # closed form
law: str = "exponential"  # claim law {exponential, pareto}
premium: Optional[float] = None  # overrides the loading
label: str = "#1"  # a name for the run
claims_file: Optional[str] = None  # one claim a line
"""

# A file named hold-LOADING keeps that run busy in C, where no Python thread can end it.
COMPUTE = """\
import math, os, pathlib, warnings
from IPython.display import display

with open("started", "a") as log:
    print(loading, os.getpid(), file=log)
if pathlib.Path(f"hold-{loading}").exists():
    import ctypes
    ctypes.PyDLL(None).sleep(300)
if loading == 13:
    os._exit(1)
if loading <= 0:
    raise ValueError(f"loading must be > 0,\\n got {loading}")
if loading > 100:
    warnings.warn("the error may be 1e-3", type("AccuracyWarning", (UserWarning,), {}))
psi = [math.exp(-loading * u / (1 + loading)) / (1 + loading) for u in surpluses]
total = sum(map(float, pathlib.Path(claims_file).read_text().split())) if claims_file else 0.0
"""

PUBLISH = """\
import sys
results = {
    "ruin_probability": psi[0], "curve": psi, "claims": {"total": -total}, "label": label,
    "python": sys.executable, "audit": [], "errata": [],
}
display({"application/vnd.ruinlab.results+json": results}, raw=True)
"""


@pytest.fixture(scope="session")
def write_notebook():
    def write(path, parameters, *cells):
        """Cells that start with # are Markdown."""
        notebook = new_notebook(metadata={"kernelspec": {"name": "gone", "display_name": "Gone"}})
        notebook.cells = [
            new_code_cell(parameters, metadata={"tags": ["parameters"]}),
            *((new_markdown_cell if text[0] == "#" else new_code_cell)(text) for text in cells),
        ]
        nbformat.write(notebook, path)
        return path

    return write


@pytest.fixture
def toy(tmp_path, monkeypatch, write_notebook):
    """toy.ipynb, in an empty working folder."""
    monkeypatch.chdir(tmp_path)
    return write_notebook(tmp_path / "toy.ipynb", PARAMETERS, "# A toy", COMPUTE, PUBLISH)


@pytest.fixture
def ruinlab(toy, capsys):
    """Run a command in this process: words in one string, then any that hold spaces."""

    def call(words, *more):
        code = main([*words.split(), *more])
        out, err = capsys.readouterr()
        messages = [line for line in err.splitlines() if line.startswith("ruinlab: ")]
        return SimpleNamespace(code=code, out=out, err=err, messages=messages)

    return call


@pytest.fixture
def started(toy):
    """The loading and the process of every kernel that has reached the computation."""

    def read():
        log = toy.with_name("started")
        lines = log.read_text().splitlines() if log.exists() else []
        return [(float(line.split()[0]), int(line.split()[1])) for line in lines]

    return read


@pytest.fixture
def held(toy, started):
    """Start a command in its own process; return once the run with this loading is stuck."""
    processes = []

    def wait_until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def alive(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    def start(words, loading):
        hold = toy.with_name(f"hold-{loading}")
        hold.touch()
        command = psutil.Popen(
            [sys.executable, "-m", "ruinlab", *words.split()],
            stderr=subprocess.PIPE,
            text=True,
            # Tests started in the background inherit an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        processes.append(command)
        wait_until(lambda: loading in dict(started()))
        kernels = command.children(recursive=True)
        processes.extend(kernels)
        assert kernels

        def stop(number):
            command.send_signal(number)
            _, err = command.communicate(timeout=120)
            wait_until(lambda: not any(map(alive, kernels)))
            hold.unlink()
            return SimpleNamespace(code=command.returncode, err=err)

        return stop

    yield start
    for process in filter(alive, processes):
        process.kill()
