"""A chapter run at every point of a grid: one folder a run, and summary.csv."""

import hashlib
import itertools
import json
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ruinlab_tools.reruns import RerunError, files, results, run
from ruinlab_tools.reruns.chapters import Chapter
from ruinlab_tools.reruns.kernel import Kernels, as_finished
from ruinlab_tools.reruns.parameters import show

FORMAT_VERSION = 1
MAX_RUNS = 1000

# A spreadsheet that saves the summary drops these quotes, or adds a column at one end.
_HEADER = re.compile(rb'(\xef\xbb\xbf)?"run","status",.*,"warnings","error"\r?\n')


@dataclass
class Point:
    """One run of a sweep: a row of the summary."""

    folder: Path
    values: dict[str, Any]
    status: str = "pending"
    headline: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    def load(self, chapter: Chapter) -> None:
        """Take the results on disk, unless they are stale."""
        found = run.current(chapter, self.values, self.folder)
        self.status = "ok" if found else "pending"
        self.headline = results.headline(found) if found else {}
        self.warnings = found["warnings"] if found else []


def sweep(
    chapter: Chapter, fixed: dict[str, Any], grid: dict[str, list[Any]], folder: Path, jobs: int
) -> tuple[list[Point], str]:
    """Run the points that have no current results, and summarise after each.

    Returns the points and, if the last summary could not be written, the reason.
    """
    chapter.check(fixed)
    points = _points(fixed, grid, folder)
    with files.claimed(folder):
        _check_owner(chapter, folder)
        for point in points:
            point.load(chapter)
        missing = [point for point in points if point.status != "ok"]
        plan = {
            "format_version": FORMAT_VERSION,
            "chapter": chapter.name,
            "grid": grid,
            "parameters": fixed,
            "runs": [point.folder.name for point in points],
        }
        files.replace(folder, {"sweep.json": files.to_json(plan)})

        def summarise() -> str:
            """A summary that is open in a spreadsheet, or was saved from one, stops no run."""
            try:
                _check_unedited(folder / "summary.csv")
                files.replace(folder, {"summary.csv": _summary(chapter, list(grid), points)})
            except RerunError as error:
                return str(error)
            return ""

        summarise()
        done = len(points) - len(missing)
        try:
            with (
                tqdm(desc=chapter.name, unit="run", total=len(points), initial=done) as bar,
                Kernels(jobs) as kernels,
            ):
                futures = {kernels.submit(_run, kernels, chapter, each): each for each in missing}
                for future in as_finished(futures):
                    point = futures[future]
                    if error := future.exception():
                        point.status, point.error = "failed", " ".join(str(error).split())
                    else:
                        point.load(chapter)
                    summarise()
                    bar.update()
        finally:
            # Runs may have finished during an interruption, or a claims file changed under them.
            for point in points:
                if point.status != "failed":
                    point.load(chapter)
            unwritten = summarise()
    return points, unwritten


def _run(kernels: Kernels, chapter: Chapter, point: Point) -> None:
    chapter.check(point.values)  # here, so that one value out of range spoils no other run
    run.protect(chapter, point.folder)
    with files.claimed(point.folder):
        run.execute(kernels, chapter, point.values, point.folder)


def _points(fixed: dict[str, Any], grid: dict[str, list[Any]], folder: Path) -> list[Point]:
    count = math.prod(map(len, grid.values()))
    if count > MAX_RUNS:
        raise RerunError(f"the grid has {count:,} runs; the limit is {MAX_RUNS:,}")
    for name, values in grid.items():
        if repeated := [value for index, value in enumerate(values) if value in values[:index]]:
            raise RerunError(f"--grid {name} has the value {show(repeated[0])} twice")
    chosen = (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))
    return [Point(folder / _folder_name(values), fixed | values) for values in chosen]


def _folder_name(values: dict[str, Any]) -> str:
    """`loading=0.1,surplus=5`: named by its values, so that a grid can grow or be reordered."""
    pairs = sorted(values.items())
    plain = [f"{name}={show(value)}" for name, value in pairs]
    safe = [
        f"{name}={re.sub(r'[^a-z0-9_.+-]+', '_', show(value).lower()).strip('_.')}"
        for name, value in pairs
    ]
    name = ",".join(safe)
    if safe == plain and len(name) <= 100 and "none" not in values.values():
        return name
    # Cleaning may have made two names alike, if only on a disk that ignores letter case.
    return f"{name[:90]}-{hashlib.sha256(json.dumps(pairs).encode()).hexdigest()[:8]}"


def _check_owner(chapter: Chapter, folder: Path) -> None:
    """Refuse to overwrite a summary that is not this chapter's, or that holds someone's work."""
    if not any((folder / name).exists() for name in ("sweep.json", "summary.csv")):
        return
    try:
        plan = json.loads((folder / "sweep.json").read_bytes())
        owner, newer = plan["chapter"], plan["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise RerunError(
            f"{folder} has a summary.csv or sweep.json that no sweep accounts for; "
            "move it or choose another folder"
        ) from None
    if owner != chapter.name or newer:
        whose = "from a newer ruinlab" if newer else f"of {owner}"
        raise RerunError(f"{folder} holds a sweep {whose}; choose another folder")
    _check_unedited(folder / "summary.csv")


def _check_unedited(summary: Path) -> None:
    try:
        edited = summary.is_file() and not _HEADER.match(summary.read_bytes())
    except PermissionError:  # held by another program, and so safe from us as well
        return
    if edited:
        raise RerunError(f"{summary} has been edited, and would be overwritten; rename it first")


def _summary(chapter: Chapter, swept: list[str], points: list[Point]) -> str:
    parameters = list(dict.fromkeys([*swept, *chapter.parameters]))
    keys = list(dict.fromkeys(key for point in points for key in point.headline))
    own = {"run", "status", "warnings", "error"}
    rows: list[list[Any]] = [
        [
            "run",
            "status",
            *(f"parameter.{name}" if name in own else name for name in parameters),
            *(f"result.{key}" if key in own or key in parameters else key for key in keys),
            "warnings",
            "error",
        ]
    ]
    for point in points:
        values = chapter.with_defaults(point.values)
        rows.append(
            [
                point.folder.name,
                point.status,
                *(values[name] for name in parameters),
                *(point.headline.get(key) for key in keys),
                "; ".join(point.warnings),
                point.error,
            ]
        )
    return files.to_csv(rows)
