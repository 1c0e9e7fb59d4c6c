"""Opening the pickles of releases 0.1.0 and 0.2.0, which name modules that no longer exist.

`OldModules` comes last in `sys.meta_path`, so Python asks it only for a module that is not found
otherwise. It then makes that module, with names that build today's objects from the old contents.
"""

import inspect
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace
from typing import Any

import ruinlab_solver as solver
from ruinlab_readers.claims.table import Claims
from ruinlab_solver import arrays, checks
from ruinlab_solver.laws.scipy_laws import from_scipy
from ruinlab_solver.laws.signed import SignedLaw, _capped

# The old modules below `ruinlab`, and the names in each that a pickle may hold.
_OLD_NAMES = {
    "_accuracy": "AccuracyWarning",
    "_claims": "",
    "_claims.table": "Claims",
    "_laws": "",
    "_laws.base": "Law Limited",
    "_laws.batch": "Batch",
    "_laws.batch.law": "Batch",
    "_laws.discrete": "Discrete",
    "_laws.gamma": "Exponential Gamma GammaConvolution GeneralizedExponential",
    "_laws.heavy": "Lognormal Pareto Weibull",
    "_laws.limited": "Limited",
    "_laws.mixture": "Mixture",
    "_laws.phase_type": "PhaseType",
    "_laws.scipy_forms": "Frozen RandomVariable",
    "_laws.scipy_laws": "SciPyLaw",
    "_laws.signed": "SignedLaw _capped",
    "_models": "",
    "_models.discrete": "DiscreteTime",
    "_models.levy": "CramerLundberg LevyModel",
    "_models.levy.exponent": "Exponent",
    "_models.levy.model": "CramerLundberg LevyModel",
    "_models.renewal": "SparreAndersen",
    "_models.renewal.model": "SparreAndersen",
    "_models.simulation": "Simulation",
    "_processes": "",
    "_processes.base": "Process",
    "_processes.compound": "CompoundPoisson",
    "_processes.gig": "GIGProcess",
    "_processes.meromorphic": "BetaProcess ThetaProcess",
    "_processes.tempered": "GammaProcess TemperedStableProcess",
    # A user's own law imports these, as the guide of both releases told it to.
    "_arrays": "Array",
    "_checks": "real",
}


class OldModules(Loader):
    """Finds and loads the modules of `_OLD_NAMES`."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        is_old = package == "ruinlab" and module in _OLD_NAMES
        return ModuleSpec(name, self, is_package=True) if is_old else None

    def exec_module(self, module: ModuleType) -> None:
        for name in _OLD_NAMES[module.__name__.removeprefix("ruinlab.")].split():
            setattr(module, name, _successor(name))


def _successor(name: str) -> Any:
    """What does the work of an old name."""
    private = {
        "Array": arrays.Array,
        "real": checks.real,
        "Limited": solver.Law.limited,
        "SciPyLaw": _scipy_law,
        "SignedLaw": SignedLaw,
        "_capped": _capped,
        # Parts of other objects, which are made anew: their attributes need only be held.
        **dict.fromkeys(["Frozen", "RandomVariable", "Exponent"], SimpleNamespace),
    }
    if name in private:
        return private[name]
    kind = Claims if name == "Claims" else getattr(solver, name)
    by_attributes = issubclass(kind, solver.Process | solver.LevyModel | solver.Simulation | Claims)
    return _from_attributes(kind) if by_attributes and kind is not solver.Process else kind


def _scipy_law(first: Any, *rest: Any) -> solver.Law:
    """Release 0.2.0 stored a form that holds the law, and 0.1.0 a family with its arguments."""
    if not rest:
        return from_scipy("law", first.law)
    shapes, loc, scale = rest
    return from_scipy("law", first(*shapes, loc=loc, scale=scale))


def _from_attributes(kind: Any) -> type:
    """A stand-in for a class that was pickled as its arguments, or else as all its attributes.

    The private attributes have changed since, so the object is made anew from the public ones.
    """

    class Stored:
        def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
            return kind(*arguments, **keywords) if arguments or keywords else super().__new__(cls)

        def __setstate__(self, state: dict[str, Any]) -> None:
            # A model stored both its premium and its loading, and takes only one of them.
            names = inspect.signature(kind).parameters.keys() & state.keys() - {"loading"}
            self.__class__ = kind  # in place, as the rest of the pickle already refers to it
            kind.__init__(self, **{name: state[name] for name in names})

    return Stored
