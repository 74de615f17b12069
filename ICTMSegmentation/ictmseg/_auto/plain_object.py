"""Recognises a plain object: nothing but noise inside, and a clear step all round.

Such an object needs no ranking, whatever its shape. That matters for long, thin or bent ones,
which fill too little of any box for the random walk. Tissue is seldom this even.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .._grid.patch import sides
from .._grid.topology import attached
from .._solvers.sample import Sample

# In units of the view's scale, in which the surroundings differ from the seed by about 1.
_HALF_WAY = 0.5
_QUIET = 0.1
_FLAT = 0.03

# White noise has a scatter equal to its change between neighbours; anatomy has far more.
_WHITE = 1.25


def plain_object(view: Sample, shape: tuple[int, ...]) -> np.ndarray | None:
    """The cells of the plain object that holds the seed, if the box contains one."""
    alike = (np.abs(view.values) < _HALF_WAY) & view.allowed
    mask = attached(alike | view.seed, view.seed)
    if (mask & view.against).any():
        return None
    for axis, (s, n) in enumerate(zip(view.cells.box, shape, strict=True)):
        if (s.start > 0 and mask.take(0, axis).any()) or (s.stop < n and mask.take(-1, axis).any()):
            return None
    core = ndimage.binary_erosion(mask, border_value=1)
    pairs = (
        np.diff(view.values, axis=a)[np.logical_and(*(core[s] for s in sides(a)))]
        for a in range(mask.ndim)
    )
    changes = np.concatenate(list(pairs))
    rim = ndimage.binary_dilation(mask, iterations=2) & ~ndimage.binary_dilation(mask)
    if changes.size < 20 or not rim.any() or mask.mean() > 0.6:
        return None
    scatter = float(view.values[core].std())
    noise = float(np.sqrt(np.mean(np.square(changes)) / 2))
    clear = np.quantile(np.abs(view.values[rim]), 0.1) > 0.7
    return mask if clear and scatter < min(_QUIET, max(_WHITE * noise, _FLAT)) else None
