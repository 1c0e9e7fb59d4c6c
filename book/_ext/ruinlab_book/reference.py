"""The library reference, from the docstrings of every public name."""

import inspect

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

import ruinlab
from ruinlab_solver.models.base import Model

_PUBLIC = {name: getattr(ruinlab, name) for name in ruinlab.__all__}
_MODEL = f"{Model.__module__}.Model"
_DOCUMENTED_ELSEWHERE = ("Model", "object", "tuple", "BaseException")


def quantities() -> dict[str, object]:
    """Every public method of a model, named by the first class on the page that has it."""
    models = {name: item for name, item in _PUBLIC.items() if Model in getattr(item, "__mro__", ())}
    found: dict[str, object] = {}
    for owner, model in {f"~{_MODEL}": Model, **models}.items():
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


def _as_myst(*blocks: str) -> str:
    return "```{eval-rst}\n" + "\n\n".join([".. currentmodule:: ruinlab", *blocks]) + "\n```"


class Quantities(SphinxDirective):
    """The table of all quantities, and then those that every model has."""

    def run(self) -> list[nodes.Node]:
        shared = f".. autoclass:: {_MODEL}\n   :members:"
        return self.parse_text_to_nodes(_as_myst(_summary(list(quantities())), shared))


class PublicNames(SphinxDirective):
    """Document the public names that the given private modules define; by default, all others."""

    optional_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        modules = tuple("".join(self.arguments).split())
        done = self.env.temp_data.setdefault("ruinlab_documented", set())
        chosen = [
            name
            for name, item in _PUBLIC.items()
            if name not in done and item.__module__.startswith(modules or "")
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
        return self.parse_text_to_nodes(_as_myst(*blocks))


def _is_base(item: object) -> bool:
    return any(item in getattr(other, "__mro__", ())[1:] for other in _PUBLIC.values())
