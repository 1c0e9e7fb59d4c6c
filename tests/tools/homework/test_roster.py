"""Rosters as universities and spreadsheets write them."""

import re
from pathlib import Path

import pytest

OWN = ("--problem", "profit.py", "--only", "none")
TWO = ["Ann Lee", "José Núñez"]


def labels(desk):
    return [row["student"] for row in desk.rows("hw/students.csv")]


@pytest.mark.parametrize(
    "roster, expected",
    [
        ("Ann Lee\nJosé Núñez", TWO),
        ('"","name"\n"1","Ann Lee"\n"2","José Núñez"\n', TWO),
        ("Lee, Ann\nNúñez, José\n", ["Lee, Ann", "Núñez, José"]),
        ("Name\nLee, Ann\nNúñez, José\n", ["Lee, Ann", "Núñez, José"]),
        ("STUDENT\r\n Ann  Lee \r\n\r\nJose\u0301 Núñez\r\n".encode("utf-8-sig"), TWO),
        ("First name\tSurname\nAnn\tLee\nJosé\tNúñez\n".encode("utf-16"), TWO),
        ("Name;Vorname;\nLee;Ann;\nNúñez;José;\n;;\n".encode("cp1252"), TWO),
        ("name\nAnn Lee\nJosé Núñez\n".encode("mac_roman"), TWO),
        ("name\nMichał Wałęsa\nŠárka\n".encode("cp1250"), ["Michał Wałęsa", "Šárka"]),
        ("name\nИван Петров\n".encode("cp1251"), ["Иван Петров"]),
        ("Risk theory, 2026\n\nNo.,Name,Group\n1,Ann Lee,A\n2,José Núñez,B\nTotal,2,\n", TWO),
        ("Student,ID\n  Points Possible,\nAnn Lee,12\nJosé Núñez,13\n", TWO),
        ('Student ID,Name\n007,Ann Lee\n="0012",Ann Lee\n,Bo\n', ["007", "0012", "Bo"]),
        ("name,E-Mail\nAnn,a@x.org\nAnn,b@x.org\nBo,c@x.org\n", ["a@x.org", "b@x.org", "Bo"]),
        (
            [["Class list"], [None, "ID", "Name"], [None, 1234567, "A"], [None, "007", "B"]],
            ["1234567", "007"],
        ),
    ],
)
def test_it_is_read(desk, roster, expected):
    assert desk.assign(roster, *OWN) == 0, desk.said
    assert labels(desk) == expected


@pytest.mark.parametrize(
    "roster, message",
    [
        ("", "no students"),
        ("name\n", "no students"),
        ('first,last\n"Ann" B,Lee\n', "line 2 has a stray quotation mark"),
        ("name\nAnn\nBo\nAnn\n", "'Ann' is repeated (lines 2, 4)"),
        ("id,name\n7,Ann\n007,Bo\n", "the same id"),
        ("1;Ann\n2;Bo\n", "none is headed"),
        ("name,id\nLee, Ann,7\n", "line 2 has more cells"),
        (b"%PDF-1.4", "neither text nor a workbook"),
        (b"PK\x03\x04 broken", "damaged"),
    ],
)
def test_it_is_refused(desk, roster, message):
    assert desk.assign(roster, *OWN) == 2 and message in desk.said and not Path("hw").exists()


def test_odd_names_stay_text_and_get_files_of_their_own(desk):
    names = ["=1+1", "@x", "-2", "<b>", "../x", "x", "CON", "nul.txt", "李", "a" * 300, "O'Neil"]
    names += ["Jose", "José", "jose"]
    assert desk.assign("\n".join(["name", *names]), *OWN) == 0 and "almost alike" in desk.said
    assert labels(desk) == ["'=1+1", "'@x", "'-2", *names[3:]]
    sheets = [path.name for path in Path("hw/sheets").iterdir()]
    assert len({name.casefold() for name in sheets}) == len(names)
    assert all(re.fullmatch(r"[\w-]{1,50}-[0-9a-f]{8}\.html", name) for name in sheets)
    assert "<b><" not in Path("hw/print.html").read_text("utf-8")
    # The key, with its apostrophes, is a perfect script.
    assert desk.run("mark", "hw", "hw/key.csv", "-o", "marks.csv") == 0
    marks = desk.rows("marks.csv")
    assert [(row["student"], row["score"]) for row in marks] == [(n, "2") for n in labels(desk)]


@pytest.mark.parametrize(
    "first, second",
    [
        ("name,email\nAnn,a@x.org\n", "name,email\nAnn,b@x.org\nAnn,a@x.org\n"),
        ("id,name\n007,Ann\n", "id,name\n8,Ann\n7,Anne\n"),
        ("name\nAnn\n", "id,name\n1,Bo\n2,ANN\n"),
        ("name\nJose\n", "name\nJosé\nJose\n"),
        ("student,name\ns1,Ann\n", "student,name\ns2,Ann\ns1,Ann\n"),
    ],
)
def test_a_student_is_known_again_on_a_changed_roster(desk, first, second):
    desk.assign(first, *OWN)
    key = desk.key()
    assert desk.assign(second, *OWN) == 0, desk.said
    assert key.items() < desk.key().items() and len(labels(desk)) == 2 and "kept" not in desk.said


@pytest.mark.parametrize(
    "first, second, message",
    [
        ("id,name\n1,Ann\n2,Bo\n", "id,name\n1,Al\n2,Ann\n3,Bo\n", "id must stay the same"),
        ("name\nAnn\n", "id,name\n1,Ann\n2,Ann\n", "may belong to"),
        ("id,name\n1,Ann\n2,Ann\n", "name\nAnn\n", "may be"),
    ],
)
def test_a_sheet_never_passes_to_another_student(desk, first, second, message):
    desk.assign(first, *OWN)
    before = desk.files()
    assert desk.assign(second, *OWN) == 2 and message in desk.said and desk.files() == before
