"""The command line: it finds the command, and turns each failure into a line and an exit code."""

import argparse
import io
import os
import signal
import sys
from typing import NoReturn

import ruinlab
from ruinlab_tools.commands import REFUSED, assign, chapters, lab, mark, rerun, say, serve
from ruinlab_tools.reruns import RerunError

# In the order of the help. Each function declares one command: see `commands.add_command`.
COMMANDS = (
    lab.add_lab,
    serve.add_serve,
    chapters.add_chapters,
    rerun.add_run,
    rerun.add_sweep,
    assign.add_assign,
    mark.add_mark,
)

_EXAMPLES = """\
examples:
  ruinlab lab
  ruinlab serve
  ruinlab chapters gamma_process
  ruinlab run gamma_process -p loading 0.3 -p surplus 5 -o out
  ruinlab run portfolio -p claims_file losses.xlsx -p loading 0.15 -o report
  ruinlab sweep gamma_process --grid loading "0.1,0.2" --grid surplus "5,10" -o class
  ruinlab assign foundations --roster class.csv -o week1
  ruinlab mark week1 answers.xlsx -o marks.csv
"""


def main(arguments: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    # JupyterLab installs this optional part of jsonschema. It takes over a second to import, for
    # a check that no notebook needs, so it is marked as missing.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    signals = [signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)]
    # A signal that was ignored on purpose, as under nohup, stays ignored.
    handlers = {
        number: handler
        for number in signals
        if (handler := signal.getsignal(number)) != signal.SIG_IGN
    }

    def interrupt(number: int, _frame: object) -> None:
        for each in handlers:  # a second Ctrl-C must not cut the clean-up short
            signal.signal(each, signal.SIG_IGN)
        raise KeyboardInterrupt(number)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal can show "Lévy"
    code = REFUSED
    try:
        for number in handlers:
            signal.signal(number, interrupt)
        options = parse(sys.argv[1:] if arguments is None else arguments)
        code = options.handler(options)
    except RerunError as error:
        say(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        say(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt as stop:
        say("interrupted; finished output is intact, and the same command does what is missing")
        code = 128 + (stop.args[0] if stop.args else signal.SIGINT)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return code


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise RerunError(f"{message} (see {self.prog} --help)")


def parse(arguments: list[str]) -> argparse.Namespace:
    parser: argparse.ArgumentParser = _Parser(
        prog="ruinlab",
        description="Rerun the ruinlab book's chapters with your own parameters, and set homework.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ruinlab {ruinlab.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for add in COMMANDS:
        add(commands)
    return parser.parse_args(rerun.shielded(arguments))
