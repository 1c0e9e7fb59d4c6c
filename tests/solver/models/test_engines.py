"""How a model chooses among its engines, reports the choice, and bounds its work."""

import logging
import pickle
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from ruinlab_solver import (
    AccuracyWarning,
    CramerLundberg,
    Discrete,
    DiscreteTime,
    Exponential,
    Gamma,
    GammaProcess,
    LevyModel,
    Lognormal,
    Pareto,
    SparreAndersen,
    ThetaProcess,
)
from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.engines.base import try_in_turn
from ruinlab_solver.engines.query import Query, Ruin
from ruinlab_solver.numerics import budget


@dataclass
class Fixed:
    """An engine whose value and error are given for each whole surplus."""

    name: str
    values: list
    errors: list
    applies: bool = True

    def supports(self, query):
        return self.applies

    def solve(self, query):
        self.asked = query.u.astype(int).tolist()
        return Estimate(np.array(self.values)[self.asked], np.array(self.errors)[self.asked])


def test_later_engines_get_the_missed_points_and_the_least_error_wins():
    engines = [
        Fixed("unfit", [9.0] * 3, [0.0] * 3, applies=False),
        Fixed("first", [1.0, 1.0, 1.0], [1e-9, 1e-3, 1e-3]),
        Fixed("second", [2.0, 2.0, 2.0], [0, 1e-9, 1e-2]),
    ]
    found = try_in_turn(engines, Query.forever(Ruin(), np.arange(3.0), np.full(3, 1e-8)))
    assert engines[2].asked == [1, 2]
    assert found.value.tolist() == [1, 2, 1]
    assert found.error.tolist() == [1e-9, 1e-9, 1e-3]


@pytest.mark.parametrize(
    ("model", "horizon", "engine"),
    [
        (CramerLundberg(Exponential(1), loading=0.1), np.inf, "matrix"),
        (CramerLundberg(Pareto(2, 1), loading=0.1), np.inf, "contour"),
        (CramerLundberg(Lognormal(0, 1), loading=0.1), np.inf, "series"),
        (CramerLundberg(Discrete([1, 2.3]), loading=0.1), np.inf, "ladder"),
        (CramerLundberg(Discrete([1, 2]), loading=0.1), 2, "lattice"),
        (CramerLundberg(Discrete([1, 2]), premium=0), 2, "run-off"),
        (SparreAndersen(Gamma(2, 2), Gamma(2, 2), loading=0.1), np.inf, "fluid"),
    ],
)
def test_the_log_names_the_engine_that_answered(model, horizon, engine, caplog):
    with caplog.at_level(logging.DEBUG, "ruinlab"):
        model.ruin_probability(3, horizon)
    assert re.match(rf"{engine} engine: Ruin at 1 of 1 ", caplog.messages[-1])


def test_a_warning_names_the_engine_and_the_callers_line():
    with pytest.warns(AccuracyWarning, match="engine: (contour|series)") as caught:
        CramerLundberg(Pareto(2, 1), loading=0.1).ruin_probability(10, tol=1e-30)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "ask",
    [
        lambda **k: CramerLundberg(Discrete([1, np.pi]), loading=0.1).ruin_probability(2, 1, **k),
        lambda **k: CramerLundberg(Pareto(3, 2), loading=0.1).required_capital(0.01, 1, **k),
        lambda **k: CramerLundberg(Gamma(2, 2), loading=0.1).required_premium(5, 0.1, 3, **k),
        lambda **k: CramerLundberg(Gamma(2, 2), loading=0.1).gerber_shiu(2, lambda y, v, z: z, **k),
    ],
)
def test_with_no_work_left_a_call_warns_and_its_error_covers_the_truth(ask, monkeypatch):
    truth = ask(tol=1e-5)
    monkeypatch.setattr(budget, "WORK", 0.0)
    with pytest.warns(AccuracyWarning, match="bound on its work"):
        value, error = ask(tol=1e-13, return_error=True)
    assert np.isfinite(value)  # the best so far, though its error may be unknown
    assert abs(value - truth) <= error + 1e-5


def models():
    return [
        CramerLundberg(Discrete(np.random.default_rng(0).lognormal(size=5000)), loading=0.1),
        CramerLundberg(stats.fisk(3), loading=0.2),
        LevyModel(GammaProcess(2, 1), loading=0.2, sigma=0.3),
        LevyModel(ThetaProcess(1.5, 5.4, 0.5, 0.35), premium=15),
        SparreAndersen(Gamma(2, 2), Lognormal(0, 0.5), loading=0.2),
        DiscreteTime(Gamma(2, 2), loading=0.2),
    ]


@pytest.mark.parametrize("which", range(6))
def test_threads_that_share_a_model_get_the_values_of_one(which):
    shared, alone, filters = models()[which], models()[which], list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(shared.ruin_probability, [1, 2, 3, 4]))
    assert found == pytest.approx(alone.ruin_probability([1, 2, 3, 4]), abs=2e-7)
    assert shared.deficit_cdf(2, 1) == pytest.approx(alone.deficit_cdf(2, 1), abs=1e-12)
    assert warnings.filters == filters


@pytest.mark.parametrize("which", range(6))
def test_a_used_model_survives_pickling(which):
    model = models()[which]
    value = model.ruin_probability(2)
    copy = pickle.loads(pickle.dumps(model))
    assert repr(copy) == repr(model)
    # The tightest tolerance that the library promises: the last bits depend on the processor.
    assert copy.ruin_probability(2) == pytest.approx(value, abs=1e-10)


def test_a_sample_is_pickled_as_its_counts():
    sample = Discrete(np.arange(1, 50))
    assert pickle.loads(pickle.dumps(sample)).weights.tolist() == [1 / 49] * 49
