"""The chapter on yearly checks, against simulation, exact fractions and a linear system."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

PATHS = 40_000
HEAVY = {
    "mean_claim": 50,
    "claim_law": "lognormal",
    "variation": 1,
    "rate": 3,
    "count_law": "negative_binomial",
    "rate_variation": 0.5,
    "loading": "0.5",
    "surplus": 100,
    "interest": 0.1,
    "years": 3,
    "target": 0.05,
    "chances": "0.7,0,0.2,0,0.1",
}
EXPONENTIAL = {
    "mean_claim": 1,
    "variation": 1,
    "rate": 4,
    "count_law": "binomial",
    "claim_chance": 0.25,
    "loading": 0.25,
    "surplus": 0,
    "interest": 0,
    "years": 2,
}


def worst_losses(totals, premium, interest=0.0):
    """For each path, the least initial surplus that survives it."""
    discount = (1 + interest) ** -np.arange(1.0, totals.shape[1] + 1)
    return np.cumsum((totals - premium * (1 + interest)) * discount, axis=1).max(axis=1)


def assert_exceeded(losses, u, chance):
    assert (losses > u).mean() == approx(chance, abs=4 * math.sqrt(chance / losses.size))


def assert_matches_simulation(results, totals, surplus, interest, years, target):
    """`totals` has a row for each path, with so many years that later ruin is negligible."""
    premium, invested = results["premium"], results["with_interest"]
    for name, horizon in (("one_year", 1), ("horizon", years), ("ever", None)):
        losses = worst_losses(totals[:, :horizon], premium)
        assert_exceeded(losses, surplus, results["ruin_probability"][name])
        assert_exceeded(losses, results["required_capital"][name], target)
    for name, horizon in (("one_year", 1), ("horizon", years)):
        losses = worst_losses(totals[:, :horizon], premium, interest)
        assert_exceeded(losses, invested["required_capital"][name], target)
    assert_exceeded(losses, surplus, invested["ruin_probability"])
    losses = worst_losses(totals[:, :years], premium)
    lattice = results["lattice"]
    for u, chance in zip(lattice["u"], lattice["ruin_probability"], strict=True):
        assert_exceeded(losses, u, chance)


def counted(chances, u, years, interest=0):
    """Ruin of the small insurer: every sequence of claims, in exact fractions."""
    ruin = 0.0
    for path in itertools.product(range(len(chances)), repeat=years):
        levels = itertools.accumulate(path, lambda U, S: (U + 1) * (1 + interest) - S, initial=u)
        ruin += math.prod(chances[claim] for claim in path) * (min(levels) < 0)
    return ruin


def absorbed(chances, top=600):
    """Ruin ever as absorption of a Markov chain, which counts as safe once it reaches `top`."""
    moves = sum(chance * np.eye(top, k=1 - claim) for claim, chance in enumerate(chances))
    return np.linalg.solve(np.eye(top) - moves, [sum(chances[u + 2 :]) for u in range(top)])


def assert_small_table(small, chances, interest):
    expected = [[counted(chances, u, years) for u in range(4)] for years in (1, 2, 3)]
    assert np.array(small["by_year"]) == approx(np.array(expected), abs=1e-14)
    assert small["ever"] == approx(absorbed(chances)[:21], abs=1e-11)
    assert small["with_interest"] == approx(counted(chances, Fraction("0.9"), 4, interest))


def test_defaults_match_a_simulation(rerun):
    results, rng = rerun("discrete_time"), np.random.default_rng(1)
    totals = rng.gamma(rng.poisson(20, (PATHS, 60)) / 2.25, 4500)
    assert results["premium"] == approx(48_000)
    assert_matches_simulation(results, totals, 40_000, 0.03, 10, 0.005)
    assert_small_table(results["small_table"], [0.45, 0.25, 0.2, 0.1], Fraction("0.03"))

    R = results["adjustment_coefficient"]
    cumulant = 20 * ((1 - 4500 * R) ** (-1 / 2.25) - 1)
    assert cumulant == approx(48_000 * R, rel=1e-10)
    assert results["ruin_probability"]["ever"] < results["lundberg_bound"]
    assert results["lundberg_bound"] == approx(math.exp(-40_000 * R))
    yearly = results["checks"]["ruin_probability"][0]
    assert yearly == approx(results["ruin_probability"]["ever"], abs=1e-5)


def test_a_heavy_tail_has_capitals_but_no_adjustment_coefficient(execute):
    results, rng = execute("discrete_time", **HEAVY), np.random.default_rng(2)
    counts = rng.poisson(rng.gamma(4, 3 / 4, PATHS * 50))
    sizes = rng.lognormal(math.log(50) - math.log(2) / 2, math.sqrt(math.log(2)), counts.sum())
    totals = np.bincount(np.repeat(np.arange(counts.size), counts), sizes, counts.size)
    assert_matches_simulation(results, totals.reshape(PATHS, -1), 100, 0.1, 3, 0.05)
    assert_small_table(results["small_table"], [0.7, 0, 0.2, 0, 0.1], Fraction("0.1"))
    assert results["adjustment_coefficient"] is results["lundberg_bound"] is None


def test_frequent_checks_rise_between_the_closed_forms_for_exponential_claims(execute):
    results = execute("discrete_time", **EXPONENTIAL)
    checks = results["checks"]
    chances, per_year = np.array(checks["ruin_probability"]), np.array(checks["per_year"])
    assert checks["continuous"] == approx(0.8)
    assert (np.diff(chances) > 0).all()
    assert (0.8 * np.exp(-0.2 * 5 / per_year) < chances).all() and (chances < 0.8).all()
    assert chances[-1] == approx(0.8 * math.exp(-0.1 * 5 / per_year[-1]), abs=3e-5)

    R = optimize.brentq(lambda r: 16 * math.log(0.75 + 0.25 / (1 - r)) - 5 * r, 0.01, 0.9)
    assert results["adjustment_coefficient"] == approx(R, rel=1e-9)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"chances": "0.5,0.2,0.2"}, "add up to 1"),
        ({"chances": "0.5,0.5"}, "ruin is impossible"),
        ({"chances": "0.5,0,0.5"}, "net profit"),
        ({"claim_law": "pareto", "variation": 0.5}, "at least 1.01 for Pareto"),
    ],
)
def test_bad_parameters_are_named(execute, parameters, message):
    with pytest.raises(ValueError, match=message):
        execute("discrete_time", **parameters)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("lattice_ruin(np.zeros(1), 2, 10)", "starts at the surplus 2400"),
        ("binomial_ruin(np.array([0.6, 0.6]), 1.2)", "below the premium"),
    ],
)
def test_a_visible_method_refuses_what_it_would_get_wrong(execute, call, message):
    with pytest.raises(ValueError, match=message):
        eval(call, execute("discrete_time")["namespace"])
