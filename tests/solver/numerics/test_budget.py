"""Work is counted: no value depends on a clock, or on the calls that came before."""

import ast
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ruinlab_solver
from ruinlab_solver import (
    AccuracyWarning,
    Batch,
    CramerLundberg,
    Discrete,
    DiscreteTime,
    Exponential,
    Gamma,
    Lognormal,
    Pareto,
    SparreAndersen,
)
from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.search import falls_to
from ruinlab_solver.numerics.staircases import steps_down_to

CLOCKS = {"time", "timeit", "datetime", "resource", "signal", "os"}


def work_of(call):
    with budget.limited():
        call()
        return budget.used()


def test_the_solver_imports_no_clock():
    imported = set()
    for path in Path(ruinlab_solver.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    assert "numpy" in imported
    assert not imported & CLOCKS


def refined(steps):
    """The number of steps that could be afforded."""
    done = 0
    while done < steps and not budget.spent():
        budget.charge(1)
        done += 1
    return done


def test_a_kept_result_costs_each_call_the_same_whichever_part_it_met_first():
    part = budget.Memo(refined)
    whole = budget.Memo(lambda: part(3) + part(4) + refined(2))
    calls = [lambda: (part(3), whole(), whole()), whole, lambda: (whole(), part(4))]
    assert [work_of(call) for call in calls] == [9, 9, 9]


def test_a_result_is_neither_kept_when_cut_short_nor_lent_to_a_call_that_cannot_afford_it(
    monkeypatch,
):
    part = budget.Memo(refined)
    whole = budget.Memo(lambda: part(5))
    for work, expected in [(2, 2), (100, 5), (2, 2), (100, 5)]:
        monkeypatch.setattr(budget, "WORK", work)
        assert whole() == expected


def test_a_result_that_was_dropped_is_not_paid_for_twice():
    kept = budget.Memo(refined, 1)
    assert work_of(lambda: (kept(3), kept(4), kept(3))) == 7


def test_a_penalty_that_calls_a_law_does_not_extend_the_bound(monkeypatch):
    monkeypatch.setattr(budget, "WORK", 1e6)
    with pytest.warns(AccuracyWarning, match="bound on its work"):
        CramerLundberg(Gamma(2, 2), loading=0.1).gerber_shiu(1, lambda y, v, z: Gamma(2, 1).cdf(y))


@pytest.mark.parametrize(
    ("make", "horizon"),
    [
        (lambda: SparreAndersen(Lognormal(0, 1), Lognormal(0, 0.5), loading=0.2), np.inf),
        (lambda: SparreAndersen(Gamma(15, 15), Gamma(15, 15), loading=0.1), 5),
        (lambda: SparreAndersen(Gamma(15, 15), Lognormal(0, 0.5), loading=0.1), np.inf),
        (lambda: DiscreteTime(Batch(Pareto(3, 2), stats.poisson(3)), loading=0.2), 5),
    ],
)
@pytest.mark.parametrize("share", [0.1, 0.6])
def test_a_used_model_stops_where_a_new_one_does(make, horizon, share, monkeypatch):
    def ask(model):
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            return model.ruin_probability(2, horizon, return_error=True)

    used, interrupted = make(), make()
    work = work_of(lambda: ask(used))
    assert work_of(lambda: ask(used)) == pytest.approx(work)
    whole = ask(used)
    with monkeypatch.context() as patch:
        patch.setattr(budget, "WORK", share * work)
        assert ask(used) == pytest.approx(ask(interrupted), abs=1e-12)
    assert ask(interrupted) == pytest.approx(whole, abs=1e-12)


@pytest.mark.parametrize("search", [falls_to, steps_down_to])
def test_a_search_that_runs_out_of_work_stops_with_a_good_guess(search, monkeypatch):
    monkeypatch.setattr(budget, "WORK", 3)
    calls = []

    def dear(x, index, tol):
        budget.charge(1)
        calls.append(x)
        return Estimate.exact(np.exp(-x / 100))

    with budget.limited():
        root = search(dear, Estimate.exact([0.01]), 1.0, lambda x: np.full(x.size, 1e-6))
    assert len(calls) < 15  # a bracket, and no more
    assert root.value == pytest.approx(100 * np.log(100))
    assert root.error > 1


def test_a_capital_that_runs_out_of_work_respects_lundbergs_bound(monkeypatch):
    model = DiscreteTime(stats.poisson(10), premium=10.5)
    truth = model.required_capital(0.01)
    monkeypatch.setattr(budget, "WORK", -1e10)  # not even enough for a bracket
    with pytest.warns(AccuracyWarning, match="bound on its work"):
        capital, error = model.required_capital(0.01, return_error=True)
    assert truth <= capital <= np.log(100) / model.adjustment_coefficient() * (1 + 1e-9)
    assert capital - truth <= error


def test_a_premium_that_runs_out_of_work_respects_lundbergs_bound(monkeypatch):
    """For exponential claims R = 1 - 1 / premium, and exp(-R u) is the probability."""
    model = CramerLundberg(Exponential(1), loading=0.1)
    truth = model.required_premium(20, 0.01, 1000)
    monkeypatch.setattr(budget, "WORK", -1e10)
    with pytest.warns(AccuracyWarning, match="bound on its work"):
        premium, error = model.required_premium(20, 0.01, 1000, return_error=True)
    assert premium == pytest.approx(1 / (1 - np.log(100) / 20), abs=1e-5)
    assert 0 < premium - truth <= error


TABLE = Discrete([1, 2, 5])


@pytest.mark.parametrize(
    "ask",
    [
        lambda **k: CramerLundberg(TABLE, loading=0.1).dividends(2, 5, 0.05, **k),
        lambda **k: CramerLundberg(TABLE, loading=0.1).scale_function(3, 0.05, **k),
        lambda **k: CramerLundberg(TABLE, loading=0.1).ruin_time_moment(3, 1, **k),
        lambda **k: CramerLundberg(TABLE, loading=0.1).ruin_probability(3, 10, **k),
        lambda **k: CramerLundberg(TABLE, loading=0.1).required_capital(0.01, 10, **k),
        lambda **k: CramerLundberg(Pareto(3, 2), loading=0.1).deficit_cvar(3, 0.9, **k),
        lambda **k: CramerLundberg(Exponential(1), loading=0.1).required_premium(5, 0.1, 3, **k),
    ],
)
def test_a_looser_tolerance_takes_no_more_work(ask):
    default = work_of(ask)
    for tol in (1e-3, 1e-1):
        assert work_of(lambda tol=tol: ask(tol=tol)) <= default
