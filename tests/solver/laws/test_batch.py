"""Random sums, against sums over the count of laws that are known in closed form."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from ruinlab_solver import Batch, Discrete, Exponential, Gamma, Pareto

K = np.arange(1, 1500)[:, None]


@pytest.mark.parametrize(
    ("shape", "counts", "phases"),
    [
        (1, stats.geom(0.4), 1),
        (2, stats.geom(0.4, loc=-1), 2),
        (2, stats.nbinom(2, 0.4, loc=3), 8),
        (1, stats.binom(5, 0.3), 5),
        (1, stats.nbinom(2.5, 0.4), 0),
        (1, stats.poisson(300), 0),
        (2.5, stats.poisson(3), 0),
        (0.2, stats.logser(0.3), 0),
    ],
)
def test_sums_of_gamma_claims_are_mixtures_of_gamma_laws(shape, counts, phases):
    law = Batch(Gamma(shape, 2), counts)
    x = law.mean * np.array([0.01, 0.9, 1.3]) if law.mean > 99 else np.array([0.01, 1, 10, 40])
    exact = (counts.pmf(K) * special.gammaincc(shape * K, 2 * x)).sum(axis=0)
    assert law.sf(x) == pytest.approx(exact, rel=1e-10, abs=0)
    assert (law._phase_type[0].size if law._phase_type else 0) == phases
    assert law.cdf(0) == pytest.approx(counts.pmf(0), abs=1e-12)
    variance = (counts.mean() * shape + counts.var() * shape**2) / 4
    assert law.moment(2) - law.mean**2 == pytest.approx(variance, rel=1e-9)


def test_a_batch_of_batches_passes_over_empty_ones():
    # Each of geom(0.5) - 1 trials succeeds with chance 0.5, so the total count is geom(2/3) - 1.
    law = Batch(Batch(Exponential(1), stats.bernoulli(0.5)), stats.geom(0.5, loc=-1))
    assert law.sf([0, 3]) == pytest.approx(np.exp([0, -2]) / 3, rel=1e-13)
    assert law._decay == pytest.approx(2 / 3, rel=1e-14)
    assert law.laplace(-law._decay) == np.inf


def test_sums_of_atoms_are_atoms():
    law, x = Batch(Discrete(0.1), stats.poisson(4)), np.arange(30)
    assert law.sf(0.1 * x + 0.05) == pytest.approx(stats.poisson.sf(x, 4), rel=1e-12, abs=0)
    assert law.pdf(0.25) == 0
    points, masses = Batch(Discrete([0.1, 0.2, 0.3]), Discrete(2))._atoms
    assert points == pytest.approx([0.2, 0.3, 0.4, 0.5, 0.6])
    assert masses == pytest.approx(np.array([1, 2, 3, 2, 1]) / 9)


def test_a_sample_too_large_to_list_its_sums():
    losses = np.random.default_rng(0).gamma(2, size=1100)
    law, pairs = Batch(Discrete(losses), Discrete([1, 2])), np.add.outer(losses, losses)
    for x in (1.0, 4.0, 9.0):
        exact = (np.maximum(losses - x, 0).mean() + np.maximum(pairs - x, 0).mean()) / 2
        assert law.stop_loss(x) == pytest.approx(exact, abs=1e-7)
    assert law.limited(4).mean == pytest.approx(law.mean - law.stop_loss(4), abs=1e-7)


def test_two_uniform_claims_make_a_triangle():
    law, x = Batch(stats.uniform(0, 1), Discrete(2)), np.array([0.3, 1, 1.5, 2])
    assert law.sf(x) == pytest.approx(stats.triang.sf(x, 0.5, scale=2), abs=1e-8)
    assert law.stop_loss(1) == pytest.approx(1 / 6, abs=1e-9)


@pytest.mark.parametrize("x", [1, 100, 1e6])
def test_two_pareto_claims(x):
    claim = Pareto(1.2, 1)
    edges = np.append(0, np.geomspace(x / 1e7, x / 2, 12))
    one_small = sum(
        integrate.quad(lambda y: claim.pdf(y) * claim.sf(x - y), a, b, epsabs=0, epsrel=1e-12)[0]
        for a, b in zip(edges[:-1], edges[1:], strict=True)
    )
    exact = 2 * one_small + claim.sf(x / 2) ** 2
    assert Batch(claim, Discrete(2)).sf(x) == pytest.approx(exact, rel=1e-10, abs=0)


def test_an_infinite_mean_carries_over():
    law = Batch(Pareto(0.9, 1), stats.geom(0.5))
    assert law.mean == law.stop_loss(1) == np.inf
    one = Pareto(0.9, 1).laplace(1 + 2j)
    assert law.laplace(1 + 2j) == pytest.approx(one / (2 - one), abs=1e-14)


def test_counts_from_a_scipy_table():
    counts = stats.rv_discrete(values=([1, 3], [0.5, 0.5]))()
    assert Batch(Exponential(1), counts).mean == 2
