"""Phase-type laws: the time until a Markov chain is absorbed."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ruinlab_solver.arrays import EPS, Array, blocks
from ruinlab_solver.checks import probabilities, reals
from ruinlab_solver.immutable import cached, read_only
from ruinlab_solver.laws.base import MAX_PHASES, Law
from ruinlab_solver.measure import Atoms
from ruinlab_solver.numerics import budget
from ruinlab_solver.numerics.matrices import close, propagate

_WIDEST_BLOCK = 64  # with more phases, Python's loop over them costs more than the cache saves
_MANY_JUMPS = 10_000  # of one chain, each of which is a step of a Python loop
_SUBSTITUTION_WORK = 20  # of one step of a back substitution, at one point
_MIN_ATOM_AT_ZERO = 1e-14  # initial probabilities that lack less than this of 1 lack it by rounding
# A row of the generator sums to 0 within this share of its diagonal if it was typed to do so, and
# within the second if it was computed to.
_TYPED_ROW_SUM, _COMPUTED_ROW_SUM = 1e-12, 1e-15


class PhaseType(Law):
    r"""The law with tail :math:`\alpha e^{Tx} \mathbf 1`, for up to 200 phases.

    It is the time until a Markov chain with the initial probabilities :math:`\alpha` and the
    generator :math:`T` is absorbed.

    Parameters
    ----------
    initial
        The probability of starting in each phase. What they lack of 1 is an atom at 0.
    generator
        The rates of moving between phases. Each row sums to minus the rate of absorption.

    Examples
    --------
    >>> PhaseType(initial=[1, 0], generator=[[-2, 2], [0, -4]]).mean
    0.75
    """

    initial: Array
    generator: Array
    _start: Array  # these three leave out the phases that are never visited
    _moves: Array
    _exits: Array

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        initial = probabilities("initial", initial, defective=True)
        generator = np.atleast_2d(reals("generator", generator))
        exits = _exit_rates(generator, initial.size)
        self._store(initial=read_only(initial), generator=read_only(generator))
        used = _reachable(initial > 0, generator > 0)
        moves = generator[np.ix_(used, used)]
        self._store(_start=initial[used], _moves=moves, _exits=exits[used])
        self._store(_decay=_slowest_rate(moves), _scale=self.mean)
        if not (moves > 0).any():
            self._store(_completely_monotone=True, _cut_plane=True)
        if initial.sum() < 1 - _MIN_ATOM_AT_ZERO:
            self._store(_atoms=Atoms(np.zeros(1), np.array([1 - initial.sum()])))

    @cached
    def _phase_type(self) -> tuple[Array, Array]:
        return self._start, self._moves

    @cached
    def _triangular(self) -> bool:
        return not np.tril(self._moves, -1).any()

    @cached
    def _schur(self) -> tuple[Array, Array]:
        """Upper triangular U and unitary Z with generator = Z U Z*."""
        if self._triangular:
            return self._moves, np.eye(self._start.size)
        return linalg.schur(self._moves, output="complex")

    @cached
    def _transform_error(self) -> float:
        # The Schur form is right relative to the fastest rate, and the tail follows the slowest.
        stiffness = 1 if self._triangular else float(-self._moves.min()) / self._decay
        return super()._transform_error + EPS * stiffness

    @cached
    def _mean_error(self) -> float:
        return self._transform_error

    def _advance(self, x: Array, ends: Array) -> Array:
        """initial @ expm(generator x) @ ends, with a row for each x and a column for each end."""
        start, ends = np.append(self._start, 0), np.pad(ends, [(0, 1), (0, 0)])
        return propagate(start, close(self._moves, self._exits), ends, np.ravel(x))

    def _sf(self, x: Array) -> Array:
        return self._advance(x, np.ones((self._start.size, 1))).reshape(np.shape(x))

    def _pdf(self, x: Array) -> Array:
        return self._advance(x, self._exits[:, None]).reshape(np.shape(x))

    def _log_pdf(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self._pdf(x))

    def _moment(self, order: int) -> float:
        """k! alpha (-T)^-k 1 (Neuts 1981, section 2.2)."""
        row = self._start
        for k in range(1, order + 1):
            row = k * np.linalg.solve(-self._moves.T, row)
        return float(row.sum()) if np.isfinite(row).all() else math.inf

    def _resolvent(self, start: Array, s: Array, ends: Array) -> Array:
        """start @ inv(s - generator) @ ends, by back substitution for many s at once."""
        upper, basis = self._schur
        start, ends = start @ basis, basis.conj().T @ ends
        nodes = np.ravel(s)
        budget.charge(
            ends.size * (nodes.size * (_SUBSTITUTION_WORK + ends.size / 2) + budget.STEP / 5)
        )
        values = np.empty(nodes.size, np.result_type(nodes, upper))
        with np.errstate(all="ignore"):
            for block in blocks(nodes.size, min(ends.size, _WIDEST_BLOCK)):
                part = nodes[block]
                y = np.zeros((ends.size, part.size), np.result_type(part, upper))
                for i in reversed(range(ends.size)):
                    y[i] = (ends[i] + upper[i, i + 1 :] @ y[i + 1 :]) / (part - upper[i, i])
                values[block] = start @ y
        total = values.reshape(np.shape(s))
        if np.iscomplexobj(s):
            return total
        return np.where((s > -self._decay) & np.isfinite(total), total.real, np.inf)

    def _tail_transform(self, s: Array, shift: float = 0.0) -> Array:
        size = self._start.size
        start = self._advance(np.array(shift), np.eye(size))[0] if shift else self._start
        return self._resolvent(start, s, np.ones(size))

    def _laplace(self, s: Array) -> Array:
        return self._resolvent(self._start, s, self._exits) + self._atoms.masses.sum()

    def _log_small_laplace(self, s: float) -> float:
        return float(np.log(self._laplace(np.array(s))))

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        """Run the chains side by side, unless they go round so often that quantiles are cheaper."""
        n, speeds = self._start.size, -np.diag(self._moves)
        expected_jumps = self._start @ np.linalg.solve(-self._moves, speeds)
        if expected_jumps > _MANY_JUMPS:
            return self._by_quantiles(size, rng)
        # Row i, moved up by i, so that one search finds the next phase of every chain; n absorbs.
        chances = np.cumsum(np.maximum(self._moves, 0) / speeds[:, None], axis=1)
        table = (np.minimum(chances, 1) + np.arange(n)[:, None]).ravel()
        phase = np.searchsorted(np.cumsum(self._start), rng.random(size), side="right")
        times, running = np.zeros(size), np.arange(size)
        while (phase < n).any():
            running, phase = running[phase < n], phase[phase < n]
            times[running] += rng.standard_exponential(phase.size) / speeds[phase]
            phase = np.searchsorted(table, phase + rng.random(phase.size), side="right") - n * phase
        return times

    def _scaled(self, share: float) -> Law:
        return PhaseType(self.initial, self.generator / share)


def _exit_rates(generator: Array, size: int) -> Array:
    """The rate of absorption from each phase, if `generator` describes a chain that ends."""
    if size > MAX_PHASES:
        raise ValueError(f"initial has {size:,} phases; the limit is {MAX_PHASES}")
    if generator.shape != (size, size):
        raise ValueError(
            f"generator must be {size} by {size}, to match initial, got shape {generator.shape}"
        )
    speeds, exits = -np.diag(generator), -generator.sum(axis=1)
    faults = {
        "a negative diagonal": speeds <= 0,
        "no negative rate off the diagonal": (generator + np.diag(speeds) < 0).any(axis=1),
        "rows that sum to 0 or less": exits < -_TYPED_ROW_SUM * speeds,
    }
    exits = np.where(exits > _COMPUTED_ROW_SUM * speeds, exits, 0.0)
    faults["a way to absorption from every phase"] = ~_reachable(exits > 0, generator.T > 0)
    for wanted, rows in faults.items():
        if rows.any():
            row = rows.argmax()
            raise ValueError(f"generator must have {wanted}, got row {row}: {generator[row]}")
    return exits


def _slowest_rate(generator: Array) -> float:
    """Minus the rightmost eigenvalue. One-way moves are left out: they only add rounding."""
    if np.tril(generator, -1).any():
        leads = _reachable(np.eye(len(generator), dtype=bool), generator > 0)
        return float(-np.linalg.eigvals(generator * (leads & leads.T)).real.max())
    return float(-np.diag(generator).max())


def _reachable(start: Array, links: Array) -> Array:
    """Which phases can be reached from those in `start`, where links[i, j] leads from i to j."""
    reached = new = start
    while new.any():
        new = (new @ links.astype(float) > 0) & ~reached
        reached = reached | new
    return reached
