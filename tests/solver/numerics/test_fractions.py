"""The search among simple fractions."""

import math
from fractions import Fraction

import numpy as np
import pytest

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.numerics.fractions import least_fraction, simplest_between


def test_no_fraction_in_the_interval_has_a_smaller_denominator():
    for low, width in np.random.default_rng(1).random((50, 2)) * [5, 0.01]:
        found = simplest_between(low, low + width)
        assert low <= found <= low + width
        assert all(math.ceil(low * q) > (low + width) * q for q in range(1, found.denominator))


def search(f, error=0.0):
    def estimate(x, tol):
        return Estimate(np.array([f(x)]), np.array([error]))

    value, width = least_fraction(estimate, 0.5, 0.0, 1.0, 1.0, lambda x: 1e-4 + 0 * x)
    return value.item(), width.item()


def test_a_jump_at_a_simple_fraction_is_found_exactly():
    assert search(lambda x: float(x < 22 / 7))[0] == float(Fraction(22, 7))
    assert search(lambda x: 0.5) == (0, 0)


@pytest.mark.parametrize("error", [0, 0.01])
def test_the_result_meets_the_target_and_its_error_covers_the_root(error):
    value, width = search(lambda x: math.exp(-x / 100), error)
    assert value - width <= 100 * math.log(2) <= value
    assert (width < 1e-4) == (error == 0)
