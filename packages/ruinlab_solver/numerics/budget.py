"""A bound on the work of one call. Work is counted, so no value depends on a machine's speed.

A dear step reports its size by `charge`. Every loop that refines an answer asks `spent()` before it
goes round again, and stops with the answer and the error that it has. The caller then warns, as for
any missed tolerance.

Nor may a value depend on earlier calls. So whatever is kept between calls is either worked out
`apart`, and never charged, or held by a `Memo`, and charged whether or not it had to be worked out.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

_Kept = TypeVar("_Kept")

# For each value asked for. The unit is what one core of today does in about a nanosecond. A step
# that has begun is finished, and the longest is about 3e9, so a call ends within about ten seconds.
WORK = 7e9
STEP = 5e4  # the work of a few dozen NumPy calls on short arrays


class OutOfWork(Exception):
    """Leaves a step that cannot stop half way. The engine that began the step catches it."""


@dataclass(eq=False)
class _Bill:
    """What a result cost."""

    work: float = 0.0  # without that of its parts
    parts: dict[Hashable, "_Bill"] = field(default_factory=dict)  # the kept results that it used
    margin: float = -math.inf  # the largest with which it, or a part, asked `spent`
    cut_short: bool = False


@dataclass
class _Account:
    """The work of one call."""

    limit: float
    used: float = 0.0
    depth: int = 0  # of calls within it
    bill: _Bill = field(default_factory=_Bill)  # of the result that is being worked out
    paid: dict[Hashable, _Bill] = field(default_factory=dict)
    unfinished: dict[Hashable, Any] = field(default_factory=dict)  # kept for this call alone

    def unpaid(self, name: Hashable, bill: _Bill) -> dict[Hashable, _Bill]:
        """A bill and those of its parts, as far as this call has not met them."""
        found, todo = {}, [(name, bill)]
        while todo:
            name, bill = todo.pop()
            if name not in self.paid and name not in found:
                found[name] = bill
                todo += bill.parts.items()
        return found


_account: ContextVar[_Account | None] = ContextVar("account", default=None)


@contextmanager
def apart() -> Iterator[None]:
    """A bound of its own, for what an object works out once. The running call is not charged."""
    token = _account.set(_Account(WORK))
    try:
        yield
    finally:
        _account.reset(token)


@contextmanager
def limited() -> Iterator[None]:
    """Start the count for one value. A call within another shares the outer one's bound."""
    if (account := _account.get()) is None:
        with apart():
            yield
        return
    account.depth += 1
    try:
        yield
    finally:
        account.depth -= 1


def allow(values: int) -> None:
    """Give the running call the work for this many values, unless it is within another."""
    if (account := _account.get()) is not None and not account.depth:
        account.limit = WORK * max(values, 1)


def charge(work: float) -> None:
    """Count a step. Its `work` follows from the sizes of its arrays, in the unit of `WORK`."""
    if (account := _account.get()) is not None:
        account.used += work
        account.bill.work += work


def used() -> float:
    """The work of the running call so far."""
    return 0.0 if (account := _account.get()) is None else account.used


def spent(margin: float = 0.0) -> bool:
    """Whether the work is used up, or would be after `margin` more."""
    if (account := _account.get()) is None:
        return False
    over = bool(account.used + margin >= account.limit)
    account.bill.margin = max(account.bill.margin, margin)
    account.bill.cut_short |= over
    return over


def doublings() -> Iterator[None]:
    """Go round for as long as a step that costs twice the last one still fits."""
    last = 0.0
    while not spent(2 * last):
        before = used()
        yield
        last = used() - before


class Memo(Generic[_Kept]):
    """A function that keeps its last `size` results, without changing what any call returns.

    Each call pays once for a result that it uses, kept or not. A call that could not have afforded
    to finish it works it out again, and stops where it would have stopped. A result that was cut
    short serves only the call that made it.
    """

    def __init__(self, compute: Callable[..., _Kept], size: float = math.inf) -> None:
        self._compute, self._size = compute, size
        self._kept: OrderedDict[Hashable, tuple[_Kept, _Bill]] = OrderedDict()
        self._lock = threading.Lock()
        self._name = object()  # bills name the memo by this, and so do not keep its results alive

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Memo, (self._compute, self._size)

    def __call__(self, *key: Hashable) -> _Kept:
        if (account := _account.get()) is None:
            with apart():
                return self(*key)
        name, outer = (self._name, key), account.bill
        if name in account.unfinished:
            outer.cut_short = True
            return account.unfinished[name]
        value, bill = self._recalled(account, key) or self._worked_out(account, key)
        outer.parts[name] = bill
        outer.margin = max(outer.margin, bill.margin)
        if bill.cut_short:
            outer.cut_short, account.unfinished[name] = True, value
            return value
        account.paid[name] = bill
        with self._lock:
            self._kept[key] = value, bill
            self._kept.move_to_end(key)
            if len(self._kept) > self._size:
                self._kept.popitem(last=False)
        return value

    def is_paid(self, *key: Hashable) -> bool:
        """Whether the running call has used this result, and so gets it again for nothing."""
        return (account := _account.get()) is not None and (self._name, key) in account.paid

    def _recalled(self, account: _Account, key: tuple[Any, ...]) -> tuple[_Kept, _Bill] | None:
        name, kept = (self._name, key), self._kept.get(key)
        if name in account.paid:
            if kept is not None:
                return kept
            with apart():  # paid for, but since dropped to make room
                allow(math.ceil(account.limit / max(WORK, 1)))
                return self._compute(*key), account.paid[name]
        if kept is None:
            return None
        unpaid = account.unpaid(name, kept[1])
        work = sum(bill.work for bill in unpaid.values())
        if account.used + work + kept[1].margin >= account.limit:
            return None
        account.used += work
        account.paid.update(unpaid)
        return kept

    def _worked_out(self, account: _Account, key: tuple[Any, ...]) -> tuple[_Kept, _Bill]:
        outer, account.bill = account.bill, (bill := _Bill())
        try:
            return self._compute(*key), bill
        except OutOfWork:
            outer.cut_short = True
            raise
        finally:
            account.bill = outer
