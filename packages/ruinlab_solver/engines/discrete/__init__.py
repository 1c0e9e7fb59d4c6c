"""Engines for a surplus that is checked once a period.

Read `net_loss` first. V is the penalty still to be expected, as a function of the surplus. The
engines are in `grid`, `slight_interest`, `long_run` and `recursion`; the rest serve the last.
"""
