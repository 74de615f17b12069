"""Turns a solver's mask into the caller's result, with warnings in plain words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._grid.patch import Patch, grow, sides
from ._result import Result
from ._solvers.problem import Problem, without_holes
from ._steps import ITERATION_LIMIT, VANISHED, Steps


def finish(
    problem: Problem,
    patch: Patch,
    energy: np.ndarray,
    reason: str,
    parameters: dict[str, Any],
    doubts: Sequence[str] = (),
    inner_limit: Sequence[Patch] = (),
) -> Steps[Result]:
    if parameters["fill_holes"]:
        yield 0.0
        patch = without_holes(patch, problem)
    if patch.voxels.size == 0:
        reason = VANISHED
    warnings = (*_general_warnings(problem, patch, reason, parameters, inner_limit), *doubts)
    return Result(problem.restore(patch), problem.given_shape, energy, reason, warnings, parameters)


def _general_warnings(
    problem: Problem,
    patch: Patch,
    reason: str,
    parameters: dict[str, Any],
    inner_limit: Sequence[Patch],
) -> list[str]:
    automatic = parameters["method"] == "auto"
    if reason == VANISHED:
        return [
            "The outline shrank to nothing. Paint a larger seed, or use a more negative pressure."
        ]
    found = []
    if reason == ITERATION_LIMIT:
        found.append(
            "The outline was still moving at the iteration limit. "
            "If it has not leaked, raise the limit."
        )
    count = np.count_nonzero(patch.voxels)
    grows = not parameters["refine"] if automatic else parameters["lam"] < 0
    if grows and count < 1.1 * np.count_nonzero(problem.seed.voxels):
        remedy = (
            "Move Size up, or paint more of the object."
            if automatic
            else "Use a more negative pressure, a higher edge contrast, or automatic ICTM."
        )
        found.append(f"The result barely grew from the seed. {remedy}")
    refining = parameters.get("refine")
    limits = [problem.mask, *inner_limit] if problem.mask is not None else []
    if sum(_share_at_limit(patch, limit, problem.shape) for limit in limits) > 0.1:
        found.append(
            f"The result ran into its limit (the {'refining distance' if refining else 'mask'}, "
            "ROI or editable area). Enlarge that if the object's edge lies beyond."
        )
    faces = sum(
        (s.start == 0) + (s.stop == n) for s, n in zip(patch.box, problem.shape, strict=True)
    )
    if faces > len(problem.shape):
        remedy = "Paint an outside stroke in the leak." if automatic else "Use a weaker pressure."
        found.append(f"The result ran to the borders of the image and may have leaked. {remedy}")
    return found


def _share_at_limit(patch: Patch, mask: Patch, shape: tuple[int, ...]) -> float:
    """The share of the result's outline that runs along the outline of `mask`."""
    box = grow(patch.box, 1, shape)
    inside, allowed = patch.crop(box), mask.crop(box)
    outline = stopped = 0
    for before, after in map(sides, range(len(box))):
        crossing = inside[before] != inside[after]
        outline += int(np.count_nonzero(crossing))
        stopped += int(np.count_nonzero(crossing & (allowed[before] != allowed[after])))
    return stopped / max(outline, 1)
