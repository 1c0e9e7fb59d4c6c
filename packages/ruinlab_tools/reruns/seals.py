"""Telling a file that ruinlab wrote, and may replace, from a reader's work.

Each notebook and page carries a digest of itself. The digest of a notebook covers the text of
its cells, so running and saving it is no edit.
"""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from ruinlab_tools.reruns import RerunError

FORMAT_VERSION = 1

_PAGE_SEAL = re.compile(rb"(?s)(.*)<!-- ruinlab 1 ([0-9a-f]{64}) -->\n")
_REPORT_MARK = b'<section class="run mathjax_ignore" aria-label="This run">'
# A run writes its files within moments of each other, and so does a copy of its folder.
_SAME_RUN_SECONDS = 10


def cells_digest(notebook: Any) -> str:
    sources = ["".join(cell["source"]) for cell in notebook["cells"]]
    # Jupyter adds an empty cell when the last one is run.
    return hashlib.sha256(json.dumps(list(filter(None, sources))).encode()).hexdigest()


def seal_notebook(notebook: Any, written_by: str) -> None:
    notebook.metadata["ruinlab"] = {
        "format_version": FORMAT_VERSION,
        "written_by": written_by,
        "cells": cells_digest(notebook),
    }


def sealed_page(text: str) -> str:
    digest = hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()
    return f"{text}<!-- ruinlab {FORMAT_VERSION} {digest} -->\n"


def replaceable(path: Path) -> bool:
    """Whether the path is free, or holds a notebook or page just as a run wrote it."""
    if not path.is_file():
        return not path.is_symlink()
    content = path.read_bytes()
    if path.suffix == ".html":
        if found := _PAGE_SEAL.fullmatch(content):
            return hashlib.sha256(found[1]).hexdigest() == found[2].decode()
        unsealed = b"<!-- ruinlab " not in content
        return unsealed and _REPORT_MARK in content and _as_old_as_its_results(path)
    try:
        notebook = json.loads(content)
        if seal := notebook["metadata"].get("ruinlab"):
            return bool(seal["written_by"] == "run" and seal["cells"] == cells_digest(notebook))
        # Plain papermill records far more than the parameters.
        from_a_run = list(notebook["metadata"]["papermill"]) == ["parameters"] and all(
            "papermill" in cell["metadata"]
            or "papermill-error-cell-tag" in cell["metadata"]["tags"]
            for cell in notebook["cells"]
        )
    except (ValueError, KeyError, TypeError, AttributeError):
        return False
    return from_a_run and (path.name.endswith(".failed.ipynb") or _as_old_as_its_results(path))


def _as_old_as_its_results(path: Path) -> bool:
    """Version 0.1.0 sealed nothing, so only the time tells whether its files were edited."""
    results = path.with_name("results.json")
    return results.is_file() and path.stat().st_mtime < results.stat().st_mtime + _SAME_RUN_SECONDS


def protect(folder: Path, names: list[str]) -> None:
    """Refuse to go on if writing one of these files would destroy someone's work."""
    for name in names:
        if not replaceable(folder / name):
            raise RerunError(
                f"{folder / name} was not written by a run, or has been edited since; "
                "rename it or choose another folder"
            )
