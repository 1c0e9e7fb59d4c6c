"""Levy models, by inverting the transforms of fluctuation theory in u and then in t.

With kappa the exponent of the surplus and Phi its inverse, every expected discounted penalty has a
transform in u of the form numerator(s, Phi(q)) / (kappa(s) - q).
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

from mpmath import mp

from reference import lattice
from reference.laws import Discrete, Law
from reference.model import ExponentialPenalty, Model
from reference.numerics import Function, Number, Unsure, crossing, derivative, invert, polish
from reference.processes import CompoundPoisson, Process

MOST_CELLS = 60_000  # terms of a double inversion, and as many again for each 64 that waves need


class LevyModel(Model):
    def __init__(
        self,
        process: Process,
        premium: float | None = None,
        loading: float | None = None,
        sigma: float = 0,
    ) -> None:
        self._set_premium(premium, loading, process.mean)
        self.process, self.diffusion = process, mp.mpf(sigma) ** 2 / 2
        self.size, self.rate, self.tolerance = process.size, process.rate, process.tolerance
        self.light = bool(process.decay) and self.tolerance <= 1e-10
        self.rough = bool(sigma) or not process.finite_variation  # ruin from 0 is immediate
        self.exponent, self.beyond = cache(process.exponent), cache(process.beyond)
        self.phi, self.tail = cache(self._phi), cache(self._tail)
        self._last: Number = None
        self._cells = 0
        claims = getattr(process, "claims", None)
        self._lattice = claims if isinstance(claims, Discrete) and not sigma else None
        self.quantities = {
            "ruin_probability",
            "required_capital",
            "gerber_shiu",
            "barrier_probability",
            "max_severity_cdf",
            "ruin_time_moment",
        }
        if process.cuttable:
            self.quantities |= {"deficit_cdf", "deficit_var", "deficit_cvar", "joint_cdf"}
        if process.decay:
            self.quantities.add("adjustment_coefficient")
        if not self.rough:
            self.quantities.add("ruin_bounds")

    def at_premium(self, premium: Number) -> Model:
        return LevyModel(self.process, premium, sigma=mp.sqrt(2 * self.diffusion))

    def kappa(self, s: Number) -> Number:
        return (self.premium + self.diffusion * s) * s - self.exponent(s)

    def _phi(self, q: Number) -> Number:
        """The one root of kappa(s) = q with Re s > 0; at q = 0 it may be 0."""
        if not mp.im(q):
            if not q and self.profit >= 0:
                return mp.zero
            q = mp.re(q)
            guess = crossing(lambda s: (self.kappa(s) - q) * self.size / self.rate, 1 / self.size)
        else:
            guess = self._last
        self._last = polish(lambda s: self.kappa(s) - q, guess)
        return self._last

    def _tail(self, s: Number, y: Number) -> Number:
        """The transform of the Levy tail from y on; at y = 0 it may be off by a constant."""
        if y == math.inf:
            return mp.zero
        if not y:
            return self.exponent(s) / s if s else self.process.mean
        return (self.beyond(0, y) - self.beyond(s, y)) / s if s else self.process.stop_loss(y, 1)

    def adjustment_coefficient(self) -> Number:
        """R, or the abscissa of convergence if there is none."""
        decay = self.process.decay
        start = min(1 / self.size, decay / 2)
        return crossing(lambda r: self.kappa(-r) / r / self.size / self.rate, start, 0, decay)

    @cached_property
    def _shift(self) -> Number:
        usable = self.process.decay and self.profit > 0 and self.process.decay < math.inf
        return self.adjustment_coefficient() * (1 - 1e-14) if usable else 0

    def _terms_for_waves(self, amount: Number) -> int:
        """Narrow claim laws leave waves, which a series must be long enough to see.

        The sum of n claims has the relative spread 1 / sqrt(sharpness * n). The waves are gone
        once that spread is wider than a claim.
        """
        sharpness, claims = self.process.sharpness, amount / self.size
        return int(3 * mp.sqrt(sharpness * claims)) if 3 < sharpness > claims / 2 else 0

    def _invert(self, transform: Function, x: Number, floor: Number, **options: Any) -> Number:
        tol = options.pop("tol", self.tolerance / 100)
        return invert(transform, x, tol, floor, terms=self._terms_for_waves(x), **options)

    def _expect(
        self,
        numerator: Callable[[Number, Number], Number],
        at_zero: Function,
        u: Number,
        discount: float,
        horizon: float,
        floor: Number,
    ) -> Number:
        """The function of u with the transform numerator(s, Phi) / (kappa(s) - q).

        The numerator tends to `at_zero(Phi)` for large s, unless the surplus is rough.
        """
        kappa = cache(self.kappa)
        waves, income = 0, self.premium * horizon
        if 0 < income < math.inf:  # the waves in u + c t, of which time sweeps over the share c t
            waves = int(self._terms_for_waves(u + income) * income / (u + income))
        self._cells = 0

        def discounted(q: Number, floor: Number, **options: Any) -> Number:
            phi = self.phi(q)
            if not u:
                return at_zero(phi)

            def transform(s: Number) -> Number:
                self._cells += 1
                if self._cells > MOST_CELLS * (1 + waves / 64):
                    raise Unsure("the double inversion did not converge")
                return numerator(s, phi) / (kappa(s) - q)

            return self._invert(transform, u, floor, **options)

        if horizon == math.inf:
            return discounted(mp.mpf(discount), floor, shift=self._shift if floor < 1 else 0)
        tol = max(self.tolerance, 1e-8) / 20
        # The inner errors are smooth in q, so the outer sum does not magnify them all.
        return invert(
            lambda q: discounted(q + discount, floor, real=False, tol=tol / 100) / q,
            horizon,
            tol,
            floor,
            terms=waves,
            most=400,
        )

    def _penalised(
        self,
        omega: Function,
        creeping: int,
        u: Number,
        discount: float,
        horizon: float,
        floor: Number,
    ) -> Number:
        """`omega` is the transform in x of the rate at which penalties fall due at surplus x."""
        part = cache(lambda s: creeping * self.diffusion * s - omega(s))
        if not u and self.rough:
            return mp.mpf(creeping)
        return self._expect(
            lambda s, phi: part(s) - part(phi),
            lambda phi: omega(phi) / self.premium,
            *(u, discount, horizon, floor),
        )

    def ruin_probability(self, u: float, horizon: float = math.inf, floor: float = 1) -> Number:
        if horizon == math.inf and self.profit <= 0:
            return mp.one
        if (
            self._lattice
            and (exact := lattice.ruin(self._lattice, self.rate, self.premium, u, horizon))
            is not None
        ):
            return exact
        return self._penalised(lambda s: self.tail(s, 0), 1, u, 0, horizon, floor)

    def excess(self, u: float, y: Number, order: int, horizon: float, floor: Number) -> Number:
        if order == 0:
            return self._penalised(lambda s: self.tail(s, y), 0, u, 0, horizon, floor)
        if not u and self.rough:  # ruin is immediate, with no deficit
            return mp.zero
        if horizon == math.inf and self.profit >= 0 and self.process.cumulant(2) == mp.inf:
            return mp.inf

        def omega(s: Number) -> Number:
            if s:
                return (self.tail(0, y) - self.tail(s, y)) / s
            return (self.process.stop_loss(y, 2) if y else self.process.cumulant(2)) / 2

        return self._penalised(omega, 0, u, 0, horizon, floor)

    def gerber_shiu(
        self,
        u: float,
        penalty: ExponentialPenalty | None = None,
        discount: float = 0,
        horizon: float = math.inf,
    ) -> Number:
        if penalty is None:
            return self._penalised(lambda s: self.tail(s, 0), 1, u, discount, horizon, 1)
        a, b, d = map(mp.mpf, (penalty.a, penalty.b, penalty.d))

        @cache
        def omega(s: Number) -> Number:
            return ((self.exponent(s + b) if s + b else 0) - self.exponent(a)) / (s + b - a)

        if not (u and d):
            return self._penalised(omega, 1, u, discount, horizon, 1)

        def numerator(s: Number, phi: Number) -> Number:
            return (s - phi) * (self.diffusion + (omega(phi) - omega(s + d)) / (s + d - phi))

        return self._expect(numerator, omega, u, discount, horizon, 1)

    def joint_cdf(
        self,
        u: float,
        deficit: float = math.inf,
        surplus: float = math.inf,
        minimum: float = math.inf,
        discount: float = 0,
        horizon: float = math.inf,
    ) -> Number:
        """A bound on the minimum delays part of the transform, which is inverted by itself."""
        if not u and self.rough:
            return mp.one

        @cache
        def omega(s: Number, x: Number) -> Number:
            return self.tail(s, x) - self.tail(s, mp.mpf(x) + deficit)

        @cache
        def late(phi: Number, x: Number) -> Number:
            return (
                mp.exp(phi * (x - mp.mpf(surplus))) * omega(phi, surplus)
                if surplus < math.inf
                else 0
            )

        kappa = cache(self.kappa)
        slope = cache(
            lambda phi: mp.diff(lambda z: self._uncached(z * phi), 1) / phi if phi else self.profit
        )

        def piece(x: Number) -> Number:
            def numerator(s: Number, phi: Number) -> Number:
                value = omega(phi, x) - omega(s, x) - late(phi, x)
                value += 0 if x else self.diffusion * (s - phi)
                if surplus < math.inf:  # take out the pole at Phi, whose two parts cancel
                    value += late(phi, x) / slope(phi) * (kappa(s) - kappa(phi)) / (s - phi)
                return value

            def at_zero(phi: Number) -> Number:
                return (omega(phi, 0) - late(phi, 0)) / self.premium

            return self._expect(numerator, at_zero, u - mp.mpf(x), discount, horizon, 1)

        bound = min(surplus, minimum)
        if u > bound:
            return piece(0) - piece(bound)
        if u and surplus < math.inf:
            return piece(0) - self._expect(
                lambda s, phi: 0, lambda phi: late(phi, u) / slope(phi), 0, discount, horizon, 1
            )
        return piece(0)

    def _scale(self, x: Number) -> Number:
        """The scale function W(x), over exp(Phi(0) x)."""
        phi = self.phi(mp.zero)
        if not x:
            return mp.zero if self.rough else 1 / self.premium
        if self._lattice and (exact := lattice.scale(self._lattice, self.rate, self.premium, x)):
            return exact * mp.exp(-phi * x)
        return self._invert(lambda s: 1 / self.kappa(s + phi), x, 0)

    def barrier_probability(self, u: float, b: float) -> Number:
        return mp.exp(self.phi(mp.zero) * (mp.mpf(u) - b)) * self._scale(u) / self._scale(b)

    def dividends(self, u: float, barrier: float, discount: float) -> Number:
        """W(u) / W'(barrier), for the scale function W with this discount."""
        phi = self.phi(mp.mpf(discount))
        at_zero, start = self._scale(0), min(u, barrier)

        def damped(s: Number) -> Number:
            """The transform of exp(-Phi x) W(x)."""
            return 1 / (self.kappa(s + phi) - discount)

        value = self._invert(damped, start, 0) if start else at_zero
        slope = self._invert(lambda s: (s + phi) * damped(s) - at_zero, barrier, 0)
        return mp.exp(phi * (mp.mpf(start) - barrier)) * value / slope + (mp.mpf(u) - start)

    def max_severity_cdf(self, u: float, z: float) -> Number:
        far = mp.mpf(u) + z
        if self.profit > 0:  # Picard's formula
            ruin = self.ruin_probability(u, floor=0)
            ratio = self.ruin_probability(far, floor=ruin) / ruin
            return (1 - ratio) / (self.profit * self._scale(z))
        if (phi := self.phi(mp.zero)) * u < 4:
            return mp.exp(phi * u) * (self._scale(far) - self._scale(u)) / self._scale(z)
        slope = derivative(self._uncached, 1, phi, phi)
        near, far = (  # W less its growing part, which would cancel
            self._invert(lambda s: 1 / self.kappa(s) - 1 / (slope * (s - phi)), x, 0)
            for x in (u, far)
        )
        return (mp.exp(-phi * z) * far - near) / self._scale(z)

    def ruin_time_moment(self, u: float, order: int) -> Number:
        """From the power series in q of (kappa(s) / s - q / Phi(q)) / (kappa(s) - q)."""
        if not u and self.rough:
            return mp.zero
        phi = self.phi(mp.zero)
        if phi:
            slopes = [derivative(self._uncached, k, phi, phi) for k in range(1, order + 2)]
        else:
            slopes = [(-1) ** k * self.process.cumulant(k) for k in range(1, order + 2)]
            slopes[:2] = self.profit, slopes[1] + 2 * self.diffusion
        if not self.profit or mp.isinf(slopes[-1]):
            return mp.inf

        def ratio(q: Number) -> Number:
            """q / Phi(q), right to the order needed."""
            step = 0
            for _ in range(order + 2):
                step = q / sum(a * step**k / mp.factorial(k + 1) for k, a in enumerate(slopes))
            return q / (phi + step)

        pace = slopes[0] ** 2 / slopes[1]
        series = [0 if phi else self.profit]
        series += [derivative(ratio, k, pace) / mp.factorial(k) for k in range(1, order + 1)]

        def transform(s: Number) -> Number:
            kappa = self.kappa(s)
            return (kappa / s - sum(a * kappa**k for k, a in enumerate(series))) / kappa ** (
                order + 1
            )

        value = (
            self._invert(transform, u, 0, shift=self._shift) if u else -series[-1] / self.premium
        )
        return (-1) ** order * mp.factorial(order) * value / self.ruin_probability(u, floor=0)

    def _uncached(self, s: Number) -> Number:
        return (self.premium + self.diffusion * s) * s - self.process.exponent(s)


def CramerLundberg(claims: Law, rate: float = 1, **terms: Any) -> LevyModel:
    return LevyModel(CompoundPoisson(rate, claims), **terms)
