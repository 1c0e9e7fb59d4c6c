"""Ask the library random questions, and compare each answer with another.

python benchmarks/stress.py                          the whole run
python benchmarks/stress.py --family large rounded   only its cases of these families
python benchmarks/stress.py --replay 17              one case, in detail
python benchmarks/stress.py --report FILE            the tables of a run, finished or not

The exit status is 1 if any answer is silently wrong, or if any call fails.
"""

import argparse
import json
import os
import signal
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the cases run side by side instead

import cases
from tables import duration, header, row
from verdicts import FAILED, PATIENCE, RIGHT, VERDICTS, WARNED, WRONG, Outcome, run

SLOWEST = 10  # cases listed


def show(outcome: Outcome) -> None:
    times = f"{outcome.library_seconds:.2f} s, reference {outcome.reference_seconds:.2f} s"
    print(f"{outcome.number} {outcome.family}, {outcome.verdict} ({times}): {outcome.question}")
    print(f"    {outcome.detail}", flush=True)


def summarise(outcomes: list[Outcome]) -> None:
    print("\nThe library's slowest cases:")
    for outcome in sorted(outcomes, key=lambda each: -each.library_seconds)[:SLOWEST]:
        print(f"{outcome.number} ({outcome.library_seconds:.1f} s): {outcome.question}")
    verdicts = map(str.capitalize, VERDICTS)
    header("Family", "Cases", *verdicts, "Slowest")
    groups = {f"`{name}`": [o for o in outcomes if o.family == name] for name in cases.FAMILIES}
    for name, group in {**groups, "All": outcomes}.items():
        if group:
            counts = Counter(outcome.verdict for outcome in group)
            slowest = max(outcome.library_seconds for outcome in group)
            numbers = [len(group), *(counts[verdict] for verdict in VERDICTS)]
            row(name, *(f"{number:,}" for number in numbers), duration(slowest))
    warned = sum(outcome.verdict == WARNED for outcome in outcomes)
    ours = duration(sum(outcome.library_seconds for outcome in outcomes))
    theirs = duration(sum(outcome.reference_seconds for outcome in outcomes))
    print(f"\nSeed {outcomes[0].seed}: {warned / len(outcomes):.2%} warned.")
    print(f"The library took {ours}, and checking it {theirs}.")


def read(path: Path) -> list[Outcome]:
    """A run that was killed may have left half a line, which is dropped."""
    lines = path.read_text().split("\n")[:-1]
    return [Outcome(**json.loads(line)) for line in lines]


def answers(numbers: Sequence[int], options: argparse.Namespace) -> Iterator[Outcome]:
    """The outcomes as they come. Ctrl-C is left to this process, which stops the others."""
    ignore = signal.SIGINT, signal.SIG_IGN
    pool = ProcessPoolExecutor(options.jobs, initializer=signal.signal, initargs=ignore)
    try:
        terms = options.seed, options.patience, bool(options.replay)
        for future in as_completed([pool.submit(run, number, *terms) for number in numbers]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def stream(numbers: Sequence[int], options: argparse.Namespace) -> list[Outcome]:
    """Run the cases, and write each outcome to the log at once."""
    log = options.log or Path(__file__).parents[1] / "_build" / f"stress-{options.seed}.jsonl"
    log.parent.mkdir(parents=True, exist_ok=True)
    print(f"Writing to {log}", flush=True)
    with log.open("w") as file, suppress(KeyboardInterrupt):
        for outcome in answers(numbers, options):
            print(json.dumps(outcome._asdict()), file=file, flush=True)
            if outcome.verdict != RIGHT or options.verbose:
                show(outcome)
    return read(log)


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--cases", type=int, default=10_000, help="how many, before filters (default %(default)s)")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=os.cpu_count(), help="processes to use")
    add("--family", nargs="+", choices=cases.FAMILIES, metavar="NAME", help="of %(choices)s")
    add("--only", default="", metavar="TEXT", help="keep the cases that contain it")
    add("--patience", type=float, default=PATIENCE, help="seconds after which a call has failed")
    add("--log", type=Path, help="where outcomes go (default _build/stress-SEED.jsonl)")
    add("--report", type=Path, metavar="FILE", help="summarise a log, and run nothing")
    add("--replay", type=int, nargs="+", metavar="NUMBER", help="cases to show")
    add("--verbose", action="store_true", help="list the right answers too")
    return parser


def main() -> int:
    command = parser()
    options = command.parse_args()
    if min(options.cases, options.jobs, options.patience) <= 0:
        command.error("--cases, --jobs and --patience must be above 0")
    if min(options.seed, *options.replay or [0]) < 0:
        command.error("--seed and --replay must be at least 0")
    if options.report and not options.report.is_file():
        command.error(f"there is no log at {options.report}")

    if options.replay or options.report:
        outcomes = (
            read(options.report) if options.report else list(answers(options.replay, options))
        )
        for outcome in sorted(outcomes):
            if outcome.verdict != RIGHT or options.replay or options.verbose:
                show(outcome)
    else:
        families = options.family or cases.FAMILIES
        numbers = [n for n in range(options.cases) if cases.family_of(n) in families]
        if text := options.only:
            numbers = [n for n in numbers if text in repr(cases.draw(options.seed, n).question)]
        if not numbers:
            command.error("no case passes the filters")
        outcomes = stream(numbers, options)
    if outcomes and not options.replay:
        summarise(outcomes)
    return any(outcome.verdict in (WRONG, FAILED) for outcome in outcomes)


if __name__ == "__main__":
    sys.exit(main())
