"""Method auto: search for candidate outlines, rank them, and settle the chosen one by ICTM."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ._cells import Cells
from ._inputs import Problem
from ._morphology import dilated, eroded
from ._outcome import finish
from ._painting import Painting
from ._patch import Patch
from ._run import Result, Steps, portion
from ._score import scores
from ._search import Candidate, search
from ._settle import Start, settle

# Sizes on offer differ by this factor of volume at least, and there are at most this many.
_APART = 1.3
_MOST = 7

# The pressure that makes the best outline's two neighbours, one tighter and one looser.
_NUDGE = 0.5

# How far settling may move a candidate, as a share of its radius: a few of its cells.
_TRAVEL = 0.2

# A seed that fills this much of its candidate is a rough whole mask, whose outline may be wrong.
_WHOLE = 0.7

# Above this share of the outline without an edge, results on real scans were mostly poor.
_DOUBTFUL = 0.3


def automatic(problem: Problem, parameters: dict[str, Any]) -> Steps[Result]:
    painting = Painting(problem)
    yield 0.0
    if parameters["refine"]:
        return (yield from _refined(painting, parameters))
    series = _series(*(yield from portion(search(painting), 0, 0.6)))

    def at(size: int) -> Steps[Result]:
        size = min(max(size, min(series)), max(series))
        result = yield from _settled(painting, *series[size], {**parameters, "size": size})
        return replace(result, size=size, sizes=tuple(series), _resize=at)

    return (yield from portion(at(parameters["size"]), 0.6, 1))


def _series(found: list[Candidate], plain: Candidate | None) -> dict[int, tuple[Candidate, float]]:
    """Each size's candidate and pressure, from small to large. Size 0 has the best score."""
    score = scores([c.evidence for c in found], [c.volume for c in found])
    ranked = [found[i] for i in np.argsort(-score)]
    if plain is not None and plain.volume > ranked[0].volume:
        # It is the whole of what the best candidate is a part of, unless a narrow neck divides it.
        neck = ranked[0].evidence.gaps < 0.06 and plain.volume > 1.5 * ranked[0].volume
        ranked.insert(int(neck), plain)
    kept: list[Candidate] = []
    for candidate in ranked:
        if all(abs(math.log(candidate.volume / k.volume)) > math.log(_APART) for k in kept):
            kept.append(candidate)
    best = kept[0]
    entries = [(c, 0.0) for c in kept[:_MOST]]
    for sign in (-1, 1):
        if not any(1 < (c.volume / best.volume) ** sign < 2 for c, _ in entries):
            entries.append((best, sign * _NUDGE))
    entries.sort(key=lambda entry: (entry[0].volume, entry[1]))
    return dict(enumerate(entries, -entries.index((best, 0.0))))


def _settled(
    painting: Painting, candidate: Candidate, pressure: float, parameters: dict[str, Any]
) -> Steps[Result]:
    problem, cells = painting.problem, candidate.cells
    radius = cells.radius(candidate.mask)
    keep = problem.seed
    if np.count_nonzero(keep.voxels) * problem.spacing.prod() > _WHOLE * candidate.volume:
        keep = yield from eroded(keep, _TRAVEL * radius, problem)
    start = Start(
        cells.voxel_box(candidate.mask), candidate.on, radius, _TRAVEL * radius, keep, pressure
    )
    patch, energy, reason = yield from settle(painting, problem, start)
    doubts = []
    if candidate.evidence.gaps > _DOUBTFUL:
        doubts.append(
            "A long stretch of the outline lies on no edge. Check it there: move Size, paint an "
            "outside stroke in a leak, or paint more seed in what was missed."
        )
    return (yield from finish(problem, patch, energy, reason, parameters, doubts))


def _refined(painting: Painting, parameters: dict[str, Any]) -> Steps[Result]:
    """Settle the seed itself, within the refining distance of its outline."""
    problem, seed = painting.problem, painting.problem.seed
    radius = Cells(problem, seed.box, math.inf).radius(seed.voxels)
    distance = parameters["refine_distance"] or min(5 * problem.voxel_size, 0.5 * radius)
    keep = yield from eroded(seed, distance, problem)
    reach = yield from dilated(seed, distance, problem)
    limited = replace(problem, mask=Patch(reach.voxels & ~problem.blocked(reach.box), reach.start))
    start = Start(
        seed.box, lambda cells: cells.cover(seed), radius, min(distance, 2 * radius), keep, 0.0
    )
    patch, energy, reason = yield from settle(painting, limited, start)
    used = {**parameters, "size": 0, "refine_distance": distance}
    return (yield from finish(limited, patch, energy, reason, used))
