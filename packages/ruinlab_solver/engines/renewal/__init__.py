"""Engines for claims that arrive after independent waits.

The engines are in `fluid_engine` (two phase-type laws), `waits` (phase-type claims) and `walk` (any
laws). The first two rest on `ladder`, so read that first.
"""
