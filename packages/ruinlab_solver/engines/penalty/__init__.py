"""A penalty that the user supplies: checking it, learning its shape, and averaging it."""

from ruinlab_solver.engines.penalty.shape import UsesMinimum
from ruinlab_solver.engines.penalty.user import Penalty, checked_penalty

__all__ = ["Penalty", "UsesMinimum", "checked_penalty"]
