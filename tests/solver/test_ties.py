"""One rule for amounts that differ by rounding, whatever route they took."""

import math

import numpy as np
import pytest
from scipy import stats

from ruinlab_solver import Batch, Discrete, Gamma, Mixture
from ruinlab_solver.ties import common_span, count_up_to, just_above, just_below, whole_spans


def test_an_amount_ties_with_its_rounded_self_and_with_nothing_else():
    assert count_up_to(np.array([100 * 0.55, 110]), np.array([55 - 1e-9, 55])).tolist() == [0, 1]
    assert whole_spans(np.array([0.3, 0.3 - 1e-9, -0.3]), 0.1).tolist() == [3, 2, -3]
    assert whole_spans(1e6 + 0.1 - 1e6, 0.1, size=1e6) == 1
    assert just_above(0.0) == 0
    assert just_below(math.inf) == math.inf


@pytest.mark.parametrize("unit", [1, 0.01, 1.1, math.pi * 1e-9, 7e11])
def test_the_span_is_the_greatest_common_divisor_in_any_unit(unit):
    rng = np.random.default_rng(1)
    for _ in range(200):
        cells = rng.integers(1, 10 ** rng.integers(1, 7), rng.integers(1, 6))
        assert common_span(cells * unit) == pytest.approx(np.gcd.reduce(cells) * unit, rel=1e-14)


def test_amounts_that_share_no_span():
    assert common_span(np.sqrt([1, 2, 3, 5])) is None
    assert common_span(np.array([1, 2 + 1e-10])) is None
    assert common_span(np.array([1e-13, 1])) is None
    assert common_span(np.zeros(2)) is None
    pairs = np.random.default_rng(2).random((300, 2))
    assert sum(common_span(pair) is not None for pair in pairs) <= 2


def test_differences_have_the_rounding_of_their_terms():
    differences = np.array([1e6 + 0.1, 1e6 - 0.3, 1e6 + 1e-10]) - 1e6
    assert common_span(differences, size=1e6) == pytest.approx(0.1)


@pytest.mark.parametrize("share", [0.55, 1.1, 0.07, 1 / 3])
@pytest.mark.parametrize(
    "law",
    [
        Discrete([100, 200, 700]),
        Mixture([0.5, 0.5], [Discrete([100, 300]), Gamma(2.5, 0.01)]),
        Mixture([1], [stats.poisson(200)]),
        Gamma(2.5, 0.01).limited(300),
        Batch(Discrete([100, 300]), stats.poisson(2)).limited(700),
        Batch(Mixture([0.5, 0.5], [Discrete(100), Gamma(2.5, 0.01)]), stats.poisson(2)),
    ],
    ids=repr,
)
def test_a_change_of_unit_moves_no_atom_across_a_typed_amount(law, share):
    x = np.array([100, 200, 300, 700])
    typed = [float(f"{each:.14g}") for each in x * share]
    assert law.scaled(share).cdf(typed) == pytest.approx(law.cdf(x), abs=1e-7)
    assert law.scaled(share).sf(typed) == pytest.approx(law.sf(x), abs=1e-7)
