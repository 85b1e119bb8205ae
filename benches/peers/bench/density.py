"""The compiled densities, called from Python."""

import ctypes
from ctypes import c_bool, c_char_p, c_size_t, c_void_p

import numpy as np
from numpy.typing import NDArray

from bench.build import DENSITIES

Array = NDArray[np.float64]


class Density:
    """A log density, or a log-likelihood (see priors.py), over the rows of a matrix."""

    def __init__(self, text: str, with_prior: bool = True) -> None:
        self._with_prior = with_prior
        library = ctypes.CDLL(str(DENSITIES))
        library.load.argtypes, library.load.restype = [c_char_p], c_void_p
        self._data = library.load(text.encode())
        if not self._data:
            raise ValueError("malformed data")
        self._call = library.log_densities
        self._call.argtypes = [c_void_p, c_bool, c_void_p, c_size_t, c_size_t, c_void_p]
        self._call.restype = None
        self.evaluations = 0

    def __call__(self, points: Array) -> Array:
        points = np.ascontiguousarray(points, dtype=np.float64)
        out = np.empty(len(points))
        rows = points.ctypes.data, *points.shape
        self._call(self._data, self._with_prior, *rows, out.ctypes.data)
        self.evaluations += len(out)
        return out
