"""Settles a rough mask of the whole object, within a distance of its outline."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.morphology import dilated, eroded
from .._grid.patch import Patch, grow
from .._solvers.problem import Problem, Solution, seed_scale
from .._solvers.sample import sample_on
from .._solvers.settling import on_cells, settle
from .._steps import Steps
from .tuned import REFINING_CELLS


def refine(problem: Problem, distance: float | None) -> Steps[tuple[Solution, float, Patch, Patch]]:
    """Also returns the distance used, and the least and the most that the result may be."""
    seed = problem.seed
    radius = CoarseGrid(problem, seed.box, math.inf).radius(seed.voxels)
    distance = distance or min(3 * problem.voxel_size, 0.5 * radius)
    least = yield from eroded(seed, distance, problem)
    reach = yield from dilated(seed, distance, problem)
    most = Patch(reach.voxels & ~problem.blocked(reach.box), reach.start)
    travel = min(1.5 * distance, radius)
    box = grow(seed.box, np.ceil((travel + 0.15 * radius) / problem.spacing) + 1, problem.shape)
    cells = CoarseGrid(problem, box, REFINING_CELLS[len(box)])
    sample = sample_on(problem, cells, seed_scale(problem).centre)
    sample = replace(sample, against=sample.against | ~(cells.inside(most) | sample.seed))
    yield 0.1
    stage = on_cells(sample, cells.cover(seed) > 0.499, cells.marks(least), radius, travel, False)
    yield 0.2
    solution = yield from settle(replace(problem, mask=most), stage, least)
    return solution, distance, least, most
