"""Engines for a surplus that is checked once a period.

Read `net_loss` first. V is the penalty still to be expected, as a function of the surplus. The
engines are in `grid`, `slight_interest`, `spitzer`, `long_run` and `recursion`; the other modules
serve the last.
"""
