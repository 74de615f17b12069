"""The smaller and larger objects that a prompt may also mean, in order of volume."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._grid.kernels import blurred
from .._grid.patch import Patch, grow, shape_of, start_of, whole
from .._grid.products import transform
from .._network.predict import sharpened
from .._network.prediction import Prediction
from .._solvers.problem import Solution
from .._steps import Steps, portion
from .outline import outline

# Other objects differ in volume by this factor at least.
_RATIO = 1.6

# Where no other object is as near in volume, the best outline is also offered scaled by this.
_NUDGE = 1.3

_MOST = 9


class Size(NamedTuple):
    """Volumes are in voxels. The result must have at least `least`, and fewer than `most`."""

    prediction: Prediction
    volume: float
    least: float
    most: float


def ladder(best: Prediction, count: int, others: Sequence[Prediction]) -> dict[int, Size]:
    """Arrange the first `others` that differ enough about `best`, which has `count` voxels."""
    problem, seed = best.prompt.problem, best.prompt.problem.seed
    room = (
        math.prod(problem.shape) if problem.mask is None else np.count_nonzero(problem.mask.voxels)
    )
    least, entries = min(int(np.count_nonzero(seed.voxels)), count), [(float(count), best)]

    def apart(volume: float, ratio: float) -> bool:
        pairs = (sorted([volume, v]) for v, _ in entries)
        return all(high > max(ratio * low, low + 4) for low, high in pairs)

    def offer(volume: float, prediction: Prediction, ratio: float) -> None:
        if apart(volume, ratio) and least <= volume <= 0.8 * room:
            entries.append((volume, prediction))

    for other in others:
        if len(entries) < _MOST - 2 and apart(other.most, _RATIO):
            offer(other.volume, other, _RATIO)
    for nudge in (1 / _NUDGE, _NUDGE) if 0.5 < best.volume / count < 2 else ():
        offer(count * nudge, best, 0.99 * _NUDGE)
    entries.sort(key=lambda entry: entry[0])
    between = [math.sqrt(a * b) for (a, _), (b, _) in itertools.pairwise(entries)]
    bounds = itertools.pairwise([0, *between, math.inf])
    sizes = [Size(p, v, *bound) for (v, p), bound in zip(entries, bounds, strict=True)]
    return dict(enumerate(sizes, -[size.volume for size in sizes].index(count)))


def resized(size: Size, best: Solution, fill_holes: bool) -> Steps[Solution]:
    """Finish the outline of one size. If that leaves its place in the order, the volume decides."""
    prediction = size.prediction
    if size.volume == prediction.volume:
        prediction = yield from portion(sharpened(prediction), 0, 0.5)
        solution = yield from portion(outline(prediction, fill_holes), 0.5, 0.8)
        if size.least <= np.count_nonzero(solution.patch.voxels) < size.most:
            return solution
    return replace(best, patch=(yield from _of_volume(size.prediction, round(size.volume))))


def _of_volume(prediction: Prediction, count: int) -> Steps[Patch]:
    """Take the `count` voxels that lie deepest in a prediction."""
    problem, frame, box = prediction.prompt.problem, prediction.frame, prediction.box
    inside = 0.5 + 0.5 * np.tanh(prediction.logits / 2)
    depth = np.add(*(blurred(inside, (w * frame.count,) * inside.ndim) for w in (0.03, 0.1)))
    while (allowed := ~problem.blocked(box)).sum() < 2.5 * count and box != whole(problem.shape):
        box = grow(box, np.array(shape_of(box)) // 8 + 1, problem.shape)
    yield 0.8
    depth = transform(depth, frame.onto_voxels(box))
    depth[prediction.prompt.drawn.crop(box) & problem.seed.crop(box)] += 2
    depth[~allowed] = -1
    yield 0.9
    voxels, count = np.zeros(depth.shape, bool), min(count, depth.size)
    voxels.flat[np.argpartition(depth, -count, axis=None)[-count:]] = True
    return Patch(voxels & allowed, start_of(box)).trimmed()
