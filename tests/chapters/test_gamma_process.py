"""The chapter on Dufresne, Gerber and Shiu (1991), against print and against mpmath."""

import math
from collections import Counter
from unittest import mock

import mpmath
import numpy as np
import pytest
from pytest import approx

from ruinlab import TemperedStableProcess
from ruinlab.presentation._answer import ANSWER_TYPE

# The standard unit of money is 30^2 / 450 = 2, so the capital is 2.5 such units.
MONEY = {"mean": 450, "standard_deviation": 30, "capital": 5, "target": 0.01}
OTHER = MONEY | {"loading": 0.35, "alpha": 3, "horizon": 40, "paths": 4000, "seed": 7}


def ruin(exponent, loading, u):
    """The ruin probability for claims with mean 1 per unit time and this Laplace exponent."""
    with mpmath.workdps(30):
        theta = mpmath.mpf(loading)
        return float(
            mpmath.invertlaplace(
                lambda s: 1 / s - theta / ((1 + theta) * s - exponent(s)), u, method="cohen"
            )
        )


def answered(execute, **parameters):
    with mock.patch("ruinlab.presentation._answer.display") as display:
        results = execute.__wrapped__("gamma_process", **parameters)
    return display.call_args.args[0][ANSWER_TYPE], results


def test_every_printed_number_agrees(rerun):
    results = rerun("gamma_process")
    counts = Counter((cell["item"], cell["verdict"]) for cell in results["audit"])
    assert counts == {
        ("Table 1", "right"): 84,
        ("Table 2", "right"): 164,
        ("Illustration", "right"): 1,
    }
    assert {erratum["anchor"] for erratum in results["errata"]} == {
        "erratum-missing-a",
        "erratum-geometric-law",
    }


def test_the_defaults_are_the_illustration(rerun):
    results = rerun("gamma_process")
    assert results["ruin_probability"] == approx(ruin(mpmath.log1p, 0.2, 12), abs=1e-10)
    assert results["initial_capital"] == approx(48_000)
    assert ruin(mpmath.log1p, 0.2, results["required_capital"] / 4000) == approx(0.005, rel=1e-8)
    inverse_gaussian = ruin(lambda s: mpmath.sqrt(1 + 2 * s) - 1, 0.2, 12)
    assert results["tempered_stable_ruin_probability"] == approx(inverse_gaussian, abs=1e-10)


def test_the_visible_recursion_gives_a_row_of_table_1(execute):
    chapter = execute("gamma_process", **OTHER)["namespace"]
    with mock.patch.dict(chapter, loading=0.5):
        assert chapter["lattice_bounds"](1, 100) == approx((0.321352, 0.324488), abs=1e-6)


def test_the_numbers_follow_the_parameters(execute, rerun):
    results = execute("gamma_process", **OTHER)
    expected = ruin(mpmath.log1p, 0.35, 2.5)
    assert results["ruin_probability"] == approx(expected, abs=1e-10)
    assert results["lower_bound"] < expected < results["upper_bound"] < expected + 1e-3
    assert results["yearly_process"] == approx({"a": 225, "b": 0.5})
    assert (results["initial_capital"], results["standardised_surplus"]) == approx((5, 2.5))
    assert ruin(mpmath.log1p, 0.35, results["required_capital"] / 2) == approx(0.01, rel=1e-8)

    erlang_claims = ruin(lambda s: 4 * (1 - (1 + s / 4) ** -3) / 3, 0.35, 2.5)
    assert results["tempered_stable_ruin_probability"] == approx(erlang_claims, abs=1e-10)

    rate = float(mpmath.findroot(lambda r: (1 - r) * mpmath.exp(1.35 * r) - 1, 0.5))
    assert results["adjustment_coefficient"] == approx(rate, rel=1e-10)
    limit = ruin(mpmath.log1p, 0.35, 40) * float(mpmath.exp(40 * rate))
    assert results["lundberg_constant"] == approx(limit, rel=1e-8)
    assert results["audit"] == rerun("gamma_process")["audit"]


def test_the_simulations_match_the_theory(execute):
    results = execute("gamma_process", **OTHER)
    paths, horizon, own = (OTHER[name] for name in ("paths", "horizon", "loading"))
    assert results["simulated_ruin"].keys() == {"0.5", "2", str(own)}
    for loading, estimates in results["simulated_ruin"].items():
        theory = {"ruin": 1 / (1 + float(loading)), "claim": 1, "product": 1 / 3}
        for name, value in (theory | {"surplus": 0.5, "deficit": 0.5}).items():
            mean, error = estimates[name]
            assert abs(mean - value) < 4 * error < 10 / paths**0.5
    assert results["estimated_a"] == approx(1, abs=4 / (688 * horizon) ** 0.5)
    assert results["bridge_distance"] < 2 / (8 * paths) ** 0.5


def test_a_loading_without_profit_is_refused_with_the_reason(execute):
    with pytest.raises(ValueError, match="loading must be .* ruin is certain"):
        execute("gamma_process", loading=0)


def test_a_capital_beyond_the_range_of_the_surplus_is_refused(execute):
    with pytest.raises(ValueError, match="capital must be .* a million standard units"):
        execute("gamma_process", capital=1e10)


def test_the_answer_is_what_the_chapter_publishes(execute):
    said, results = answered(execute, **OTHER)
    assert said["sentences"] == [
        "A year's claims follow a gamma law with mean 450 and standard deviation 30, the yearly "
        "premium is 607.5 (a loading of 35%), and the surplus is 5.",
        f"The probability that the insurer is ever ruined is {ruin(mpmath.log1p, 0.35, 2.5):.1%}.",
        "To keep that probability at or below 1%, it needs a surplus of "
        f"{results['required_capital']:.5g}.",
    ]
    assert said["used"] == approx({"surplus": 2.5})


@pytest.mark.parametrize(("surplus", "ending"), [(0, "is 25%."), (1e6, "is below 10⁻³⁰⁰.")])
def test_the_answer_holds_at_the_ends_of_the_ranges(execute, surplus, ending):
    said, _ = answered(execute, loading=3, surplus=surplus, target=0.5, paths=1000)
    assert said["sentences"][1].endswith(ending)
    assert said["sentences"][2].endswith("a surplus of 0.")
    assert said["used"] == approx({"capital": 4000 * surplus})


@pytest.mark.parametrize("theta", [5e-6, 0.01, 8])
def test_the_visible_root_keeps_five_digits_over_its_range(execute, theta):
    R, C = execute("gamma_process", **OTHER)["namespace"]["lundberg"](theta)
    with mpmath.workdps(40):  # in y = -log(1 - R), the equation is y = (1 + theta) R
        c = 1 + mpmath.mpf(theta)
        y = mpmath.findroot(lambda y: 1 + c * mpmath.expm1(-y) / y, (theta, 2 * theta))
        rest = mpmath.exp(-y)
        assert approx((float(1 - rest), float(theta * rest / (1 - c * rest))), rel=1e-5) == (R, C)


@pytest.mark.parametrize("beta", [0.25, 0.5, 0.7, 0.9])
@pytest.mark.parametrize("t", [0.1, 1, 10])
def test_the_visible_tempered_density_holds_over_its_range(execute, beta, t):
    tempered_density = execute("gamma_process", **OTHER)["namespace"]["tempered_density"]
    x = beta * t * np.array([0.1, 0.8, 1, 3])
    process = TemperedStableProcess(-1 / math.gamma(-beta), 1, -beta)
    assert tempered_density(x, t, beta) == approx(process.density(x, t), rel=1e-6, abs=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("lundberg(1e-9)", "theta must be"),
        ("first_ruins(1e-4)", "theta must be"),
        ("estimate_a(np.array(0.1), 2 * horizon)", "our path ends"),
        ("estimate_a(np.array(2.0), horizon)", "x must be below 1"),
        ("tempered_density(np.ones(1), 1, 1.5)", "beta must be"),
        ("lattice_bounds(-1, 10)", "u must be"),
        ("claims_above(50, 1)", "cutoff must be"),
    ],
)
def test_a_visible_method_refuses_what_it_would_get_wrong(execute, call, message):
    with pytest.raises(ValueError, match=message):
        eval(call, execute("gamma_process", **OTHER)["namespace"])
