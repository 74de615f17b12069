"""Convolutions of three taps an axis, by Winograd's minimal filtering (Lavin and Gray, 2016).

Tiles of cells are transformed so that one product of channels at each place of a tile stands for
all taps. In 3D that needs a third to an eighth of the multiplications, and every step is a matrix
product small enough for BLAS to keep on one thread.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from .._grid.products import along

# The points at which polynomials are evaluated. Those near 1 in size round the least.
_POINTS = (0, 1, -1, 0.5, -2)

# Wide tiles save more products, but multiply the weights that a layer has to read.
_WIDE_UP_TO = 48


class Convolution:
    """Applies a kernel of (3 or 9 rows, 3 x channel, new channel), with zeros beyond the cells."""

    def __init__(self, kernel: np.ndarray) -> None:
        ndim, new = 2 if len(kernel) == 3 else 3, kernel.shape[-1]
        self._tile = 4 if new <= _WIDE_UP_TO else 2
        taps = _evaluation(self._tile, 3).astype(np.float32)
        spread = along([taps] * ndim, kernel.reshape(*(3,) * ndim, -1))
        self._matrices = spread.reshape(len(taps) ** ndim, -1, new)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Convolve a cube of (*cells, channel)."""
        ndim, places = x.ndim - 1, self._tile + 2
        there, back = _transforms(len(x), self._tile)
        # From (place, tile) along each axis to all places before all tiles.
        order = [*range(0, 2 * ndim, 2), *range(1, 2 * ndim, 2), 2 * ndim]
        tiles = along([there] * ndim, x).reshape(*(places, len(there) // places) * ndim, -1)
        tiles = tiles.transpose(order)
        rows = tiles.reshape(places**ndim, math.prod(tiles.shape[ndim:-1]), -1)
        out = (rows @ self._matrices).reshape(*tiles.shape[:-1], -1).transpose(np.argsort(order))
        return along([back] * ndim, out.reshape(*(len(there),) * ndim, -1))


def _evaluation(tile: int, terms: int) -> np.ndarray:
    """Make the matrix that evaluates a polynomial at the points, and at infinity."""
    return np.r_[np.vander(_POINTS[: tile + 1], terms, increasing=True), np.eye(terms)[-1:]]


@cache
def _transforms(length: int, tile: int) -> tuple[np.ndarray, np.ndarray]:
    """Make the matrices from a line of cells to its (place, tile), and back."""
    count, places = math.ceil(length / tile), tile + 2
    first = tile * np.arange(count)[:, None]
    read = np.arange(length) == (first + np.arange(places) - 1)[..., None]
    written = np.arange(length) == (first + np.arange(tile))[..., None]
    there = np.einsum("ip,tic->ptc", np.linalg.inv(_evaluation(tile, places)), read)
    back = np.einsum("pi,tic->cpt", _evaluation(tile, tile), written)
    return there.reshape(-1, length).astype("f4"), back.reshape(length, -1).astype("f4")
