"""Imports inside the library run one way, and its objects keep to their declared protocols."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import ruinlab

LIBRARY = Path(ruinlab.__file__).parent
BASICS = {"_accuracy", "_arrays", "_checks", "_immutable", "_measure", "_notebooks", "_sampling"}
BELOW = {
    "_numerics": set(),
    "_laws": {"_numerics"},
    "_processes": {"_numerics", "_laws"},
    "_engines": {"_numerics", "_laws", "_processes"},
    "_models": {"_numerics", "_laws", "_processes", "_engines"},
    "_claims": set(),
    "presentation": set(),
}
SCIPYS_OWN = "type(dist)", "stats.rv_continuous"  # whose `_cdf` SciPy documents


def module_name(path):
    parts = path.relative_to(LIBRARY.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


TREES = {module_name(path): ast.parse(path.read_text("utf-8")) for path in LIBRARY.rglob("*.py")}


def own_imports(node):
    """The library's modules that are imported anywhere within a node."""
    for inner in ast.walk(node):
        if isinstance(inner, ast.Import):
            yield from (alias.name for alias in inner.names if alias.name in TREES)
        elif isinstance(inner, ast.ImportFrom):
            assert not inner.level, "a relative import would escape these tests"
            for alias in inner.names:
                module = f"{inner.module}.{alias.name}"
                if inner.module in TREES:
                    yield module if module in TREES else inner.module


@pytest.mark.parametrize("name", sorted(path.parent.name for path in LIBRARY.glob("*/__init__.py")))
def test_a_folder_imports_only_what_lies_below_it(name):
    trees = [tree for module, tree in TREES.items() if module.split(".")[1:2] == [name]]
    parts = {module.partition(".")[2].split(".")[0] for t in trees for module in own_imports(t)}
    assert parts <= BELOW[name] | BASICS | {name}


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(own_imports(tree)) for module, tree in TREES.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(TREES)


def test_no_function_imports_from_the_library():
    late = [
        f"{module}.{node.name}"
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef) and any(own_imports(node))
    ]
    assert not late


def test_nothing_reads_the_private_attributes_of_a_law_or_a_process():
    """Engines, models, mixtures and sums know them by their `Measure` alone."""
    private = set()
    for module, tree in TREES.items():
        if module.startswith(("ruinlab_solver.laws.", "ruinlab_solver.processes.")):
            private |= {node.attr for node in attributes(tree) if owner(node) == "self"}
    assert {"_sf", "_poles", "_decay"} <= private
    reads = {
        f"{module}: {ast.unparse(node)}"
        for module, tree in TREES.items()
        for node in attributes(tree)
        if node.attr in private and owner(node) not in ("self", "super()", *SCIPYS_OWN)
    }
    assert not reads


def attributes(tree):
    nodes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    return [node for node in nodes if re.match("_[a-z]", node.attr)]


def owner(attribute):
    return ast.unparse(attribute.value)
