"""ICTM for an outline that is nearly in place, with the narrowest heat kernel: three taps an axis.

The field is convolved once. After that, each voxel that changes sides corrects the scores of its
neighbours, so an iteration costs as much as the voxels that it moves.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from .._grid.kernels import blur_inner, three_taps
from .._grid.tiles import in_batches
from .._steps import CONVERGED, ITERATION_LIMIT, Steps

# Fills some planes: which voxels are inside, which may change, sqrt(g) and the pointwise term.
Planes = Callable[[slice], tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]

# The band is narrow and the energy falls, so the voxels come to rest long before this.
_ITERATIONS = 500

# Rounding must not move a voxel to and fro.
_TIE = 1e-6


def band_ictm(
    shape: tuple[int, ...], spacing: np.ndarray, deviation: float, planes: Planes
) -> Steps[tuple[np.ndarray, np.ndarray, str]]:
    """Returns the mask, the energy after each iteration and the reason to stop."""
    # Up to a quarter on each side, the kernel is positive semi-definite.
    taps = three_taps(deviation, spacing, 0.25)
    inner = (slice(1, -1),) * len(shape)
    w = np.zeros([n + 2 for n in shape], np.float32)  # sqrt(g) (1 - 2u)
    score = np.zeros_like(w)
    terms: list[float] = []
    found: list[np.ndarray] = []

    def fill(some: slice) -> None:
        inside, free, root_g, pointwise = planes(some)
        sign = 1 - 2 * inside.astype(np.float32)
        np.multiply(sign, root_g, out=w[inner][some])
        score[inner][some] = np.where(free, pointwise / root_g, sign * np.float32(1e9))
        terms.append(float(np.sum(pointwise * inside, dtype=float)))

    def convolve(some: slice) -> None:
        first, last, _ = some.indices(shape[0])
        heat, own = blur_inner(w[first : last + 2], taps), w[inner][some]
        score[inner][some] += heat
        terms.append(float(np.sum(own * (own - heat), dtype=float)) / 4)
        padded = slice(first + 1, last + 1)
        found.append(np.flatnonzero(score[padded] * w[padded] < -_TIE) + padded.start * w[0].size)

    for work in (fill, convolve):
        yield from in_batches(work, shape[0], min(w[0].size, 1 << 15), per_step=2)
    kernel = functools.reduce(
        np.multiply.outer, [np.array([a, 1 - 2 * a, a], np.float32) for a in taps]
    )
    offsets = (np.argwhere(kernel) - 1) @ (np.array(w.strides) // w.itemsize)
    weights = kernel[kernel > 0]
    flat_w, flat_score = w.ravel(), score.ravel()
    flips, total = np.concatenate(found), sum(terms)
    energy: list[float] = []
    while len(flips) and len(energy) < _ITERATIONS:
        before, old_score = flat_w[flips], flat_score[flips]
        flat_w[flips] = -before
        woken = []
        size = 1 << 14
        for a in range(0, len(flips), size):
            near = (offsets[:, None] + flips[a : a + size]).ravel()
            np.add.at(flat_score, near, np.outer(-2 * weights, before[a : a + size]).ravel())
            woken.append(near[flat_score[near] * flat_w[near] < -_TIE])
            if a:
                yield 0.0
        # The energy is quadratic, so its change is the flips times their mean score.
        total += float(np.sum(before * (old_score + flat_score[flips]), dtype=float)) / 2
        energy.append(total)
        near = np.sort(np.concatenate(woken))
        near = near[np.diff(near, prepend=-1) > 0]
        flips = near[flat_score[near] * flat_w[near] < -_TIE]
    scale = math.sqrt(2 * math.pi) / deviation * float(spacing.prod())
    reason = ITERATION_LIMIT if len(flips) else CONVERGED
    return w[inner] < 0, scale * np.array([*energy, total]), reason
