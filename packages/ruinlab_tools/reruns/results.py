"""results.json: what a run found, and a record of all that it depended on."""

import functools
import hashlib
import json
import platform
import re
from importlib import metadata
from pathlib import Path
from typing import Any

import ruinlab
import ruinlab_readers
import ruinlab_solver
from ruinlab._notebooks import notebooks_folder
from ruinlab_tools.reruns import RerunError
from ruinlab_tools.reruns.answer import Answer, warnings_of
from ruinlab_tools.reruns.chapters import Chapter
from ruinlab_tools.reruns.files import strict

FORMAT_VERSION = 1
MIME_TYPE = "application/vnd.ruinlab.results+json"
PAGE_TYPE = "application/vnd.ruinlab.page+json"

_RECORD = ("format_version", "chapter", "parameters", "inputs", "versions", "warnings")
_LISTS = ("errata", "audit", "extra_pages")
_PACKAGES = ("numpy", "scipy", "mpmath", "pandas", "matplotlib", "papermill")


def provenance(chapter: Chapter, values: dict[str, Any], home: Path = Path()) -> dict[str, Any]:
    """Everything that decides a run's results. Two runs that agree here are the same run."""
    parameters = chapter.with_defaults(values)
    files = {
        name: _file_digest(home / value)
        for name, value in parameters.items()
        if chapter.parameters[name].is_file and value and (home / value).is_file()
    }
    return {
        "format_version": FORMAT_VERSION,
        "chapter": chapter.name,
        "parameters": strict(parameters),
        "inputs": {
            "notebook": hashlib.sha256(chapter.text.encode()).hexdigest(),
            "library": library_digest(),
            **files,
        },
        "versions": _versions(),
    }


def collect(notebook: Any, record: dict[str, Any]) -> dict[str, Any]:
    """The record joined with what the executed notebook published and warned about."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    published: dict[str, Any] = {}
    for output in outputs:
        published |= output.get("data", {}).get(MIME_TYPE, {})
    if not published:
        raise RerunError("the notebook published no results; it must end with publish(...)")
    if taken := [key for key in _RECORD if key in published]:
        raise RerunError(f"the notebook published {taken[0]!r}, which results.json needs itself")
    warnings = [text for cell in notebook.cells for text in warnings_of(cell)]
    lists = {key: published.pop(key, []) for key in ("errata", "audit")}
    if names := list(pages(notebook, record["chapter"])):
        lists["extra_pages"] = names
    if sentences := Answer.of(notebook.cells).sentences:
        if "answer" in published:
            raise RerunError("the notebook published 'answer', and called answer(...) as well")
        record = record | {"answer": sentences}
    return strict({**record, "warnings": list(dict.fromkeys(warnings)), **published, **lists})


def pages(notebook: Any, chapter: str) -> dict[str, str]:
    """The extra pages that the executed notebook published, by their file names."""
    found: dict[str, str] = {}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            found |= output.get("data", {}).get(PAGE_TYPE, {})
    for name in found:
        if not re.fullmatch(r"[a-z0-9_]+\.html", name) or name == f"{chapter}.html".lower():
            raise RerunError(
                f"the notebook published a page named {name!r}; a page needs a name of "
                "lower-case letters, digits and underscores, other than the chapter's"
            )
    return found


def headline(results: dict[str, Any]) -> dict[str, Any]:
    """The chapter's own numbers, nested names joined by dots."""
    own = {key: results[key] for key in results if key not in (*_RECORD, *_LISTS)}
    # A notebook of the user's own may publish a number under this name.
    if isinstance(own.get("answer"), list) and all(isinstance(x, str) for x in own["answer"]):
        del own["answer"]
    if isinstance(own.get("cautions"), list):  # their texts are too long for a table
        own["cautions"] = [c.get("kind") if isinstance(c, dict) else c for c in own["cautions"]]
    return _flat(own)


def _flat(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def stored(folder: Path) -> dict[str, Any]:
    """The folder's results.json; empty if it is missing or damaged."""
    try:
        results = json.loads((folder / "results.json").read_bytes())
    except (OSError, ValueError):
        return {}
    return results if isinstance(results, dict) and set(_RECORD) <= set(results) else {}


def _file_digest(path: Path) -> str:
    status = path.stat()
    return _digest(path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@functools.lru_cache
def _digest(path: Path, *_stamp: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def library_files() -> list[Path]:
    """All of ours that a chapter's output depends on, apart from its own cells."""
    packages = (ruinlab, ruinlab_readers, ruinlab_solver)
    folders = [Path(package.__path__[0]) for package in packages]
    code = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    templates = sorted(folders[0].glob("presentation/templates/*"))
    return code + templates + sorted(notebooks_folder().glob("printed/*.csv"))


@functools.cache
def library_digest() -> str:
    """In a clone the library changes without its version number."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in library_files())).hexdigest()


@functools.cache
def _versions() -> dict[str, str]:
    found = {name: each.version for name in _PACKAGES for each in metadata.distributions(name=name)}
    return {"ruinlab": ruinlab.__version__, "python": platform.python_version(), **found}
