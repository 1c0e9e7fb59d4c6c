"""Ultimate ruin and its relatives, against closed forms, polynomial roots and mpmath."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from ruinlab_solver import (
    AccuracyWarning,
    BetaProcess,
    CramerLundberg,
    Discrete,
    Exponential,
    Gamma,
    GammaProcess,
    GIGProcess,
    LevyModel,
    Lognormal,
    Mixture,
    Pareto,
    ThetaProcess,
)

U = np.array([0, 0.3, 2, 15])


def erlang_roots(order, premium, sigma=0.0, q=0.0):
    """The roots of kappa(s) = q for Erlang claims of mean 1, and 1 / kappa' at each."""
    x = np.polynomial.Polynomial([0, 1])
    below = (1 + x / order) ** order
    above = ((premium * x + sigma**2 * x**2 / 2 - 1 - q) * below + 1).trim()
    roots = above.roots()
    return roots, below(roots) / above.deriv()(roots)


def scale_function(x, *model):
    roots, weights = erlang_roots(*model)
    return (np.exp(np.multiply.outer(x, roots)) @ weights).real


def constant_claims(u, loading):
    """Ruin with claims of size 1, from the finite sum for the M/D/1 queue."""
    with mpmath.workdps(60 + int(u)):
        rho, u = 1 / (1 + mpmath.mpf(loading)), mpmath.mpf(u)
        terms = (
            (rho * (k - u)) ** k / mpmath.factorial(k) * mpmath.exp(rho * (u - k))
            for k in range(int(u) + 1)
        )
        return float(1 - (1 - rho) * mpmath.fsum(terms))


@pytest.mark.parametrize("sigma", [0, 0.05, 1.5])
@pytest.mark.parametrize("premium", [0.7, 1.3])
def test_scale_function_barrier_and_severity_agree_with_polynomial_roots(premium, sigma):
    model = CramerLundberg(Gamma(3, 3), premium=premium, sigma=sigma)
    for q in (0, 0.4):
        expected = scale_function(U, 3, premium, sigma, q)
        assert model.scale_function(U, q) == pytest.approx(expected, rel=1e-9, abs=1e-11)
    assert model.scale_function(-1) == 0

    def w(x):
        return scale_function(x, 3, premium, sigma)

    assert model.barrier_probability(U, 20) == pytest.approx(w(U) / w(20), abs=1e-10)
    u, z = U[:3], 0.8
    ruin = 1 - max(premium - 1, 0) * w(u)
    assert model.ruin_probability(u) == pytest.approx(ruin, abs=1e-10)
    growth = math.exp(z * erlang_roots(3, premium, sigma)[0].real.max())
    expected = (w(u + z) - growth * w(u)) / w(z) / ruin
    assert model.max_severity_cdf(u, z) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("loading", [1e-4, 0.2, 50])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_exponential_claims_in_closed_form(loading, unit):
    model = CramerLundberg(Exponential(1 / unit), rate=3, loading=loading)
    root, share = loading / (1 + loading) / unit, 1 / (1 + loading)
    u = np.array([0, 1, 60]) / root
    assert model.adjustment_coefficient() == pytest.approx(root, rel=1e-10)
    assert model.lundberg_constant() == pytest.approx(share, abs=1e-8)
    assert model.ruin_probability(u) == pytest.approx(share * np.exp(-root * u), rel=1e-8, abs=0)
    assert model.required_capital(1e-3) == pytest.approx(math.log(share / 1e-3) / root, rel=1e-8)
    assert model.deficit_var(unit, 0.9) == pytest.approx(unit * math.log(10), rel=1e-8)
    assert model.deficit_cvar(unit, 0.9) == pytest.approx(unit * (1 + math.log(10)), rel=1e-8)


@pytest.mark.parametrize("premium", [0.6, 1.4])
def test_moments_of_the_ruin_time_are_derivatives_of_its_transform(premium):
    def transform(q):
        b = premium - 1 - q
        root = (b + mpmath.sqrt(b**2 + 4 * premium * q)) / (2 * premium)
        return (1 - root) * mpmath.exp(-2 * root)

    with mpmath.workdps(40):
        expected = [
            float((-1) ** k * mpmath.diff(transform, 0, k) / transform(0)) for k in range(6)
        ]
    model = CramerLundberg(Exponential(1), premium=premium)
    assert model.ruin_time_moment(2, range(6)) == pytest.approx(expected, rel=1e-8)


def test_moments_are_infinite_where_they_are():
    assert CramerLundberg(Exponential(1), loading=0).ruin_time_moment(1, 1) == math.inf
    heavy = CramerLundberg(Pareto(2.5, 1.5), loading=0.2)
    mean, second = heavy.ruin_time_moment(0, [1, 2])
    assert mean == pytest.approx(Pareto(2.5, 1.5).moment(2) / (2 * 0.2)) and second == math.inf
    assert CramerLundberg(Pareto(1.5, 1), loading=0.2).deficit_cvar(1, 0.5) == math.inf
    assert CramerLundberg(Pareto(1.5, 1), loading=0.2).deficit_cvar(1, 0.5, horizon=3) < math.inf


@pytest.mark.parametrize("loading", [0.01, 0.2, 3])
def test_constant_claims_at_and_between_their_corners(loading):
    u = [0, 0.999, 1, 1.5, 2, 7, 40]
    model = CramerLundberg(Discrete([1]), loading=loading)
    expected = [constant_claims(each, loading) for each in u]
    assert model.ruin_probability(u) == pytest.approx(expected, abs=1e-7)
    survival = 1 - np.array(expected)
    assert model.barrier_probability(u, 40) == pytest.approx(survival / survival[-1], abs=1e-7)
    lower, upper = model.ruin_bounds(u, 0.01)
    assert (lower <= np.add(expected, 1e-13)).all() and (
        np.subtract(expected, 1e-13) <= upper
    ).all()


def test_a_large_sample_by_lattice_and_by_series():
    sample = np.random.default_rng(1).lognormal(13, 1, 100_000)
    model = CramerLundberg(Discrete(sample), loading=0.1)
    u = np.array([0.5, 3, 40]) * sample.mean()
    by_series = model.joint_cdf(u)
    assert model.ruin_probability(u) == pytest.approx(by_series, abs=1e-7)
    lower, upper = model.ruin_bounds(u, sample.mean() / 2000)
    assert (lower < by_series).all() and (by_series < upper).all() and (upper - lower).max() < 1e-3


@pytest.mark.parametrize("shape", [20, 60.5, 400.5])
def test_narrow_gamma_claims_lie_between_tight_bounds(shape):
    model = CramerLundberg(Gamma(shape, shape), loading=0.15)
    coarse, fine = (sum(model.ruin_bounds(U, step)) / 2 for step in (2e-4, 1e-4))
    assert model.ruin_probability(U) == pytest.approx((4 * fine - coarse) / 3, abs=1e-9)


def test_lundberg_asymptote_and_cai_garrido_bounds():
    model = LevyModel(GIGProcess(0.5, 200**0.5, 0.1), loading=0.1)
    far = 40 / model.adjustment_coefficient()
    assert model.ruin_probability(far) == pytest.approx(model.lundberg_constant() * math.exp(-40))
    for each in (model, CramerLundberg(Pareto(1.5, 1), loading=0.3)):
        lower, upper = each.cai_garrido_bounds([0, 50, 950])
        ruin = each.ruin_probability([0, 50, 950])
        assert lower[0] == pytest.approx(upper[0]) == ruin[0]
        assert (lower[1:] < ruin[1:]).all() and (ruin[1:] < upper[1:]).all()


def test_a_missing_adjustment_coefficient_is_explained():
    inverse_gaussian = GIGProcess(-0.5, 2, 1)
    assert LevyModel(inverse_gaussian, loading=0.5).adjustment_coefficient() == pytest.approx(4 / 9)
    assert LevyModel(inverse_gaussian, loading=1).adjustment_coefficient() == pytest.approx(0.5)
    for model, why in [
        (LevyModel(inverse_gaussian, loading=1.1), "no root"),
        (CramerLundberg(Lognormal(0, 1), loading=0.1), "heavy"),
        (CramerLundberg(stats.lomax(3), loading=0.1), "heavy"),
        (CramerLundberg(Exponential(1), loading=0), "net profit"),
    ]:
        with pytest.raises(ValueError, match=why):
            model.adjustment_coefficient()


@pytest.mark.parametrize(
    "model",
    [
        LevyModel(ThetaProcess(1.5, 5.4, 0.5, 0.35), premium=15, sigma=1),
        LevyModel(ThetaProcess(2.5, 1, 0.5, 0.35), premium=-1),
        LevyModel(BetaProcess(2.4, 3, 0.5, 0.8), premium=8, sigma=0.3),
        LevyModel(BetaProcess(1.5, 3, 0.5, 0.8), premium=8),
    ],
)
def test_the_roots_solve_lundbergs_equation_and_sum_to_the_transform(model):
    q = np.array([0.5, 0.5 + 3j, 0.5 - 40j, 2 + 1j])
    phi, zeta = model.phi(q), model.zeta(q, 60)
    assert (phi.real > 0).all() and model.laplace_exponent(phi) == pytest.approx(q, rel=1e-12)
    assert model.laplace_exponent(-zeta[:, :5]) == pytest.approx(q[:, None] + np.zeros(5), rel=1e-7)
    assert np.sort(np.abs(zeta[:, :, None] - zeta[:, None]))[..., 1].min() > 1e-3
    real = model.zeta(0.5, 60)
    assert real == pytest.approx(zeta[0]) and (np.diff(real) > 0).all()
    slope = model.laplace_exponent(-real + 1e-12j).imag / 1e-12
    residues = (0.5 / real + 0.5 / phi[0].real) / -slope
    assert model.gerber_shiu(3, discount=0.5) == pytest.approx(
        residues @ np.exp(-3 * real), abs=1e-9
    )


def test_what_has_no_meaning_is_refused():
    wild = ThetaProcess(2.5, 1, 0.5, 0.35)
    with pytest.raises(ValueError, match="give premium"):
        LevyModel(wild, loading=0.1)
    with pytest.raises(NotImplementedError, match="finite variation"):
        LevyModel(wild, premium=1).ruin_bounds(1, 0.1)
    with pytest.raises(NotImplementedError, match="ThetaProcess"):
        LevyModel(GammaProcess(1, 1), loading=0.1).zeta(1, 3)
    with pytest.raises(TypeError, match="CramerLundberg"):
        LevyModel(Exponential(1), loading=0.1)
    with pytest.raises(ValueError, match="step=1e-09"):
        LevyModel(GammaProcess(1, 1), loading=0.1).ruin_bounds(1, 1e-9)


def test_an_impossible_tolerance_warns_and_the_estimate_covers_the_error():
    model = CramerLundberg(Discrete([1]), loading=0.2)
    with pytest.warns(AccuracyWarning, match="ruin_probability") as caught:
        value, error = model.ruin_probability(2, tol=1e-17, return_error=True)
    assert caught[0].filename == __file__
    assert abs(value - constant_claims(2, 0.2)) <= error < 1e-7


@pytest.mark.parametrize("loading", [-0.3, -1e-3, 0.01, 5])
def test_severity_after_exponential_claims_does_not_depend_on_the_surplus(loading):
    # The deficit is exponential, so the answer is that from 0: 1 - W(0) exp(Phi z) / W(z), scaled.
    model, z, premium = CramerLundberg(Exponential(1), loading=loading), 0.4, 1 + loading
    growth = math.exp(z * max(1 / premium - 1, 0))
    expected = (1 - growth / premium / scale_function(z, 1, premium)) * max(premium, 1)
    found = model.max_severity_cdf([0, 0.01, 3, 4, 60], z)
    assert found == pytest.approx([expected] * 5, abs=1e-10)


@pytest.mark.parametrize(
    ("claims", "loading", "u"),
    [
        (Pareto(2.7, 1).limited(0.4), 0.049, 3.1),
        (Mixture([0.99, 0.01], [Discrete([0.32]), Exponential(0.27)]), 0.22, 1.5),
    ],
)
def test_an_atom_between_lattice_points_leaves_no_hidden_error(claims, loading, u):
    model = CramerLundberg(claims, loading=loading)
    value, error = model.ruin_probability(u, return_error=True)
    assert abs(value - model.joint_cdf(u, tol=1e-9)) <= error + 1e-9
