"""Splits painted voxels into the piece to begin with and the rest."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .._grid.patch import Patch


def leading_piece(painted: Patch) -> tuple[Patch, Patch | None]:
    """The largest connected piece, or of like ones the most central, and all the others."""
    voxels = painted.voxels
    labels, count = ndimage.label(voxels, np.ones((3,) * voxels.ndim))
    if count == 1:
        return painted, None
    flat = np.flatnonzero(voxels)
    names = labels.take(flat) - 1
    sizes = np.bincount(names)
    off = sum(
        np.square(np.bincount(names, index - index.mean()) / sizes / length)
        for index, length in zip(np.unravel_index(flat, voxels.shape), voxels.shape, strict=True)
    )
    lead = labels == 1 + np.argmax(np.log(sizes) - 2 * np.sqrt(off))
    return Patch(lead, painted.start).trimmed(), Patch(voxels & ~lead, painted.start).trimmed()
