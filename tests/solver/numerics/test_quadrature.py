import numpy as np
import pytest
from scipy import special

from ruinlab_solver.numerics import cells
from ruinlab_solver.numerics.quadrature import integrate


def assert_right(result, exact, tol):
    assert (np.abs(result.value - exact) <= result.error + 1e-15).all()
    assert (result.error <= tol).all()


def test_jumps_are_found_wherever_they_lie():
    at = np.append(np.random.default_rng(1).random(3000), [1e-9, 1e-4, 0.5, 1 - 1e-7])
    edges = np.tile([0.0, 1.0], (at.size, 1))
    result = integrate(lambda x, i: np.exp(x) * (x < at[i]), edges, 1e-11)
    assert_right(result, np.expm1(at), 1e-11)


def test_kinks_are_found_wherever_they_lie():
    at = np.random.default_rng(2).random(1000)
    result = integrate(lambda x, i: np.abs(x - at[i]), np.tile([0.0, 1.0], (at.size, 1)), 1e-11)
    assert_right(result, (at**2 + (1 - at) ** 2) / 2, 1e-11)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_poles_at_zero_and_endless_ranges(unit):
    shapes = np.array([0.2, 0.5, 1, 2.5, 10])

    def density(x, i):
        return np.exp((shapes[i] - 1) * np.log(x / unit) - x / unit) / unit

    result = integrate(density, np.tile([0, unit, np.inf], (5, 1)), 0.0, 1e-11)
    assert_right(result, special.gamma(shapes), 1e-10 * special.gamma(shapes))


def test_heavy_tail():
    result = integrate(lambda x, i: (1 + x) ** -1.3, np.array([[0, np.inf]]), 1e-10)
    assert_right(result, 1 / 0.3, 1e-10)


def test_complex_values_and_empty_ranges():
    s = 2 + 30j
    edges = np.array([[0, 0, 3.0], [1, 1, 1]])
    value, error = integrate(lambda x, i: np.exp(-s * x), edges, 1e-12)
    np.testing.assert_allclose(value, [-np.expm1(-3 * s) / s, 0], atol=1e-13)
    assert (error < 1e-12).all()
    assert integrate(lambda x, i: x, np.ones((1, 2)), 1e-9).value == 0


@pytest.mark.parametrize("edges", [[0, 1], [1, np.inf]])
def test_a_divergent_integral_has_a_large_error(edges):
    assert integrate(lambda x, i: 1 / x, np.array([edges], float), 1e-8).error > 0.01


def test_interpolation_is_exact_for_polynomials():
    points = np.array([[0, 0.3, 1]])
    np.testing.assert_allclose(
        cells.interpolate(cells.CELL_NODES[None] ** 19, points), points**19, atol=1e-14
    )
