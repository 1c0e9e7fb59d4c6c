"""The five papers: one module for each, with its formulas, its tables and its slips.

Each printed table is a function. With no arguments it gives the table as it should have been
printed, and keywords change the model and the grid. The result is a `Table`.
"""

from ruinlab.papers import dufresne_gerber_shiu, kuznetsov_morales, morales, thampi, usabel
from ruinlab.papers._table import Table

__all__ = ["Table", "dufresne_gerber_shiu", "kuznetsov_morales", "morales", "thampi", "usabel"]
