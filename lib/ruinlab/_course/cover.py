"""The least excess-of-loss cover that meets a target, quickly enough for a chapter's answer."""

import functools
import math

from scipy import optimize

from ruinlab import CramerLundberg


def highest_retention(
    model: CramerLundberg, u: float, target: float, reinsurer_loading: float
) -> float | None:
    """The highest retention at which ruin from `u` is no likelier than `target`.

    It is infinite if the insurer needs no cover, and ``None`` if every retention fails. The
    reinsurer's loading must exceed the insurer's, which must be positive.

    As more is ceded, the ruin probability is taken to have a single minimum, and it reaches 1 where
    no profit is left. So any cover that is enough brackets the least one. `decisions` starts from
    the cover that needs the least capital, which takes far longer to find.
    """
    if not 0 < model.loading < reinsurer_loading:
        raise ValueError(
            f"the loading must lie between 0 and the reinsurer's, {reinsurer_loading:g}, "
            f"got {model.loading:g}"
        )
    if model.ruin_probability(u) <= target:
        return math.inf
    claims, most = model.claims, model.loading / reinsurer_loading

    def retention(ceded: float) -> float:
        if ceded == 0:
            return math.inf
        paid = ceded * claims.mean
        high = claims.moment(2) / paid  # E[max(X - M, 0)] is at most E[X^2] / (4 M)
        return float(
            optimize.brentq(lambda M: claims.stop_loss(M) - paid, 0, high, xtol=1e-12 * claims.mean)
        )

    @functools.cache
    def above_target(ceded: float) -> float:
        net = model.reinsured(retention=retention(ceded), reinsurer_loading=reinsurer_loading)
        return float(net.ruin_probability(u)) - target

    enough = most / 2
    if above_target(enough) > 0:
        enough = optimize.minimize_scalar(above_target, bounds=(0, most), options={"xatol": 1e-4}).x
    if above_target(enough) > 0:
        return None
    return retention(optimize.brentq(above_target, 0, enough, xtol=1e-12, rtol=1e-7))
