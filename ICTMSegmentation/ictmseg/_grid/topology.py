"""Connected pieces and holes of masks."""

from __future__ import annotations

import numpy as np
from scipy import ndimage


def attached(mask: np.ndarray, anchor: np.ndarray) -> np.ndarray:
    """The pieces of `mask` that hold some of `anchor`."""
    labels, count = ndimage.label(mask)
    keep = np.zeros(count + 1, bool)
    keep[labels[anchor]] = True
    keep[0] = False
    return mask if keep[1:].all() else keep[labels]


def filled(mask: np.ndarray, open_at: np.ndarray | None = None) -> np.ndarray:
    """`mask` with the pockets that reach neither the array's faces nor `open_at`."""
    exits = np.ones(mask.shape, bool)
    inner = (slice(1, -1),) * mask.ndim
    exits[inner] = False if open_at is None else open_at[inner]
    return ~attached(~mask, exits)
