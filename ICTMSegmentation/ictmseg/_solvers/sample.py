"""The image and the strokes on one coarse grid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.intensity import Scale, scale_about
from .problem import Problem

# Image smoothing in cells. Reading the cells already averages most of the noise away.
BLUR = 0.35


@dataclass(frozen=True, eq=False)
class Sample:
    cells: CoarseGrid
    scale: Scale
    values: np.ndarray  # zero is the seed's intensity
    seed: np.ndarray
    against: np.ndarray  # cells that the result must avoid

    @cached_property
    def changes(self) -> list[np.ndarray]:
        """The change in `values` across each face.

        Across thick slices a sharp edge keeps its full step and a smooth ramp gains by the
        distance. Dividing by the root of the distance lies between the two.
        """
        return [
            np.diff(self.values, axis=a) / np.float32(math.sqrt(h))
            for a, h in enumerate(self.cells.relative)
        ]

    @cached_property
    def noise(self) -> float:
        """The size of change that texture and noise give. Blank padding does not count."""
        sizes = np.abs(np.concatenate([change.ravel() for change in self.changes]))
        some = sizes[sizes > 1e-5]
        if some.size == 0:
            return 1.0
        median = np.partition(some, some.size // 2)[some.size // 2]
        # In a noise-free image all changes are edges, and only the mean lies below them.
        return float(min(median, 2 * sizes.mean()))

    @cached_property
    def calm(self) -> np.ndarray:
        """`values`, smoothed by about a cell."""
        return self.cells.smooth(self.values, 0.7 * self.cells.side)

    @cached_property
    def slope(self) -> np.ndarray:
        """The size of the gradient, per smallest side of a cell."""
        total = np.zeros_like(self.values)
        for axis, h in enumerate(self.cells.relative):
            if self.cells.shape[axis] > 1:
                total += np.square(np.gradient(self.values, float(h), axis=axis))
        return np.sqrt(total)

    @cached_property
    def g(self) -> np.ndarray:
        """The edge map, which is 1/2 at twice the mean slope."""
        return 1 / (1 + np.square(self.slope / (2 * max(float(self.slope.mean()), 1e-3))))


def sample_on(problem: Problem, cells: CoarseGrid, centre: float | None) -> Sample:
    """With zero at the intensity `centre`. The seed always has a cell of its own."""
    scale, seed = scale_about(problem.image, cells.box, centre), cells.marks(problem.seed)
    against = np.zeros_like(seed) if problem.outside is None else cells.marks(problem.outside)
    return Sample(cells, scale, cells.read(problem.image, scale, BLUR), seed, against & ~seed)
