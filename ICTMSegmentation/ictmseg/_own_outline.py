"""The candidate for a seed that is already a rough mask of the whole object."""

from __future__ import annotations

import math

import numpy as np

from ._candidate import CELLS, Candidate, candidate
from ._cells import Cells
from ._painting import Painting
from ._patch import grow
from ._walker import Network, differences

# A seed whose outline can be laid on edges along all but this share is a rough whole mask.
_OUTLINED = 0.27


def own_outline(painting: Painting) -> Candidate | None:
    """If the seed is already a rough mask of the whole object, the best cut near its outline.

    Such a seed overshoots in places. Taken whole, it would bridge the edge and leak.
    """
    problem, seed = painting.problem, painting.problem.seed
    if min(seed.voxels.shape) < 3:
        return None
    radius = Cells(problem, seed.box, math.inf).radius(seed.voxels)
    box = grow(seed.box, np.ceil(0.45 * radius / problem.spacing) + 1, problem.shape)
    view = painting.on(Cells(problem, box, CELLS[len(box)]))
    cover, changes = view.cells.cover(seed), differences(view.cells, view.values)
    depth, count = view.cells.smooth(cover, 0.2 * radius), float(cover.sum())
    core = view.seed & (depth > 0.93 * depth[view.seed].max())
    network = Network(view.cells, changes, view.allowed, problem.shape)
    chance = network.chance(core, ~core & (view.barred | (depth < 0.02)))
    found = candidate(problem, view, changes, network.best_cut(chance, 0.65 * count, 1.25 * count))
    # A cut at the top of its range has found no edge, only the wish to grow.
    fits = 0.5 * count < np.count_nonzero(found.mask) < 1.2 * count
    return found if fits and found.evidence.gaps < _OUTLINED else None
