"""The image and the strokes on one coarse grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.intensity import Scale


@dataclass(frozen=True, eq=False)
class Sample:
    cells: CoarseGrid
    scale: Scale
    values: np.ndarray
    seed: np.ndarray
    against: np.ndarray  # the outside strokes and their territory
    allowed: np.ndarray  # within the mask

    @property
    def barred(self) -> np.ndarray:
        return self.against | ~self.allowed
