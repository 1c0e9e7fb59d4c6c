"""The ladder heights of a random walk on the integers: its Wiener-Hopf factors.

Before its first rise above 0, a walk visits each level below as often as its descending ladder
does (the duality lemma; Feller 1971, chapter XII). So with R the renewal measure of one ladder,

    P(the opposite ladder height > k) = a constant times the sum over z of R(z) P(step > k + z).

Going to and fro finds both. Unlike a logarithm of the characteristic function, this needs no decay
of either tail and does not mind a periodic walk. The iteration is sped up by Anderson's method
(Walker and Ni 2011). No tail is cut off: far out it is a sum of exponentials, and stays one.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from ruinlab_solver.arrays import TINY, Array
from ruinlab_solver.numerics import budget

_ANDERSON_DEPTH = 8  # earlier rounds that Anderson's method draws on
_ANDERSON_THRESHOLD = 0.1  # the change in a round below which it is safe to use
_MAX_FACTOR_ITERATIONS = 60  # even a change that only halves has reached rounding by then
_FACTOR_TOLERANCE = 1e-13  # a change of a few hundred roundings ends the iteration
_FACTOR_STAGNATION = 1e-10  # a change below this that no longer halves is rounding
# With so few terms all the rounds take a moment, even past the bound on work.
_CHEAP_FACTOR_TERMS = 2**14
# An FFT three times as long as the series is damped by exp(-28) over its length. What wraps around
# is then below 1e-12, and undoing the damping magnifies rounding by exp(28 / 3) = 1e4 at most.
_RENEWAL_PADDING = 3
_RENEWAL_DAMPING = 28
_LEAST_RENEWAL_PADDING = 16  # further terms, so that a very short series is hardly damped
_FFT_WORK = 15  # for each point of one FFT, with the arithmetic around it
_POWER_WORK, _PRODUCT_WORK = 30, 0.1  # of an exponential in a table, and of a term in a product


class LatticeTail(NamedTuple):
    """The sequence near[k] + sum(weights * exp(-rates * k)), where `near` is 0 past its end."""

    near: Array
    weights: Array
    rates: Array

    def head(self, count: int) -> Array:
        """The first `count` terms."""
        coarse, fine = _power_tables(self.rates, count)
        terms = ((coarse.T * self.weights) @ fine).ravel()[:count]
        terms[: self.near.size] += self.near[:count]
        return terms

    def transform(self, s: Array) -> Array:
        """The sum of exp(-s k) times term k."""
        coarse, fine = _power_tables(s, self.near.size)
        table = np.zeros((coarse.shape[1], fine.shape[1]))
        table.flat[: self.near.size] = self.near
        near = ((coarse @ table) * fine).sum(axis=1)
        return near - (1 / np.expm1(-s[:, None] - self.rates)) @ self.weights

    def total(self) -> float:
        return float(self.near.sum() - self.weights @ (1 / np.expm1(-self.rates)))

    def times(self, factor: float) -> "LatticeTail":
        return LatticeTail(self.near * factor, self.weights * factor, self.rates)

    def shifted(self, count: float) -> "LatticeTail":
        """The terms from number `count` on."""
        near = np.append(self.near[int(min(count, self.near.size)) :], 0)
        return LatticeTail(near, self.weights * np.exp(-self.rates * count), self.rates)

    def summed(self) -> "LatticeTail":
        """The sums from each term on."""
        return LatticeTail(
            self.near[::-1].cumsum()[::-1], -self.weights / np.expm1(-self.rates), self.rates
        )

    def correlated_with(self, measure: Array, transform: Array) -> "LatticeTail":
        """The sum over z of measure[z] * term k + z; `transform` is the measure's at `rates`."""
        size = fft.next_fast_len(2 * self.near.size, real=True)
        budget.charge(2 * budget.STEP + 3 * _FFT_WORK * size)
        spectrum = fft.rfft(self.near, size) * fft.rfft(measure, size).conj()
        return LatticeTail(
            fft.irfft(spectrum, size)[: self.near.size], self.weights * transform, self.rates
        )

    def of_difference(self, other: "LatticeTail") -> "LatticeTail":
        """The tail of X - Y, if these are the tails of independent X, Y >= 0.

        P(X - Y > k) is the sum over z of P(Y = z) P(X > k + z). The far terms of X need
        E[exp(-s Y)], which is 1 + (exp(-s) - 1) times the transform of the tail of Y.
        """
        masses = -np.diff(other.head(self.near.size), prepend=1)
        return self.correlated_with(masses, 1 + np.expm1(-self.rates) * other.transform(self.rates))


class LadderFactor(NamedTuple):
    """A ladder: term k of `tail` is the chance of a next ladder point, more than k further on.

    If the heights have the generating function G(z), their tail has T(z) = (G(1) - G(z)) / (1 - z).
    So that of the renewal measure is

        1 / (1 - G(z)) = 1 / (escape + (1 - z) T(z)).
    """

    tail: LatticeTail
    escape: float  # the chance of no next point

    def transform(self, s: Array) -> Array:
        """That of the renewal measure, which counts the mean number of points at each level."""
        return 1 / (self.escape - np.expm1(-s) * self.tail.transform(s))

    def renew(self, source: Array, decay: float = 0.0) -> Array:
        """The first terms of `source` convolved with the renewal measure.

        Their generating function is source(z) / (escape + (1 - z) tail(z)), and an FFT on a circle
        inverts it. If they fall like exp(-decay k), saying so keeps their relative accuracy.
        """
        count = source.size
        size = fft.next_fast_len(_RENEWAL_PADDING * count + _LEAST_RENEWAL_PADDING, real=True)
        budget.charge(2 * budget.STEP + 4 * _FFT_WORK * size)
        rate = _RENEWAL_DAMPING / size - decay
        damping = np.exp(-rate * np.arange(count))
        numerator = fft.rfft(source * damping, size)
        tail = fft.rfft(self.tail.head(count) * damping, size)
        half_angle = np.pi / size * np.arange(tail.size)
        chord = 2 * np.sin(half_angle) ** 2 + 1j * np.sin(2 * half_angle)
        one_less_z = math.exp(-rate) * chord - math.expm1(-rate)  # without subtraction
        return fft.irfft(numerator / (self.escape + one_less_z * tail), size)[:count] / damping

    def opposite(self, steps: LatticeTail) -> LatticeTail:
        """The tail of the opposite ladder, up to a constant, from that of a step its way."""
        visits = self.renew(np.eye(1, steps.near.size)[0])
        return steps.correlated_with(visits, self.transform(steps.rates))


class WienerHopfFactors(NamedTuple):
    against: LadderFactor  # the ladder against the drift, which ends
    along: LadderFactor
    error: float  # the change in the last round


def factorise(against: LatticeTail, along: LatticeTail, drift: float) -> WienerHopfFactors:
    """Both ladders, from the chances of a step of more than k each way and the mean step's size.

    Let a be the tail of the strict ladder against the drift, and b that of the weak ladder along
    it, which counts a return to the same level as a point. With their renewal measures R_a and R_b,
    one round is

        b(k)   = the sum over z of R_a(z) along(k + z),
        a(k)   = the sum over z of R_b(z) against(k + z),
        escape = drift / the sum over k of b(k).

    The last is Wald's identity: a weak ladder step takes 1 / escape steps of the walk on average.
    It needs no subtraction, which keeps the iteration quick and accurate even with no drift. At the
    solution a(0) + escape = 1, and each round rescales both to make it so. A far term of a is that
    of `against` times the transform of R_b at its rate, so only those factors are unknown.

    The ladder along the drift is returned as a strict one, with the tail b / b(0).
    """
    size = against.near.size
    unit = math.sqrt(size)  # gives the near terms together the weight of one far one

    def unpack(state: Array) -> LadderFactor:
        """The state holds the near terms, and logarithms of factors for the drift and far terms."""
        near, (log_escape,), log_far = np.split(state, [size, size + 1])
        tail = LatticeTail(near * unit, against.weights * np.exp(log_far), against.rates)
        return LadderFactor(tail, drift * math.exp(log_escape))

    state = np.append(against.near / unit, np.zeros(1 + against.weights.size))
    state[size] = -math.log(along.total() + drift)
    images: list[Array] = []
    gaps: list[Array] = []
    last_error = math.inf
    for _ in range(_MAX_FACTOR_ITERATIONS):
        unscaled = LadderFactor(unpack(state).opposite(along), 0.0)
        tail, mean_height = unscaled.opposite(against), unscaled.tail.total()
        mass = tail.head(1)[0] + drift / mean_height  # fixes the constant: this must be 1
        far = np.append(1 / mean_height, unscaled.transform(against.rates))
        image = np.append(tail.near / unit / mass, np.log(far / mass))
        gap = image - state
        error = float(max(np.abs(gap[:size]).max() * unit, np.abs(gap[size:]).max()))
        if not error > _FACTOR_TOLERANCE or last_error / 2 < error < _FACTOR_STAGNATION:
            break
        if size > _CHEAP_FACTOR_TERMS and budget.spent():
            break
        if error >= _ANDERSON_THRESHOLD:
            images, gaps = [], []
        images, gaps, last_error = (
            [*images[-_ANDERSON_DEPTH:], image],
            [*gaps[-_ANDERSON_DEPTH:], gap],
            error,
        )
        state = _anderson(images, gaps)
    proper = LadderFactor(unscaled.tail.times(1 / unscaled.tail.head(1)[0]), 0.0)
    return WienerHopfFactors(unpack(image), proper, error)


def _anderson(images: list[Array], gaps: list[Array]) -> Array:
    """The mixture of the images whose gap, image less state, would be least were the map linear."""
    if len(gaps) == 1:
        return images[0]
    changes = np.diff(gaps, axis=0)
    lengths = np.linalg.norm(changes, axis=1, keepdims=True) + TINY
    changes /= lengths
    mixture = np.linalg.lstsq(changes @ changes.T, changes @ gaps[-1])[0]
    return images[-1] - mixture @ (np.diff(images, axis=0) / lengths)


def _power_tables(s: Array, count: int) -> tuple[Array, Array]:
    """Two short tables, whose products are exp(-s k) for every k < count."""
    k = np.arange(math.isqrt(count) + 1)
    budget.charge(s.size * (2 * _POWER_WORK * k.size + _PRODUCT_WORK * count))
    return np.exp(-np.outer(s, k * k.size)), np.exp(-np.outer(s, k))
