"""Doctest passes over whatever names another module, as the public names do."""

from collections.abc import Generator

import pytest

from ruinlab._modules import where_defined


@pytest.hookimpl(wrapper=True)
def pytest_collection() -> Generator[None, object, object]:
    with where_defined():
        return (yield)
