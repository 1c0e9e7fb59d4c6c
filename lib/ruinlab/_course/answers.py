"""The wording that the answers of the first four chapters share."""

import math
from typing import Any

from ruinlab.presentation import TINY, chance, money

_NAMES = {"poisson": "Poisson", "pareto": "Pareto", "mixture": "mixed exponential"}


def percent(share: float, digits: int = 6) -> str:
    """A loading or a rate of interest as a percentage."""
    return f"{money(100 * share, digits)}%"


def insurer_in_words(
    *,
    rate: float,
    claim_law: str,
    mean_claim: float,
    loading: float,
    count_law: str | None = None,
    surplus: float | None = None,
    period: str = "a year",
) -> str:
    """An answer's first sentence, which says how the parameters were understood."""
    laws = f"{_name(claim_law)} sizes of mean {money(mean_claim)}"
    if count_law:
        laws = f"{_name(count_law)} number, {laws}"
    claims = f"{money(rate)} {'claim' if rate == 1 else 'claims'} {period} ({laws})"
    charges = (
        f"charges {money((1 + loading) * rate * mean_claim)} (a loading of {percent(loading)})"
    )
    if surplus is None:
        return f"The insurer expects {claims} and {charges}."
    return f"The insurer expects {claims}, {charges} and has a surplus of {money(surplus)}."


def _name(law: str) -> str:
    return _NAMES.get(law, law.replace("_", " "))


def ruin_in_words(
    model: Any, u: float, horizon: float = math.inf, *, least_error: float = TINY
) -> str:
    """The ruin probability, to no more digits than its error leaves. It may be only a bound."""
    value, error = model.ruin_probability(u, horizon=horizon, return_error=True)
    return chance(value, max(error, least_error))
