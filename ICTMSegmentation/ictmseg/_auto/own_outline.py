"""The candidate for a seed that is already a rough mask of the whole object."""

from __future__ import annotations

import math

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.patch import grow
from .candidate import CELLS, Candidate, candidate
from .random_walker import RandomWalker, differences
from .strokes import Strokes

# A seed whose outline can be laid on edges along all but this share is a rough whole mask.
_OUTLINED = 0.27


def own_outline(strokes: Strokes) -> Candidate | None:
    """If the seed is already a rough mask of the whole object, the best cut near its outline.

    Such a seed overshoots in places. Taken whole, it would bridge the edge and leak.
    """
    problem, seed = strokes.problem, strokes.problem.seed
    if min(seed.voxels.shape) < 3:
        return None
    radius = CoarseGrid(problem, seed.box, math.inf).radius(seed.voxels)
    box = grow(seed.box, np.ceil(0.45 * radius / problem.spacing) + 1, problem.shape)
    view = strokes.on(CoarseGrid(problem, box, CELLS[len(box)]))
    cover, changes = view.cells.cover(seed), differences(view.cells, view.values)
    depth, count = view.cells.smooth(cover, 0.2 * radius), float(cover.sum())
    core = view.seed & (depth > 0.93 * depth[view.seed].max())
    network = RandomWalker(view.cells, changes, view.allowed, problem.shape)
    chance = network.chance(core, ~core & (view.barred | (depth < 0.02)))
    found = candidate(problem, view, changes, network.best_cut(chance, 0.65 * count, 1.25 * count))
    # A cut at the top of its range has found no edge, only the wish to grow.
    fits = 0.5 * count < np.count_nonzero(found.mask) < 1.2 * count
    return found if fits and found.measures.gaps < _OUTLINED else None
