"""Finds the objects that the first prompts mean. A seed may be in any number of pieces."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._grid.patch import Patch, common, joined, nothing, without
from .._network.nesting import closed_outlines
from .._network.predict import predict
from .._network.prediction import Prediction
from .._network.prompt import STROKE, Prompt
from .._network.unet import OUTLINES
from .._solvers.problem import Solution, seed_scale
from .._steps import Steps, portion
from .change import Scope, changed_voxels
from .continuation import continued
from .correction import correct
from .job import Job
from .outline import solid_outline, with_holes
from .sizes import Size, ladder, resized
from .slices import drawn_slices, from_slices
from .strokes import is_apart, leading_piece, next_stroke

# The most objects that have sizes. Further pieces of the seed only add to them.
_OBJECTS = 12

# What is added to the first frame's logits for the largest sizes.
_WIDER = (1.5, 3.0)


@dataclass(frozen=True, eq=False)
class Found:
    """One object, with the network's prediction on each frame that led to it."""

    best: Solution
    predictions: list[Prediction]
    fill_holes: bool
    clear: bool  # whether the image alone has settled it

    @cached_property
    def others(self) -> list[Prediction]:
        """The other objects that the prompt may mean, the most deserving of a size first.

        After a bare seed they include the least and the most that its first frame could show.
        """
        first = self.predictions[0]
        ends = [first.core(), *map(first.raised, _WIDER)] if first.is_glimpse else []
        spare = [replace(one, outline=n) for one in self.predictions for n in OUTLINES]
        return self.closed + ends[:1] + sorted(spare, key=lambda one: -one.score) + ends[1:]

    @cached_property
    def closed(self) -> list[Prediction]:
        return closed_outlines(self.predictions[0])

    @cached_property
    def sizes(self) -> dict[int, Size]:
        count = max(int(np.count_nonzero(self.best.patch.voxels)), 1)
        return ladder(self.predictions[-1], count, self.others)

    def sized(self, size: int) -> Steps[Solution]:
        size = min(max(size, min(self.sizes)), max(self.sizes))
        return (
            (yield from resized(self.sizes[size], self.best, self.fill_holes))
            if size
            else self.best
        )


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Size steps each of `objects` alike, and leaves `added` as it is."""

    best: Solution
    objects: list[Found]
    added: Patch

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(sorted({0}.union(*(found.sizes for found in self.objects))))

    def sized(self, size: int) -> Steps[Solution]:
        if size == 0:
            return self.best
        patch = self.added
        for found in self.objects:
            solution = yield from found.sized(size)
            patch = joined(patch, solution.patch)
        return replace(solution, patch=patch)


def first_outline(job: Job, fill_holes: bool) -> Steps[Segmentation]:
    """Find the object of the finished slices, the drawing or the seed's leading piece.

    A piece of the seed that is left out then adds to it, or is another object.
    """
    objects, others = [], job.seed
    if job.drawing is None and job.finished is None:
        seed_scale(job)  # It refuses a seed that lies on no values.
        if slices := drawn_slices(job):
            others = nothing(len(job.shape))
            job = replace(job, seed=others, finished=slices)
    yield 0.0
    if job.finished is not None:
        best = yield from portion(from_slices(job, fill_holes), 0, 0.9)
        added = best.patch
    else:
        if job.drawing is None:
            kind, (lead, others) = STROKE, leading_piece(job.seed)
        else:
            kind, lead, _ = job.drawing
        objects.append((yield from portion(_find(job, kind, lead, fill_holes), 0, 0.9)))
        best, added = objects[0].best, others
    covered = best.patch
    while (rest := without(others, covered)).voxels.size:
        stroke = next_stroke(job, rest)
        if len(objects) < _OBJECTS and is_apart(job, stroke, covered):
            stroke = leading_piece(stroke)[0]
            objects.append((yield from portion(_find(job, STROKE, stroke, fill_holes), 0.9, 0.9)))
            change = joined(objects[-1].best.patch, stroke)
        else:
            steps = changed_voxels(job, Prompt(job, stroke, covered), fill_holes, Scope())
            change = (yield from portion(steps, 0.9, 0.9)).patch
            added = joined(added, change)
        covered = joined(covered, change)
    return Segmentation(replace(best, patch=covered), objects, added)


def _find(job: Job, kind: str, drawn: Patch, fill_holes: bool) -> Steps[Found]:
    """Find one object. Outside strokes that do not lie all round it are taken as corrections."""
    prompt = Prompt(job, drawn, nothing(len(job.shape)), kind=kind)
    later = kind == STROKE and job.outside is not None and not prompt.is_enclosed
    first = replace(prompt, problem=replace(job, outside=None)) if later else prompt
    predictions = yield from portion(predict(first), 0, 0.7)
    best = yield from portion(solid_outline(predictions[-1]), 0.7, 0.9)
    further = None
    if kind == STROKE:
        further = yield from portion(continued(predictions[-1], best.patch), 0.9, 0.9)
    best = yield from with_holes(further or best, predictions[-1], fill_holes)
    predictions = [replace(one, prompt=prompt) for one in predictions]
    if later:
        alone = replace(job, seed=common(job.seed, best.patch), drawing=None)
        corrected = yield from portion(correct(alone, best.patch, fill_holes, Scope()), 0.95, 1)
        best = replace(best, patch=corrected.patch)
        if fill_holes:  # A stroke in a pocket opens all of it.
            best = yield from with_holes(best, predictions[-1], fill_holes)
    return Found(best, predictions, fill_holes, further is not None)
