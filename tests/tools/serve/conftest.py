"""The server, with a chapter that runs in a second or waits until the test lets it go."""

import contextlib
import dataclasses
import time
from types import SimpleNamespace

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ruinlab_tools.reruns import chapters
from ruinlab_tools.server.access import Access
from ruinlab_tools.server.limits import Limits
from ruinlab_tools.server.pages import create_app
from ruinlab_tools.server.runs import Runs

PARAMETERS = """\
from typing import Optional

loading: float = 0.25  # safety loading (0, 100]
surpluses: list[float] = [0, 4]  # initial surpluses [0, inf)
law: str = "exponential"  # claim law {exponential, pareto}
label: Optional[str] = None  # a name for the run
claims_file: Optional[str] = None  # one claim a line
"""
COMPUTE = """\
import os, pathlib, time

if label == "wait":
    pathlib.Path(GATE + ".pid").write_text(str(os.getpid()))
    for _ in range(2400):
        if not os.path.exists(GATE):
            time.sleep(0.05)
if label == "greedy":
    bytearray(3 * 10**9)
if loading == 13:
    raise ValueError("loading must not be 13")
if loading == 14:
    raise ValueError("loading does not suit this label: set law")
total = sum(map(float, pathlib.Path(claims_file).read_text().split())) if claims_file else 0.0
brief = "<body>In brief: set <code>loading = 2</code>, not <code>x</code>."
results = {"ruin_probability": 1 / (1 + loading), "total": total, "label": label}
display({"application/vnd.ruinlab.results+json": results}, raw=True)
display({"application/vnd.ruinlab.page+json": {"summary.html": brief}}, raw=True)
"""

# A chapter whose answer can come ahead. Its rest waits for the gate.
QUICK_PARAMETERS = """\
loading: float = 0.25  # safety loading; 0.2 is 20% (0, 100]
surpluses: list[float] = [0, 4]  # initial surpluses [0, inf)

# Rarely needed

trick: str = "none"  # what the answer does besides
"""
QUICK_ANSWER = """\
import builtins, os, time, warnings
from ruinlab.presentation import answer, chance

if loading == 13:
    raise ValueError("loading must not be 13")
if trick == "warn":
    warnings.warn("the error may be 1e-3")
if trick == "greedy":
    bytearray(3 * 10**9)
if trick == "slow":
    time.sleep(3)
builtins.runs_seen = getattr(builtins, "runs_seen", 0) + 1
answer(
    f"Ruin from nothing has a chance of {chance(1 / (1 + loading))}.",
    f"This process has seen {runs_seen} run.",
    cautions=["Mind `loading`."] if trick == "caution" else [],
)
"""
QUICK_REST = """\
for _ in range(2400):
    if not os.path.exists(GATE):
        time.sleep(0.05)
display({"application/vnd.ruinlab.results+json": {"surpluses": surpluses}}, raw=True)
"""


@pytest.fixture
def serve(tmp_path):
    """`serve(access, **limits)`: the application, which listens nowhere, with one job."""
    gate, folder = tmp_path / "gate", tmp_path / "runs"
    folder.mkdir()
    cells = [
        new_markdown_cell("# Quick\n\nThe lesson."),
        new_code_cell(QUICK_PARAMETERS, metadata={"tags": ["parameters"]}),
        new_code_cell(QUICK_ANSWER, metadata={"tags": ["answer"]}),
        new_code_cell(QUICK_REST.replace("GATE", repr(str(gate)))),
    ]
    nbformat.write(new_notebook(cells=cells), tmp_path / "quick.ipynb")
    cells = [
        new_markdown_cell("# A toy\n\nThe lesson."),
        new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
        new_code_cell(COMPUTE.replace("GATE", repr(str(gate)))),
    ]
    nbformat.write(new_notebook(cells=cells), tmp_path / "toy.ipynb")
    with contextlib.ExitStack() as stack:

        def start(access=None, **changes):
            # On a busy machine a process may take long to start.
            limits = dataclasses.replace(Limits(answer_seconds=100), **changes)
            own = stack.enter_context(contextlib.ExitStack())
            runs = own.enter_context(Runs(folder, 1, limits))
            book = [chapters.find(str(tmp_path / f"{name}.ipynb")) for name in ("toy", "quick")]
            app = create_app(book, runs, access or Access.for_host("127.0.0.1"))
            return SimpleNamespace(
                app=app, visitor=app.test_client, gate=gate, folder=folder, stop=own.close
            )

        yield start


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    return wait


@pytest.fixture
def finish(wait_until):
    """`finish(visitor, run)`: the run's page, once it has ended."""

    def wait(visitor, run):
        wait_until(lambda: visitor.get(f"{run}/status").json["state"] not in ("waiting", "running"))
        return visitor.get(run)

    return wait
