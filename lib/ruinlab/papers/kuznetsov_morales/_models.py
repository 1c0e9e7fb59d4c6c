"""The models of the paper's examples, and the claims of its section 3."""

import numpy as np
from scipy import special

from ruinlab import BetaProcess, LevyModel, ThetaProcess
from ruinlab_solver import checks
from ruinlab_solver.arrays import Array

SET_1 = LevyModel(ThetaProcess(1.5, c=5.4, alpha=0.5, beta=0.35), premium=15)
SET_2 = LevyModel(SET_1.process, premium=20)


def theta_with_moments(mean: float, variance: float, *, alpha: float = 0.5) -> ThetaProcess:
    r"""The theta process of index 3/2 whose claims per unit time have these moments (Figure 1).

    The k-th cumulant is proportional to :math:`c / \beta^k`. So the ratio of variance to mean
    fixes :math:`\beta`, and the mean then fixes :math:`c`. The paper does not give its `alpha`.
    """
    mean, variance = checks.real("mean", mean, above=0), checks.real("variance", variance, above=0)
    unit = ThetaProcess(1.5, c=1, alpha=alpha, beta=1)
    beta = (unit.cumulant(2) / unit.mean) / (variance / mean)
    return ThetaProcess(1.5, c=mean * beta / unit.mean, alpha=alpha, beta=beta)


def claims_of(model: LevyModel) -> ThetaProcess | BetaProcess:
    """The model's claims, which must be of one of the paper's families."""
    claims = getattr(model, "process", None)
    if not isinstance(claims, ThetaProcess | BetaProcess):
        raise TypeError(
            f"model must be a LevyModel of a ThetaProcess or a BetaProcess, got {model!r}"
        )
    return claims


def has_finite_variation(model: LevyModel) -> bool:
    return claims_of(model).lam < 2 and model.sigma == 0


def streams(model: LevyModel, count: int) -> tuple[Array, Array]:
    """The first `count` of the b_m and of the rho_m in the Lévy density: (3.7) and (3.8)."""
    claims, m = claims_of(model), np.arange(1.0, count + 1)
    if isinstance(claims, ThetaProcess):
        shape, poles = 2 / np.pi * m ** (2 * claims.lam - 1), m**2
    else:
        shape, poles = special.binom(m + claims.lam - 2, m - 1), m
    return claims.c * claims.beta * shape, claims.beta * (claims.alpha + poles)
