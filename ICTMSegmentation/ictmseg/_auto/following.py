"""Follows a long, branching or hollow object out of its box, on cells fine enough to show it.

Such an object fills too little of any larger box to be seen there.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.intensity import Scale
from .._grid.patch import intersect, shape_of
from .._steps import Steps
from .candidate import Candidates
from .connected_thresholds import EVERY, Threshold
from .proposals import propose
from .strokes import Strokes
from .tuned import FOLLOW_CELLS, FOLLOW_ON, THRESHOLDS, network

_MOST_BOXES = 6


def promise(found: Candidates) -> np.ndarray:
    """For each candidate, the log odds that it is a faithful stretch of a slender object."""
    return network("following", "promise")(found.table)[:, 0]


def follow(
    strokes: Strokes,
    boxes: Sequence[tuple[Candidates, Scale]],
    judge: Callable[[Candidates], np.ndarray] = promise,
) -> Steps[list[Candidates]]:
    """More candidates, if a promising threshold runs out of its box."""
    problem = strokes.problem
    more: list[Candidates] = []
    thresholds: Sequence[Threshold] = EVERY

    def lead(found: Candidates) -> tuple[float, int]:
        runs_out = (found.measures["at box"] > 0) & (found.layers < len(thresholds))
        odds = np.where(runs_out, judge(found), -np.inf)
        return float(odds.max()), int(odds.argmax())

    (odds, n), (found, scale) = max(((lead(box[0]), box) for box in boxes), key=lambda e: e[0][0])
    while odds > (FOLLOW_ON if more else 0) and len(more) < _MOST_BOXES:
        level, side, _ = thresholds[found.layers[n]]
        levels = range(max(level - 1, 0), min(level + 2, len(THRESHOLDS)))
        thresholds = [Threshold(k, side, opened) for k in levels for opened in (0, 1)]
        thresholds += [Threshold(k, side, 2) for k in levels[-2:]]
        box = intersect(found.cells.beyond(found.mask(n), strokes.limit, 1.0), strokes.limit)
        # Six or seven cells across the object part it from a neighbour that it touches.
        width = 0.7 * max(math.exp(found.measures["thickness"][n]), 0.5) * found.cells.side
        count = math.prod(shape_of(box)) * np.prod(np.minimum(problem.spacing / width, 1))
        cells = CoarseGrid(problem, box, min(count, FOLLOW_CELLS))
        sample = strokes.on(cells, scale)
        yield 0.0
        further = propose(strokes, sample, thresholds, least=found.volume[n] / cells.volume / 2)
        if further is None:
            break
        more.append(found := further)
        yield 0.0
        odds, n = lead(found)
    return more
