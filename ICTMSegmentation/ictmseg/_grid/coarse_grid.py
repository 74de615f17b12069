"""A box of the image divided into a bounded number of cells, and moving data on and off it.

Every operation is the same from either end of each axis, so flipping the image flips the result.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from scipy import ndimage

from .image import Grid
from .intensity import Scale, lattice
from .patch import Box, Patch, bounding_box, intersect, shape_of, start_of, within
from .products import transform

# Voxels read per cell along each axis. More would cost time and average away little more noise.
_READS = {2: 4.0, 3: 2.5}


class CoarseGrid:
    """About `count` cells over `box`, as near to cubes as whole voxels allow."""

    def __init__(self, grid: Grid, box: Box, count: float) -> None:
        self.box = box
        voxels = np.array(shape_of(box))
        extent = voxels * grid.spacing
        # Axes whose voxels are already coarser than the cells keep them; the others share the rest.
        counts = voxels.astype(float)
        order = np.argsort(grid.spacing)
        for divided in range(len(box), 0, -1):
            axes, kept = order[:divided], order[divided:]
            side = (extent[axes].prod() * voxels[kept].prod() / count) ** (1 / divided)
            if side > grid.spacing[axes[-1]]:
                counts[axes] = np.maximum(extent[axes] / side, np.minimum(voxels[axes], 2))
                break
        self.shape = tuple(int(n + 0.5) for n in counts)
        self.step = voxels / self.shape  # voxels per cell
        self.spacing = self.step * grid.spacing
        self.side = float(self.spacing.min())
        self.relative = self.spacing / self.side
        self.volume = float(self.spacing.prod())

    def read(self, image: np.ndarray, scale: Scale, blur: float) -> np.ndarray:
        """The image on the cells, smoothed by `blur` cells. Its cost does not grow with the box."""
        lines, matrices = [], []
        for s, step, n, h in zip(self.box, self.step, self.shape, self.relative, strict=True):
            (line,) = lattice((s,), int(n * _READS[len(self.box)]))
            offsets = (line[:, None] - s.start + 0.5) / step - np.arange(n) - 0.5
            weights = _bell(offsets, max(blur / h, 0.25))
            lines.append(line)
            matrices.append((weights / weights.sum(axis=0)).astype(np.float32))
        return transform(scale(pick(image, lines)), matrices)

    def cover(self, patch: Patch) -> np.ndarray:
        """The share of each cell that `patch` fills."""
        return overlap(patch, start_of(self.box), self.step, self.shape) / float(self.step.prod())

    def marks(self, patch: Patch) -> np.ndarray:
        """The cells for painted voxels. A thin stroke survives; a thick one is not fattened."""
        cover = self.cover(patch)
        marked = cover > 1e-9
        if not marked.any():
            return marked
        box = bounding_box(marked)
        marked[box] &= cover[box] > 0.61 * ndimage.maximum_filter(cover[box], 3)
        return marked

    def inside(self, patch: Patch) -> np.ndarray:
        """The cells whose centres lie in `patch`, which may be as large as the scan."""
        found = np.zeros(self.shape, bool)
        centres = [self._centres(axis).astype(int) - a for axis, a in enumerate(patch.start)]
        valid = [(c >= 0) & (c < n) for c, n in zip(centres, patch.voxels.shape, strict=True)]
        found[np.ix_(*valid)] = patch.voxels[
            np.ix_(*(c[v] for c, v in zip(centres, valid, strict=True)))
        ]
        return found

    def smooth(self, values: np.ndarray, sigma: float | np.ndarray) -> np.ndarray:
        """A Gaussian blur of `sigma` mm, with reflecting borders."""
        return blurred(values, np.round(sigma / self.spacing, 2).tolist())

    def place(self, axis: int, voxels: np.ndarray) -> np.ndarray:
        """Voxel coordinates (a voxel's centre is its index + 0.5) as fractional cell indices."""
        return (voxels - self.box[axis].start) / self.step[axis] - 0.5

    def interpolation(self, other: CoarseGrid) -> list[np.ndarray]:
        """Matrices for `transform` onto `other`: linear, and zero beyond our box."""
        return self.onto(other.centres())

    def onto(self, centres: Iterable[np.ndarray]) -> list[np.ndarray]:
        """The same onto the crossings of any `centres`."""
        matrices = []
        for axis, (n, line) in enumerate(zip(self.shape, centres, strict=True)):
            x = self.place(axis, line)
            tents = np.maximum(0, 1 - np.abs(np.arange(n)[:, None] - np.clip(x, 0, n - 1)))
            matrices.append((tents * (np.abs(x - (n - 1) / 2) < n / 2 + 1e-6)).astype(np.float32))
        return matrices

    def voxel_box(self, mask: np.ndarray) -> Box:
        """The voxels under the bounding box of some cells."""
        return tuple(
            slice(
                own.start + int(s.start * step + 1e-6), own.start + math.ceil(s.stop * step - 1e-6)
            )
            for s, own, step in zip(bounding_box(mask), self.box, self.step, strict=True)
        )

    def points(self, mask: np.ndarray) -> np.ndarray:
        """The centres of some cells, in mm from the image's corner."""
        index = np.unravel_index(np.flatnonzero(mask), self.shape)
        return np.array(
            [self._centres(a)[i] * (self.spacing[a] / self.step[a]) for a, i in enumerate(index)]
        ).T

    def open_faces(self, limit: Box) -> np.ndarray:
        """For each axis and end, whether the box stops short of `limit` there."""
        pairs = zip(self.box, limit, strict=True)
        return np.array([(own.start > s.start, own.stop < s.stop) for own, s in pairs])

    def face_cells(self, limit: Box) -> np.ndarray:
        """The cells on the open faces."""
        faces = np.zeros(self.shape, bool)
        for axis, end in np.argwhere(self.open_faces(limit)):
            faces.swapaxes(0, axis)[-end] = True
        return faces

    def beyond(self, mask: np.ndarray, limit: Box, share: float) -> Box:
        """A box around `mask` that reaches `share` of its length past the faces that it touches.

        It may overhang `limit`.
        """
        own, voxel = self.voxel_box(mask), self.spacing / self.step
        length = share * np.max(shape_of(own) * voxel)
        ends = [(s.start == b.start, s.stop == b.stop) for s, b in zip(own, self.box, strict=True)]
        touched = self.open_faces(limit) & ends
        margins = np.ceil(np.where(touched, length, 0.3 * length) / voxel[:, None] + 1.001)
        return tuple(
            slice(s.start - int(a), s.stop + int(b)) for s, (a, b) in zip(own, margins, strict=True)
        )

    def radius(self, mask: np.ndarray) -> float:
        """The radius in mm of a ball, or disc, as large as `mask`."""
        unit = math.pi * (4 / 3 if mask.ndim == 3 else 1)
        return float(np.count_nonzero(mask) * self.volume / unit) ** (1 / mask.ndim)

    def centres(self) -> list[np.ndarray]:
        """Along each axis, in voxel coordinates."""
        return [self._centres(axis) for axis in range(len(self.shape))]

    def _centres(self, axis: int) -> np.ndarray:
        return self.box[axis].start + (np.arange(self.shape[axis]) + 0.5) * self.step[axis]


def overlap(
    patch: Patch, corner: Iterable[float], steps: np.ndarray, shape: Sequence[int]
) -> np.ndarray:
    """The voxels of `patch` in each cell, for cells of `steps` voxels from `corner` on."""
    axes = list(zip(corner, steps, shape, strict=True))
    shared = intersect(
        patch.box, tuple(slice(math.floor(a), math.ceil(a + n * step)) for a, step, n in axes)
    )
    total = np.zeros(shape, np.float32)
    if 0 in shape_of(shared):
        return total
    matrices = []
    for s, (a, step, n) in zip(shared, axes, strict=True):
        voxel, cell = np.arange(s.start, s.stop)[:, None] - a, np.arange(n) * step
        length = np.minimum(voxel + 1, cell + step) - np.maximum(voxel, cell)
        matrices.append(np.maximum(length, 0).astype(np.float32))
    voxels = patch.voxels[within(shared, patch.box)]
    planes = max(1, (1 << 20) // voxels[0].size)
    for a in range(0, len(voxels), planes):
        some = slice(a, a + planes)
        total += transform(voxels[some].astype(np.float32), [matrices[0][some], *matrices[1:]])
    return total


def blurred(values: np.ndarray, widths: Sequence[float]) -> np.ndarray:
    """A Gaussian blur of `widths` cells along the axes, with reflecting borders."""
    return transform(values.astype(np.float32, copy=False), list(map(_blur, values.shape, widths)))


def pick(image: np.ndarray, lines: Sequence[np.ndarray]) -> np.ndarray:
    """`image[np.ix_(*lines)]`, by whole rows where that is quicker."""
    first, last = int(lines[-1][0]), int(lines[-1][-1])
    if last - first > 8 * len(lines[-1]):
        return image[np.ix_(*lines)]
    rows = image[..., first : last + 1][np.ix_(*lines[:-1])]
    return rows.take(lines[-1] - first, axis=-1)


def _bell(offsets: np.ndarray, width: float) -> np.ndarray:
    # The cut-off keeps denormal numbers, which are slow, out of the matrix products.
    return np.where(np.abs(offsets) < 4.1 * width, np.exp(-0.5 * (offsets / width) ** 2), 0)


@lru_cache(maxsize=128)
def _blur(length: int, width: float) -> np.ndarray:
    bell = _bell(np.arange(2 * length), max(width, 0.1))
    weights = bell[_mirrored(length)].sum(axis=0)
    return np.asarray(weights / weights.sum(axis=0), np.float32)


@lru_cache(maxsize=128)
def _mirrored(length: int) -> np.ndarray:
    """The distances between indices: directly, and by way of either end."""
    index = np.arange(length)
    return np.abs(np.array([index, -1 - index, 2 * length - 1 - index])[..., None] - index)
