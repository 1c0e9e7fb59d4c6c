"""Discrete time where two features meet, against convolutions and closed forms."""

import logging
import math
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from ruinlab_solver import (
    AccuracyWarning,
    Batch,
    Discrete,
    DiscreteTime,
    Exponential,
    Gamma,
    Mixture,
    Pareto,
)
from ruinlab_solver.numerics import budget


def convolved(chances, u, premium, periods):
    """Ruin for claims on 0, 1, 2, ...: the total paid must stay within u + n c."""
    alive = np.ones(1)
    for n in range(1, periods + 1):
        alive = np.convolve(alive, chances)[: math.floor(u + n * premium + 1e-9) + 1]
    return 1 - alive.sum()


def poisson(mean):
    return stats.poisson(mean).pmf(np.arange(3 * mean + 30))


@pytest.mark.parametrize(("u", "premium"), [(30, 105.25), (12.3, 103 + math.sqrt(2)), (0, 104.1)])
def test_whole_claims_and_a_rare_density_with_a_premium_off_their_grid(u, premium):
    # A claim from the density always ruins.
    claims = Mixture([0.999, 0.001], [stats.poisson(100), stats.uniform(5000, 1000)])
    expected = convolved(0.999 * poisson(100), u, premium, 25)
    ruin = DiscreteTime(claims, premium=premium).ruin_probability(u, 25)
    assert ruin == approx(expected, abs=1e-7)


@pytest.mark.parametrize("interest", [1e-13, -1e-13, 1e-9])
def test_slight_interest_changes_nothing_between_two_stairs(interest):
    model = DiscreteTime(stats.poisson(100), premium=103.25, interest=interest)
    expected = convolved(poisson(100), 20.1, 103.25, 40)
    assert model.ruin_probability(20.1, 40) == approx(expected, abs=1e-11)


def test_the_recursion_owns_up_to_the_stairs_that_it_blurs():
    # The density bars the exact engines, and the interest keeps the paths from merging.
    claims = Mixture([1 - 1e-9, 1e-9], [stats.poisson(100), stats.uniform(0, 100)])
    model = DiscreteTime(claims, premium=103.25, interest=1e-10)
    value, error = model.ruin_probability(20, 15, tol=1e-2, return_error=True)
    assert abs(value - convolved(poisson(100), 20, 103.25, 15)) <= error


def test_the_error_of_a_batch_is_carried_from_its_far_tail_and_only_from_there():
    claims = Mixture([0.999, 0.001], [Gamma(2, 1), Discrete([100_000.0])])
    model = DiscreteTime(Batch(claims, stats.poisson(10)), premium=200)
    with pytest.warns(AccuracyWarning):
        value, error = model.ruin_probability(99_825, 1, return_error=True)
    small = stats.poisson(9.99).pmf(n := np.arange(1, 80)) @ stats.gamma(2 * n).sf(25)
    large = stats.poisson(0.01)
    assert abs(value - large.pmf(1) * small - large.sf(1)) <= error
    with pytest.warns(AccuracyWarning):  # only the second period reads the law there
        model.ruin_probability(99_645, 2)
    assert model.ruin_probability(1000, 1) == approx(large.sf(0), abs=1e-7)


@pytest.mark.parametrize(
    ("claims", "mean"),
    [
        (stats.poisson(70), 70),
        (stats.logistic(0.3, 5), 0.3),
        (stats.skellam(3, 3), 0),
        (Discrete([0.1, 0.7]), 0.4),
        (Batch(stats.uniform(0, 0.2), stats.poisson(3)), 0.3),
    ],
)
def test_a_fair_game_needs_infinite_capital(claims, mean):
    for premium in (mean, mean * (1 + 1e-14)):
        assert DiscreteTime(claims, premium=premium).required_capital(0.01) == math.inf
    assert DiscreteTime(claims, premium=mean + 1e-4).adjustment_coefficient(tol=1e-6) > 0


def test_a_tiny_loading_that_is_asked_for_is_a_profit():
    model = DiscreteTime(Discrete([0, 2]), loading=1e-13)
    assert model.loading == 1e-13
    assert DiscreteTime(Exponential(1), premium=1 + 1e-13).loading > 0


@pytest.mark.parametrize("interest", [-0.02, -0.6])
def test_negative_interest_with_a_heavy_tail(interest):
    law, growth = stats.lomax(1.5), 1 + interest
    first = (10 + 3) * growth
    second, _ = integrate.quad(lambda x: law.pdf(x) * law.sf((first - x + 3) * growth), 0, first)
    model = DiscreteTime(Pareto(1.5, 1), premium=3, interest=interest)
    assert model.ruin_probability(10, 2) == approx(law.sf(first) + second, abs=1e-7)


def test_a_long_lattice_of_geometric_claims(caplog):
    # The overshoot is geometric too, so psi(k) = (1 - (1 - exp(-R)) / p) exp(-R k).
    p, premium = 0.01, 110

    def lundberg(r):
        return math.log(p / (1 - (1 - p) * math.exp(r))) - premium * r

    rate = optimize.brentq(lundberg, 1e-4, 5e-3, xtol=1e-18)
    u = np.array([0, 1, 500, 5000, 20_000])
    expected = (1 + math.expm1(-rate) / p) * np.exp(-rate * u)
    with caplog.at_level(logging.DEBUG, "ruinlab"):
        ruin = DiscreteTime(stats.geom(p, loc=-1), premium=premium).ruin_probability(u)
    assert "Spitzer" in caplog.text
    assert ruin == approx(expected, rel=1e-7, abs=0)


def test_a_long_lattice_that_is_nearly_a_short_one():
    # In 150 periods the odd units add up to less than the gap to the next stair.
    chances = [0.7, 0.2, 0.1]
    model = DiscreteTime(Discrete([0, 4000, 6001], chances), premium=4000)
    expected = convolved([0.7, 0, 0.2, 0.1], 2.5, 2, 150)
    assert model.ruin_probability(5000) == approx(expected, abs=1e-6)


def test_atoms_beside_a_density_with_no_horizon():
    claims = Mixture([0.5, 0.5], [Discrete([3, 9, 12, 21]), Gamma(4, 2.5)])
    model = DiscreteTime(claims, premium=12)
    run = model.simulate(3, 80, paths=200_000, seed=1)
    assert model.ruin_probability(3) == approx(run.ruin_probability, abs=4e-3)
    assert model.ruin_probability(3) == approx(model.ruin_probability(3, 100), abs=1e-6)


def test_a_long_horizon_has_the_least_premium_that_meets_the_target():
    chances = [0.45, 0.25, 0.2, 0.1]
    premium = DiscreteTime(Discrete(range(4), chances), loading=0.1).required_premium(5, 0.01, 2000)
    assert convolved(chances, 5, premium, 2000) <= 0.01
    assert convolved(chances, 5, premium - 1e-4, 2000) > 0.01


@pytest.mark.parametrize("work", [1e6, 3e7])
def test_an_answer_that_runs_out_of_work_does_not_depend_on_earlier_calls(monkeypatch, work):
    fresh, used = (DiscreteTime(Exponential(1), premium=1.01, interest=1e-4) for _ in range(2))
    used.ruin_probability(3, 500)
    monkeypatch.setattr(budget, "WORK", work)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        first, second = (m.ruin_probability(3, 500, return_error=True) for m in (fresh, used))
    assert first == second
    assert first[1] > 1e-7


def test_lattices_that_agree_by_chance_are_not_believed():
    """The value is from convolutions that keep the paths of atoms apart, with steps of 7 / 256."""
    claims = Mixture([0.5, 0.5], [Mixture([1], [stats.poisson(20)]).scaled(7), Gamma(3, 1.24 / 7)])
    model = DiscreteTime(claims, loading=0.118)
    for tol in (3e-6, 1e-6):
        value, error = model.ruin_probability(522.06, 22, tol=tol, return_error=True)
        assert abs(value - 0.0207396353) <= error + 1e-9
    assert model.required_capital(0.02074065, 22) == pytest.approx(522.0544, abs=0.005)
