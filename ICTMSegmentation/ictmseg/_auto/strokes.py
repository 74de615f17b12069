"""The image and everything that the user painted, as method auto sees them on a set of cells."""

from __future__ import annotations

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.intensity import scale_about
from .._solvers.problem import Problem, seed_scale
from .._solvers.sample import Sample
from .outside_strokes import OutsideReach

# Image smoothing in cells. Reading the cells already averages most of the noise away.
_BLUR = 0.35


class Strokes:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._centre = seed_scale(problem).centre
        self._territory: OutsideReach | None = None
        if problem.outside is not None:
            self._territory = OutsideReach(problem, problem.outside, self._centre, _BLUR)

    def on(self, cells: CoarseGrid) -> Sample:
        """The seed always has a cell, which nothing else may claim."""
        problem = self.problem
        scale = scale_about(problem.image, cells.box, self._centre)
        seed = cells.marks(problem.seed)
        against = (
            np.zeros_like(seed) if self._territory is None else self._territory.on(cells) & ~seed
        )
        allowed = np.ones_like(seed) if problem.mask is None else cells.inside(problem.mask) | seed
        return Sample(cells, scale, cells.read(problem.image, scale, _BLUR), seed, against, allowed)
