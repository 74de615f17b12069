"""Judges how far one stroke's change reaches, and settles the changed stretch by ICTM."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from .._auto.network.looking import look
from .._auto.network.stroke import Stroke
from .._auto.tuned import CAUTION, CORRECTION_CELLS, CORRECTION_MEMORY, FOLLOW_CELLS
from .._grid.coarse_grid import CoarseGrid
from .._grid.mask_stack import dilate
from .._grid.patch import Box, Patch, grow, nothing, shape_of, start_of, union
from .._grid.topology import attached, filled, thickness
from .._solvers.problem import Solution
from .._solvers.region_term import LocalFit
from .._solvers.sample import Sample, sample_on
from .._solvers.settling import END, Stage, on_voxels, sides_by_odds
from .._steps import CONVERGED, Steps

_LEVELS = np.array([-1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6.5, 9])

# A change counts as reaching at most this many times its volume over its surface, since a
# vessel may run on for any length.
_SLENDER = 9

# A removal of this share leaves no object.
_ALL = 0.99


def change_of(stroke: Stroke, if_near: bool = False) -> Steps[Solution]:
    """The voxels that change sides. Each is joined to the stroke by others that do.

    With `if_near`, a change that stays clear of its own side is not settled, and is empty.
    """
    framing, problem = (yield from look(stroke)), stroke.problem
    side = framing.estimate.frames[-1].side
    box = grow(framing.box, np.ceil(2.5 * side / problem.spacing - 1e-6), problem.shape)
    needed = np.prod(shape_of(box) * np.minimum(problem.spacing / (0.8 * side), 1))
    cells = CoarseGrid(problem, box, np.clip(needed, CORRECTION_CELLS[len(box)], FOLLOW_CELLS))
    foes = problem.outside if stroke.adding else problem.seed
    sample = sample_on(replace(problem, seed=stroke.painted, outside=foes), cells, stroke.intensity)
    sign, held = 1 if stroke.adding else -1, cells.cover(stroke.previous).clip(0, 1)
    held = held if stroke.adding else 1 - held
    odds = sign * framing.estimate.on(cells.centres(), -8 * sign, CORRECTION_MEMORY)
    yield 0.0
    if not stroke.adding and _leaves_no_object(stroke, sample, held, odds):
        odds, level = _trim(sample, held), 0.0
        change = attached((odds > 0) & (held < 0.5) | sample.seed, sample.seed)
    else:
        change, level = _cautious(stroke, sample, held, odds)
    if if_near and not held[dilate(change)].any():
        return Solution(nothing(len(box)), np.zeros(0), CONVERGED)
    return (yield from _settled(stroke, sample, held > 0.5, change, odds - level))


def _leaves_no_object(stroke: Stroke, sample: Sample, held: np.ndarray, odds: np.ndarray) -> bool:
    """Whether all would go but the seed, although that looks like the rest."""
    going = (odds > 0) | dilate(sample.against)
    if (1 - held)[going].sum() * sample.cells.step.prod() < _ALL * stroke.previous_count:
        return False
    inside = held < 0.5
    if not (sample.against & inside).any():
        return not stroke.problem.seed.voxels.any()
    low, high = np.quantile(sample.values[inside], (0.05, 0.95))
    return bool(low <= np.median(sample.values[sample.against & inside]) <= high)


def _trim(sample: Sample, held: np.ndarray) -> np.ndarray:
    """Log odds by distance alone: what is nearer to the stroke than the outline is goes.

    The seed keeps what is nearer to it.
    """
    reach = _distances(held >= 0.5, sample)[sample.seed].max()
    if sample.against.any():
        reach = np.minimum(reach, _distances(sample.against, sample))
    return np.clip(2 * (reach - _distances(sample.seed, sample)), -8, 8)


def _distances(source: np.ndarray, sample: Sample) -> np.ndarray:
    """In cells, or 1 if there is no source."""
    if not source.any():
        return np.ones(source.shape)
    return ndimage.distance_transform_edt(~source, sample.cells.relative)


def _cautious(
    stroke: Stroke, sample: Sample, held: np.ndarray, odds: np.ndarray
) -> tuple[np.ndarray, float]:
    """The cells to change, and the level of their odds.

    Cells are wrong together, so a change must be the surer the larger it is, and the farther it
    reaches beyond the stroke's own distance from the outline.
    """
    caution, cells, seed = CAUTION[stroke.adding], sample.cells, sample.seed
    share = (1 - held) * (cells.step.prod() / stroke.previous_count)
    other = (held < 0.5) | seed
    away = _distances(~other, sample)
    change, depth = other & ~sample.against, away[seed].max()
    for level in _LEVELS[caution.least <= _LEVELS]:
        change = attached(change & (odds > level) | seed, seed)
        reach = min(away[change].max(), _SLENDER * thickness(change))
        needed = caution.large * math.log1p(share[change].sum() / caution.share)
        needed += caution.far * math.log(max(reach / (caution.reach * depth), 1))
        if level >= caution.least + needed:
            break
    return change, float(level)


def _settled(
    stroke: Stroke, sample: Sample, held: np.ndarray, change: np.ndarray, odds: np.ndarray
) -> Steps[Solution]:
    problem, cells = stroke.problem, sample.cells
    # Only near the change may the outline move, so the rest of its own side counts as outside.
    beside = dilate(dilate(change))
    side = sides_by_odds(cells, change | (beside & held & (odds > 0)), odds)
    stage = Stage(sample, held | change, LocalFit(cells, sample.values, 2 * cells.side), side)
    box = grow(union(cells.voxel_box(side < END), stroke.painted.box), 1, problem.shape)

    def limits(part: Box) -> tuple[np.ndarray, np.ndarray]:
        own = stroke.held(part)
        return own | stroke.painted.crop(part), stroke.barred(part) & ~own

    mask, energy, reason = yield from on_voxels(problem, stage, box, limits)
    own, painted = stroke.held(box), stroke.painted.crop(box)
    if not (stroke.hollow and stroke.adding):
        # What the change cuts off goes with it: pockets when adding, and crumbs when removing.
        closed = filled(mask, stroke.barred(box))
        if stroke.adding or np.count_nonzero(closed & ~mask) < 0.2 * np.count_nonzero(mask & ~own):
            mask = closed
    return Solution(Patch(attached(mask & ~own, painted), start_of(box)).trimmed(), energy, reason)
