"""A warm process that runs a chapter's first cells: `ahead` starts it, and writes to it.

Each line of input is a request, and each line of output a reply, both JSON. The process itself only
imports. On Linux a request runs in a fork of it, which then ends. Elsewhere the process serves one
request and ends. So no run can leave anything behind for another.
"""

import contextlib
import ctypes
import importlib
import json
import os
import sys
from typing import Any

from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config

# What the chapters import. It takes many times longer than their answers do.
_IMPORTS = ("ruinlab.papers", "ruinlab.presentation", "mpmath", "scipy.stats")
_PR_SET_PDEATHSIG, _SIGKILL = 1, 9


def main() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    for name in _IMPORTS:
        importlib.import_module(name)
    # `display` needs a shell to hand its outputs to.
    InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    for line in sys.stdin:
        request = json.loads(line)
        if sys.platform != "linux":
            print(json.dumps(_run(request) | {"last": True}), file=replies, flush=True)
            return
        if child := os.fork():
            if os.waitpid(child, 0)[1]:
                return
            continue
        status = 1
        try:
            _confine(request["memory"], request["seconds"])
            print(json.dumps(_run(request)), file=replies, flush=True)
            status = 0
        finally:
            os._exit(status)


def _confine(memory: int, seconds: int) -> None:
    """Limit this process as a kernel is limited, and let it end with its parent."""
    import resource
    import signal

    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, _SIGKILL)
    signal.alarm(seconds)  # in case the server is killed, and cannot end it
    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    resource.setrlimit(resource.RLIMIT_DATA, (memory if hard < 0 else min(memory, hard), hard))


def _run(request: dict[str, Any]) -> dict[str, Any]:
    """The outputs, as a notebook's cell would hold them; or the chapter's refusal of a value."""
    namespace = {"__name__": "__main__"}
    with contextlib.chdir(request["folder"]), capture_output() as captured:
        try:
            for source in request["sources"]:
                exec(compile(source, "<cell>", "exec"), namespace)
        except (ValueError, TypeError) as error:
            return {"refusal": str(error)}
    outputs = [{"data": output.data} for output in captured.outputs]
    return {"outputs": [*outputs, {"name": "stderr", "text": captured.stderr}]}


if __name__ == "__main__":
    main()
