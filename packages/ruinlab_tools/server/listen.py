"""The server's life: it listens until Ctrl-C, and leaves no kernel and no file behind."""

import contextlib
import logging
import socket
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import waitress  # type: ignore[import-untyped]
from flask import Flask

from ruinlab_tools.copies.repository import known_repository
from ruinlab_tools.reruns import RerunError, chapters
from ruinlab_tools.server.access import Access
from ruinlab_tools.server.limits import Limits
from ruinlab_tools.server.pages import create_app
from ruinlab_tools.server.runs import Runs

# It warns whenever a request waits for a thread, which in a class is all the time.
logging.getLogger("waitress.queue").setLevel(logging.ERROR)


def listen(access: Access, port: int, jobs: int, announce: Callable[[int], None]) -> None:
    """Serve the book's chapters. `announce` is told the port once it is open."""
    known_repository()  # a bad address is refused here, and not by every run
    book, limits = [chapters.find(name) for name in chapters.names()], Limits()
    with (
        tempfile.TemporaryDirectory(prefix="ruinlab-serve-", ignore_cleanup_errors=True) as folder,
        Runs(Path(folder), jobs, limits) as runs,
        contextlib.suppress(KeyboardInterrupt),
    ):
        server = create_server(create_app(book, runs, access), access.host, port, limits)
        with contextlib.closing(server):
            runs.ahead.warm_up()
            announce(int(server.effective_port))
            server.run()


def create_server(app: Flask, host: str, port: int, limits: Limits) -> Any:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise RerunError(
            f"cannot listen on {host}, port {port}: {error.strerror}; try another --port or --host"
        ) from None
    return waitress.create_server(
        app,
        sockets=[listener],
        ident="ruinlab",
        threads=8,
        connection_limit=limits.connections,
        asyncore_use_poll=True,
        channel_timeout=30,  # seconds after which an idle connection gives up its place
        cleanup_interval=10,
        # waitress receives a whole request before Flask sees any of it.
        max_request_body_size=app.config["MAX_CONTENT_LENGTH"],
    )
