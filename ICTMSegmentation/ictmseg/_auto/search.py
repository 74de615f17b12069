"""Finds candidate outlines in ever larger boxes around the seed."""

from __future__ import annotations

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.intensity import Scale
from .._grid.patch import Box, intersect, shape_of
from .._grid.products import transform
from .._steps import Steps, portion
from .candidate import Candidates
from .connected_thresholds import EVERY
from .following import follow
from .proposals import anchor, propose
from .random_walker import RandomWalker
from .strokes import PaintedSample, Strokes
from .tuned import SEARCH_CELLS, SEARCH_GROWTH

# The first box leaves this many voxels around the seed, by dimension.
_FIRST = {2: 12, 3: 7}

# The walk offers the best walled-in of each few neighbouring level sets.
_WALKS, _FEW = 12, 4

# The next walk starts from the core of the last, so an off-centre dab is soon forgotten.
_CORE = 0.8

Guide = tuple[CoarseGrid, np.ndarray]


def search(strokes: Strokes) -> Steps[list[Candidates]]:
    boxes = yield from portion(in_boxes(strokes), 0, 0.8)
    followed = yield from portion(follow(strokes, boxes), 0.8, 1)
    return [found for found, _ in boxes] + followed


def in_boxes(strokes: Strokes) -> Steps[list[tuple[Candidates, Scale]]]:
    """Candidates from each box up to the whole image. Each box costs the same at any size."""
    problem, limit = strokes.problem, strokes.limit
    half = np.array(problem.seed.voxels.shape) * problem.spacing / 2
    largest = half.max()
    margin = max(_FIRST[len(limit)] * problem.voxel_size, largest / 2)
    widest = np.max(shape_of(limit) * problem.spacing)
    boxes = []
    last: Guide | None = None
    while last is None or last[0].box != limit:
        # Boxes start with the seed's shape and tend to cubes.
        margins = margin + (largest - half) * min(1, margin / (2 * largest)) ** 2
        box = intersect(_around(strokes, margins, last), limit)
        if np.prod(shape_of(box)) * SEARCH_GROWTH > np.prod(shape_of(limit)):
            box = limit
        if last is None or box != last[0].box:
            sample = strokes.on(CoarseGrid(problem, box, SEARCH_CELLS[len(box)]))
            least = 0.004 * sample.values.size + 2 if last else 1
            walks, last = _walks(strokes, sample, last)
            if found := propose(strokes, sample, EVERY, walks, least):
                boxes.append((found, sample.scale))
            yield min(1.0, float(np.log1p(margin / largest) / np.log1p(widest / largest)))
            if _fenced_in(strokes, last):
                break
        margin = (margin + largest / 2) * SEARCH_GROWTH - largest / 2
    return boxes


def _walks(
    strokes: Strokes, sample: PaintedSample, last: Guide | None
) -> tuple[list[np.ndarray], Guide]:
    """Level sets of the walk, and the best walled-in of those that suit the box."""
    cells, source = sample.cells, anchor(strokes, sample)
    if last is not None:
        before = transform(last[1].astype(np.float32), last[0].interpolation(cells))
        depth = cells.smooth(before, 0.4 * last[0].radius(last[1])) * ~sample.against
        source = source | ((before > 0.501) & (depth > _CORE * depth.max()))
    walker = RandomWalker.on(sample, strokes.limit)
    chance = walker.chance(source, sample.against)
    least = max(float(np.count_nonzero(source)), (0.008 if last else 0.001) * source.size)
    ranks = np.geomspace(least, max(least, 0.6 * source.size), _WALKS * _FEW).astype(int)
    order, leaks = walker.leaks(chance)
    falling = chance.take(order)
    # Levels stay above zero, so that cells which the walk never reached are never taken.
    levels = np.maximum(falling[ranks.clip(1, source.size) - 1], 1e-12) * np.float32(1 - 1e-4)
    count = np.searchsorted(-falling, -levels, "right")
    leak = leaks[count - 1]
    picks = leak.reshape(_WALKS, _FEW).argmin(axis=1) + _FEW * np.arange(_WALKS)
    best = np.argmin(leak + 1e3 * ((count < 0.03 * source.size) | (count > 0.5 * source.size)))
    return [chance >= level for level in levels[picks]], (cells, chance >= levels[best])


def _fenced_in(strokes: Strokes, last: Guide) -> bool:
    """Whether the box holds all outside strokes, and they lie beyond the outline on every side."""
    outside = strokes.problem.outside
    if outside is None or intersect(outside.box, last[0].box) != outside.box:
        return False
    own = last[0].voxel_box(last[1])
    return intersect(own, outside.box) == own


def _around(strokes: Strokes, margins: np.ndarray, last: Guide | None) -> Box:
    """The seed's box with `margins` in mm, moved towards the middle of the last outline."""
    spacing, seed = strokes.problem.spacing, strokes.problem.seed.box
    shift = np.zeros(len(seed))
    if last is not None:
        shift = last[0].points(last[1]).mean(axis=0) - spacing * [
            (s.start + s.stop) / 2 for s in seed
        ]
        shift = np.clip(shift, -0.7 * margins, 0.7 * margins)
    # Just over a half, so that ties round the same way at any scale of spacing.
    before, after = (np.floor((margins + sign * shift) / spacing + 0.501) for sign in (-1, 1))
    return tuple(
        slice(s.start - max(int(a), 1), s.stop + max(int(b), 1))
        for s, a, b in zip(seed, before, after, strict=True)
    )
