"""A visitor's runs of one chapter, side by side: what differs, and what it comes to."""

import re
from typing import NamedTuple

from ruinlab_tools.reruns.answer import Reading
from ruinlab_tools.server.store import Run

_NUMBER = re.compile(r"(\d+(?:[.,]\d+)*(?: × 10[⁻⁰¹²³⁴-⁹]+)?%?)")


class Column(NamedTuple):
    run: Run
    differences: list[Reading]
    sentences: list[list[tuple[str, bool]]]  # in pieces, each with whether another run lacks it


def columns(runs: list[Run]) -> list[Column]:
    """The runs' values where they are not all alike, and their answers with new numbers marked."""
    if not runs:
        return []
    chapter = runs[0].chapter
    given = [chapter.with_defaults(run.form.values) | run.form.digests for run in runs]
    differing = {
        name for name in chapter.parameters for one in given if one[name] != given[0][name]
    }
    answered = [run.answer.sentences for run in runs if run.answer.sentences]

    def pieces(at: int, sentence: str) -> list[tuple[str, bool]]:
        others = [_NUMBER.findall(each[at]) if at < len(each) else [] for each in answered]
        return [
            (piece, place % 2 == 1 and any(piece not in numbers for numbers in others))
            for place, piece in enumerate(_NUMBER.split(sentence))
        ]

    return [
        Column(
            run,
            [_told_apart(each, run, runs) for each in readings(run) if each.name in differing],
            [pieces(at, sentence) for at, sentence in enumerate(run.answer.sentences)],
        )
        for run in runs
    ]


def readings(run: Run) -> list[Reading]:
    return run.answer.readings(run.chapter, run.form.values)


def _told_apart(reading: Reading, run: Run, runs: list[Run]) -> Reading:
    """Two uploads may have one name."""
    if (digest := run.form.digests.get(reading.name)) is None:
        return reading
    namesakes = [each for each in runs if each.form.values.get(reading.name) == reading.value]
    namesakes.sort(key=lambda each: each.number)
    versions = list(dict.fromkeys(each.form.digests[reading.name] for each in namesakes))
    remark = f"version {versions.index(digest) + 1}" if len(versions) > 1 else ""
    return reading._replace(remark=remark)
