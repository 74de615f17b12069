"""An outline that method auto may offer, with what the image says of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._grid.coarse_grid import CoarseGrid, transform
from .._grid.image import Grid
from .._grid.topology import attached, filled
from .._solvers.sample import Sample
from .boundary_measures import Measures, weigh

# Cells in a box, by dimension: an object that suits the box is then about twenty across in 3D.
CELLS = {2: 6400, 3: 27000}


@dataclass(frozen=True, eq=False)
class Candidate:
    """An outline on the cells of one box."""

    cells: CoarseGrid
    mask: np.ndarray
    measures: Measures

    @property
    def volume(self) -> float:
        return np.count_nonzero(self.mask) * self.cells.volume

    def on(self, cells: CoarseGrid) -> np.ndarray:
        """The share of each of `cells` that the outline holds."""
        return transform(self.mask.astype(np.float32), self.cells.interpolation(cells))


def candidate(grid: Grid, view: Sample, changes: list[np.ndarray], cut: np.ndarray) -> Candidate:
    """The parts of `cut` that hold the seed, without their holes."""
    mask = filled(attached(cut, view.seed), view.against) & view.allowed
    return Candidate(view.cells, mask, weigh(grid, view, changes, mask))
