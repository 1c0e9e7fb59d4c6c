"""Fixtures for all tests: `rerun` runs a chapter as a user would; `browser` is Chromium."""

import functools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from ruinlab_tools.reruns.results import headline

RELEASES = [
    json.loads(path.read_bytes())
    for path in (Path(__file__).parent / "tools/reruns/released").rglob("chapters.json")
]


class Rerun(dict):
    """The contents of results.json, with the other outputs as attributes."""

    def __init__(self, folder):
        super().__init__(json.loads((folder / "results.json").read_text()))
        self.folder = folder

    @property
    def notebook(self):
        return nbformat.read(self.folder / f"{self['chapter']}.ipynb", as_version=4)

    @property
    def html(self):
        return (self.folder / f"{self['chapter']}.html").read_text(encoding="utf-8")


def typed(value):
    if isinstance(value, list | tuple):
        return f"[{','.join(map(typed, value))}]"
    return str(value)


@pytest.fixture(scope="session")
def rerun(tmp_path_factory):
    """`rerun("gamma_process", loading=0.3)`: the results of `ruinlab run`, computed once.

    A failed chapter raises RuntimeError with the command's message. A warning fails the test,
    unless `allow_warnings=True`. So does a run with the defaults that lacks a released result.
    """

    @functools.cache
    def command(chapter, pairs):
        folder = tmp_path_factory.mktemp("rerun")
        flags = [word for pair in pairs for word in ("-p", *pair)]
        done = subprocess.run(
            [sys.executable, "-m", "ruinlab", "run", chapter, *flags, "-o", folder],
            capture_output=True,
            text=True,
            timeout=1200,
        )
        if done.returncode:
            raise RuntimeError(done.stderr.strip().splitlines()[-1])
        return folder

    def run(chapter, /, *, allow_warnings=False, **parameters):
        pairs = tuple(sorted((name, typed(value)) for name, value in parameters.items()))
        results = Rerun(command(str(chapter), pairs))
        assert allow_warnings or not results["warnings"], results["warnings"]
        for release in RELEASES:
            if not parameters and chapter in release:
                lost = set(release[chapter]["results"]) - set(headline(results))
                assert not lost, f"results.json has lost released keys: {sorted(lost)}"
        return results

    return run


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. Without it a test is skipped, or fails if RUINLAB_REQUIRE_BROWSER=1."""
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("RUINLAB_REQUIRE_BROWSER") == "1" else pytest.skip
        stop("the browser tests need Chromium on the path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=path, args=["--disable-gpu"])
        yield chromium
        chromium.close()
