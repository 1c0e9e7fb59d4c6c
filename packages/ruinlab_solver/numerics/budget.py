"""A bound on the work of one call.

Every loop that refines an answer asks `spent()` before it goes round again, and stops with the
answer and the error that it has. The caller then warns, as for any missed tolerance.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Of the calling thread's processor time, for each value asked for. A step that has begun is
# finished, and the longest takes about three seconds, so a call ends within about ten.
SECONDS = 7.0

_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


class OutOfTime(Exception):
    """Leaves a step that cannot stop half way. The engine that began the step catches it."""


@contextmanager
def limited() -> Iterator[None]:
    """Start the clock for one value. A call within another shares the outer one's budget."""
    if _deadline.get() is not None:
        yield
        return
    token = _deadline.set(time.thread_time() + SECONDS)
    try:
        yield
    finally:
        _deadline.reset(token)


def allow(values: int) -> None:
    """Give the running call the time for this many values."""
    if (deadline := _deadline.get()) is not None:
        _deadline.set(deadline + SECONDS * max(values - 1, 0))


def spent(margin: float = 0.0) -> bool:
    """Whether the work is used up, or would be after `margin` more seconds."""
    deadline = _deadline.get()
    return deadline is not None and time.thread_time() + margin > deadline


def doublings() -> Iterator[None]:
    """Go round for as long as a step that costs twice the last one still fits."""
    last = 0.0
    while not spent(2 * last):
        started = time.thread_time()
        yield
        last = time.thread_time() - started
