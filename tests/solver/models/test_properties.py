"""What every model must satisfy whatever its laws, on seeded random parameters."""

import math
import zlib

import numpy as np
import pytest
from scipy import stats

from ruinlab_solver import (
    Batch,
    BetaProcess,
    CompoundPoisson,
    CramerLundberg,
    Discrete,
    Exponential,
    Gamma,
    GammaConvolution,
    GammaProcess,
    GeneralizedExponential,
    GIGProcess,
    LevyModel,
    Lognormal,
    Mixture,
    Pareto,
    PhaseType,
    SparreAndersen,
    TemperedStableProcess,
    ThetaProcess,
    Weibull,
)

pytestmark = pytest.mark.slow

# Each is made from a random r between 1 and 2, a unit of money m and perhaps one of time t.
LAWS = {
    "exponential": lambda r, m: Exponential(r / m),
    "erlang": lambda r, m: Gamma(3, 3 * r / m),
    "gamma": lambda r, m: Gamma(r - 0.5, 1 / m),
    "generalized": lambda r, m: GeneralizedExponential(r, 1 / m),
    "convolution": lambda r, m: GammaConvolution([r, 0.5], [3 / m, 1 / m]),
    "phase-type": lambda r, m: PhaseType([0.6, 0.4], np.array([[-3, r], [1, -2]]) / m),
    "mixture": lambda r, m: Mixture([0.9, 0.1], [Exponential(r / m), Gamma(2, 0.5 / m)]),
    "batch": lambda r, m: Batch(Gamma(r, 3 / m), Discrete([1, 2, 3])),
    "weibull": lambda r, m: Weibull(r, m),
    "heavy weibull": lambda r, m: Weibull(r / 2.5, m / 2),
    "pareto": lambda r, m: Pareto(1.2 + r, 2 * m),
    "lognormal": lambda r, m: Lognormal(math.log(m) - 0.5, r - 0.3),
    "constant": lambda r, m: Discrete(r * m),
    "sample": lambda r, m: Discrete(m * np.random.default_rng(1).gamma(r, size=40)),
    "limited": lambda r, m: Pareto(r, m).limited(4 * m),
    "scipy": lambda r, m: stats.uniform(0, r * m),
}
PROCESSES = {
    "gamma process": lambda r, m, t: GammaProcess(r / t, 1 / m),
    "tempered": lambda r, m, t: TemperedStableProcess(m ** (r - 1.1) / t, 1 / m, 1.1 - r),
    "gig": lambda r, m, t: GIGProcess(r - 1, m**0.5, (2 / m) ** 0.5),
    "theta": lambda r, m, t: ThetaProcess(1.5, 1 / t, r - 0.9, 1 / m),
    "beta": lambda r, m, t: BetaProcess(0.7 + r / 2, 1 / t, 0.5, 1 / m),
}
ROUGH_PROCESSES = {
    "rough theta": lambda r, m, t: ThetaProcess(2.5, 1 / t, r - 0.9, 1 / m),
    "rough beta": lambda r, m, t: BetaProcess(1.7 + r / 2, 1 / t, 0.5, 1 / m),
}
PERTURBED = [f"{name} + sigma" for name in ("erlang", "pareto", "constant", "gamma process")]
PHASED = ["erlang / phase-type", "mixture / erlang"]
RENEWAL = ["mixture / heavy weibull", "erlang / constant", "pareto / erlang", "scipy / gamma"]
WITH_BOUNDS = [*LAWS, *PROCESSES, *PHASED]
WITH_HORIZONS = [*WITH_BOUNDS, *ROUGH_PROCESSES, *PERTURBED]
EVERY = WITH_HORIZONS + RENEWAL
U = np.array([0, 0.3, 1.7, 6, 25])


def build(name, more=1, money=1, time=1):
    """The named model, with `more` times its loading, in the given units."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    r, loading = rng.uniform(1, 2), more * 10 ** rng.uniform(-1.3, -0.3)
    if " / " in name:
        claims, waits = name.split(" / ")
        return SparreAndersen(LAWS[claims](r, money), LAWS[waits](r, time), loading=loading)
    name, perturbed, _ = name.partition(" + ")
    sigma = 0.7 * money / time**0.5 if perturbed else 0
    if name in LAWS:
        return CramerLundberg(LAWS[name](r, money), rate=1 / time, loading=loading, sigma=sigma)
    if name in PROCESSES:
        return LevyModel(PROCESSES[name](r, money, time), loading=loading, sigma=sigma)
    process = ROUGH_PROCESSES[name](r, money, time)
    return LevyModel(process, premium=process.mean + loading * money / time)


def slack(name):
    """Twice the promised tolerance over an infinite horizon."""
    if name in RENEWAL:
        return 2e-6
    if name.startswith(("constant", "sample", "limited", "scipy")):
        return 2e-7
    return 2e-9 if name.endswith(("weibull", "lognormal")) else 2e-10


@pytest.mark.parametrize("name", EVERY)
def test_ruin_falls_with_surplus_and_premium(name):
    poor, rich = (build(name, more).ruin_probability(U) for more in (1, 2))
    assert ((rich >= 0) & (poor <= 1)).all()
    assert (np.diff(poor) < 0).all()
    assert (rich[1:] < poor[1:]).all()
    assert (build(name, more=0).ruin_probability(U) == 1).all()


@pytest.mark.parametrize("name", WITH_HORIZONS)
def test_ruin_rises_with_the_horizon_to_its_ultimate_value(name):
    model, allowed = build(name, more=4), max(slack(name), 2e-8)
    *finite, late, ultimate = model.ruin_probability(1.7, [0, 0.01, 1, 10, 3000, math.inf])
    assert finite[0] == 0
    assert (np.diff([*finite, late]) > 0).all()
    heavy = name.startswith(("pareto", "lognormal", "heavy"))
    assert -allowed < ultimate - late < (2e-3 if heavy else allowed)


@pytest.mark.parametrize("name", WITH_BOUNDS)
def test_ruin_lies_between_the_lattice_bounds(name):
    model = build(name)
    ruin, (lower, upper) = model.ruin_probability(U), model.ruin_bounds(U, step=0.005)
    assert (lower - slack(name) <= ruin).all()
    assert (ruin <= upper + slack(name)).all()
    assert (upper - lower < 0.02).all()


@pytest.mark.parametrize("name", EVERY)
def test_ruin_lies_below_lundbergs_bound_unless_the_tail_is_heavy(name):
    model = build(name)
    if name.startswith(("pareto", "lognormal", "heavy")):
        with pytest.raises(ValueError, match="heavy tail"):
            model.adjustment_coefficient()
        return
    ratio = model.ruin_probability(U) * np.exp(model.adjustment_coefficient() * U)
    assert ((ratio > 0.1) & (ratio <= 1)).all()


@pytest.mark.parametrize("name", EVERY)
def test_units_do_not_matter(name):
    money, time = (1e9, 1e-3) if len(name) % 2 else (1e-6, 365)
    time = 1 if name == "gig" else time  # its parameters fix the unit of time
    plain, scaled = build(name), build(name, money=money, time=time)
    quick = name in WITH_HORIZONS and name not in ("sample", "limited")
    horizon = np.array([2, math.inf] if quick else [math.inf])
    expected = plain.deficit_cdf(1.7, 0.6, horizon)
    assert scaled.deficit_cdf(1.7 * money, 0.6 * money, horizon * time) == pytest.approx(
        expected, abs=max(slack(name), 2e-8)
    )
    assert scaled.ruin_probability(U * money) == pytest.approx(
        plain.ruin_probability(U), abs=slack(name)
    )


@pytest.mark.parametrize("name", EVERY)
def test_capital_and_value_at_risk_invert_their_functions(name):
    model = build(name, more=4)
    # Searches over a horizon are slow, so a third of the models have one.
    horizon = 2 if name in WITH_HORIZONS[::3] else math.inf
    allowed = 50 * max(slack(name), 2e-9 * (horizon == 2))
    capital = model.required_capital(0.05, horizon)
    assert model.ruin_probability(capital, horizon) == pytest.approx(0.05, abs=allowed)
    var = model.deficit_var(1.7, 0.9, horizon)
    share = model.deficit_cdf(1.7, var, horizon) / model.ruin_probability(1.7, horizon)
    assert share == pytest.approx(0.9, abs=10 * allowed)
    assert var < model.deficit_cvar(1.7, 0.9, horizon)


@pytest.mark.parametrize("name", WITH_HORIZONS)
def test_barriers_severity_and_discounting_are_consistent_with_ruin(name):
    model = build(name)
    ruin = model.ruin_probability(1.7)
    reach = model.barrier_probability(1.7, [1.7, 3, 9, math.inf])
    assert (reach[0], reach[-1]) == (1, pytest.approx(1 - ruin, abs=slack(name)))
    assert (np.diff(reach) < 0).all()
    assert (np.diff(model.max_severity_cdf(1.7, [0.1, 1, 10, math.inf])) > 0).all()
    # Jensen's inequality, for the time of ruin given ruin.
    least = ruin * math.exp(-0.01 * model.ruin_time_moment(1.7, 1))
    assert least < model.gerber_shiu(1.7, discount=0.01) < ruin


@pytest.mark.parametrize("name", WITH_HORIZONS)
def test_simulation_agrees(name):
    model = build(name)
    run = model.simulate(1.7, 2, paths=4000, seed=1)
    expected = model.ruin_probability(1.7, 2, tol=1e-4)
    assert abs(run.ruin_probability - expected) < 4 * run.standard_error


def classical(claims, rate=2):
    return CramerLundberg(claims, rate=rate, loading=0.3)


SAME = {
    "tempered with alpha 0": (
        LevyModel(TemperedStableProcess(2, 3, 0), loading=0.3),
        LevyModel(GammaProcess(2, 3), loading=0.3),
    ),
    "tempered with alpha 1": (
        LevyModel(TemperedStableProcess(6, 3, 1), loading=0.3),
        classical(Exponential(3)),
    ),
    "inverse Gaussian": (
        LevyModel(GIGProcess(-0.5, 2, 2), loading=0.3),
        LevyModel(TemperedStableProcess(2 / math.sqrt(2 * math.pi), 2, -0.5), loading=0.3),
    ),
    "exponential waits": (
        SparreAndersen(Gamma(2, 3), Exponential(2), loading=0.3),
        LevyModel(CompoundPoisson(2, Gamma(2, 3)), loading=0.3),
    ),
    "exponential waits in two phases": (
        SparreAndersen(Gamma(2, 3), PhaseType([0.5, 0.5], [[-3, 1], [2, -4]]), loading=0.3),
        classical(Gamma(2, 3)),
    ),
    "the larger of two exponentials": (
        classical(GeneralizedExponential(2, 3)),
        classical(GammaConvolution([1, 1], [6, 3])),
    ),
    "gamma in two halves": (
        classical(GammaConvolution([0.5, 1.5], [3, 3])),
        classical(Gamma(2, 3)),
    ),
    "geometric batches": (
        classical(Batch(Exponential(4), stats.geom(0.5))),
        classical(Exponential(2)),
    ),
    "claims of size 0": (
        classical(Mixture([0.5, 0.5], [Discrete([0, 1]), Discrete(1)])),
        classical(Discrete(1), rate=1.5),
    ),
    "a SciPy twin": (classical(stats.genpareto(0.25)), classical(Pareto(4, 4))),
}


@pytest.mark.parametrize("name", SAME)
def test_special_cases_coincide(name):
    first, second = (
        [
            *model.ruin_probability(1.3, [2, math.inf]),
            model.deficit_cdf(1.3, 0.4),
            model.gerber_shiu(1.3, discount=0.1),
            model.barrier_probability(1.3, 3.1),
            model.max_severity_cdf(1.3, 0.8),
        ]
        for model in SAME[name]
    )
    rough = name in ("claims of size 0", "a SciPy twin")
    assert first == pytest.approx(second, abs=2e-7 if rough else 2e-8)
