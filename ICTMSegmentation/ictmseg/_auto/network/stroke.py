"""One stroke that disagrees with an outline. The first stroke disagrees with an empty one."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._grid.coarse_grid import CoarseGrid
from ..._grid.intensity import finite
from ..._grid.patch import Box, Patch, intersect
from ..._solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Stroke:
    """Adding and removing are one job: the stroke's side takes voxels from the other side."""

    problem: Problem  # with all strokes so far
    previous: Patch
    painted: Patch
    adding: bool
    hollow: bool  # whether holes stay open

    @cached_property
    def intensity(self) -> float | None:
        values = finite(self.problem.image[self.painted.box][self.painted.voxels])
        return float(np.median(values)) if values.size else None

    @cached_property
    def previous_count(self) -> int:
        return int(np.count_nonzero(self.previous.voxels))

    @cached_property
    def fenced(self) -> bool:
        """Whether outside strokes lie all round it, within 45 degrees of most directions."""
        outside, spacing = self.problem.outside, self.problem.spacing
        if outside is None or intersect(outside.box, self.painted.box) != self.painted.box:
            return False
        cells = CoarseGrid(self.problem, outside.box, 2000)
        middle = spacing * [(s.start + s.stop) / 2 for s in self.painted.box]
        rays = cells.points(cells.cover(outside) > 1e-9) - middle
        rays /= np.linalg.norm(rays, axis=1, keepdims=True) + 1e-9 * self.problem.voxel_size
        ways = np.array(
            [way for way in itertools.product((-1, 0, 1), repeat=len(middle)) if any(way)]
        )
        nearest = (rays @ ways.T).max(axis=0) / np.linalg.norm(ways, axis=1)
        return bool(np.mean(nearest > 0.7) > 0.8)

    def held(self, box: Box) -> np.ndarray:
        """The voxels that are on the stroke's side already."""
        inside = self.previous.crop(box)
        return inside if self.adding else ~inside

    def barred(self, box: Box) -> np.ndarray:
        """The voxels that the stroke may not take."""
        return self.problem.blocked(box) if self.adding else self.problem.seed.crop(box)
