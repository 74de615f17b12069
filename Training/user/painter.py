"""Paints strokes within a region, and outside strokes around it."""

from __future__ import annotations

import functools

import numpy as np
from scipy import ndimage

from ictmseg._grid.morphology import erode
from ictmseg._grid.patch import Box, Patch, common, grow, joined, nothing, start_of, without

from ..scenes.noise import smooth_noise
from ..scenes.scan import is_empty, patch_of
from ..scenes.scene import Scene


class Painter:
    """`region` must not be empty."""

    def __init__(self, region: Patch, scene: Scene) -> None:
        self.region, self.scene, self.rng, self.spacing = region, scene, scene.rng, scene.spacing
        self.pixel, self.ndim = float(scene.spacing.min()), len(scene.shape)
        # The depth in pixels is found by peeling, on every second or third voxel of a large region.
        coarse = max(1, round((region.voxels.size / 1.2e5) ** (1 / self.ndim)))
        ratio = np.minimum(np.round(self.spacing / self.pixel), 2).astype(int)
        self._strides = np.maximum(coarse // ratio, 1)
        voxels = region.voxels[tuple(slice(None, None, n) for n in self._strides)]
        if not voxels.any():
            voxels, coarse, self._strides = region.voxels, 1, np.ones(self.ndim, int)
        # Thick slices would make every sliver look deep.
        every = ratio if coarse == 1 else np.ones(self.ndim)
        left, self._depth = np.pad(voxels, 1), np.zeros(voxels.shape, np.uint8)
        for layer in range(255):
            self._depth += left[(slice(1, -1),) * self.ndim]
            if not (left := erode(left, np.flatnonzero(layer % every == 0))).any():
                break
        self._unit = 0.8 * coarse * self.pixel
        self.deepest = self._unit * int(self._depth.max())  # in mm

    def place(self, least: float) -> tuple[np.ndarray, float]:
        """Draw a voxel at least this share of the greatest depth deep, with its depth in mm."""
        found = np.flatnonzero(self._depth >= max(1, least * int(self._depth.max())))
        at = np.unravel_index(found[self.rng.integers(len(found))], self._depth.shape)
        return at * self._strides + self.region.start, self._unit * float(self._depth[at])

    def axis(self) -> int | None:
        """Draw the axis across the slice that is painted on."""
        if self.ndim == 2:
            return None
        return int(np.argmax(self.spacing) if self.rng.random() < 0.85 else self.rng.integers(3))

    def brush(self, centre: np.ndarray, radius: float, axis: int | None) -> Patch:
        """Make a ball, or a disc across `axis`."""
        centre = np.clip(np.round(centre).astype(int), 0, np.array(self.scene.shape) - 1)
        reach = [0 if a == axis else radius / h for a, h in enumerate(self.spacing)]
        box = grow(tuple(slice(c, c + 1) for c in centre), reach, self.scene.shape)
        offsets = zip(np.ogrid[box], centre, self.spacing, strict=True)
        squares = np.asarray(sum(((i - c) * h) ** 2 for i, c, h in offsets))
        return Patch(squares <= radius**2, start_of(box))

    def click(self, least: float) -> Patch:
        radius = self.pixel * self.rng.choice([0, 1.1, 1.5, 1.5, 1.5, 2.1])
        return common(self.brush(self.place(least)[0], radius, self.axis()), self.region)

    def dab(self, least: float) -> Patch:
        centre, depth = self.place(least)
        radius = min(
            depth * self.rng.uniform(0.2, 0.9),
            self.pixel * self.rng.uniform(4, 20) * (4 - self.ndim),
        )
        return common(
            self.brush(centre, radius, self.axis() if self.rng.random() < 0.93 else None),
            self.region,
        )

    def scribble(self, least: float) -> Patch:
        (at, depth), axis = self.place(least), self.axis()
        radius, heading = self.pixel * self.rng.uniform(1, 2.5), self.rng.normal(size=self.ndim)
        stroke, stride = self.brush(at, radius, axis), max(radius, depth / 6)
        for _ in range(int(self.rng.uniform(1, 4) * depth / stride) + 2):
            heading = (heading + self.rng.normal(0, 0.25, self.ndim)) * (
                np.arange(self.ndim) != axis
            )
            heading /= np.linalg.norm(heading)
            ahead = at + heading * stride / self.spacing
            local = np.round((ahead - self.region.start) / self._strides).astype(int)
            inside = np.all((local >= 0) & (local < self._depth.shape))
            if inside and self._depth[tuple(local)] * self._unit > 0.6 * least * self.deepest:
                at, stroke = ahead, joined(stroke, self.brush(ahead, stride, axis))
            else:
                heading = -heading
        return common(stroke, self.region)

    def core(self, on_one_slice: bool) -> Patch:
        """Paint all that lies deeper than some share of the greatest depth."""
        rng, top = self.rng, int(self._depth.max())
        wobble = 0.1 * rng.random() * smooth_noise(rng, self._depth.shape, np.full(self.ndim, top))
        core = self._full(self._depth > top * (rng.uniform(0.1, 0.75) + wobble))
        if on_one_slice and (axis := self.axis()) is not None:
            return common(core, section(self.region, axis, self.place(0.7)[0][axis]))
        return core

    def centreline(self) -> Patch:
        ridge = (self._depth == ndimage.maximum_filter(self._depth, 3)) & (
            self._depth > 0.35 * self._depth.max()
        )
        return self._full(ndimage.maximum_filter(ridge, 3))

    def outside(self) -> Patch:
        """Paint loops around the region on some slices, whole or in part."""
        rng, ndim, centre = self.rng, self.ndim, self.place(0.7)[0]
        size = float(np.count_nonzero(self.region.voxels) * self.spacing.prod() / (ndim + 1)) ** (
            1 / ndim
        )
        gap, dabs = 1.5 * self.pixel + size * np.exp(rng.uniform(-3.2, 0)), rng.random() < 0.35
        loops = [nothing(ndim)]
        for axis in [None] if ndim == 2 else [0, 1, 2] if rng.random() < 0.55 else [self.axis()]:
            box = grow(self.region.box, 1.7 * gap / self.spacing + 4, self.scene.shape)
            box = box if axis is None else plane_of(box, axis, centre[axis])
            inside = self.region.crop(box)
            away = ndimage.distance_transform_edt(~inside, self.spacing)
            far = gap * np.exp(0.25 * smooth_noise(rng, away.shape, size / self.spacing))
            loop = (away > far) & (away < far + np.median(self.spacing) * rng.uniform(1.2, 4))
            if dabs:
                loop &= smooth_noise(rng, away.shape, 0.3 * size / self.spacing) > rng.uniform(
                    0.5, 1.8
                )
            loops.append(patch_of(loop, start_of(box)))
        outside = functools.reduce(joined, loops)
        return outside if is_empty(outside) else without(outside, self.region)

    def _full(self, mask: np.ndarray) -> Patch:
        """Bring a mask from the voxels of the depth to all, within the region."""
        for axis, stride in enumerate(self._strides):
            mask = mask.repeat(stride, axis)
        return common(Patch(mask, self.region.start), self.region)


def plane_of(box: Box, axis: int, index: int) -> Box:
    return (*box[:axis], slice(int(index), int(index) + 1), *box[axis + 1 :])


def section(patch: Patch, axis: int, index: int) -> Patch:
    box = plane_of(patch.box, axis, index)
    return patch_of(patch.crop(box), start_of(box))
