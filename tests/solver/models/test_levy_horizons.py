"""Finite horizons, against methods that fail differently: Seal's formula, roots, simulation."""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from ruinlab_solver import (
    CompoundPoisson,
    CramerLundberg,
    Discrete,
    Exponential,
    Gamma,
    GammaProcess,
    LevyModel,
    Mixture,
    Pareto,
    ThetaProcess,
)

pytestmark = pytest.mark.slow


def exponential_claims(u, t, premium):
    """Ruin by t, from the Bessel density of the ruin time for unit rates."""
    from scipy.special import ive

    def density(s):
        reach = u + premium * s
        z = 2 * math.sqrt(s * reach)
        return math.exp(z - s - reach) * (ive(0, z) - premium * s / reach * ive(2, z))

    edges = np.append(0, np.geomspace(t * 1e-5, t, 30))
    return sum(
        integrate.quad(density, a, b, epsabs=0, epsrel=1e-11)[0]
        for a, b in zip(edges, edges[1:], strict=False)
    )


def constant_claims(u, t, premium):
    """Seal's formula for claims of size 1, with the ballot theorem for the start at 0."""

    def from_zero(s):
        k = np.arange(int(premium * s) + 1)
        return stats.poisson.pmf(k, s) @ (1 - k / (premium * s)) if s > 0 else 1.0

    levels = np.arange(int(u) + 1, int(u + premium * t) + 1)
    times = (levels - u) / premium
    back = stats.poisson.pmf(levels, times) @ [from_zero(t - s) for s in times]
    return stats.poisson.sf(int(u + premium * t), t) + back


@pytest.mark.parametrize("premium", [0.5, 1, 1.1, 20])
@pytest.mark.parametrize("t", [0.001, 1, 30, 10_000])
def test_exponential_claims(premium, t):
    u = [0, 0.01, 3, 80]
    found = CramerLundberg(Exponential(1), premium=premium).ruin_probability(u, t)
    assert found == pytest.approx([exponential_claims(x, t, premium) for x in u], abs=1e-9)


def test_a_tiny_probability_keeps_its_digits_when_asked_to():
    expected = exponential_claims(120, 2, 1.2)
    model = CramerLundberg(Exponential(1), premium=1.2)
    assert model.ruin_probability(120, 2, tol=1e-8 * expected) == pytest.approx(expected, 1e-8, 0)
    assert model.deficit_var(500, 0.9, horizon=[0.01, 1]) == pytest.approx([math.log(10)] * 2)


@pytest.mark.parametrize("premium", [0.8, 1, 1.2])
@pytest.mark.parametrize("t", [0.001, 5, 17.3, 700])
def test_constant_claims(premium, t):
    u = [0, 1, 2.5, 10]
    found = CramerLundberg(Discrete([1]), premium=premium).ruin_probability(u, t)
    assert found == pytest.approx([constant_claims(x, t, premium) for x in u], abs=1e-10)


def test_waves_from_nearly_constant_claims_are_not_missed():
    # A short series sees only the trend, which is 1e-5 away.
    nearly = CramerLundberg(Gamma(1e4 + 0.5, 1e4 + 0.5), premium=1)
    u, t, shape = 0, 40.3, 1e4 + 0.5
    n = np.arange(1, 150)
    below = stats.gamma.cdf(t, n * shape, scale=1 / shape)
    mean_below = n * stats.gamma.cdf(t, n * shape + 1, scale=1 / shape)
    survival = math.exp(-t) + stats.poisson.pmf(n, t) @ (below - mean_below / t)
    assert nearly.ruin_probability(u, t) == pytest.approx(1 - survival, abs=1e-8)


def test_the_lattice_walk_agrees_with_the_series():
    values, weights = np.array([1, 3, 4.0]), [0.5, 0.3, 0.2]
    exact = CramerLundberg(Discrete(values, weights), loading=0.1)
    off = CramerLundberg(Discrete(values + [0, 1e-7, 0], weights), premium=exact.premium)
    options = {"deficit": 1.3, "surplus": 2.2, "minimum": 0.9, "discount": 0.1, "horizon": 3.1}
    assert exact.joint_cdf(2.4, **options) == pytest.approx(
        off.joint_cdf(2.4, **options, tol=1e-5), abs=1e-5
    )


@pytest.mark.parametrize("seed", range(8))
def test_random_perturbed_models_against_polynomial_roots(seed):
    rng = np.random.default_rng(seed)
    rates, share = np.exp(rng.uniform(-1.5, 1.5, 2)).tolist(), rng.uniform(0.1, 0.9)
    premium, sigma, u, t = np.exp(rng.uniform([-2, -2, -2, -3], [1.5, 1, 2, 3])).tolist()

    def transform(q):
        x, mix = np.polynomial.Polynomial([0, 1]), [share, 1 - share]
        below = (x + rates[0]) * (x + rates[1])
        claims = mix[0] * rates[0] * (x + rates[1]) + mix[1] * rates[1] * (x + rates[0])
        above = (premium * x + sigma**2 * x**2 / 2 - 1 - complex(q)) * below + claims
        *left, phi = sorted(above.roots(), key=np.real)
        terms = ((1 / s - 1 / phi) * np.exp(s * u) * below(s) / above.deriv()(s) for s in left)
        return mpmath.mpc(sum(terms))

    with mpmath.workdps(9):
        expected = float(mpmath.invertlaplace(transform, t, method="dehoog", degree=14))
    claims = Mixture([share, 1 - share], [Exponential(rate) for rate in rates])
    model = CramerLundberg(claims, premium=premium, sigma=sigma)
    assert model.ruin_probability(u, t) == pytest.approx(expected, abs=1e-8)


def test_the_gamma_process_from_zero_obeys_the_ballot_theorem():
    t, premium = np.array([0.001, 0.4, 25]), 1.2
    survival = stats.gamma.cdf(premium * t, t) - stats.gamma.cdf(premium * t, t + 1) / premium
    model = LevyModel(GammaProcess(1, 1), premium=premium)
    assert model.ruin_probability(0, t) == pytest.approx(1 - survival, abs=1e-9)


@pytest.mark.parametrize(
    "model",
    [
        CramerLundberg(Pareto(2, 1).limited(3), loading=-0.1),
        CramerLundberg(Discrete(np.random.default_rng(0).lognormal(0, 1, 300)), loading=0.2),
        CramerLundberg(stats.uniform(0, 2), loading=0, sigma=0.7),
        LevyModel(ThetaProcess(1.5, 0.5, 0.5, 0.35), loading=0.3),
    ],
)
def test_the_joint_law_against_simulation(model):
    paths = model.simulate(1.7, 6, 200_000, seed=1)
    expected, noise = paths.gerber_shiu(lambda y, v, z: (y <= 1.2) & (v <= 2.1) & (z <= 0.9), 0.1)
    assert model.joint_cdf(1.7, 1.2, 2.1, 0.9, 0.1, 6, tol=1e-5) == pytest.approx(
        expected, abs=4 * noise
    )
    capital = model.required_capital(0.05, 6, tol=1e-3)
    paths = model.simulate(capital, 6, 200_000, seed=2)
    assert paths.ruin_probability == pytest.approx(0.05, abs=4 * paths.standard_error)


@pytest.mark.parametrize("seed", range(40))
def test_the_quick_contours_agree_with_the_series_for_random_parameters(seed):
    rng = np.random.default_rng(seed)
    a, b, u, sigma = np.exp(rng.uniform(-2.5, 2.5, 4))
    process = [
        GammaProcess(a, b),
        ThetaProcess(1.5, a, 0.5, b),
        ThetaProcess(2.5, a, 0.5, b),
        CompoundPoisson(a, Pareto(1.2 + b, 1)),
    ][seed % 4]
    premium = process.mean + abs(process.mean) * rng.choice([-0.5, 0, 0.05, 3])
    model = LevyModel(process, premium=premium, sigma=sigma * (seed % 3 > 0))
    t = np.exp(rng.uniform(-5, 5, 6))
    by_series = model.joint_cdf(u, deficit=1e30, horizon=t)  # a bound rules the contours out
    assert model.ruin_probability(u, t) == pytest.approx(by_series, abs=1e-8)
