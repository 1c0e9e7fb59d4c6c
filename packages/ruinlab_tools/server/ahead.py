"""A chapter's answer, computed ahead of the chapter itself.

A kernel spends seconds on starting and importing, and a class queues for kernels. The cells up to
the answer need a fraction of a second, so they are also run by themselves, in a warm process.
"""

import concurrent.futures
import contextlib
import json
import math
import queue
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ruinlab_tools.reruns import RerunError
from ruinlab_tools.reruns.answer import Answer
from ruinlab_tools.reruns.chapters import Chapter
from ruinlab_tools.reruns.declarations import with_values
from ruinlab_tools.reruns.kernel import environment
from ruinlab_tools.server.limits import Limits

ANSWER_TAG = "answer"


def first_cells(chapter: Chapter, values: dict[str, Any]) -> list[str]:
    """The code up to the answer, with these values; none if the answer cannot come ahead.

    A chapter that reads a file has to check it first, and that is most of its work.
    """
    if any(parameter.is_file for parameter in chapter.parameters.values()):
        return []
    sources = []
    for cell in json.loads(chapter.text)["cells"]:
        tags, source = cell["metadata"].get("tags", []), "".join(cell["source"])
        if cell["cell_type"] == "code":
            sources.append(with_values(source, values) if "parameters" in tags else source)
        if ANSWER_TAG in tags:
            return sources
    return []


class Ahead:
    """Warm processes, each for one thread at a time. They start when they are first needed."""

    def __init__(self, count: int, limits: Limits, scratch: Path) -> None:
        self._count, self._limits, self._scratch = count, limits, scratch
        self._idle: queue.SimpleQueue[subprocess.Popen[str]] = queue.SimpleQueue()
        self._readers = concurrent.futures.ThreadPoolExecutor(count)

    def warm_up(self) -> None:
        for _ in range(self._count):
            self._idle.put(self._start())

    def close(self) -> None:
        """Call it once no thread is asking any more."""
        self._readers.shutdown()
        while not self._idle.empty():
            _end(self._idle.get())

    def answer(self, sources: list[str], folder: Path, stop: Callable[[], bool]) -> Answer:
        """The answer, or an empty one if it does not come in time: the kernel will give it then.

        If the chapter refuses a value, its message is raised as a `RerunError`.
        """
        seconds = min(self._limits.answer_seconds, self._limits.run_seconds)
        deadline = time.monotonic() + seconds
        request = {
            "sources": sources,
            "folder": str(folder),
            "memory": self._limits.run_memory_bytes,
            "seconds": math.ceil(seconds),
        }
        try:
            process = self._idle.get_nowait()
        except queue.Empty:
            process = self._start()
        asking = self._readers.submit(_ask, process, request)
        while not concurrent.futures.wait([asking], timeout=0.1).done:
            if stop() or time.monotonic() > deadline:
                process.kill()
        reply = asking.result()
        if not reply or "last" in reply or process.poll() is not None:
            _end(process)
            process = self._start()
        self._idle.put(process)
        if "refusal" in reply:
            raise RerunError(reply["refusal"])
        return Answer.of([{"metadata": {}, "outputs": reply.get("outputs", [])}])

    def _start(self) -> "subprocess.Popen[str]":
        return subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.ahead_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # whatever fails here fails in the kernel too, and is told
            text=True,
            env=environment(str(self._scratch), one_thread=True),
        )


def _ask(process: "subprocess.Popen[str]", request: dict[str, Any]) -> dict[str, Any]:
    assert process.stdin and process.stdout
    try:
        print(json.dumps(request), file=process.stdin, flush=True)
        return dict(json.loads(process.stdout.readline()))
    except (OSError, ValueError):  # it has ended
        return {}


def _end(process: "subprocess.Popen[str]") -> None:
    with contextlib.suppress(OSError), process:
        process.kill()
