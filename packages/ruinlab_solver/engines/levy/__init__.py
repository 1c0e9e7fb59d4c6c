"""Engines for a surplus whose claims form a Levy process.

`exponent` holds the surplus's Laplace exponent, `source` a penalty as the claims see it, and
`passage` the transform that joins the two. `LevyModel` lists the engines.
"""
