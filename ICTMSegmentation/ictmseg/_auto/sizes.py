"""Chooses the candidates that the Size slider offers beside the best."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from .tuned import SIZE_CROWDING, SIZE_RATIO

_MOST = 9

# Without a candidate within twice its volume, the best outline is scaled by this for a neighbour.
_NUDGE = 1.3


class Size(NamedTuple):
    """Volumes are in voxels. The result must have at least `least`, and fewer than `most`."""

    candidate: int
    volume: float
    least: float
    most: float


def ladder(
    score: np.ndarray, volume: np.ndarray, chosen: int, settled: float, least: float, most: float
) -> dict[int, Size]:
    """Sizes in order of volume, about the `chosen` candidate, whose volume became `settled`."""
    entries = [(settled, chosen)]
    possible = (least <= volume) & (volume <= most)
    merit = np.where(possible, score, -np.inf)

    def crowd(taken: float) -> None:
        apart = np.abs(np.log(volume / taken))
        merit[:] -= SIZE_CROWDING * np.exp(-apart)
        merit[(apart < math.log(SIZE_RATIO)) | (np.abs(volume - taken) < 4)] = -np.inf

    crowd(settled)
    for nudged in (settled / _NUDGE, settled * _NUDGE):
        steps = np.log(volume[merit > score.max() - 12] / settled) / math.log(nudged / settled)
        near = np.any((steps > 0) & (steps < math.log(2, _NUDGE)))
        if not near and least <= nudged <= most and abs(nudged - settled) >= 4:
            entries.append((nudged, chosen))
            crowd(nudged)
    while len(entries) < _MOST and merit.max() > score.max() - 25:
        n = int(merit.argmax())
        entries.append((float(volume[n]), n))
        crowd(volume[n])
    entries.sort()
    between = [math.sqrt(a * b) for (a, _), (b, _) in itertools.pairwise(entries)]
    bounds = itertools.pairwise([0, *between, math.inf])
    sizes = [Size(n, v, *bound) for (v, n), bound in zip(entries, bounds, strict=True)]
    return dict(enumerate(sizes, -entries.index((settled, chosen))))
