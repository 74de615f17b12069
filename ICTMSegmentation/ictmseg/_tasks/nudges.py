"""Tells the strokes close to an outline that are meant as small changes."""

from __future__ import annotations

from .._grid.kernels import blurred
from .._grid.morphology import near
from .._grid.patch import Patch, grow, start_of
from .._network.prediction import Prediction
from .._network.prompt import Prompt

# The kernel's standard deviation, in depths of the stroke, and its least and most in voxels.
_DEPTHS, _LEAST, _MOST = 1.5, 3.0, 7.0

# An object that is not this many deviations wide is all bump.
_NARROW = 4.0

# A bump reaches this many deviations from its stroke at most.
_REACH = 3.0

# In a bump, the stroke's side holds less than this share of the kernel.
_PROTRUDES = 0.55

# A change is large from this share of the outline on, and its stroke is near the outline under this
# share of the side of a cube of its volume.
_LARGE, _SHALLOW = 0.025, 0.5

# An outline lies on an edge if less than this share of it has none.
_ON_EDGE = 0.3


def nudge(prediction: Prediction) -> float | None:
    """Give the reach of a shallow stroke that would take the outline off its edge, to no other."""
    prompt, voxel = prediction.prompt, prediction.prompt.problem.voxel_size
    side = prediction.volume ** (1 / prediction.cells.ndim) * voxel
    if prediction.volume < _LARGE * prompt.previous_count or prompt.depth > _SHALLOW * side:
        return None
    off_edge = prediction.edgeless_before < _ON_EDGE < prediction.edgeless
    return max(prompt.depth, voxel) if off_edge else None


def bump_under(prompt: Prompt) -> Patch | None:
    """Return what one step of ICTM with g = 1 would change, if the stroke lies in that."""
    problem, stroke, voxel = prompt.problem, prompt.drawn, prompt.problem.voxel_size
    deviation = max(_DEPTHS * prompt.depth, _LEAST * voxel)
    if deviation > voxel * min(_MOST, prompt.previous_count ** (1 / len(stroke.start)) / _NARROW):
        return None
    box = grow(stroke.box, (_REACH + 2) * deviation / problem.spacing, problem.shape)
    free = prompt.previous.crop(box) != prompt.adding
    share = blurred(free, (deviation / problem.spacing).round(2).tolist())
    if share[stroke.crop(box)].mean() > _PROTRUDES:
        return None
    reached = near(stroke, _REACH * deviation, problem.spacing, box)
    # Outlines are mostly convex, so the floor of a dent has to rise past the half.
    limit = _PROTRUDES if prompt.adding else 0.5
    return Patch((share < limit) & reached | stroke.crop(box), start_of(box))
