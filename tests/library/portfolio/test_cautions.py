"""The report's checks and their remedies."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest

from ruinlab import CramerLundberg, Discrete
from ruinlab.portfolio import Listing, Terms, assess, check, read_listing, select_claims

TESTS = Path(__file__).parents[2]
FILES = TESTS / "readers" / "claims" / "files"


@pytest.fixture
def made(monkeypatch, tmp_path):
    """A file of ten years from 1980, sound unless the fields of `Portfolio` say otherwise."""
    monkeypatch.syspath_prepend(TESTS.parent / "benchmarks")
    benchmark = importlib.import_module("cautions")

    def make(**fields):
        benchmark.Portfolio(**fields).write(file := tmp_path / "c.csv", np.random.default_rng(1))
        return file

    return make


def examine(file, terms=None, **choices):
    rng = np.random.default_rng(1)
    return check(select_claims(read_listing(file), **choices, seed=rng), terms or Terms(), seed=rng)


def found(file, terms=None, **choices):
    return {each.kind: each for each in reversed(examine(file, terms, **choices).cautions)}


def advised(caution, name):
    return float(re.search(rf"`{name}` to ([\d.]+)", caution.remedy)[1])


def test_a_sound_portfolio_gets_no_caution(made):
    assert examine(made()).cautions == ()


def test_the_advised_rate_clears_a_trend():
    file = FILES / "report_trend.csv"
    rate = advised(found(file)["trend"], "claim_rate")
    assert "trend" not in found(file, Terms(claim_rate=rate))


def test_either_advice_clears_a_drifting_threshold():
    file = FILES / "report_drifting_threshold.csv"
    caution = found(file)["threshold"]
    assert "drifts" in caution.finding
    assert "threshold" not in found(file, threshold=advised(caution, "threshold"))
    # Undoing the drift leaves a fixed threshold, which is then reported as such.
    assert examine(file, inflation=advised(caution, "inflation")).threshold.found == "fixed"


def test_undeveloped_years_are_named_and_can_be_left_out(made):
    assert advised(found(FILES / "report_runoff.csv")["undeveloped"], "last_year") == 2018
    file = made(rate=100, report_delay=0.7)
    last_year = advised(found(file)["undeveloped"], "last_year")
    assert "undeveloped" not in found(file, last_year=last_year)


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        ({"dispersion": 10}, "overdispersion"),
        ({"threshold": lambda t: 1000}, "threshold"),
        ({"bad_year": 3}, "backtest"),
        ({"giants": 3}, "tail"),
    ],
)
def test_a_flaw_gets_its_caution(made, fields, kind):
    assert kind in found(made(**fields))


def test_the_advised_inflation_is_the_true_one(made):
    file = made(rate=300, inflation=0.08)
    rate = advised(found(file)["trend"], "inflation")
    assert rate == pytest.approx(0.08, abs=0.015)
    assert "trend" not in found(file, inflation=rate)


def test_the_remedies_set_the_model(made):
    file = made(dated=False)
    years, losses = np.loadtxt(file, delimiter=",", skiprows=1).T
    kept = (losses * 1.05 ** (1990 - years))[(years >= 1982) & (years <= 1987)]
    sample = select_claims(
        read_listing(file), first_year=1982, last_year=1987, inflation=0.05, seed=1
    )
    assert np.sort(sample.amounts) == pytest.approx(np.sort(kept))
    assert (sample.years, check(sample, Terms(), seed=1).basis.model.rate) == (6, kept.size / 6)
    model = check(sample, Terms(claim_rate=80, actual_premium=2e5), seed=1).basis.model
    assert (model.rate, model.premium) == (80, 2e5)
    assert model.claims.mean == pytest.approx(kept.mean())


def test_years_alone_are_back_tested_by_their_totals(made):
    file = made(dated=False, bad_year=3)
    years, losses = np.loadtxt(file, delimiter=",", skiprows=1).T
    past = examine(file).back_test
    assert past.worst_loss == pytest.approx(losses[years == 1985].sum() - losses.sum() * 0.11)
    assert (past.worst_year, past.p_count) == (1985, pytest.approx(1 - 0.995**10))
    assert "1 of 10 past years" in found(file)["backtest"].text
    half_years = examine(file, Terms(horizon=0.5))
    assert half_years.back_test is None and "too coarse" in half_years.no_back_test


def test_a_column_of_years_gives_the_period():
    assert select_claims(read_listing(FILES / "year_only.csv")).years == 8


@pytest.mark.filterwarnings("error")
def test_a_rival_column_is_a_caution_and_neither_a_warning_nor_a_note():
    listing = read_listing(FILES / "original_and_indexed.csv")
    [caution] = listing.cautions
    assert (caution.kind, caution.remedy) == ("column", "Set `amount_column`")
    assert "could as well" in caution.detail and "could as well" not in " ".join(listing.notes)
    assert caution.warning.startswith("original_and_indexed.csv: column")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,loss\n2001,5\n2002,7\n,9\n2003,4\n2004,8\n", {"skip": "undated"}),
        ('id,loss\na,"1.234"\nb,"2.345"\n', {"decimal": "."}),
    ],
)
def test_a_doubt_of_the_reader_names_the_option_that_settles_it(tmp_path, text, options):
    (file := tmp_path / "c.csv").write_text(text)
    [caution], [option] = read_listing(file).cautions, options
    assert (caution.kind, caution.remedy) == ("reading", f"Set `{option}`")
    assert read_listing(file, **options).cautions == ()


def test_a_period_or_premium_that_cannot_be_right_gets_a_caution(made):
    assert "`years`" in found(made(), years=1)["period"].remedy
    assert "`actual_premium`" in found(made(), Terms(actual_premium=50_000))["premium"].remedy
    assert "`loading`" in found(made(), Terms(loading=0))["premium"].remedy


def test_a_long_list_is_grouped_without_changing_the_answer(made):
    sample = select_claims(read_listing(made(rate=6000, years=4)), seed=1)
    assert sample.values.size < 5000 < 20_000 < sample.amounts.size
    basis = check(sample, Terms(), seed=1).basis
    ungrouped = CramerLundberg(Discrete(sample.amounts), loading=0.1)
    grouped, exact = (
        model.ruin_probability(basis.capital, tol=1e-6) for model in (basis.model, ungrouped)
    )
    assert grouped == pytest.approx(exact, abs=1e-5)


def test_the_report_has_the_cautions_of_the_checks_and_the_cost_of_swings(made):
    sample = select_claims(read_listing(made(dated=False, dispersion=10)), seed=1)
    alone = check(sample, Terms(), seed=1).cautions
    report = assess(sample, Terms(), resamples=2, seed=1)
    assert [each.finding for each in report.findings.cautions] == [each.finding for each in alone]
    [swings] = (each for each in report.findings.cautions if each.kind == "overdispersion")
    needed = float(f"{report.models['Negative binomial'].capital:.3g}")
    assert swings.detail.endswith(f" to {needed:,.0f}.")


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"first_year": 2001}, "the file's years are 1980 to 1989"),
        ({"first_year": 1985, "last_year": 1984}, "leave no claims"),
        ({"terms": Terms(actual_premium=0.09)}, "in the unit of the claims"),
        ({"threshold": 1e9}, "above the largest claim"),
        ({"years": 0}, "years must be"),
    ],
)
def test_a_choice_that_cannot_be_used_is_refused(made, choices, message):
    with pytest.raises(ValueError, match=message):
        examine(made(), **choices)


@pytest.mark.parametrize(
    ("listing", "message"),
    [
        (Listing([1, 2]), "inflation needs the date or year"),
        (Listing([]), "non-empty"),
        (Listing([1, -2]), "amounts must be"),
        (Listing([1, 2], years=[2001]), "2 amounts but 1 dates or years"),
        (Listing([1, 2], dates=["2001-01-01", "2002-01-01"]), "datetime64"),
    ],
)
def test_a_listing_that_cannot_be_used_is_refused(listing, message):
    with pytest.raises(ValueError, match=message):
        select_claims(listing, inflation=0.03)
