"""Brings a previous mask into agreement with the strokes, one local change at a time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._auto.network.stroke import Stroke
from .._auto.one_object import find
from .._auto.pieces import leading_piece
from .._grid.patch import Patch, common, grow, joined, shape_of, start_of, without
from .._solvers.problem import Problem, Solution
from .._steps import CONVERGED, Steps
from .reach import change_of

# Pieces of paint within this many voxels of each other are one stroke, by dimension.
_TOGETHER = {2: 36, 3: 12}


def correct(problem: Problem, previous: Patch, fill_holes: bool) -> Steps[Solution]:
    """Seeds add only to `previous` and outside strokes remove only from it."""
    if problem.mask is not None:
        previous = common(previous, problem.mask)
    last = Solution(previous, np.zeros(0), CONVERGED)
    more = less = previous
    while (rest := without(problem.seed, more)).voxels.size:
        stroke = next_stroke(problem, more, rest, True, fill_holes)
        if stroke.previous_count:
            last = yield from change_of(stroke)
        else:
            last = (yield from find(stroke)).best
        more = joined(joined(more, last.patch), stroke.painted)
    while problem.outside and (rest := common(problem.outside, less)).voxels.size:
        last = yield from change_of(next_stroke(problem, less, rest, False, fill_holes))
        less, more = without(less, last.patch), without(more, last.patch)
    return replace(last, patch=more)


def next_stroke(
    problem: Problem, previous: Patch, rest: Patch, adding: bool, fill_holes: bool
) -> Stroke:
    """The leading piece of `rest`, with the others that lie close by."""
    painted, others = leading_piece(rest)
    if others is not None:
        length = np.max(shape_of(painted.box) * problem.spacing)
        margin = _TOGETHER[len(problem.shape)] * problem.voxel_size + 0.2 * length
        box = grow(painted.box, np.floor(margin / problem.spacing + 0.501), problem.shape)
        painted = Patch(rest.crop(box), start_of(box)).trimmed()
    return Stroke(problem, previous, painted, adding, not fill_holes)
