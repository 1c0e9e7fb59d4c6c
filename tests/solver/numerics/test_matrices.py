import numpy as np
import pytest
from scipy import linalg, stats

from ruinlab_solver.numerics import fluids, matrices


def random_rates(size, seed):
    return np.random.default_rng(seed).exponential(size=(size, size + 1))


@pytest.mark.parametrize("exits", [0.3, 0.3 + 5j])
def test_propagate_against_scipy(exits):
    generator = matrices.close(random_rates(4, 0)[:, :-1], np.full(4, exits))
    x, start = np.array([0, 1e-9, 0.4, 37]), np.eye(5)[1]
    exact = [start @ linalg.expm(generator * each) for each in x]
    np.testing.assert_allclose(matrices.propagate(start, generator, np.eye(5), x), exact, 0, 1e-13)


def test_propagate_keeps_tiny_entries_of_a_defective_matrix():
    generator = matrices.close(np.eye(10, k=1), np.eye(10)[-1])
    x = np.array([0.5, 20, 600])
    phases = matrices.propagate(np.eye(11)[0], generator, np.eye(11, 10), x)
    np.testing.assert_allclose(phases, stats.poisson.pmf(np.arange(10), x[:, None]), rtol=1e-11)


def test_first_return_solves_the_riccati_equation_and_is_the_limit_of_strips():
    rates = random_rates(5, 1)
    back, never = fluids.first_return(rates, 2)
    q = matrices.close(rates[:, :-1], rates[:, -1])[:-1, :-1]
    residual = q[:2, 2:] + q[:2, :2] @ back + back @ q[2:, 2:] + back @ q[2:, :2] @ back
    np.testing.assert_allclose(residual, 0, atol=1e-14)
    np.testing.assert_allclose(back.sum(axis=1) + never, 1)
    np.testing.assert_allclose(fluids.strips(rates, 2, np.array([1e3]))[0, :2, 2:-1], back)


def test_eigenvectors_agree_with_doubling_and_the_residual_sees_a_wrong_answer():
    rates = random_rates(5, 1) * [9, 9, 1, 1, 1, 0]  # mostly rising, and never lost
    exact = fluids.first_return(rates, 2)
    quick = fluids.first_return_by_eigenvectors(rates, 2)
    np.testing.assert_allclose(quick.phase, exact.phase, rtol=1e-12)
    np.testing.assert_allclose(quick.never, exact.never, rtol=1e-12)
    assert fluids.residual(rates, 2, exact.phase) < 1e-14
    assert fluids.residual(rates, 2, 1.001 * exact.phase) > 1e-4


def test_sylvester_against_scipy():
    left, right = (random_rates(n, n)[:, :-1] - 9 * np.eye(n) for n in (2, 3))
    source = random_rates(2, 5)
    value, error = matrices.sylvester(left, right, source)
    np.testing.assert_allclose(value, linalg.solve_sylvester(left, right, -source), rtol=1e-13)
    assert error < 1e-13


def test_geometric_sum_of_exponentials():
    x = np.array([0, 3, 300])
    value, error = matrices.phase_type_geometric_tail(np.ones(1), -np.eye(1), 0.8, 0.2, x)
    assert (np.abs(value - 0.8 * np.exp(-0.2 * x)) <= error).all()
    assert (error < 1e-11 * value).all()
