"""The run-off engine: no premium, and finitely many claims. The surplus can only fall.

Ruin by the horizon is then the event S(t) > u, whose probability is the tail of a `Batch`. Any
other penalty is the sum over the surpluses v of omega(v) times the discounted time spent at v. For
claims on a lattice, those times have the generating function (1 - exp(-t Q(z))) / Q(z), where
Q(z) = discount + the sum over the jumps k of rate_k (1 - z^k).

Ruin is certain, and E[tau^n] is n times the integral of t^(n - 1) P(S(t) <= u) over all t. So it is
the sum up to u of the series whose generating function is n! / Q(z)^n.
"""

import math

import numpy as np
from scipy import fft, special

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import EPS, TIE, Array
from ruinlab_solver.engines.levy.exponent import Exponent
from ruinlab_solver.engines.levy.source import PENALTIES, cap_of, source_of
from ruinlab_solver.engines.query import Query, Ruin, TimeMoment
from ruinlab_solver.laws import Batch, Law
from ruinlab_solver.measure import LawMeasure, measure_of
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.poisson_walk import FFT_COST, MAX_PERIOD
from ruinlab_solver.ties import just_above, on_grid, rounding, whole_spans

# The FFT is four times as long as the series, and damped by exp(-30) over that length. So wrapping
# errs by exp(-30), and rounding grows by exp(7.5). Both stay below the error that is reported.
_RUN_OFF_DAMPING, _RUN_OFF_PADDING, _RUN_OFF_ERROR = 30.0, 4, 2e-12
_MAX_RUN_OFF_CLAIMS = 5e5  # expected by the horizon; a `Batch` holds a million
_SUBTRACTION_ROUNDING = 4 * EPS  # of a surplus less whole spans, as a share of that surplus
_KEPT_TOTALS = 8  # laws of the claims by a horizon, of which a search asks for one again and again


class RunOffEngine:
    """Penalties and moments for claims on a lattice; ruin by a horizon for others with corners."""

    name = "run-off"

    def __init__(self, kappa: Exponent, law: Law | None) -> None:
        self.kappa, self.law = kappa, law  # the law of one claim
        self._total = budget.Memo(self._total_by, _KEPT_TOTALS)

    def supports(self, query: Query) -> bool:
        known = isinstance(query.quantity, (*PENALTIES, TimeMoment))
        if not (self.kappa.run_off and self.law and known):
            return False
        return self._on_lattice(query) or self._is_a_tail(query)

    def solve(self, query: Query) -> Estimate:
        if isinstance(query.quantity, TimeMoment):
            return self._moment(query, query.quantity.order)
        result = Estimate.unknown(query.size)
        method = self._by_lattice if self._on_lattice(query) else self._by_batch
        for horizon in np.unique(query.horizon):
            at = query.horizon == horizon
            result = result.updated(at, method(query[at], horizon))
        return result

    def _on_lattice(self, query: Query) -> bool:
        span = self.kappa.span if self.kappa.claims.discrete else None
        return span is not None and _RUN_OFF_PADDING * query.u.max() / span < MAX_PERIOD

    def _is_a_tail(self, query: Query) -> bool:
        few = self.kappa.claims.mass * query.horizon.max() < _MAX_RUN_OFF_CLAIMS
        rough = self.kappa.claims.kinks.size > 0  # the series does better on smooth claims
        return query.quantity == Ruin() and not query.discount and few and rough

    def _total_by(self, horizon: float) -> LawMeasure:
        from scipy import stats  # slow to import, and needed only here

        return measure_of(Batch(self.law, stats.poisson(self.kappa.claims.mass * horizon)))

    def _by_batch(self, query: Query, horizon: float) -> Estimate:
        total = self._total(horizon)
        return Estimate(total.tail(query.u), total.tail_error(query.u))

    def _times(self, query: Query, horizon: float, power: int = 1) -> tuple[Array, Array]:
        """The whole spans in each surplus, and the series of the times, or of a power of them."""
        kappa, span = self.kappa, self.kappa.span
        assert span is not None
        tops = whole_spans(query.u, span).astype(int)
        size = fft.next_fast_len(_RUN_OFF_PADDING * (tops.max() + 1), real=True)
        budget.charge(4 * budget.STEP + FFT_COST * size * (4 + query.size / _RUN_OFF_PADDING))
        damping = np.exp(-_RUN_OFF_DAMPING / size * np.arange(tops.max() + 1))
        sizes, rates = kappa.claims.atoms
        kept = (sizes > 0) & (sizes < (tops.max() + 0.5) * span)
        jumps = np.bincount(np.rint(sizes[kept] / span).astype(int), rates[kept], damping.size)
        exponent = query.discount + kappa.claim_rate - fft.rfft(jumps * damping, size)
        spectrum = (1 if horizon == math.inf else -special.expm1(-horizon * exponent)) / exponent
        return tops, fft.irfft(spectrum**power, size)[: damping.size] / damping

    def _moment(self, query: Query, order: int) -> Estimate:
        """The terms grow like k^(order - 1), so each octave of surpluses has its own FFT."""
        result = Estimate.unknown(query.size)
        octaves = np.ceil(np.log2(1 + query.u / self.kappa.claim_scale))
        for at in (octaves == octave for octave in np.unique(octaves)):
            tops, terms = self._times(query[at], math.inf, order)
            wrapped = np.float64(_RUN_OFF_PADDING + 1) ** (order - 1) * terms.max()
            found = Estimate(terms.cumsum()[tops], _RUN_OFF_ERROR * wrapped * (tops + 1))
            result = result.updated(at, found * special.factorial(order))
        return result

    def _by_lattice(self, query: Query, horizon: float) -> Estimate:
        kappa, span = self.kappa, self.kappa.span
        assert span is not None
        tops, times = self._times(query, horizon)
        source, cap = source_of(query.quantity, kappa.claims), cap_of(query.quantity)
        # A chance is flat between two atoms. A mean moves a little with the surplus.
        is_flat = source.bound is not None
        result = Estimate.unknown(query.size)
        for i, (u, top) in enumerate(zip(query.u, tops, strict=True)):
            lowest = 0.0 if on_grid(u, span) else u - span * top
            surplus = lowest + span * np.arange(top, -1, -1)
            # A claim that equals the surplus does not ruin, whichever way they were rounded.
            size = span + u * _SUBTRACTION_ROUNDING / TIE
            paid = source.rate(just_above(surplus, size)) * (surplus <= just_above(cap, u))
            value, scale = times[: top + 1] @ paid, np.abs(paid).sum() * times.max()
            moved = rounding(min(u, kappa.claims.upper), size)
            nudge = 2 * moved / span * abs(value) * (not is_flat)
            result.value[i], result.error[i] = value, _RUN_OFF_ERROR * scale + nudge
        return result
