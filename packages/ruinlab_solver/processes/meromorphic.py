"""The theta and beta processes (Kuznetsov and Morales 2011), whose exponents have only poles."""

import math
from abc import abstractmethod
from functools import lru_cache

import numpy as np
from scipy import special

from ruinlab_solver.arrays import NEGLIGIBLE_EXPONENT, Array
from ruinlab_solver.checks import real
from ruinlab_solver.processes.mixture import (
    LOG_RATE_STEP,
    WIDEST_RATIO,
    ExponentialMixture,
    Streams,
)

_STIRLING_SHIFT = 12  # Stirling's series is used at x + 12, where its terms fall to 1e-17
_STIRLING_ORDER = 17  # of the last Bernoulli polynomial in it
_ZERO_COTH_ARGUMENT = 1e-100  # stands for w = 0, where w coth(pi w) has a limit


class MeromorphicProcess(ExponentialMixture):
    r"""A process whose exponent has no singularities but poles.

    Its Lévy density is :math:`\nu(x) = \sum_{m \ge 1} b_m e^{-\rho_m x}`, where
    :math:`\rho_m = \beta (\alpha + m^d)`. The degree :math:`d` is 2 for `ThetaProcess` and 1 for
    `BetaProcess`.

    Examples
    --------
    >>> from ruinlab import ThetaProcess
    >>> isinstance(ThetaProcess(1.5, c=5.4, alpha=0.5, beta=0.35), MeromorphicProcess)
    True
    """

    _degree: int
    lam: float
    c: float
    alpha: float
    beta: float
    _origin: float  # _kernel(alpha)

    def __init__(self, lam: float, c: float, alpha: float, beta: float) -> None:
        c, beta = real("c", c, above=0), real("beta", beta, above=0)
        alpha = real("alpha", alpha, above=0, most=WIDEST_RATIO)
        self._store(lam=lam, c=c, alpha=alpha, beta=beta)
        self._store(_power=lam, _finite_variation=lam < 2, _decay=beta * (alpha + 1))
        self._store(_origin=self._kernel(np.array([alpha], complex))[0].real)
        self._check_range()
        self._set_accuracy(offset=2 * c * abs(self._origin))

    @abstractmethod
    def _kernel(self, v: Array) -> Array:
        """f(v) for complex v, where Lambda(s) = c f(alpha + s / beta) - c f(alpha)."""

    @abstractmethod
    def _weight(self, m: Array) -> Array:
        """b_m / (c beta m^_degree), for any real m >= 1."""

    def _poles(self, count: int) -> Array:  # type: ignore[override]
        """rho_1 to rho_count: Lambda has its poles at their negatives."""
        return self.beta * (self.alpha + np.arange(1.0, count + 1) ** self._degree)

    def _in_domain(self, s: Array) -> Array:
        return np.ones(s.shape, bool)

    def _closed_form(self, s: Array) -> Array:
        if np.iscomplexobj(s):
            return self.c * (self._kernel(self.alpha + s / self.beta) - self._origin)
        return np.where(s == -self._decay, -np.inf, self._closed_form(s + 0j).real)

    def _streams(self, reach: float) -> Streams:
        # The sum over m is a trapezoidal rule, so it survives a smooth change of variable: m runs
        # through the integers at first, and then grows geometrically.
        step = LOG_RATE_STEP / self._degree
        last = (reach + math.log1p(self.alpha)) / self._degree
        k = np.arange(1, math.ceil((NEGLIGIBLE_EXPONENT + last) / step) + 1)
        growth = np.exp(step * k - NEGLIGIBLE_EXPONENT)
        m = k + growth
        height = m**self._degree
        rates = self.c * self._weight(m) * (1 + step * growth) * (height / (self.alpha + height))
        return Streams((self.alpha + height) / (self.alpha + 1), rates)


class ThetaProcess(MeromorphicProcess):
    r"""The theta process of Kuznetsov and Morales (2011).

    .. math:: \nu(x) = \frac{2c\beta}{\pi} \sum_{m \ge 1} m^{2\chi - 1} e^{-\beta (\alpha + m^2) x}

    With :math:`w = \sqrt{\alpha + s / \beta}`, the exponent is
    :math:`\Lambda(s) = f(s) - f(0)`, where
    :math:`f = cw \coth \pi w` for :math:`\chi = 3/2` and :math:`f = -cw^3 \coth \pi w` for
    :math:`\chi = 5/2`. `laplace_exponent` continues it to the whole plane. A model's premium is the
    paper's :math:`\mu`.

    Parameters
    ----------
    lam : {1.5, 2.5}
        :math:`\nu(x)` grows like :math:`x^{-\chi}` near 0, where :math:`\chi` is `lam`. For 2.5 the
        small claims have an infinite sum, which an infinite drift offsets: :math:`S(t)` also falls,
        its mean is negative, and :math:`\mu` is no premium rate.
    c, alpha, beta : float
        Positive. :math:`c` multiplies the number of claims, and the tail falls like
        :math:`e^{-\beta (\alpha + 1) x}`.

    Examples
    --------
    >>> from ruinlab import ThetaProcess
    >>> round(ThetaProcess(1.5, c=5.4, alpha=0.5, beta=0.35).mean, 4)
    10.0018
    """

    _degree = 2

    def __init__(self, lam: float, c: float, alpha: float, beta: float) -> None:
        lam = real("lam", lam)
        if lam not in (1.5, 2.5):
            raise ValueError(f"lam must be 1.5 or 2.5 (BetaProcess allows others), got {lam!r}")
        super().__init__(lam, c, alpha, beta)

    def _kernel(self, v: Array) -> Array:
        w = np.sqrt(v)
        w[w == 0] = _ZERO_COTH_ARGUMENT
        value = w / np.tanh(np.pi * w)
        return value if self.lam == 1.5 else -v * value

    def _weight(self, m: Array) -> Array:
        return 2 / np.pi * m ** (2 * self.lam - 3)


class BetaProcess(MeromorphicProcess):
    r"""The beta process of Kuznetsov and Morales (2011).

    .. math:: \nu(x) = \frac{c\beta e^{-\beta (\alpha + 1) x}}{(1 - e^{-\beta x})^\chi}

    With the beta function :math:`B`, the exponent is
    :math:`\Lambda(s) = cB(1 + \alpha, 1 - \chi) - cB(1 + \alpha + s / \beta, 1 - \chi)`.
    `laplace_exponent` continues it to the whole plane. A model's premium is the paper's
    :math:`\mu`.

    Parameters
    ----------
    lam : float
        :math:`\chi`, between 1 and 3, but not 2: :math:`\nu(x)` grows like :math:`x^{-\chi}` near
        0. Above 2 the small claims have an infinite sum, which an infinite drift offsets:
        :math:`S(t)` also falls, its mean may be negative, and :math:`\mu` is no premium rate.
    c, alpha, beta : float
        Positive. :math:`c` multiplies the number of claims, and the tail falls like
        :math:`e^{-\beta (\alpha + 1) x}`.

    Examples
    --------
    >>> from ruinlab import BetaProcess
    >>> round(BetaProcess(1.5, c=3, alpha=0.5, beta=0.8).mean, 4)
    7.23
    """

    _degree = 1

    def __init__(self, lam: float, c: float, alpha: float, beta: float) -> None:
        lam = real("lam", lam, above=1, below=3)
        if lam == 2:
            raise ValueError(
                "lam must be between 1 and 3 but not 2, where the exponent has a pole, got 2.0"
            )
        super().__init__(lam, c, alpha, beta)

    def _kernel(self, v: Array) -> Array:
        x, d = 1 + v, self.lam - 1
        left = x.real < 0
        ratio = _gamma_ratio(np.where(left, 1 + d - x, x), d)
        # Euler's reflection formula serves the left half-plane.
        tangent = np.tan(np.pi * (x[left] - np.round(x[left].real)))
        ratio[left] *= math.cos(math.pi * d) - math.sin(math.pi * d) / tangent
        return -math.gamma(-d) * ratio

    def _weight(self, m: Array) -> Array:
        d = self.lam - 1
        return _gamma_ratio(m + d, d) / m / math.gamma(self.lam)


def _gamma_ratio(x: Array, d: float) -> Array:
    """Gamma(x) / Gamma(x - d) for Re x >= 0 and 0 < d < 2.

    A difference of two log-gammas would lose digits for large x. Instead x is raised, and the two
    Stirling series (DLMF 5.11.8) are subtracted term by term. About the midpoint w of the two
    arguments only even powers remain: the ratio is w^d exp(c_1 / w^2 + c_2 / w^4 + ...).
    """
    w = x + _STIRLING_SHIFT - (1 + d) / 2
    ratio = w**d * np.exp(np.polyval(_stirling_coefficients(d), (1 / w) ** 2))
    for shift in range(_STIRLING_SHIFT):
        ratio *= (x + shift - d) / (x + shift)
    return ratio


@lru_cache(maxsize=16)
def _stirling_coefficients(d: float) -> Array:
    """..., c_2, c_1, 0. For k = 2 n + 1, c_n is -2 B_k((1 + d) / 2) / (k (k - 1))."""
    k, j = np.arange(_STIRLING_ORDER, 2, -2)[:, None], np.arange(_STIRLING_ORDER + 1)
    powers = special.binom(k, j) * ((1 + d) / 2) ** (k - j)
    bernoulli_polynomials = powers @ special.bernoulli(_STIRLING_ORDER)
    return np.append(-2 * bernoulli_polynomials / (k * (k - 1)).ravel(), 0)
