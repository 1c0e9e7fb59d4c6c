"""The public names give `ruinlab` as their module, so messages and pickles show no private path."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

DEFINED_IN: dict[Any, str] = {}  # for each public class or function, the module with its source


def adopt(public: Iterable[Any]) -> None:
    for item in public:
        DEFINED_IN.setdefault(item, item.__module__)
        item.__module__ = "ruinlab"


@contextmanager
def where_defined() -> Iterator[None]:
    """For doctest, Sphinx and `inspect.getsource`, which seek a class's source in its module."""
    for item, module in DEFINED_IN.items():
        item.__module__ = module
    try:
        yield
    finally:
        adopt(DEFINED_IN)
