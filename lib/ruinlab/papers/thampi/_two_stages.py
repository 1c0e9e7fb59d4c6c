"""The model of chapters 4 to 7, and the roots on which its closed forms stand."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ruinlab import Exponential, Gamma, GeneralizedExponential, Law, Mixture, SparreAndersen
from ruinlab_solver import checks
from ruinlab_solver.accuracy import Estimate, warn_if_missed
from ruinlab_solver.arrays import EPS, Array

# The thesis's examples. All have this premium, and lam = 2 but for the mixture, which has lam = 1.
PREMIUM = 1.1
EXPONENTIAL = Exponential(2)
GAMMA = Gamma(2, 3)
GENERALISED = GeneralizedExponential(2, 2)
MIXED = Mixture([1 / 3, 2 / 3], [Exponential(0.5), Exponential(2)])

_RELATIVE = 1e-7  # of a closed form: a tenth of the last of the six figures that are printed


def solver(claims: Any, lam: float, premium: float) -> SparreAndersen:
    """The insurer whose waits have the law (1 - exp(-lam t))^2, which is (2.15) with alpha = 2."""
    waits = GeneralizedExponential(2, checks.real("lam", lam, above=0))
    return SparreAndersen(claims, waits, premium=checks.real("premium", premium, above=0))


class TwoStages:
    """An insurer with net profit. All but `rho` needs claims of one of the thesis's four kinds."""

    def __init__(self, claims: Any, lam: float, premium: float) -> None:
        self.model = solver(claims, lam, premium)
        self.claims: Law = self.model.claims
        self.lam, self.c = float(lam), float(premium)
        if not self.model.loading > 0:
            raise ValueError(
                f"premium must exceed the expected claims {self.claims.mean * self.lam / 1.5:g}, "
                f"got {premium!r}: without net profit, ruin is certain"
            )

    @cached_property
    def rho(self) -> float:
        """The thesis's k: the positive root of (lam - cs)(2 lam - cs) = 2 lam^2 E[exp(-sX)]."""

        def excess(x: float) -> float:
            return (x - 1) * (x - 2) - 2 * self.claims.laplace(self.lam * x / self.c)

        # In x = cs / lam the parabola is 0 at 2 and 6 at 4, and the other side is from 0 to 2.
        return brentq(excess, 2, 4, xtol=EPS) * self.lam / self.c

    @cached_property
    def tail_terms(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Rates beta and weights p such that P(X > x) = sum p exp(-beta x).

        Gamma claims have one rate twice, and no such weights.
        """
        match self.claims:
            case Exponential(rate=beta):
                return (beta,), (1.0,)
            case Gamma(shape=2, rate=beta):
                return (beta, beta), ()
            case GeneralizedExponential(shape=2, rate=beta):
                return (beta, 2 * beta), (2.0, -1.0)
            case Mixture(laws=[Exponential(rate=one), Exponential(rate=two)]) if one != two:
                return (one, two), tuple(self.claims.weights)
        raise ValueError(
            "claims must be Exponential, Gamma or GeneralizedExponential of shape 2, or a Mixture "
            f"of two Exponential laws with different rates, got {self.claims!r}"
        )

    @property
    def betas(self) -> tuple[float, ...]:
        return self.tail_terms[0]

    @cached_property
    def Q(self) -> Polynomial:
        """The denominator of the claims' transform."""
        return Polynomial.fromroots(np.negative(self.betas))

    @cached_property
    def lundberg(self) -> Polynomial:
        """The polynomial (4.9), (4.11), (4.13) or (4.15): Lundberg's equation, times Q / s."""
        # Q times the transform of the tail has the leading coefficient 1, and is Q(0) E[X] at 0.
        tail = Polynomial([self.Q(0) * self.claims.mean, 1][: len(self.betas)])
        return Polynomial([-3 * self.lam * self.c, self.c**2]) * self.Q + 2 * self.lam**2 * tail

    @cached_property
    def zetas(self) -> Array:
        """The thesis's R and r: the rates in psi(u) = sum C exp(-zeta u), the smaller first."""
        return -np.sort(self.lundberg.roots().real)[-2::-1]

    @cached_property
    def survival_at_zero(self) -> float:
        """The formula after (4.3)."""
        return self.lam * (3 * self.c - 2 * self.lam * self.claims.mean) / (self.c**2 * self.rho)

    @cached_property
    def coefficients(self) -> Array:
        """The C in psi, which are the residues of (4.3), as in section 4.6."""
        s = -self.zetas
        above = self.c**2 * self.survival_at_zero * (s - self.rho) * self.Q(s)
        return -above / (s * self.lundberg.deriv()(s))

    def root_derivatives(self, s: float) -> Array:
        """A root of (7.5) at delta = 0, and its first two derivatives in delta.

        Multiplied by Q, (7.5) is L(s, delta) = 0 for a polynomial L. Differentiating this once and
        twice gives (7.24) to (7.27) for every kind of claims.
        """
        L = Polynomial([0, 1]) * self.lundberg
        L_delta = Polynomial([3 * self.lam, -2 * self.c]) * self.Q
        first = -L_delta(s) / L.deriv()(s)
        rest = L.deriv(2)(s) * first**2 + 2 * L_delta.deriv()(s) * first + 2 * self.Q(s)
        return np.array([s, first, -rest / L.deriv()(s)])

    def warn_unless_close(self, what: str, u: Array, closed: ArrayLike, solved: Array) -> None:
        """Roots lose digits at extreme loadings, so the solver has to confirm a closed form."""
        estimate = Estimate(np.asarray(closed), np.abs(closed - solved), "closed form")
        warn_if_missed(what, {"u": u}, estimate, _RELATIVE * np.abs(solved), stacklevel=4)

    @property
    def test_surpluses(self) -> Array:
        """0, and where each term of psi has fallen by the factor e."""
        return np.r_[0, 1 / np.abs(self.zetas)]
