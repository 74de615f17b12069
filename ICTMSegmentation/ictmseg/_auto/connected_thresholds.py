"""Outlines by appearance: what is joined to the seed and about as bright, with necks cut."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._grid.mask_stack import dilate, erode, everywhere, flood
from .._solvers.sample import Sample
from .tuned import THRESHOLDS

# Intensities are looked up in this many steps to either side of the seed's.
_STEPS = 200


class Threshold(NamedTuple):
    level: int  # an index of THRESHOLDS
    side: int  # 0 takes a band about the seed; 1 also takes all that is brighter, -1 darker
    opened: int  # necks are cut by taking off this many cells. If any, noise is smoothed too


EVERY = tuple(
    Threshold(level, side, opened)
    for opened in (0, 1)
    for side in (0, 1, -1)
    for level in range(len(THRESHOLDS))
)


def connected(
    sample: Sample, thresholds: Sequence[Threshold], source: np.ndarray, centre: float
) -> np.ndarray:
    """A stack with a mask for each threshold about the intensity `centre`."""
    plain, calm = (
        table.take(np.rint(np.clip(values - centre, -1, 1) * _STEPS).astype(np.intp) + _STEPS)
        for table, values in zip(
            _tables(tuple(thresholds)), (sample.values, sample.calm), strict=True
        )
    )
    room = everywhere(~sample.against, plain)
    forced = everywhere(source, plain) & plain.dtype.type((1 << len(thresholds)) - 1)
    plain &= room
    calm &= room
    # Across thick slices, one cell is too much to take off.
    axes = np.flatnonzero(sample.cells.relative < 2).tolist()
    twice = plain.dtype.type(sum(1 << n for n, t in enumerate(thresholds) if t.opened > 1))
    cores = erode(calm, axes)
    if twice:
        cores &= erode(cores, axes) | ~twice
    cores = flood(plain | cores | forced, source)
    if twice:
        cores |= dilate(dilate(cores & twice, axes), axes) & calm
    return cores | (dilate(cores, axes) & calm)


def without_holes(bits: np.ndarray, sample: Sample) -> np.ndarray:
    """Fill the pockets that reach neither the box's faces nor an outside stroke."""
    exits = np.ones(bits.shape, bool)
    inner = (slice(1, -1),) * bits.ndim
    exits[inner] = sample.against[inner]
    used = np.bitwise_or.reduce(bits, axis=None)
    return ~flood(~bits & used, exits) & used


@lru_cache(maxsize=64)
def _tables(thresholds: tuple[Threshold, ...]) -> np.ndarray:
    """For plain and for opened thresholds, the bits that each step of intensity sets."""
    steps = np.arange(-_STEPS, _STEPS + 1) / _STEPS
    tables = np.zeros((2, len(steps)), np.min_scalar_type((1 << len(thresholds)) - 1))
    for n, (level, side, opened) in enumerate(thresholds):
        distance = -side * steps if side else np.abs(steps)
        tables[min(opened, 1), distance <= THRESHOLDS[level]] |= tables.dtype.type(1 << n)
    return tables
