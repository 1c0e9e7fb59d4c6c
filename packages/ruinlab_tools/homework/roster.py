"""Reading a roster, and adding its people to the students of a homework."""

import re
from collections import Counter, defaultdict
from pathlib import Path

from ruinlab_readers.claims.words import fold, name_lines, quote
from ruinlab_tools.homework.record import Student, digest
from ruinlab_tools.homework.students import Directory, Person, loosely, person_role
from ruinlab_tools.homework.tables import read_table, text_of
from ruinlab_tools.reruns import RerunError

MAX_STUDENTS = 5000  # all their pages are held in memory until every one is known to be sound
_FILE_NAME_LENGTH = 40  # letters of up to four bytes, within the 255 bytes that disks allow


def read_roster(
    path: Path, sheet: str | None, encoding: str | None, enrolled: list[Student]
) -> tuple[list[Person], list[str]]:
    """The people, each once, and what the lecturer should know about the reading."""
    names = [alias for student in enrolled for alias in student.person.aliases]
    table = read_table(path, lambda row: list(map(person_role, row)), sheet, encoding, names)
    if not table.rows:
        raise RerunError(f"{path} lists no students")
    if len(table.rows) > MAX_STUDENTS:
        raise RerunError(f"{path} has {len(table.rows):,} rows; the limit is {MAX_STUDENTS:,}")
    if not table.header:
        texts = ["\t".join(filter(None, map(text_of, cells))) for _, cells in table.rows]
        # A comma may stand in a name, but not beside a number or an address.
        if any(re.search(r"[\t;|]|,.*[,\d@]|[\d@].*,", text) for text in texts):
            raise RerunError(
                f"{path} has several columns, and none is headed student, id, name or email"
            )
        table.notes.append(f"there is no header, so {quote(texts[0])} is taken for a student")
        table.header, table.roles = ["student"], ["student"]
        table.rows = [(line, [text]) for (line, _), text in zip(table.rows, texts, strict=True)]

    lines: dict[Person, list[int]] = defaultdict(list)
    for line, cells in table.rows:
        if table.overflows(cells):
            raise RerunError(
                f"{path}: line {line} has more cells than the header; "
                f"put a name that holds {table.separator!r} in quotation marks"
            )
        if (person := Person.from_fields(table.fields(cells))).aliases:
            lines[person].append(line)
        else:
            table.notes.append(f"line {line} names no student, and was left out")
    if not lines:
        raise RerunError(f"{path} lists no students")
    notes = table.notes + _check_repeats(path, lines)
    return list(lines), [f"{path.name}: {note}" for note in notes]


def _check_repeats(path: Path, lines: dict[Person, list[int]]) -> list[str]:
    """Refuse people who cannot be told apart, and name those who barely can."""
    notes = []
    groups: dict[tuple[str, str], list[Person]] = defaultdict(list)
    for person, found in lines.items():
        groups["id", loosely(person.id)].append(person)
        groups["email", person.email.casefold()].append(person)
        if person.id or person.email:
            if found[1:]:
                notes.append(f"{quote(person)} is repeated ({name_lines(found)}); one sheet")
        elif found[1:]:
            raise RerunError(
                f"{path}: {quote(person)} is repeated ({name_lines(found)}); "
                "delete a line or, for two students of one name, add a column id or email"
            )
        else:
            groups["name", loosely(person.aliases[0])].append(person)
    for (kind, value), people in groups.items():
        if value and people[1:]:
            who = " and ".join(f"{quote(each)} (line {lines[each][0]})" for each in people)
            if kind == "name":
                notes.append(f"{who} are spelt almost alike; each gets a sheet of their own")
            elif kind == "id" or not all(each.id for each in people):
                raise RerunError(f"{path}: {who} have the same {kind}")
    return notes


def enrol(people: list[Person], students: list[Student]) -> list[str]:
    """Append those who are new to `students`, and return what the lecturer should know."""
    notes = []
    places = _recognise(people, students)
    if absent := [each.title for at, each in enumerate(students) if at not in places.values()]:
        notes.append(f"not on this roster, but kept: {'; '.join(absent)}")
    for person, place in places.items():
        student = students[place]
        merged = Person(**(vars(student.person) | {k: v for k, v in vars(person).items() if v}))
        if not set(student.person.aliases) <= set(merged.aliases):
            notes.append(f"{quote(student.person)} is now {quote(merged)}, with the same numbers")
        student.person = merged

    new = [person for person in people if person not in places]
    everyone = [*(student.person for student in students), *new]
    uses = Counter(alias for person in everyone for alias in person.aliases)
    labels = {student.label for student in students}
    for person in new:
        label = next((a for a in person.aliases if uses[a] == 1 and a not in labels), None)
        if label is None:
            raise RerunError(f"{quote(person)} needs an id or email that no other student has")
        identity = person.id or person.email.casefold() or label
        students.append(Student(label, identity, _file_name(person, label), person))
    return notes


def _recognise(people: list[Person], students: list[Student]) -> dict[Person, int]:
    """The place among `students` of each person who has been assigned before."""
    directory = Directory(student.person for student in students)
    claims: dict[int, list[Person]] = defaultdict(list)
    for person in people:
        alike = {place for alias in person.aliases for place in directory.alike(alias)}
        fits = {place: _fit(person, students[place].person) for place in alike}
        best = [place for place, fit in fits.items() if fit == max(fits.values()) > 0]
        if best[1:]:
            who = " or ".join(quote(students[place].title) for place in sorted(best))
            raise RerunError(f"{quote(person)} may be {who}; give the roster their id or email")
        if best:
            claims[best[0]].append(person)

    places = {}
    for place, rivals in claims.items():
        known = students[place].person
        closest = max(_fit(person, known) for person in rivals)
        person, *others = (person for person in rivals if _fit(person, known) == closest)
        if others:
            raise RerunError(
                f"the sheet of {quote(known)} may belong to {quote(person)} or "
                f"{quote(others[0])}; spell the name of the new student differently"
            )
        name = person.name or person.student
        if name and (owners := directory.alike(name)) and place not in owners:
            raise RerunError(
                f"the roster has {quote(person)}, but that id or email belongs to {quote(known)}; "
                "a student's id must stay the same"
            )
        places[person] = place
    return places


def _fit(person: Person, known: Person) -> int:
    """How surely the two are one: by id, by e-mail, by an exact alias, by a loose one, or not."""
    if person.id and known.id:
        return 4 * (loosely(person.id) == loosely(known.id))
    if person.email and known.email:
        return 3 * (person.email.casefold() == known.email.casefold())
    if person.student and known.student and loosely(person.student) != loosely(known.student):
        return 0
    return 2 if set(person.aliases) & set(known.aliases) else 1


def _file_name(person: Person, label: str) -> str:
    """`ann-lee-3fa2c1d0.html`. The digest parts names that fold alike, and defuses CON and NUL."""
    words = fold(f"{person.name or person.student or label}".casefold()).replace(" ", "-")
    return f"{words[:_FILE_NAME_LENGTH] or 'student'}-{digest(label.encode())[:8]}.html"
