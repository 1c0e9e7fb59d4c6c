"""The processor time of a rerun of each chapter, over that of a chapter with one empty figure."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import nbformat

from ruinlab_tools.reruns import chapters
from tables import duration, header, row

PAIRS = 3  # a shared machine changes speed, so each run has an empty one beside it
EMPTY = """\
from ruinlab.presentation import figure, publish, show
fig, ax = figure()
ax.set(xlabel="x", ylabel="y")
show(fig, alt="Axes with nothing on them.", caption="An empty figure.")
publish()
"""


def rerun(chapter: str | Path) -> float:
    """The processor time of `ruinlab run` and its kernel together."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "ruinlab", "run", chapter, "-o", folder]
        done = subprocess.run(command, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(done.stderr)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def write_empty_chapter(path: Path) -> None:
    parameters = nbformat.v4.new_code_cell("unused: float = 1  # A parameter")
    parameters.metadata.tags = ["parameters"]
    cells = [nbformat.v4.new_markdown_cell("# Empty"), parameters, nbformat.v4.new_code_cell(EMPTY)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)


def paired(name: str, empty: Path) -> tuple[float, float]:
    """The time of a chapter, and its ratio to an empty one that runs just before it."""
    unit, seconds = rerun(empty), rerun(name)
    return seconds, seconds / unit


def report() -> None:
    header("Chapter", "Time", "Ratio to an empty chapter")
    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder, "empty.ipynb")
        write_empty_chapter(empty)
        for name in chapters.names():
            pairs = [paired(name, empty) for _ in range(PAIRS)]
            seconds, ratio = map(median, zip(*pairs, strict=True))
            row(f"`{name}`", duration(seconds), f"{ratio:.1f}")
