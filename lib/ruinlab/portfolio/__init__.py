"""The checks and fits behind the capital report, as plain functions with typed results.

A report takes three steps: `read_listing` reads a file, `select_claims` chooses and adjusts the
claims, and `assess` finds the capital and every reason to doubt it. `check` stops at the capital
and the cautions, and is quicker. The chapter "Your own portfolio" explains each test.

Examples
--------
>>> import numpy as np
>>> rng = np.random.default_rng(0)
>>> claim_years = np.repeat([2020, 2021, 2022, 2023], [40, 60, 90, 135])
>>> sample = select_claims(Listing(rng.lognormal(size=325), years=claim_years), seed=rng)
>>> check(sample, Terms(loading=0.2), seed=rng).cautions[0].kind
'trend'
"""

from ruinlab.portfolio._arrivals import fit_waits
from ruinlab.portfolio._capital import Terms, rough_capital
from ruinlab.portfolio._caution import LEVEL, Caution
from ruinlab.portfolio._history import History, check_history
from ruinlab.portfolio._laws import fit_law, fit_tail
from ruinlab.portfolio._listing import Listing, read_listing
from ruinlab.portfolio._report import assess, check
from ruinlab.portfolio._sample import select_claims

__all__ = [
    "LEVEL",
    "Caution",
    "History",
    "Listing",
    "Terms",
    "assess",
    "check",
    "check_history",
    "fit_law",
    "fit_tail",
    "fit_waits",
    "read_listing",
    "rough_capital",
    "select_claims",
]
