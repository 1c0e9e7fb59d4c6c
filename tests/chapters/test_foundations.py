"""The chapter on the classical model, against closed forms and mpmath's own inversion."""

import math

import numpy as np
import pytest
from mpmath import mp
from pytest import approx

from ruinlab import CramerLundberg, Gamma

MIXTURE = {"claim_law": "mixture", "mean_claim": 2000, "rate": 3, "loading": "1e-3", "surplus": 0}
UNIFORM = {"claim_law": "uniform", "loading": 10, "surplus": 40, "target": 0.2, "paths": 2000}


def erlang_terms():
    """Rates and weights of the two exponentials in psi, for Gamma(2, 2) claims and premium 1.2."""
    premium = 1.2
    rates = np.sort(np.roots([premium, 1 - 4 * premium, 4 * premium - 4]))
    return rates, (premium - 1) / (8 / (2 - rates) ** 3 - premium)


def erlang_ruin(u):
    rates, weights = erlang_terms()
    return np.exp(-np.multiply.outer(u, rates)) @ weights


def mixture_ruin(u, loading):
    """Nine claims in ten with mean 0.5 and the others with 5.5, by mpmath's inversion."""

    def transform(s):
        ladder = 0.45 / (1 + 0.5 * s) + 0.55 / (1 + 5.5 * s)
        return (1 - ladder) / (s * (1 + loading - ladder))

    with mp.workdps(30):
        return float(mp.invertlaplace(transform, u, method="talbot"))


def uniform_ruin(u, loading, points=4000):
    """Claims uniform on (0, 2): the renewal equation by the trapezoid rule."""
    x, step = np.linspace(0, u, points + 1, retstep=True)
    density, p = np.maximum(1 - x / 2, 0), 1 / (1 + loading)
    psi = np.full(x.size, p)
    for k in range(1, x.size):
        known = density[1 : k + 1] @ psi[:k][::-1] - density[k] * p / 2
        psi[k] = p * (density[k] ** 2 + step * known) / (1 - p * step / 2)
    return psi[-1]


def assert_simulations_hit(simulation, exact):
    exact, paths = np.asarray(exact), simulation["paths"]
    error = np.array(simulation["tilted_standard_error"])
    assert (abs(simulation["tilted"] - exact) < 4 * error).all()
    assert (error < exact / math.sqrt(paths)).all()
    assert (abs(simulation["plain"] - exact) < 4 * np.sqrt(exact / paths) + 1 / paths).all()
    assert simulation["plain"][-1] == 0
    plain = np.array(simulation["plain"])
    assert simulation["plain_standard_error"] == approx(np.sqrt(plain * (1 - plain) / (paths - 1)))


def test_defaults_match_the_closed_form_for_erlang_claims(rerun):
    results = rerun("foundations")
    rates, weights = erlang_terms()
    assert results["ruin_probability"] == approx(erlang_ruin(10), abs=1e-10)
    assert results["inversion"]["ruin_probability"] == approx(erlang_ruin(10), abs=1e-9)
    assert results["adjustment_coefficient"] == approx(rates[0], rel=1e-10)
    assert results["lundberg_constant"] == approx(weights[0], rel=1e-8)
    assert results["lundberg_bound"] > results["ruin_probability"]
    assert erlang_ruin(results["required_capital"]) == approx(0.005, rel=1e-8)


def test_the_poles_give_both_exponentials(rerun):
    poles = rerun("foundations")["poles"]
    assert np.array(poles["rates"]) == approx(np.c_[[0.226765, 2.939902], [0, 0]], abs=1e-6)
    assert np.array(poles["weights"]) == approx(np.c_[[0.851792, -0.018459], [0, 0]], abs=1e-6)


def test_approximations_use_the_moments(rerun):
    # The moments are 1, 3/2 and 3, so De Vylder's insurer has mean 2/3 and loading 8/45.
    approximations = rerun("foundations")["approximations"]
    assert approximations["De Vylder"] == approx(45 / 53 * math.exp(-8 / 53 * 15))
    assert approximations["Diffusion"] == approx(math.exp(-8 / 3))


def test_the_recursion_brackets_the_truth(rerun):
    lattice = rerun("foundations")["lattice"]
    exact = erlang_ruin(lattice["u"])
    assert (lattice["lower"] < exact).all()
    assert (exact <= np.add(lattice["upper"], 1e-14)).all()
    # Between lattice points, the library's FFT must give the very same staircases.
    model = CramerLundberg(Gamma(2, 2), loading=0.2)
    lower, upper = model.ruin_bounds(np.add(lattice["u"], 0.25), step=0.5)
    assert lattice["lower"] == approx(lower, abs=1e-10)
    assert lattice["upper"] == approx(upper, abs=1e-10)


def test_tilting_finds_the_ruin_that_counting_misses(rerun):
    simulation = rerun("foundations")["simulation"]
    assert erlang_ruin(simulation["u"]) == approx(simulation["exact"], rel=1e-6)
    assert_simulations_hit(simulation, erlang_ruin(simulation["u"]))


def test_a_mixture_in_other_units_from_zero_surplus_at_a_tiny_loading(execute):
    results = execute("foundations", **MIXTURE, paths=100)
    assert results["premium"] == approx(6006)
    assert results["ruin_probability"] == approx(1 / 1.001, abs=1e-10)
    root = 2000 * results["adjustment_coefficient"]
    assert 0.45 / (1 - 0.5 * root) + 0.55 / (1 - 5.5 * root) == approx(1.001, rel=1e-10)
    assert results["inversion"]["u"] == 2000
    assert results["inversion"]["ruin_probability"] == approx(mixture_ruin(1, 0.001), abs=1e-8)
    assert mixture_ruin(results["required_capital"] / 2000, 0.001) == approx(0.005, rel=1e-7)
    # Paths would be too long, so the simulation alone takes a larger loading.
    simulation = results["simulation"]
    assert simulation["loading"] == 0.02
    assert_simulations_hit(simulation, [mixture_ruin(u / 2000, 0.02) for u in simulation["u"]])


def test_uniform_claims_at_a_huge_loading(execute):
    results = execute("foundations", **UNIFORM)
    assert results["required_capital"] == 0  # psi(0) = 1/11 already meets the target
    simulation = results["simulation"]
    exact = [uniform_ruin(u, 10) for u in simulation["u"]]
    assert simulation["exact"] == approx(exact, rel=1e-4)
    assert_simulations_hit(simulation, exact)


def test_an_inverted_probability_below_its_error_is_published_as_a_bound(execute):
    results = execute("foundations", **UNIFORM)
    assert results["inversion"]["ruin_probability"] == 0
    assert results["below_error"]["inversion.ruin_probability"] < 1e-8
    assert 0 <= results["ruin_probability"] <= results["lundberg_bound"] < 1e-40


def test_an_unknown_law_is_refused_by_name(execute):
    with pytest.raises(ValueError, match="claim_law must be gamma, .* got 'pareto'"):
        execute("foundations", claim_law="pareto")


def test_a_loading_without_profit_is_refused_by_name(execute):
    with pytest.raises(ValueError, match="loading must be .*0.001.*net profit"):
        execute("foundations", loading=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("exponential_ruin(1, 1, -0.1)", "positive loading"),
        ("rounded_ruin(np.ones(3), 1.1)", "net profit"),
        ("weights(rival, 1, 10, True)", "only our own claims"),
        ("invert(psi_hat, 0)", "u > 0"),
    ],
)
def test_a_visible_method_refuses_what_it_would_get_wrong(execute, call, message):
    with pytest.raises(ValueError, match=message):
        eval(call, execute("foundations")["namespace"])
