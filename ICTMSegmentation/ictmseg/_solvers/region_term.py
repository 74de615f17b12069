"""The local two-phase region term of Wang and Wang's ICTM.

Each voxel is compared with the mean inside and the mean outside the outline nearby. So it needs
no global contrast, and follows a bright rim here and a dark one there.
"""

from __future__ import annotations

import numpy as np

from .._grid.coarse_grid import CoarseGrid


class LocalFit:
    """The mean inside and the mean outside an outline, in a Gaussian window of `width` mm."""

    def __init__(self, cells: CoarseGrid, values: np.ndarray, width: float) -> None:
        self._cells, self._values, self._width = cells, values, width
        self._mean = cells.smooth(values, width)
        self._square = cells.smooth(np.square(values), width)

    def to(self, u: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The intensity at `level` between the two means, and the gain that sets them 2 apart.

        Where the step between the means is lost in the scatter about them, the gain fades out.
        """
        share = self._cells.smooth(u, self._width).clip(1e-3, 1 - 1e-3)
        total = self._cells.smooth(u * self._values, self._width)
        inside, outside = total / share, (self._mean - total) / (1 - share)
        scatter = np.maximum(self._square - share * inside**2 - (1 - share) * outside**2, 1e-4)
        step = outside - inside
        return inside + level * step, 2 * step / (step**2 + 3 * scatter)


def fidelity(values: np.ndarray, middle: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """((I - inside)^2 - (I - outside)^2) / step^2, limited to +-1."""
    return np.clip((values - middle) * gain, -1, 1)
