"""Parts structures that overlap: one within another is cut out, and neighbours compete."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .._auto.outside_strokes import path_costs
from .._auto.tuned import OUTSIDE_CELLS
from .._grid.coarse_grid import CoarseGrid
from .._grid.patch import Patch, common, joined, union, without
from .._grid.products import transform
from .._solvers.problem import Problem
from .._solvers.sample import sample_on
from .._steps import Steps

# A structure lies within another if that holds this share of it, and is this many times as large.
_WITHIN, _LARGER = 0.8, 2.0


def apart(problems: Sequence[Problem], patches: Sequence[Patch]) -> Steps[list[Patch]]:
    """`patches` without any overlap. Each keeps its own seed."""
    patches = list(patches)
    for a, b in itertools.combinations(range(len(patches)), 2):
        shared = common(patches[a], patches[b])
        if shared.voxels.size:
            first = _share_of_first(problems[a], problems[b], patches[a], patches[b], shared)
            first = joined(without(first, problems[b].seed), common(shared, problems[a].seed))
            patches[a] = without(patches[a], without(shared, first))
            patches[b] = without(patches[b], first)
            yield 0.0
    return patches


def _share_of_first(one: Problem, other: Problem, a: Patch, b: Patch, shared: Patch) -> Patch:
    count_a, count_b, both = (np.count_nonzero(p.voxels) for p in (a, b, shared))
    small, large = sorted((count_a, count_b))
    if both > _WITHIN * small and large > _LARGER * small:
        return shared if count_a == small else without(shared, shared)
    cells = CoarseGrid(one, union(a.box, b.box), 2 * OUTSIDE_CELLS[len(one.shape)])
    sample = sample_on(one, cells, None)
    seeds = sample.seed, cells.marks(other.seed)
    to_a, to_b = (np.minimum(cost, 1e9) for cost in path_costs(sample, *seeds))
    lead = ((to_b - to_a) / (to_a + to_b + 1e-3)).astype(np.float32)
    lead = transform(lead, cells.interpolation(CoarseGrid(one, shared.box, math.inf)))
    return Patch(shared.voxels & (lead > 0), shared.start).trimmed()
