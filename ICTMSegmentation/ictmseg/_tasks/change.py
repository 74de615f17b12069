"""The change that one stroke makes, by the network and ICTM."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._grid.morphology import near
from .._grid.patch import (
    Box,
    Patch,
    grow,
    intersect,
    shape_of,
    start_of,
)
from .._grid.topology import attached, filled
from .._network.predict import predict
from .._network.prompt import STROKE, Prompt
from .._network.region_term import RegionTerm
from .._solvers.finishing import finish
from .._solvers.problem import Solution
from .._steps import Steps
from .job import Job
from .nudges import bump_under, nudge


@dataclass(frozen=True)
class Scope:
    """How far a stroke may change the outline: `reach` in mm, and whether only on its own slice."""

    reach: float | None = None
    keep_to_slice: bool = False

    def allows(self, job: Job, stroke: Patch, box: Box) -> np.ndarray:
        """Tell which voxels of `box` the stroke may change."""
        allowed = np.ones(shape_of(box), bool)
        if self.reach is not None:
            allowed = near(stroke, self.reach, job.spacing, box)
        if self.keep_to_slice and len(box) == 3:
            # Of the axes along which the stroke is thinnest, slices lie across the coarsest.
            thinnest = int(np.lexsort((-job.spacing, stroke.voxels.shape))[0])
            axis = thinnest if job.slice_axis is None else job.slice_axis
            index = np.ogrid[box][axis]
            allowed &= (index >= stroke.box[axis].start) & (index < stroke.box[axis].stop)
        return allowed


def changed_voxels(job: Job, prompt: Prompt, fill_holes: bool, scope: Scope) -> Steps[Solution]:
    """Find the voxels that change sides. Each is joined to the stroke by others that do.

    Adding and removing are one job: the stroke's side takes voxels from the other side.
    """
    prediction = (yield from predict(prompt))[-1]
    box, stroke = prediction.box, prompt.drawn
    if scope.reach is None and prompt.kind == STROKE:
        scope = replace(scope, reach=nudge(prediction))
    if scope.reach is not None:
        reached = grow(stroke.box, scope.reach / job.spacing + 1, job.shape)
        box = intersect(box, reached)
    held = prompt.previous.crop(box) == prompt.adding
    barred = job.blocked(box) if prompt.adding else job.required(box)
    allowed = scope.allows(job, stroke, box)
    if prompt.kind == STROKE and (bump := bump_under(prompt)):
        allowed &= bump.crop(box)
    barred = (barred | ~allowed) & ~held
    drawn = stroke.crop(box) & ~barred
    kept_patch, barred_patch = (Patch(mask, start_of(box)) for mask in (held | drawn, barred))

    def limits(part: Box) -> tuple[np.ndarray, np.ndarray]:
        return kept_patch.crop(part), barred_patch.crop(part)

    solution = yield from finish(job, box, RegionTerm(prediction, box), limits)
    mask = solution.patch.voxels
    if prompt.adding and fill_holes:
        mask = filled(mask, barred)
    change = attached(mask & ~held, drawn)
    return replace(solution, patch=Patch(change, start_of(box)).trimmed())
