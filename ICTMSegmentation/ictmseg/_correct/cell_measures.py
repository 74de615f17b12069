"""Measures each cell near a stroke: how it lies to the stroke and the outline, and what it is like.

No measure depends on the image's unit, polarity or orientation, or on the unit of length.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._auto.appearance import Appearance, CellMeasures
from .._auto.connected_thresholds import EVERY, connected
from .._auto.random_walker import RandomWalker
from .._auto.tuned import BLUR, CORRECTION_CELLS
from .._grid.coarse_grid import CoarseGrid
from .._grid.intensity import scale_about
from .._grid.mask_stack import dilate, flood, stacked
from .._grid.patch import Box, Patch, whole
from .._solvers.sample import Sample
from .stroke import Stroke

_LEVELS = 20
_THRESHOLDS = [threshold for threshold in EVERY if threshold.level in (1, 3, 4, 5, 6)]


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A stroke's surroundings in one box. The sample's seed is the stroke."""

    sample: Sample
    held: np.ndarray  # the share of each cell that is on the stroke's side already
    measures: CellMeasures  # of the cells that could change


def surroundings(stroke: Stroke, box: Box) -> Surroundings:
    problem, limit = stroke.problem, whole(stroke.problem.shape)
    cells = CoarseGrid(problem, box, CORRECTION_CELLS[len(box)])
    scale = scale_about(problem.image, box, stroke.intensity)
    seed = cells.marks(stroke.painted)
    held = cells.cover(stroke.previous).clip(0, 1)
    held = held if stroke.adding else 1 - held
    foes, friends = (_marks(cells, patch) & ~seed for patch in (stroke.foes, stroke.friends))
    side = (held > 0.501) & ~seed
    sample = Sample(cells, scale, cells.read(problem.image, scale, BLUR), seed, side | foes)
    to_stroke, to_side, to_foes = (_distance(cells, mask) for mask in (seed, side, foes))
    depth = float(to_side[seed].mean())
    blur = {width: cells.smooth(held, width * cells.side) for width in (1.5, 4)}
    halo = np.exp(-np.square(to_stroke / (1 + 0.5 * min(depth, 6))))
    near = np.exp(-np.square(to_stroke / (4 + min(depth, 6))))
    looks = Appearance(sample)
    own, other = looks.likelihood(held * near + 1e-3 * held), looks.likelihood(1 - held)
    nearby = looks.likelihood(halo * (1 - held) + seed)
    outline = dilate(side) & ~side
    previous = max(stroke.previous_count, 1) / cells.step.prod()
    measures = [
        held,
        *blur.values(),
        np.log(to_stroke + 1),
        np.log(to_side + 1),
        np.minimum(to_stroke / (depth + 1), 4),
        np.minimum(to_side / (depth + 1), 4),
        np.log(to_foes + 1),
        to_stroke / (to_stroke + to_foes),
        *_lobes(cells, to_side, to_stroke),
        np.log(cells.smooth(friends, 3 * cells.side) + 1e-4),
        *_walk(RandomWalker(sample, limit, side), seed, foes, side, previous),
        *_walk(RandomWalker(sample, limit), seed | side, foes, side, previous),
        *_thresholds(sample),
        own - other,
        nearby - other,
        nearby,
        cells.smooth(np.tanh((own - other) / 2), 1.5 * cells.side),
        cells.smooth(np.tanh((nearby - other) / 2), 1.5 * cells.side),
        *looks.from_seed(),
        *looks.between(held, 3 * cells.side),
        *looks.between(np.maximum(held, halo), 2 * cells.side),
    ]
    count = np.count_nonzero(stroke.painted.voxels)
    shared = [
        stroke.adding,
        len(box) == 2,
        np.log(depth + 0.5),
        np.log(cells.step.prod()) / len(box),
        np.log(cells.relative.max()),
        np.log(count) / len(box),
        np.log(previous) / len(box),
        np.log(sample.noise + 1e-3),
        held.mean(),
        _mean(sample.g, outline * near),
        _mean(sample.g, outline),
        _mean(sample.g, halo),
        _mean(own - other, seed),
        _mean(np.abs(own - other), near),
        _mean(blur[4], seed),
        np.arcsinh(abs(_mean(sample.calm, held * near)) / sample.noise),
        np.log(to_foes[seed].mean() + 1),
        np.sum(held if stroke.adding else 1 - held) / previous,
        np.log(to_side.max() + 1),
    ]
    table = CellMeasures.of(measures, shared, (held < 0.99) | seed)
    return Surroundings(replace(sample, against=foes), held, table)


def _walk(
    walker: RandomWalker, one: np.ndarray, zero: np.ndarray, side: np.ndarray, previous: float
) -> list[np.ndarray]:
    """The chance of reaching `one`, the size of the cell's level set, and the walls of others."""
    chance = walker.chance(one, zero)
    fixed, free = np.count_nonzero(one), np.count_nonzero(~(side | one))
    sets = walker.level_sets(chance, fixed + np.geomspace(4, 0.9 * free + 4, _LEVELS))
    leak = np.log(sets.leak + 0.01).astype(np.float32)
    within = np.r_[leak[0], np.minimum.accumulate(leak)]
    beyond = np.r_[np.minimum.accumulate(leak[::-1])[::-1], leak.max()]
    first = sets.first.astype(np.intp)
    taken = np.log(np.maximum(np.r_[sets.count - fixed, free], 1) / previous).clip(-6, 3)
    return [chance, np.log(chance + 1e-3), *(row.take(first) for row in (taken, within, beyond))]


def _thresholds(sample: Sample) -> list[np.ndarray]:
    """For each kind of connected threshold, the number of its levels that hold the cell."""
    bits = connected(sample, _THRESHOLDS, sample.seed, 0.0)
    band, up, down, open_band, open_up, open_down = (
        np.bitwise_count(bits >> 5 * n & 31) for n in range(6)
    )
    return [
        band, np.minimum(up, down), np.maximum(up, down),
        open_band, np.minimum(open_up, open_down), np.maximum(open_up, open_down),
    ]  # fmt: skip


def _lobes(cells: CoarseGrid, depth: np.ndarray, to_stroke: np.ndarray) -> list[np.ndarray]:
    """Nearness to the core of the stroke's own lobe, and to cores that a neck parts from it."""
    levels = depth.max() * np.linspace(0.2, 0.9, 8)
    cores = stacked([depth > level for level in levels])
    # The stroke's lobe is the one whose inscribed balls hold it.
    own = flood(cores, (to_stroke <= depth) & (to_stroke < 0.7 * depth.max() + 1))
    other = cores & ~own
    fields = [np.bitwise_count(bits) for bits in (own, other)]
    return [np.log(cells.smooth(field, 2.5 * cells.side) + 0.003) for field in fields]


def _marks(cells: CoarseGrid, patch: Patch | None) -> np.ndarray:
    return np.zeros(cells.shape, bool) if patch is None else cells.marks(patch)


def _distance(cells: CoarseGrid, mask: np.ndarray) -> np.ndarray:
    """In cells. With nothing to measure from, the length of the box."""
    if not mask.any():
        return np.full(cells.shape, np.max(cells.shape * cells.relative), np.float32)
    return ndimage.distance_transform_edt(~mask, cells.relative).astype(np.float32)


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.sum(values * weights) / (np.sum(weights) + 1e-6))
