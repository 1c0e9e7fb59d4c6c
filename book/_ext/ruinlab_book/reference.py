"""The library reference, from the docstrings of every public name."""

import importlib
import inspect
from collections.abc import Iterator
from types import ModuleType

from docutils import nodes
from sphinx import addnodes
from sphinx.util.docutils import SphinxDirective

import ruinlab
from ruinlab import Model
from ruinlab._modules import DEFINED_IN, where_defined

_PUBLIC = {name: getattr(ruinlab, name) for name in ruinlab.__all__}
_RELEASED_MODEL = "ruinlab._models.base.Model"  # links from outside the book use these anchors
_DOCUMENTED_ELSEWHERE = ("object", "tuple", "BaseException")


def quantities() -> dict[str, object]:
    """Every public method of a model, named by the first class on the page that has it."""
    classes = {name: item for name, item in _PUBLIC.items() if inspect.isclass(item)}
    models = {name: item for name, item in classes.items() if Model in item.__mro__[1:]}
    found: dict[str, object] = {}
    for owner, model in {"~Model": Model, **models}.items():
        parents = [base for base in model.__mro__[1:] if base in (Model, *models.values())]
        for base in reversed(model.__mro__):
            for name, item in vars(base).items():
                own = not any(hasattr(parent, name) for parent in parents)
                if own and inspect.isfunction(item) and not name.startswith("_"):
                    found[f"{owner}.{name}"] = getattr(model, name)
    return found


def _summary(names: list[str]) -> str:
    """A table of links, each with the first sentence of its docstring."""
    return ".. autosummary::\n   :nosignatures:\n\n" + "\n".join(f"   {name}" for name in names)


class _Generated(SphinxDirective):
    def parse_blocks(self, *blocks: str) -> list[nodes.Node]:
        text = "\n\n".join([".. currentmodule:: ruinlab", *blocks])
        with where_defined():  # or autodoc cannot list the members in the order of the source
            return self.parse_text_to_nodes(f"```{{eval-rst}}\n{text}\n```")


class Quantities(_Generated):
    """The table of all quantities, and then those that every model has."""

    def run(self) -> list[nodes.Node]:
        found = self.parse_blocks(
            _summary(list(quantities())), ".. autoclass:: Model\n   :members:"
        )
        for node in found:
            for signature in node.findall(addnodes.desc_signature):
                [anchor] = signature["ids"]
                signature["ids"].append(anchor.replace("ruinlab.Model", _RELEASED_MODEL))
        return found


class PublicNames(_Generated):
    """Document the public names that the given private modules define; by default, all others."""

    optional_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        modules = tuple("".join(self.arguments).split())
        done = self.env.temp_data.setdefault("ruinlab_documented", {"Model"})
        chosen = [
            name
            for name, item in _PUBLIC.items()
            if name not in done and DEFINED_IN[item].startswith(modules or "")
        ]
        done.update(chosen)
        # A base class comes first: it holds the methods that the others share.
        chosen.sort(key=lambda name: (not _is_base(_PUBLIC[name]), name))
        blocks = [_summary(chosen)] if len(chosen) > 1 else []
        for name in chosen:
            if inspect.isclass(_PUBLIC[name]):
                elsewhere = ", ".join([*_PUBLIC.keys() - {name}, *_DOCUMENTED_ELSEWHERE])
                blocks.append(
                    f".. autoclass:: {name}\n   :members:\n   :inherited-members: {elsewhere}"
                )
            else:
                blocks.append(f".. autofunction:: {name}")
        return self.parse_blocks(*blocks)


class Package(_Generated):
    """Document the names in a package's `__all__`, and those of each module among them."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return self.parse_blocks(*package_blocks(importlib.import_module(self.arguments[0])))


def package_blocks(module: ModuleType) -> Iterator[str]:
    yield f".. automodule:: {module.__name__}"
    public = {name: getattr(module, name) for name in module.__all__}
    for name, item in public.items():
        if inspect.isclass(item):
            yield f".. autoclass:: {name}\n   :members:"
        elif inspect.isroutine(item):
            yield f".. autofunction:: {name}"
        elif not inspect.ismodule(item):
            yield f".. data:: {name}\n\n   ``{' '.join(repr(item).split())}``"
    for item in filter(inspect.ismodule, public.values()):
        yield f".. rubric:: ``{item.__name__}``"
        yield from package_blocks(item)


def _is_base(item: object) -> bool:
    return any(item in getattr(other, "__mro__", ())[1:] for other in _PUBLIC.values())
