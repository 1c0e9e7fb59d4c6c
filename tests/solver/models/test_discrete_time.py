"""The discrete-time model against enumeration, closed forms and simulation."""

import logging
import math
import pickle
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

from ruinlab_solver import (
    AccuracyWarning,
    Batch,
    CramerLundberg,
    Discrete,
    DiscreteTime,
    Exponential,
    Gamma,
    Lognormal,
    Pareto,
    SparreAndersen,
)
from ruinlab_solver.numerics import budget

SIZES, CHANCES = [0, 1, 2, 3], [0.45, 0.25, 0.2, 0.1]
TABLE = Discrete(SIZES, CHANCES)


def deficits(u, premium, periods, interest=0, sizes=SIZES, chances=CHANCES):
    """The probability of each deficit at ruin, from every path in exact fractions."""
    u, premium, interest, *sizes = (Fraction(str(x)) for x in (u, premium, interest, *sizes))
    alive, ruined = {u: 1.0}, defaultdict(float)
    for _ in range(periods):
        before, alive = alive, defaultdict(float)
        for surplus, weight in before.items():
            for size, chance in zip(sizes, chances, strict=True):
                after = (surplus + premium) * (1 + interest) - size
                (alive if after >= 0 else ruined)[abs(after)] += weight * chance
    return ruined


def enumerated(*arguments, **keywords):
    return sum(deficits(*arguments, **keywords).values())


def exponential_ruin(u, premium, periods):
    """For Exponential(1) claims, ruin at n has the chance (u + c) x^(n-2) exp(-x) / (n - 1)!."""
    n = np.arange(1, periods + 1)
    x = u + n * premium
    return (u + premium) * np.exp((n - 2) * np.log(x) - x - special.gammaln(n)).sum()


def ruin_from_zero(behind):
    """Sparre Andersen's identity, from P(the claims of n periods exceed their premiums)."""
    survival = [1.0]
    for n in range(1, len(behind) + 1):
        survival.append((1 - behind[:n]) @ survival[::-1] / n)
    return 1 - survival[-1]


@pytest.mark.parametrize("interest", [0, 0.1, -0.25])
@pytest.mark.parametrize(("u", "premium"), [(0, 1), (1, 1), (2.5, 0.7), (3, 0), (0.2, 1.37)])
def test_a_table_against_every_path(u, premium, interest):
    model = DiscreteTime(TABLE, premium=premium, interest=interest)
    expected = [enumerated(u, premium, n, interest) for n in range(6)]
    assert model.ruin_probability(u, range(6)) == approx(expected, abs=1e-14)
    law = deficits(u, premium, 5, interest)
    small = sum(chance for deficit, chance in law.items() if deficit <= 1)
    assert model.deficit_cdf(u, 1, horizon=5) == approx(small, abs=1e-14)
    mean = sum(float(deficit) * chance for deficit, chance in law.items()) / expected[-1]
    assert model.deficit_cvar(u, 0, horizon=5) == approx(mean, rel=1e-12)


def test_too_many_paths_to_count_are_right_within_the_estimated_error():
    model = DiscreteTime(TABLE, premium=0.9, interest=0.05)
    value, error = model.ruin_probability(1, 9, tol=1e-4, return_error=True)
    assert 1e-12 < error <= 1e-4
    assert abs(value - enumerated(1, 0.9, 9, 0.05)) <= error


def test_a_surplus_of_exactly_zero_survives():
    model = DiscreteTime(Discrete(0.3), premium=0.2)  # 0.3 - 0.1 - 0.1 - 0.1 rounds below 0
    assert model.ruin_probability(0.3, [3, 3.9, 4]).tolist() == [0, 0, 1]
    assert model.simulate(0.3, 9, paths=2).time.tolist() == [4, 4]
    balanced = DiscreteTime(Discrete(0.1 + 0.2), premium=0.3)
    assert balanced.ruin_probability(0) == balanced.required_capital(0.01) == 0


@pytest.mark.parametrize("unit", [1, 1e-7, 1e9])
@pytest.mark.parametrize("premium", [0, 0.8, 1.2])
def test_exponential_claims(premium, unit):
    model = DiscreteTime(Exponential(1 / unit), premium=premium * unit)
    u, periods = np.array([[0.01], [3], [12]]), [1, 2, 40]
    expected = np.vectorize(exponential_ruin)(u, premium, periods)
    assert model.ruin_probability(u * unit, periods) == approx(expected, abs=1e-7)
    assert model.deficit_var(3 * unit, 0.9, 10) == approx(math.log(10) * unit, rel=1e-5)


def test_exponential_claims_for_ever():
    model = DiscreteTime(Exponential(1), premium=1.2)
    root = optimize.brentq(lambda r: math.exp(-1.2 * r) - (1 - r), 0.01, 1)
    assert model.adjustment_coefficient() == approx(root, rel=1e-9)
    assert model.ruin_probability(4, [1e9, np.inf]) == approx((1 - root) * math.exp(-4 * root))
    lower, upper = model.ruin_bounds(4, step=0.01)
    assert lower < model.ruin_probability(4) < upper < lower + 0.01


def test_capital_and_premium_invert_the_closed_form():
    model = DiscreteTime(Exponential(1), premium=1.2)
    capital, premium = model.required_capital(0.005, 10), model.required_premium(4, 0.02, 10)
    assert exponential_ruin(capital, 1.2, 10) == approx(0.005, rel=1e-4)
    assert exponential_ruin(4, premium, 10) == approx(0.02, rel=1e-4)
    assert model.required_premium(40, 0.02, 10) == 0


def test_capital_and_premium_of_a_table_are_the_least_that_suffice():
    model = DiscreteTime(TABLE, premium=1)
    assert model.required_capital([0.185, 0.184], horizon=2).tolist() == [1, 2]
    premium = model.required_premium(1, 0.15, horizon=4)
    assert enumerated(1, premium + 1e-10, 4) <= 0.15 < enumerated(1, premium - 1e-10, 4)


@pytest.mark.parametrize(
    ("law", "tail"),
    [
        (stats.norm(1, 2), lambda x, n: stats.norm.sf(x, n, 2 * np.sqrt(n))),
        (stats.norm(-1, 2), lambda x, n: stats.norm.sf(x, -n, 2 * np.sqrt(n))),
        (Gamma(0.4, 0.4), lambda x, n: special.gammaincc(0.4 * n, 0.4 * x)),
        (stats.gamma(3, loc=-2), lambda x, n: special.gammaincc(3 * n, x + 2 * n)),
        (stats.skellam(3, 2), lambda x, n: stats.skellam.sf(np.floor(x), 3 * n, 2 * n)),
        (Batch(Discrete(1), stats.poisson(1)), lambda x, n: stats.poisson.sf(np.floor(x), n)),
    ],
    ids=["normal", "negative mean", "pole", "shifted", "signed integers", "batch"],
)
def test_ruin_from_zero_by_sparre_andersens_identity(law, tail):
    model, n = DiscreteTime(law, premium=1.5), np.arange(1, 1001)
    behind = tail(1.5 * n, n)
    assert model.ruin_probability(0, 30) == approx(ruin_from_zero(behind[:30]), abs=1e-7)
    assert model.ruin_probability(0) == approx(-math.expm1(-behind @ (1 / n)), abs=1e-6)


def test_an_infinite_mean_has_answers_by_a_horizon():
    model, n = DiscreteTime(stats.levy(), premium=40), np.arange(1, 7)
    behind = stats.levy.sf(40 * n, scale=n**2)
    assert model.ruin_probability(0, 6) == approx(ruin_from_zero(behind), abs=1e-7)
    assert model.ruin_probability(1e6) == 1
    assert model.deficit_cvar(0, 0.5, horizon=2) == model.required_capital(0.1) == math.inf
    premium = model.required_premium(0, 0.02, 6)  # many times a typical claim
    assert ruin_from_zero(stats.levy.sf(premium * n, scale=n**2)) == approx(0.02, rel=1e-5)
    with pytest.raises(ValueError, match="infinite mean"):
        DiscreteTime(Pareto(1, 1), loading=0.1)


def test_the_gamblers_ruin():
    model = DiscreteTime(stats.rv_discrete(values=([-1, 1], [0.6, 0.4])), premium=0)
    assert model.ruin_probability([0, 3, 3.9]) == approx((2 / 3) ** np.array([1, 4, 4]), abs=1e-12)
    assert model.adjustment_coefficient() == approx(math.log(1.5), rel=1e-10)


@pytest.mark.parametrize("premium", [1.2345678, math.sqrt(2)])
def test_a_premium_off_the_grid_of_the_claims(premium):
    n = np.arange(1, 2001)
    behind = stats.poisson.sf(np.floor(premium * n), n)
    value = DiscreteTime(stats.poisson(1), premium=premium).ruin_probability(0)
    assert value == approx(-math.expm1(-behind @ (1 / n)), abs=1e-6)


def test_the_least_premium_of_a_table_with_no_horizon():
    # At the premium 2 only a claim of 3 lowers the surplus, and by 1. Below it, ruin jumps.
    assert DiscreteTime(TABLE, premium=1).required_premium(1, 0.1) == 2
    n = np.arange(1, 2001)

    def ruin(premium):
        return -math.expm1(-stats.poisson.sf(np.floor(premium * n + 1e-9), n) @ (1 / n))

    premium = DiscreteTime(stats.poisson(1), premium=9).required_premium(0, 0.55)
    assert ruin(premium) <= 0.55 < ruin(premium * (1 - 1e-4))


def test_interest_for_two_periods_and_for_very_many():
    model, first = DiscreteTime(Exponential(1), premium=0.5, interest=0.25), 1.25 * 2.5
    second = math.exp(-0.625) * (math.exp(-first) - math.exp(-1.25 * first)) / 0.25
    assert model.ruin_probability(2, 2) == approx(math.exp(-first) + second, abs=1e-7)
    assert model.ruin_probability(2, 1e12) == approx(model.ruin_probability(2, 150), abs=2e-7)


@pytest.mark.parametrize("severity", [Gamma(0.5, 0.5), Discrete([1, 4])], ids=repr)
def test_a_large_portfolio_has_the_adjustment_coefficient_of_its_claims(severity):
    totals = DiscreteTime(Batch(severity, stats.poisson(50_000)), loading=0.2)
    expected = CramerLundberg(severity, loading=0.2).adjustment_coefficient()
    assert totals.adjustment_coefficient() == approx(expected, rel=1e-8)


@pytest.mark.parametrize("law", [lambda n: Gamma(n, 1), stats.poisson], ids=["gamma", "poisson"])
def test_a_sum_of_many_periods_has_the_adjustment_coefficient_of_one(law):
    many, one = (DiscreteTime(law(n), loading=0.2).adjustment_coefficient() for n in (3000, 1))
    assert many == approx(one, rel=1e-8)


def test_a_coefficient_that_rests_on_probabilities_below_any_float_warns():
    many, one = (DiscreteTime(stats.poisson(mean), loading=0.2) for mean in (1e4, 1))
    with pytest.warns(AccuracyWarning, match="adjustment_coefficient"):
        value, error = many.adjustment_coefficient(return_error=True)
    assert abs(value - one.adjustment_coefficient()) <= error


def test_reinsurance_acts_on_the_total_of_a_period():
    net = DiscreteTime(TABLE, premium=1.2, interest=0.1).reinsured(
        share=0.5, retention=1, reinsurer_loading=0.2
    )
    assert net.premium == approx(1.2 - 1.2 * (0.95 - 0.425))
    expected = enumerated(0.1, 0.57, 5, 0.1, sizes=[0, 0.5, 1, 1])
    assert net.ruin_probability(0.1, 5) == approx(expected, abs=1e-14)
    half = DiscreteTime(stats.norm(10, 2), premium=11).reinsured(share=0.5, reinsurer_loading=0.1)
    assert half.adjustment_coefficient() == approx(2 * (5.5 - 5) / 1**2, rel=1e-7)


@pytest.mark.parametrize(
    "model",
    [
        DiscreteTime(Lognormal(0, 1), loading=0.1, interest=0.04),
        DiscreteTime(stats.t(4, loc=1), loading=0.1),
        DiscreteTime(Batch(Pareto(3, 2), stats.nbinom(2, 0.5)), loading=0.1),
        DiscreteTime(stats.norm(1, 1), loading=0.3).reinsured(retention=2, reinsurer_loading=0.5),
    ],
    ids=["interest", "signed", "batch", "stop loss"],
)
def test_against_simulation(model):
    run = model.simulate(2, 12, paths=40_000, seed=1)
    for (value, error), expected in [
        (run.estimate(run.time <= 3), model.ruin_probability(2, 3)),
        (run.estimate(run.deficit <= 0.5), model.deficit_cdf(2, 0.5, 12)),
        (run.estimate(run.maximal_loss > 1), model.ruin_probability(1, 12)),
        (run.gerber_shiu(discount=0.1), model.gerber_shiu(2, discount=0.1, horizon=12)),
    ]:
        assert abs(value - expected) < 4 * error < 0.2 * expected
    for path, (times, surplus) in enumerate(run.sample_paths):
        assert times[-1] == min(run.time[path], 12)
        assert (surplus[-1] < 0) == run.ruined[path]


def test_constant_waits_count_their_horizon_in_periods(caplog):
    model = SparreAndersen(Exponential(1), Discrete(0.1), premium=12)
    with caplog.at_level(logging.DEBUG, "ruinlab"):
        found = model.ruin_probability(2, [0.09, 0.3, 0.35, 4])
    assert found == approx([exponential_ruin(2, 1.2, n) for n in (0, 3, 3, 40)], abs=1e-7)
    assert caplog.messages[-1].startswith("discrete time engine")
    table = SparreAndersen(TABLE, Discrete(0.5), premium=2)
    assert table.ruin_probability(1, 2) == approx(enumerated(1, 1, 4), abs=1e-14)
    assert table.ruin_probability(0) == approx(1 - 0.05 / 0.45, abs=1e-10)
    assert table.required_premium(1, 0.1) == 4


@pytest.mark.parametrize("law", [TABLE, stats.norm(1, 1)], ids=["table", "normal"])
def test_a_model_may_be_shared_and_pickled(law):
    def make():
        gross = DiscreteTime(law, loading=0.2, interest=0.1)
        return gross.reinsured(share=0.9, retention=2, reinsurer_loading=0)

    shared, expected = make(), make().ruin_probability([0, 1, 2, 3], 5)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(shared.ruin_probability, [0, 1, 2, 3], [5] * 4))
    assert found == approx(expected, abs=2e-7)
    assert pickle.loads(pickle.dumps(shared)).ruin_probability(1, 5) == approx(found[1], abs=1e-14)


def test_out_of_time_it_gives_a_value_and_warns_and_a_later_call_is_right(monkeypatch):
    model = DiscreteTime(Exponential(1), premium=1)
    with monkeypatch.context() as patch:
        patch.setattr(budget, "WORK", 0.0)
        with pytest.warns(AccuracyWarning, match="bound on its work"):
            value, error = model.ruin_probability(3, 900, return_error=True)
    # One coarse lattice gives a rough value, and nothing to measure its error by.
    assert value == approx(exponential_ruin(3, 1, 900), abs=0.05)
    assert error == math.inf
    assert model.ruin_probability(3, 900) == approx(exponential_ruin(3, 1, 900), abs=1e-7)


def test_what_is_not_offered_is_named():
    model = DiscreteTime(TABLE, premium=1, interest=0.1)
    with pytest.raises(NotImplementedError, match="interest=0.1.*finite horizon"):
        model.ruin_probability(1)
    with pytest.raises(NotImplementedError, match="without interest"):
        model.adjustment_coefficient()
    with pytest.raises(NotImplementedError, match="barrier_probability.*simulate"):
        model.barrier_probability(1, 2)
    with pytest.raises(ValueError, match="ruin is impossible"):
        DiscreteTime(TABLE, premium=3).adjustment_coefficient()
    with pytest.raises(ValueError, match="positive mean"):
        DiscreteTime(stats.norm(-1, 1), loading=0.1)
    with pytest.raises(ValueError, match="interest"):
        DiscreteTime(TABLE, premium=1, interest=-1)
