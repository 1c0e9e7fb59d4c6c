"""Move many surplus paths from one period's end to the next."""

import math

import numpy as np

from ruinlab_solver.arrays import TIE, Array
from ruinlab_solver.laws.signed import SignedLaw
from ruinlab_solver.models.simulation_paths import SIMULATION_BLOCK, Outcomes

_MAX_LOG_GROWTH = 5  # within a block of periods, so that discounting loses few digits


def run_periods(
    claims: SignedLaw,
    premium: float,
    interest: float,
    u: float,
    horizon: float,
    rng: np.random.Generator,
    count: int,
    draw: bool,
) -> tuple[Outcomes, list[Array]]:
    """As `run_stages`, for U(n) = (U(n - 1) + premium)(1 + interest) - X(n).

    A block of periods is one cumulative sum of losses, discounted to the start of the block.
    """
    periods, growth = math.floor(horizon * (1 + TIE)), np.float64(1 + interest)
    longest = _MAX_LOG_GROWTH / abs(math.log(growth)) if growth != 1 else math.inf
    outcomes = Outcomes.of_survivors(count)
    pieces = [[np.array([u])] for _ in range(count)] if draw else []
    level, low = np.full(count, u), np.full(count, u)
    lost = np.zeros(count)  # claims less premiums so far, discounted to time 0
    active, done = np.arange(count), 0
    with np.errstate(over="ignore", invalid="ignore"):  # a heavy tail may draw infinity
        while active.size and done < periods:
            steps = min(periods - done, int(min(longest, SIMULATION_BLOCK // active.size)) + 1)
            paid = claims.sample(steps * active.size, rng).reshape(steps, -1)  # a row a period
            factors = growth ** np.arange(1, steps + 1)[:, None]
            losses = ((paid - growth * premium) / factors).cumsum(axis=0)
            after = (level[active] - losses) * factors
            starts = np.vstack([level[active], after[:-1]])
            losses = lost[active] + losses / growth**done

            rounding = TIE * (u + premium * (done + steps) + np.abs(paid))
            below = after < -rounding
            ruined = below.any(axis=0)
            rows = np.where(ruined, below.argmax(axis=0), steps - 1)  # each path's last period
            last = rows, np.arange(active.size)

            level[active], lost[active] = after[last], losses[last]
            low[active] = np.minimum(low[active], np.minimum.accumulate(starts)[last])
            worst = np.maximum(outcomes.maximal_loss[active], np.maximum.accumulate(losses)[last])
            outcomes.maximal_loss[active] = np.where(ruined, worst, np.minimum(worst, u))
            outcomes.record(
                active[ruined],
                time=done + 1 + rows[ruined],
                deficit=-after[last][ruined],
                surplus=growth * (starts[last][ruined] + premium),
                minimum=low[active[ruined]],
            )
            if draw:
                shown = np.where(below, after, after.clip(0))
                for column, path in enumerate(active):
                    pieces[path].append(shown[: rows[column] + 1, column])
            active, done = active[~ruined], done + steps
    surpluses = [np.concatenate(path) for path in pieces]
    return outcomes, [np.array([np.arange(path.size), path]) for path in surpluses]
