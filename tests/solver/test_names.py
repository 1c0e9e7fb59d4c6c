"""One name has one meaning, so that a search for it finds one definition."""

import ast
from collections import defaultdict
from pathlib import Path

import ruinlab_solver

SOLVER = Path(ruinlab_solver.__file__).parent


def defined_names(source):
    """A module's classes, functions, constants and type aliases, as if none were private."""
    names = []
    for statement in ast.parse(source).body:
        match statement:
            case ast.ClassDef(name=name) | ast.FunctionDef(name=name):
                names.append(name)
            case ast.Assign() | ast.AnnAssign():
                nodes = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
                names += [node.id for node in nodes if isinstance(node.ctx, ast.Store)]
    return [name.lstrip("_") for name in names if not name.startswith("__")]


def test_every_kind_of_definition_is_seen():
    source = "import a\n__all__ = []\n_B, C = 1, a.X\nD: int = C\nclass _E: F = 1\ndef g(): h = 1"
    assert defined_names(source) == ["B", "C", "D", "E", "g"]


def test_no_name_is_defined_twice():
    """Modules that mean the same import it from one place. Others say in the name what differs."""
    places = defaultdict(list)
    for path in SOLVER.rglob("*.py"):
        for name in defined_names(path.read_text("utf-8")):
            places[name].append(path.relative_to(SOLVER).as_posix())
    assert places["Estimate"] == ["accuracy.py"]
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
