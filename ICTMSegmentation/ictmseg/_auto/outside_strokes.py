"""Widens outside strokes to the tissue that they lie in, so a small one removes a whole leak."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._grid.coarse_grid import CoarseGrid, transform
from .._grid.intensity import scale_about
from .._grid.patch import Patch, grow, shape_of, sides, union
from .._solvers.problem import Problem
from .random_walker import differences, typical

_CELLS = {2: 6400, 3: 12000}

# A cell is the strokes' if its path to them costs less than this share of its path to the seed.
# The random walk settles the closer contests.
_SHARE = 0.2


class OutsideReach:
    """Where the outside strokes clearly beat the seed, by the cost of paths that avoid edges.

    Unlike a random walk, this does not favour the larger of the two paintings.
    """

    def __init__(self, problem: Problem, outside: Patch, centre: float, blur: float) -> None:
        self._outside = outside
        both = union(problem.seed.box, outside.box)
        margin = 0.3 * np.max(shape_of(both) * problem.spacing)
        box = grow(both, np.round(margin / problem.spacing), problem.shape)
        self._cells = cells = CoarseGrid(problem, box, _CELLS[len(box)])
        changes = differences(
            cells, cells.read(problem.image, scale_about(problem.image, box, centre), blur)
        )
        noise = typical(changes)
        costs = np.zeros((len(box), *cells.shape))
        for axis, change in enumerate(changes):
            costs[axis][sides(axis)[1]] = cells.relative[axis] + np.abs(change / noise) ** 1.5
        axes = [axis for axis, n in enumerate(cells.shape) if n > 1]
        strides = [math.prod(cells.shape[axis + 1 :]) for axis in axes]
        size = costs[0].size
        graph = sparse.dia_array(
            (costs.reshape(-1, size)[axes], strides), shape=(size, size)
        ).tocsr()
        to_seed, to_strokes = (
            csgraph.dijkstra(graph, False, np.flatnonzero(cells.marks(patch)), min_only=True)
            for patch in (problem.seed, outside)
        )
        self._lead = (_SHARE * to_seed - to_strokes).astype(np.float32).reshape(cells.shape)

    def on(self, cells: CoarseGrid) -> np.ndarray:
        """The strokes and their territory on `cells`."""
        return cells.marks(self._outside) | (
            transform(self._lead, self._cells.interpolation(cells)) > 0
        )
