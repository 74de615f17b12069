"""What the user has told the network about one object."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._grid.frame import ends_of, hull
from .._grid.intensity import finite, lattice
from .._grid.patch import Patch, grow, holds, start_of
from .._solvers.problem import Problem

# A stroke lies wholly on its side of the outline. A lasso, box or diameter says how large the
# object is on one slice. A rough mask is about where the whole object lies.
STROKE, LASSO, BOX, DIAMETER, ROUGH = "stroke", "lasso", "box", "diameter", "rough"


class Slices(NamedTuple):
    """Slices across one axis on which the object is known exactly."""

    inside: Patch
    axis: int
    indices: np.ndarray


@dataclass(frozen=True, eq=False)
class Prompt:
    """One thing that the user drew, and the outline that it changes.

    A first outline adds to an empty one, so it needs no code of its own.

    Attributes
    ----------
    problem : Problem
        The image, with all seeds and outside strokes so far.
    drawn : Patch
        The stroke, the inside of the lasso or box, the line, or the rough mask. It is not empty.
    previous : Patch
        The outline so far.
    adding : bool
        Whether the prompt adds to `previous` or removes from it.
    finished : Slices, optional
        The slices that the user has finished.
    """

    problem: Problem
    drawn: Patch
    previous: Patch
    adding: bool = True
    kind: str = STROKE
    finished: Slices | None = None

    @property
    def sign(self) -> int:
        return 1 if self.adding else -1

    @cached_property
    def previous_count(self) -> int:
        return int(np.count_nonzero(self.previous.voxels))

    @cached_property
    def is_enclosed(self) -> bool:
        """Whether outside strokes lie on both sides of what was drawn, along two axes at least."""
        outside = self.problem.outside
        if outside is None or not outside.voxels.size:
            return False
        pairs = zip(outside.box, self.drawn.box, strict=True)
        return sum(a.start < b.start and a.stop > b.stop for a, b in pairs) >= 2

    @cached_property
    def depth(self) -> float:
        """About how far the middle of what was drawn lies from the previous outline, in mm."""
        spacing, ends = self.problem.spacing, ends_of(self.drawn.box)
        whole = hull(ends, ends_of(self.previous.box))
        longest = float(np.linalg.norm(np.diff(whole)[:, 0] * spacing))
        radii = np.geomspace(0.55 * spacing.min(), longest, 48)
        # No ray runs along the border between voxels, where rounding would pick a side.
        rays = np.array(list(itertools.product((-1, -0.3, 0.3, 1), repeat=len(ends))))
        rays /= np.linalg.norm(rays, axis=1, keepdims=True) * spacing
        places = ends.mean(axis=1) + radii[:, None, None] * rays
        inside = holds(self.previous, np.moveaxis(np.floor(places).astype(int), -1, 0))
        return float(radii[(inside == self.adding).any(axis=1)].min(initial=longest))

    @cached_property
    def intensity(self) -> float | None:
        """The median under what was drawn. A single voxel is too noisy, so its neighbours help."""
        problem, patch = self.problem, self.drawn
        if patch.voxels.size < 4:
            box = grow(patch.box, 1.2 * problem.spacing.min() / problem.spacing, problem.shape)
            patch = Patch(np.ones_like(patch.crop(box)), start_of(box))
        lines = lattice(patch.box, 48)
        if self.kind == BOX:  # Most of a box is not the object, but most of its middle is.
            lines = [line[len(line) // 4 : len(line) - len(line) // 4] for line in lines]
        inside = patch.voxels[np.ix_(*(x - a for x, a in zip(lines, patch.start, strict=True)))]
        values = finite(problem.read(lines)[inside])
        return float(np.median(values)) if values.size else None
