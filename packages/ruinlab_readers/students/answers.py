"""A file of answers, in either layout, sorted by student and question."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

from ruinlab_readers.rows import Cell
from ruinlab_readers.students.people import Directory, Person, loosely, person_role
from ruinlab_readers.students.table import Table, read_table, text_of
from ruinlab_readers.wording import fold, name_lines, quote

_QUESTION_WORD = r"questions?|q|problem|exercise|part|frage|aufgabe"
_ANSWER_WORD = r"answers?|ans|response|antwort|reponse|respuesta"
# 1a, Q1a, Question 1(a), and a form's heading that goes on after a stop, a bracket or a dash.
_LABEL = re.compile(
    rf"(?:(?:{_QUESTION_WORD}|{_ANSWER_WORD})[\s._]*)?0*(\d+)[\s._-]*\(?([a-z]?)\)?\.?"
    r"(?:(?::|(?<=[.)]) | [-–] ).*)?"
)
# Microsoft Forms begins with these two columns. Its ID counts the responses, and is nobody's id.
_FORMS_START = re.compile(r"id (start time|startzeit|heure de debut|hora de inicio|begintijd)")


@dataclass
class Script:
    """What one student handed in: by question, each line and its cell."""

    cells: dict[str, list[tuple[int, Cell]]] = field(default_factory=lambda: defaultdict(list))
    # Questions in a row that may be this student's, or whose cells may have slipped.
    doubtful: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


@dataclass
class Answers:
    scripts: list[Script]  # in the order of the students
    separator: str
    notes: list[str]


def read_answers(
    path: Path,
    sheet: str | None,
    encoding: str | None,
    people: list[Person],
    titles: list[str],
    questions: list[str],
) -> Answers:
    """What each of the people gave for the questions. Notes call them by their `titles`."""
    names = [alias for person in people for alias in person.aliases]
    table = read_table(path, _roles, sheet, encoding, names)
    _check_columns(path, table, questions)

    directory = Directory(people)
    scripts = [Script() for _ in people]
    unknown: dict[str, list[int]] = defaultdict(list)
    lines_of: dict[int, list[int]] = defaultdict(list)
    for line, cells in table.rows:
        person = Person.from_fields(table.fields(cells))
        if person.email == "anonymous":  # as Microsoft Forms writes for one who is not signed in
            person = replace(person, email="")
        entries = _entries(table, cells)
        for label in [label for label in entries if label not in questions]:
            unknown[f"unknown question {quote(label)}"].append(line)
            del entries[label]
        places = _identify(person, directory)
        if not places:
            unknown[f"unknown student {quote(person)}" if person.aliases else "no name"].append(
                line
            )
        for place in places:
            script = scripts[place]
            if places[1:]:
                who = " or ".join(quote(titles[each]) for each in places)
                script.notes.append(f"line {line}: {quote(person)} may be {who}; not scored")
                script.doubtful |= set(entries)
            elif table.overflows(cells):
                script.notes.append(
                    f"line {line} has more cells than the header, as after a comma outside "
                    "quotation marks; not scored"
                )
                script.doubtful |= set(entries)
            else:
                lines_of[place].append(line)
                script.notes += _discrepancies(person, people[place])
                for label, cell in entries.items():
                    script.cells[label].append((line, cell))

    if not any(script.cells or script.doubtful for script in scripts):
        example = f": {next(iter(unknown))}" if unknown else ""
        raise ValueError(f"{path} has no answer that belongs to this homework{example}")
    for place, lines in lines_of.items():
        if lines[1:] and not _is_long(table):
            scripts[place].notes.append(f"repeated student ({name_lines(lines)})")
    notes = table.notes + [f"{what} ({name_lines(at)}); not scored" for what, at in unknown.items()]
    return Answers(scripts, table.separator, notes)


def _label(text: str) -> str | None:
    found = _LABEL.fullmatch(text.casefold())
    return found[1] + found[2] if found else None


def _roles(row: list[str]) -> list[str | None]:
    # A row of answers, such as 7, 1a, 12, would pass for the labels of three questions.
    if not any(map(person_role, row)):
        return []
    roles = list(map(_role, row))
    return [None, *roles[1:]] if _FORMS_START.fullmatch(fold(" ".join(row[:2]))) else roles


def _role(heading: str) -> str | None:
    """A role of a person, "question", "answer", or the label of a question."""
    words = fold(re.sub(r"\(.*\)", "", heading).casefold())
    if re.fullmatch(rf"({_QUESTION_WORD})( ?(id|no|number))?", words):
        return "question" if words != "problem" else "problem"
    if re.fullmatch(rf"((your|student) ?)?({_ANSWER_WORD})", words):
        return "answer"
    return _label(heading) or person_role(heading)


def _is_long(table: Table) -> bool:
    return "question" in table.roles and "answer" in table.roles


def _check_columns(path: Path, table: Table, questions: list[str]) -> None:
    if "question" not in table.roles:  # in key.csv, which has both, "problem" is something else
        table.roles = ["question" if role == "problem" else role for role in table.roles]
    wanted = ["question", "answer"] if _is_long(table) else questions
    if not set(wanted) & set(table.roles):
        raise ValueError(
            f"{path} needs the columns student, question and answer, or student and one for each "
            f"question ({', '.join(questions)})"
        )
    if repeated := [role for role in wanted if table.roles.count(role) > 1]:
        raise ValueError(f"{path} has two columns for {repeated[0]}; delete or rename one")
    if lacking := [role for role in wanted if role not in table.roles]:
        table.notes.append(f"there is no column for {', '.join(lacking)}")
    width = max([len(table.header), *(len(cells) for _, cells in table.rows)])
    for index in range(len(table.header) if table.separator else width):
        heading = table.header[index] if index < len(table.header) else ""
        if (
            heading
            and table.roles[index]
            and (person_role(heading) or table.roles[index] in wanted)
        ):
            continue
        if any(cells[index] != "" for _, cells in table.rows if index < len(cells)):
            table.notes.append(
                f"the column {quote(heading) if heading else index + 1} was not read"
            )
        if heading:
            table.roles[index] = None


def _entries(table: Table, cells: list[Cell]) -> dict[str, Cell]:
    """A row's answers that are not blank, by question."""
    fields = table.fields(cells)
    if not _is_long(table):
        return {role: cell for role, cell in fields.items() if _label(role)}
    question = text_of(fields.get("question", ""))
    return {_label(question) or question: fields["answer"]} if "answer" in fields else {}


def _identify(person: Person, directory: Directory) -> list[int]:
    """The one student whom all of a row's known aliases fit, or else all whom any fits."""
    fits = [found for alias in person.aliases if (found := directory.find(alias))]
    if not fits:
        return []
    alike = [found for alias in person.aliases if (found := directory.alike(alias))]
    return sorted(set.intersection(*fits) or set.intersection(*alike) or set.union(*fits))


def _discrepancies(person: Person, known: Person) -> list[str]:
    """A note, if the row spells a name otherwise than the roster or contradicts it."""
    spelt = {alias.casefold() for alias in known.aliases}
    roughly = {loosely(alias) for alias in known.aliases}
    for role, alias in vars(person).items():
        checkable = role == "student" or getattr(known, role) or loosely(alias) in roughly
        same_number = alias[:1].isdecimal() and loosely(alias) in roughly
        if alias and checkable and alias.casefold() not in spelt and not same_number:
            return [f"{quote(person)} was taken for this student"]
    return []
