"""Connected pieces, holes and thickness of masks."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from .patch import sides

# Above this many voxels, it is quicker to label a mask's runs along its rows than its voxels.
_LARGE = 200_000


def attached(mask: np.ndarray, anchor: np.ndarray, share: float = 0.0) -> np.ndarray:
    """The pieces of `mask` that hold some of `anchor`, or over `share` of `mask` if given."""
    if mask.size > _LARGE:
        return _attached_by_runs(mask, anchor, share)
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


def _attached_by_runs(mask: np.ndarray, anchor: np.ndarray, share: float) -> np.ndarray:
    # With a blank layer before each axis, no run or neighbour wraps around.
    padded = np.zeros([n + 1 for n in mask.shape], bool)
    inner, flat = (slice(1, None),) * mask.ndim, padded.ravel()
    np.logical_and(mask, anchor, out=padded[inner])
    held = _runs(flat)[0]
    padded[inner] = mask
    starts, ends = _runs(flat)
    pairs = []
    for axis in range(mask.ndim - 1):
        stride = math.prod(padded.shape[axis + 1 :])
        first = np.searchsorted(ends, starts + stride, "right")
        count = np.searchsorted(starts, ends + stride) - first
        pairs.append([np.repeat(np.arange(len(starts)), count), _ranges(first, count)])
    links = np.concatenate(pairs, axis=1).astype(np.int32)
    graph = sparse.coo_array((np.ones(links.shape[1]), tuple(links)), shape=(len(starts),) * 2)
    labels = csgraph.connected_components(graph, directed=False)[1]
    sizes = np.bincount(labels, ends - starts)
    keep = sizes >= (share * sizes.sum() if share else np.inf)
    keep[labels[np.searchsorted(ends, held, "right")]] = True
    dropped = ~keep[labels]
    flat[_ranges(starts[dropped], (ends - starts)[dropped])] = False
    return padded[inner].copy()


def _runs(flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run begins and ends, in a mask whose first value is False."""
    edges = np.append(np.flatnonzero(flat[1:] != flat[:-1]) + 1, len(flat))
    return edges[:-1:2], edges[1::2]


def _ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """`arange(start, start + count)` for each pair, one after another."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
