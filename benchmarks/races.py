"""The jobs in which the library is timed beside a peer.

As a program, it times them all once and prints JSON. `speed` runs it under each setting of BLAS's
threads, because a process cannot change that setting once NumPy is loaded.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import identities
import reference
import ruinlab
from peers import Absent, actuar, bare_contour, bare_periods, mpmath_gamma_process
from timing import wall_time

SURPLUSES, HORIZONS = np.linspace(0.1, 20, 200), np.arange(1, 51) / 10


class Race(NamedTuple):
    work: str
    subject: Callable[[ModuleType], Any]  # from the names of the library, or of the judge
    arguments: tuple[Any, ...]
    peer: str
    run_peer: Callable[[], tuple[float, np.ndarray]]
    target: float  # the least acceptable speed-up: the peer's time over ours
    slow_peer: bool = False  # it takes seconds and no BLAS, so it is timed only once
    quantity: str = "ruin_probability"
    judge: ModuleType = reference

    def run(self) -> Any:
        return getattr(self.subject(ruinlab), self.quantity)(*self.arguments)


RACES = [
    Race(
        "Gamma process, 200 surpluses",
        lambda m: m.LevyModel(m.GammaProcess(1, 1), loading=0.1),
        (SURPLUSES,),
        "mpmath",
        partial(wall_time, partial(mpmath_gamma_process, SURPLUSES)),
        500,
    ),
    Race(
        "Renewal, 2 + 2 phases, 1,000 surpluses",
        lambda m: m.SparreAndersen(m.Gamma(2, 3), m.Gamma(2, 2), premium=1.1),
        (np.linspace(0, 10, 1000),),
        "actuar",
        partial(actuar, "erlang2"),
        3,
    ),
    Race(
        "Renewal, 20 + 20 phases, 1,000 surpluses",
        lambda m: m.SparreAndersen(m.Gamma(20, 30), m.Gamma(20, 20), premium=1.1),
        (np.linspace(0, 10, 1000),),
        "actuar",
        partial(actuar, "erlang20"),
        20,
    ),
    Race(
        "Pareto claims, 3 surpluses",
        lambda m: m.CramerLundberg(m.Pareto(2, 1), loading=0.1),
        ([10, 100, 1000],),
        "actuar",
        partial(actuar, "pareto"),
        1000,
        slow_peer=True,
    ),
    Race(
        "Lognormal claims, 3 surpluses",
        lambda m: m.CramerLundberg(m.Lognormal(-1.62, 1.8), loading=0.1),
        ([10, 100, 1000],),
        "actuar",
        partial(actuar, "lognormal"),
        100,
        slow_peer=True,
    ),
    Race(
        "Theta process, 50 horizons",
        lambda m: m.LevyModel(m.ThetaProcess(1.5, 5.4, 0.5, 0.35), premium=15),
        (5, HORIZONS),
        "bare sum",
        partial(wall_time, partial(bare_contour, HORIZONS)),
        0.1,
    ),
    Race(
        "Aggregate claims, 99.9% point",
        lambda m: m.Batch(m.Lognormal(0, 2), stats.poisson(100)),
        (0.999,),
        "actuar",
        partial(actuar, "aggregate"),
        100,
        slow_peer=True,
        quantity="ppf",
        judge=identities,
    ),
    Race(
        "Discrete time, 50 periods, 200 surpluses",
        lambda m: m.DiscreteTime(m.Gamma(2, 2), premium=1.1),
        (SURPLUSES, 50),
        "bare FFT",
        partial(wall_time, partial(bare_periods, SURPLUSES)),
        0.2,
        judge=identities,
    ),
]


def main() -> None:
    """For each race, "ours" and "peer" hold the time and the values."""
    results: dict[str, dict[str, Any]] = {}
    for race in RACES:
        result = results[race.work] = {}
        try:
            result["ours"] = wall_time(race.run)
        except Exception as error:  # one broken job should not cost the others their figures
            result["failure"] = repr(error)
        if not race.slow_peer:
            with suppress(Absent):
                result["peer"] = race.run_peer()
    print(json.dumps(results, default=np.ndarray.tolist))


if __name__ == "__main__":
    main()
