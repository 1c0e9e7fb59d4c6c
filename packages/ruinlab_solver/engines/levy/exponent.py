"""The Laplace exponent of a Levy surplus, and the roots of Lundberg's equation."""

import math

import numpy as np

from ruinlab_solver.arrays import EPS, Array
from ruinlab_solver.engines.law_error import carried_error
from ruinlab_solver.immutable import cached
from ruinlab_solver.measure import LevyMeasure
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.roots import first_crossing, secant, taylor
from ruinlab_solver.ties import common_span

# kappa is sampled at these multiples of 1 / (a typical claim), to guess where a root lies.
_ROOT_GUESS_GRID = 4.0 ** np.arange(-16, 24)
# A lost root is followed back from far to the right, halving the distance at each step.
_CONTINUATION_SHARES = [*0.5 ** np.arange(30), 0.0]
# Cauchy's formula for kappa' on a circle of this share of Re s, with 7 spare points, errs by 64^-7.
_DERIVATIVE_RADIUS, _DERIVATIVE_POINTS = 1 / 64, 7
_LEAST_TRANSFORM_ERROR = 2 * EPS  # forming kappa from a transform takes a sum and a product
_CONTINUATION_START = 4  # times |q| to its right, where q is nearly real and so the guess is good
_CHORD_WORK = 60  # of kappa at one point, beside that of the claims' transform


class Exponent:
    """kappa(s) = premium s + sigma^2 s^2 / 2 - Lambda(s), with the claims' exponent Lambda.

    For Re q > 0, kappa(s) = q has one root Phi(q) in the right half-plane. That root and kappa
    itself are all that the first passage below zero depends on (Kyprianou 2013).

    `drift` is the premium less the expected claims. It is given, not derived, so that a small
    loading keeps its digits. `claim_scale` is a typical claim, the unit of every grid and search.
    """

    def __init__(self, claims: LevyMeasure, premium: float, drift: float, sigma: float) -> None:
        self.claims, self.premium, self.drift = claims, premium, drift
        self.diffusion = sigma**2 / 2
        law = claims.claim
        self.claim_scale = law.mean if law is not None and law.mean < math.inf else claims.typical
        # Paths of bounded variation rise no faster than the premium.
        self.bounded_variation = claims.finite_variation and not sigma
        # With no income it only falls. Then kappa(s) = q has no root, and Phi is infinite.
        self.run_off = self.bounded_variation and premium == 0
        # Otherwise it rises at the rate of the premium between its claims.
        self.rises_linearly = self.bounded_variation and not self.run_off

    @cached
    def error(self) -> float:
        """The relative error of the claims' transforms."""
        return max(self.claims.transform_error(), _LEAST_TRANSFORM_ERROR)

    @cached
    def span(self) -> float | None:
        """The largest amount of which all claim sizes with a probability are multiples."""
        sizes = self.claims.atoms.sizes
        return common_span(sizes[sizes > 0]) if sizes.any() else None

    @property
    def claim_rate(self) -> float:
        """The rate of claims other than those of size 0."""
        return float(self.claims.tail(np.zeros(1))[0])

    def law_error(self, u: Array, reach: Array) -> Array:
        """`carried_error`, for finitely many claims."""
        law = self.claims.claim
        assert law is not None
        gain = self.premium / self.claims.mass
        return carried_error(law.stop_loss_error, law.mean, gain, u, reach)

    def __call__(self, s: Array) -> Array:
        return s * self.chord(s)

    def chord(self, s: Array, tail_transform: Array | None = None) -> Array:
        """kappa(s) / s. `tail_transform` is Lambda(s) / s, if it is at hand."""
        budget.charge(budget.STEP + _CHORD_WORK * np.size(s))
        if tail_transform is None:
            tail_transform = self.claims.tail_transform(s, 0.0)
        if self.claims.mean == math.inf:
            chord = self.premium - tail_transform
        else:
            chord = self.drift + (self.claims.mean - tail_transform)
        return chord + self.diffusion * s if self.diffusion else chord

    def derivative(self, s: Array) -> Array:
        """kappa'(s), for Re s > 0."""
        slope = taylor(self, s, _DERIVATIVE_RADIUS * s.real, 1, spare=_DERIVATIVE_POINTS)[..., 1]
        return slope if np.iscomplexobj(s) else slope.real

    def right_root(self, q: float) -> float:
        """Phi(q) for real q >= 0."""
        if self.run_off:
            return math.inf
        return 0.0 if q == 0 and self.drift >= 0 else self._real_root(q, 1, math.inf)

    def left_root(self, q: float) -> float:
        """R(q), the largest r >= 0 with kappa(-r) <= q: ruin grows rarer like exp(-R u)."""
        if self.claims.decay == 0 or (q == 0 and self.drift <= 0):
            return 0.0
        return self._real_root(q, -1, self.claims.decay) if q else self._adjustment_coefficient

    @cached
    def _adjustment_coefficient(self) -> float:
        return self._real_root(0.0, -1, self.claims.decay)

    def _real_root(self, q: float, side: int, limit: float) -> float:
        def excess(r: float) -> float:
            """kappa(side r) - q; if q is 0 it is divided by r, to remove the root at 0."""
            if r == 0:
                return -q or side * self.drift
            chord = side * float(self.chord(np.array([side * r]))[0])
            return r * chord - q if q else chord

        return first_crossing(excess, 1 / self.claim_scale, limit)

    def phi(self, q: Array) -> Array:
        """Phi(q) for a flat array of q >= 0, or of complex q with Re q > 0 or with Im q > 0."""
        if self.run_off or not np.iscomplexobj(q):
            return np.array([self.right_root(each) for each in q.real.tolist()])
        if (q.real <= 0).any():  # on a contour, which is given up if a root is lost
            roots = secant(lambda s, index: self(s) - q[index], self.guess(q))
            return np.where(roots.imag > 0, roots, np.nan)
        roots = self._polished(q, self.guess(q))
        lost = np.isnan(roots)
        if lost.any():  # far to the right the guess is good
            far = q[lost] + _CONTINUATION_START * np.abs(q[lost])
            followed = self.guess(far)
            for share in _CONTINUATION_SHARES:
                followed = self._polished(q[lost] + share * (far - q[lost]), followed)
            roots[lost] = followed
        return roots

    def guess(self, q: Array) -> Array:
        """Phi(q) roughly: the root of the parabola through 0 that follows kappa where it is |q|."""
        s, chord = self._chords
        i = np.searchsorted(np.maximum.accumulate(s * chord), np.abs(q)).clip(1, s.size - 1)
        quadratic = np.maximum((chord[i] - chord[i - 1]) / (s[i] - s[i - 1]), 0)
        linear = chord[i] - quadratic * s[i]
        radical = np.sqrt(linear**2 + 4 * quadratic * q)
        # Two forms of the same root, each free of cancellation on its own side.
        return np.where(
            linear > 0, 2 * q / (linear + radical), (radical - linear) / (2 * quadratic)
        )

    @cached
    def _chords(self) -> tuple[Array, Array]:
        s = _ROOT_GUESS_GRID / self.claim_scale
        return s, self.chord(s)

    def _polished(self, q: Array, guess: Array) -> Array:
        roots = secant(lambda s, index: self(s) - q[index], guess, right_half=True)
        return np.where(roots.real > 0, roots, np.nan)
