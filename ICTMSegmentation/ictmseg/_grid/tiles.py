"""Separable filters applied to chosen tiles of an array, as batched matrix products."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._steps import Steps

# Array elements in a batch: few enough for a core's cache, enough to hide numpy's call overhead.
_BATCH = 1 << 18

# Tiles are given as an integer array (count, ndim) of positions in the grid of tiles.
Tiles = np.ndarray

# A filter along one axis: for each output index, the input indices and their weights.
Taps = tuple[np.ndarray, np.ndarray]


def in_batches(
    work: Callable[[slice], None], count: int, cost: int, per_step: int = 16
) -> Steps[None]:
    """Call `work` on slices of `range(count)`, whose items have `cost` array elements each."""
    size = max(1, _BATCH // cost)
    for index, first in enumerate(range(0, count, size), 1):
        work(slice(first, first + size))
        if index % per_step == 0:
            yield 0.0


def tile_shape(radii: Sequence[int]) -> tuple[int, ...]:
    """A tile that suits a kernel: small ones waste work on halos, large ones on still voxels."""
    least = (32, 32) if len(radii) == 2 else (8, 16, 16)  # long rows are quicker to copy
    return tuple(max(t, 8 * math.ceil(radius / 6)) for t, radius in zip(least, radii, strict=True))


def tile_view(array: np.ndarray, tile: Sequence[int]) -> np.ndarray:
    """`array`, a whole number of tiles, as a view with axes (tile position..., voxel...)."""
    split = [n for size, t in zip(array.shape, tile, strict=True) for n in (size // t, t)]
    return array.reshape(split).transpose(*range(0, len(split), 2), *range(1, len(split), 2))


class TileFilter:
    """A separable linear filter. Along one axis, a tile is a small matrix times a window.

    Windows are shifted to stay inside the input, and any reflection is folded into the matrices,
    so border tiles need no padding and no code of their own.
    """

    @classmethod
    def correlation(
        cls, shape: Sequence[int], tile: Sequence[int], kernels: Sequence[np.ndarray]
    ) -> TileFilter:
        """Correlation with one kernel per axis, with reflecting borders."""
        taps = []
        for length, kernel in zip(shape, kernels, strict=True):
            offsets = np.arange(len(kernel)) - len(kernel) // 2
            sources = (np.arange(length)[:, None] + offsets) % (2 * length)
            sources = np.minimum(sources, 2 * length - 1 - sources)
            taps.append((sources, np.broadcast_to(kernel, sources.shape)))
        return cls(shape, tile, taps)

    def __init__(self, shape: Sequence[int], tile: Sequence[int], taps: Sequence[Taps]) -> None:
        axes = [_axis(length, t, *tap) for length, t, tap in zip(shape, tile, taps, strict=True)]
        self._origins = [origins for origins, _ in axes]
        self._exact = [matrices for _, matrices in axes]
        self._single = [matrices.astype(np.float32) for matrices in self._exact]
        self._tile = tuple(tile)
        self._window = tuple(matrices.shape[1] for matrices in self._exact)
        self.cost = math.prod(self._window)

    def __call__(self, array: np.ndarray, tiles: Tiles) -> np.ndarray:
        return self.apply(self.gather(array, tiles), tiles)

    def gather(
        self, array: np.ndarray, tiles: Tiles, start: Sequence[int] | None = None
    ) -> np.ndarray:
        """Copy the windows of `tiles` from `array`, which holds the image from `start` on."""
        corners = tuple(
            origins[tiles[:, axis]] - (0 if start is None else start[axis])
            for axis, origins in enumerate(self._origins)
        )
        places = [n - w + 1 for n, w in zip(array.shape, self._window, strict=True)]
        return as_strided(array, (*places, *self._window), array.strides * 2)[corners]

    def apply(self, windows: np.ndarray, tiles: Tiles) -> np.ndarray:
        """Filter gathered windows, in their own precision. Returns (count, *tile)."""
        count = len(tiles)
        for axis, matrices in enumerate(self._exact if windows.dtype == float else self._single):
            # Each product consumes the first axis and appends its output as the last.
            columns = windows.reshape(count, matrices.shape[1], -1).transpose(0, 2, 1)
            windows = columns @ matrices[tiles[:, axis]]
        return windows.reshape(count, *self._tile)


def _axis(
    length: int, tile: int, sources: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each tile position on one axis: its window's origin and its (window, tile) matrix."""
    firsts = np.arange(0, len(sources), tile)
    lowest = np.minimum.reduceat(sources.min(axis=1), firsts)
    window = int((np.maximum.reduceat(sources.max(axis=1), firsts) - lowest).max()) + 1
    origins = np.minimum(lowest, length - window)
    position, offset = np.divmod(np.arange(len(sources))[:, None], tile)
    flat = (position * window + sources - origins[position]) * tile + offset
    matrices = np.bincount(flat.ravel(), weights.ravel(), len(firsts) * window * tile)
    return origins, matrices.reshape(len(firsts), window, tile)
