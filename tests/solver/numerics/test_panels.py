"""Piecewise polynomial fits, against transforms and integrals in closed form."""

import numpy as np
import pytest
from scipy import special

from ruinlab_solver.numerics.panels import Panels

S = np.array([0, 1e-9, 0.2 + 3j, 0.01 + 1e4j, 500])


@pytest.mark.parametrize("power", [-0.95, -0.5, 0, 0.1, 7])
def test_powers_at_zero(power):
    fit = Panels(lambda x: x**power * np.exp(-x), scale=1.0)
    exact, size = (special.gamma(power + 1) * (1 + s) ** (-power - 1) for s in (S, S.real))
    assert (np.abs(fit.laplace(S) - exact) < 3e-14 * np.maximum(size, 1)).all()


def test_a_function_that_changes_sign():
    fit = Panels(lambda x: np.sin(5 * x) * np.exp(-x), scale=1.0, end=60.0)
    assert fit.laplace(S) == pytest.approx(5 / (25 + (1 + S) ** 2), abs=1e-14)


@pytest.mark.parametrize("edge", [0.3, 1.0001, np.pi])
def test_jumps_and_kinks_that_are_not_listed(edge):
    s = S[2:]
    step = Panels(lambda x: 1.0 * (x < edge), scale=1.0)
    ramp = Panels(lambda x: np.maximum(edge - x, 0), scale=1.0)
    assert step.laplace(s) == pytest.approx(-np.expm1(-s * edge) / s, abs=2e-14)
    assert ramp.laplace(s) == pytest.approx((edge + np.expm1(-s * edge) / s) / s, abs=2e-14)


def test_a_far_shift_keeps_its_relative_accuracy():
    fit = Panels(lambda x: np.exp(-x), scale=1.0)
    assert fit.laplace(S, 69.3) * np.exp(69.3) == pytest.approx(1 / (1 + S), abs=5e-14)


def test_power_tails_are_carried_to_infinity():
    fit, x = Panels(lambda x: (1 + x) ** -2.01, scale=1.0), np.array([0, 3, 1e20, 1e70])
    assert fit.tail_integral(x) == pytest.approx((1 + x) ** -1.01 / 1.01, rel=1e-12, abs=0)
    assert fit.tail_integral(x, 2) == pytest.approx((1 + x) ** -0.01 / 0.0101, rel=1e-12)
    assert (fit.tail_integral(x, 3) == np.inf).all()


def test_noise_is_reported():
    rng = np.random.default_rng(0)
    fit = Panels(lambda x: np.exp(-x) * (1 + 1e-7 * rng.normal(size=x.shape)), scale=1.0)
    assert abs(fit.tail_integral(np.array(0.0)) - 1) < fit.error < 1e-6


def test_values_that_are_not_finite_are_refused():
    with pytest.raises(ValueError, match="not finite"):
        Panels(lambda x: np.where(x < 0.5, np.nan, 1.0), scale=1.0, end=2.0)
