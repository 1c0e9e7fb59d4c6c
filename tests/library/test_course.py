"""What the first four chapters use without teaching it."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from ruinlab import CramerLundberg, Exponential, _course


@pytest.mark.parametrize("name", ["gamma", "lognormal", "pareto"])
def test_claim_sizes_have_the_mean_and_the_variation(name):
    law = _course.claim_sizes(name, 300, 2)
    assert (law.mean, law.moment(2)) == approx((300, 5 * 300**2))


@pytest.mark.parametrize(
    ("name", "variance"), [("poisson", 20), ("binomial", 18), ("negative_binomial", 120)]
)
def test_claim_counts_have_the_mean_and_the_variance(name, variance):
    assert _course.claim_counts(name, 20, 0.1, 0.5).stats() == approx((20, variance))


def test_a_law_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="no pareto law with the variation 1"):
        _course.claim_sizes("pareto", 1, 1)
    with pytest.raises(ValueError, match="got 'geometric'"):
        _course.claim_counts("geometric", 1, 0.1, 0.1)


@pytest.mark.parametrize(
    ("value", "error", "words"),
    [
        (0.012345, 1e-10, "1.23%"),
        (0.012345, 1e-4, "about 1.2%"),
        (0.012345, 5e-3, "about 1%"),
        (0.0012345, 5e-3, "below 0.007"),
    ],
)
def test_ruin_is_told_to_the_digits_that_its_error_leaves(value, error, words):
    model = SimpleNamespace(ruin_probability=lambda *_, **__: (value, error))
    assert _course.ruin_in_words(model, 1) == words


@pytest.mark.parametrize("u", [17, 28])
def test_the_highest_retention_just_meets_the_target_by_lattice_bounds(u):
    model = CramerLundberg(Exponential(1), rate=1, loading=0.2)
    found = _course.highest_retention(model, u, 0.005, 0.3)

    def bounds(M):
        net = CramerLundberg(Exponential(1).limited(M), premium=1.2 - 1.3 * math.exp(-M))
        return net.ruin_bounds(u, 2e-4)

    assert bounds(0.99 * found)[1] < 0.005 < bounds(1.01 * found)[0]


def test_cover_may_be_needless_or_useless_and_must_cost_something():
    model = CramerLundberg(Exponential(1), rate=1, loading=0.2)
    assert _course.highest_retention(model, 31, 0.005, 0.3) == math.inf  # 30.7 is enough
    assert _course.highest_retention(model, 0, 0.005, 0.3) is None
    with pytest.raises(ValueError, match="between 0 and the reinsurer's"):
        _course.highest_retention(model, 10, 0.005, 0.2)


def test_a_rough_capital_is_as_good_as_a_picture_and_is_missing_beyond_its_lattice():
    model, exact = CramerLundberg(Exponential(1), loading=0.2), 6 * math.log(200 / 1.2)
    assert _course.rough_capital(model, 0.005, 35) == approx(exact, rel=1e-3)
    assert math.isnan(_course.rough_capital(model, 0.005, 30))


def test_a_path_under_a_barrier_worked_by_hand():
    waits, sizes = np.array([3.0, 0.5, 1, 9]), np.array([3.0, 1, 4, 1])
    times, levels, paid = _course.barrier_path(waits, sizes, premium=2, start=2, barrier=4)
    assert times.tolist() == [0, 1, 3, 3, 3.5, 3.5, 4.5, 4.5]
    assert levels.tolist() == [2, 4, 4, 1, 2, 1, 3, -1]
    assert paid.tolist() == [0, 0, 4, 4, 4, 4, 4, 4]
    with pytest.raises(ValueError, match="from 0 to the barrier"):
        _course.barrier_path(waits, sizes, premium=2, start=5, barrier=4)
