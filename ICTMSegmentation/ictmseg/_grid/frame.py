"""A window on the image with the same number of cells along each axis, whatever its size.

Positions are voxel coordinates, in which voxel i runs from i to i + 1. Cells may be finer than the
voxels, and a frame may overhang the image.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .coarse_grid import overlap, pick
from .image import Grid
from .intensity import Scale, lattice
from .patch import Box, Patch, bounding_box
from .products import transform

# The longest side is at most this many times the shortest.
_STRETCH = 2.5


@dataclass(frozen=True, eq=False)
class Frame:
    grid: Grid
    corner: np.ndarray
    step: np.ndarray  # voxels per cell
    count: int  # cells along each axis

    @classmethod
    def around(
        cls, grid: Grid, low: np.ndarray, high: np.ndarray, least: float, count: int
    ) -> Frame:
        """From `low` to `high`, with sides of `least` mm or more, and in the image if it fits."""
        shape = np.array(grid.shape)
        low, high = np.clip(low, 0, shape), np.clip(high, 0, shape)
        sides = np.maximum(high - low, np.minimum(least / grid.spacing, shape)) * grid.spacing
        size = np.maximum(sides, sides.max() / _STRETCH) / grid.spacing
        spare = shape - size
        corner = np.where(spare > 0, np.clip((low + high - size) / 2, 0, spare), spare / 2)
        return cls(grid, corner, size / count, count)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.count,) * len(self.corner)

    @property
    def size(self) -> np.ndarray:
        return self.step * self.count

    @cached_property
    def side(self) -> float:
        """The side in mm of a cube as large as a cell."""
        return float(np.exp(np.log(self.step * self.grid.spacing).mean()))

    @cached_property
    def box(self) -> Box:
        """The voxels under the frame."""
        ends = zip(self.corner, self.corner + self.size, self.grid.shape, strict=True)
        return tuple(
            slice(max(math.floor(a + 1e-6), 0), min(math.ceil(b - 1e-6), n)) for a, b, n in ends
        )

    @cached_property
    def centres(self) -> np.ndarray:
        """Of the cells, as (axis, cell)."""
        return self.corner[:, None] + np.outer(self.step, np.arange(self.count) + 0.5)

    @cached_property
    def open_faces(self) -> np.ndarray:
        """For each axis and end, whether the image goes on there."""
        return np.array([self.corner, self.grid.shape - self.corner - self.size]).T > 0.01

    @cached_property
    def within(self) -> np.ndarray:
        """The cells that lie in the image."""
        lines = (self.centres > 0) & (self.centres < np.c_[list(self.grid.shape)])
        return functools.reduce(np.logical_and.outer, lines)

    def read(self, scale: Scale) -> np.ndarray:
        """The image on the cells. Its cost does not grow with the frame."""
        lines, matrices = self._reading
        return transform(scale(pick(self.grid.image, lines)), matrices)

    def cover(self, patch: Patch) -> np.ndarray:
        """About the share of each cell that a solid `patch` fills."""
        lines, matrices = [], []
        for line, matrix, s in zip(*self._reading, patch.box, strict=True):
            some = slice(*np.searchsorted(line, [s.start, s.stop]))
            lines.append(line[some] - s.start)
            matrices.append(matrix[some])
        if not all(map(len, lines)):
            return np.zeros(self.shape, np.float32)
        return transform(pick(patch.voxels, lines).astype(np.float32), matrices)

    def marks(self, patch: Patch | None) -> np.ndarray:
        """From 0 to 1 for painted voxels. One of them is enough to mark its cell."""
        if patch is None:
            return np.zeros(self.shape, np.float32)
        voxels = overlap(patch, self.corner, self.step, self.shape)
        return np.minimum(voxels / np.float32(np.minimum(self.step, 1).prod()), 1)

    def onto(self, centres: Iterable[np.ndarray]) -> list[np.ndarray]:
        """Matrices for `transform` onto other cells: linear, and fading out at open faces."""
        matrices, last = [], self.count - 1
        for line, a, step, ends in zip(
            centres, self.corner, self.step, self.open_faces, strict=True
        ):
            x = (line - a) / step - 0.5
            tents = np.maximum(0, 1 - np.abs(np.arange(last + 1)[:, None] - np.clip(x, 0, last)))
            for is_open, depth in zip(ends, (x, last - x), strict=True):
                if is_open:
                    tents *= np.clip((depth + 0.5) / 2, 0, 1)
            matrices.append(tents.astype(np.float32))
        return matrices

    def extent(self, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ends of some cells as (axis, end), and whether each lies on an open face."""
        ends = np.array([(s.start, s.stop) for s in bounding_box(mask)])
        touching = self.open_faces & (ends == [0, self.count])
        return self.corner[:, None] + ends * self.step[:, None], touching

    def holds(self, points: np.ndarray, margin: float) -> np.ndarray:
        """Which of (point, axis) lie over `margin` cells from every open face."""
        x, (low, high) = (points - self.corner) / self.step, self.open_faces.T
        return (((x > margin) | ~low) & ((x < self.count - margin) | ~high)).all(axis=1)

    @cached_property
    def _reading(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The voxels that are read along each axis, and their weights in the cells."""
        lines, matrices = lattice(self.box, 2 * self.count), []
        for line, centres, step in zip(lines, self.centres, self.step, strict=True):
            offsets = line[:, None] - np.clip(centres - 0.5, line[0], line[-1])
            weights = np.maximum(1 - np.abs(offsets) / max(0.85 * step, 1), 0)
            matrices.append((weights / weights.sum(axis=0)).astype(np.float32))
        return lines, matrices
