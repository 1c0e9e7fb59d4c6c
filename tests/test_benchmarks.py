"""The stress run must be able to tell right from wrong, and the benchmark to do without R."""

import csv
import importlib
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from mpmath import mp

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


@pytest.fixture
def case(load):
    def make(subject, quantity, judge, **arguments):
        draw = load("cases.draw")
        return draw.Case(draw.Code(subject), quantity, arguments, load(judge))

    return make


@pytest.mark.parametrize(
    ("judge", "u", "factor", "verdict"),
    [
        ("reference", 2, 1, "right"),
        ("reference", 2, 1 + 1e-9, "silently wrong"),
        ("reference", 200, 1, "right"),
        ("reference", 200, 1.001, "silently wrong"),
        ("identities", 2, 1, "right"),
        ("identities", 2, 1 + 1e-9, "silently wrong"),
        ("identities", 2, math.nan, "silently wrong"),
    ],
)
def test_a_small_error_is_caught(load, case, judge, u, factor, verdict):
    model = "CramerLundberg(Exponential(1), loading=0.25)"
    asked = case(model, "ruin_probability", judge, u=u)
    assert repr(asked.question) == f"{model}.ruin_probability(u={u})"
    assert load("verdicts").judge(asked, factor * 0.8 * math.exp(-0.2 * u))[0] == verdict


@pytest.mark.parametrize("judge", ["reference", "identities"])
@pytest.mark.parametrize("factor", [0, 0.5, 1 - 3e-8, 1, 1 + 3e-8, 20])
def test_a_search_that_starts_at_a_wrong_answer_leaves_it(load, case, judge, factor):
    model = "CramerLundberg(Exponential(1), loading=0.25)"
    asked = case(model, "required_capital", judge, probability=0.01)
    verdict = load("verdicts").judge(asked, factor * 5 * math.log(80))[0]
    assert verdict == ("right" if factor == 1 else "silently wrong")


def known_values():
    """The rows with no penalty and no outside data, which the references can take as they stand."""
    for name in ("hard", "course"):
        with (Path(__file__).parent / f"{name}.csv").open(newline="") as file:
            for line, row in enumerate(csv.DictReader(file), start=2):
                if "lambda" not in row["expression"] and "danish" not in row["expression"]:
                    yield pytest.param(row, id=f"{name}:{line}")


@pytest.mark.parametrize("row", list(known_values()))
def test_the_references_give_known_values(load, row):
    names = load("reference" if "dividends" in row["expression"] else "identities")
    with mp.workdps(34), np.errstate(all="ignore"):
        value = load("cases.draw").Code(row["expression"]).make(names)
    assert abs(value - float(row["value"])) <= float(row["tolerance"]) / 10


def test_each_penalty_has_the_expectation_that_is_claimed_for_it(load):
    penalties, claims = load("identities.penalties"), load("identities").Discrete([1.5, 4])
    surpluses = np.arange(0.505, 4, 0.01)  # no jump or kink lies inside one of these cells
    for form in penalties.BEYOND:
        penalty = penalties.Penalty(form, 2, 1)
        w = eval(repr(penalty), {"np": np})
        summed = sum(0.005 * w(x - s, s, 0) for x in (1.5, 4) for s in surpluses if s < x)
        assert penalty.beyond(claims)(0.5) == pytest.approx(summed), form


def test_the_methods_for_large_portfolios_agree(load):
    identities, large, seal = map(load, ["identities", "identities.large", "identities.seal"])
    count, income = 5000, 4900
    bounded = identities.Exponential(1).limited(30)  # exponential, but for exp(-30)
    u, many = 1000, (1e5, 0.99e5)
    exact = large.by_bessel_densities(identities.Exponential(1), *many, u)
    assert large.by_two_roots(bounded, *many, u) == pytest.approx(exact, abs=1e-9)
    sizes = identities.Discrete([0.5, 1.5])
    exact = seal.ruin(sizes, 0.5, count, income + 0.25, 0)
    assert large.from_zero(sizes, count, income + 0.25) == pytest.approx(exact, abs=1e-7)


def test_the_references_share_no_code_with_the_library():
    code = "import sys, cases; sys.exit('ruinlab' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=BENCHMARKS).returncode == 0


def test_every_family_draws_and_the_draw_repeats(load):
    cases = load("cases")
    numbers = {cases.family_of(number): number for number in range(200)}
    assert set(numbers) == set(cases.FAMILIES)
    for number in numbers.values():
        questions = [repr(cases.draw(seed, number).question) for seed in (1, 1, 2)]
        assert questions[0] == questions[1] != questions[2]


def test_a_run_that_was_cut_short_still_reports(load, monkeypatch, tmp_path, capsys):
    log = tmp_path / "log.jsonl"

    def table_row(*flags):
        monkeypatch.setattr(sys, "argv", ["stress.py", *map(str, flags)])
        assert not load("stress").main()
        return capsys.readouterr().out.split("| All | ")[1]

    flags = "--cases", 30, "--family", "samples", "--jobs", 1, "--log", log
    assert table_row(*flags).startswith("3 | 3 | 0 | 0 | 0 | 0 |")
    log.write_text(log.read_text()[:-40])
    assert table_row("--report", log).startswith("2 | 2 | 0 | 0 | 0 | 0 |")


def test_speed_ups_are_shown_as_a_range_and_a_slow_run_is_named(load, monkeypatch, capsys):
    speed = load("speed")
    race, peer_times = speed.RACES[0], iter([900, 700, 400, 800, 600, 750])
    monkeypatch.setattr(speed, "RACES", [race])
    monkeypatch.setattr(speed, "errors", lambda *_: [1e-14, 1e-9])
    monkeypatch.setattr(
        speed, "one_run", lambda _: {race.work: {"ours": (1, []), "peer": (next(peer_times), [])}}
    )
    speed.report(3)
    printed = capsys.readouterr().out
    assert "| 1 s | 1e-14 | mpmath | 600 s | 1e-09 | 400 to 900 | 700 to 800 |" in printed
    assert "least acceptable speed-up, 500" in printed


def test_actuar_is_reported_absent(load, monkeypatch, tmp_path):
    peers = load("peers")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(peers.Absent, match="r-cran-actuar"):
        peers.actuar("pareto")
