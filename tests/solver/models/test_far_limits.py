"""Where one feature is vast or minute beside the rest, and the checks that every answer passes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from ruinlab_solver import (
    AccuracyWarning,
    CramerLundberg,
    Discrete,
    DiscreteTime,
    Exponential,
    Gamma,
    Pareto,
    SparreAndersen,
    Weibull,
)
from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.engines.adjustment import lundberg_root
from ruinlab_solver.engines.law_error import carried_error
from ruinlab_solver.measure import measure_of
from ruinlab_solver.models.base import Model
from ruinlab_solver.numerics.panels import Panels


@pytest.mark.parametrize("edge", [0.1, 0.19])
def test_an_edge_of_overflow_is_not_taken_for_a_root(edge):
    def cumulant(r):
        return -math.log1p(-r) - 1.25 * r if r < edge else math.inf

    claims = replace(measure_of(Exponential(1)), decay=0.3)
    root = lundberg_root(cumulant, claims, size=1.25, profit=0.25, guess=0.05, transform_error=0)
    assert root.error == math.inf


@pytest.mark.parametrize(("shape", "cap"), [(1.2, 1e7), (1.4, 1e15)])
def test_a_deficit_capped_far_out_in_a_pareto_tail(shape, cap):
    """From 0 the deficit has the tail (1 + y)^(1 - shape) / (1 + loading)."""
    model = CramerLundberg(Pareto(shape, 1), loading=0.1)
    value, error = model.gerber_shiu(0, lambda y, v, z: np.minimum(y, cap), return_error=True)
    assert abs(value - ((1 + cap) ** (2 - shape) - 1) / (2 - shape) / 1.1) <= error


def test_a_surplus_capped_far_out_in_a_pareto_tail():
    """From 0 the surplus before ruin has the same law as the deficit."""
    model = CramerLundberg(Pareto(2.2, 1), loading=0.1)
    value = model.gerber_shiu(0, lambda y, v, z: np.minimum(v, 1e15))
    assert value == approx((1 - 1e15**-0.2) / 0.2 / 1.1, rel=1e-8)


def test_the_transform_of_a_fit_includes_its_power_tail():
    fit = Panels(lambda x: (1 + x) ** -0.5, 1.0, reach=2.0**60)
    s = np.array([1e-40, 1e-40 + 3e-40j])
    assert fit.laplace(s) == approx(np.sqrt(np.pi / s), rel=1e-11)


def test_a_renewal_model_follows_a_very_heavy_tail_to_any_surplus():
    """So far out the waits count only by their mean, as in the classical model."""
    claims, u = Pareto(1.1, 1 / 3), [1e35, 1e41, 1e45, 1e70]
    model = SparreAndersen(claims, Weibull(2, 0.5), loading=0.01)
    classical = CramerLundberg(claims, loading=0.01)
    assert model.ruin_probability(u) == approx(classical.ruin_probability(u), abs=1e-8)
    assert model.ruin_probability(1e70) == approx((3e70) ** -0.1 / 0.01, rel=1e-4)
    points = [1e20, 1e30, 1e45], [1e44, 1e44, 1e45]
    assert model.deficit_cdf(*points) == approx(classical.deficit_cdf(*points), abs=1e-8)


@pytest.mark.parametrize("sigma", [1e-4, 1e-8])
def test_a_minute_sigma_changes_nothing_even_at_a_corner(sigma):
    plain = CramerLundberg(Discrete(1), premium=1.2)
    shaken = CramerLundberg(Discrete(1), premium=1.2, sigma=sigma)
    assert shaken.ruin_probability(1) == approx(1 - math.exp(1 / 1.2) / 6, abs=1e-7)
    assert shaken.ruin_probability(1, 2) == approx(plain.ruin_probability(1, 2), abs=2e-7)
    assert shaken.barrier_probability(1, 2) == approx(plain.barrier_probability(1, 2), abs=2e-7)


def test_in_a_run_off_the_capital_is_a_quantile_of_the_claims():
    levels = np.array([0.5, 0.1, 0.005])
    expected = 1.1 * stats.poisson(30).isf(levels)
    classical = CramerLundberg(Discrete(1.1), rate=10, premium=0)
    renewal = SparreAndersen(Discrete(1.1), Exponential(10), premium=0)
    assert classical.required_capital(levels, 3) == approx(expected, rel=1e-11)
    assert renewal.required_capital(levels, 3) == approx(expected, rel=1e-11)


def test_in_a_run_off_from_nothing_the_deficit_is_the_first_claim():
    model = CramerLundberg(Discrete([1, 2, 5], [0.5, 0.3, 0.2]), rate=10, premium=0)
    assert model.deficit_var(0, [0.5, 0.7, 0.9], 1) == approx([1, 2, 5], rel=1e-11)
    assert model.deficit_cvar(0, 0.7, 1) == approx(4, rel=1e-7)


@pytest.mark.parametrize(
    "model",
    [
        CramerLundberg(Gamma(2, 2), loading=0.2),
        SparreAndersen(Gamma(2, 2), Gamma(3, 3), loading=0.2),
        DiscreteTime(Gamma(2, 2), loading=0.2),
    ],
)
def test_an_engine_that_breaks_lundbergs_bound_is_not_believed(model, monkeypatch):
    rate = model.adjustment_coefficient()
    monkeypatch.setattr(Model, "_answer", lambda _, query: Estimate.exact(1 / (1 + query.u)))
    with pytest.warns(AccuracyWarning):
        assert model.ruin_probability(20) == approx(math.exp(-20 * rate))
    with pytest.warns(AccuracyWarning):
        assert model.required_capital(0.01) == approx(math.log(100) / rate)


def test_the_error_of_a_stop_loss_is_carried_from_where_it_was_read():
    """Take gamma claims of a shape near 1 for exponential ones with a faulty stop loss."""
    laws, u = (Exponential(1), Gamma(1.001, 1.001)), np.array([0.5, 1.0, 5.0, 20.0])
    true, faulty = (measure_of(law).excess_moment for law in laws)
    error = carried_error(lambda x: np.abs(faulty(1, x) - true(1, x)), 1.0, 1.2, u, u)
    right, wrong = (CramerLundberg(law, premium=1.2).ruin_probability(u) for law in laws)
    change = np.abs(wrong - right)
    assert (change <= error).all()
    assert error.max() < 10 * change.max()


@pytest.mark.parametrize(
    "model",
    [
        CramerLundberg(stats.poisson(1000), premium=1000),
        CramerLundberg(stats.binom(700, 0.3), rate=3, premium=630),
        SparreAndersen(stats.poisson(1000), stats.uniform(0, 2), premium=1000),
    ],
)
def test_the_error_of_a_mean_does_not_make_a_fair_game_profitable(model):
    assert model.loading == 0
    assert model.required_capital(0.01) == math.inf


def test_a_penalty_that_starts_just_short_of_the_retention():
    """From 0 the deficit has the density sf / premium, so the value is one integral."""
    claims, start = Pareto(0.8, 1).limited(16), 15.6
    model = CramerLundberg(claims, loading=0.5)
    expected = integrate.quad(lambda y: (y - start) * (1 + y) ** -0.8, start, 16)[0] / model.premium
    found = model.gerber_shiu(0, lambda d, s, m: np.maximum(d - start, 0))
    assert found == pytest.approx(expected, rel=1e-7)


def test_a_run_off_keeps_its_steps_however_far_out():
    """Claims of 1 leave the deficit 0.75 from any surplus that ends in 0.25."""
    model = CramerLundberg(Discrete(1), rate=2, premium=0)
    assert model.gerber_shiu(10_000.25, lambda d, s, m: d) == approx(0.75, abs=1e-8)
    with pytest.warns(AccuracyWarning):  # too long a lattice
        value, error = model.gerber_shiu(1e8 + 0.25, lambda d, s, m: d, return_error=True)
    assert abs(value - 0.75) < error


@pytest.mark.parametrize("order", [1, 3])
def test_the_time_of_ruin_in_a_run_off_is_that_of_the_claim_which_ruins(order):
    model = CramerLundberg(Discrete(0.1), rate=2, premium=0)
    expected = [stats.gamma(claims, scale=0.5).moment(order) for claims in (1, 4, 2001)]
    assert model.ruin_time_moment([0, 0.3, 200.025], order) == approx(expected, rel=1e-8)


def test_a_cover_that_costs_the_whole_premium_leaves_a_run_off():
    model = CramerLundberg(Discrete([0.7, 1.1, 3.3], [0.5, 0.3, 0.2]), loading=0.2)
    net = model.reinsured(share=0.2, reinsurer_loading=0.5)
    assert net.ruin_probability(0.14, horizon=1) == approx(1 - 1.5 / math.e, abs=1e-7)
