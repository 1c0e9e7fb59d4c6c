"""The stress run must be able to tell right from wrong, and the benchmark to do without R."""

import csv
import importlib
import math
import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from mpmath import mp

from ruinlab import AccuracyWarning
from ruinlab_solver.engines.levy.series import SeriesEngine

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
    numbers = {cases.family_of(number): number for number in range(400)}
    assert set(numbers) == set(cases.FAMILIES)
    for number in numbers.values():
        questions = [repr(cases.draw(seed, number).question) for seed in (1, 1, 2)]
        assert questions[0] == questions[1] != questions[2]


def test_the_families_have_their_shares(load):
    cases = load("cases")
    counts = Counter(map(cases.family_of, range(10_000)))
    assert counts == {name: 40 * family.share for name, family in cases.FAMILIES.items()}


@pytest.mark.slow
def test_the_reference_sees_the_waves_of_nearly_constant_claims(load, case):
    """A short series misses them. The solver's tests hold this value to Seal's formula."""
    model = "CramerLundberg(Gamma(137, 2.33e-06), rate=4.52, loading=-0.0201)"
    asked = case(model, "ruin_probability", "reference", u=1.34e7, horizon=6.65)
    verdicts = load("verdicts")
    assert verdicts.judge(asked, verdicts.ask(asked.question, 30)[0])[0] == "right"


def composed(load, kind, seed):
    return getattr(load("cases.consistency").Identities(np.random.default_rng(seed)), kind)()


IDENTITIES = "far_limit tiny_share tiny_interest change_of_unit one_period run_off from_zero"


@pytest.mark.parametrize("kind", IDENTITIES.split())
def test_an_identity_holds_and_a_small_error_breaks_it(load, kind):
    verdicts, identity = load("verdicts"), composed(load, kind, seed=3)
    assert repr(identity.question) != repr(identity.twin)
    value, _ = verdicts.ask(identity.question, 30)
    assert verdicts.judge_any(identity, value, 30)[0] == "right"
    for wrong in (value + 1e-3 * max(value, identity.floor), math.nan, math.inf, None):
        assert verdicts.judge_any(identity, wrong, 30)[0] == "silently wrong"


@pytest.mark.parametrize(
    ("twin", "verdict"),
    [
        ("CramerLundberg(Pareto(2, 1), loading=0.1).ruin_probability(10, tol=1e-30)", "warned"),
        ("Exponential(-1).mean", "failed"),
    ],
)
def test_either_side_of_an_identity_can_warn_or_fail(load, twin, verdict):
    code = load("cases.draw").Code
    identity = load("cases.consistency").Identity("a test", code("0.5"), code(twin))
    assert load("verdicts").judge_any(identity, 0.5, 30)[0] == verdict


@pytest.mark.parametrize(
    ("bias", "admitted", "verdict"),
    [
        (0, 0, "right"),
        (1e-7, 0, "silently wrong"),
        (1e-7, 1e-7, "right"),
        (1e-7, math.inf, "no reference"),
    ],
)
def test_an_engine_that_is_never_reached_is_checked_too(load, monkeypatch, bias, admitted, verdict):
    solve = SeriesEngine.solve
    monkeypatch.setattr(SeriesEngine, "solve", lambda *a: (solve(*a) + bias).widened(admitted))
    monkeypatch.setattr(load("rivals"), "PATIENCE", 30)
    question = load("cases.draw").Code(
        "CramerLundberg(Pareto(3, 2), loading=1).ruin_probability(5)"
    )
    agreement = load("cases.consistency").Agreement(question)
    assert load("verdicts").judge_any(agreement, None, 30)[0] == verdict


@pytest.mark.parametrize(
    ("topic", "expression", "value", "fault"),
    [
        ("seams", "[1, 2]", "[1, 2]", ""),
        ("seams", "[1, 2]", "[1, 3]", "wrong"),
        ("seams", "np.inf", "Infinity", ""),
        ("seams", "3.5e15", "Infinity", "wrong"),
        ("seams", "warn('', AccuracyWarning) or 1", "1", "warned"),
        ("rough", "warn('', AccuracyWarning) or 1", "1", ""),
        ("rough", "warn('', AccuracyWarning) or 2", "1", "wrong"),
        ("may_warn", "warn('', AccuracyWarning) or 2", "1", ""),
        ("may_warn", "warn('', RuntimeWarning) or 1", "1", "failed"),
        ("may_warn", "2", "1", "wrong"),
    ],
)
def test_a_hard_question_is_held_to_the_terms_of_its_topic(load, topic, expression, value, fault):
    question = {"topic": topic, "expression": expression, "value": value, "tolerance": "0.1"}
    names = {"np": np, "warn": warnings.warn, "AccuracyWarning": AccuracyWarning}
    assert load("hard").attempt(question, names)[1].split(":")[0] == fault


def test_a_run_that_was_cut_short_still_reports(load, monkeypatch, tmp_path, capsys):
    log = tmp_path / "log.jsonl"

    def table_row(*flags):
        monkeypatch.setattr(sys, "argv", ["stress.py", *map(str, flags)])
        assert not load("stress").main()
        return capsys.readouterr().out.split("| All | ")[1]

    samples = [n for n in range(200) if load("cases").family_of(n) == "samples"]
    flags = "--cases", samples[3], "--family", "samples", "--jobs", 1, "--log", log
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
