"""The library reference."""

from pathlib import Path
from types import ModuleType


def test_every_quantity_of_every_model_has_an_example(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "book/_ext")
    from ruinlab_book.reference import quantities

    found = quantities()
    assert {"ruin_probability", "scale_function"} <= {name.split(".")[-1] for name in found}
    assert [name for name, method in found.items() if ">>>" not in (method.__doc__ or "")] == []


def test_a_package_is_documented_with_its_modules(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "book/_ext")
    from ruinlab_book.reference import package_blocks

    package, paper = ModuleType("papers"), ModuleType("papers.one")
    vars(paper).update(__all__=["LEVEL", "table"], LEVEL=0.5, table=lambda: 0, hidden=lambda: 0)
    vars(package).update(__all__=["one", "Table"], one=paper, Table=type("Table", (), {}))
    assert [block.splitlines()[0] for block in package_blocks(package)] == [
        ".. automodule:: papers",
        ".. autoclass:: Table",
        ".. rubric:: ``papers.one``",
        ".. automodule:: papers.one",
        ".. data:: LEVEL",
        ".. autofunction:: table",
    ]
