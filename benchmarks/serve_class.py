"""One visitor, and then a class at once, send a form: python benchmarks/serve_class.py

Starts its own `ruinlab serve` on loopback, and gives each student a cookie and a loading.
"""

import argparse
import json
import math
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import psutil

PATIENCE = 1800  # seconds before a student gives up
TYPING = 5  # seconds in which the first visitor fills in the form, and the server warms up


@dataclass
class Visit:
    places: list[int] = field(default_factory=list)  # in the queue, at each look; 0 once running
    delays: list[float] = field(default_factory=list)  # of each answer, in seconds
    answer_seconds: float = math.inf  # until the answer was shown
    seconds: float = 0  # until the whole chapter was
    right: bool = False  # finished, with this student's loading and the answer shown early


def student(form: str, loading: float, bell: threading.Barrier) -> Visit:
    browser = build_opener(ProxyHandler({}), HTTPCookieProcessor())
    visit, early = Visit(), []
    bell.wait()
    start = time.monotonic()
    run = browser.open(form, urlencode({"loading": loading}).encode()).url
    for _ in range(PATIENCE):
        asked = time.monotonic()
        status = json.load(browser.open(f"{run}/status"))
        visit.delays.append(time.monotonic() - asked)
        visit.places.append(status["place"])
        if status["answer"] and not early:
            early, visit.answer_seconds = status["answer"], time.monotonic() - start
        if status["state"] not in ("waiting", "running"):
            break
        time.sleep(0.15 if not early and asked - start < 3 else 1)  # as the page does
    visit.seconds = time.monotonic() - start
    if status["state"] == "done":
        results = json.load(browser.open(f"{run}/files/results.json"))
        visit.right = results["parameters"]["loading"] == loading and results["answer"] == early
    return visit


def report(chapter: str = "gamma_process", students: int = 30, jobs: str = "2") -> bool:
    """Print the times, and return whether every visitor was served rightly and in order."""
    command = [sys.executable, "-m", "ruinlab", "serve", "--port", "0", "--no-browser"]
    server = psutil.Popen([*command, "--jobs", jobs], stdout=subprocess.PIPE, text=True)
    try:
        form = re.findall(r"http://\S+/", server.stdout.readline())[0] + chapter
        time.sleep(TYPING)
        alone = student(form, 0.3, threading.Barrier(1))
        bell = threading.Barrier(students)
        loadings = [(101 + number) / 1000 for number in range(students)]
        with ThreadPoolExecutor(students) as pool:
            visits = list(pool.map(lambda loading: student(form, loading, bell), loadings))
        own, memory = server.cpu_times(), server.memory_info().rss
    finally:
        server.terminate()
        server.wait()

    finished = sum(visit.right for visit in visits)
    queued = [visit for visit in visits if visit.places[0]]
    in_order = all(visit.places == sorted(visit.places, reverse=True) for visit in visits)
    seconds = sorted(visit.seconds for visit in visits)
    delays = sorted(delay for visit in visits for delay in visit.delays)
    kernels = own.children_user + own.children_system
    answers = sorted(visit.answer_seconds for visit in visits)
    print(f"Alone: answer after {alone.answer_seconds:.1f} s, chapter after {alone.seconds:.0f} s")
    print(f"First answer of the class after {answers[0]:.1f} s, last after {answers[-1]:.1f} s")
    print(f"Finished with their own numbers: {finished} of {len(visits)}")
    print(f"Shown a place in the queue: {len(queued)}; no place ever grew: {in_order}")
    print(f"First chapter after {seconds[0]:.0f} s, last after {seconds[-1]:.0f} s")
    print(f"Progress answered in {delays[len(delays) // 2]:.3f} s, at worst {delays[-1]:.2f} s")
    print(f"Processor time: kernels {kernels:.0f} s, server {own.user + own.system:.0f} s")
    print(f"Memory of the server at the end: {memory / 1e6:.0f} MB")
    return finished == len(visits) and alone.right and in_order


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chapter", default="gamma_process", help="one that has a loading")
    parser.add_argument("--students", type=int, default=30)
    parser.add_argument("--jobs", default="2")
    options = parser.parse_args()
    return 0 if report(options.chapter, options.students, options.jobs) else 1


if __name__ == "__main__":
    sys.exit(main())
