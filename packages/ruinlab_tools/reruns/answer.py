"""What a run says first: its answer, its warnings, and its parameters as they were used."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from markupsafe import Markup

from ruinlab._html import fragment
from ruinlab_tools.reruns.chapters import Chapter

ANSWER_TYPE = "application/vnd.ruinlab.answer+json"
REPEATS_TAG = "repeats-cautions"  # of a cell whose warnings the answer gives in better words

# As Python prints one: the place, the kind and the text, and perhaps a line of source.
WARNING = re.compile(r"(?m)^.*?:\d+: (\w*Warning: .*)$(?:\n  .*$)?")
_USED_DIGITS = 7  # of a value that the chapter worked out


class Reading(NamedTuple):
    """A parameter's value as it was understood and used."""

    name: str
    value: str
    remark: str
    meaning: str
    chosen: bool  # by the user, or by the chapter in place of the default


@dataclass(frozen=True)
class Answer:
    """What `ruinlab.presentation.answer` was given, and the warnings so far."""

    sentences: list[str] = field(default_factory=list)
    sentences_html: list[Markup] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    cautions_html: list[Markup] = field(default_factory=list)
    used: dict[str, Any] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    remarks: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, cells: Iterable[Any]) -> "Answer":
        """From executed cells. It has no sentences if they give none."""
        said: dict[str, Any] = {}
        warnings = []
        for cell in cells:
            for output in cell.get("outputs", []):
                said = output.get("data", {}).get(ANSWER_TYPE, said)
            if REPEATS_TAG not in cell["metadata"].get("tags", []):
                warnings += warnings_of(cell)
        said = said | {key: list(map(Markup, said[key])) for key in said if key.endswith("_html")}
        return cls(**said, warnings=list(dict.fromkeys(warnings)))

    @property
    def warnings_in_words(self) -> list[str]:
        openings = {"AccuracyWarning": "A number may be less accurate than usual"}
        return [
            f"{openings.get(kind, 'Warning')}: {text}"
            for kind, _, text in (warning.partition(": ") for warning in self.warnings)
        ]

    def html(self) -> Markup:
        if not (self.sentences or self.warnings):
            return Markup()
        return fragment("ruinlab_tools", "answer.html", "answer", self)

    def readings(self, chapter: Chapter, values: dict[str, Any]) -> list[Reading]:
        """Every parameter of a run that was given `values`."""
        found = []
        for name, value in chapter.with_defaults(values).items():
            parameter, remark = chapter.parameters[name], ""
            chosen = name in values
            if name in self.unused:
                remark = "not used"
            elif name in self.used and (used := _rounded(self.used[name])) != _rounded(value):
                remark = "worked out from the others"
                if chosen and value is not None:
                    remark += f", in place of {parameter.understood(value)}"
                value, chosen = used, chosen or value is not None
            remark = "; ".join(filter(None, [self.remarks.get(name), remark]))
            text = parameter.understood(value)
            found.append(Reading(name, text, remark, parameter.meaning, chosen))
        return found


def warnings_of(cell: Any) -> list[str]:
    """The warnings that a cell printed, each as its kind and its text."""
    printed = (out["text"] for out in cell.get("outputs", []) if out.get("name") == "stderr")
    return WARNING.findall("".join(printed))


def _rounded(value: Any) -> Any:
    if value in ("Infinity", "-Infinity"):  # as JSON holds them
        return float(value)
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.{_USED_DIGITS}g}") if isinstance(value, float) else value
