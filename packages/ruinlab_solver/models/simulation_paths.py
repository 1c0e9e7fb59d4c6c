"""Move many surplus paths from claim to claim, with no time step and so no discretisation error."""

import math
from typing import NamedTuple

import numpy as np

from ruinlab_solver.arrays import TIE, TINY, Array
from ruinlab_solver.sampling import Sampler

SIMULATION_BLOCK = 2**16  # paths times claims handled at once
_BROWNIAN_POINTS = 500  # a drawn Brownian path is shown at this many times at least


class Stage(NamedTuple):
    """A period in which the surplus moves by one rule."""

    start: float
    end: float
    drift: float
    sigma: float
    waits: Sampler  # exponential, if there is a Brownian part or an earlier stage
    mean_wait: float
    claims: Sampler


class Outcomes(NamedTuple):
    """The arrays of a `Simulation`, for some of its paths."""

    time: Array
    deficit: Array
    surplus: Array
    minimum: Array
    maximal_loss: Array

    @classmethod
    def of_survivors(cls, count: int) -> "Outcomes":
        deficit, surplus, minimum = np.full((3, count), np.nan)
        return cls(np.full(count, np.inf), deficit, surplus, minimum, np.zeros(count))

    def record(self, paths: Array, **at_ruin: Array) -> None:
        """Store these paths' values, of which rounding may have left some just below 0."""
        for name, values in at_ruin.items():
            getattr(self, name)[paths] = np.maximum(values, 0)


class _ClaimSteps(NamedTuple):
    """Steps that are each a wait and then a claim, with a row a step and a column a path."""

    times: Array  # at the end of the wait
    spans: Array  # of the wait
    starts: Array  # the surplus at its start
    moves: Array  # of the surplus during it
    dips: Array  # the lowest surplus during it
    after: Array  # the surplus after the claim


def run_stages(
    stages: list[Stage], u: float, rng: np.random.Generator, count: int, draw: bool
) -> tuple[Outcomes, list[Array]]:
    """The outcomes of `count` paths and, with `draw`, each one's rows of times and surpluses."""
    paths = _SimulatedPaths(count, u, rng, draw)
    return paths.run(stages), [np.hstack(pieces) for pieces in paths.pieces]


class _SimulatedPaths:
    """Paths that start together at u. With `draw`, every point of them is kept."""

    def __init__(self, count: int, u: float, rng: np.random.Generator, draw: bool) -> None:
        self.u, self.rng = u, rng
        self.clock = np.zeros(count)
        self.level = np.full(count, u, float)
        self.low = self.level.copy()
        self.outcomes = Outcomes.of_survivors(count)
        self.pieces = [[np.array([[0.0], [u]])] for _ in range(count)] if draw else []

    def run(self, stages: list[Stage]) -> Outcomes:
        """Go to ruin, or to the last stage's end."""
        longest = (
            stages[-1].end / _BROWNIAN_POINTS if self.pieces and stages[-1].sigma else math.inf
        )
        with np.errstate(over="ignore", invalid="ignore"):  # a heavy tail may draw infinity
            for stage in stages:
                active = np.flatnonzero(np.isinf(self.outcomes.time))
                while active.size:
                    active = self._advance(stage, active, longest)
        lowest = np.maximum(np.minimum(self.low, self.level), 0)
        ruined = np.isfinite(self.outcomes.time)
        self.outcomes.maximal_loss[:] = self.u - np.where(ruined, -self.outcomes.deficit, lowest)
        return self.outcomes

    def _advance(self, stage: Stage, active: Array, longest: float) -> Array:
        """Take some steps, and give the paths that need more."""
        steps = self._random_steps(stage, active, longest)
        rounding = TIE * (self.u + abs(stage.drift) * steps.times)
        below = np.minimum(steps.dips, steps.after) < -rounding
        ruined = below.any(axis=0)
        last = np.minimum((steps.times < stage.end).sum(axis=0), len(below) - 1)
        last[ruined] = below[:, ruined].argmax(axis=0)
        if ruined.any():
            self._record_ruin(stage, steps, active[ruined], (last[ruined], np.flatnonzero(ruined)))
        if self.pieces:
            self._draw(steps, active, last)

        self.clock[active], self.level[active] = steps.times[-1], steps.after[-1]
        self.low[active] = np.minimum(self.low[active], steps.dips.min(axis=0))
        return active[~ruined & (steps.times[-1] < stage.end)]

    def _random_steps(self, stage: Stage, active: Array, longest: float) -> _ClaimSteps:
        """About as many as the stage has left, if they fit in a block."""
        clock, level, rng = self.clock[active], self.level[active], self.rng
        expected = (stage.end - clock.mean()) / min(stage.mean_wait, longest)
        count = int(min(expected, SIMULATION_BLOCK // active.size)) + 1
        shape = (count, active.size)
        waits = stage.waits(count * active.size, rng).reshape(shape)
        # An exponential wait has no memory, so it may be cut short with no claim and drawn again.
        times = clock + np.minimum(waits, longest).cumsum(axis=0)
        arrives = (times <= stage.end * (1 + TIE)) & (waits <= longest)
        claims = np.where(arrives, stage.claims(waits.size, rng).reshape(shape), 0)
        times = np.minimum(times, stage.end)
        spans = np.diff(times, axis=0, prepend=clock[None])

        moves = stage.drift * spans
        if stage.sigma:
            moves += stage.sigma * np.sqrt(spans) * rng.standard_normal(shape)
        after = level + (moves - claims).cumsum(axis=0)
        starts = np.vstack([level, after[:-1]])
        dips = starts + np.minimum(moves, 0)
        if stage.sigma:
            # A Brownian bridge to m falls below x with probability exp(-2 x (x - m) / variance).
            spread = 2 * stage.sigma**2 * spans * rng.standard_exponential(shape)
            dips = starts + (moves - np.sqrt(moves**2 + spread)) / 2
        return _ClaimSteps(times, spans, starts, moves, dips, after)

    def _record_ruin(
        self, stage: Stage, steps: _ClaimSteps, paths: Array, at: tuple[Array, Array]
    ) -> None:
        """`at` holds the row and the column of each path's ruinous step."""
        rows, columns = at
        lowest = np.minimum.accumulate(steps.dips[:, columns])[rows, np.arange(rows.size)]
        step = _ClaimSteps(*(table[at] for table in steps))
        crept = step.dips < np.minimum(step.starts, 0)
        span, time = step.spans[crept], step.times
        left = self._after_crossing(step.starts[crept], step.moves[crept], stage.sigma**2 * span)
        time[crept] -= span * left
        self.outcomes.record(
            paths,
            time=time,
            deficit=np.where(crept, 0, -step.after),
            surplus=np.where(crept, 0, step.starts + step.moves),
            minimum=np.where(crept, 0, np.minimum(lowest, self.low[paths])),
        )

    def _after_crossing(self, start: Array, move: Array, variance: Array) -> Array:
        """The share of a wait that is left when a Brownian bridge, known to hit zero, first does.

        The time gone over the time left is inverse Gaussian. It is drawn as one of the two roots
        of a quadratic in a squared normal variate (Michael, Schucany and Haas 1976).
        """
        start, end = np.maximum(start, TINY), np.abs(start + move)
        noise = variance * self.rng.standard_normal(start.size) ** 2 / (2 * start)
        root = end + noise + np.sqrt(noise) * np.sqrt(noise + 2 * end)
        root = np.where(self.rng.random(start.size) * (root + end) > root, end * end / root, root)
        return 1 - start / (start + root)

    def _draw(self, steps: _ClaimSteps, active: Array, last: Array) -> None:
        """Keep the surplus before and after each claim, up to each path's `last` step."""
        times, before, after = steps.times, steps.starts + steps.moves, steps.after
        for column, (path, end) in enumerate(zip(active, last + 1, strict=True)):
            levels = np.column_stack([before[:end, column], after[:end, column]]).ravel()
            piece = np.array([times[:end, column].repeat(2), levels])
            if (time := self.outcomes.time[path]) < math.inf:
                piece[0, -2:] = time
                piece[1, -2:] = self.outcomes.surplus[path], -self.outcomes.deficit[path]
            self.pieces[path].append(piece)
