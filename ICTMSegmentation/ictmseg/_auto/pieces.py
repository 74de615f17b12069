"""Splits painted voxels into the piece to begin with and the rest."""

from __future__ import annotations

import numpy as np

from .._grid.patch import Patch
from .._grid.runs import Pieces


def leading_piece(painted: Patch) -> tuple[Patch, Patch | None]:
    """The largest connected piece, or of like ones the most central, and all the others."""
    voxels, pieces = painted.voxels, Pieces(painted.voxels, corners=True)
    if len(sizes := pieces.sizes) == 1:
        return painted, None
    centres = pieces.centres().T
    off = np.linalg.norm((centres - np.average(centres, 0, sizes)) / voxels.shape, axis=1)
    lead = pieces.mask(np.arange(len(sizes)) == np.argmax(np.log(sizes) - 2 * off))
    return Patch(lead, painted.start).trimmed(), Patch(voxels > lead, painted.start).trimmed()
