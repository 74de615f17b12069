"""Turns the prediction of a whole object into its outline on the voxels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._grid.morphology import eroded
from .._grid.patch import Box, Patch, nothing
from .._grid.topology import attached, filled, main_parts
from .._network.prediction import Prediction
from .._network.prompt import STROKE
from .._network.region_term import RegionTerm
from .._solvers.finishing import finish
from .._solvers.problem import Problem, Solution, without_holes
from .._solvers.two_phase import TwoPhase
from .._steps import Steps, portion

# A seed that fills this much of its object is a rough whole mask, whose outline may be wrong.
_WHOLE = 0.7

# A piece of this share stays even if a vessel under the seed, or a gap, parts it from the seed.
_PIECE = 0.05


def outline(prediction: Prediction, fill_holes: bool) -> Steps[Solution]:
    """Finish a prediction, and then fill or open its holes."""
    return (yield from with_holes((yield from solid_outline(prediction)), prediction, fill_holes))


def with_holes(solution: Solution, prediction: Prediction, fill: bool) -> Steps[Solution]:
    """Open the enclosed pockets that are clearly unlike the seed. With `fill`, only marked ones."""
    problem, patch = prediction.prompt.problem, solution.patch
    yield 0.9
    solid = without_holes(patch, problem) if fill else patch
    if not patch.voxels.size or (fill and not _enclosed_strokes(problem, solid).voxels.size):
        return replace(solution, patch=solid)

    def limits(part: Box) -> tuple[np.ndarray, np.ndarray]:
        return problem.seed.crop(part), ~patch.crop(part)

    if term := TwoPhase.of(problem, prediction.view.scale, prediction.prompt.drawn, patch):
        steps = finish(problem, patch.box, term.for_pockets(), limits)
        like = (yield from portion(steps, 0.9, 1)).patch.voxels
        patch = Patch(patch.voxels & (like | ~filled(like)), patch.start)
    return replace(solution, patch=without_holes(patch, problem) if fill else patch)


def _enclosed_strokes(problem: Problem, patch: Patch) -> Patch:
    """Return the outside strokes that `patch` has gone around."""
    if problem.outside is None or not (strokes := problem.outside.crop(patch.box)).any():
        return nothing(len(problem.shape))
    return Patch(strokes & filled(patch.voxels), patch.start).trimmed()


def solid_outline(prediction: Prediction) -> Steps[Solution]:
    """Finish a prediction. Its seed stays inside, or only the core of one that nearly fills it."""
    prompt = prediction.prompt
    problem, kept = prompt.problem, prompt.drawn if prompt.kind == STROKE else prompt.previous
    count = np.count_nonzero(kept.voxels)
    if count and count > _WHOLE * prediction.volume:
        depth = 0.12 * count ** (1 / len(problem.shape)) * problem.voxel_size
        core = yield from eroded(kept, depth, problem)
        kept = core if core.voxels.size else kept
    return (yield from finished(prediction, problem, kept))


def finished(prediction: Prediction, problem: Problem, kept: Patch) -> Steps[Solution]:
    """Finish a prediction that must hold `kept`. Where a limit cuts it, the marked part stays."""
    box, drawn = prediction.box, prediction.prompt.drawn

    def limits(part: Box) -> tuple[np.ndarray, np.ndarray]:
        inside = kept.crop(part)
        return inside, np.zeros_like(inside)

    solution = yield from portion(finish(problem, box, RegionTerm(prediction, box), limits), 0, 0.8)
    anchor = drawn.crop(box)
    mask = attached(solution.patch.voxels, anchor, _PIECE)
    yield 0.85
    if (barred := mask & problem.blocked(box)).any():
        mask = main_parts(mask, mask & ~barred, anchor)
    return replace(solution, patch=Patch(mask, solution.patch.start).trimmed())
