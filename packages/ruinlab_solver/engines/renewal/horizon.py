"""Finite horizons for a `Fluid`, by inverting a Laplace transform in time.

If f(t) = E[w; tau <= t], then the transform of f is E[exp(-q tau) w] / q. That is the answer with
no horizon at the complex discount rate q, which costs one Riccati equation.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.query import Query, deficit_terms
from ruinlab_solver.engines.renewal.fluid import Fluid
from ruinlab_solver.engines.renewal.ladder import Chain, Ladder
from ruinlab_solver.immutable import cached
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.inversion import invert

_KEPT_NODE_SETS = 32  # sets of nodes: an inversion uses a few, and a search a few tolerances
_SURPLUSES_A_TABLE = 64  # that share a table, which bounds its memory
_NEGLIGIBLE_MODE_DECAY = 20  # a wave that has fallen by exp(-20) = 2e-9 needs no terms of its own


class Horizons:
    """It keeps the ladders at the nodes of its inversions, which serve every surplus."""

    def __init__(self, fluid: Fluid) -> None:
        self.fluid = fluid
        self._ladders = budget.Memo(self._solve, _KEPT_NODE_SETS)

    def excess(self, query: Query) -> Estimate:
        """`Ladder.excess` for ruin by the horizon."""
        ends = self.fluid.claims.remainder(*deficit_terms(query.quantity))

        def discounted(q: Array, u: Array) -> Array:
            return np.concatenate([ladder.at(u, ends) for ladder in self._ladders(q.tobytes())])

        return self.invert(discounted, query, bound=float(ends.max()))

    def invert(
        self, discounted: Callable[[Array, Array], Array], query: Query, bound: float | None
    ) -> Estimate:
        """Turn `discounted(q, u)`, a table with a row for each rate q, into a function of time."""
        surpluses, which = np.unique(query.u, return_inverse=True)

        @lru_cache(_KEPT_NODE_SETS)
        def table(nodes: bytes, block: int) -> Array:
            q = np.frombuffer(nodes, complex)
            u = surpluses[_SURPLUSES_A_TABLE * block : _SURPLUSES_A_TABLE * (block + 1)]
            return discounted(q + query.discount, u) / q[:, None]

        def transform(surplus: int, q: Array) -> Array:
            block, column = divmod(surplus, _SURPLUSES_A_TABLE)
            return table(q.tobytes(), block)[:, column]

        # One series serves one surplus and an octave of horizons.
        octave = (np.log2(query.horizon.max()) - np.log2(query.horizon)).astype(int)
        group = octave * query.size + which
        order = np.argsort(group, kind="stable")
        result = Estimate.unknown(query.size)
        for at in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
            # Rounding the tolerance down to a power of 100 gives equal nodes, whose ladders then
            # serve a whole search.
            tol = 100.0 ** np.floor(np.log10(query.tol[at].min()) / 2)
            horizon = query.horizon[at]
            result.value[at], result.error[at] = invert(
                partial(transform, which[at[0]]),
                horizon,
                tol,
                bound=bound,
                frequency=self._fastest_wave(horizon.min()),
            )
        return result

    def _solve(self, nodes: bytes) -> list[Ladder]:
        q = np.frombuffer(nodes, complex)
        return [self.fluid.unchecked(q[part]).ladder for part in self.fluid.parts(q.size)]

    def _fastest_wave(self, horizon: float) -> float:
        """Nearly constant waits or claims make waves in time: the fastest still to be seen."""
        return float(
            self._modes.imag[self._modes.real * horizon > -_NEGLIGIBLE_MODE_DECAY].max(initial=0)
        )

    @cached
    def _modes(self) -> Array:
        """The complex rates at which the renewals of waits, and of claims, settle down in time."""
        fluid = self.fluid
        return np.append(_renewal_modes(fluid.waits), fluid.premium * _renewal_modes(fluid.claims))


def _renewal_modes(chain: Chain) -> Array:
    restarts = np.outer(chain.exits, chain.start / (1 - chain.atom))
    return np.linalg.eigvals(chain.generator + restarts)
