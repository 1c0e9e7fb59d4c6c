import numpy as np
import pytest

from ruinlab_solver.numerics.extrapolation import richardson


@pytest.mark.parametrize("cells", [[8, 16, 32, 64], [8, 13, 21, 34]])
def test_the_trapezoid_rule_is_extrapolated_from_even_or_uneven_steps(cells):
    sums = [[np.trapezoid(np.exp(np.linspace(0, 1, n + 1))) / n] for n in cells]
    ratio = np.divide(cells[1:], cells[:-1])[:, None]
    value, error = richardson(np.array(sums), convergence=2, ratio=ratio)
    assert abs(value - (np.e - 1)) < error < abs(sums[-1][0] - (np.e - 1)) / 10
