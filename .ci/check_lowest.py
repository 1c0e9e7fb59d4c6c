"""Check that this environment is at the lower bounds of pyproject.toml, and rerun a chapter in it.

A resolver passes over a bound that another package forbids, and that bound would go untested.
"""

import json
import platform
import subprocess
import sys
import tempfile
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.version import Version

# The chapter that uses the most packages: it reads a file of claims and fits laws to it.
RERUN = ["portfolio", "-p", "loading", "0.15"]


def untested_bounds(project: dict) -> list[str]:
    extras = project["optional-dependencies"]
    python = ".".join(platform.python_version_tuple()[:2])
    pairs = [("Python", python, SpecifierSet(project["requires-python"]))]
    for line in [*project["dependencies"], *extras["claims"], *extras["book"]]:
        wanted = Requirement(line)
        if not wanted.marker or wanted.marker.evaluate():
            pairs.append((wanted.name, metadata.version(wanted.name), wanted.specifier))
    return [
        f"{name}{bound} is declared, but the lowest that installs is {version}"
        for name, version, bounds in pairs
        for bound in bounds
        if bound.operator == ">=" and Version(bound.version) != Version(version)
    ]


def rerun_warnings() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "ruinlab", "run", *RERUN, "-o", folder], check=True)
        results = json.loads(Path(folder, "results.json").read_bytes())
    return [f"the rerun warns: {warning}" for warning in results["warnings"]]


if __name__ == "__main__":
    text = (Path(__file__).resolve().parent.parent / "pyproject.toml").read_text("utf-8")
    sys.exit("\n".join(untested_bounds(tomllib.loads(text)["project"]) or rerun_warnings()) or None)
