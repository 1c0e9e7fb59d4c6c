"""Imports run one way, and the solver's objects keep to their declared protocols.

Each rule takes the parsed modules and lists what breaks it.
"""

import ast
import functools
import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOLVER, READERS = "ruinlab_solver", "ruinlab_readers"
PACKAGES_BELOW = {
    "ruinlab_tools": {"ruinlab", SOLVER, READERS},
    "ruinlab": {SOLVER, READERS},
    SOLVER: set(),
    READERS: set(),
}
# What a package may import beside the standard library.
NEEDS = {SOLVER: {"numpy", "scipy"}, READERS: {"numpy", "python_calamine"}}
# The solver's folders, from the bottom up. Its plain modules are in the lowest layer.
LAYERS = ["numerics", "laws", "processes", "engines", "models"]
SCIPYS_OWN = "type(dist)", "stats.rv_continuous"  # whose `_cdf` SciPy documents


def parsed():
    for folder in (ROOT / "lib", ROOT / "packages"):
        for path in folder.rglob("*.py"):
            name = ".".join(path.relative_to(folder).with_suffix("").parts)
            yield name.removesuffix(".__init__"), ast.parse(path.read_text("utf-8"))


TREES = dict(parsed())


def package(module):
    return module.partition(".")[0]


@functools.cache
def within(node):
    return list(ast.walk(node))


def imported(node):
    """The modules that are imported anywhere within a node."""
    for inner in within(node):
        if isinstance(inner, ast.Import):
            yield from (alias.name for alias in inner.names)
        elif isinstance(inner, ast.ImportFrom):
            source = "." * inner.level + (inner.module or "")
            for alias in inner.names:
                yield f"{source}.{alias.name}" if f"{source}.{alias.name}" in TREES else source


def imports(trees):
    return [(module, other) for module, tree in trees.items() for other in imported(tree)]


def relative_imports(trees):
    """They would escape the other rules."""
    return [(module, other) for module, other in imports(trees) if other.startswith(".")]


def imports_that_run_back(trees):
    return [
        (module, other)
        for module, other in imports(trees)
        if package(other) in PACKAGES_BELOW.keys() - PACKAGES_BELOW[package(module)]
        and package(other) != package(module)
        and (module, other) != ("ruinlab.__main__", "ruinlab_tools.cli")  # python -m ruinlab
    ]


def further_dependencies(trees):
    return [
        (module, other)
        for module, other in imports(trees)
        if (own := package(module)) in NEEDS
        and package(other) not in {own, *NEEDS[own], *sys.stdlib_module_names}
    ]


def layer(module):
    """The height of a module of the solver. Its `__init__` gathers the names of all layers."""
    if module == SOLVER:
        return len(LAYERS)
    part = module.split(".")[1]
    return LAYERS.index(part) if (ROOT / "packages" / SOLVER / part).is_dir() else 0


def imports_of_a_higher_layer(trees):
    return [
        (module, other)
        for module, other in imports(trees)
        if package(module) == package(other) == SOLVER and layer(other) > layer(module)
    ]


def circles(trees):
    try:
        TopologicalSorter({module: set(imported(tree)) for module, tree in trees.items()}).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def imports_inside_functions(trees):
    """Of the package itself: they hide circles."""
    return [
        (module, node.name)
        for module, tree in trees.items()
        if package(module) in (SOLVER, READERS)
        for node in within(tree)
        if isinstance(node, ast.FunctionDef) and package(module) in map(package, imported(node))
    ]


def private_attributes(tree):
    """Each as its owner and its name."""
    for node in within(tree):
        if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
            yield ast.unparse(node.value), node.attr


def reads_inside_a_law_or_a_process(trees):
    """Engines, models, mixtures and sums know them by their `Measure` alone."""
    private = {
        name
        for module, tree in trees.items()
        if module.startswith((f"{SOLVER}.laws.", f"{SOLVER}.processes."))
        for owner, name in private_attributes(tree)
        if owner == "self"
    }
    return [
        (module, f"{owner}.{name}")
        for module, tree in trees.items()
        if package(module) in (SOLVER, "ruinlab")
        for owner, name in private_attributes(tree)
        if name in private and owner not in ("self", "super()", *SCIPYS_OWN)
    ]


# A rule, a module, and a line that would break the rule there.
BREACHES = [
    (relative_imports, f"{SOLVER}.laws.base", "from ..models import base"),
    (imports_that_run_back, "ruinlab.presentation", "from ruinlab_tools import cli"),
    (imports_that_run_back, "ruinlab.__main__", "import ruinlab_tools.reruns"),
    (imports_that_run_back, f"{SOLVER}.checks", "from ruinlab import Law"),
    (imports_that_run_back, f"{SOLVER}.checks", f"import {READERS}"),
    (imports_that_run_back, READERS, f"from {SOLVER}.arrays import Array"),
    (imports_that_run_back, READERS, "def late():\n import ruinlab_tools"),
    (further_dependencies, f"{SOLVER}.checks", "def late():\n import mpmath"),
    (further_dependencies, READERS, "from babel import numbers"),
    (imports_of_a_higher_layer, f"{SOLVER}.checks", f"from {SOLVER} import laws"),
    (imports_of_a_higher_layer, f"{SOLVER}.laws.base", f"from {SOLVER}.processes import Process"),
    (imports_of_a_higher_layer, f"{SOLVER}.models.base", f"from {SOLVER} import Law"),
    (circles, f"{SOLVER}.laws.base", f"from {SOLVER}.laws.gamma import Gamma"),
    (imports_inside_functions, f"{SOLVER}.laws.base", f"def late():\n import {SOLVER}.checks"),
    (reads_inside_a_law_or_a_process, f"{SOLVER}.models.base", "law._sf(x)"),
    (reads_inside_a_law_or_a_process, "ruinlab.presentation", "model.process._poles"),
]


@pytest.mark.parametrize("rule", dict.fromkeys(rule for rule, _, _ in BREACHES))
def test_the_code_keeps_the_rule(rule):
    assert rule(TREES) == []


@pytest.mark.parametrize(("rule", "module", "line"), BREACHES)
def test_a_breach_is_seen(rule, module, line):
    changed = ast.Module([*TREES[module].body, *ast.parse(line).body], [])
    assert module in str(rule(TREES | {module: changed}))
