"""A user's penalty, against the explicit law for exponential claims and against joint_cdf."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from ruinlab_solver import (
    AccuracyWarning,
    Batch,
    BetaProcess,
    CramerLundberg,
    Discrete,
    Exponential,
    Gamma,
    GammaProcess,
    LevyModel,
    Lognormal,
    Mixture,
    Pareto,
    SparreAndersen,
    ThetaProcess,
    Weibull,
)

CLASSICAL = CramerLundberg(Exponential(1), premium=1.25)
MODELS = [
    CramerLundberg(Pareto(2.5, 1.5), loading=0.2),
    CramerLundberg(Lognormal(0, 0.05), loading=-0.1, sigma=0.5),
    CramerLundberg(Discrete([1, 4]), loading=0.2),
    LevyModel(GammaProcess(2, 1), loading=0.2),
    LevyModel(ThetaProcess(2.5, 1, 0.5, 0.35), premium=1),
    LevyModel(BetaProcess(1.5, 3, 0.5, 0.8), premium=8, sigma=1),
]


def by_density(penalty, u):
    """Integrate over the minimum z and the surplus v. The deficit is exponential on its own."""

    def given(z):
        return integrate.quad(lambda v: penalty(v, z) * math.exp(-v), z, np.inf, epsabs=1e-13)[0]

    spread = integrate.quad(lambda z: given(z) * 0.64 * math.exp(-0.2 * (u - z)), 0, u)[0]
    return given(u) / 1.25 + spread


@pytest.mark.parametrize("penalty", [lambda v, z: v, lambda v, z: z, lambda v, z: 1 / np.sqrt(v)])
@pytest.mark.slow
def test_smooth_penalties_of_surplus_and_minimum(penalty):
    found = CLASSICAL.gerber_shiu(2, lambda y, v, z: y**2 * penalty(v, z))
    assert found == pytest.approx(2 * by_density(penalty, 2), rel=1e-8)


@pytest.mark.slow
def test_a_penalty_with_an_infinite_slope_at_the_minimum():
    """Each minimum needs a fit that closes in on the root: about the whole of a user's bound."""
    found = CLASSICAL.gerber_shiu(2, lambda y, v, z: y**2 * np.sqrt(v - z))
    assert found == pytest.approx(2 * by_density(lambda v, z: np.sqrt(v - z), 2), rel=1e-8)


def test_the_atom_at_the_initial_surplus():
    assert CLASSICAL.gerber_shiu(2, lambda y, v, z: z == 2) == pytest.approx(math.exp(-2) / 1.25)


def test_a_penalty_written_for_single_numbers():
    def penalty(y, v, z):
        return math.exp(y / 2) if y > 1 else 0

    expected = CLASSICAL.ruin_probability([0, 3], 2) * 2 * math.exp(-0.5)
    assert CLASSICAL.gerber_shiu([0, 3], penalty, horizon=2) == pytest.approx(expected, abs=1e-8)


def test_a_jump_along_the_size_of_the_claim():
    expected = by_density(lambda v, z: math.exp(min(v - 3, 0)), 2)
    assert CLASSICAL.gerber_shiu(2, lambda y, v, z: y + v > 3) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("horizon", [1, math.inf])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_indicators_and_the_mean_deficit(model, horizon):
    found = model.gerber_shiu(5, lambda y, v, z: (y <= 2) & (v <= 3.6) & (z <= 3), 0.1, horizon)
    assert found == pytest.approx(model.joint_cdf(5, 2, 3.6, 3, 0.1, horizon), abs=1e-8)
    expected = model.deficit_cvar(5, 0, horizon, tol=1e-7) * model.ruin_probability(
        5, horizon, tol=1e-9
    )
    found = model.gerber_shiu(5, lambda y, v, z: y, 0, horizon)
    assert found == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("model", [CLASSICAL, MODELS[3], MODELS[5]])
@pytest.mark.slow
def test_the_mean_minimum_is_the_integral_of_its_tail(model):
    nodes, weights = np.polynomial.legendre.leggauss(40)
    z = 1 + np.sin(np.pi / 2 * np.sin(np.pi / 2 * nodes))
    slope = np.pi**2 / 4 * np.cos(np.pi / 2 * np.sin(np.pi / 2 * nodes)) * np.cos(np.pi / 2 * nodes)
    tail = model.gerber_shiu(2, None, 0.1, 1) - model.joint_cdf(
        2, minimum=z, discount=0.1, horizon=1
    )
    found = model.gerber_shiu(2, lambda y, v, z: z, 0.1, 1)
    assert found == pytest.approx(weights * slope @ tail, abs=1e-8)


@pytest.mark.parametrize(
    ("model", "penalty"),
    [
        (CLASSICAL, lambda y, v, z: np.exp(np.minimum(y, 700))),
        (MODELS[0], lambda y, v, z: y**2),
    ],
)
@pytest.mark.slow
def test_an_infinite_expectation_is_not_passed_off_as_a_number(model, penalty):
    with pytest.warns(AccuracyWarning):
        value, error = model.gerber_shiu(1, penalty, return_error=True)
    assert not error < abs(value)  # it vouches for no digit


def test_too_many_claim_sizes_are_refused():
    model = CramerLundberg(Discrete(np.arange(1, 5000)), loading=0.1)
    with pytest.raises(ValueError, match="at most 3,000 different claim sizes"):
        model.gerber_shiu(1, lambda y, v, z: y)


def test_a_penalty_that_vanishes_on_a_range_of_minima():
    model = CramerLundberg(Mixture([0.6, 0.4], [Gamma(3, 4), Exponential(0.8)]), premium=1.15)
    found = model.gerber_shiu(1, lambda y, v, z: z < 0.5)
    assert found == pytest.approx(model.joint_cdf(1, minimum=0.5), abs=1e-8)


@pytest.mark.parametrize(
    "model", [CLASSICAL, SparreAndersen(Exponential(1), Gamma(2, 2), loading=1)]
)
def test_a_narrow_window_is_not_missed(model):
    found = model.gerber_shiu(1, lambda y, v, z: (y > 2.71) & (y <= 2.74))
    share = math.exp(-2.71) - math.exp(-2.74)
    assert found == pytest.approx(model.ruin_probability(1) * share, abs=1e-9)


def test_claims_whose_density_is_itself_computed():
    model = CramerLundberg(Batch(Pareto(6.66, 5.8), stats.nbinom(2, 0.135)), loading=0.1)
    found = model.gerber_shiu(20, lambda y, v, z: y <= 15)
    assert found == pytest.approx(model.deficit_cdf(20, 15), abs=1e-8)


def test_a_penalty_with_masked_values_is_refused():
    model = CramerLundberg(Exponential(1), loading=0.2)
    with pytest.raises(ValueError, match="masked entries"):
        model.gerber_shiu(1, lambda deficit, surplus, minimum: np.ma.masked_greater(deficit, 1))


@pytest.mark.parametrize(
    ("penalty", "integral"),
    [
        (lambda y, v, z: np.min([y, v]), lambda x: x**2 / 4),
        (lambda y, v, z: y > 2 * v, lambda x: x / 3),
        (lambda y, v, z: np.sqrt(y * v), lambda x: np.pi * x**2 / 8),
        (lambda y, v, z: np.exp(-40 * y), lambda x: -np.expm1(-40 * x) / 40),
    ],
)
def test_penalties_on_a_sample(penalty, integral):
    """From 0, the claim that ruins is split uniformly into the surplus and the deficit."""
    sample = np.random.default_rng(0).lognormal(0, 1.5, 100)
    model = CramerLundberg(Discrete(sample), loading=0.2)
    exact = integral(sample).mean() / model.premium
    assert model.gerber_shiu(0, penalty) == pytest.approx(exact, rel=1e-7, abs=1e-7)


def test_the_calls_of_a_penalty_grow_no_faster_than_the_sample():
    def points_tried(size):
        points = []

        def penalty(y, v, z):
            points.append(np.size(y))
            return np.minimum(y, v)

        sample = np.random.default_rng(0).lognormal(0, 1, size)
        CramerLundberg(Discrete(sample), loading=0.2).gerber_shiu(0, penalty)
        return sum(points)

    assert points_tried(500) < 5 * points_tried(100)


def test_a_timeout_within_a_penalty_reaches_the_caller():
    """The integral over the minimum must not take it for the library's own bound on work."""
    minima = set()

    def penalty(deficit, surplus, minimum):
        if np.size(minimum) > 1 and np.ptp(minimum) == 0:  # one node of that integral
            minima.add(minimum[0])
        if len(minima) > 10:
            raise TimeoutError("the user's own")
        return minimum

    with pytest.raises(TimeoutError, match="the user's own"):
        CramerLundberg(Exponential(1), loading=0.25).gerber_shiu(1, penalty)


@pytest.mark.parametrize("claim", [45, 55, 56, 57, 58, 59, 70])
def test_a_penalty_that_is_all_but_never_paid(claim):
    model = CramerLundberg(Weibull(3.67, 10), loading=0.1)
    assert abs(model.gerber_shiu(0, lambda y, v, z: y + v > claim)) < 1e-8
    assert abs(model.gerber_shiu(0, lambda y, v, z: (y > claim - 36) & (v > 28))) < 1e-8


def test_an_infinite_value_from_zero_surplus_warns():
    with pytest.warns(AccuracyWarning):
        value, error = MODELS[0].gerber_shiu(0, lambda y, v, z: y**2, return_error=True)
    assert not error < abs(value)


def test_a_tolerance_that_is_given_is_absolute_for_a_large_penalty():
    found = CLASSICAL.gerber_shiu(5, lambda y, v, z: 1e4 * (y > 1), tol=1e-7)
    assert found == pytest.approx(1e4 * 0.8 * math.exp(-2), abs=1e-7)
