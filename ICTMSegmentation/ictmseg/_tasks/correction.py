"""Brings a previous mask into agreement with the prompts, one stroke at a time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._grid.patch import (
    Patch,
    common,
    grow,
    joined,
    nothing,
    start_of,
    without,
)
from .._grid.topology import attached, main_parts
from .._network.predict import predict
from .._network.prompt import LASSO, Prompt
from .._solvers.problem import Solution
from .._steps import CONVERGED, Steps
from .change import Scope, changed_voxels
from .job import Job, on_slices
from .outline import outline
from .removal import removal
from .strokes import is_apart, next_stroke

# A part that is less than this many times its seed is no object, so the largest part stays too.
_MERE_SEED = 3

# The voxels around a finished section that the network sees as marked outside.
_AROUND = 12


def correct(job: Job, previous: Patch, fill_holes: bool, scope: Scope) -> Steps[Solution]:
    """Let seeds add to `previous`, and outside strokes remove from it. The result is a copy."""
    last = Solution(common(previous, job.mask or previous), np.zeros(0), CONVERGED)
    if job.drawing is not None:
        last = yield from _drawn(job, last.patch, fill_holes, scope)
    previous = more = less = last.patch
    seed, outside = _strokes(job, previous)
    while (rest := without(seed, more)).voxels.size:
        prompt, bounds = _next(job, rest, more, True, scope)
        last = yield from changed_voxels(job, prompt, fill_holes, bounds)
        more = joined(more, last.patch)
    while (rest := common(outside, less)).voxels.size:
        prompt, bounds = _next(job, rest, less, False, scope)
        last = yield from removal(job, prompt, fill_holes, bounds)
        less = without(less, last.patch)
    if less is not previous:
        yield 0.95
        more = _cut(job, more, without(previous, less), common(outside, previous), scope)
    return replace(last, patch=more)


def _strokes(job: Job, previous: Patch) -> tuple[Patch, Patch]:
    """Return the seeds and outside strokes. A finished slice is both, where it disagrees."""
    seed, outside = job.seed, job.outside or nothing(len(job.shape))
    if job.finished is None:
        return seed, outside
    excess = Patch(previous.voxels & on_slices(job.finished, previous.box), previous.start)
    return joined(seed, job.finished.inside), joined(outside, without(excess, job.finished.inside))


def _next(job: Job, rest: Patch, before: Patch, adding: bool, scope: Scope) -> tuple[Prompt, Scope]:
    """Make the prompt and the scope for the next of the strokes in `rest`.

    The network sees finished slices as strokes. An error on one reaches about its own width.
    """
    stroke, slices = next_stroke(job, rest), job.finished
    if slices is None:
        return Prompt(job, stroke, before, adding), scope
    in_plane, outside = np.arange(len(job.shape)) != slices.axis, stroke
    if adding:
        box = grow(joined(slices.inside, stroke).box, _AROUND * in_plane, job.shape)
        outside = without(Patch(on_slices(slices, box), start_of(box)), slices.inside)
    if scope.reach is None and on_slices(slices, stroke.box)[stroke.voxels].all():
        width = (np.count_nonzero(stroke.voxels) * job.spacing[in_plane].prod()) ** 0.5
        scope = replace(scope, reach=float(max(1.2 * width, 1.5 * job.spacing[slices.axis])))
    outside = joined(outside, job.outside or outside)
    shown = replace(job, seed=joined(job.seed, slices.inside), outside=outside)
    return Prompt(shown, stroke, before, adding), scope


def _drawn(job: Job, previous: Patch, fill_holes: bool, scope: Scope) -> Steps[Solution]:
    """Add or remove what a lasso encloses and what belongs to that, or else the drawn object."""
    assert job.drawing is not None
    kind, drawn, adding = job.drawing
    if kind == LASSO and not is_apart(job, drawn, previous):
        if not (without if adding else common)(drawn, previous).voxels.size:
            return Solution(previous, np.zeros(0), CONVERGED)
        prompt = Prompt(job, drawn, previous, adding, kind)
        solution = yield from changed_voxels(job, prompt, fill_holes, scope)
        change = solution.patch
    else:
        alone = replace(job, seed=nothing(len(job.shape)), outside=None, finished=None)
        predictions = yield from predict(Prompt(alone, drawn, alone.seed, kind=kind))
        solution = yield from outline(predictions[-1], fill_holes)
        box = solution.patch.box
        barred = job.blocked(box) if adding else job.required(box)
        change = Patch(
            solution.patch.voxels & ~barred & scope.allows(job, drawn, box), start_of(box)
        ).trimmed()
    return replace(
        solution,
        patch=joined(previous, change) if adding else _cut(job, previous, change, drawn, scope),
    )


def _cut(job: Job, before: Patch, removed: Patch, strokes: Patch, scope: Scope) -> Patch:
    """Remove voxels, and with them the parts that they cut off, if those lie within the scope."""
    box = before.box
    left = before.voxels & ~removed.crop(box)
    seed = job.required(box)
    kept = main_parts(before.voxels, left, seed)
    if np.count_nonzero(kept) < _MERE_SEED * np.count_nonzero(seed & kept):
        kept = kept | main_parts(before.voxels, left, np.zeros_like(seed))
    dropped = Patch(left & ~kept, before.start).trimmed()
    if dropped.voxels.size and scope != Scope():
        beyond = ~scope.allows(job, strokes, dropped.box)
        dropped = Patch(dropped.voxels & ~attached(dropped.voxels, beyond), dropped.start)
    return without(Patch(left, before.start), dropped)
