"""A program written against any release finds every name and argument that it uses.

signatures.json was recorded from release 0.1.0, and signatures-0.2.0.json holds what that release
added or changed. For each public name they hold the arguments of each method (`__call__` is the
name itself), as [name, kind] or [name, kind, repr of the default]. A property or a constant is
null. Names and optional arguments may be added.
"""

import importlib
import inspect
import json
from pathlib import Path

import pytest
from scipy import stats

import ruinlab

RELEASES = {
    path.stem: json.loads(path.read_bytes())
    for path in sorted(Path(__file__).parent.glob("signatures*.json"))
}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def recorded(part):
    return [
        pytest.param(key, released, id=f"{name}-{key}")
        for name, release in RELEASES.items()
        for key, released in release[part].items()
    ]


def breaks(function, released):
    """The ways in which a call that fits the released arguments could fail or change."""
    today = inspect.signature(function).parameters
    order = list(today)
    found = []
    for place, (name, kind, *default) in enumerate(released):
        if kind in VARIADIC:
            if kind not in [argument.kind.name for argument in today.values()]:
                found.append(f"*{name} is gone")
        elif name not in today:
            found.append(f"{name} is gone")
        elif today[name].kind.name not in (kind, "POSITIONAL_OR_KEYWORD"):
            found.append(f"{name} is passed another way")
        elif kind in POSITIONAL and order.index(name) != place:
            found.append(f"{name} has moved")
        elif default and repr(today[name].default) != default[0]:
            found.append(f"{name} has another default")
    known = [name for name, *_ in released]
    for name, argument in today.items():
        required = argument.default is argument.empty and argument.kind.name not in VARIADIC
        if required and name not in known:
            found.append(f"{name} is new and required")
    return found


@pytest.mark.parametrize(("path", "members"), recorded("names"))
def test_a_released_name_takes_its_released_arguments(path, members):
    module_name, name = path.rsplit(".", 1)
    module = importlib.import_module(module_name)
    assert name in module.__all__
    owner = getattr(module, name)
    for member, arguments in members.items():
        found = owner if member == "__call__" else getattr(owner, member)
        if arguments is None:
            assert not callable(found), member
        else:
            assert breaks(found, arguments) == [], member


@pytest.mark.parametrize(("expression", "released"), recorded("attributes"))
def test_an_object_keeps_its_attributes_and_public_classes(expression, released):
    made = eval(expression, {**vars(ruinlab), "stats": stats})
    assert [name for name in released["has"] if not hasattr(made, name)] == []
    assert [name for name in released["is"] if not isinstance(made, getattr(ruinlab, name))] == []


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda u, t=1, extra=0, *, tol=None: 0, []),
        (lambda u, *, tol=None: 0, ["t is gone"]),
        (lambda u, extra=0, t=1, *, tol=None: 0, ["t has moved"]),
        (lambda u, t=2, *, tol=None: 0, ["t has another default"]),
        (lambda u, *, t=1, tol=None: 0, ["t is passed another way"]),
        (lambda u, t=1, *, extra, tol=None: 0, ["extra is new and required"]),
    ],
)
def test_a_break_is_seen(function, expected):
    either = "POSITIONAL_OR_KEYWORD"
    released = [["u", either], ["t", either, "1"], ["tol", "KEYWORD_ONLY", "None"]]
    assert breaks(function, released) == expected
