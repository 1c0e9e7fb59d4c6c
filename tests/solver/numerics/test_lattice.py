import numpy as np
import pytest

from ruinlab_solver.numerics.lattice import (
    geometric_bounds,
    geometric_extrapolated,
    geometric_tail,
)

X = np.array([0, 0.25, 3, 200])
EXACT = 0.8 * np.exp(-0.2 * X)


def tail(x):
    return 0.8 * np.exp(-x)


def test_the_fft_solves_the_recursion():
    mass = 0.9 * np.random.default_rng(0).dirichlet(np.ones(50))
    forcing, expected = 0.9 - mass.cumsum() + 0.01, np.zeros(50)
    for n in range(50):
        expected[n] = (forcing[n] + mass[1 : n + 1] @ expected[:n][::-1]) / (1 - mass[0])
    assert geometric_tail(mass, forcing) == pytest.approx(expected, abs=1e-11)


def test_the_bounds_hold_even_far_out_and_close_in_with_the_step():
    gaps = []
    for step in (0.01, 0.001):
        lower, upper = geometric_bounds(tail, X, step)
        assert (lower <= EXACT).all() and (upper >= EXACT).all() and lower[0] == upper[0]
        gaps.append(upper[2] - lower[2])
    assert gaps[0] / gaps[1] == pytest.approx(10, rel=0.01)


def test_extrapolation_meets_its_tolerance():
    value, error = geometric_extrapolated(tail, (X[:0], X[:0]), X, 1.0, np.full(4, 1e-8))
    assert (np.abs(value - EXACT) <= error).all() and error.max() <= 1e-8
