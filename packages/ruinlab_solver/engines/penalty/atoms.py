"""The part of a mean penalty that comes from claims of fixed sizes.

A claim of size x pays w(x - v, v) at each surplus v below x. That function of v is fitted for each
x apart, and the fits are added. So the penalty is called some hundreds of times for each size, and
not once for each pair of a size and a surplus.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.penalty.shape import Jumps, PenaltyOfTwo
from ruinlab_solver.measure import Atoms
from ruinlab_solver.numerics import tables
from ruinlab_solver.numerics.cells import Cells
from ruinlab_solver.numerics.overlay import Overlay
from ruinlab_solver.numerics.quadrature import errors, sizes, subdivide

# The first cells grow by this ratio from a typical claim up, in the deficit and in the surplus.
_ATOM_CELL_RATIO = 4.0
# A cell this much narrower than its claim has closed in on a jump or a corner.
_CORNER_CELL_WIDTH = 1e-3


class AtomSum(NamedTuple):
    """As a function of the surplus above some level."""

    omega: Overlay
    corners: Array  # those that the fits came upon
    error: float  # of its integral, as a share of that of |omega| plus the tail times `unit`


def over_atoms(
    atoms: Atoms,
    penalty: PenaltyOfTwo,
    level: float,
    jumps: Jumps,
    *,
    claim_scale: float,
    unit: float,
    accuracy: float,
) -> AtomSum:
    """For atoms that all exceed the level, and a penalty whose size is `unit` or more."""
    room = (atoms.sizes - level)[:, None]
    steps = claim_scale * _ATOM_CELL_RATIO ** np.arange(
        -1, math.log(room.max() / claim_scale, _ATOM_CELL_RATIO)
    )
    by_surplus = np.tile(np.r_[0, steps, jumps.surplus - level, np.inf], (room.size, 1))
    by_deficit = room - np.r_[steps, jumps.deficit]
    edges = np.sort(np.hstack([by_surplus, by_deficit]).clip(0, room))

    def paid(v: Array, atom: Array) -> Array:
        return penalty(room[atom, 0] - v, level + v)

    tol = accuracy * unit * np.minimum(room[:, 0], claim_scale)
    cells = subdivide(paid, edges, tol, accuracy, bounded=True)
    masses = atoms.masses[cells.owner]
    error = masses @ errors(cells) / (masses @ (sizes(cells) + unit * cells.width))
    omega = Overlay(cells.left, cells.right, masses[:, None] * cells.samples)
    return AtomSum(omega, _found_corners(cells, room[:, 0], edges), float(error))


def _found_corners(cells: Cells, room: Array, edges: Array) -> Array:
    """The ends of each narrow cell that was made by cutting, and has no narrower neighbour."""
    cells = tables.take(cells, np.lexsort([cells.left, cells.owner]))
    width = np.pad(cells.width, 1, constant_values=np.inf)
    narrowest = (cells.width <= width[:-2]) & (cells.width <= width[2:])
    found = tables.take(cells, narrowest & (cells.width < _CORNER_CELL_WIDTH * room[cells.owner]))
    return np.setdiff1d(np.r_[found.left, found.right], edges)
