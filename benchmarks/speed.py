"""The library beside its peers, with BLAS's default threads and with one."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from statistics import median
from typing import Any

import numpy as np
from mpmath import mp

import races
from peers import Absent
from races import RACES, Race
from tables import duration, header, row

LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
SETTINGS = {"default": {}, "one": dict.fromkeys(LIMITS, "1")}
CHECKED = 25  # the most points of a race, evenly spread, at which errors are measured

Result = dict[str, Any]  # of one race in one run, as races.main describes it


def one_run(setting: str) -> dict[str, Result]:
    environment = {name: value for name, value in os.environ.items() if name not in LIMITS}
    command = [sys.executable, races.__file__]
    return json.loads(subprocess.check_output(command, env=environment | SETTINGS[setting]))


def errors(race: Race, *answers: Sequence[float]) -> list[float]:
    """The largest distance of each answer from the independent values."""
    points = list(np.broadcast(*race.arguments))
    chosen = np.linspace(0, len(points) - 1, min(len(points), CHECKED)).astype(int)
    with mp.workdps(34), np.errstate(all="ignore"):
        true = getattr(race.subject(race.judge), race.quantity)
        truth = np.array([true(*map(float, points[k])) for k in chosen], float)
    return [np.abs(np.ravel(values)[chosen] - truth).max() for values in answers]


def time_cells(race: Race, results: list[Result]) -> list[str]:
    """Each side's median time over the runs, and its error."""
    if "failure" in results[0]:
        return [f"failed: {results[0]['failure']}", "", race.peer, "", ""]
    sides = [side for side in ("ours", "peer") if side in results[0]]
    seconds = [duration(median(result[side][0] for result in results)) for side in sides]
    sizes = [f"{size:.0e}" for size in errors(race, *(results[0][side][1] for side in sides))]
    peer = (seconds[1], sizes[1]) if "peer" in sides else ("not installed", "")
    return [seconds[0], sizes[0], race.peer, *peer]


def speed_ups(results: list[Result]) -> list[float]:
    """The peer's time over ours in each run that has both, in rising order."""
    timed = (result for result in results if {"ours", "peer"} <= result.keys())
    return sorted(result["peer"][0] / result["ours"][0] for result in timed)


def extent(gains: list[float]) -> str:
    ends = (f"{gain:,.{0 if gain > 20 else 2}f}" for gain in gains[:1] + gains[-1:])
    return " to ".join(dict.fromkeys(ends))


def report(repeat: int) -> None:
    runs = [{setting: one_run(setting) for setting in SETTINGS} for _ in range(repeat)]
    try:
        slow = {race.work: {"peer": race.run_peer()} for race in RACES if race.slow_peer}
    except Absent as reason:
        print(f"\n{reason}")
        slow = {}

    def results(race: Race, setting: str) -> list[Result]:
        return [run[setting][race.work] | slow.get(race.work, {}) for run in runs]

    header("Work", "ruinlab", "Error", "Peer", "Time", "Error", "Speed-up", "On one thread")
    too_slow = []
    for race in RACES:
        gains = [speed_ups(results(race, setting)) for setting in SETTINGS]
        row(race.work, *time_cells(race, results(race, "default")), *map(extent, gains))
        if any(gain < race.target for each in gains for gain in each):
            too_slow.append(race)
    for race in too_slow:
        print(f"\n{race.work}: a run fell below the least acceptable speed-up, {race.target:,}.")
