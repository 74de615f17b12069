"""Widens outside strokes to the tissue that they lie in, so a small one removes a whole leak."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._grid.coarse_grid import CoarseGrid
from .._grid.patch import Patch, grow, shape_of, sides, union
from .._grid.products import transform
from .._solvers.problem import Problem
from .._solvers.sample import Sample, sample_on
from .tuned import OUTSIDE_CELLS, OUTSIDE_CLAIM


class OutsideStrokes:
    """Lets the strokes compete with the seed, by the cost of paths that avoid edges.

    Unlike a random walk, this does not favour the larger of the two paintings.
    """

    def __init__(self, problem: Problem, outside: Patch, centre: float) -> None:
        self._outside = outside
        both = union(problem.seed.box, outside.box)
        margin = 0.15 * np.max(shape_of(both) * problem.spacing) + 2 * problem.voxel_size
        box = grow(both, np.round(margin / problem.spacing), problem.shape)
        self._cells = cells = CoarseGrid(problem, box, OUTSIDE_CELLS[len(box)])
        sample = sample_on(problem, cells, centre)
        self.points = cells.points(sample.against)
        to_seed, to_strokes = path_costs(sample, sample.seed, sample.against)
        self._share = ((to_seed + 1e-3) / (to_seed + to_strokes + 2e-3)).astype(np.float32)

    def on(self, cells: CoarseGrid) -> tuple[np.ndarray, np.ndarray]:
        """The cells that the strokes claim, and each cell's place from seed (0) to stroke (1)."""
        share = 0.5 + transform(self._share - 0.5, self._cells.interpolation(cells))
        return cells.marks(self._outside) | (share > OUTSIDE_CLAIM), share


def path_costs(sample: Sample, *sources: np.ndarray) -> list[np.ndarray]:
    """For each of `sources`, the cost of the cheapest path from it to each cell."""
    cells = sample.cells
    costs = np.zeros((len(cells.shape), *cells.shape))
    for axis, change in enumerate(sample.changes):
        size = np.abs(change / sample.noise)
        costs[axis][sides(axis)[1]] = cells.relative[axis] + size * np.sqrt(size)
    axes = [axis for axis, n in enumerate(cells.shape) if n > 1]
    strides = [math.prod(cells.shape[axis + 1 :]) for axis in axes]
    count = costs[0].size
    graph = sparse.dia_array((costs.reshape(-1, count)[axes], strides), shape=(count, count))
    graph = graph.tocsr()
    return [
        csgraph.dijkstra(graph, False, np.flatnonzero(source), min_only=True).reshape(cells.shape)
        for source in sources
    ]
