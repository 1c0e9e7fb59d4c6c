"""Laws of claim sizes and waiting times."""

from ruinlab_solver.laws.base import Law
from ruinlab_solver.laws.batch import Batch
from ruinlab_solver.laws.discrete import Discrete
from ruinlab_solver.laws.gamma import Exponential, Gamma, GammaConvolution, GeneralizedExponential
from ruinlab_solver.laws.heavy import Lognormal, Pareto, Weibull
from ruinlab_solver.laws.mixture import Mixture, as_law
from ruinlab_solver.laws.phase_type import PhaseType

__all__ = [
    "Batch",
    "Discrete",
    "Exponential",
    "Gamma",
    "GammaConvolution",
    "GeneralizedExponential",
    "Law",
    "Lognormal",
    "Mixture",
    "Pareto",
    "PhaseType",
    "Weibull",
    "as_law",
]
