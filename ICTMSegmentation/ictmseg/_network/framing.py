"""Chooses the frames on which the network looks for what a prompt changes.

The first frame is fine at the prompt and coarse far from it, so it shows objects of any size. Each
later one has its core fitted to what the last one showed.
"""

from __future__ import annotations

import numpy as np

from .._grid.frame import Frame, ends_of, hull
from .prediction import Prediction
from .prompt import ROUGH, STROKE, Prompt

# By dimension, the cells along a quick frame and along a fine one.
QUICK, FINE = {2: 48, 3: 24}, {2: 64, 3: 32}

# By dimension and in voxels: the least core of a stroke's first frame, how far that frame sees, and
# the least core of any other frame.
_POINT, _SIGHT, _LEAST = {2: 16, 3: 6.4}, {2: 320, 3: 115}, {2: 28, 3: 12}

# The share of the cells that a fitted core has, and how many of its lengths the frame sees past it.
_SNUG, _LOOSE, _WIDE = (0.75, 0.4), (0.66, 0.5), (0.58, 1.3)

# About the share of a loop's width that its object fills.
_FILLED = 0.7

# About the length of a correction, in depths of its stroke.
_DEPTHS = 4.5

# The most that one side of a core exceeds another.
_STRETCH = 3.0


def first_frame(prompt: Prompt, count: int, zoom: float = 1.0) -> Frame:
    """Make the frame for a prompt about which nothing is known yet. `zoom` scales its core."""
    problem, ends = prompt.problem, ends_of(prompt.drawn.box)
    ndim, voxel = len(ends), problem.voxel_size
    if prompt.kind == ROUGH:
        return _fitted(prompt, ends, ends, count, zoom, _SNUG)
    if prompt.is_enclosed and prompt.kind == STROKE and not prompt.previous_count:
        assert problem.outside is not None
        loops = ends_of(problem.outside.box)
        # A loop on one slice does not show how far the object goes across the slices.
        sides = np.diff(loops)[:, 0]
        sides = np.where(sides > 1, sides * problem.spacing, _longest(prompt, loops))
        core = _core(prompt, loops, _FILLED * sides)
        return _fitted(prompt, hull(core, ends), loops, count, zoom, _LOOSE)
    length, least = _longest(prompt, ends), _LEAST[ndim] * voxel
    if prompt.previous_count:
        # A stroke close to the outline is mostly a small change, and more so on a small object.
        size = prompt.previous_count ** (1 / ndim) * voxel
        side = (
            max(min(_DEPTHS * prompt.depth, 2.5 * size), least) ** 0.6 * (2 * size * least) ** 0.2
        )
        side, share = max(side, 1.2 * length, least), 0.55
        whole = hull(ends, ends_of(prompt.previous.box))
        farthest = (np.abs(whole - ends.mean(axis=1, keepdims=True)).T * problem.spacing).max()
        reach = max(1.1 * farthest - side / 2, side)
    elif prompt.kind == STROKE:
        side = max(length, _POINT[ndim] * voxel)
        share = min(0.17 * np.sqrt(side / (_POINT[ndim] * voxel)), 0.58)
        reach = max(_SIGHT[ndim] * voxel, 1.2 * side)
    else:
        side, share = max(1.1 * length, least), 0.58
        reach = 1.3 * side
    core = _core(prompt, ends, np.full(ndim, zoom * side))
    return Frame.around(problem, core, share, reach, count)


def next_frame(last: Prediction, count: int, zoom: float = 1.0) -> Frame:
    """Make the frame that fits what `last` showed. After a mere glimpse, it sees far past that."""
    subject = last.extent if last.subject is last.cells else last.frame.extent(last.subject)
    return _fitted(
        last.prompt, subject, last.extent, count, zoom, _WIDE if last.is_glimpse else _SNUG
    )


def _fitted(
    prompt: Prompt,
    subject: np.ndarray,
    context: np.ndarray,
    count: int,
    zoom: float,
    fit: tuple[float, float],
) -> Frame:
    """Make a frame whose core holds `subject`, and that sees all of `context`."""
    problem = prompt.problem
    sides = np.diff(subject)[:, 0] * problem.spacing
    least = max(sides.max() / _STRETCH, _LEAST[len(sides)] * problem.voxel_size)
    sides = zoom * np.maximum(sides, least)
    core = _core(prompt, subject, sides)
    beyond = (((context - core) * [-1, 1]).T * problem.spacing).max()
    share, reach = fit
    return Frame.around(problem, core, share, max(reach * sides.max(), 1.1 * beyond), count)


def fits(frame: Frame, wanted: Frame, leeway: float = 1.0) -> bool:
    """Tell whether the core of `frame` holds that of `wanted`, in cells that are nearly as fine."""
    slack = 2 * leeway * frame.step[:, None]
    holds = np.all((wanted.core - frame.core) * [-1, 1] < slack)
    return bool(
        holds and frame.side < max(1.45 * leeway * wanted.side, 1.2 * frame.grid.voxel_size)
    )


def _longest(prompt: Prompt, ends: np.ndarray) -> float:
    return float((np.diff(ends)[:, 0] * prompt.problem.spacing).max())


def _core(prompt: Prompt, ends: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Centre a box with `sides` in mm on `ends`."""
    return ends.mean(axis=1, keepdims=True) + np.outer(sides / prompt.problem.spacing, [-0.5, 0.5])
