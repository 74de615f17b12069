"""A window on the image with a fixed number of cells, whatever the size of what it shows.

The cells are even within a core, and grow geometrically beyond it. So one frame shows an object in
detail and its surroundings in outline. Positions are voxel coordinates, in which voxel i runs from
i to i + 1. Cells may be finer than the voxels, and a frame may overhang the image. Every operation
is the same from either end of each axis, so flipping the image flips the result.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .image import Grid, pick
from .patch import Box, Patch, bounding_box
from .products import product, transform

# The ratios from one cell to the next that the cells beyond the core may have.
_GROWTH = np.linspace(1, 2.2, 49)


@dataclass(frozen=True, eq=False)
class Frame:
    """`edges` holds the cells' borders as (axis, cell + 1), and `core` its ends as (axis, 2)."""

    grid: Grid
    edges: np.ndarray
    core: np.ndarray

    @classmethod
    def around(cls, grid: Grid, core: np.ndarray, share: float, reach: float, count: int) -> Frame:
        """Make a frame with `share` of `count` cells in `core`, that sees `reach` mm past it."""
        inner = share * count / 2
        steps = np.maximum(np.arange(count // 2) + 1 - inner, 0)
        halves = np.cumsum(_GROWTH[:, None] ** steps, axis=1)
        edges = []
        for (low, high), spacing in zip(core, grid.spacing, strict=True):
            width = (high - low) / (2 * inner)
            growth = np.interp(inner + reach / spacing / width, halves[:, -1], _GROWTH)
            # The last factor keeps borders off the voxels' own, where rounding would pick a side.
            half = np.cumsum(growth**steps) * width * (1 + math.pi * 1e-5)
            edges.append((low + high) / 2 + np.r_[-half[::-1], 0, half])
        return cls(grid, np.array(edges), core)

    @property
    def count(self) -> int:
        return self.edges.shape[1] - 1

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.count,) * len(self.edges)

    @cached_property
    def centres(self) -> np.ndarray:
        return (self.edges[:, 1:] + self.edges[:, :-1]) / 2

    @cached_property
    def widths(self) -> np.ndarray:
        """The cells' lengths in voxels, as (axis, cell)."""
        return np.diff(self.edges)

    @cached_property
    def step(self) -> np.ndarray:
        """The length of the core's cells in voxels, for each axis."""
        return self.widths[:, self.count // 2]

    @cached_property
    def side(self) -> float:
        """The side in mm of a cube as large as a cell of the core."""
        return float(np.exp(np.log(self.step * self.grid.spacing).mean()))

    @cached_property
    def volumes(self) -> np.ndarray:
        """The number of voxels that each cell has room for."""
        return functools.reduce(np.multiply.outer, self.widths.astype(np.float32))

    @cached_property
    def within(self) -> np.ndarray:
        """Whether each cell holds a part of the image."""
        shape = np.c_[list(self.grid.shape)]
        lines = (self.edges[:, 1:] > 0.25) & (self.edges[:, :-1] < shape - 0.25)
        return functools.reduce(np.logical_and.outer, lines)

    @cached_property
    def lines(self) -> list[np.ndarray]:
        """The indices of the voxels that are read along each axis, two for each cell at most."""
        places = np.c_[self.centres - self.widths / 4, self.centres + self.widths / 4]
        return [
            np.unique(np.floor(x).astype(int).clip(0, n - 1))
            for x, n in zip(places, self.grid.shape, strict=True)
        ]

    def average(self, values: np.ndarray) -> np.ndarray:
        """Average `values`, which are given on the crossings of `lines`, over each cell."""
        return transform(values, self._averaging)

    def cover(self, patch: Patch) -> np.ndarray:
        """Estimate the share of each cell that a solid `patch` fills."""
        lines, matrices = [], []
        for line, matrix, s in zip(self.lines, self._averaging, patch.box, strict=True):
            some = slice(*np.searchsorted(line, [s.start, s.stop]))
            lines.append(line[some] - s.start)
            matrices.append(matrix[some])
        if not all(map(len, lines)):
            return np.zeros(self.shape, np.float32)
        return transform(pick(patch.voxels, lines).astype(np.float32), matrices)

    def overlap(self, patch: Patch | None) -> np.ndarray:
        """Count the voxels of `patch` in each cell exactly, so that a thin stroke is not lost."""
        total = np.zeros(self.shape, np.float32)
        if patch is None or not patch.voxels.size:
            return total
        first, *others, last = (
            np.diff(np.clip(edges - np.arange(s.start, s.stop)[:, None], 0, 1)).astype(np.float32)
            for edges, s in zip(self.edges, patch.box, strict=True)
        )
        planes = max(1, (1 << 20) // patch.voxels[0].size)
        for some in (slice(n, n + planes) for n in range(0, len(first), planes)):
            rows = patch.voxels[some].any(axis=-1)  # Most rows in the box of a stroke are empty.
            sums = np.zeros((*rows.shape, self.count), np.float32)
            sums[rows] = product(patch.voxels[some][rows].astype(np.float32), last)
            for matrix in others:
                sums = matrix.T @ sums
            total += product(sums.reshape(len(sums), -1).T, first[some]).T.reshape(self.shape)
        return total

    def place(self, axis: int, positions: np.ndarray) -> np.ndarray:
        """Convert voxel coordinates along one axis to fractional cell indices."""
        return np.interp(positions, self.centres[axis], np.arange(self.count))

    def onto(self, positions: Iterable[np.ndarray]) -> list[np.ndarray]:
        """Make matrices for `transform` that interpolate linearly, and give 0 beyond the frame."""
        matrices = []
        for axis, line in enumerate(positions):
            tents = 1 - np.abs(np.arange(self.count)[:, None] - self.place(axis, line))
            covered = (line > self.edges[axis, 0]) & (line < self.edges[axis, -1])
            matrices.append((np.maximum(tents, 0) * covered).astype(np.float32))
        return matrices

    def onto_voxels(self, box: Box) -> list[np.ndarray]:
        """Make the same matrices for the voxels of `box`."""
        return self.onto([np.arange(s.start, s.stop) + 0.5 for s in box])

    def extent(self, cells: np.ndarray) -> np.ndarray:
        """Find the ends of the bounding box of some cells as (axis, 2), within the image."""
        ends = [
            (e[s.start], e[s.stop]) for e, s in zip(self.edges, bounding_box(cells), strict=True)
        ]
        return np.clip(ends, 0, np.c_[list(self.grid.shape)])

    @cached_property
    def _averaging(self) -> list[np.ndarray]:
        matrices = []
        for line, centres, widths in zip(self.lines, self.centres, self.widths, strict=True):
            middles = np.clip(centres - 0.5, line[0], line[-1])
            # A cell beyond the image repeats its border.
            radii = np.maximum(0.8 * widths - np.abs(centres - 0.5 - middles), 1)
            weights = np.maximum(1 - np.abs(line[:, None] - middles) / radii, 0)
            # Each voxel that is read stands for those about it that are not.
            weights *= np.gradient(line)[:, None] if len(line) > 1 else 1
            matrices.append((weights / weights.sum(axis=0)).astype(np.float32))
        return matrices


def ends_of(box: Box) -> np.ndarray:
    """Convert a box to voxel coordinates, as (axis, 2)."""
    return np.array([(s.start, s.stop) for s in box], float)


def box_of(ends: np.ndarray) -> Box:
    """Find the voxels that lie wholly or partly between `ends`."""
    return tuple(slice(math.floor(low + 1e-6), math.ceil(high - 1e-6)) for low, high in ends)


def hull(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Find the ends of the smallest box around two others."""
    return np.c_[np.minimum(a, b)[:, 0], np.maximum(a, b)[:, 1]]
