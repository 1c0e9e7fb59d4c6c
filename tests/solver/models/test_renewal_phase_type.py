"""Phase-type claims, against the roots of Lundberg's equation in high precision."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import linalg, special, stats

from ruinlab_solver import (
    AccuracyWarning,
    Batch,
    Discrete,
    Exponential,
    Gamma,
    GeneralizedExponential,
    Mixture,
    Pareto,
    PhaseType,
    SparreAndersen,
)

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def high_precision():
    with mp.workdps(90):
        yield


def level_matrix(model, q):
    """M, where the values f of the phases of waits and claims obey f' = M f in the surplus."""
    (beta, waiting), (alpha, paying) = (
        map(mp.matrix, (part.tolist() for part in law._phase_type))
        for law in (model.waits, model.claims)
    )
    m, n, c = len(beta), len(alpha), mp.mpf(model.premium)
    alpha, beta = alpha / sum(alpha), beta / sum(beta)
    matrix = mp.zeros(m + n)
    matrix[:m, :m] = (q * mp.eye(m) - waiting) / c
    matrix[:m, m:] = waiting * mp.ones(m, 1) * alpha.T / c
    matrix[m:, :m] = -paying * mp.ones(n, 1) * beta.T
    matrix[m:, m:] = paying
    return matrix, beta, paying


class Spectral:
    """The model by eigenvectors, which the library never computes."""

    def __init__(self, model, q=0):
        matrix, self.beta, self.paying = level_matrix(model, mp.mpmathify(q))
        self.m, self.n = len(self.beta), self.paying.rows
        roots, vectors = mp.eig(matrix)
        order = sorted(range(len(roots)), key=lambda i: mp.re(roots[i]))
        self.roots = [roots[i] for i in order]
        self.vectors = mp.matrix([[vectors[k, i] for i in order] for k in range(len(roots))])

    def at_ruin(self, u, ends):
        """The mean of `ends` over the phase in which the claim passes 0."""
        m, n = self.m, self.n
        weights = mp.lu_solve(self.vectors[m:, :n], ends)
        decayed = mp.matrix([weights[i] * mp.exp(self.roots[i] * u) for i in range(n)])
        return mp.re((self.beta.T * self.vectors[:m, :n] * decayed)[0])

    def excess(self, u, y=0, order=0):
        ends = mp.expm(self.paying * y) * (-self.paying) ** -order * mp.ones(self.n, 1)
        return self.at_ruin(u, ends)

    def reach(self, u, b):
        """From each phase at u, the chance of reaching b before 0."""

        def modes(x):
            growth = [mp.exp(r * (mp.mpf(x) - b * (i >= self.n))) for i, r in enumerate(self.roots)]
            return self.vectors * mp.diag(growth)

        system = modes(0)
        system[: self.m, :] = modes(b)[: self.m, :]
        return modes(u) * mp.lu_solve(system, [1] * self.m + [0] * self.n)

    def barrier(self, u, b):
        return mp.re((self.beta.T * self.reach(u, b)[: self.m, 0])[0])

    def max_severity(self, u, z):
        return self.at_ruin(u, self.reach(z, z)[self.m :, 0]) / self.excess(u)


def time_moment(model, u, order):
    step = mp.mpf(10) ** -20 / model.waits.mean
    values = [Spectral(model, k * step).excess(u) for k in range(order + 1)]
    return (-1) ** order * mp.difference(values, order) / step**order / values[0]


def ruin_by(model, u, t):
    """Euler summation of the Bromwich integral (Abate and Whitt 1995), good to about 1e-9."""
    matrix, beta, paying = level_matrix(model, 0)
    matrix, beta = (np.array(each.tolist(), float) for each in (matrix, beta))
    m, n, terms = len(beta), paying.rows, []
    for k, q in enumerate((22 + 2j * np.pi * np.arange(200)) / (2 * t)):
        shifted = matrix + np.diag([q / model.premium] * m + [0] * n)
        cut = np.sort(np.linalg.eigvals(shifted).real)[n - 1 : n + 1].mean()
        form, basis, _ = linalg.schur(shifted, "complex", sort=lambda z, cut=cut: z.real < cut)
        value = basis[:m, :n] @ linalg.expm(form[:n, :n] * u) @ linalg.solve(basis[m:, :n], [1] * n)
        terms.append((-1) ** k * (beta[:, 0] @ value / q).real / (1 if k else 2))
    return math.exp(11) / t * np.cumsum(terms)[-21:] @ stats.binom.pmf(np.arange(21), 20, 0.5)


def by_roots(model, transform, u, q=0):
    """Erlang claims: a sum over the roots of Lundberg's equation, given the waits' transform."""
    n, rate, c = int(model.claims.shape), mp.mpf(model.claims.rate), mp.mpf(model.premium)
    guesses = -np.linalg.eigvals(model._engines[0].ladder(q).generator[:-1, :-1])
    roots = [
        mp.findroot(
            lambda r: (transform(q + c * r) - (1 - r / rate) ** n) / r, (r, r * 1.00001), tol=1e-40
        )
        for r in map(mp.mpc, guesses)
    ]
    assert all(r.real > 0 for r in roots) and len({complex(r) for r in roots}) == n
    return sum(
        (1 - r / rate) ** n * mp.exp(-r * u) * mp.fprod(s / (s - r) for s in roots if s != r)
        for r in roots
    ).real


CYCLE = PhaseType([0.7, 0.3, 0], [[-3, 3, 0], [0, -3, 3], [2, 0, -3]])
STIFF = Mixture([0.99, 0.01], [Exponential(1e3), Exponential(0.01)])
PAIRS = [
    (Gamma(2, 3), GeneralizedExponential(2, 2)),
    (Gamma(4, 1e-9), CYCLE.scaled(1e-6)),
    (CYCLE, STIFF),
    (STIFF, Gamma(3, 1)),
]


@pytest.mark.parametrize("loading", [-0.3, 1e-4, 0.2, 30])
@pytest.mark.parametrize(("claims", "waits"), PAIRS)
def test_infinite_horizon_against_eigenvectors(claims, waits, loading):
    model = SparreAndersen(claims, waits, loading=loading)
    exact, unit, q = Spectral(model), claims.mean, 0.05 / waits.mean
    for u in unit * np.array([0, 1.5, 12]):
        assert model.ruin_probability(u) == pytest.approx(float(exact.excess(u)), rel=1e-9, abs=0)
        pairs = [
            (model.deficit_cdf(u, unit), exact.excess(u) - exact.excess(u, unit)),
            (model.barrier_probability(u, 13 * unit), exact.barrier(u, 13 * unit)),
            (model.barrier_probability(u, 1e4 * unit), exact.barrier(u, 1e4 * unit)),
            (model.max_severity_cdf(u, 2 * unit), exact.max_severity(u, 2 * unit)),
        ]
        for value, truth in pairs:
            assert value == pytest.approx(float(truth), abs=1e-10)
        mean_deficit = exact.excess(u, 0, 1) / exact.excess(u)
        assert model.deficit_cvar(u, 0) == pytest.approx(float(mean_deficit), rel=1e-8)
    discounted = Spectral(model, q).excess(unit)
    assert model.gerber_shiu(unit, discount=q) == pytest.approx(float(discounted), abs=1e-10)


@pytest.mark.parametrize("loading", [-0.3, 0.01, 3])
@pytest.mark.parametrize("order", [1, 3])
def test_ruin_time_moments_are_derivatives_of_the_transform(loading, order):
    model = SparreAndersen(Gamma(2, 3), CYCLE, loading=loading)
    exact = float(time_moment(model, 2, order))
    assert model.ruin_time_moment(2, order) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("loading", [-0.5, 0, 0.2])
@pytest.mark.parametrize(("u", "t"), [(0, 1e-3), (1, 2), (30, 1e3)])
def test_finite_horizons_against_euler_summation(loading, u, t):
    model = SparreAndersen(CYCLE, Gamma(3, 3), loading=loading)
    assert model.ruin_probability(u, t) == pytest.approx(ruin_by(model, u, t), abs=1e-8)


def test_zero_loading_is_the_limit_from_both_sides():
    zero, *sides = (SparreAndersen(CYCLE, Gamma(2, 1), loading=x) for x in (0, -1e-12, 1e-12))
    assert zero.ruin_probability(1e6) == 1
    assert zero.ruin_time_moment(1, 1) == math.inf
    for side in sides:
        exact = Spectral(side)
        assert zero.barrier_probability(2, 9) == pytest.approx(
            float(exact.barrier(2, 9)), abs=1e-10
        )
        assert zero.deficit_cdf(2, 1) == pytest.approx(float(1 - exact.excess(2, 1)), abs=1e-10)


def test_out_of_time_an_exponential_horizon_stands_in(monkeypatch):
    model = SparreAndersen(Gamma(15, 15), Gamma(15, 15), loading=0.1)
    expected = model.gerber_shiu(1, discount=1 / 5)
    monkeypatch.setattr("ruinlab_solver.numerics.budget.WORK", 0.0)
    with pytest.warns(AccuracyWarning, match="bound on its work"):
        value, error = model.ruin_probability(1, 5, return_error=True)
    assert value == expected
    bound = np.exp(-model.adjustment_coefficient())  # Lundberg's
    assert value + error == pytest.approx(bound)


def test_fifty_phases_each_keep_relative_accuracy_far_out():
    model = SparreAndersen(Gamma(50, 50), Gamma(50, 50), loading=0.1)
    for u in (0, 2, 14):
        exact = float(by_roots(model, lambda s: (1 + s / 50) ** -50, u))
        assert model.ruin_probability(u) == pytest.approx(exact, rel=1e-8, abs=0)
    assert exact < 1e-27
    survival = 1 - model.ruin_probability(1)
    assert model.barrier_probability(1, 1e5) == pytest.approx(survival, abs=1e-10)


def test_a_phase_type_law_may_be_written_with_repeated_roots():
    redundant = PhaseType([0.5, 0.5, 0], [[-3, 1, 0], [0, -3, 1], [0, 0, -2]])  # exponential
    models = [SparreAndersen(law, Gamma(2, 2), loading=0.2) for law in (redundant, Exponential(2))]
    for quantity in ("ruin_probability", "max_severity_cdf", "ruin_time_moment"):
        first, second = (getattr(model, quantity)([0, 3], 2) for model in models)
        np.testing.assert_allclose(first, second, rtol=1e-9)


def test_waits_of_zero_make_batches():
    clustered = SparreAndersen(Gamma(2, 3), PhaseType([0.4], [[-1]]), loading=0.2)
    batch = Batch(Gamma(2, 3), stats.geom(0.4))
    # The clustered process may open with a batch, as a model with batches does not.
    later = SparreAndersen(batch, Exponential(1), premium=clustered.premium)
    assert clustered.ruin_probability(0) == pytest.approx(0.6 + 0.4 * later.ruin_probability(0))
    assert clustered.adjustment_coefficient() == pytest.approx(later.adjustment_coefficient())


def generalized(shape):
    return lambda s: shape * mp.beta(shape, 1 + s)


ANY_WAITS = [
    (GeneralizedExponential(0.05, 1), generalized(mp.mpf(0.05))),
    (GeneralizedExponential(2.5, 1), generalized(mp.mpf(2.5))),
    (GeneralizedExponential(1e4 + 0.5, 1), generalized(mp.mpf(1e4 + 0.5))),
    (Gamma(0.3, 1e-9), lambda s: (1 + s / 1e-9) ** -mp.mpf(0.3)),
    (Discrete([0, 1, 4], [1, 2, 1]), lambda s: (1 + 2 * mp.exp(-s) + mp.exp(-4 * s)) / 4),
    (stats.uniform(1, 2), lambda s: (mp.exp(-s) - mp.exp(-3 * s)) / (2 * s)),
    (Pareto(1.5, 1), lambda s: 1.5 * mp.exp(s) * mp.expint(2.5, s)),
]


@pytest.mark.parametrize("loading", [0.01, 0.4])
@pytest.mark.parametrize(("waits", "transform"), ANY_WAITS)
def test_any_waits_against_lundbergs_roots(waits, transform, loading):
    model = SparreAndersen(Gamma(3, 2), waits, loading=loading)
    for u in (0, 2, 60):
        exact = float(by_roots(model, transform, u))
        assert model.ruin_probability(u) == pytest.approx(exact, rel=1e-8, abs=0)
        assert model.ruin_probability(u) == pytest.approx(exact, abs=1e-10)
    q = 0.1 / model.waits.mean
    exact = float(by_roots(model, transform, 2, q))
    assert model.gerber_shiu(2, discount=q) == pytest.approx(exact, abs=1e-10)


def test_constant_waits_and_exponential_claims_give_lamberts_function():
    model = SparreAndersen(Exponential(1), Discrete(1), premium=1.3)
    start = -special.lambertw(-1.3 * math.exp(-1.3)).real / 1.3
    assert model.adjustment_coefficient() == pytest.approx(1 - start, rel=1e-12)
    assert model.required_capital(0.01) == pytest.approx(math.log(100 * start) / (1 - start))
    assert model.deficit_var(3, 0.9) == pytest.approx(math.log(10))
    lower, upper = model.ruin_bounds(4, 0.001)
    assert lower < start * math.exp(-4 * (1 - start)) < upper < lower + 1e-3
