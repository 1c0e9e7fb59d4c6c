"""Exponents, Levy measures and ladder heights, against the defining formulas in mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest

from ruinlab_solver import (
    BetaProcess,
    CompoundPoisson,
    Gamma,
    GammaProcess,
    GIGProcess,
    Pareto,
    TemperedStableProcess,
    ThetaProcess,
)

pytestmark = pytest.mark.slow


def tempered(a, b, alpha):
    return lambda x: a * x ** (alpha - 1) * mp.exp(-b * x)


def beta(lam, c, alpha, b):
    return lambda x: c * b * mp.exp(-b * (alpha + 1) * x) / (-mp.expm1(-b * x)) ** lam


def theta(lam, c, alpha, b):
    def density(x):
        k, y = int(lam - 0.5), b * x
        if y < 0.2:  # Jacobi's transformation, whose further terms are below exp(-49)
            total = mp.gamma(k + 0.5) / 2 / y ** (k + 0.5)
        else:
            total = sum(m ** (2 * k) * mp.exp(-y * m * m) for m in range(1, 18))
        return 2 * c * b / mp.pi * mp.exp(-alpha * y) * total

    return density


def inverse_gaussian(delta, gamma):
    return tempered(delta / mp.sqrt(2 * mp.pi), gamma**2 / 2, -0.5)


def integral(f, start=0):
    """The substitution x = r^4 tames the pole at 0."""
    return complex(mp.quad(lambda r: 4 * r**3 * f(start + r**4), [0, 0.5, 1, 1.5, 2, 3, mp.inf]))


CASES = [
    (GammaProcess(2, 3), tempered(2, 3, 0)),
    (TemperedStableProcess(2, 0.7, -0.75), tempered(2, 0.7, -0.75)),
    (TemperedStableProcess(2, 0.7, 0.5), tempered(2, 0.7, 0.5)),
    (TemperedStableProcess(2, 1.5, 3), tempered(2, 1.5, 3)),
    (CompoundPoisson(3, Gamma(2, 2)), tempered(12, 2, 2)),
    (GIGProcess(-0.5, 2, 1.2), inverse_gaussian(2, 1.2)),
    (GIGProcess(0.5, 2, 1.2), lambda x: inverse_gaussian(2, 1.2)(x) + tempered(0.5, 0.72, 0)(x)),
    (BetaProcess(1.5, 3, 0.5, 0.8), beta(1.5, 3, 0.5, 0.8)),
    (ThetaProcess(1.5, 5.4, 0.5, 0.35), theta(1.5, 5.4, 0.5, 0.35)),
]
INFINITE_VARIATION = [
    (BetaProcess(2.5, 3, 0.5, 0.8), beta(2.5, 3, 0.5, 0.8)),
    (ThetaProcess(2.5, 5.4, 0.5, 0.35), theta(2.5, 5.4, 0.5, 0.35)),
]


def over(cases):
    return pytest.mark.parametrize(("process", "nu"), cases, ids=[repr(p) for p, _ in cases])


@over(CASES + INFINITE_VARIATION)
def test_density_tail_and_variance(process, nu):
    for x in (1e-3, 0.4, 25):
        assert process.levy_density(x) == pytest.approx(float(nu(mp.mpf(x))), rel=1e-12, abs=0)
    assert process.levy_tail(0.4) == pytest.approx(integral(nu, 0.4), rel=1e-11)
    assert process.cumulant(2) == pytest.approx(integral(lambda x: x * x * nu(x)), rel=1e-11)


@over(CASES)
def test_exponent_and_ladder_heights(process, nu):
    for s in (1e-9, -0.2, 4, 0.5 + 1j):
        expected = s * integral(lambda x, s=s: -mp.expm1(-s * x) / s * nu(x))
        assert process.laplace_exponent(s) == pytest.approx(expected, rel=1e-11, abs=0)
    mean = integral(lambda x: x * nu(x))
    assert process.mean == pytest.approx(mean, rel=1e-12)
    beyond = integral(lambda x: (x - 0.4) * nu(x), 0.4)
    assert process.ladder_cdf([0, 0.4]) == pytest.approx([0, 1 - beyond / mean], abs=1e-12)
    assert process.ladder_pdf(0.4) == pytest.approx(integral(nu, 0.4) / mean, rel=1e-11)


@over(INFINITE_VARIATION)
def test_compensated_exponent(process, nu):
    with mp.workdps(30):
        expected = integral(lambda x: -((2 * x) ** 2) * mp.hyp1f1(1, 3, -2 * x) / 2 * nu(x))
    assert process.laplace_exponent(2) - 2 * process.mean == pytest.approx(expected, rel=1e-11)
    with pytest.raises(ValueError, match="infinite variation"):
        process.ladder_cdf(1)


@pytest.mark.parametrize("lam", [-40, -2.3, -1, 0, 0.2, 1, 7.5])
def test_gig_exponent_for_any_index(lam):
    process = GIGProcess(lam, 1.5, 0.8)
    for s in (-0.3, 1e-6, 0.05, 3, 0.1 + 40j):
        with mp.workdps(30):
            r = mp.sqrt(1 + mp.mpmathify(s) / 0.32)
            expected = complex(mp.besselk(lam, 1.2 * r) / mp.besselk(lam, 1.2) / r**lam)
        assert np.exp(-process.laplace_exponent(s)) == pytest.approx(expected, rel=1e-12, abs=0)
    # The Levy measure comes from the phase of J and Y, and the exponent from K.
    x, step = np.exp(np.arange(-70, 6, 0.1)), 0.1
    total = step * np.sum(-np.expm1(-3 * x) * x * process.levy_density(x))
    assert total == pytest.approx(process.laplace_exponent(3), rel=1e-11)


def test_heavy_claims():
    process = CompoundPoisson(3, Pareto(2, 1))
    assert (process.mean, process.cumulant(2), process.levy_tail(0)) == (3, math.inf, 3)
    assert process.ladder_cdf(4) == pytest.approx(1 - 1 / 5)
    with pytest.raises(ValueError, match="s must have a real part >= 0"):
        process.laplace_exponent(-0.1)


def test_claims_of_infinite_mean():
    process = CompoundPoisson(3, Pareto(1, 1))
    assert process.mean == math.inf
    expected = [0, 3 * math.e * float(mp.e1(1))]
    assert process.laplace_exponent([0, 1]) == pytest.approx(expected, rel=1e-13)
    with pytest.raises(ValueError, match="infinite mean"):
        process.ladder_cdf(1)


def test_processes_are_immutable():
    with pytest.raises(AttributeError, match="immutable"):
        GammaProcess(1, 1).a = 2
