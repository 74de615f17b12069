"""Method auto for a seed in any number of pieces: the leading one finds an object, the rest add."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .._auto.network.stroke import Stroke
from .._auto.one_object import Found, find
from .._auto.pieces import leading_piece
from .._grid.mask_stack import dilate
from .._grid.patch import Patch, grow, joined, nothing, without
from .._solvers.problem import Problem, Solution
from .._steps import Steps, portion
from .correction import next_stroke
from .reach import change_of

# The most objects that get a search. Further pieces only add, and Size leaves them as they are.
_OBJECTS = 12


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
    alone = Stroke(problem, nothing(len(problem.shape)), lead, True, not fill_holes)
    first = yield from portion(find(alone), 0, 0.95 if others is None else 0.6)
    if others is None:
        return Segmentation(first.best, [first], [])
    covered, objects, patches = first.best.patch, [first], [others]
    while (rest := without(others, covered)).voxels.size:
        stroke = next_stroke(problem, covered, rest, True, fill_holes)
        change, may_be_new = stroke.painted, len(objects) < _OBJECTS
        if stroke.previous_count:
            change = (yield from portion(change_of(stroke, if_near=may_be_new), 0.6, 0.6)).patch
        if may_be_new and not _touch(change, covered, problem.shape):
            lead = leading_piece(stroke.painted)[0]
            objects.append((yield from portion(find(replace(alone, painted=lead)), 0.6, 0.6)))
            change = joined(objects[-1].best.patch, lead)
        else:
            patches.append(change)
        covered = joined(covered, change)
    return Segmentation(replace(first.best, patch=covered), objects, patches)


def _touch(a: Patch, b: Patch, shape: tuple[int, ...]) -> bool:
    box = grow(a.box, 1, shape)
    return bool(b.crop(box)[dilate(a.crop(box))].any())
