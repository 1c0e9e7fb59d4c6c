"""homework.json: the seed, and what each student was given."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ruinlab_readers.students.people import Person
from ruinlab_tools.reruns import RerunError, files

FORMAT_VERSION = 1
RECORD = "homework.json"


@dataclass
class Student:
    """`label`, `identity` and `file` are fixed on the day that the student is first assigned."""

    label: str  # the column `student` of the key and the marks
    identity: str  # which, with the seed, decides the numbers
    file: str
    person: Person
    drawn: dict[str, dict[str, float]] = field(default_factory=dict)  # by problem
    key: dict[str, list[float]] = field(default_factory=dict)  # answer and tolerance, by question

    @property
    def title(self) -> str:
        """The name, and whatever else tells the student from a namesake."""
        name = self.person.name or self.person.student or self.label
        other = self.label if self.label != name else self.person.id
        return f"{name} ({other})" if other and other != name else name


@dataclass
class Record:
    chapter: str
    seed: str
    problems: list[str] = field(default_factory=list)
    students: list[Student] = field(default_factory=list)
    # Digests of the files that carry no seal: as last written, and as they were before that.
    digests: dict[str, list[str]] = field(default_factory=dict)

    def to_json(self) -> str:
        return files.to_json({"format_version": FORMAT_VERSION, **asdict(self)})

    def is_unedited(self, path: Path) -> bool:
        """Whether the path is free, or holds the file as `assign` wrote it."""
        if not path.is_file():
            return not path.is_symlink()
        return digest(path.read_bytes()) in self.digests.get(path.name, [])


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def read_record(folder: Path) -> Record | None:
    path = folder / RECORD
    if not path.exists():
        return None
    try:
        stored = json.loads(path.read_bytes())
        if stored.pop("format_version") > FORMAT_VERSION:
            raise RerunError(f"{folder} was written by a newer ruinlab; upgrade to use it")
        students = [
            Student(**(each | {"person": Person(**each["person"])})) for each in stored["students"]
        ]
        if not students or any(Path(each.file).name != each.file for each in students):
            raise ValueError
        return Record(**(stored | {"students": students}))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise RerunError(f"{path} is damaged, or is not from ruinlab assign") from None
