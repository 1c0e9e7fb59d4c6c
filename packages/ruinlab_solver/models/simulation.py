"""Simulated surplus paths, and estimates from them with standard errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ruinlab_solver.arrays import Array
from ruinlab_solver.checks import MAX_CLAIMS, MAX_POINTS, real, reals, whole
from ruinlab_solver.engines.penalty import checked_penalty
from ruinlab_solver.immutable import read_only
from ruinlab_solver.models.simulation_paths import Outcomes, Stage, run_stages

MAX_CLAIMS_A_PATH = 1_000_000  # so that a path that is kept whole fits in memory
_KEPT_PATHS = 20  # paths kept whole, if they hold no more than MAX_CLAIMS_A_PATH claims together
_PATHS_A_CHUNK = 2**14  # advance together; another number would change what a seed gives


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """What happened on each of many independent surplus paths. A model's `simulate` makes one.

    The arrays are read-only and have one entry for each path. A run is refused if it has over 10
    million paths, or expects over a million claims a path or 2 billion claims in all.

    Attributes
    ----------
    u, horizon : float
        The initial surplus, and the time at which a surviving path is stopped.
    ruined : array of bool
        Whether the surplus fell below zero by the horizon.
    time : array
        The time of ruin; infinite on a surviving path.
    deficit, surplus, minimum : array
        The deficit at ruin, the surplus just before ruin and the lowest surplus before ruin. All
        three are 0 if the path crept through zero, and NaN if it survived.
    maximal_loss : array
        The greatest excess of claims over premiums while the path ran, and at least 0. It is
        ``u + deficit`` on a ruined path, and at most `u` on the others. If the surplus earns
        interest, all these amounts are discounted to time 0.
    sample_paths : tuple of (times, surplus)
        The first paths in full, at most 20, until ruin or the horizon: ``plot(*pair)`` draws one.
    approximation : str or None
        None if the paths have exactly the model's law. Otherwise it says how they differ.

    Examples
    --------
    >>> from ruinlab import CramerLundberg, Exponential
    >>> model = CramerLundberg(Exponential(1), loading=0.5)
    >>> run = model.simulate(u=1, horizon=5, paths=20_000, seed=1)
    >>> abs(run.ruin_probability - model.ruin_probability(1, horizon=5)) < 4 * run.standard_error
    True
    >>> mean_deficit, error = run.estimate(run.deficit[run.ruined])
    >>> abs(mean_deficit - 1) < 4 * error
    True
    """

    u: float
    horizon: float
    ruined: Array
    time: Array
    deficit: Array
    surplus: Array
    minimum: Array
    sample_paths: tuple[tuple[Array, Array], ...]
    approximation: str | None
    maximal_loss: Array = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.maximal_loss is None:  # the other arrays give it for the ruined paths alone
            object.__setattr__(self, "maximal_loss", self.u + np.asarray(self.deficit))

    def __repr__(self) -> str:
        return (
            f"<Simulation of {self.paths:,} paths from u={self.u:g} to horizon={self.horizon:g}: "
            f"ruin probability {self.ruin_probability:.4g}, standard error "
            f"{self.standard_error:.2g}{', approximate paths' if self.approximation else ''}>"
        )

    @property
    def paths(self) -> int:
        """The number of paths."""
        return self.ruined.size

    @property
    def ruin_probability(self) -> float:
        """The share of paths that were ruined."""
        return float(self.ruined.mean())

    @property
    def standard_error(self) -> float:
        """The standard error of `ruin_probability`.

        It says little unless ten paths or so were ruined. If none was, it is 0, and the
        probability is below 3 / paths with 95% confidence.
        """
        return self.estimate(self.ruined)[1]

    @staticmethod
    def estimate(values: ArrayLike) -> tuple[float, float]:
        """The mean of values from independent paths, and its standard error.

        ``run.time <= 1`` gives the probability of ruin within a year, and
        ``run.deficit[run.ruined]`` the mean deficit given ruin. With fewer than two values the
        error is infinite, and with none the mean is NaN.
        """
        sample = reals("values", values, booleans=True)
        if sample.ndim != 1:
            raise ValueError(f"values must hold one number a path, got shape {sample.shape}")
        if sample.size < 2:
            return (float(sample[0]) if sample.size else math.nan), math.inf
        return float(sample.mean()), float(sample.std(ddof=1)) / math.sqrt(sample.size)

    def gerber_shiu(
        self, penalty: Callable[..., ArrayLike] | None = None, discount: float = 0.0
    ) -> tuple[float, float]:
        r"""An estimate of :math:`E[e^{-q\tau} w;\ \tau \le t]`, and its standard error.

        `penalty` gives :math:`w` and `discount` is :math:`q`, as in a model's `gerber_shiu`.
        A penalty of None is 1.

        Examples
        --------
        >>> from ruinlab import CramerLundberg, Exponential
        >>> model = CramerLundberg(Exponential(1), loading=0.5)
        >>> value, error = model.simulate(1, 5, paths=20_000, seed=1).gerber_shiu(discount=0.1)
        >>> abs(value - model.gerber_shiu(1, discount=0.1, horizon=5)) < 4 * error
        True
        """
        ruined = self.ruined
        values = np.zeros(self.paths)
        values[ruined] = np.exp(-real("discount", discount, least=0) * self.time[ruined])
        if penalty is not None:
            values[ruined] *= checked_penalty(penalty)(
                self.deficit[ruined], self.surplus[ruined], self.minimum[ruined]
            )
        return self.estimate(values)


def simulate_stages(
    stages: list[Stage],
    u: float,
    paths: int,
    rng: np.random.Generator,
    approximation: str | None = None,
) -> Simulation:
    """Paths that go from claim to claim, through each of the stages in turn."""
    claims = sum((stage.end - stage.start) / stage.mean_wait for stage in stages)
    run = partial(run_stages, stages, u, rng)
    return collect_paths(run, u, stages[-1].end, paths, claims, approximation)


def collect_paths(
    run: Callable[[int, bool], tuple[Outcomes, list[Array]]],
    u: float,
    horizon: float,
    paths: int,
    claims: float,
    approximation: str | None = None,
) -> Simulation:
    """`run(count, draw)` follows some paths, each of which expects this many `claims`."""
    whole("paths", paths, least=1, most=MAX_POINTS)
    if claims > MAX_CLAIMS_A_PATH:
        raise ValueError(
            f"horizon={horizon:g} needs about {claims:.2g} claims a path; "
            f"the limit is {MAX_CLAIMS_A_PATH:,}"
        )
    if claims * paths > MAX_CLAIMS:
        raise ValueError(
            f"paths={paths:,} and horizon={horizon:g} need about {claims * paths:.2g} claims; "
            f"the limit is {MAX_CLAIMS:,}, so at most {int(MAX_CLAIMS / claims):,} paths"
        )
    drawn = min(paths, _KEPT_PATHS, int(MAX_CLAIMS_A_PATH / max(claims, 1)))
    first, pictures = run(drawn, True)
    rest = [
        run(min(_PATHS_A_CHUNK, paths - start), False)[0]
        for start in range(drawn, paths, _PATHS_A_CHUNK)
    ]
    outcomes = Outcomes(*map(np.concatenate, zip(first, *rest, strict=True)))
    ruined = np.isfinite(outcomes.time)
    for array in (*outcomes, ruined, *pictures):
        read_only(array)
    return Simulation(
        u=u,
        horizon=horizon,
        ruined=ruined,
        sample_paths=tuple((times, surplus) for times, surplus in pictures),
        approximation=approximation,
        **outcomes._asdict(),
    )
