"""The image and everything that the user painted, as the search for one object sees them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.intensity import Scale, scale_about
from .._grid.patch import Patch, grow, shape_of, whole, without
from .._solvers.problem import Problem, seed_scale
from .._solvers.sample import BLUR, Sample
from .network.stroke import Stroke
from .outside_strokes import OutsideStrokes


@dataclass(frozen=True, eq=False)
class PaintedSample(Sample):
    contest: np.ndarray | None  # from 0 at the seed to 1 at the outside strokes


class Strokes:
    """`problem.seed` is one piece of seed. The `others` may or may not lie in the same object."""

    def __init__(self, problem: Problem, others: Patch | None = None, hollow: bool = False) -> None:
        self.problem, self.others, self.hollow = problem, others, hollow
        self.scale = seed_scale(problem)
        self.seed_count = int(np.count_nonzero(problem.seed.voxels))
        self.outside = None
        if problem.outside is not None:
            self.outside = OutsideStrokes(problem, problem.outside, self.scale.centre)
        self.other_points, self.other_count = None, 0
        if others is not None:
            cells = CoarseGrid(problem, others.box, 1000)
            self.other_points = cells.points(cells.marks(others))
            self.other_count = int(np.count_nonzero(others.voxels))
        # The search sees past the mask, whose outline would otherwise pass for the object's.
        self.limit = whole(problem.shape)
        if problem.mask is not None:
            margin = 0.15 * np.max(shape_of(problem.mask.box) * problem.spacing)
            self.limit = grow(problem.mask.box, margin / problem.spacing + 2.001, problem.shape)

    @classmethod
    def of(cls, stroke: Stroke) -> Strokes:
        """For a piece of seed."""
        problem, piece = stroke.problem, stroke.painted
        others = None if piece is problem.seed else without(problem.seed, piece)
        others = others if others is not None and others.voxels.size else None
        return cls(replace(problem, seed=piece), others, stroke.hollow)

    def on(self, cells: CoarseGrid, scale: Scale | None = None) -> PaintedSample:
        """The seed always has a cell, which nothing else may claim."""
        image = self.problem.image
        scale = scale or scale_about(image, cells.box, self.scale.centre)
        seed = cells.marks(self.problem.seed)
        against, contest = self.outside.on(cells) if self.outside else (np.zeros_like(seed), None)
        values = cells.read(image, scale, BLUR)
        return PaintedSample(cells, scale, values, seed, against & ~seed, contest)
