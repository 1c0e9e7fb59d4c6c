"""The laws of a claim and of a year's number of claims, which `aggregate_claims` derives."""

import math
from typing import Any

from scipy import stats

from ruinlab import Exponential, Gamma, Law, Lognormal, Pareto


def claim_sizes(name: str, mean: float, variation: float) -> Law:
    """The law with this mean and coefficient of variation, which exponential claims ignore."""
    if name == "exponential":
        return Exponential(rate=1 / mean)
    if name == "gamma":
        return Gamma(shape=1 / variation**2, rate=1 / (variation**2 * mean))
    if name == "lognormal":
        log_variance = math.log(1 + variation**2)
        return Lognormal(mu=math.log(mean) - log_variance / 2, sigma=math.sqrt(log_variance))
    if name == "pareto" and variation > 1:
        shape = 2 * variation**2 / (variation**2 - 1)
        return Pareto(shape, scale=(shape - 1) * mean)
    raise ValueError(f"there is no {name} law with the variation {variation:g}")


def policies_for(rate: float, claim_chance: float) -> int:
    """How many policies give `rate` claims, with a chance near `claim_chance` and at most 1/2."""
    return max(round(rate / claim_chance), math.ceil(2 * rate))


def claim_counts(name: str, rate: float, claim_chance: float, rate_variation: float) -> Any:
    """SciPy's law with the mean `rate`.

    A binomial count takes `claim_chance` for each policy. A negative binomial one is Poisson with
    a gamma mean, whose coefficient of variation is `rate_variation`.
    """
    if name == "poisson":
        return stats.poisson(rate)
    if name == "binomial":
        policies = policies_for(rate, claim_chance)
        return stats.binom(policies, rate / policies)
    if name == "negative_binomial":
        return stats.nbinom(1 / rate_variation**2, 1 / (1 + rate_variation**2 * rate))
    raise ValueError(f"the count must be poisson, binomial or negative_binomial, got {name!r}")
