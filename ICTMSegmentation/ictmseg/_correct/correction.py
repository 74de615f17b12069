"""Brings a previous mask into agreement with the strokes, one local change at a time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._auto.one_object import Found, find
from .._auto.pieces import leading_piece
from .._auto.strokes import Strokes
from .._grid.mask_stack import dilate
from .._grid.patch import Patch, common, grow, joined, start_of, without
from .._grid.topology import attached
from .._solvers.problem import Problem, Solution
from .._steps import CONVERGED, Steps
from .reach import change_of
from .stroke import Stroke


class Correction:
    """`objects` gets those that a seed turned out to lie in, apart from the previous mask."""

    def __init__(self, problem: Problem, fill_holes: bool) -> None:
        self._problem, self._fill_holes = problem, fill_holes
        self.objects: list[Found] = []
        self.patches: list[Patch] = []  # the other additions

    def of(self, previous: Patch) -> Steps[Solution]:
        """Seeds add only to `previous` and outside strokes remove only from it."""
        problem = self._problem
        if problem.mask is not None:
            previous = common(previous, problem.mask)
        last = Solution(previous, np.zeros(0), CONVERGED)
        more = less = previous
        while (rest := without(problem.seed, more)).voxels.size:
            last = yield from self._addition(self._stroke(more, rest, True), rest)
            more = joined(more, last.patch)
        while problem.outside and (rest := common(problem.outside, less)).voxels.size:
            last = yield from change_of(self._stroke(less, rest, False), self._fill_holes)
            less, more = without(less, last.patch), without(more, last.patch)
        return replace(last, patch=more)

    def _stroke(self, previous: Patch, rest: Patch, adding: bool) -> Stroke:
        """The leading piece of `rest`, with the others that lie close by."""
        lead, others = leading_piece(rest)
        stroke = Stroke(self._problem, previous, lead, adding)
        if others is None:
            return stroke
        box = next(stroke.boxes())
        return replace(stroke, painted=Patch(rest.crop(box), start_of(box)).trimmed())

    def _addition(self, stroke: Stroke, rest: Patch) -> Steps[Solution]:
        problem, previous = self._problem, stroke.previous
        local = None
        if stroke.previous_count:
            local = yield from change_of(stroke, self._fill_holes)
            if not self._stands_alone(stroke, local.patch):
                self.patches.append(local.patch)
                return local
        lead = leading_piece(stroke.painted)[0]
        others = without(rest, lead)
        strokes = Strokes(
            replace(problem, seed=lead),
            others if others.voxels.size else None,
            not self._fill_holes,
        )
        found = yield from find(strokes)
        new = without(joined(found.best.patch, lead), previous)
        new = Patch(attached(new.voxels, lead.crop(new.box)), new.start).trimmed()
        if local is not None and not _trusted(found, new, local.patch):
            self.patches.append(local.patch)
            return local
        self.objects.append(found)
        return replace(found.best, patch=new)

    def _stands_alone(self, stroke: Stroke, change: Patch) -> bool:
        """Whether a change looks like an object of its own, for which the search is better."""
        count = np.count_nonzero(change.voxels)
        if stroke.intensity is None or len(self.patches) > 8:
            return False
        box = grow(change.box, 1, self._problem.shape)
        inside = change.crop(box)
        around = dilate(inside) & ~inside
        touching = float(stroke.previous.crop(box)[around].mean()) if around.any() else 1.0
        return touching == 0 or (touching < 0.1 and int(count) > 0.3 * stroke.previous_count)


def _trusted(found: Found, new: Patch, local: Patch) -> bool:
    """Whether the search found a new object, and is sure of it or agrees with the local change."""
    count, whole, other = (np.count_nonzero(p.voxels) for p in (new, found.best.patch, local))
    agreement = 2 * np.count_nonzero(common(new, local).voxels) / (count + other)
    return bool(agreement > 0.6 or (found.doubt.dice > 0.75 and count > 0.9 * whole))
