"""Scoring the answers, and writing the marks."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruinlab_readers.students.answers import Answers, Script
from ruinlab_readers.students.numbers import evident_mark, readings
from ruinlab_readers.wording import name_lines, quote
from ruinlab_tools.homework.record import Student, digest
from ruinlab_tools.reruns import RerunError, files

RIGHT, WRONG, BLANK, UNSCORED = 1, 0, "", "?"

_SLACK = 1 + 1e-9  # so that an answer on the edge of the tolerance does not fall by rounding
_UNIT_SLIPS = (100, 1000)  # a percentage without its sign, and euros for thousands of euros
# The last cell of a file of marks is a digest of all before it, which shows any edit.
_SEAL = re.compile(rb'(?s)(.*)"ruinlab 1 ([0-9a-f]{16})"\r\n')


@dataclass
class Marks:
    student: Student
    verdicts: dict[str, int | str]
    notes: list[str]

    @property
    def score(self) -> int:
        return list(self.verdicts.values()).count(RIGHT)

    @property
    def is_absent(self) -> bool:
        return set(self.verdicts.values()) == {BLANK}


def mark(students: list[Student], answers: Answers, decimal: str | None) -> list[Marks]:
    """Each student's marks. `decimal` settles numbers that read in two ways, such as 1,250."""
    habits = [
        [readings(cell) for given in script.cells.values() for _, cell in given]
        for script in answers.scripts
    ]
    usual = evident_mark(found for habit in habits for found in habit)
    # Spreadsheets put semicolons between cells where the comma is the decimal mark.
    usual = usual or ("," if answers.separator == ";" else ".")
    return [
        _mark_script(student, script, decimal or evident_mark(habit) or usual, bool(decimal))
        for student, script, habit in zip(students, answers.scripts, habits, strict=True)
    ]


def _mark_script(student: Student, script: Script, decimal: str, certain: bool) -> Marks:
    marks = Marks(student, {}, list(dict.fromkeys(script.notes)))
    for label, (answer, tolerance) in student.key.items():
        given = script.cells.get(label)
        if not given:
            marks.verdicts[label] = UNSCORED if label in script.doubtful else BLANK
            continue
        every = [readings(cell) for _, cell in given]
        values = {found.get(decimal, next(iter(found.values()), None)) for found in every}
        right = {value for value in every[0].values() if _is_within(value, answer, tolerance)}
        verdict: int | str = UNSCORED
        if len(values) > 1:
            remark = "repeated with different answers; not scored"
        elif values == {None}:
            remark = "unreadable; not scored"
        elif right and not values <= right and not certain:
            other = "comma" if decimal == "." else "point"
            remark = f"ambiguous, and right only with a decimal {other}; not scored (see --decimal)"
        else:
            verdict = RIGHT if values <= right else WRONG
            remark = "repeated, and counted once" if given[1:] else ""
            for factor in _UNIT_SLIPS if verdict == WRONG else ():
                if any(value and _is_within(value / factor, answer, tolerance) for value in values):
                    remark = f"{factor} times the right answer, as if in another unit; scored 0"
        marks.verdicts[label] = verdict
        if remark:
            typed = " and ".join(dict.fromkeys(quote(cell) for _, cell in given))
            lines = name_lines([line for line, _ in given])
            marks.notes.append(f"{label} ({lines}): {typed} is {remark}")
    return marks


def _is_within(value: float, answer: float, tolerance: float) -> bool:
    return abs(value - answer) <= _SLACK * tolerance + 1e-15 * abs(answer)


def write_marks(path: Path, all_marks: list[Marks]) -> None:
    """Write the file, but never over anything except marks that nobody has edited."""
    if path.is_symlink() or (path.is_file() and not _is_sealed(path.read_bytes())):
        raise RerunError(
            f"{path} was not written by mark, or has been edited since; "
            "rename it or choose another file"
        )
    questions = list(all_marks[0].verdicts)
    header = ["student", "id", "name", "email", "score", "out_of", *questions, "notes", "seal"]
    rows: list[list[Any]] = [header]
    for marks in all_marks:
        person = marks.student.person
        who = [marks.student.label, person.id, person.name, person.email]
        notes = " | ".join(marks.notes + ["no answers"] * marks.is_absent)
        rows.append([*who, marks.score, len(questions), *marks.verdicts.values(), notes, ""])
    text = files.to_csv(rows).removesuffix('""\r\n')
    path.parent.mkdir(parents=True, exist_ok=True)
    files.replace(path.parent, {path.name: f'{text}"ruinlab 1 {digest(text.encode())[:16]}"\r\n'})


def _is_sealed(content: bytes) -> bool:
    found = _SEAL.fullmatch(content)
    return digest(found[1]).startswith(found[2].decode()) if found else not content
