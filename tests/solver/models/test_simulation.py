"""Simulated paths against closed forms. An estimate must lie within four standard errors."""

import math
import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from ruinlab_solver import (
    BetaProcess,
    CramerLundberg,
    Discrete,
    Exponential,
    Gamma,
    GammaProcess,
    LevyModel,
    Pareto,
    Simulation,
    SparreAndersen,
    ThetaProcess,
)

CLASSICAL = CramerLundberg(Exponential(1), loading=0.5)


def agrees(estimate, expected):
    value, error = estimate
    assert 0 < error < 0.05 * abs(expected)
    assert abs(value - expected) < 4 * error


def gamma_shortfall(a, x):
    """E[(1 - S / x)+] for S of law Gamma(a, 1): Takacs's survival probability from zero."""
    return special.gammainc(a, x) - a / x * special.gammainc(a + 1, x)


def test_exponential_claims_with_discounting():
    q, c = 0.2, 1.5
    r = np.roots([c, -(c - 1 - q), -q]).max()  # Lundberg's equation
    run = CLASSICAL.simulate(u=2, horizon=80, paths=40_000, seed=1)
    assert run.approximation is None
    agrees(run.gerber_shiu(discount=q), (1 - r) * math.exp(-2 * r))
    agrees(run.gerber_shiu(lambda y, x, m: y**2, q), 2 * (1 - r) * math.exp(-2 * r))


def test_surplus_and_minimum_before_ruin():
    run = CLASSICAL.simulate(u=0, horizon=150, paths=20_000, seed=2)
    agrees(run.estimate(run.surplus > 1), math.exp(-1) / 1.5)
    assert not run.minimum[run.ruined].any()
    # Given ruin from u, the last minimum has a density proportional to exp(-m / 1.5), and an atom.
    run = CLASSICAL.simulate(u=2, horizon=150, paths=20_000, seed=2)
    agrees(run.estimate(run.minimum == 2), math.exp(-2) / 1.5)
    agrees(run.estimate(run.minimum < 1), math.exp(-2 / 3) * -math.expm1(-2 / 3) / 1.5)


def test_a_brownian_path_is_ruined_between_claims():
    model = CramerLundberg(Discrete(1e-9), rate=2, premium=0.5, sigma=1.5)
    run = model.simulate(u=1, horizon=3, paths=40_000, seed=3)
    for t in (0.15, 1, 3):
        low, high = (-1 + np.array([-0.5, 0.5]) * t) / (1.5 * math.sqrt(t))
        agrees(run.estimate(run.time <= t), special.ndtr([low, high]) @ [1, math.exp(-1 / 2.25)])
    assert not run.deficit[run.ruined].any()


def test_constant_claims():
    run = CramerLundberg(Discrete(1), premium=1.2).simulate(0, 4, paths=40_000, seed=4)
    n = np.arange(5)
    agrees((run.ruin_probability, run.standard_error), 1 - stats.poisson.pmf(n, 4) @ (1 - n / 4.8))


@pytest.mark.parametrize(("u", "t"), [(0, 0.01), (0, 3), (0.02, 1), (2, 5)])
def test_gamma_process_against_seals_formula(u, t):
    c = 1.2
    run = LevyModel(GammaProcess(1, 1), premium=c).simulate(u, t, paths=50_000, seed=5)

    def last_zero(s):
        return c * stats.gamma.pdf(u + c * s, s) * gamma_shortfall(t - s, c * (t - s))

    expected = special.gammaincc(t, u + c * t) + integrate.quad(last_zero, 0, t)[0]
    assert "infinitely many claims" in run.approximation
    agrees(run.estimate(run.ruined), expected if u else 1 - gamma_shortfall(t, c * t))


@pytest.mark.parametrize(
    ("process", "sigma"),
    [
        (ThetaProcess(1.5, 5.4, 0.5, 0.35), 0),
        (ThetaProcess(2.5, 5.4, 0.5, 0.35), 0),
        (BetaProcess(1.5, 3, 0.5, 0.8), 2),
    ],
    ids=repr,
)
def test_meromorphic_processes_against_the_transform(process, sigma):
    def kappa(s):
        return 15 * s + (sigma * s) ** 2 / 2 - process.laplace_exponent(complex(s))

    q = 8
    phi = optimize.brentq(lambda s: kappa(s).real - q, 0, 100)
    expected = mp.fp.re(
        mp.invertlaplace(lambda s: (kappa(s) / s - q / phi) / (kappa(s) - q), 1.5, degree=16)
    )
    run = LevyModel(process, premium=15, sigma=sigma).simulate(1.5, 1, paths=10_000, seed=6)
    agrees(run.gerber_shiu(discount=q), expected)


def test_a_rough_surplus_is_ruined_at_once_from_zero():
    run = CramerLundberg(Exponential(1), loading=1, sigma=0.1).simulate(0, 1, paths=50, seed=1)
    assert run.time.max() < 1e-200


def test_renewal_model_with_exponential_claims():
    waits, c, q = Gamma(2.5, 2.5), 1.3, 0.2
    r = optimize.brentq(lambda r: (1 + (q + c * r) / 2.5) ** -2.5 - (1 - r), 0, 1)
    run = SparreAndersen(Exponential(1), waits, premium=c).simulate(1, 80, paths=40_000, seed=7)
    agrees(run.gerber_shiu(discount=q), (1 - r) * math.exp(-r))


def test_touching_zero_is_not_ruin():
    model = SparreAndersen(Discrete(0.3), Discrete(0.1), premium=2)
    assert model.simulate(0.3, 0.3, paths=3).ruin_probability == 0
    assert model.simulate(0.3, 0.4, paths=3).time == pytest.approx([0.4] * 3)


@pytest.mark.parametrize("sigma", [0, 1])
def test_drawn_paths_end_as_the_arrays_say(sigma):
    run = CramerLundberg(Pareto(3, 2), loading=0.2, sigma=sigma).simulate(2, 10, 100, seed=8)
    assert 0 < run.ruined[:20].sum() < len(run.sample_paths) == 20
    for path, (times, surplus) in enumerate(run.sample_paths):
        assert (times[0], surplus[0], times[-1]) == (0, 2, min(run.time[path], 10))
        assert (np.diff(times) >= 0).all()
        assert (surplus[:-1] >= 0).all()
        if run.ruined[path]:
            assert tuple(surplus[-2:]) == (run.surplus[path], -run.deficit[path])


def test_one_seed_gives_one_result():
    first, again, other = (CLASSICAL.simulate(1, 5, 200, seed).time for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_memory_does_not_grow_with_the_claims():
    tracemalloc.start()
    CLASSICAL.simulate(50, 500, paths=10_000, seed=1)  # five million claims are 40 MB
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15e6


def test_estimates_from_few_values():
    assert Simulation.estimate([1, 3]) == (2, pytest.approx(1))
    assert Simulation.estimate([4]) == (4, math.inf)
    assert math.isnan(Simulation.estimate([])[0])
