import math

import numpy as np
import pytest

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.numerics.roots import first_crossing, secant, taylor
from ruinlab_solver.numerics.search import falls_to


def test_first_crossing_at_any_scale_and_at_the_limit():
    for root in (1e-12, 3, 1e12):
        assert first_crossing(lambda x, root=root: x - root, 1.0) == pytest.approx(root, rel=1e-14)
    assert first_crossing(lambda x: x - 5, 1.0, limit=2) == 2


def test_secant_finds_complex_roots_and_admits_failure():
    squares = np.array([2j, -3 + 4j])
    assert secant(lambda z, i: z * z - squares[i], np.full(2, 1 + 1.5j)) == pytest.approx(
        [1 + 1j, 1 + 2j]
    )
    assert np.isnan(secant(lambda z, _: np.exp(z), np.ones(1, complex))).all()


def test_taylor():
    expected = [math.e / math.factorial(k) for k in range(5)]
    assert taylor(np.exp, np.array(1.0), np.array(0.5), 4) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("function", "inverse"),
    [
        (lambda x: np.exp(-x), lambda p: -np.log(p)),
        (lambda x: (1 + x) ** -0.2, lambda p: p**-5 - 1),
        (lambda x: np.maximum(1 - x, 0) ** 2, lambda p: 1 - np.sqrt(p)),
    ],
)
def test_falls_to_inverts_light_heavy_and_bounded_tails(function, inverse):
    target = np.array([1, 0.99999, 0.3, 1e-9])
    value, error = falls_to(
        lambda x, _, tol: Estimate(function(x), 0 * x),
        Estimate(target, 0 * target),
        1.0,
        lambda x: 1e-9 * np.maximum(x, 1),
    )
    assert value == pytest.approx(inverse(target), rel=1e-9, abs=1e-9)
    assert (error <= 1e-9 * np.maximum(value, 1)).all()
