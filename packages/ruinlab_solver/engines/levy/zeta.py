"""The roots of kappa(-z) = q, for an exponent whose only singularities are real poles.

For real q one root lies between each pole and the next (Kuznetsov and Morales 2011). For complex q
they are followed up the vertical line from there, each step starting from a linear prediction.
"""

import numpy as np

from ruinlab_solver.arrays import Array
from ruinlab_solver.engines.levy.exponent import Exponent
from ruinlab_solver.numerics.roots import bisect, secant

# A correction longer than this share of the gap between poles may have jumped to another root.
_LONGEST_CORRECTION = 1 / 16
_SHORTEST_STEP = 1e-12  # relative to |q|; a shorter step is lost in rounding
_STEP_CUT = 4  # a step that fails is divided by this; the first is Re q over it


def zeta(kappa: Exponent, poles: Array, q: Array) -> Array:
    """The root below each pole, along a new last axis."""
    roots = np.empty((*q.shape, poles.size), q.dtype)
    for real in np.unique(q.real):
        at = q.real == real
        if np.iscomplexobj(q):
            heights, which = np.unique(np.abs(q[at].imag), return_inverse=True)
            upper = _along_a_line(kappa, poles, real, heights)[which]
            roots[at] = np.where(q[at].imag[:, None] < 0, upper.conj(), upper)
        else:
            roots[at] = _between_poles(kappa, poles, real)
    return roots


def _mirrored(kappa: Exponent, z: Array) -> Array:
    """kappa(-z), continued past the poles."""
    return -kappa.premium * z + kappa.diffusion * z**2 - kappa.claims.exponent(-z)


def _between_poles(kappa: Exponent, poles: Array, q: float) -> Array:
    low, high = bisect(lambda z: _mirrored(kappa, z) < q, np.append(0, poles[:-1]), poles)
    return np.append(kappa.left_root(q), (low + high)[1:] / 2)


def _along_a_line(kappa: Exponent, poles: Array, real: float, heights: Array) -> Array:
    """The roots at q = real + i height, a row for each of the increasing heights."""
    roots = _between_poles(kappa, poles, real) + 0j
    gaps = np.diff(poles, prepend=0)
    rows, height, step, velocity = [], 0.0, real / _STEP_CUT, np.zeros(poles.size)
    for target in heights:
        while height < target:
            step = min(step, target - height)
            guess = roots + step * velocity
            moved = _corrected(kappa, poles, real + 1j * (height + step), guess)
            if (np.abs(moved - guess) <= _LONGEST_CORRECTION * (gaps + np.abs(guess.imag))).all():
                velocity, roots = (moved - roots) / step, moved
                height, step = height + step, 2 * step
                continue
            step /= _STEP_CUT
            if step < _SHORTEST_STEP * (real + height):
                raise ArithmeticError(f"two roots meet near q={real + 1j * height:g}")
        rows.append(roots)
    return np.array(rows)


def _corrected(kappa: Exponent, poles: Array, q: complex, guess: Array) -> Array:
    """A root may lie very close to a pole, so the nearest pole is multiplied away."""
    nearest = poles[np.searchsorted((poles[1:] + poles[:-1]) / 2, guess.real)]
    return secant(lambda z, index: (_mirrored(kappa, z) - q) * (z - nearest[index]), guess)
