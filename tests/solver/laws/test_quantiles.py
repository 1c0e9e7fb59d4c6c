"""Quantiles and their means, against closed forms and against the definition."""

import numpy as np
import pytest
from scipy import stats

from ruinlab_solver import (
    AccuracyWarning,
    Discrete,
    Exponential,
    Gamma,
    Lognormal,
    Mixture,
    Pareto,
    PhaseType,
    Weibull,
)

LEVELS = np.array([1e-30, 1e-6, 0.3, 0.5, 0.995, 1 - 1e-12])


@pytest.mark.parametrize(
    ("law", "frozen"),
    [
        (Exponential(1e-9), stats.expon(scale=1e9)),
        (Gamma(0.3, 2), stats.gamma(0.3, scale=0.5)),
        (Gamma(1e6, 1), stats.gamma(1e6)),
        (Lognormal(1, 3), stats.lognorm(3, scale=np.e)),
        (Pareto(0.1, 2), stats.lomax(0.1, scale=2)),
        (Weibull(0.2, 1e-6), stats.weibull_min(0.2, scale=1e-6)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_quantiles_keep_their_digits_in_both_tails(law, frozen):
    expected = np.where(LEVELS > 0.5, frozen.isf(1 - LEVELS), frozen.ppf(LEVELS))
    assert law.ppf(LEVELS) == pytest.approx(expected, rel=1e-11, abs=0)
    assert law.ppf([0, 1]).tolist() == [0, np.inf]


def test_cvar_has_its_closed_forms():
    assert Exponential(2).cvar(LEVELS) == pytest.approx((1 - np.log1p(-LEVELS)) / 2, rel=1e-13)
    expected = 1.5 * (1 - LEVELS) ** (-1 / 3) - 1
    assert Pareto(3, 1).cvar(LEVELS) == pytest.approx(expected, rel=1e-13)
    assert Pareto(3, 1).cvar([0, 1]).tolist() == [0.5, np.inf]
    assert Pareto(1, 1).cvar([0, 0.5, 1]).tolist() == [np.inf] * 3


@pytest.mark.parametrize("size", [3, 10, 1000])
def test_a_level_on_top_of_a_step_gives_that_step(size):
    values = np.sort(np.random.default_rng(0).lognormal(size=size))
    law, levels = Discrete(values), np.arange(1, size + 1) / size
    assert np.array_equal(law.ppf(levels), values)
    assert np.array_equal(law.ppf(law.cdf(values)), values)
    assert np.array_equal(law.ppf(levels - 1 / size + 1e-12), values)
    means = [values[k:].mean() for k in range(size)]
    assert law.cvar(levels - levels[0]) == pytest.approx(means, rel=1e-12)
    assert law.cvar(1) == values[-1]


def test_a_flat_stretch_gives_its_left_end():
    law = Mixture([0.1, 0.2, 0.7], [stats.uniform(1, 1), stats.uniform(2, 1), stats.uniform(5, 1)])
    assert law.ppf([0, 0.3, 1]).tolist() == [1, 3, 6]
    assert law.ppf([0.05, 0.3 + 1e-9]) == pytest.approx([1.5, 5])
    assert law.cvar(0.3) == pytest.approx(5.5, rel=1e-13)


def test_atoms_at_zero_and_at_a_retention():
    law = PhaseType([0.6], [[-1]]).limited(2)
    assert law.ppf([0, 0.4, 0.95, 1]).tolist() == [0, 0, 2, 2]
    assert law.ppf(0.7) == pytest.approx(np.log(2), rel=1e-13)
    assert law.cvar([0.2, 0.99]) == pytest.approx([law.mean / 0.8, 2], rel=1e-13)


def test_shapes_and_errors():
    law = Exponential(1)
    assert type(law.ppf(0.5)) is type(law.cvar(0.5)) is float
    assert law.ppf([]).shape == (0,)
    assert [part.shape for part in law.cvar([[0.1], [0.2]], return_error=True)] == [(2, 1)] * 2


def test_a_level_below_the_rounding_of_the_distribution_function_warns():
    law = PhaseType([1], [[-1]])
    with pytest.warns(AccuracyWarning, match=r"ppf\(level=1e-14\)") as caught:
        value, error = law.ppf(1e-14, return_error=True)
    assert caught[0].filename == __file__
    assert abs(value - 1e-14) <= error
    assert law.ppf(1e-14, tol=1e-12) == value


@pytest.mark.parametrize("level", [-0.1, 99.5, np.nan, "0.5"])
def test_a_level_is_a_probability(level):
    with pytest.raises((TypeError, ValueError), match="level must be .* >= 0 and <= 1"):
        Exponential(1).cvar(level)


def test_limits_and_mixtures_keep_the_digits_of_tiny_levels():
    level = np.array([1e-30, 1e-9])
    exact = -np.log1p(-level)
    assert Exponential(1).limited(5).ppf(level) == pytest.approx(exact, rel=1e-12, abs=0)
    mixed = Mixture([0.5, 0.5], [Exponential(1), Discrete(9)])
    assert mixed.ppf(level / 2) == pytest.approx(exact, rel=1e-12, abs=0)


def test_a_quantile_in_a_valley_that_rounding_hides_is_warned_of():
    two_modes = Mixture([0.5, 0.5], [Lognormal(0, 0.1), Lognormal(5, 0.1)])
    with pytest.warns(AccuracyWarning):
        value, error = two_modes.ppf(0.5, return_error=True)
    assert abs(value - np.exp(2.5)) <= error
    assert two_modes.ppf([0.25, 0.75]) == pytest.approx(np.exp([0, 5]))


def test_a_chain_of_a_billion_jumps_is_sampled():
    law = PhaseType([1, 0], [[-1e9, 1e9 - 1], [1e9, -1e9]])  # exponential with mean 2, nearly
    assert stats.kstest(law.sample(500, seed=1), stats.expon(scale=2).cdf).pvalue > 0.01


@pytest.mark.parametrize("weight", [0.5, 0.9, 0.99, 0.999])
def test_the_weight_of_a_spliced_body_is_reached_at_its_end(weight):
    body = stats.truncweibull_min(2.04, 0, 10, scale=1e6)  # its tail is 1e-17 long before 1e7
    law = Mixture([weight, 1 - weight], [body, stats.genpareto(0.2, loc=1e7, scale=2e6)])
    assert law.ppf(weight) == 1e7
    assert law.cvar(weight) == pytest.approx(1.25e7)
