"""Judges how far one stroke's change reaches, and settles the changed stretch by ICTM."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._auto.tuned import CORRECTION_CAUTION, CORRECTION_ON, network
from .._grid.coarse_grid import CoarseGrid
from .._grid.mask_stack import dilate
from .._grid.patch import Box, Patch, grow, start_of, union, whole
from .._grid.topology import attached, filled
from .._solvers.problem import Solution
from .._solvers.region_term import LocalFit
from .._solvers.settling import END, Stage, on_voxels, sides_of
from .._steps import Steps
from .cell_measures import Surroundings, surroundings
from .stroke import Stroke


@dataclass(frozen=True, eq=False)
class _Judgement:
    around: Surroundings
    chance: np.ndarray  # for each cell, that its part on the other side should change
    change: np.ndarray

    @property
    def cells(self) -> CoarseGrid:
        return self.around.sample.cells

    @property
    def volume(self) -> float:
        return float(np.sum(1 - self.around.held[self.change])) * self.cells.volume


def change_of(stroke: Stroke, fill_holes: bool) -> Steps[Solution]:
    """The voxels that change sides. Each is joined to the stroke by others that do."""
    best = None
    for box in stroke.boxes():
        found = _judge(stroke, box)
        yield 0.0
        if best is not None and found.volume < best.volume:
            break  # coarser cells show no more of it
        best, sample = found, found.around.sample
        likely = attached((found.chance > CORRECTION_ON) | sample.seed, sample.seed)
        if not likely[found.cells.face_cells(whole(stroke.problem.shape))].any():
            break
    assert best is not None
    return (yield from _settled(stroke, best, fill_holes))


def _judge(stroke: Stroke, box: Box) -> _Judgement:
    around = surroundings(stroke, box)
    sample = around.sample
    chance = around.measures.chance(network("correction", "change"))
    chance[sample.against] = 0
    share = (1 - around.held) * (sample.cells.step.prod() / stroke.previous_count)
    caution, surest = CORRECTION_CAUTION[stroke.adding]
    for level in np.arange(0.5, surest + 0.01, 0.05):
        change = attached((chance > level) | sample.seed, sample.seed)
        # Cells are wrong together, so a large change must be surer than a small one.
        if level + 0.02 >= 0.5 + caution * share[change].sum():
            break
    return _Judgement(around, chance, change)


def _settled(stroke: Stroke, found: _Judgement, fill_holes: bool) -> Steps[Solution]:
    problem, cells, sample = stroke.problem, found.cells, found.around.sample
    held = found.around.held > 0.5
    # Only near the change may the outline move, so the rest of its own side counts as outside.
    beside = dilate(dilate(found.change))
    side = sides_of(cells, found.change | (beside & (found.around.held >= 0.99)))
    stage = Stage(sample, held | found.change, LocalFit(cells, sample.values, 2 * cells.side))
    box = grow(union(cells.voxel_box(side < END), stroke.painted.box), 1, problem.shape)

    def limits(part: Box) -> tuple[np.ndarray, np.ndarray]:
        own = stroke.held(part)
        return own | stroke.painted.crop(part), stroke.barred(part) & ~own

    mask, energy, reason = yield from on_voxels(problem, stage, side, box, limits)
    own, painted = stroke.held(box), stroke.painted.crop(box)
    if fill_holes or not stroke.adding:
        # What the change cuts off goes with it: pockets when adding, and crumbs when removing.
        closed = filled(mask, stroke.barred(box))
        if stroke.adding or np.count_nonzero(closed & ~mask) < 0.2 * np.count_nonzero(mask & ~own):
            mask = closed
    return Solution(Patch(attached(mask & ~own, painted), start_of(box)).trimmed(), energy, reason)
