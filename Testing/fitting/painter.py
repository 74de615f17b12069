"""Paints seeds, outside strokes and corrections as untidily as people do."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ictmseg._grid.mask_stack import erode
from ictmseg._grid.patch import bounding_box, grow, start_of
from Testing.fitting.phantoms import smooth_noise

SEEDS = {
    "dab": 0.32, "click": 0.25, "scribble": 0.1, "dabs": 0.1, "bubbles": 0.03,
    "slice": 0.04, "core": 0.07, "centreline": 0.04, "rough mask": 0.05,
}  # fmt: skip


class Painter:
    """Paints within one region, which must not be empty."""

    def __init__(
        self, region: np.ndarray, spacing: tuple[float, ...], rng: np.random.Generator
    ) -> None:
        self.region, self.spacing, self.rng = region, np.array(spacing), rng
        self.pixel = float(self.spacing.min())
        self.box = grow(bounding_box(region), 1, region.shape)
        # The depth in pixels, by peeling. Thick slices would make every sliver look deep.
        self.depth = np.zeros(region[self.box].shape, np.uint8)
        left, every = (
            np.pad(region[self.box], 1),
            np.minimum(np.round(self.spacing / self.pixel), 2),
        )
        for layer in range(255):
            self.depth += left[(slice(1, -1),) * region.ndim]
            if not (left := erode(left, np.flatnonzero(layer % every == 0))).any():
                break
        self.deepest = int(self.depth.max())

    def place(self, least: float) -> tuple[np.ndarray, float]:
        """A random voxel at least this share of the greatest depth deep, and its depth in mm."""
        found = np.flatnonzero(self.depth >= max(1, least * self.deepest))
        at = np.unravel_index(self.rng.choice(found), self.depth.shape)
        return np.add(at, start_of(self.box)), 0.8 * self.pixel * float(self.depth[at])

    def axis(self) -> int | None:
        """The axis across the slice that is painted on."""
        if self.region.ndim == 2:
            return None
        return int(np.argmax(self.spacing) if self.rng.random() < 0.85 else self.rng.integers(3))

    def brush(
        self, centre: np.ndarray, radius: float, axis: int | None, into: np.ndarray | None = None
    ) -> np.ndarray:
        out = np.zeros_like(self.region) if into is None else into
        centre = np.clip(np.round(centre).astype(int), 0, np.array(out.shape) - 1)
        reach = [0 if a == axis else radius / h for a, h in enumerate(self.spacing)]
        box = grow(tuple(slice(c, c + 1) for c in centre), reach, out.shape)
        offsets = zip(np.ogrid[box], centre, self.spacing, strict=True)
        out[box] |= sum(((i - c) * h) ** 2 for i, c, h in offsets) <= radius**2
        return out

    def dab(self, least: float, into: np.ndarray | None = None) -> np.ndarray:
        centre, depth = self.place(least)
        radius = min(depth * self.rng.uniform(0.15, 0.9), self.pixel * self.rng.uniform(4, 20))
        return self.brush(centre, radius, self.axis() if self.rng.random() < 0.93 else None, into)

    def click(self, least: float) -> np.ndarray:
        return self.brush(
            self.place(least)[0], self.pixel * self.rng.choice([0, 1.1, 1.5, 1.5, 2.1]), self.axis()
        )

    def scribble(self, least: float) -> np.ndarray:
        (start, depth), axis = self.place(least), self.axis()
        out, heading = np.zeros_like(self.region), self.rng.normal(size=len(start))
        radius, at = self.pixel * self.rng.uniform(1, 2.5), start.astype(float)
        for _ in range(int(self.rng.uniform(1, 5) * depth / self.pixel) + 2):
            self.brush(at, radius, axis, out)
            heading = (heading + self.rng.normal(0, 0.2, len(start))) * (
                np.arange(len(start)) != axis
            )
            heading /= np.linalg.norm(heading)
            step = at + heading * self.pixel / self.spacing
            local = np.clip(
                np.round(step).astype(int) - start_of(self.box), 0, np.array(self.depth.shape) - 1
            )
            at, heading = (
                (step, heading)
                if self.depth[tuple(local)] > 0.6 * least * self.deepest
                else (at, -heading)
            )
        return out

    def seed(self, kind: str) -> np.ndarray:
        rng, out = self.rng, np.zeros_like(self.region)
        if kind == "rough mask":
            return roughened(
                self.region, self.spacing, self.deepest * self.pixel * rng.uniform(0.05, 0.25), rng
            )
        if kind in ("dab", "click", "scribble"):
            out = getattr(self, kind)(rng.choice([0.3, 0.5, 0.5, 0.8]))
        elif kind in ("dabs", "bubbles"):
            for _ in range(rng.integers(2, 7)):
                self.dab(0.35, out)
            for _ in range(rng.integers(15, 150) * (kind == "bubbles")):
                self.brush(self.place(0.25)[0], 2 * self.pixel, self.axis(), out)
        elif kind == "centreline":
            ridge = self.depth == ndimage.maximum_filter(self.depth, 3)
            out[self.box] = ndimage.maximum_filter(ridge & (self.depth > 0.35 * self.deepest), 3)
        else:
            wobble = (
                0.1
                * rng.random()
                * smooth_noise(rng, self.depth.shape, self.deepest * self.pixel / self.spacing)
            )
            out[self.box] = self.depth > self.deepest * (rng.uniform(0.15, 0.75) + wobble)
            if kind == "slice" and (axis := self.axis()) is not None:
                others = np.arange(out.shape[axis]) != self.place(0.7)[0][axis]
                out.swapaxes(0, axis)[others] = False
        out &= self.region
        return out if out.any() else self.click(0.5) & self.region

    def outside(self) -> np.ndarray:
        """Loops around the region on some slices, whole or in part, or a few dabs beside it."""
        rng, out = self.rng, np.zeros_like(self.region)
        centre, ndim = self.place(0.7)[0], out.ndim
        size = float(np.count_nonzero(self.region) * self.spacing.prod() / (ndim + 1)) ** (1 / ndim)
        gap, dabs = 1.5 * self.pixel + size * np.exp(rng.uniform(-2.5, 0)), rng.random() < 0.35
        for axis in [None] if ndim == 2 else [0, 1, 2][: rng.choice([1, 3, 3])]:
            plane = () if axis is None else (*[slice(None)] * axis, centre[axis])
            spacing = self.spacing if axis is None else np.delete(self.spacing, axis)
            away = ndimage.distance_transform_edt(~self.region[plane], spacing)
            far = gap * np.exp(0.3 * smooth_noise(rng, away.shape, size / spacing))
            loop = (away > far) & (away < far + spacing.max() * rng.uniform(1, 4))
            if dabs:
                loop &= smooth_noise(rng, away.shape, 0.3 * size / spacing) > rng.uniform(0.5, 1.8)
            out[plane] |= loop
        return out

    def correction(self) -> np.ndarray:
        """One stroke in the region, which is an error."""
        how = self.rng.choice([self.dab, self.dab, self.dab, self.click, self.click, self.scribble])
        stroke = how(self.rng.choice([0.15, 0.5, 0.5, 0.5, 0.7, 1, 1, 1])) & self.region
        return stroke if stroke.any() else self.click(1) & self.region


def roughened(
    mask: np.ndarray, spacing: np.ndarray, distance: float, rng: np.random.Generator
) -> np.ndarray:
    """`mask` with its outline moved in and out by about `distance` mm."""
    box = grow(bounding_box(mask), np.ceil(3 * distance / spacing), mask.shape)
    soft = ndimage.uniform_filter(
        mask[box].astype(np.float32), (4 * distance / spacing).astype(int) | 1
    )
    field = smooth_noise(rng, soft.shape, distance * rng.uniform(3, 10) / spacing)
    out = np.zeros_like(mask)
    out[box] = soft > np.clip(0.5 + rng.normal(0, 0.12) + 0.22 * field, 0.02, 0.98)
    return out if out.any() and not out.all() else mask
