"""One object of a scan, bent, on other voxels and with another look.

The image is computed only at the voxels that are read. So a scene costs the same at any size, and
its borders do not give the object's size away.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch.nn import functional

from ictmseg._grid.frame import box_of, ends_of
from ictmseg._grid.patch import Patch, intersect, nothing, shape_of, start_of, whole
from ictmseg._grid.products import transform
from ictmseg._solvers.problem import Problem

from .appearance import Appearance
from .noise import between
from .scan import Scan, Target

# The most voxels in the object's box, usually and at times.
_USUAL, _LARGEST = 4e5, 4e6


class Scene:
    """Along each axis, a position in the scan is a sum of functions of the scene's indices."""

    def __init__(self, scan: Scan, target: Target, rng: np.random.Generator) -> None:
        self.scan, self.target, self.rng = scan, target, rng
        ndim, own = scan.image.ndim, ends_of(target.truth.box)
        self._middle = own.mean(axis=1) // 1
        cut = own == np.c_[np.zeros(ndim), scan.image.shape]  # where the scan cuts the object off
        voxels = math.prod((target.mistaken or target.truth).voxels.shape)
        largest = _LARGEST if rng.random() < (0.85 if voxels > _USUAL else 0.6) else _USUAL
        self._exact = (
            rng.random() < (0.4 if scan.source == "phantom" else 0.15) and voxels < largest
        )
        zoom = np.ones(ndim) if self._exact else self._zoom(voxels / largest)
        self.spacing = scan.spacing * zoom
        # The slices' thickness in voxels of the scan, where they are thicker than it has them.
        self._thick = zoom * (zoom > 2.2 * zoom.min())
        straight = cut.any(axis=1) | (scan.spacing > 1.9 * scan.spacing.min()) | self._exact
        self._bend(zoom, straight, float((np.diff(own)[:, 0] * scan.spacing).max()))
        self._origin, self.shape = np.zeros(ndim), scan.image.shape
        self._choose_borders(cut)
        self._appearance = Appearance(
            scan, target.truth, self._origin, self.spacing, self.shape, rng
        )
        self.truth = self.carried(target.truth)

    def at(self, index: Sequence[np.ndarray]) -> np.ndarray:
        """Compute the image at indices that broadcast against each other."""
        places = self._places(index)
        if self._exact:
            mirrored = [
                np.minimum(x % (2 * n), (-1 - x) % (2 * n))
                for x, n in zip(
                    (p.astype(int) for p in map(np.floor, places)),
                    self.scan.image.shape,
                    strict=True,
                )
            ]
            values = self.scan.image[tuple(mirrored)]
        elif self._thick.any():
            values = sum(
                _interpolated(
                    self.scan.image,
                    [p + np.float32(side * t) for p, t in zip(places, self._thick, strict=True)],
                    "reflection",
                )
                for side in (-0.25, 0.25)
            ) / np.float32(2)
        else:
            values = _interpolated(self.scan.image, places, "reflection")
        return self._appearance(values, index)

    def problem(self, seed: Patch, outside: Patch) -> Problem:
        blank = np.broadcast_to(np.float32(0), self.shape)
        return _SceneProblem(blank, self.spacing, self.shape, seed, outside, None, self)

    def carried(self, patch: Patch) -> Patch:
        """Bring a mask from the scan to the scene."""
        box = intersect(box_of(self._extent(patch)), whole(self.shape))
        if 0 in shape_of(box):
            return nothing(len(box))
        # A large mask is carried on a lattice about as fine as the scan, and then interpolated.
        fine = (
            np.minimum(1, 1.1 * self.spacing / self.scan.spacing)
            if math.prod(shape_of(box)) > 1e5
            else np.ones(len(box))
        )
        lines = [
            np.linspace(s.start, s.stop - 1, math.ceil((s.stop - s.start) * f))
            for s, f in zip(box, fine, strict=True)
        ]
        places = [
            p - np.float32(a)
            for p, a in zip(self._places(np.ix_(*lines)), patch.start, strict=True)
        ]
        share = _interpolated(patch.voxels.astype(np.float32), places, "zeros")
        if share.shape != shape_of(box):
            share = transform(share, list(map(_stretching, share.shape, shape_of(box))))
        return Patch(share > 0.48, start_of(box)).trimmed()

    def _zoom(self, excess: float) -> np.ndarray:
        """Draw the voxels' sides in those of the scan."""
        rng, spacing, lengths = (
            self.rng,
            self.scan.spacing,
            np.array(self.target.truth.voxels.shape),
        )
        thin = spacing <= 1.9 * spacing.min()
        # Large organs are mostly scanned in finer pixels than the label maps have, and in slices.
        large = len(lengths) == 3 and lengths.prod() > _USUAL and rng.random() < 0.7
        zoom = np.where(thin, between(rng, 0.45, 0.8) if large else between(rng, 0.5, 1.5), 1.0)
        if len(zoom) == 3 and thin.all() and rng.random() < (0.8 if large else 0.45):
            axis = 0 if rng.random() < 0.7 else rng.integers(3)
            zoom[axis] = max(min(zoom[axis] * between(rng, 1.5, 7), lengths[axis] / 4), zoom[axis])
        if (over := excess / zoom.prod()) > 1:
            zoom[thin] *= over ** (1 / thin.sum())
        return zoom

    def _bend(self, zoom: np.ndarray, straight: np.ndarray, size: float) -> None:
        """Draw a turn, a stretch and waves, which leave the `straight` axes alone."""
        rng, spacing, ndim = self.rng, self.scan.spacing, len(zoom)
        skew = rng.normal(0, rng.choice([0.1, 0.25, 1]), (ndim, ndim)) * np.outer(
            ~straight, ~straight
        )
        turn = np.linalg.solve(
            np.eye(ndim) + (skew - skew.T) / 2, np.eye(ndim) - (skew - skew.T) / 2
        )
        turn *= np.exp(rng.normal(0, 0.12, ndim) * ~straight)
        self._matrix = turn * self.spacing / spacing[:, None]
        self._rates = self.spacing * 2 * math.pi / (size * rng.uniform(0.9, 3, (ndim, ndim)))
        self._phases = rng.uniform(0, 2 * math.pi, (ndim, ndim))
        self._waves = rng.normal(0, 0.03 * size, (ndim, ndim)) * (~straight / spacing)[:, None]

    def _choose_borders(self, cut: np.ndarray) -> None:
        """Crop the scan, or extend it by reflection where that does not touch the object."""
        rng, scan, ndim = self.rng, self.scan, len(cut)
        ends = (np.c_[np.zeros(ndim), scan.image.shape] - self._middle[:, None]).T
        ends = (ends * scan.spacing / self.spacing).T
        own, outwards = self._extent(self.target.truth), np.array([-1, 1])
        voxels = np.exp(np.log(self.spacing).mean()) / self.spacing[:, None]
        ends = np.where(cut, ends, outwards * np.maximum(outwards * ends, outwards * own))
        if rng.random() < 0.55:
            ends = ends + outwards * ~cut * voxels * rng.uniform(0, 130 * (4 - ndim), cut.shape)
        style = rng.random()
        if style < 0.07:
            margins = np.diff(own) * rng.uniform(-0.25, 0.3, cut.shape)
        else:
            margins = voxels * (between(rng, 12, 70) * (4 - ndim) if style < 0.3 else 1e4)
        ends = outwards * np.minimum(outwards * ends, outwards * own + margins)
        if ndim == 3 and style > 0.985:
            ends[0] = np.clip(outwards * rng.integers(1, 4, 2), *ends[0])
        self._origin = -np.round(ends[:, 0])
        self.shape = tuple(np.maximum(np.round(ends[:, 1]) + self._origin, 2).astype(int).tolist())

    def _places(self, index: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Find the voxel coordinates in the scan of the centres of some voxels of the scene."""
        offsets = [i - origin for i, origin in zip(index, self._origin, strict=True)]
        return [
            sum(
                (
                    (row[b] * x + waves[b] * np.sin(rates[b] * x + phases[b])).astype(np.float32)
                    for b, x in enumerate(offsets)
                    if row[b] or waves[b]
                ),
                np.full((1,) * offsets[0].ndim, middle + 0.5, np.float32),
            )
            for row, waves, rates, phases, middle in zip(
                self._matrix, self._waves, self._rates, self._phases, self._middle, strict=True
            )
        ]

    def _extent(self, patch: Patch) -> np.ndarray:
        """Find about where a mask of the scan lies in the scene, with a margin."""
        flat = np.flatnonzero(patch.voxels)
        flat = flat[np.linspace(0, len(flat) - 1, min(len(flat), 3000)).astype(int)]
        wanted = (
            np.array(np.unravel_index(flat, patch.voxels.shape)) + np.c_[list(patch.start)] + 0.5
        )
        inverse = np.linalg.inv(self._matrix)
        index = np.zeros_like(wanted) + self._origin[:, None]
        for _ in range(4):
            index += inverse @ (wanted - np.array(np.broadcast_arrays(*self._places(list(index)))))
        margin = 1 + np.abs(inverse).sum(axis=1) + 0.02 * np.ptp(index, axis=1)
        return np.c_[index.min(axis=1) - margin, index.max(axis=1) + 1 + margin]


@dataclass(frozen=True, eq=False)
class _SceneProblem(Problem):
    scene: Scene

    def read(self, lines: Sequence[np.ndarray]) -> np.ndarray:
        return self.scene.at(np.ix_(*lines))


def _interpolated(array: np.ndarray, places: Sequence[np.ndarray], beyond: str) -> np.ndarray:
    shape = np.broadcast_shapes(*(p.shape for p in places))
    grid = np.empty((*shape, array.ndim), np.float32)
    for axis, (place, n) in enumerate(zip(places, array.shape, strict=True)):
        grid[..., -1 - axis] = place * np.float32(2 / n) - 1
    points = torch.from_numpy(grid).view(1, *[1] * (array.ndim - 1), -1, array.ndim)
    values = functional.grid_sample(
        torch.from_numpy(array)[None, None], points, padding_mode=beyond, align_corners=False
    )
    return values.numpy().reshape(shape)


def _stretching(old: int, new: int) -> np.ndarray:
    tents = 1 - np.abs(np.arange(old)[:, None] - np.linspace(0, old - 1, new))
    return np.maximum(tents, 0).astype(np.float32)
