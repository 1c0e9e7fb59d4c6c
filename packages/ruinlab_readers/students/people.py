"""Who a row of a spreadsheet is about."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from ruinlab_readers.rows import Cell
from ruinlab_readers.students.table import text_of
from ruinlab_readers.wording import fold

# Headings, once folded and without spaces. "No." is absent: it counts rows, and moves with them.
_HEADINGS = {
    "student": r"students?|studentin|studierender?|etudiante?|alumno|participant|candidate|студент",
    "id": r"(student|sis|sisuser|user|candidate|orgdefined)?id(number|no)?|username|login(id)?"
    r"|(student|candidate|matric\w*|matrikel|registration|roll|exam)(number|nummer|no|nr)|matricule",
    "email": r"(student)?e?mail(address|adresse)?|courriel",
    "name": r"(student|full|studentfull)?names?|lastnamefirstname|nom|nombre|naam|navn|имя|фио",
    "first": r"(first|given|fore)names?|first|vorname|prenom|voornaam|fornavn|imie",
    "last": r"(last|family|sur)name|last|nachname|familienname|nomdefamille|apellidos?|achternaam"
    r"|efternavn|nazwisko|фамилия",
}
# Letters that Unicode does not split into a base and an accent.
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "’": "'"})


@dataclass(frozen=True)
class Person:
    """What a row says of someone. `student` is the column of that name, whatever it holds."""

    student: str = ""
    id: str = ""
    name: str = ""
    email: str = ""

    @classmethod
    def from_fields(cls, fields: Mapping[str, Cell]) -> "Person":
        text = defaultdict(str, {role: text_of(cell) for role, cell in fields.items()})
        first, name, last = text["first"], text["name"], text["last"]
        if first and last:
            name = name or f"{first} {last}"
        elif f" {first or last} " not in f" {name} ":  # beside "Vorname", "Name" is the surname
            name = f"{first} {name} {last}".strip()
        parts = (text["student"], text["id"], name, text["email"])
        return cls(*(unicodedata.normalize("NFC", part) for part in parts))

    @property
    def aliases(self) -> list[str]:
        """All that the person is called, in the order in which one is chosen as their label."""
        return list(dict.fromkeys(filter(None, (self.student, self.id, self.name, self.email))))

    def __str__(self) -> str:
        return " / ".join(self.aliases)


def person_role(heading: str) -> str | None:
    word = fold(re.sub(r"\(.*\)", "", heading)).replace(" ", "")
    word = re.sub(r"^(whatis|(please)?enter)?your", "", word)  # a form asks "What is your name?"
    return next((role for role, known in _HEADINGS.items() if re.fullmatch(known, word)), None)


def loosely(text: str) -> str:
    """A name without its case, accents and order of words, or a number without leading zeros."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    if number := re.fullmatch(r"0*(\d+)(\.0)?", bare):
        return number[1]
    return " ".join(sorted(bare.replace(",", " ").split()))


class Directory:
    """Finds people by any alias: as it is spelt, or else in any case, or else `loosely`."""

    _SPELLINGS: tuple[Callable[[str], str], ...] = (str, str.casefold, loosely)

    def __init__(self, people: Iterable[Person]) -> None:
        self._places: dict[tuple[int, str], set[int]] = defaultdict(set)
        for place, person in enumerate(people):
            for alias in person.aliases:
                for level, spelt in enumerate(self._SPELLINGS):
                    self._places[level, spelt(alias)].add(place)

    def find(self, alias: str) -> set[int]:
        """The places of those who fit best."""
        for level, spelt in enumerate(self._SPELLINGS):
            if found := self._places.get((level, spelt(alias))):
                return found
        return set()

    def alike(self, alias: str) -> set[int]:
        """The places of all who fit in any way."""
        return self._places.get((len(self._SPELLINGS) - 1, loosely(alias)), set())
