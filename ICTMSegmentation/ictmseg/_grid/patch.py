"""Masks stored by their bounding box, so that their cost follows the object and not the scan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Box = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Patch:
    """A mask that is `voxels` from the array index `start` on, and False everywhere else."""

    voxels: np.ndarray
    start: tuple[int, ...]

    @property
    def box(self) -> Box:
        """The slices of the whole array that `voxels` covers."""
        return tuple(slice(a, a + n) for a, n in zip(self.start, self.voxels.shape, strict=True))

    def crop(self, box: Box) -> np.ndarray:
        """A new bool array with the mask's values inside `box`."""
        out = np.zeros(shape_of(box), bool)
        shared = intersect(box, self.box)
        out[within(shared, box)] = self.voxels[within(shared, self.box)]
        return out

    def full(self, shape: Sequence[int]) -> np.ndarray:
        """A new bool array of the whole image's `shape`."""
        return self.crop(whole(shape))

    def trimmed(self) -> Patch:
        """The same mask on its bounding box, as a view."""
        box = bounding_box(self.voxels)
        start = tuple(a + s.start for a, s in zip(self.start, box, strict=True))
        return Patch(self.voxels[box], start)


def nothing(ndim: int) -> Patch:
    return Patch(np.zeros((0,) * ndim, bool), (0,) * ndim)


def joined(a: Patch, b: Patch) -> Patch:
    """The voxels of either mask. This and the next two give trimmed patches for trimmed ones."""
    if not (a.voxels.size and b.voxels.size):
        return a if a.voxels.size else b
    box = union(a.box, b.box)
    voxels = a.crop(box)
    voxels[within(b.box, box)] |= b.voxels
    return Patch(voxels, start_of(box))


def common(a: Patch, b: Patch) -> Patch:
    box = intersect(a.box, b.box)
    return Patch(a.crop(box) & b.crop(box), start_of(box)).trimmed()


def without(a: Patch, b: Patch) -> Patch:
    return Patch(a.voxels > b.crop(a.box), a.start).trimmed()


def whole(shape: Sequence[int]) -> Box:
    return tuple(slice(0, n) for n in shape)


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(s.stop - s.start for s in box)


def start_of(box: Box) -> tuple[int, ...]:
    return tuple(s.start for s in box)


def intersect(a: Box, b: Box) -> Box:
    pairs = [(max(s.start, t.start), min(s.stop, t.stop)) for s, t in zip(a, b, strict=True)]
    return tuple(slice(low, max(low, high)) for low, high in pairs)


def union(a: Box, b: Box) -> Box:
    return tuple(
        slice(min(s.start, t.start), max(s.stop, t.stop)) for s, t in zip(a, b, strict=True)
    )


def within(box: Box, parent: Box) -> Box:
    """`box` as an index into an array that holds `parent`."""
    return tuple(
        slice(s.start - p.start, s.stop - p.start) for s, p in zip(box, parent, strict=True)
    )


def grow(box: Box, margin: int | Sequence[int] | np.ndarray, shape: Sequence[int]) -> Box:
    """`box` with a margin in voxels, kept inside an array of `shape`."""
    margins = np.broadcast_to(margin, len(box))
    return tuple(
        slice(max(0, s.start - int(m)), min(n, s.stop + int(m)))
        for s, m, n in zip(box, margins, shape, strict=True)
    )


def sides(axis: int) -> tuple[Box, Box]:
    """Indices of the voxels before and after each face across `axis`."""
    others = (slice(None),) * axis
    return (*others, slice(None, -1)), (*others, slice(1, None))


def bounding_box(voxels: np.ndarray) -> Box:
    """The smallest box around the nonzero voxels. Only the first axis reads the whole array."""
    box = list(whole(voxels.shape))
    for axis in range(voxels.ndim):
        others = tuple(a for a in range(voxels.ndim) if a != axis)
        hit = np.flatnonzero(voxels[tuple(box)].any(axis=others))
        if hit.size == 0:
            return whole((0,) * voxels.ndim)
        box[axis] = slice(int(hit[0]), int(hit[-1]) + 1)
    return tuple(box)


def holds(patch: Patch, index: np.ndarray) -> np.ndarray:
    """Tell which voxels are set, for indices into the whole image as (axis, ...)."""
    local = np.moveaxis(index, 0, -1) - patch.start
    found = np.all((local >= 0) & (local < patch.voxels.shape), axis=-1)
    found[found] = patch.voxels[tuple(local[found].T)]
    return found
