"""Lets ICTM go on along a thin, clear object, beyond what the network saw.

A vessel tree, a skull or a network of struts is lost on cells large enough to hold all of it. Where
its intensity alone sets it apart, a two-phase region term follows it on the voxels. The result is
taken only if it is slender, even, and about as thick as it began, which a leak is not.
"""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np

from .._grid.image import Grid, pick
from .._grid.intensity import lattice
from .._grid.morphology import dilate, eroded
from .._grid.patch import Box, Patch, grow, shape_of, start_of
from .._grid.topology import attached, filled
from .._network.nesting import closed_outlines
from .._network.prediction import Prediction
from .._solvers.finishing import finish
from .._solvers.problem import Problem, Solution
from .._solvers.two_phase import TwoPhase
from .._steps import Steps

# Thickness is volume over surface. A thicker object than this many voxels is left to the network.
_THIN = 5.0

# The least volume in cubes of the thickness, which is a tube of about eight times its width.
_SLENDER = {2: 32, 3: 400}

# Under this score, a compact prediction may be a stub of something slender. The cut ends of a stub
# are less than the second share of its outline.
_STUB, _EDGELESS = 0.7, 0.3

# The least and most thickness of the whole against that of its start, and the depth in thicknesses
# at which it has run into something solid.
_THINNER, _THICKER, _SOLID = 0.7, 1.45, 3.4

# Outlines within this share of each other in volume are the same, and the network is sure of one
# above this score.
_SAME, _SURE = 0.25, 0.8

_MOST_VOXELS = 4e7


def continued(prediction: Prediction, found: Patch) -> Steps[Solution | None]:
    """Follow the predicted object, whose outline so far is `found`. None means "not clear"."""
    problem, seed, scale = prediction.prompt.problem, prediction.prompt.drawn, prediction.view.scale
    if not (found.voxels.size and _may_go_on(prediction)):
        return None
    yield 0.0
    term = TwoPhase.of(problem, scale, seed, found)
    if term is None:
        return None
    # A neck does not lead out of an object that is closed all round, as from one lung to the other.
    closed = any(
        abs(other.volume - prediction.volume) < _SAME * prediction.volume
        for other in closed_outlines(prediction)
    )
    most = (
        (1 + _SAME) * np.count_nonzero(found.voxels)
        if closed and prediction.score > _SURE
        else math.inf
    )
    for tried in (term, term.narrowed()):
        if core := (yield from _followed(problem, tried, seed, found, most)):
            # The whole of its surroundings tells the contrast better than those of its start.
            term = TwoPhase.of(problem, scale, seed, core) or term
            return (yield from _widened(problem, term, core))
    return None


def _may_go_on(prediction: Prediction) -> bool:
    """Tell whether a prediction is thin and lies on edges, and is slender or may be only a stub."""
    problem = prediction.prompt.problem
    thickness = _thickness(prediction.logits > 0, prediction.frame.step * problem.spacing)
    return (
        thickness < _THIN * problem.voxel_size
        and (prediction.score < _STUB or _is_slender(prediction.volume, thickness, problem))
        and prediction.edgeless < _EDGELESS
    )


def _is_slender(count: float, thickness: float, problem: Problem) -> bool:
    ndim = len(problem.shape)
    return bool(count * problem.spacing.prod() > _SLENDER[ndim] * thickness**ndim)


def _followed(
    problem: Problem, term: TwoPhase, seed: Patch, found: Patch, most: float
) -> Steps[Patch | None]:
    """Solve in ever larger boxes, until the object ends within one or proves to be another kind."""
    box, first = grow(found.box, 4, problem.shape), 0.0

    def limits(part: Box) -> tuple[np.ndarray, np.ndarray]:
        return seed.crop(part), replace(problem, outside=None).blocked(part)

    while True:
        solution = yield from finish(problem, box, term, limits)
        mask, start = attached(solution.patch.voxels, seed.crop(box)), found.crop(box)
        yield 0.0
        if np.count_nonzero(mask) > most:
            return None
        if not first:
            if 3 * np.count_nonzero(filled(mask) & start) < np.count_nonzero(start):
                return None
            first = _thickness(mask, problem.spacing, mask & start)
        patch, thickness = Patch(mask, start_of(box)).trimmed(), _thickness(mask, problem.spacing)
        if not _THINNER * first <= thickness <= _THICKER * first:
            return None
        if problem.outside is not None and (mask & problem.outside.crop(box)).any():
            return None
        if (yield from _is_solid(mask, _SOLID * first + problem.voxel_size, problem)):
            return None
        if (larger := _beyond(patch.box, box, problem)) == box:
            slender = _is_slender(int(np.count_nonzero(mask)), thickness, problem)
            return patch if slender and term.sets_apart(patch) else None
        if math.prod(shape_of(box := larger)) > _MOST_VOXELS:
            return None


def _is_solid(mask: np.ndarray, depth: float, problem: Problem) -> Steps[bool]:
    """Tell whether some of `mask` lies `depth` mm deep, from about four samples over that depth."""
    lines = [
        lattice((slice(0, n),), math.ceil(n * min(4 * h / depth, 1)))[0]
        for n, h in zip(mask.shape, problem.spacing, strict=True)
    ]
    coarse = pick(mask, lines)
    padded = np.pad(coarse, 1)
    grid = Grid(padded, problem.spacing * mask.shape / coarse.shape, padded.shape)
    return bool((yield from eroded(Patch(coarse, (1,) * mask.ndim), depth, grid)).voxels.size)


def _widened(problem: Problem, term: TwoPhase, core: Patch) -> Steps[Solution]:
    """Move the outline of `core` out by up to two voxels."""
    box = grow(core.box, 2, problem.shape)
    near = Patch(dilate(dilate(core.crop(box))), start_of(box))

    def limits(part: Box) -> tuple[np.ndarray, np.ndarray]:
        return core.crop(part), problem.blocked(part) | ~near.crop(part)

    solution = yield from finish(problem, box, term, limits)
    mask = attached(solution.patch.voxels, core.crop(box))
    return replace(solution, patch=Patch(mask, start_of(box)).trimmed())


def _beyond(own: Box, box: Box, problem: Problem) -> Box:
    """Enlarge `box` past the faces that `own` touches."""
    margins = np.ceil(0.6 * np.max(shape_of(own) * problem.spacing) / problem.spacing - 1e-6)
    return tuple(
        slice(
            far.start if a.start == b.start else b.start, far.stop if a.stop == b.stop else b.stop
        )
        for a, b, far in zip(own, box, grow(box, margins, problem.shape), strict=True)
    )


def _thickness(mask: np.ndarray, spacing: np.ndarray, part: np.ndarray | None = None) -> float:
    """Divide the volume of `mask` by its surface, in mm, or only those of a `part`."""
    padded, inner = np.pad(mask, 1, "edge").view(np.int8), (slice(1, -1),) * mask.ndim
    slopes = [
        padded[(*inner[:a], slice(2, None), *inner[a + 1 :])]
        - padded[(*inner[:a], slice(-2), *inner[a + 1 :])]
        for a in range(mask.ndim)
    ]
    surface = functools.reduce(np.bitwise_or, slopes) != 0
    if part is not None:
        surface, mask = surface & dilate(part), mask & part
    area = np.linalg.norm(
        [slope[surface] / (2 * h) for slope, h in zip(slopes, spacing, strict=True)], axis=0
    ).sum()
    return float(np.count_nonzero(mask) / area) if area else 0.0
