"""Finds candidate outlines by letting the seed compete in ever larger boxes."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .._grid.coarse_grid import CoarseGrid
from .._grid.image import Grid
from .._grid.patch import Box, Patch, grow, intersect, shape_of, start_of, whole
from .._solvers.sample import Sample
from .._steps import Steps
from .candidate import CELLS, Candidate, candidate
from .plain_object import plain_object
from .random_walker import RandomWalker, differences
from .strokes import Strokes

# From box to box. A candidate fills _LEAST to _MOST of its box, so every size suits two or three.
_GROWTH = 1.5
_LEAST, _MOST = 0.03, 0.5

# The first box leaves this many voxels around the seed.
_FIRST = 4

# The next search starts from the last candidate's core too, so an off-centre dab is soon forgotten.
_CORE = 0.8

# Both sides of a rim are edges along all but this share of their length.
_SHARP = 0.25


def search(strokes: Strokes) -> Steps[tuple[list[Candidate], Candidate | None]]:
    """A candidate or two per box, up to the whole image. Each box costs the same at any size.

    Also returns the plain object, if there is one, from the finest cells that show it.
    """
    problem, shape = strokes.problem, strokes.problem.shape
    limit = whole(shape) if problem.mask is None else grow(problem.mask.box, 2, shape)
    half = np.array(problem.seed.voxels.shape) * problem.spacing / 2
    largest = half.max()
    margin = max(_FIRST * problem.voxel_size, largest / 2)
    widest = np.max(shape_of(limit) * problem.spacing)
    found: list[Candidate] = []
    plain = None
    last: Candidate | None = None
    while last is None or last.cells.box != limit:
        # Boxes start with the seed's shape and tend to cubes.
        margins = margin + (largest - half) * min(1, margin / (2 * largest))
        box = intersect(_around(strokes, margins, last), limit)
        if last is None or box != last.cells.box:
            view = strokes.on(CoarseGrid(problem, box, CELLS[len(box)]))
            changes = differences(view.cells, view.values)
            last, *rim = _competing(problem, view, changes, last)
            found += [last, *rim]
            if plain is None and (mask := plain_object(view, shape)) is not None:
                plain = candidate(problem, view, changes, mask)
            yield min(1.0, float(np.log1p(margin / largest) / np.log1p(widest / largest)))
            if _fenced_in(last, problem.outside):
                break
        margin = (margin + largest / 2) * _GROWTH - largest / 2
    return found, plain


def _fenced_in(last: Candidate, outside: Patch | None) -> bool:
    """Whether the box holds all outside strokes, and they lie beyond the outline on every side."""
    if outside is None or intersect(outside.box, last.cells.box) != outside.box:
        return False
    own = last.cells.voxel_box(last.mask)
    return intersect(own, outside.box) == own


def _around(strokes: Strokes, margins: np.ndarray, last: Candidate | None) -> Box:
    """The seed's box with `margins` in mm, moved towards the middle of the last candidate."""
    spacing, seed = strokes.problem.spacing, strokes.problem.seed.box
    shift = np.zeros(len(seed))
    if last is not None:
        centroid = np.mean(np.nonzero(last.mask), axis=1) + 0.5
        middle = centroid * last.cells.step + start_of(last.cells.box)
        shift = (middle - [(s.start + s.stop) / 2 for s in seed]) * spacing
        shift = np.clip(shift, -0.7 * margins, 0.7 * margins)
    # Just over a half, so that ties round the same way at any scale of spacing.
    before, after = (np.floor((margins + sign * shift) / spacing + 0.501) for sign in (-1, 1))
    return tuple(
        slice(s.start - int(a), s.stop + int(b))
        for s, a, b in zip(seed, before, after, strict=True)
    )


def _competing(
    grid: Grid, view: Sample, changes: list[np.ndarray], last: Candidate | None
) -> list[Candidate]:
    """The best cut between the seed and the faces of the box, and the far side of any rim."""
    source = view.seed
    if last is not None:
        before = last.on(view.cells)
        depth = view.cells.smooth(before, 0.4 * last.cells.radius(last.mask))
        pieces, count = ndimage.label((before > 0.501) & ~view.barred)
        deepest = np.zeros(count + 1, np.float32)
        np.maximum.at(deepest, pieces.ravel(), depth.ravel())
        source = source | ((pieces > 0) & (depth > _CORE * deepest[pieces]))
    network = RandomWalker(view.cells, changes, view.allowed, grid.shape)
    chance = network.chance(source, view.barred)
    least, most = max(1.1 * np.count_nonzero(view.seed), _LEAST * source.size), _MOST * source.size
    best = candidate(grid, view, changes, network.best_cut(chance, least, max(least, most)))
    held = float(np.count_nonzero(best.mask))
    if best.measures.breaches < _SHARP and 1.3 * held < most:
        cut = network.best_cut(chance, 1.3 * held, min(4 * held, most))
        outer = candidate(grid, view, changes, cut)
        if outer.measures.direction != best.measures.direction and outer.measures.breaches < _SHARP:
            return [best, outer]
    return [best]
