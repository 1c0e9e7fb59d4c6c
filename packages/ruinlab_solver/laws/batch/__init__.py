"""Random sums S = X_1 + ... + X_N: the law of aggregate claims.

`law` chooses the method, and `counts` describes N. `lattice` is exact for claims on a grid. For
other claims `split` lists the rough parts of S and inverts the transform of the smooth rest, in
which `waves` looks for ripples.
"""

from ruinlab_solver.laws.batch.law import Batch

__all__ = ["Batch"]
