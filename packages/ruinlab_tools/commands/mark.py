"""`ruinlab mark`."""

import argparse
from pathlib import Path

from ruinlab_tools.commands import Commands, add_command, say
from ruinlab_tools.commands.assign import add_reading_options
from ruinlab_tools.reruns import RerunError

_MARKS = {"point": ".", "comma": ","}


def add_mark(commands: Commands) -> None:
    parser = add_command(commands, "mark", "score the answers to a homework", _mark)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder that assign wrote")
    meaning = "a CSV file or workbook: student, question and answer, or a column for each question"
    parser.add_argument("answers", type=Path, metavar="ANSWERS", help=meaning)
    meaning = "the decimal mark in a number such as 1,250 (default: as in the other answers)"
    parser.add_argument("--decimal", choices=list(_MARKS), help=meaning)
    add_reading_options(parser)
    meaning = "the file to write, with a row for each student"
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="MARKS.csv", help=meaning
    )


def _mark(options: argparse.Namespace) -> int:
    from ruinlab_tools.homework.mark import UNSCORED, mark, write_marks
    from ruinlab_tools.homework.reading import read_answers
    from ruinlab_tools.homework.record import RECORD, read_record

    folder, output = options.folder, options.output
    if (record := read_record(folder)) is None:
        raise RerunError(f"{folder} is not a folder from ruinlab assign: it has no {RECORD}")
    answers = read_answers(options.answers, options.sheet, options.encoding, record.students)
    if output.exists() and output.samefile(options.answers):
        raise RerunError(f"{output} holds the answers; write the marks to another file")
    if output.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise RerunError(f"the marks are a CSV file; call it {output.with_suffix('.csv')}")
    all_marks = mark(record.students, answers, _MARKS.get(options.decimal))
    write_marks(output, all_marks)

    if not record.is_unedited(folder / "key.csv"):
        say(f"{folder / 'key.csv'} has been edited; the marks follow the key as it was assigned")
    for note in answers.notes:
        say(f"{options.answers.name}: {note}")
    for marks in all_marks:
        for note in marks.notes:
            say(f"{marks.student.title}: {note}")
    absent = [marks.student.title for marks in all_marks if marks.is_absent]
    if absent:
        say(f"no answers from {'; '.join(absent)}")
    unscored = sum(list(marks.verdicts.values()).count(UNSCORED) for marks in all_marks)
    print(f"{len(all_marks) - len(absent)} of {len(all_marks)} students answered. Marks: {output}")
    if unscored:
        print(f"{unscored} answer(s) need your decision: they are marked ? and earn nothing yet.")
    return 0
