"""The tail of a Batch is right or warns: at corners, on grids, and for very many claims."""

import numpy as np
import pytest
from scipy import special, stats

from ruinlab_solver import (
    AccuracyWarning,
    Batch,
    Discrete,
    Exponential,
    Gamma,
    Mixture,
    Pareto,
)
from ruinlab_solver.measure import measure_of


def panjer(masses, a, b, at_zero, size):
    """P(S = k) for claims on 1, 2, ..., where P(N = n) = (a + b / n) P(N = n - 1)."""
    f, j = np.zeros(size), np.arange(1, len(masses) + 1)
    f[0] = at_zero
    for k in range(1, size):
        f[k] = ((a + b * j[:k] / k) * masses[:k]) @ f[k - j[:k]]
    return f


def tails(masses):
    return np.append(np.cumsum(masses[::-1])[::-1][1:], 0)


@pytest.mark.parametrize(
    ("shape", "counts", "first", "last"),
    [
        (2, stats.poisson(10), 1, 200),
        (0.5, stats.poisson(0.01), 1, 30),
        (0.5, stats.poisson(1e6), 985_000, 1_015_000),
        (3, stats.binom(2e6, 0.5), 990_000, 1_010_000),
        (1.5, stats.nbinom(2.5, 0.005), 1, 12_000),
        (2000, stats.poisson(200), 50, 400),  # claims of nearly one size make waves
        (2.5, stats.randint(0, 400), 1, 400),
    ],
)
def test_gamma_claims_against_the_mixture_of_gamma_laws(shape, counts, first, last):
    law, k = Batch(Gamma(shape, 1), counts), np.arange(first, last)[:, None]
    chances = counts.pmf(k)
    if counts.dist.name == "poisson":  # SciPy's probabilities lose six digits at a mean of 1e6
        chances = np.cumprod(counts.mean() / k, axis=0)
    chances *= (1 - counts.pmf(0)) / chances.sum()
    levels = 1 - np.array([0.7, 0.005]) * chances.sum()
    q = law.ppf(levels)
    tail = (chances * special.gammaincc(shape * k, q)).sum(axis=0)
    above = (chances * shape * k * special.gammaincc(shape * k + 1, q)).sum(axis=0)
    assert tail == pytest.approx(1 - levels, abs=1e-10)
    assert law.cvar(levels) == pytest.approx(above / tail, rel=1e-9)


@pytest.mark.parametrize(
    ("counts", "a", "b"),
    [
        (stats.poisson(0.15), 0, 0.15),
        (stats.poisson(3), 0, 3),
        (stats.poisson(60), 0, 60),
        (stats.nbinom(0.5, 0.2), 0.8, -0.4),
    ],
)
def test_rounded_claims_against_panjers_recursion(counts, a, b):
    cells = np.ceil(np.random.default_rng(1).lognormal(1, 0.8, 300)).astype(int)
    masses = panjer(np.bincount(cells)[1:] / 300, a, b, counts.pmf(0), 4000)
    law, x, tail = Batch(Discrete(cells / 10), counts), np.arange(4000) / 10, tails(masses)
    assert law.sf(x) == pytest.approx(tail, abs=1e-14)
    assert law.sf(x[tail > 1e-20]) == pytest.approx(tail[tail > 1e-20], rel=1e-5, abs=0)
    assert law.stop_loss(x[:-1]) == pytest.approx(tails(tail)[:-1] / 10 + tail[:-1] / 10, abs=1e-12)
    assert law.ppf(0.995) == x[np.argmax(tail <= 0.005)]


def test_a_million_claims_on_a_grid():
    # Claims of 1 and 2 come from two independent Poisson counts.
    law, twos = Batch(Discrete([1, 2]), stats.poisson(1e6)), np.arange(490_000, 510_000)
    q = law.ppf(0.995)
    below, at = (
        stats.poisson.pmf(twos, 5e5) @ stats.poisson.sf(x - 2 * twos, 5e5) for x in (q - 1, q)
    )
    assert below > 0.005 >= at
    assert law.sf(q) == pytest.approx(at, abs=1e-10)


def test_a_grid_too_fine_to_list_is_still_a_staircase():
    counts = stats.nbinom(20, 2e-5)
    law, x = Batch(Discrete(2), counts), np.array([2e6, 2e6 + 1.9, 2e6 + 2])
    assert law.sf(x) == pytest.approx(counts.sf(x // 2), abs=1e-10)
    assert law.ppf(0.9) == 2 * counts.ppf(0.9)


def test_limited_claims_at_their_corners():
    # Given j capped claims and n others, the sum of the others follows from inclusion-exclusion.
    law, x = Batch(Exponential(1).limited(1), stats.poisson(2)), np.array([0.999, 1, 1.5, 2, 3])
    expected = np.zeros(x.size)
    for j, n in np.ndindex(4, 30):
        i = np.arange(n + 1)[:, None]
        sums = stats.gamma.cdf(x - j - i, n) if n else x >= j
        cdf = ((-1.0) ** i * special.comb(n, i) * np.exp(-i) * sums).sum(axis=0)
        expected += stats.poisson.pmf(j + n, 2) * special.comb(j + n, j) * np.exp(-j) * cdf
    assert law.cdf(x) == pytest.approx(expected, abs=1e-8)
    assert law.ppf(expected[1] - 0.01) == 1


def test_a_pole_of_the_density_on_top_of_an_atom():
    law = Batch(Mixture([0.5, 0.5], [Discrete(1), Gamma(0.4, 1)]), Discrete(3))
    x = np.array([1, 2, 2.5])
    j = np.arange(3)[:, None]
    expected = (stats.binom.pmf(j, 3, 0.5) * stats.gamma.cdf(x - j, 0.4 * (3 - j))).sum(axis=0)
    assert law.cdf(2.5) == pytest.approx(expected[2], abs=1e-9)
    errors = np.abs(measure_of(law).cdf(x) - expected)
    assert (errors <= measure_of(law).tail_error(x) + 1e-15).all()


def test_an_infinite_mean():
    # A sum of n Levy amounts is n^2 times one of them.
    law, n = Batch(stats.levy(), stats.poisson(1000)), np.arange(700, 1300)
    q = law.ppf(0.99)
    assert stats.poisson.pmf(n, 1000) @ stats.levy.sf(q / n**2) == pytest.approx(0.01, rel=1e-9)
    assert law.cvar(0.5) == np.inf


def test_the_far_end_of_a_heavy_tail():
    law = Batch(Pareto(1.5, 1), stats.poisson(5))
    assert law.sf(1e100) == pytest.approx(5e-150, rel=1e-12, abs=0)
    assert law.stop_loss(1e100) == pytest.approx(10e-50, rel=1e-12, abs=0)


def test_steps_that_cannot_be_listed_are_warned_of():
    law, others = Batch(Discrete([1, np.sqrt(2)]), stats.poisson(1e4)), np.arange(4000, 6000)
    with pytest.warns(AccuracyWarning, match="ppf"):
        q, error = law.ppf(0.9, return_error=True)
    below, above = (
        stats.poisson.pmf(others, 5e3) @ stats.poisson.cdf(x - np.sqrt(2) * others, 5e3)
        for x in (q - error, q + error)
    )
    assert below < 0.9 <= above


def test_the_error_of_a_tail_is_declared():
    x = np.array([0.5, 2.0])
    assert not measure_of(Gamma(2, 1)).tail_error(x).any()
    law = Batch(stats.uniform(0, 1), Discrete(2))
    for built_on_it in (law, law.limited(1.5), Mixture([0.5, 0.5], [law, Exponential(1)])):
        assert 0 < measure_of(built_on_it).tail_error(x)[0] < 1e-7


def test_large_batches_are_sampled_by_their_quantiles():
    draws = Batch(Exponential(1), stats.poisson(1e6)).sample(2000, seed=1)
    assert stats.kstest(draws, stats.norm(1e6, np.sqrt(2e6)).cdf).pvalue > 0.01


def test_the_density_far_out_in_a_heavy_tail_keeps_some_digits_and_tells_its_noise():
    claim, x = Pareto(2.34, 1.44e7), np.array([5e12, 5e13, 5e14])
    total = measure_of(Batch(claim, stats.poisson(10.8)))
    one_large_claim = 10.8 * claim.pdf(x)  # the next term of the expansion is below 2e-4 of it
    assert total.density(x) == pytest.approx(one_large_claim, rel=1e-2, abs=0)
    allowed = total.density_error(x) + 2e-4 * one_large_claim
    assert (np.abs(total.density(x) - one_large_claim) <= allowed).all()
