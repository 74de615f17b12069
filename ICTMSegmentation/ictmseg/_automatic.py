"""Method auto: search for candidate outlines, rank them, and settle the chosen one by ICTM."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ._auto.candidate import Candidate
from ._auto.own_outline import own_outline
from ._auto.search import search
from ._auto.sizes import rank, series
from ._auto.strokes import Strokes
from ._grid.coarse_grid import CoarseGrid
from ._grid.morphology import dilated, eroded
from ._grid.patch import Patch
from ._outcome import finish
from ._result import Result
from ._solvers.problem import Problem
from ._solvers.settling import Start, settle
from ._steps import Steps, portion

# How far settling may move a candidate, as a share of its radius: a few of its cells.
_TRAVEL = 0.2

# A seed that fills this much of its candidate is a rough whole mask, whose outline may be wrong.
_WHOLE = 0.7

# Above this share of the outline without an edge, Dice on real 3D scans averaged about 0.75.
_DOUBTFUL = 0.18


def automatic(problem: Problem, parameters: dict[str, Any]) -> Steps[Result]:
    strokes = Strokes(problem)
    yield 0.0
    if parameters["refine"]:
        return (yield from _refined(strokes, parameters))
    found, plain = yield from portion(search(strokes), 0, 0.6)
    ranked, runner_up = rank(found, plain, own_outline(strokes))
    offer = series(ranked)
    yield 0.6

    def at(size: int) -> Steps[Result]:
        size = min(max(size, min(offer)), max(offer))
        result = yield from _settled(strokes, *offer[size], {**parameters, "size": size})
        warnings = result.warnings
        if size == 0 and runner_up is not None:
            larger = runner_up.volume > ranked[0].volume
            kind, way = ("larger", "up") if larger else ("smaller", "down")
            warnings += (f"A much {kind} outline fits nearly as well. Move Size {way} to compare.",)
        return replace(result, warnings=warnings, size=size, sizes=tuple(offer), _resize=at)

    return (yield from portion(at(parameters["size"]), 0.6, 1))


def _settled(
    strokes: Strokes, candidate: Candidate, pressure: float, parameters: dict[str, Any]
) -> Steps[Result]:
    problem, cells = strokes.problem, candidate.cells
    radius = cells.radius(candidate.mask)
    keep = problem.seed
    if np.count_nonzero(keep.voxels) * problem.spacing.prod() > _WHOLE * candidate.volume:
        keep = yield from eroded(keep, _TRAVEL * radius, problem)
    hollow = not parameters["fill_holes"]
    box = cells.voxel_box(candidate.mask)
    start = Start(box, candidate.on, radius, _TRAVEL * radius, keep, pressure, hollow)
    patch, energy, reason = yield from settle(strokes.on, problem, start)
    doubts = []
    if candidate.measures.gaps > _DOUBTFUL:
        doubts.append(
            "A long stretch of the outline lies on no edge. Check it there: move Size, paint an "
            "outside stroke in a leak, or paint more seed in what was missed."
        )
    return (yield from finish(problem, patch, energy, reason, parameters, doubts))


def _refined(strokes: Strokes, parameters: dict[str, Any]) -> Steps[Result]:
    """Settle the seed itself, within the refining distance of its outline."""
    problem, seed = strokes.problem, strokes.problem.seed
    radius = CoarseGrid(problem, seed.box, math.inf).radius(seed.voxels)
    distance = parameters["refine_distance"] or min(3 * problem.voxel_size, 0.5 * radius)
    keep = yield from eroded(seed, distance, problem)
    reach = yield from dilated(seed, distance, problem)
    limited = replace(problem, mask=Patch(reach.voxels & ~problem.blocked(reach.box), reach.start))
    travel = min(1.5 * distance, radius)
    start = Start(
        seed.box, lambda cells: cells.cover(seed), radius, travel, keep, 0.0, hollow=False
    )
    patch, energy, reason = yield from settle(strokes.on, limited, start)
    used = {**parameters, "size": 0, "refine_distance": distance}
    return (yield from finish(limited, patch, energy, reason, used, inner_limit=[keep]))
