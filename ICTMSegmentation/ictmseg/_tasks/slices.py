"""Completes an object from slices that the user has finished."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .._grid.kernels import denoised
from .._grid.patch import (
    Box,
    Patch,
    grow,
    intersect,
    joined,
    nothing,
    shape_of,
    sides,
    start_of,
    within,
)
from .._grid.topology import attached
from .._network.predict import predict
from .._network.prompt import LASSO, ROUGH, Prompt, Slices
from .._network.region_term import RegionTerm
from .._solvers.finishing import finish
from .._solvers.problem import Solution, seed_scale, without_holes
from .._steps import Steps, portion
from .job import Job

# What a pixel of distance from the interpolated outline adds to a logit beside a finished slice,
# the most that it adds, and the distance from the slice in pixels at which that has halved.
_TRUST, _MOST, _FADING = 3.0, 8.0, 3.0

# A user who had seen the object go on for another gap would have drawn another slice. So this is
# taken from a logit one gap beyond the outermost slices, but at most the second for each slice.
_BEYOND, _EACH = 6.0, 1.5

# An outline lies on edges if the image changes this many times as much across it as elsewhere.
_ON_EDGES = 1.8


class Interpolation:
    """The signed distances from the finished outlines, interpolated between their slices."""

    def __init__(self, slices: Slices, spacing: np.ndarray, shape: tuple[int, ...]) -> None:
        axis = self._axis = slices.axis
        self._box = grow(slices.inside.box, 6 * (np.arange(len(shape)) != axis), shape)
        planes = np.moveaxis(slices.inside.crop(self._box), axis, 0)
        known = np.unique((slices.indices - self._box[axis].start).clip(0, len(planes) - 1))
        self._known = known + self._box[axis].start
        steps = np.delete(spacing, axis) / spacing.min()
        self._depths = np.array([_depth(planes[index], steps) for index in known], np.float32)
        index = np.arange(len(planes))
        self._tents = np.array(
            [np.interp(index, known, row) for row in np.eye(len(known))], np.float32
        )
        # The interpolation errs by about the product of the distances to the slices on either side.
        before = known[np.searchsorted(known, index, "right") - 1]
        after = known[np.searchsorted(known, index).clip(max=len(known) - 1)]
        gaps = np.sqrt((index - before) * (after - index)) * spacing[axis] / spacing.min()
        # A stack that is shorter than its sections are deep does not tell where the object ends.
        length = np.ptp(known) * spacing[axis] / spacing.min()
        self.is_short = bool(length < max(self._depths.max(), 1))
        self._trust = (1 / (1 + (gaps / _FADING) ** 2)).astype(np.float32)

    def mask(self) -> Patch:
        return Patch(self._between(self._box) > 0, start_of(self._box)).trimmed()

    def logits(self, box: Box) -> np.ndarray:
        """Give the slices' evidence for the voxels of `box`."""
        logits, shared = np.zeros(shape_of(box), np.float32), intersect(box, self._box)
        if not self.is_short:
            index, known = np.ogrid[box][self._axis], self._known
            gaps = (index - index.clip(known[0], known[-1])) / np.diff(known).mean()
            logits -= np.minimum(_BEYOND * gaps**2, _EACH * len(known))
        if 0 not in shape_of(shared):
            trust = np.expand_dims(
                self._trust[within(shared, self._box)[self._axis]],
                [a for a in range(len(box)) if a != self._axis],
            )
            logits[within(shared, box)] = trust * np.clip(
                _TRUST * self._between(shared), -_MOST, _MOST
            )
        return logits

    def _between(self, box: Box) -> np.ndarray:
        local = list(within(box, self._box))
        across = local.pop(self._axis)
        depth = np.tensordot(self._tents[:, across], self._depths[(slice(None), *local)], (0, 0))
        return np.moveaxis(depth, 0, self._axis)


def from_slices(job: Job, fill_holes: bool) -> Steps[Solution]:
    """Find what lies between and beyond the finished slices."""
    slices, empty = job.finished, nothing(len(job.shape))
    assert slices is not None
    between = Interpolation(slices, job.spacing, job.shape)
    yield 0.1
    rough = between.mask()
    if between.is_short:
        lasso = Prompt(job, _largest_section(slices), empty, kind=LASSO)
        rough = joined(rough, (yield from portion(predict(lasso), 0.1, 0.3))[-1].rough_mask())
    prompt = Prompt(job, rough, empty, kind=ROUGH, finished=slices)
    prediction = (yield from portion(predict(prompt), 0.3, 0.6))[-1]
    box = prediction.box
    region = RegionTerm(prediction, box)

    def terms(part: Box) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (logits, root_g, undecided), evidence = region(part), between.logits(part)
        return logits + evidence, root_g, undecided

    def limits(part: Box) -> tuple[np.ndarray, np.ndarray]:
        return job.required(part), job.blocked(part)

    solution = yield from portion(finish(job, box, terms, limits), 0.6, 0.9)
    patch = Patch(attached(solution.patch.voxels, job.required(box)), start_of(box)).trimmed()
    yield 0.9
    return replace(
        solution, patch=joined(without_holes(patch, job) if fill_holes else patch, slices.inside)
    )


def drawn_slices(job: Job) -> Slices | None:
    """Take the seed for finished slices, if it is a stack of separate sections along edges."""
    seed = job.seed
    for axis in range(3) if len(job.shape) == 3 else ():
        drawn = np.flatnonzero(seed.voxels.any(tuple({0, 1, 2} - {axis})))
        sections = np.moveaxis(seed.voxels, axis, 0)[drawn]
        if (
            len(drawn) > 1
            and np.diff(drawn).min() > 1
            and (sections[1:] & sections[:-1]).any((1, 2)).mean() > 0.5
        ):
            box = grow(seed.box, 4 * (np.arange(3) != axis), job.shape)
            inside, values = (
                x.take(drawn, axis) for x in (seed.crop(box), denoised(job, seed_scale(job), box))
            )
            faces = [sides(a) for a in range(3) if a != axis]
            steps = np.concatenate([np.abs(values[a] - values[b]).ravel() for a, b in faces])
            outline = np.concatenate([(inside[a] != inside[b]).ravel() for a, b in faces])
            if 0 < outline.sum() < inside.sum() and np.median(
                steps[outline]
            ) > _ON_EDGES * np.median(steps):
                return Slices(seed, axis, drawn + seed.start[axis])
    return None


def _largest_section(slices: Slices) -> Patch:
    voxels, start = slices.inside.voxels, slices.inside.start
    areas = voxels.sum(tuple(a for a in range(voxels.ndim) if a != slices.axis), keepdims=True)
    return Patch(voxels & (areas == areas.max()), start).trimmed()


def _depth(mask: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Compute the distance from the outline, which is positive inside."""
    padded = np.pad(mask, 1)
    inward, outward = (ndimage.distance_transform_edt(side, steps) for side in (padded, ~padded))
    return np.where(padded, inward - 0.5, 0.5 - outward)[(slice(1, -1),) * mask.ndim]
