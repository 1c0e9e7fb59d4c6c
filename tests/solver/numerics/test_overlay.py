import numpy as np
import pytest

from ruinlab_solver.numerics.cells import nodes
from ruinlab_solver.numerics.overlay import Overlay


@pytest.mark.parametrize("count", [1, 2, 7, 64, 301])
def test_the_tree_agrees_with_adding_every_cell(count):
    rng = np.random.default_rng(count)
    left, right = np.sort(rng.uniform(0, 1, (2, count)), axis=0)
    rates, x = rng.normal(size=(count, 1)), rng.uniform(-0.1, 1.1, 500)
    total = Overlay(left, right, np.exp(rates * nodes(left, right)))
    inside = (left[:, None] <= x) & (x < right[:, None])
    np.testing.assert_allclose(total(x), (inside * np.exp(rates * x)).sum(axis=0), rtol=1e-12)
