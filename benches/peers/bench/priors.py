"""The priors for the peers that take them apart from the likelihood.

Each is a normal, perhaps cut off, in x: gfp's parameters, lynx_hare's rates, and the
logarithms of all else.
"""

import math

import numpy as np
from scipy import special, stats

from bench.density import Array

_ANY, _POSITIVE, _NEGATIVE = (-math.inf, math.inf), (0, math.inf), (-math.inf, 0)
_CELL = [(0, 1), (6, 2), (-2, 2), (-2, 2), (2, 1), (-2, 1)]
_RATES = [(1, 0.5, *_POSITIVE), (0.05, 0.05, *_POSITIVE)] * 2
# The mean, standard deviation and bounds of each coordinate.
_NORMALS = {
    "gfp": [(2, 10**0.5, *_NEGATIVE)] * 3,
    "cell": [(mean, sd, *_ANY) for mean, sd in _CELL],
    "lynx_hare": _RATES + [(math.log(10), 1, *_ANY)] * 2 + [(-1, 1, *_ANY)] * 2,
}


class Prior:
    def __init__(self, model: str) -> None:
        self._mean, self._sd, *bounds = np.array(_NORMALS[model], dtype=float).T
        self._bounds = (np.array(bounds) - self._mean) / self._sd
        self._below, above = special.ndtr(self._bounds)
        self._mass = above - self._below
        self.dimension = len(self._mean)

    def from_cube(self, unit: Array) -> Array:
        x: Array = special.ndtri(self._below + self._mass * unit)
        return np.asarray(self._mean + self._sd * x)

    def distributions(self) -> list[object]:
        return [
            stats.truncnorm(*bounds, mean, sd)
            if np.isfinite(bounds).any()
            else stats.norm(mean, sd)
            for bounds, mean, sd in zip(
                self._bounds.T, self._mean, self._sd, strict=True
            )
        ]

    def named(self, x: Array) -> Array:
        """The model's parameters, along the last axis."""
        return np.where(np.isfinite(self._bounds).any(axis=0), x, np.exp(x))
