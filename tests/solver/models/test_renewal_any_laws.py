"""The lattice engine, against methods that use no Wiener-Hopf factors."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from ruinlab_solver import (
    AccuracyWarning,
    CramerLundberg,
    Discrete,
    Exponential,
    Gamma,
    Lognormal,
    Mixture,
    Pareto,
    PhaseType,
    SparreAndersen,
    Weibull,
)

pytestmark = pytest.mark.slow

NEARLY_ONE = 1 + 1e-11  # a shape that hides a phase-type law from the model
SAMPLE = Discrete(1 + np.random.default_rng(3).pareto(2, 2000))


def assert_close(result, exact, tol=1e-6):
    value, error = result
    assert (np.abs(value - exact) <= np.maximum(error, 1e-9)).all()
    assert (np.abs(value - exact) <= tol).all()


@pytest.mark.parametrize(
    ("waits", "loading"),
    [
        (Discrete(1), 0.1),
        (Discrete([0, 1, 2.3]), 10),
        (Pareto(1.5, 1), 0.1),
        (Weibull(0.5, 1), 1e-4),
        (Gamma(0.07, 1), 2.6),
        (stats.uniform(0, 2), 0),
        (Lognormal(0, 1), -0.2),
    ],
)
def test_against_the_phase_type_ladder(waits, loading):
    hidden, known = (SparreAndersen(Gamma(a, 2), waits, loading=loading) for a in (2 + 1e-11, 2))
    u = np.array([0, 0.3, 5, 1e4])
    assert_close(hidden.ruin_probability(u, return_error=True), known.ruin_probability(u))
    assert_close(hidden.deficit_cdf(u, 0.7, return_error=True), known.deficit_cdf(u, 0.7))
    assert hidden.deficit_cvar(1, 0.9) == pytest.approx(known.deficit_cvar(1, 0.9), rel=1e-4)


@pytest.mark.parametrize(
    "claims", [Pareto(1.2, 1), Lognormal(-1.62, 1.8), Discrete(1), SAMPLE, Pareto(2, 1).limited(5)]
)
def test_against_the_classical_model(claims):
    model = SparreAndersen(claims, Gamma(NEARLY_ONE, 1), loading=0.1)
    classical, u = CramerLundberg(claims, loading=0.1), np.array([0, 1, 5, 1000])
    assert_close(model.ruin_probability(u, return_error=True), classical.ruin_probability(u))
    assert_close(model.deficit_cdf(u, 0.5, return_error=True), classical.deficit_cdf(u, 0.5))


@pytest.mark.parametrize("shape", [2.1, 4])
def test_mean_deficit_with_a_heavy_tail(shape):
    model = SparreAndersen(Pareto(shape, 1), Gamma(NEARLY_ONE, 1), loading=0.2)
    exact = CramerLundberg(Pareto(shape, 1), loading=0.2).deficit_cvar([0, 30], 0)
    np.testing.assert_allclose(model.deficit_cvar([0, 30], 0), exact, rtol=1e-5)
    assert SparreAndersen(Pareto(2, 1), Gamma(2, 1), loading=0.2).deficit_cvar(1, 0.5) == math.inf


def test_pareto_claims_and_erlang_waits_against_their_transform():
    model = SparreAndersen(Pareto(1.5, 1), Gamma(2, 2), loading=0.2)
    with mp.workdps(25):
        c = mp.mpf(model.premium)

        def lundberg(s):
            return (1 - c * s / 2) ** 2 - 1.5 * mp.exp(s) * mp.expint(2.5, s)

        root = mp.findroot(lundberg, (2 / c, 6 / c), solver="anderson")
        u = [1, 100, 1e6]
        survival = [
            mp.invertlaplace(lambda s: (c - 2) * (s / root - 1) / lundberg(s), each) for each in u
        ]
    assert_close(model.ruin_probability(u, return_error=True), 1 - np.array(survival, float))


def test_two_heavy_tails_satisfy_the_equation_of_the_first_step():
    claims, waits = Pareto(1.5, 1), Pareto(1.3, 1)
    model, u = SparreAndersen(claims, waits, loading=0.3), 2.0
    edges = np.append(0, 2.0 ** np.arange(-3, 62, 1.5))
    t, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    x, dx = (edges[:-1, None] + half * (1 + t)).ravel(), (half * weights).ravel()
    gains = waits.scaled(model.premium)
    # The density of a gain less a claim, at x and at -z.
    above = gains.pdf(x[:, None] + x) @ (claims.pdf(x) * dx)
    z, dz = u * (1 + t) / 2, u * weights / 2
    below = claims.pdf(z[:, None] + x) @ (gains.pdf(x) * dx)
    at_once = claims.sf(u + x) @ (gains.pdf(x) * dx)
    psi = model.ruin_probability(np.concatenate([[u], u + x, u - z]))
    assert psi[0] == pytest.approx(at_once + psi[1:] @ np.append(above * dx, below * dz), abs=1e-6)
    assert psi[-13] < 1e-6  # psi = 1 satisfies the equation too


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_results_do_not_depend_on_the_units(unit):
    claims, waits, u = Lognormal(0, 1), Weibull(0.7, 1), np.array([0, 3, 300])
    plain = SparreAndersen(claims, waits, loading=0.2)
    scaled = SparreAndersen(claims.scaled(unit), waits.scaled(1 / unit), loading=0.2)
    np.testing.assert_allclose(
        scaled.ruin_probability(unit * u), plain.ruin_probability(u), 0, 1e-7
    )
    assert scaled.required_capital(0.01) / unit == pytest.approx(plain.required_capital(0.01), 1e-4)


def test_the_gamblers_ruin_is_exact_between_and_at_its_jumps():
    model = SparreAndersen(Discrete([0.1, 0.3], [0.6, 0.4]), Discrete(1), premium=0.2)
    u, losses = np.array([0, 0.05, 0.1, 0.3, 0.39, 12]), np.array([1, 1, 2, 4, 4, 121])
    np.testing.assert_allclose(model.ruin_probability(u), (2 / 3) ** losses, rtol=1e-8)
    np.testing.assert_allclose(model.deficit_cdf(0.03, [0.069, 0.07]), [0, 2 / 3], atol=1e-10)
    assert model.deficit_cvar(0.03, 0) == pytest.approx(0.07)
    np.testing.assert_allclose(model.required_capital([0.9, 4 / 9, 0.1]), [0, 0.1, 0.5], 1e-8)
    assert model.deficit_var(0.03, 0.5) == pytest.approx(0.07)


def test_atoms_with_no_common_span_against_a_count_of_paths():
    sizes, chances, premium = np.array([1, math.e, 4.1]), [0.7, 0.2, 0.1], math.pi
    model = SparreAndersen(Discrete(sizes, chances), Discrete(1), premium=premium)
    for u in (0, 1.3):
        alive = np.zeros((81, 81))  # by the numbers of middling and of large claims
        alive[0, 0], (i, j) = 1, np.ogrid[:81, :81]
        for n in range(1, 81):
            alive = 0.7 * alive + 0.2 * np.roll(alive, 1, 0) + 0.1 * np.roll(alive, 1, 1)
            alive *= (n - i - j) + i * sizes[1] + j * sizes[2] <= u + n * premium
        assert_close(model.ruin_probability(u, return_error=True), 1 - alive.sum())


def test_light_tails_keep_some_relative_accuracy():
    hidden, known = (SparreAndersen(Gamma(a, 2), Gamma(2, 2), loading=0.3) for a in (2 + 1e-11, 2))
    assert known.ruin_probability(100) < 1e-20
    assert hidden.deficit_var(100, 0.9) == pytest.approx(known.deficit_var(100, 0.9), rel=1e-4)
    assert hidden.required_capital(1e-15) == pytest.approx(known.required_capital(1e-15), rel=1e-4)


@pytest.mark.parametrize("premium", [1, 2])
def test_ruin_is_impossible_if_every_wait_pays_for_its_claim(premium):
    assert SparreAndersen(Discrete(1), Discrete(1), premium=premium).ruin_probability(0) == 0


def test_claims_too_small_for_any_lattice_bring_a_warning(monkeypatch):
    monkeypatch.setattr(
        "ruinlab_solver.engines.renewal.walk.MAX_WALK_POINTS", 2**13
    )  # to save time
    claims = Mixture([0.5, 0.5], [Discrete(1e-9), Exponential(1)])
    model = SparreAndersen(claims, Discrete([0, 1]), loading=0.2)
    with pytest.warns(AccuracyWarning):
        value, error = model.ruin_probability(0, return_error=True)
    # Claims of 0 are phase-type. They differ only in that they do not ruin at a surplus of 0,
    # which the first claim meets with the chance 1/2, and is then tiny with the chance 1/2.
    zeros = SparreAndersen(PhaseType([0.5], [[-1]]), Discrete([0, 1]), loading=0.2)
    assert abs(value - (0.25 + 0.75 * zeros.ruin_probability(0))) <= error < 0.05


def test_a_small_jump_just_below_the_surplus_is_resolved_or_admitted():
    claims, waits, u = Discrete([1, 2]), Discrete([1]), 0.50004
    exact = SparreAndersen(claims, waits, premium=1.73).ruin_probability(u)
    nearly = SparreAndersen(claims, waits, premium=1.73 + 2e-8)
    value, error = nearly.ruin_probability(u, tol=1e-5, return_error=True)
    assert abs(value - exact) <= error


def test_the_least_premium_for_two_tables():
    claims, waits = Discrete([1, 2, 5]), Discrete([1, 2])
    premium = SparreAndersen(claims, waits, loading=0.1).required_premium(5, 0.1)
    less, enough = (SparreAndersen(claims, waits, premium=c) for c in (premium - 1e-3, premium))
    assert enough.ruin_probability(5) <= 0.1 < less.ruin_probability(5)
    # Any smaller premium lets a short wait end in ruin.
    assert SparreAndersen(Discrete(2), waits, loading=0.1).required_premium(0, 0.4) == 2
