"""The queue of runs and their folders, within the limits on time and disk."""

import concurrent.futures
import logging
import re
import secrets
import shutil
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ruinlab_tools.reruns import RerunError
from ruinlab_tools.reruns.chapters import Chapter
from ruinlab_tools.reruns.kernel import Kernels
from ruinlab_tools.reruns.run import RunFailed, execute
from ruinlab_tools.server.form import Form
from ruinlab_tools.server.limits import Limits

# A form with a bad value is "refused". It is stored so that its upload need not be sent again.
State = Literal["refused", "waiting", "running", "done", "failed", "cancelled"]

# Charged for every form, so that the limit on disk bounds their number too.
_FOLDER_BYTES = 100_000

logger = logging.getLogger(__name__)


class Busy(RerunError):
    """A limit is reached for now."""


@dataclass
class Run:
    """One submitted form. Only its visitor can see it."""

    visitor: str
    chapter: Chapter
    form: Form
    folder: Path
    state: State
    size: int  # bytes on disk, or set aside
    changed: float = field(default_factory=time.time)
    progress: tuple[int, int] = (0, 0)  # the cell that is running, and how many there are
    error: str = ""
    cancel: threading.Event = field(default_factory=threading.Event)

    @property
    def key(self) -> str:
        return self.folder.name

    @property
    def unfinished(self) -> bool:
        return self.state in ("waiting", "running")

    @property
    def files(self) -> list[str]:
        """What the run wrote. No upload is stored with one of these endings."""
        paths = [] if self.unfinished else sorted(self.folder.iterdir())
        return [path.name for path in paths if path.suffix in (".html", ".ipynb", ".json")]


class Runs:
    """Runs in the order of submission, `jobs` at a time. Leaving the `with` block ends them."""

    def __init__(self, folder: Path, jobs: int, limits: Limits) -> None:
        self.limits = limits
        self._folder = folder
        self._runs: dict[str, Run] = {}  # oldest first
        self._lock = threading.RLock()
        self._pool = concurrent.futures.ThreadPoolExecutor(jobs)
        self._closed = threading.Event()
        threading.Thread(target=self._expire_every_minute, daemon=True).start()

    def __enter__(self) -> "Runs":
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._pool.shutdown(cancel_futures=True)

    def of(self, visitor: str) -> list[Run]:
        with self._lock:
            self._expire()
            return [run for run in self._runs.values() if run.visitor == visitor]

    def find(self, visitor: str, chapter: Chapter, key: str) -> Run | None:
        return next((r for r in self.of(visitor) if r.key == key and r.chapter is chapter), None)

    def place(self, run: Run) -> int:
        """The run's place in the queue, counted from 1; 0 if it is not waiting."""
        with self._lock:
            waiting = [each.key for each in self._runs.values() if each.state == "waiting"]
        return waiting.index(run.key) + 1 if run.key in waiting else 0

    def store(self, visitor: str, chapter: Chapter, form: Form, uploads: dict[str, bytes]) -> Run:
        """Keep a form and its uploads, without running it."""
        size = _FOLDER_BYTES + sum(map(len, uploads.values()))
        with self._lock:
            finished = [run for run in self.of(visitor) if not run.unfinished]
            for run in finished[: max(0, len(self.of(visitor)) + 1 - self.limits.stored_each)]:
                self._delete(run)
            self._make_room(size)
            folder = self._folder / secrets.token_hex(12)
            run = Run(visitor, chapter, form, folder, "refused", size)
            try:
                folder.mkdir()
                for name, content in uploads.items():
                    (run.folder / name).write_bytes(content)
            except OSError as error:
                shutil.rmtree(folder, ignore_errors=True)
                raise Busy(f"The server cannot store the form: {error.strerror}.") from None
            self._runs[run.key] = run
            return run

    def start(self, run: Run) -> None:
        """Put a stored form in the queue."""
        limits = self.limits
        with self._lock:
            if sum(each.unfinished for each in self.of(run.visitor)) >= limits.unfinished_each:
                raise Busy(
                    f"You have {limits.unfinished_each} runs that have not finished. "
                    "Wait for one, or cancel it."
                )
            if sum(each.state == "waiting" for each in self._runs.values()) >= limits.waiting:
                raise Busy(f"The queue is full, with {limits.waiting} runs. Try again shortly.")
            if run.key not in self._runs:  # deleted this very moment, to make room
                raise Busy("The server's disk is full. Try again shortly.")
            self._make_room(limits.output_bytes, sparing=run)
            run.state, run.size = "waiting", run.size + limits.output_bytes
            self._pool.submit(self._work, run)

    def cancel(self, run: Run) -> None:
        with self._lock:
            run.cancel.set()
            if run.state == "waiting":
                self._finish(run, "cancelled")

    def _work(self, run: Run) -> None:
        with self._lock:
            if run.state != "waiting":
                return
            run.state = "running"
        try:
            self._finish(run, self._execute(run))
        except RerunError as error:
            cause = error.cause if isinstance(error, RunFailed) else str(error)
            cause = cause.replace(str(run.folder), "")
            self._finish(run, "failed", re.sub(r"^(Value|Type)Error: ", "", cause))
        except Exception:
            logger.exception("a run of %s failed", run.chapter.name)
            self._finish(run, "failed", "the server failed, and its terminal says why")

    def _execute(self, run: Run) -> State:
        def progress(cell: int, cells: int) -> None:
            run.progress = (cell, cells)

        limits = self.limits
        deadline = time.monotonic() + limits.run_seconds
        # Leaving the block kills the kernel.
        with Kernels(folder=run.folder, shared=True, memory=limits.run_memory_bytes) as kernels:
            arguments = (kernels, run.chapter, run.form.values, run.folder, progress)
            future = kernels.submit(execute, *arguments)
            while not concurrent.futures.wait([future], timeout=0.2).done:
                if run.cancel.is_set() or self._closed.is_set():
                    return "cancelled"
                if time.monotonic() > deadline:
                    raise RerunError(
                        f"it reached the limit of {limits.run_seconds:g} seconds. "
                        "Ask for less work, such as fewer paths"
                    )
            future.result()
        return "done"

    def _finish(self, run: Run, state: State, error: str = "") -> None:
        written = [path.stat().st_size for path in run.folder.rglob("*") if path.is_file()]
        size = _FOLDER_BYTES + sum(written)
        with self._lock:
            run.error, run.state, run.size, run.changed = error, state, size, time.time()
            if self._used() > self.limits.disk_bytes:  # it wrote more than was set aside
                self._make_room(0)

    def _used(self) -> int:
        return sum(run.size for run in self._runs.values())

    def _make_room(self, size: int, sparing: Run | None = None) -> None:
        """Delete the oldest finished runs until `size` more bytes fit, if that can be enough."""
        finished = [r for r in self._runs.values() if not r.unfinished and r is not sparing]
        excess = self._used() + size - self.limits.disk_bytes
        if excess > sum(run.size for run in finished):
            raise Busy("The server's disk is taken up by waiting runs. Try again shortly.")
        # A form that never ran goes before anyone's results.
        for run in sorted(finished, key=lambda run: run.state != "refused"):
            if excess > 0:
                excess -= run.size
                self._delete(run)

    def _expire(self) -> None:
        oldest = time.time() - self.limits.stored_seconds
        for run in [r for r in self._runs.values() if not r.unfinished and r.changed < oldest]:
            self._delete(run)

    def _expire_every_minute(self) -> None:
        while not self._closed.wait(60):
            with self._lock:
                self._expire()

    def _delete(self, run: Run) -> None:
        del self._runs[run.key]
        shutil.rmtree(run.folder, ignore_errors=True)
