"""Connected pieces, holes and thickness of masks."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .patch import sides
from .runs import Pieces

# Above this many voxels, it is quicker to label a mask's runs along its rows than its voxels.
_LARGE = 200_000


def attached(mask: np.ndarray, anchor: np.ndarray, share: float = 0.0) -> np.ndarray:
    """The pieces of `mask` that hold some of `anchor`, or over `share` of `mask` if given."""
    if mask.size > _LARGE:
        pieces = Pieces(mask)
        keep = pieces.sizes >= (share * pieces.sizes.sum() if share else np.inf)
        keep[pieces.holding(anchor)] = True
        return pieces.mask(keep)
    labels, count = ndimage.label(mask)
    keep = np.zeros(count + 1, bool)
    keep[labels[anchor]] = True
    keep[0] = False
    if share and not keep[1:].all():
        sizes = np.bincount(labels[mask], minlength=count + 1)
        keep |= sizes >= share * sizes.sum()
    return mask if keep[1:].all() else keep[labels]


def filled(mask: np.ndarray, open_at: np.ndarray | None = None) -> np.ndarray:
    """`mask` with the pockets that reach neither the array's faces nor `open_at`."""
    exits = np.ones(mask.shape, bool)
    inner = (slice(1, -1),) * mask.ndim
    exits[inner] = False if open_at is None else open_at[inner]
    return ~attached(~mask, exits)


def thickness(mask: np.ndarray) -> float:
    """Its volume over its surface, counted in cells and their faces."""
    faces = sum(np.count_nonzero(mask[a] != mask[b]) for a, b in map(sides, range(mask.ndim)))
    return float(np.count_nonzero(mask) / (faces + 1))
