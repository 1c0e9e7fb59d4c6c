"""The law of S(t): its density against closed forms, and samples against the density."""

import numpy as np
import pytest
from scipy import special, stats

from ruinlab_solver import (
    BetaProcess,
    CompoundPoisson,
    Discrete,
    Exponential,
    Gamma,
    GammaProcess,
    GIGProcess,
    Lognormal,
    TemperedStableProcess,
    ThetaProcess,
)

PROCESSES = [
    GammaProcess(2, 3),
    TemperedStableProcess(2, 0.7, -0.8),
    TemperedStableProcess(20, 1.5, 3),
    GIGProcess(1.3, 2, 1.2),
    BetaProcess(1.5, 3, 0.5, 0.8),
    BetaProcess(2.5, 3, 0.5, 0.8),
    ThetaProcess(2.5, 5.4, 0.5, 0.35),
    CompoundPoisson(30, Lognormal(0, 0.5)),
]
every_process = pytest.mark.parametrize("process", PROCESSES, ids=repr)


@pytest.mark.parametrize("lam", [-6, -0.5, 0, 0.5, 3.3])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_gig_density_at_time_one(lam, unit):
    x = np.geomspace(0.05, 60, 25) * unit
    expected = stats.geninvgauss.pdf(x, lam, 2.4, scale=2 / 1.2 * unit)
    density = GIGProcess(lam, 2 * unit**0.5, 1.2 / unit**0.5).density(x)
    assert density * unit == pytest.approx(expected * unit, rel=1e-8, abs=1e-12)


@pytest.mark.parametrize("t", [0.01, 1, 1e4])
def test_inverse_gaussian_density_at_any_time(t):
    law = stats.invgauss(1 / (2.4 * t), scale=4 * t * t)
    x = law.ppf([1e-9, 0.01, 0.5, 0.99, 1 - 1e-9])
    process = TemperedStableProcess(2 / np.sqrt(2 * np.pi), 0.72, -0.5)
    assert process.density(x, t) == pytest.approx(law.pdf(x), rel=1e-7, abs=0)


@pytest.mark.parametrize("t", [1e-3, 1, 500])
def test_compound_exponential_density_is_a_bessel_function(t):
    n = 3 * t
    x = (n + np.sqrt(n + 1) * np.array([-0.0001, 0.5, 2, 12])) / 2
    z = 2 * np.sqrt(2 * n * x)
    expected = np.sqrt(2 * n / x) * special.ive(1, z) * np.exp(z - n - 2 * x)
    density = CompoundPoisson(3, Exponential(2)).density(x, t)
    assert density == pytest.approx(expected, rel=1e-8, abs=0)


def test_claims_of_nearly_one_size_give_ripples():
    x, n = np.linspace(0.8, 9, 60), np.arange(1, 40)[:, None]
    expected = (stats.poisson.pmf(n, 4) * stats.gamma.pdf(x, 400 * n, scale=1 / 400)).sum(axis=0)
    assert CompoundPoisson(4, Gamma(400, 400)).density(x) == pytest.approx(expected, abs=1e-9)


def test_density_broadcasts_and_vanishes_below_zero():
    density = GammaProcess(2, 3).density([[-1], [0.5]], [1, 2])
    assert density == pytest.approx(np.array([[0, 0], stats.gamma.pdf(0.5, [2, 4], scale=1 / 3)]))
    with pytest.raises(ValueError, match="have atoms"):
        CompoundPoisson(1, Discrete(1)).density(1)


@every_process
def test_samples_follow_the_density(process):
    mean, spread = 2 * process.mean, np.sqrt(2 * process.cumulant(2))
    x, step = np.linspace(mean - 9 * spread, mean + 30 * spread, 2001, retstep=True)
    density = process.density(x, 2)
    assert step * density @ np.array([x**0, x]).T == pytest.approx([1, mean], rel=1e-6)
    cdf = step * (density.cumsum() - density / 2)
    sample = process.sample_paths([0, 0.3, 2], paths=10_000, seed=1)
    assert not sample[:, 0].any()
    assert stats.kstest(sample[:, 2], lambda y: np.interp(y, x, cdf)).pvalue > 1e-3


@every_process
def test_one_seed_gives_one_path(process):
    first, again, other = (process.sample_paths([1, 2], 3, seed) for seed in (5, 5, 6))
    assert first.shape == (3, 2)
    assert (first == again).all()
    assert (first != other).all()
