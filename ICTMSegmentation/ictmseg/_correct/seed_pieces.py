"""Method auto for a seed in any number of pieces: the leading one finds an object, the rest add."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .._auto.one_object import Found, find
from .._auto.pieces import leading_piece
from .._auto.strokes import Strokes
from .._grid.patch import Patch, joined
from .._solvers.problem import Problem, Solution
from .._steps import Steps, portion
from .correction import Correction


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Size steps each of `objects` alike. `patches` stay as they are."""

    best: Solution
    objects: list[Found]
    patches: list[Patch]

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(sorted({size for found in self.objects for size in found.sizes}))

    def sized(self, size: int) -> Steps[Solution]:
        if size == 0:
            return self.best
        first = yield from self.objects[0].sized(size)
        patch = first.patch
        for found in self.objects[1:]:
            patch = joined(patch, (yield from found.sized(size)).patch)
        for other in self.patches:
            patch = joined(patch, other)
        return replace(first, patch=patch)


def segment_pieces(problem: Problem, fill_holes: bool) -> Steps[Segmentation]:
    lead, others = leading_piece(problem.seed)
    yield 0.0
    strokes = Strokes(replace(problem, seed=lead), others, not fill_holes)
    yield 0.0
    first = yield from portion(find(strokes), 0, 0.95 if others is None else 0.6)
    if others is None:
        return Segmentation(first.best, [first], [])
    correction = Correction(replace(problem, seed=others), fill_holes)
    covered = yield from portion(correction.of(first.best.patch), 0.6, 0.95)
    best = replace(first.best, patch=covered.patch)
    return Segmentation(best, [first, *correction.objects], [others, *correction.patches])
