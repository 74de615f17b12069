"""Blends the candidates on a finer grid about the chosen one, each by its chance to be right."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.image import Grid
from .._grid.patch import Box, grow, shape_of, union
from .._grid.products import transform
from .candidate import Candidates
from .ranking import softmax
from .strokes import PaintedSample, Strokes
from .tuned import FOLLOW_CELLS, SETTLING_CELLS, TRAVEL, VOTE_WIDTH


@dataclass(frozen=True, eq=False)
class Vote:
    sample: PaintedSample
    shares: list[np.ndarray]  # for each way of voting, each cell's share of the vote
    radius: float  # of the object, or of its cross-section if it is slender
    volume: float


def of_best(strokes: Strokes, boxes: list[Candidates], score: np.ndarray, chosen: int) -> Vote:
    """Votes of those about as large as the chosen one: strict, lenient, and of each kind."""
    walk = np.concatenate([box.measures["walk"] for box in boxes])
    near, wide = (score - _off(boxes, chosen, width) for width in (VOTE_WIDTH, 2 * VOTE_WIDTH))
    ways = [near, wide / 2, near / 2 + 8 * walk, near / 2 - 8 * walk]
    return _vote(strokes, boxes, np.array([softmax(way) for way in ways]), chosen)


def of_size(strokes: Strokes, boxes: list[Candidates], score: np.ndarray, chosen: int) -> Vote:
    """The vote of the candidates that are as large as the chosen one."""
    return _vote(strokes, boxes, softmax(score - _off(boxes, chosen, 0.05))[None], chosen)


def _off(boxes: list[Candidates], chosen: int, width: float) -> np.ndarray:
    volume = np.concatenate([box.volume for box in boxes])
    return 0.5 * np.square(np.log(volume / volume[chosen]) / width)


def _vote(strokes: Strokes, boxes: list[Candidates], weights: np.ndarray, chosen: int) -> Vote:
    problem, ends = strokes.problem, np.cumsum([len(box.volume) for box in boxes])
    parts = zip(boxes, np.split(weights, ends[:-1], axis=1), strict=True)
    heard = [(box, part) for box, part in parts if part.sum(axis=1).max() > 0.06]
    total = np.sum([part.sum(axis=1) for _, part in heard], axis=0)
    votes = [(box.cells, box.votes(part / total[:, None])) for box, part in heard]
    at = int(np.searchsorted(ends, chosen, "right"))
    own, n = boxes[at], chosen - ends[at]
    slender = (
        math.exp(own.measures["thickness"][n])
        * own.cells.side
        * (6.5 if own.bits.ndim == 3 else 3.7)
    )
    radius = min(own.cells.radius(own.mask(n)), slender)
    likely = [(cells, shares[:2].max(axis=0) > 0.2) for cells, shares in votes]
    around = [
        cells.voxel_box(mask) for cells, mask in [(own.cells, own.mask(n)), *likely] if mask.any()
    ]
    cells = settling_cells(problem, reduce(union, around, problem.seed.box), radius)
    shares = [np.zeros(cells.shape, np.float32) for _ in weights]
    for source, fields in votes:
        matrices = source.interpolation(cells)
        for share, field in zip(shares, fields, strict=True):
            share += transform(field, matrices)
    return Vote(strokes.on(cells), shares, radius, float(own.volume[n]))


def settling_cells(grid: Grid, box: Box, radius: float) -> CoarseGrid:
    """For an object in `box`, with room for its outline to move."""
    box = grow(box, np.ceil((TRAVEL + 0.15) * radius / grid.spacing - 1e-6) + 1, grid.shape)
    # Slender objects need more cells than their box would get.
    needed = math.prod(shape_of(box)) * np.prod(np.minimum(grid.spacing / (radius / 5), 1))
    return CoarseGrid(grid, box, np.clip(needed, SETTLING_CELLS[len(box)], FOLLOW_CELLS))
