"""The lattice, rounded and series engines against one another, and against Takacs and Seal."""

import math

import numpy as np
import pytest
from scipy import stats

from ruinlab_solver import CramerLundberg, Discrete, Exponential, Gamma, Mixture
from ruinlab_solver.engines.query import DeficitExcess, Query, Ruin

pytestmark = pytest.mark.slow


def by_engine(model, name, quantity, u, horizon, discount=0.0, tol=1e-7):
    engine = [engine for engine in model._engines if engine.name == name][-1]
    query = Query(quantity, np.array([u]), np.array([horizon]), np.array([tol]), discount)
    assert engine.supports(query)
    with np.errstate(all="ignore"):  # as a model does
        value, error = engine.solve(query)
    assert error <= tol
    return value[0]


def takacs(sizes, rates, earned, time):
    """From no surplus, survival has the probability E[(1 - S / earned)+]."""
    counts = np.meshgrid(*[np.arange(60)] * len(sizes), indexing="ij")
    chance = math.prod(stats.poisson(r * time).pmf(n) for r, n in zip(rates, counts, strict=True))
    total = sum(size * n for size, n in zip(sizes, counts, strict=True))
    return 1 - (chance * np.maximum(1 - total / earned, 0)).sum()


@pytest.mark.parametrize("sizes", [[1, 2, 5], [1, 2, 2.05], [1, 2, math.pi], [0.01, 0.02, 30]])
@pytest.mark.parametrize("horizon", [0.37, 4])
def test_ruin_from_no_surplus(sizes, horizon):
    weights = np.array([0.6, 0.39, 0.01])
    model = CramerLundberg(Discrete(sizes, weights), rate=3, loading=0.1)
    exact = takacs(sizes, 3 * weights, model.premium * horizon, horizon)
    assert model.ruin_probability(0, horizon) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("quantity", [Ruin(), DeficitExcess(1.3, 0), DeficitExcess(0.7, 1)])
@pytest.mark.parametrize("discount", [0.0, 0.2])
def test_the_lattice_agrees_with_the_series(quantity, discount):
    model = CramerLundberg(Discrete(np.arange(1, 31) / 10), rate=20, loading=0.1)
    question = quantity, 7.33, 1.7, discount, 1e-6
    lattice, series = (by_engine(model, name, *question) for name in ("lattice", "series"))
    assert lattice == pytest.approx(series, abs=1e-6)


def test_rounding_a_law_with_an_atom_agrees_with_the_series():
    claims = Mixture([0.9, 0.1], [Exponential(1), Discrete([math.e])])
    model = CramerLundberg(claims, rate=5, loading=0.1)
    rounded, series = (by_engine(model, name, Ruin(), 4.2, 1.3) for name in ("rounded", "series"))
    assert rounded == pytest.approx(series, abs=1e-7)


def test_a_tiny_probability_on_a_lattice_keeps_its_digits():
    """Until the premiums complete a span, ruin is just too many claims."""
    model = CramerLundberg(Discrete([1]), rate=1, premium=1.5)
    assert model.ruin_probability(20, 0.5) == pytest.approx(stats.poisson(0.5).sf(20), rel=1e-6)


def seal(sizes, rates, premium, u, horizon):
    """Ruin is to be below 0 at the horizon, or to have climbed back through 0 for a last time."""
    top = u + premium * horizon
    counts = np.indices((top // sizes + 1).astype(int)).reshape(sizes.size, -1)
    counts = counts[:, sizes @ counts <= top]
    total = sizes @ counts

    def chances(time):
        return stats.poisson.pmf(counts, time * rates[:, None]).prod(axis=0)

    ruin = 1 - chances(horizon).sum()
    for i in np.flatnonzero(total > u):
        time = (total[i] - u) / premium
        survival = chances(horizon - time) @ np.maximum(1 - total / (top - total[i]), 0)
        ruin += chances(time)[i] * survival
    return ruin


@pytest.mark.parametrize("seed", range(5))
def test_a_few_unrelated_claim_sizes(seed):
    rng = np.random.default_rng(seed)
    sizes, weights = rng.uniform(0.7, 3, 3), rng.dirichlet(np.ones(3))
    model = CramerLundberg(Discrete(sizes, weights), loading=rng.uniform(-0.2, 0.5))
    u, horizon = rng.uniform(0.2, 2.5, 2)
    exact = seal(sizes, weights, model.premium, u, horizon)
    assert model.ruin_probability(u, horizon) == pytest.approx(exact, abs=1e-7)


def test_the_waves_of_nearly_constant_gamma_claims():
    """Seal's formula, in which the total of n claims is gamma too."""
    shape, beta, rate, u, horizon = 137, 2.33e-6, 4.52, 1.34e7, 6.65
    model = CramerLundberg(Gamma(shape, beta), rate=rate, loading=-0.0201)
    n, premium = np.arange(1, 100)[:, None], model.premium
    total = stats.gamma(shape * n, scale=1 / beta)
    nodes, weights = np.polynomial.legendre.leggauss(1500)
    time = horizon * (1 + nodes) / 2

    def over_counts(t, values):
        return (stats.poisson.pmf(n, rate * t) * values).sum(axis=0)

    left = horizon - time
    earned, size_biased = premium * left, stats.gamma(shape * n + 1, scale=1 / beta)
    spare = total.cdf(earned) - total.mean() / earned * size_biased.cdf(earned)
    survival = np.exp(-rate * left) + over_counts(left, spare)
    crossing = premium * over_counts(time, total.pdf(u + premium * time))
    below = over_counts(horizon, total.sf(u + premium * horizon))[0]
    exact = below + horizon / 2 * weights @ (crossing * survival)
    assert model.ruin_probability(u, horizon) == pytest.approx(exact, abs=1e-8)
