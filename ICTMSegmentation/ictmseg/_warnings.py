"""Reasons to doubt a result, in plain words and each with what to try."""

from __future__ import annotations

import numpy as np

from ._grid.patch import Patch, grow, sides
from ._network.prediction import Prediction
from ._network.rivals import stands_out
from ._solvers.problem import Problem, Solution
from ._tasks.first_outline import Found, Segmentation
from ._translation import _

# Each text, with the voxel that it is about, if there is one.
Warnings = dict[str, tuple[int, ...] | None]

# The agreement of the network's outlines under which a result is doubted.
_DOUBTFUL = 0.48

# Over this agreement, a result that the first frame already showed has no close runner-up.
_SETTLED = 0.7

# The share of an outline that may lie on no edge.
_EDGELESS = 0.8

# An outline of over twice or under half the volume is a close call above this chance.
_CLOSE_CALL = 0.3

# So is a lesion under a seed that lies this many interquartile ranges from its outline's median.
_UNLIKE = 1.0


def about_choice(found: Segmentation) -> Warnings:
    """Tell what the network doubts about the object that it is least sure of."""
    unclear = [one for one in found.objects if not one.clear]
    if not unclear:
        return {}
    worst = min(unclear, key=_agreement)
    first, best, warnings = worst.predictions[0], worst.predictions[-1], Warnings()
    is_settled = best.agreement > _SETTLED and not _differ(first, best)
    chances = {
        _chance_of(other, worst): other.volume
        for other in worst.closed
        if not is_settled and _differ(other, best)
    }
    if max(chances, default=0) > _CLOSE_CALL:
        warnings[close_calls()[chances[max(chances)] > best.volume]] = None
    elif first.is_glimpse and stands_out(best.view, best, _UNLIKE):
        warnings[close_calls()[0]] = None
    if _agreement(worst) < _DOUBTFUL or best.edgeless > _EDGELESS:
        text = _(
            "A stretch of the outline lies on no edge, and may be wrong. "
            "Check it, and mark what was missed or does not belong."
        )
        warnings[text] = best.least_sure
    return warnings


def close_calls() -> tuple[str, str]:
    """Return the warnings that point to the smaller and to the larger sizes."""
    return (
        _("A much smaller outline fits nearly as well. Compare the smaller sizes."),
        _("A much larger outline fits nearly as well. Compare the larger sizes."),
    )


def _agreement(found: Found) -> float:
    """Average how well the network's outlines agree on the first frame and, twice, on the last."""
    return (found.predictions[0].agreement + 2 * found.predictions[-1].agreement) / 3


def _differ(one: Prediction, other: Prediction) -> bool:
    return not 0.5 < one.volume / max(other.volume, 1) < 2


def _chance_of(other: Prediction, found: Found) -> float:
    """Find how far the first frame sides with another outline, where the result differs."""
    first = found.predictions[0]
    differences = (other.logits > 0) - first.frame.cover(found.best.patch) * first.frame.within
    chances = 0.5 + 0.5 * np.sign(differences) * np.tanh(first.logits / 2)
    return float(np.average(chances, weights=np.abs(differences) + 1e-9))


def about_outline(problem: Problem, solution: Solution) -> Warnings:
    if not barely_grew(problem, solution.patch):
        return {}
    return {_("The result barely grew from what was marked. Mark more of the object."): None}


def about_limits(problem: Problem, patch: Patch, least: Patch | None = None) -> Warnings:
    """`least` is the inner limit of refining."""
    limits = [limit for limit in (problem.mask, least) if limit is not None]
    if (
        not patch.voxels.size
        or sum(_share_at(patch, limit, problem.shape) for limit in limits) <= 0.1
    ):
        return {}
    text = _(
        "The result ran into its limit (the {limit}, ROI or editable area). Enlarge that if the "
        "object's edge lies beyond."
    )
    return {text.format(limit=_("mask") if least is None else _("refining distance")): None}


def barely_grew(problem: Problem, patch: Patch) -> bool:
    return bool(np.count_nonzero(patch.voxels) < 1.1 * np.count_nonzero(problem.seed.voxels))


def _share_at(patch: Patch, mask: Patch, shape: tuple[int, ...]) -> float:
    """The share of the result's outline that runs along the outline of `mask`."""
    box = grow(patch.box, 1, shape)
    inside, allowed = patch.crop(box), mask.crop(box)
    outline = stopped = 0
    for before, after in map(sides, range(len(box))):
        crossing = inside[before] != inside[after]
        outline += int(np.count_nonzero(crossing))
        stopped += int(np.count_nonzero(crossing & (allowed[before] != allowed[after])))
    return stopped / max(outline, 1)
