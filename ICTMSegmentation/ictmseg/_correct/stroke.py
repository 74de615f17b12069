"""One stroke that disagrees with an outline, and the boxes in which its reach is judged."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._auto.tuned import CORRECTION_GROWTH
from .._grid.intensity import finite
from .._grid.patch import Box, Patch, grow, shape_of, whole
from .._solvers.problem import Problem

# The first box leaves this many voxels around the stroke, by dimension.
_FIRST = {2: 36, 3: 12}


@dataclass(frozen=True, eq=False)
class Stroke:
    """Adding and removing are one job: the stroke's side takes voxels from the other side."""

    problem: Problem
    previous: Patch
    painted: Patch
    adding: bool

    @property
    def friends(self) -> Patch | None:
        """All strokes of this kind."""
        return self.problem.seed if self.adding else self.problem.outside

    @property
    def foes(self) -> Patch | None:
        return self.problem.outside if self.adding else self.problem.seed

    @cached_property
    def intensity(self) -> float | None:
        values = finite(self.problem.image[self.painted.box][self.painted.voxels])
        return float(np.median(values)) if values.size else None

    @cached_property
    def previous_count(self) -> int:
        return int(np.count_nonzero(self.previous.voxels))

    def held(self, box: Box) -> np.ndarray:
        """The voxels that are on the stroke's side already."""
        inside = self.previous.crop(box)
        return inside if self.adding else ~inside

    def barred(self, box: Box) -> np.ndarray:
        """The voxels that the stroke may not take."""
        return self.problem.blocked(box) if self.adding else self.problem.seed.crop(box)

    def boxes(self) -> Iterator[Box]:
        """Ever larger boxes around the stroke, up to the whole image."""
        problem = self.problem
        length = np.max(shape_of(self.painted.box) * problem.spacing)
        margin = _FIRST[len(problem.shape)] * problem.voxel_size + 0.2 * length
        box = None
        while box != whole(problem.shape):
            margins = np.maximum(np.floor(margin / problem.spacing + 0.501), 2)
            yield (box := grow(self.painted.box, margins, problem.shape))
            margin = (margin + length / 2) * CORRECTION_GROWTH - length / 2
