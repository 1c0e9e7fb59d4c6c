"""Kuznetsov and Morales (2011): ruin within a horizon, for theta and beta processes.

Equations and tables have the numbers of the preprint dated 2011-08-29. Its Tables 1 to 4 hold
no results, but the errors and running times of two algorithms. The functions of those names run
the algorithms and measure them against the solver, which inverts other transforms. `table_2` and
`table_4` need the package gmpy2, of the ``book`` extra.

`SET_1` and `SET_2` are the models of section 6. Any other `LevyModel` of a `ThetaProcess` or a
`BetaProcess` may take their place.
"""

from ruinlab.papers.kuznetsov_morales._models import SET_1, SET_2, theta_with_moments
from ruinlab.papers.kuznetsov_morales._slips import (
    misprinted_filon,
    misprinted_mean_claims,
    misprinted_ruin_from_zero,
    misprinted_stehfest_weights,
)
from ruinlab.papers.kuznetsov_morales._tables import (
    table_1,
    table_2,
    table_3,
    table_4,
    value_at_risk,
)

__all__ = [
    "SET_1",
    "SET_2",
    "misprinted_filon",
    "misprinted_mean_claims",
    "misprinted_ruin_from_zero",
    "misprinted_stehfest_weights",
    "table_1",
    "table_2",
    "table_3",
    "table_4",
    "theta_with_moments",
    "value_at_risk",
]
