"""The edge indicator g, computed on the tiles that a solver asks for."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._grid.image import Grid
from .._grid.intensity import Scale, lattice
from .._grid.kernels import derivative, smoothing_kernels
from .._grid.patch import Box, whole
from .._grid.tiles import TileFilter, Tiles, in_batches, tile_shape, tile_view
from .._steps import Steps, exhaust

# Given a tile shape, makes the function that returns (g, region term) on a batch of tiles.
TileReader = Callable[[Tiles], tuple[np.ndarray, np.ndarray | float]]
TileFields = Callable[[tuple[int, ...]], TileReader]


class Smoothed:
    """G_sigma * I and its gradient on tiles, in the units of `scale`."""

    def __init__(
        self, grid: Grid, scale: Scale, sigma: float, tile: tuple[int, ...] | None = None
    ) -> None:
        kernels = smoothing_kernels(sigma, grid.spacing)
        padded = [np.pad(kernel, 1) for kernel in kernels]  # all filters then share their windows
        self.tile = tile or tile_shape([len(kernel) // 2 + 4 for kernel in kernels])
        self._grid, self._scale = grid, scale
        self._blur = TileFilter.correlation(grid.shape, self.tile, padded)
        self.cost = self._blur.cost
        # Slopes are taken per smallest voxel step, which keeps them within float32 at any spacing.
        self.unit = float(grid.spacing.min())
        self._slopes = []
        for axis, step in enumerate(grid.spacing / self.unit):
            along = [*padded[:axis], derivative(kernels[axis], step), *padded[axis + 1 :]]
            self._slopes.append(TileFilter.correlation(grid.shape, self.tile, along))

    def windows(self, tiles: Tiles) -> np.ndarray:
        return self._scale(self._blur.gather(self._grid.image, tiles))

    def values(self, windows: np.ndarray, tiles: Tiles) -> np.ndarray:
        return self._blur.apply(windows, tiles)

    def slope_squared(self, windows: np.ndarray, tiles: Tiles) -> np.ndarray:
        first, *others = (np.square(slope.apply(windows, tiles)) for slope in self._slopes)
        for other in others:
            first += other
        return first

    def indicator(self, windows: np.ndarray, tiles: Tiles, contrast: float) -> np.ndarray:
        """g = 1 / (1 + (|grad| / contrast)^2), with `contrast` in the image's units per mm."""
        gain = min((self._scale.spread / (contrast * self.unit)) ** 2, 1e20)
        return 1 / (1 + np.float32(gain) * self.slope_squared(windows, tiles))


def default_sigma(spacing: np.ndarray) -> float:
    """Enough smoothing for voxel noise. A single slice has fewer neighbours to average over."""
    return float(spacing.min()) * (3.0 if len(spacing) == 2 else 1.0)


def estimate_contrast(grid: Grid, scale: Scale, sigma: float, box: Box) -> Steps[float]:
    """Three tenths of the mean gradient in `box`, in the image's units per mm.

    That is about the gradient within even tissue, so any real boundary slows the front. Unlike
    the median, the mean is not zero in a noise-free image.
    """
    smoothed = Smoothed(grid, scale, sigma, tile=(1,) * len(box))
    lines = lattice(box, 16 if len(box) == 3 else 64)
    points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(box))
    slopes, wild = np.empty(len(points), np.float32), np.empty(len(points), bool)

    def work(batch: slice) -> None:
        windows = smoothed.windows(points[batch])
        slopes[batch] = np.sqrt(smoothed.slope_squared(windows, points[batch])).ravel()
        wild[batch] = np.abs(windows).reshape(len(windows), -1).max(axis=1) >= scale.limit

    yield from in_batches(work, len(points), smoothed.cost)
    if not wild.all():
        slopes = slopes[~wild]  # padding and metal
    # The floor serves a lattice that misses the only edge of a noise-free image.
    return 0.3 * max(float(slopes.mean()), 0.01) * scale.spread / smoothed.unit


def edge_map(grid: Grid, scale: Scale, sigma: float, contrast: float) -> np.ndarray:
    """g on the whole image."""
    smoothed = Smoothed(grid, scale, sigma)
    counts = [-(-n // t) for n, t in zip(grid.shape, smoothed.tile, strict=True)]
    tiles = np.argwhere(np.ones(counts, bool))
    g = np.empty(np.multiply(counts, smoothed.tile), np.float32)

    def work(batch: slice) -> None:
        values = smoothed.indicator(smoothed.windows(tiles[batch]), tiles[batch], contrast)
        tile_view(g, smoothed.tile)[tuple(tiles[batch].T)] = values

    exhaust(in_batches(work, len(tiles), smoothed.cost))
    return np.ascontiguousarray(g[whole(grid.shape)])
