"""The image and everything that the user painted, as method auto sees them on a set of cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ._cells import Cells
from ._inputs import Problem
from ._intensity import Scale, scale_about, seed_scale
from ._territory import Territory

# Image smoothing in cells. Reading the cells already averages most of the noise away.
_BLUR = 0.35


@dataclass(frozen=True, eq=False)
class View:
    cells: Cells
    scale: Scale
    values: np.ndarray
    seed: np.ndarray
    against: np.ndarray  # the outside strokes and their territory
    allowed: np.ndarray  # within the mask

    @property
    def barred(self) -> np.ndarray:
        return self.against | ~self.allowed


class Painting:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._centre = seed_scale(problem).centre
        self._territory: Territory | None = None
        if problem.outside is not None:
            self._territory = Territory(problem, problem.outside, self._centre, _BLUR)

    def on(self, cells: Cells) -> View:
        """The seed always has a cell, which nothing else may claim."""
        problem = self.problem
        scale = scale_about(problem.image, cells.box, self._centre)
        seed = cells.marks(problem.seed)
        against = (
            np.zeros_like(seed) if self._territory is None else self._territory.on(cells) & ~seed
        )
        allowed = np.ones_like(seed) if problem.mask is None else cells.inside(problem.mask) | seed
        return View(cells, scale, cells.read(problem.image, scale, _BLUR), seed, against, allowed)
