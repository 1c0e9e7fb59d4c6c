"""`ruinlab serve`."""

import argparse
import os
import threading
import webbrowser

from ruinlab_tools.commands import (
    RERUN_PACKAGES,
    Commands,
    add_command,
    add_jobs,
    add_server_options,
    require,
)

DEFAULT_PORT = 8321  # clear of 8000, 8080 and 8888, which other tools take


def add_serve(commands: Commands) -> None:
    parser = add_command(commands, "serve", "rerun chapters from a form in your browser", _serve)
    meaning = "the address to listen on (default: this computer only); any other needs a token"
    parser.add_argument("--host", default="127.0.0.1", metavar="H", help=meaning)
    add_server_options(parser, DEFAULT_PORT)
    meaning = "another name by which visitors reach the server; makes the token necessary"
    parser.add_argument("--allow-host", action="append", default=[], metavar="NAME", help=meaning)
    add_jobs(parser)


def _serve(options: argparse.Namespace) -> int:
    require("serve", "flask", "waitress", *RERUN_PACKAGES)
    from ruinlab_tools.server.access import Access
    from ruinlab_tools.server.listen import listen

    access = Access.for_host(options.host, options.allow_host, os.environ.get("RUINLAB_TOKEN"))

    def announce(port: int) -> None:
        address = access.address(port)
        print(f"The chapters are at {address}")
        if access.token:
            print("Whoever has this address can run chapters here. Give it to your class only.")
        print("Press Ctrl-C to stop. That deletes all uploads and results.", flush=True)
        if not options.no_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    listen(access, options.port, options.jobs, announce)
    return 0
