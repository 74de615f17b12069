"""Separable filters applied to chosen tiles of an array, as batched matrix products."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Tiles are given as an integer array (count, ndim) of positions in the grid of tiles.
Tiles = np.ndarray


def tile_shape(radii: Sequence[int]) -> tuple[int, ...]:
    """A tile that suits a kernel: small ones waste work on halos, large ones on still voxels."""
    least = 32 if len(radii) == 2 else 4
    return tuple(max(least, 4 * math.ceil(radius / 2) + 4) for radius in radii)


def tile_view(array: np.ndarray, tile: Sequence[int]) -> np.ndarray:
    """`array`, a whole number of tiles, as a view with axes (tile position..., voxel...)."""
    split = [n for size, t in zip(array.shape, tile, strict=True) for n in (size // t, t)]
    return array.reshape(split).transpose(*range(0, len(split), 2), *range(1, len(split), 2))


class TileFilter:
    """Correlation with a separable kernel, with reflecting borders.

    Along one axis, a tile's output is a small matrix times the window around the tile. Windows
    are shifted to stay inside the image, and the reflection is folded into the matrices, so
    border tiles need no padding and no code of their own.
    """

    def __init__(
        self, shape: Sequence[int], tile: Sequence[int], kernels: Sequence[np.ndarray]
    ) -> None:
        axes = [_axis(*each) for each in zip(shape, tile, kernels, strict=True)]
        self._origins = [origins for origins, _ in axes]
        self._exact = [matrices for _, matrices in axes]
        self._single = [matrices.astype(np.float32) for matrices in self._exact]
        self._tile = tuple(tile)
        self._window = tuple(matrices.shape[1] for matrices in self._exact)
        self.cost = math.prod(self._window)

    def gather(
        self, array: np.ndarray, tiles: Tiles, start: Sequence[int] | None = None
    ) -> np.ndarray:
        """Copy the windows of `tiles` from `array`, which holds the image from `start` on."""
        corners = tuple(
            origins[tiles[:, axis]] - (0 if start is None else start[axis])
            for axis, origins in enumerate(self._origins)
        )
        return sliding_window_view(array, self._window)[corners]

    def apply(self, windows: np.ndarray, tiles: Tiles) -> np.ndarray:
        """Filter gathered windows, in their own precision. Returns (count, *tile)."""
        count = len(tiles)
        for axis, matrices in enumerate(self._exact if windows.dtype == float else self._single):
            # Each product consumes the first axis and appends its output as the last.
            columns = windows.reshape(count, matrices.shape[1], -1).transpose(0, 2, 1)
            windows = columns @ matrices[tiles[:, axis]]
        return windows.reshape(count, *self._tile)


def _axis(length: int, tile: int, kernel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each tile position on one axis: its window's origin and its (window, tile) matrix."""
    radius = len(kernel) // 2
    window = min(length, tile + 2 * radius)
    count = -(-length // tile)
    origins = np.clip(np.arange(count) * tile - radius, 0, length - window)
    outputs = np.arange(length)[:, None]
    sources = (outputs + np.arange(-radius, radius + 1)) % (2 * length)
    sources = np.minimum(sources, 2 * length - 1 - sources)
    position = outputs // tile
    flat = (position * window + sources - origins[position]) * tile + outputs % tile
    weights = np.broadcast_to(kernel, flat.shape)
    matrices = np.bincount(flat.ravel(), weights.ravel(), count * window * tile)
    return origins, matrices.reshape(count, window, tile)
