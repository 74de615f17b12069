"""Dilation and erosion by a ball in mm, at a cost that follows the mask's box."""

from __future__ import annotations

import numpy as np

from .._steps import Steps
from .image import Grid
from .patch import Patch, grow, start_of


def dilated(patch: Patch, distance: float, grid: Grid) -> Steps[Patch]:
    box = grow(patch.box, np.ceil(distance / grid.spacing), grid.shape)
    near = yield from _near(patch.crop(box), distance, grid.spacing)
    return Patch(near, start_of(box)).trimmed()


def eroded(patch: Patch, distance: float, grid: Grid) -> Steps[Patch]:
    """The image's border does not erode."""
    box = grow(patch.box, 1, grid.shape)
    near = yield from _near(~patch.crop(box), distance, grid.spacing)
    return Patch(~near, start_of(box)).trimmed()


def _near(mask: np.ndarray, distance: float, spacing: np.ndarray) -> Steps[np.ndarray]:
    """The voxels within `distance` of `mask`.

    This is the separable squared-distance transform, cut off at `distance`. Unlike scipy's, it
    takes short steps and twelve bytes a voxel.
    """
    squares = np.where(mask, np.float32(0), np.float32(2))
    for axis, step in enumerate(spacing / distance):
        target = squares.swapaxes(0, axis)
        source = target.copy(order="K")
        for shift in range(1, min(int(1 / step + 1e-6) + 1, len(source))):
            moved = source + np.float32((shift * step) ** 2)
            np.minimum(target[shift:], moved[:-shift], out=target[shift:])
            np.minimum(target[:-shift], moved[shift:], out=target[:-shift])
            yield 0.0
    return squares <= 1 + 1e-5
