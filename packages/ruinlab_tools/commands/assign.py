"""`ruinlab assign`."""

import argparse
import re
from pathlib import Path

from ruinlab_tools.commands import Commands, add_command, require, say
from ruinlab_tools.reruns import RerunError, files


def add_assign(commands: Commands) -> None:
    summary = "write homework with each student's own numbers, its solutions and its key"
    parser = add_command(commands, "assign", summary, _assign)
    parser.add_argument("chapter", metavar="CHAPTER", help="a chapter's name")
    meaning = "a CSV file or workbook with a column student, id, name or email"
    parser.add_argument("--roster", type=Path, required=True, metavar="FILE", help=meaning)
    meaning = "decides the numbers (default: a secret random one, kept in the folder)"
    parser.add_argument("--seed", type=int, metavar="N", help=meaning)
    meaning = "take just these of the chapter's problems, or none"
    parser.add_argument("--only", type=_numbers, metavar="1,3", help=meaning)
    meaning = "add a problem of your own, from a Python file; may be repeated"
    parser.add_argument(
        "--problem", type=Path, action="append", default=[], metavar="FILE", help=meaning
    )
    add_reading_options(parser)
    meaning = "the folder to write in; name it again to add students"
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help=meaning)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sheet", metavar="NAME", help="the sheet to read, in a workbook")
    meaning = "of a text file, such as cp1250 (default: found from the file)"
    parser.add_argument("--encoding", metavar="NAME", help=meaning)


def _numbers(text: str) -> list[int]:
    if not re.fullmatch(r"none|\d+([, ]+\d+)*", text):
        raise RerunError(f"--only must be numbers such as 1,3, or none, got {text}")
    return [int(number) for number in re.findall(r"\d+", text)]


def _assign(options: argparse.Namespace) -> int:
    require("assign", "math_core", "mdit_py_plugins", "pygments")
    from ruinlab_tools.homework import assign, reading, roster

    folder, existed = options.output, options.output.exists()
    try:
        with files.claimed(folder):
            record = assign.open_record(folder, options.chapter, options.seed)
            problems = assign.choose_problems(record, options.only, options.problem)
            before = len(record.students)
            people, notes = reading.read_roster(
                options.roster, options.sheet, options.encoding, record.students
            )
            notes += roster.enrol(people, record.students)
            notes += assign.write(folder, record, problems)
    finally:
        if not existed and folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()

    for note in notes:
        say(note)
    count, questions = len(record.students), ", ".join(record.students[0].key)
    print(f"{count} student(s), {count - before} of them new. Questions: {questions}")
    print(f"Hand out {folder / 'sheets'}, or print {folder / 'print.html'}. Keep the rest secret.")
    return 0
