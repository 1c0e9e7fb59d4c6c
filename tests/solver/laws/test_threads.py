"""Laws and processes give the same answers after threads have shared them."""

import copy
import pickle
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from ruinlab_solver import (
    Batch,
    BetaProcess,
    CompoundPoisson,
    CramerLundberg,
    Discrete,
    Gamma,
    GammaProcess,
    GIGProcess,
    Lognormal,
    Mixture,
    TemperedStableProcess,
)
from ruinlab_solver.immutable import cached
from ruinlab_solver.measure import measure_of

LOSSES = np.random.default_rng(1).lognormal(size=50_000)


def together(task, threads=4):
    """Run a task in threads that start at once and take turns very often."""
    start, usual = threading.Barrier(threads), sys.getswitchinterval()

    def run(_):
        start.wait()
        return task()

    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(run, range(threads)))
    finally:
        sys.setswitchinterval(usual)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Discrete(LOSSES),
        lambda: Lognormal(0, 1),
        lambda: Mixture([0.5, 0.5], [Discrete(LOSSES), stats.invgauss(1)]).limited(9),
        lambda: Batch(Gamma(1.5, 1), stats.poisson(2)),
        lambda: GIGProcess(0.5, 2, 1),
    ],
)
def test_tables_that_grow_on_demand(make):
    def moments(claims):
        return [float(measure_of(claims).excess_moment(k, np.array(2.0))) for k in (1, 2, 3)]

    shared, expected = make(), moments(make())
    assert together(lambda: moments(shared)) == [expected] * 4


def test_a_sample_that_models_have_shared():
    shared = Discrete(LOSSES)
    together(lambda: shared.stop_loss(10))
    after, fresh = (CramerLundberg(law, loading=0.1) for law in (shared, Discrete(LOSSES)))
    assert after.deficit_cvar(10, 0.9) == fresh.deficit_cvar(10, 0.9)


def test_a_scipy_law_leaves_the_warning_filters_alone():
    seen = []

    class Watched(stats.rv_continuous):
        def _pdf(self, x):
            seen.append(list(warnings.filters))
            return np.exp(-x)

        def _cdf(self, x):
            return -np.expm1(-x)

    before = list(warnings.filters)
    assert Mixture([1], [Watched(a=0)()]).mean == pytest.approx(1)
    assert seen and all(filters == before for filters in seen)


def test_two_objects_work_out_a_cached_attribute_at_once():
    both_inside = threading.Barrier(2, timeout=20)

    class Slow:
        @cached
        def value(self):
            both_inside.wait()
            return object()

    assert len(set(together(lambda: Slow().value, threads=2))) == 2
    shared = Slow()
    assert len(set(together(lambda: shared.value, threads=2))) == 1


@pytest.mark.parametrize(
    "claims",
    [
        GammaProcess(1, 2),
        TemperedStableProcess(1, 2, 0.5),
        BetaProcess(1.5, 3, 0.5, 0.8),
        CompoundPoisson(2, stats.Uniform(a=1, b=2)),
        Batch(stats.uniform(1, 1), stats.poisson(2)),
    ],
    ids=repr,
)
def test_used_objects_and_their_measures_pickle_and_copy(claims):
    expected = measure_of(claims).tail(np.array(0.5))
    for twin in (pickle.loads(pickle.dumps(claims)), copy.copy(claims), copy.deepcopy(claims)):
        assert repr(twin) == repr(claims)
        assert measure_of(twin).tail(np.array(0.5)) == expected
    assert pickle.loads(pickle.dumps(measure_of(claims))).tail(np.array(0.5)) == expected
