from typing import NamedTuple

import numpy as np
import pytest
from scipy import special

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.numerics.cauchy import cauchy_sums
from ruinlab_solver.numerics.contours import talbot
from ruinlab_solver.numerics.inversion import invert, invert_twice

X = np.array([1e-3, 0.7, 1, 12, 30])


@pytest.mark.parametrize(
    ("transform", "function"),
    [
        (lambda s: 1 / np.sqrt(s * s + 1), special.j0),
        (lambda s: np.exp(-np.sqrt(s)) / s, lambda x: special.erfc(0.5 / np.sqrt(x))),
        (lambda s: np.exp(-2 * s) / s, lambda x: 1.0 * (x > 2)),
    ],
)
def test_the_series_meets_its_tolerance(transform, function):
    value, error = invert(transform, X, 1e-10)
    assert value == pytest.approx(function(X), abs=1e-10) and error.max() <= 1e-10


def test_the_estimate_covers_the_error_at_a_corner():
    value, error = invert(lambda s: np.exp(-s) / s / (s + 1), np.ones(1), 1e-12)
    assert 1e-12 < abs(value[0]) <= error[0] < 1e-3


class Nodes(NamedTuple):
    z: np.ndarray


class Bessel:
    """1 / (s q + 1), the double transform of J0(2 sqrt(x t))."""

    in_x = in_t = Nodes

    def summed(self, weights, in_x, in_t):
        values = 1 / (np.outer(in_x.z, in_t.z) + 1)
        return weights @ values, np.sum((1e-16 * np.abs(values)) ** 2)

    def known(self, x, in_t):
        return 0.0


def test_two_variables():
    t = X[::-1] / 3
    value, error = invert_twice(Bessel(), X, t, X * 0 + 1e-9)
    assert value == pytest.approx(special.j0(2 * np.sqrt(X * t)), abs=1e-9) and error.max() <= 1e-9


def test_the_tree_code_gives_the_plain_cauchy_sum():
    rng = np.random.default_rng(0)
    poles = -0.5 + 1j * rng.uniform(-100, 1500, 3000)
    points, weights = 1 + 1j * np.arange(1000), rng.normal(size=(3, 3000))
    plain = weights @ (1 / (poles[:, None] - points))
    assert cauchy_sums(weights, poles, points) == pytest.approx(plain, abs=1e-12)


def test_talbot():
    value, error = talbot(lambda s: Estimate(np.log1p(s) / s, 1e-16 / np.abs(s)), X)
    assert value == pytest.approx(special.exp1(X), abs=1e-12) and error.max() < 1e-10
