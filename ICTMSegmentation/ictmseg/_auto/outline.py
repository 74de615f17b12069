"""Settles the outline that the candidates voted for by ICTM, within the mask."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.morphology import eroded
from .._grid.patch import Patch, start_of
from .._grid.products import transform
from .._grid.topology import attached
from .._solvers.problem import Problem, Solution, without_holes
from .._solvers.settling import PIECE, by_region, on_cells, settle
from .._steps import Steps, portion
from .doubt import Doubt
from .region import region_measures
from .strokes import Strokes
from .tuned import REGION_LEVEL, REGION_VOTE, TRAVEL, network
from .votes import Vote

# A seed that fills this much of its candidate is a rough whole mask, whose outline may be wrong.
_WHOLE = 0.7


def settled(strokes: Strokes, vote: Vote, doubt: Doubt | None = None) -> Steps[Solution]:
    """With the ranking's `doubt` the region term is the fitted one, else the local fit."""
    problem, sample, travel = strokes.problem, vote.sample, TRAVEL * vote.radius
    keep, kept = problem.seed, sample.seed
    if strokes.seed_count * problem.spacing.prod() > _WHOLE * vote.volume:
        keep = yield from eroded(keep, travel, problem)
        kept = sample.cells.marks(keep)
    # The fitted term has seen few walls, and thins them.
    if doubt is None or strokes.hollow:
        stage = on_cells(sample, vote.shares[0] > 0.5, kept, vote.radius, travel, strokes.hollow)
    else:
        measures = region_measures(strokes, vote, doubt)
        yield 0.1
        chance = measures.chance(network("region", "inside"))
        chance += REGION_VOTE * (vote.shares[0] - chance)
        stage = by_region(sample, 2 * (REGION_LEVEL - chance), kept, vote.radius)
    yield 0.2
    solution = yield from portion(settle(replace(problem, mask=None), stage, keep), 0.2, 0.9)
    patch = solution.patch
    if not strokes.hollow:
        yield 0.9
        patch = without_holes(patch, problem)
    if problem.mask is not None:
        yield 0.95
        cut = patch.voxels & problem.mask.crop(patch.box)
        patch = Patch(attached(cut, problem.seed.crop(patch.box), PIECE), patch.start).trimmed()
    return replace(solution, patch=patch)


def of_volume(problem: Problem, vote: Vote, count: int) -> Patch:
    """The `count` voxels that lie deepest in the vote, for a size that settling would not hold."""
    cells = vote.sample.cells
    depth = np.add(*(cells.smooth(vote.shares[0], w) for w in (cells.side, 0.3 * vote.radius)))
    depth = transform(depth, cells.interpolation(CoarseGrid(problem, cells.box, math.inf)))
    depth[problem.seed.crop(cells.box)] += 2
    allowed = ~problem.blocked(cells.box)
    depth[~allowed] = -1
    voxels = np.zeros(depth.shape, bool)
    count = min(count, depth.size)
    voxels.flat[np.argpartition(depth, -count, axis=None)[-count:]] = True
    return Patch(voxels & allowed, start_of(cells.box)).trimmed()
