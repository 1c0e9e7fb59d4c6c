"""Two clocks: wall time, which a user feels, and processor time, which others do not disturb."""

import math
import signal
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

BATCH = 0.1  # seconds


class OutOfTime(BaseException):
    """Not an Exception, so that no handler in the code under test can swallow it."""


@contextmanager
def patience(seconds: float) -> Iterator[None]:
    def give_up(*_: Any) -> None:
        raise OutOfTime(f"no answer in {seconds:g} s")

    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def wall_time(job: Callable[[], Any]) -> tuple[float, Any]:
    """The mean wall time of a call in the best of five batches, and what the job gives.

    A mean counts the calls that wait for BLAS's threads, which the best single call would hide.
    """
    result = job()
    calls = math.ceil(BATCH / timeit.timeit(job, number=1))
    return min(timeit.repeat(job, number=calls, repeat=5)) / calls, result


def least_processor_time(job: Callable[[], Any]) -> float:
    return min(timeit.repeat(job, timer=time.process_time, number=1, repeat=3))
