"""What an engine is, and how a model's list of them is tried."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.engines.query import Query
from ruinlab_solver.numerics import budget

logger = logging.getLogger("ruinlab")

Solver = Callable[[Query], Estimate]

# Each pass learns better how small a value is. Three take 1e-8 down to 1e-32.
_RELATIVE_PASSES = 3


class Engine(Protocol):
    """One method of computing, for one model. It may be used by several threads at once."""

    name: str

    def supports(self, query: Query) -> bool:
        """Whether the method applies. It must be quick."""

    def solve(self, query: Query) -> Estimate:
        """The best answer that it can afford, with an infinite error where it has none."""


def try_in_turn(engines: Sequence[Engine], query: Query) -> Estimate:
    """Ask each engine that applies for the points that still miss their tolerance.

    Every point keeps the answer with the least error. Once the call has spent its work, no
    further engine is tried for the sake of accuracy alone.
    """
    best, todo = Estimate.unknown(query.size), np.arange(query.size)
    for engine in engines:
        remaining = query if todo.size == query.size else query[todo]
        if not engine.supports(remaining):
            continue
        budget.charge(2 * budget.STEP)
        answer = engine.solve(remaining)
        if not answer.engine:  # an engine that hands the work on keeps the other's name
            answer = replace(answer, engine=engine.name)
        allowed = query.quantity.allowed(remaining.tol, answer.value)
        missed = ~(answer.error <= allowed) | np.isnan(answer.value)
        logger.debug(
            "%s engine: %s at %d of %d points within tolerance",
            engine.name,
            type(query.quantity).__name__,
            todo.size - np.count_nonzero(missed),
            todo.size,
        )
        if todo.size == query.size and not missed.any():
            return answer
        best, todo = best.improved(todo, answer), todo[missed]
        if not todo.size or (budget.spent() and not np.isnan(best.value).any()):
            break
    return best


def in_two_passes(solve: Solver, query: Query) -> Estimate:
    """Meet a relative tolerance: a first pass with none learns the size of the result."""
    estimate = solve(query.but(tol=np.full(query.size, np.inf)))
    wanted = query.tol * np.abs(estimate.value)
    at = ~(estimate.error <= wanted)
    return estimate.improved(at, solve(query.but(tol=wanted)[at])) if at.any() else estimate


def to_relative_accuracy(solve: Solver, query: Query) -> Estimate:
    """A positive quantity of at most about 1, with the query's tolerance taken as relative."""
    estimate = solve(query)
    for _ in range(_RELATIVE_PASSES):
        wanted = query.tol * np.maximum(estimate.value, estimate.error)
        if not (at := estimate.error > wanted).any() or budget.spent():
            break
        estimate = estimate.improved(at, solve(query.but(tol=wanted)[at]))
    return estimate


def to_absolute_accuracy(solve: Solver, query: Query, tol: float | None) -> Estimate:
    """A quantity whose query has a relative tolerance, tightened only if it misses the `tol`."""
    estimate = solve(query)
    if tol is None or not (at := estimate.error > tol).any():
        return estimate
    wanted = np.fmin(tol / np.abs(estimate.value), query.tol)
    return estimate.improved(at, solve(query.but(tol=wanted)[at]))
