"""A user's module, written as the guides of releases 0.1.0 and 0.2.0 told them to write it."""

import math

import numpy as np
from ruinlab._arrays import Array
from ruinlab._checks import real
from ruinlab._laws.base import Law


class Rayleigh(Law):
    _decay = math.inf

    def __init__(self, scale: float) -> None:
        self._set(scale=real("scale", scale, above=0))
        self._know(_scale=self.scale)

    def _sf(self, x: Array) -> Array:
        return np.exp(-((x / self.scale) ** 2) / 2)

    def _log_pdf(self, x: Array) -> Array:
        return np.log(x / self.scale**2) - (x / self.scale) ** 2 / 2

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.rayleigh(self.scale, size)

    def _scaled(self, share: float) -> Law:
        return Rayleigh(self.scale * share)
