"""Put a question to every engine that supports it, and not just to the first that succeeds."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple
from unittest import mock

import numpy as np

import ruinlab
from cases.draw import Code
from ruinlab_solver.accuracy import Estimate
from ruinlab_solver.engines.base import Engine
from ruinlab_solver.engines.query import Query
from ruinlab_solver.models.request import quantity
from timing import OutOfTime, patience

# Seconds for each engine. One that a model tries late can be slow where an earlier one is quick.
PATIENCE = 0.5


class Dispute(NamedTuple):
    """Two engines at the point where they are furthest apart for their errors."""

    excess: float  # their distance over the distance allowed
    detail: str


def contested(question: Code) -> tuple[Query, list[Engine]] | None:
    """The last query behind a question that several engines support, and those engines."""
    original = ruinlab.Model._answer
    with mock.patch.object(ruinlab.Model, "_answer", autospec=True, side_effect=original) as spy:
        question.make(ruinlab)
    for call in reversed(spy.call_args_list):
        model, query = call.args
        # An engine that a model lists twice differs only in the work that it is allowed.
        engines = {each.name: each for each in model._engines if each.supports(query)}
        if len(engines) > 1:
            return query, list(engines.values())
    return None


def answers(query: Query, engines: list[Engine]) -> Iterator[tuple[str, Estimate]]:
    for engine in engines:
        with suppress(OutOfTime):
            with patience(PATIENCE):
                answer = quantity(engine.solve)(query)
            yield engine.name, answer


def disputes(query: Query, found: dict[str, Estimate]) -> Iterator[Dispute]:
    """Each engine may be off by its own estimate, or by the tolerance if that is larger."""
    for (name, one), (other_name, other) in combinations(found.items(), 2):
        with np.errstate(all="ignore"):
            tolerance = query.quantity.allowed(query.tol, one.value)
            allowed = np.maximum(one.error, tolerance) + np.maximum(other.error, tolerance)
            excess = np.where(one.value == other.value, 0, abs(one.value - other.value) / allowed)
        if (known := np.isfinite(one.error + other.error) & ~np.isnan(excess)).any():
            at = np.argmax(np.where(known, excess, -1))
            sides = (
                f"{label} {each.value[at].item()!r} (error {each.error[at]:.1e})"
                for label, each in [(name, one), (other_name, other)]
            )
            where = f"{query.quantity} at u={query.u[at]:g}"
            yield Dispute(excess[at], f"{where}: {', '.join(sides)}, allowed {allowed[at]:.1e}")
