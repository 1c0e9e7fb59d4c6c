"""The report's checks and their remedies, through the cells that benchmarks/cautions.py runs."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest

from ruinlab import CramerLundberg, Discrete

TESTS = Path(__file__).parents[1]
FILES = TESTS / "readers" / "claims" / "files"


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(TESTS.parent / "benchmarks")
    return importlib.import_module("cautions")


@pytest.fixture
def check(benchmark):
    return benchmark.check


@pytest.fixture
def made(benchmark, tmp_path):
    """A file of ten years from 1980, sound unless the fields of `Portfolio` say otherwise."""

    def make(**fields):
        benchmark.Portfolio(**fields).write(file := tmp_path / "c.csv", np.random.default_rng(1))
        return file

    return make


def found(variables):
    return {each.kind: each for each in reversed(variables["cautions"])}


def advised(caution, name):
    return float(re.search(rf"`{name}` to ([\d.]+)", caution.how)[1])


def test_a_sound_portfolio_gets_no_caution(check, made):
    assert check(made())["cautions"] == []


@pytest.mark.parametrize(
    ("file", "kind", "remedy"),
    [
        ("report_trend.csv", "trend", "claim_rate"),
        ("report_drifting_threshold.csv", "threshold", "threshold"),
        ("report_drifting_threshold.csv", "threshold", "inflation"),
    ],
)
def test_the_advice_of_a_caution_clears_it(check, file, kind, remedy):
    caution = found(check(FILES / file))[kind]
    after = found(check(FILES / file, **{remedy: advised(caution, remedy)}))
    # Undoing the drift leaves a fixed threshold, which is then reported as such.
    assert kind not in after or (remedy == "inflation" and "drifts" not in after[kind].text)


def test_undeveloped_years_are_named_and_can_be_left_out(check, made):
    assert advised(found(check(FILES / "report_runoff.csv"))["undeveloped"], "last_year") == 2018
    file = made(rate=100, report_delay=0.7)
    last_year = advised(found(check(file))["undeveloped"], "last_year")
    assert "undeveloped" not in found(check(file, last_year=last_year))


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        ({"dispersion": 10}, "overdispersion"),
        ({"threshold": lambda t: 1000}, "threshold"),
        ({"bad_year": 3}, "backtest"),
        ({"giants": 3}, "tail"),
    ],
)
def test_a_flaw_gets_its_caution(check, made, fields, kind):
    assert kind in found(check(made(**fields)))


def test_the_advised_inflation_is_the_true_one(check, made):
    file = made(rate=300, inflation=0.08)
    rate = advised(found(check(file))["trend"], "inflation")
    assert rate == pytest.approx(0.08, abs=0.015)
    assert "trend" not in found(check(file, inflation=rate))


def test_the_remedies_set_the_model(check, made):
    file = made(dated=False)
    years, losses = np.loadtxt(file, delimiter=",", skiprows=1).T
    chosen = {"first_year": "1982", "last_year": "1987", "inflation": "0.05"}
    kept = (losses * 1.05 ** (1990 - years))[(years >= 1982) & (years <= 1987)]
    variables = check(file, **chosen)
    assert np.sort(variables["amounts"]) == pytest.approx(np.sort(kept))
    assert (variables["years"], variables["model"].rate) == (6, kept.size / 6)
    model = check(file, **chosen, claim_rate=80, actual_premium=2e5)["model"]
    assert (model.rate, model.premium) == (80, 2e5)
    assert model.claims.mean == pytest.approx(kept.mean())


def test_years_alone_are_back_tested_by_their_totals(check, made):
    file = made(dated=False, bad_year=3)
    years, losses = np.loadtxt(file, delimiter=",", skiprows=1).T
    variables = check(file)
    assert variables["worst_loss"] == pytest.approx(
        losses[years == 1985].sum() - losses.sum() * 0.11
    )
    assert "1 of 10 past years" in found(variables)["backtest"].text
    assert "too coarse" in check(file, horizon=0.5)["back_test"]


def test_a_column_of_years_gives_the_period(check):
    assert check(FILES / "year_only.csv")["years"] == 8


def test_a_rival_column_is_named(check):
    with pytest.warns(UserWarning, match="amount_column"):
        caution = found(check(FILES / "original_and_indexed.csv"))["column"]
    assert "could as well" in caution.text and "amount_column" in caution.how


def test_a_period_or_premium_that_cannot_be_right_gets_a_caution(check, made):
    assert "period" in found(check(made(), years=1))
    assert "premium" in found(check(made(), actual_premium=50_000))


def test_a_long_list_is_grouped_without_changing_the_answer(check, made):
    variables = check(made(rate=6000, years=4))
    assert variables["values"].size < 5000 < 20_000 < variables["n"]
    ungrouped = CramerLundberg(Discrete(variables["amounts"]), loading=0.1)
    grouped, exact = (
        model.ruin_probability(variables["capital"], tol=1e-6)
        for model in (variables["model"], ungrouped)
    )
    assert grouped == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"target": 99.5}, r"write 99\.5% as 0\.995"),
        ({"inflation": 3}, r"write 3% as 0\.03"),
        ({"first_year": 2001}, "the file's years are 1980 to 1989"),
        ({"first_year": 1985, "last_year": 1984}, "last_year"),
        ({"inflation": 0.03, "date_column": "ignore"}, "inflation needs the date or year"),
        ({"actual_premium": 0.09}, "in the unit of the claims"),
        ({"threshold": 1e9}, "above the largest claim"),
    ],
)
def test_a_parameter_that_cannot_be_used_is_refused(check, made, parameters, message):
    with pytest.raises(ValueError, match=message):
        check(made(), **parameters)
