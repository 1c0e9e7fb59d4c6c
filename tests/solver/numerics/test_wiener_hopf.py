import numpy as np
import pytest

from ruinlab_solver.numerics.exponential_sums import fit_exponentials
from ruinlab_solver.numerics.wiener_hopf import LatticeTail, factorise

NONE = np.empty(0)


@pytest.mark.parametrize("up", [0.1, 0.49999, 0.5])
def test_simple_walk(up):
    rise, fall = (LatticeTail(np.array([p, 0, 0]), NONE, NONE) for p in (up, 1 - up))
    rising, falling, error = factorise(rise, fall, 1 - 2 * up)
    np.testing.assert_allclose(rising.tail.head(3), [up / (1 - up), 0, 0], atol=1e-12)
    np.testing.assert_allclose(falling.tail.head(3), [1, 0, 0], atol=1e-12)
    assert rising.escape == pytest.approx((1 - 2 * up) / (1 - up), rel=1e-10, abs=0)
    assert error < 1e-12


def test_a_tail_beyond_the_lattice_is_not_lost():
    # With steps down of 1 only, the rising ladder is the step's tail over the chance of a fall.
    rise = LatticeTail(np.zeros(4), np.array([1e-4]), np.array([1e-3]))
    fall = LatticeTail(np.array([0.5, 0, 0, 0]), NONE, NONE)
    rising, _, _ = factorise(rise, fall, 0.5 - rise.total())
    np.testing.assert_allclose(rising.tail.head(50), rise.summed().head(50) / 0.5, rtol=1e-10)


@pytest.mark.parametrize("power", [0.1, 1, 4])
def test_exponentials_follow_a_power(power):
    weights, rates, _, errors, _ = fit_exponentials(lambda x: x**-power, 2.0, 1e-14)
    x = np.geomspace(2, 1e30, 777)
    np.testing.assert_allclose(np.exp(-np.outer(x, rates)) @ weights, x**-power, 0, 1e-10)
    assert errors.max() < 1e-10  # what the renewal model asks of a fit


def test_the_factors_obey_the_equations_of_a_round():
    """Duality and Wald's identity, against ladder heights found by following the walk."""
    chances = {-2: 0.3, -1: 0.3, 0: 0.1, 1: 0.2, 3: 0.1}
    drift = -sum(step * chance for step, chance in chances.items())

    def first_heights(sign, least):
        """P(the first sum of sign * steps that is `least` or more exceeds k), for k < 4."""
        levels = np.arange(-300, 4)
        moves = sum(chance * np.eye(levels.size, k=sign * step) for step, chance in chances.items())
        going, first = levels < least, moves[levels == 0][0]
        visits = np.linalg.solve((np.eye(going.sum()) - moves[going][:, going]).T, first[going])
        ends = np.where(going, 0, first + visits @ moves[going])
        return np.array([ends[levels > k].sum() for k in range(4)])

    rise, fall = (
        LatticeTail(np.array(tail), NONE, NONE) for tail in ([0.3, 0.1, 0.1, 0], [0.6, 0.3, 0, 0])
    )
    rising, falling, _ = factorise(rise, fall, drift)
    weak = first_heights(-1, least=0)
    np.testing.assert_allclose(rising.tail.head(4), first_heights(1, least=1), atol=1e-10)
    np.testing.assert_allclose(rising.opposite(fall).head(4), weak, atol=1e-10)
    np.testing.assert_allclose(falling.tail.head(4), weak / weak[0], atol=1e-10)
    assert rising.escape == pytest.approx(drift / weak.sum(), abs=1e-10)
