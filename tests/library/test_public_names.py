"""The public names give `ruinlab` as their module, and lose neither examples nor source by it."""

import ast
import inspect
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import ruinlab
import ruinlab_solver
from ruinlab._modules import where_defined

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", ruinlab.__all__)
def test_a_public_name_shows_no_private_path(name):
    item = getattr(ruinlab, name)
    assert item.__module__ == "ruinlab"
    assert pickle.dumps(item, protocol=0).startswith(f"cruinlab\n{name}\n".encode())


def test_every_public_name_of_the_solver_is_one_of_ruinlabs():
    for name in ruinlab_solver.__all__:
        assert name in ruinlab.__all__ and getattr(ruinlab, name) is getattr(ruinlab_solver, name)


def test_the_source_is_found():
    assert "def read_claims(" in inspect.getsource(ruinlab.read_claims)
    assert "def ruin_probability(" in inspect.getsource(ruinlab.LevyModel.ruin_probability)
    with where_defined():
        assert inspect.getsource(ruinlab.Gamma).startswith("class Gamma(")


def examples(node, path):
    """The dotted names of the docstrings with an example, as the source shows them."""
    if ">>>" in (ast.get_docstring(node) or ""):
        yield path
    for child in node.body if isinstance(node, ast.Module | ast.ClassDef) else []:
        if isinstance(child, ast.ClassDef | ast.FunctionDef):
            yield from examples(child, f"{path}.{child.name}")


def test_every_example_in_a_docstring_is_collected_once():
    written = []
    for folder in (ROOT / "lib", ROOT / "packages"):
        for path in folder.rglob("*.py"):
            module = ".".join(path.relative_to(folder).with_suffix("").parts)
            tree = ast.parse(path.read_text("utf-8"))
            written += examples(tree, module.removesuffix(".__init__"))
    assert "ruinlab_solver.laws.base.Law.sf" in written

    command = [sys.executable, "-m", "pytest", "--collect-only", "--quiet", "lib", "packages"]
    listing = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    collected = [line.partition("::")[2] for line in listing if ".py::" in line]
    assert sorted(collected) == sorted(written)
