"""No code reaches for a private name of another library, which may go in any release.

Ruff's rule SLF001 cannot tell our own private names from theirs, and it misses `getattr`.
"""

import ast
import re
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("lib", "packages", "book/_ext", "benchmarks", "notebooks")
DOCUMENTED = {
    *("_asdict", "_field_defaults", "_fields", "_make", "_replace"),  # of a named tuple
    "_cdf",  # what a subclass of scipy.stats.rv_continuous overrides
    "_exit",  # of os
}


def sources():
    for folder in FOLDERS:
        for path in (ROOT / folder).rglob("*.py"):
            yield path.relative_to(ROOT), path.read_text("utf-8")
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        cells = nbformat.read(path, as_version=4).cells
        yield path.relative_to(ROOT), "\n".join(c.source for c in cells if c.cell_type == "code")


def defined(tree):
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.keyword(arg=name):
                yield name  # a keyword, since immutable objects store their attributes by one
            case ast.Name(id=name, ctx=ast.Store()):
                yield name
            case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                yield name


def used(tree):
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(attr=name):
                yield name
            case ast.Call(ast.Name("getattr" | "hasattr" | "setattr"), [_, ast.Constant(name), *_]):
                yield name
            case ast.Import(names=aliases):
                yield from (part for alias in aliases for part in alias.name.split("."))
            case ast.ImportFrom(module=module, names=aliases):
                yield from [*(module or "").split("."), *(alias.name for alias in aliases)]


def foreign_names(texts):
    """Each private name that is used, and that is not the name of anything of ours."""
    trees = {path: ast.parse(text) for path, text in texts}
    ours = {name for tree in trees.values() for name in defined(tree)}
    ours |= {part for path in trees for part in path.with_suffix("").parts}
    return sorted(
        f"{path}: {name}"
        for path, tree in trees.items()
        for name in set(used(tree)) - ours - DOCUMENTED
        if re.fullmatch(r"_\w+(?<!__)", name)
    )


def test_no_private_name_of_another_library_is_used():
    assert foreign_names(sources()) == []


@pytest.mark.parametrize(
    "text", ["law._x", "law._x = 1", "getattr(law, '_x', 0)", "import a._x", "from a import _x"]
)
def test_a_private_name_is_found(text):
    own = "class A:\n    def _y(self): return self._y, self.__class__\n"
    assert foreign_names([(Path("a.py"), own + text)]) == ["a.py: _x"]
