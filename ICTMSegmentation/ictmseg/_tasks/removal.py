"""Decides how much an outside stroke takes: a piece, a lobe, or all but a smaller object."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._grid.morphology import dilate
from .._grid.patch import Patch, common, grow, nothing, start_of, without
from .._grid.topology import attached, main_parts
from .._network.nesting import closed_outlines
from .._network.predict import narrower, predict, sharpened
from .._network.prompt import Prompt
from .._solvers.problem import Solution
from .._steps import CONVERGED, Steps
from .change import Scope, changed_voxels
from .job import Job
from .lobes import lobe_under
from .outline import outline
from .strokes import leading_piece

# A removal of this share of what lies beyond an inner object has ruled the outer one out.
_LARGE = 0.4

# So has a stroke that lies deeper than this share of the side of a cube of its volume.
_DEEP = 0.28

# The least score of an inner object that the network did not offer by itself.
_SURE = 0.65

# The network's outlines agree by less than this on a speck of texture.
_DISTINCT = 0.4

# The least share of the outline that counts as a part, and not as a crumb.
_SIZEABLE = 0.05


def removal(job: Job, prompt: Prompt, fill_holes: bool, scope: Scope) -> Steps[Solution]:
    """Find what an outside stroke removes."""
    previous, stroke = prompt.previous, prompt.drawn
    seed, unbounded = common(job.seed, previous), scope == Scope() and job.finished is None
    if unbounded and (part := _severing(prompt, seed) or lobe_under(prompt, seed)):
        return Solution(part, np.zeros(0), CONVERGED)
    solution = yield from changed_voxels(job, prompt, fill_holes, scope)
    removed = int(np.count_nonzero(solution.patch.voxels))
    if prompt.depth > _DEEP * prompt.previous_count ** (1 / len(job.shape)) * job.voxel_size:
        removed = prompt.previous_count
    if not (unbounded and seed.voxels.size and removed > _LARGE * prompt.previous_count / 2):
        return solution
    inner = yield from _inner_object(job, seed, prompt, removed, fill_holes)
    if inner is None:
        return solution
    box = previous.box
    change = attached(previous.voxels & ~inner.patch.crop(box), stroke.crop(box))
    return replace(inner, patch=Patch(change, previous.start).trimmed())


def _severing(prompt: Prompt, seed: Patch) -> Patch | None:
    """Return the cut that a stroke across the outline makes, if it takes a sizeable part off.

    The user draws on one slice, so the cut goes on through the slices for the stroke's own length.
    """
    problem, previous, stroke = prompt.problem, prompt.previous, prompt.drawn
    near = grow(stroke.box, 1, problem.shape)
    if previous.crop(near)[dilate(stroke.crop(near))].all():
        return None
    lengths = np.multiply(stroke.voxels.shape, problem.spacing)
    flat = np.array(stroke.voxels.shape) == 1
    across = flat & (np.arange(len(flat)) == np.argmax(flat * problem.spacing)) & (len(flat) == 3)
    box = grow(stroke.box, across * 0.75 * lengths.max() / problem.spacing, problem.shape)
    cut = stroke.voxels & previous.crop(box) & ~seed.crop(box)
    patch = Patch(attached(cut, stroke.crop(box)), start_of(box)).trimmed()
    left = previous.voxels & ~patch.crop(previous.box)
    kept = main_parts(previous.voxels, left, seed.crop(previous.box))
    return patch if np.count_nonzero(left & ~kept) > _SIZEABLE * prompt.previous_count else None


def _inner_object(
    job: Job, seed: Patch, prompt: Prompt, removed: int, fill_holes: bool
) -> Steps[Solution | None]:
    """Find the next smaller object that fits all strokes, if the removal has ruled this one out."""
    first = Prompt(job, leading_piece(seed)[0], nothing(len(job.shape)))
    predictions = yield from predict(first)
    closed = closed_outlines(predictions[0])[::-1]
    for candidate in (predictions[-1], *closed, None):
        inner = candidate or (yield from narrower(predictions[0]))
        if candidate is None and inner.score < _SURE:
            break
        beyond = prompt.previous_count - inner.volume
        if (
            inner.volume < beyond < removed / _LARGE
            and (inner in closed or inner.agreement > _DISTINCT)
            and not inner.frame.overlap(prompt.drawn)[dilate(inner.cells)].any()
        ):
            inner = (yield from sharpened(inner)) if inner in closed else inner
            solution = yield from outline(inner, fill_holes)
            if not without(seed, solution.patch).voxels.size:
                return solution
    return None
