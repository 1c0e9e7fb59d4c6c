"""Ultimate ruin in one step, where the net loss Z lies on a long lattice and has a light tail.

Count money in spans. With p(z) = E[z^Z], and A and D the generating functions of the ascending and
descending ladder heights, 1 - p(z) = (1 - A(z)) (1 - D(z)). So log(1 - A) is the part of log(1 - p)
with positive powers of z, which is Spitzer's identity, and an FFT separates it.

The zeros of 1 - p at 1 and at rho = exp(R) would make that series long. They are divided out:

    q(z) = (1 - p(z)) / ((1 - 1 / z) (1 - z / rho)),     b(z) = exp(-(log q)+).

The maximal loss then has a generating function in proportion to b(z) / (1 - z / rho), and

    psi(k) = (the sum over j of b_j rho^min(j - k - 1, 0)) / b(1).

On the circle |z| = sqrt(rho) the divisor is positive and |p| < 1, so the logarithm has no jump.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, FEW_ROUNDINGS, Array, sums_from
from ruinlab_solver.engines.discrete.net_loss import NetLoss
from ruinlab_solver.engines.query import Query
from ruinlab_solver.immutable import cached
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.roots import first_crossing
from ruinlab_solver.ties import whole_spans

# In spans. With a narrower law and a lower surplus, the walk engine is as quick.
_WIDE_LAW, _HIGH_SURPLUS = 2**12, 2**16
_MAX_CIRCLE = 2**23  # points, which take about two seconds
# A few atoms make a series that hardly ends. It is given up at the larger of these.
_CHEAP_CIRCLE, _CIRCLE_GROWTH = 2**18, 16  # points, and times the width of the law
_CIRCLE_WORK = 200  # for each point: four transforms, a logarithm and an exponential
# Of R times the width of the law, and times the circle: the tilts must stay within floating point.
_MAX_LAW_TILT, _MAX_CIRCLE_TILT = 100, 1200
_MIDDLE_PARTS = 16  # the series is judged by one such part of the circle on each side of its middle
_NOISE_PEAKS = 20  # in deviations: no term of mere rounding is so large
_SERIES_SAFETY = 100  # on the orders of size of wrapping and of rounding


class _Quotient(NamedTuple):
    rate: float  # R, for one span
    powers: Array
    terms: Array  # of q(sqrt(rho) z)


class SpitzerEngine:
    """The engine, for a walk with net `profit`."""

    name = "Spitzer"

    def __init__(self, loss: NetLoss, profit: float) -> None:
        self.loss, self.profit = loss, profit
        self._table = budget.Memo(self._on_circle)

    def supports(self, query: Query) -> bool:
        if not (query.is_ultimate_ruin and (span := self._span)):
            return False
        wide = np.ptp(self.loss.atoms.sizes) > _WIDE_LAW * span
        return bool(wide or query.u.max() > _HIGH_SURPLUS * span) and self._quotient is not None

    def solve(self, query: Query) -> Estimate:
        assert self._span and self._quotient
        rate, k = self._quotient.rate, whole_spans(query.u, self._span)
        circle = 2 ** math.ceil(math.log2(self._quotient.powers.size))
        best = Estimate.unknown(query.size)
        most = min(max(_CIRCLE_GROWTH * circle, _CHEAP_CIRCLE), _MAX_CIRCLE)
        while circle <= min(most, _MAX_CIRCLE_TILT / rate):
            table = self._table(circle)
            size = table.value.size
            inside = np.minimum(k, size - 1).astype(int)
            best = best.improved(slice(None), table[inside] * np.exp(-rate * (k - inside)))
            ended = size < circle / 4  # b sank into rounding, so more points would not help
            if (best.error <= query.tol).all() or ended or budget.spent():
                break
            circle *= 2
        # R is about in proportion to the profit, which is a difference.
        in_rate = FEW_ROUNDINGS * self.loss.size / self.profit
        return best.widened(np.nan_to_num(best.value) * in_rate * rate * k)

    @cached
    def _span(self) -> float | None:
        loss = self.loss
        return loss.span_of(loss.atoms.sizes) if loss.discrete and self.profit > 0 else None

    @cached
    def _quotient(self) -> _Quotient | None:
        """Each division is a running sum, taken from the end at which its terms have one sign."""
        assert self._span
        sizes, masses = self.loss.atoms
        cells = np.rint(sizes / self._span).astype(int)
        if not cells[0] < 0 < cells[-1]:
            return None
        chances, k = np.bincount(cells - cells[0], masses), np.arange(cells[0], cells[-1] + 1)
        # (1 - p(z)) / (1 - 1 / z) has the terms P(Z < k) and -P(Z >= k), which sum to the profit.
        once = np.where(k > 0, -sums_from(chances)[:-1], np.append(0, chances.cumsum()[:-1]))
        profit, most = self.profit / self._span, _MAX_LAW_TILT / k.size
        guess = min(-profit / (once @ k), most / 2)
        rate = first_crossing(lambda r: -profit - once @ np.expm1(r * k), guess, most)
        if rate >= most:
            return None
        tilted = once * np.exp(rate * k)
        twice = np.where(k > 0, -sums_from(tilted)[1:], tilted.cumsum())
        return _Quotient(rate, k, twice * np.exp(-rate * k / 2))

    def _on_circle(self, circle: int) -> Estimate:
        """psi(k) from so many points. Beyond the table it falls like rho^-k.

        The terms of log q that lie opposite to 0 show what is cut off. That error is felt at the
        end of the table, and its square wraps around to the start.
        """
        assert self._quotient
        rate, powers, terms = self._quotient
        budget.charge(_CIRCLE_WORK * circle + 4 * budget.STEP)
        q, half = fft.rfft(np.bincount(powers % circle, terms, circle)), circle // 2
        modulus = np.abs(q)
        logs = fft.irfft(np.log(modulus) + 1j * np.angle(q))
        # The rounding of log q at each frequency, of each of its terms, and of their running sum.
        at_each = EPS * (1 + np.linalg.norm(terms) / modulus)
        noise = EPS + _NOISE_PEAKS * np.linalg.norm(at_each) / circle
        frequencies = rate / 2 + np.linspace(0, math.pi, q.size)
        rounding = np.linalg.norm(at_each / frequencies) / circle + EPS * math.sqrt(terms.size)
        middle = logs[half - circle // _MIDDLE_PARTS - 1 : half + circle // _MIDDLE_PARTS + 1]
        cut_off = np.maximum(np.abs(middle) - noise, 0).sum()
        logs[0] = logs[half:] = 0
        b = fft.irfft(np.exp(-fft.rfft(logs)))[:half]
        b = b[: np.flatnonzero(np.abs(b) > noise)[-1] + 2]

        root = np.exp(rate / 2 * np.arange(b.size))
        later = sums_from(b / root)
        ruin = ((b * root).cumsum() / root / root * math.exp(-rate) + later[1:]) / later[0]
        error = (cut_off**2 + rounding) / root + cut_off / root[-1]
        return Estimate(ruin, _SERIES_SAFETY * error)
