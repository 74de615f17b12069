"""Measures one outline against the image and the seed."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._grid.image import Grid
from .._grid.patch import sides
from .._solvers.sample import Sample

# Median deviations, or two standard ones, by which a lesion stands out from its surroundings.
_DISTINCT = 3.0


@dataclass(frozen=True, eq=False)
class Measures:
    """What the image says of one outline. "Texture" is the median change just outside it."""

    gaps: float  # share of the outline with no edge above the texture
    breaches: float  # the same, where an edge counts only if it has the prevailing direction
    excess: float  # log of a typical edge over the texture
    enclosure: float  # share of the outline with an edge above the scatter inside
    evenness: float  # log of the scatter outside over the scatter inside
    depth: float  # 1 if the seed lies deep inside, 1/2 if it lies on the outline
    direction: float  # 1 if it is brighter outside, -1 if darker
    cut_off: float  # share of the outline that is the image's border
    contrast: float  # log of the step between the means inside and outside, in the image's unit
    atypical: float  # 0 if the seed has the median intensity of the inside, 1 if an extreme one
    speckle: float  # in 2D, one over the radius in pixels
    fenced: float  # share of the surroundings that outside strokes claim
    within: float  # median of the inside less that of the seed, in the image's unit
    beyond: float  # the same for the rest of the box
    distinct: float  # from 0 to 1, as the inside stands out from the rest of the box


def weigh(grid: Grid, view: Sample, changes: list[np.ndarray], mask: np.ndarray) -> Measures:
    """Measure `mask` against the view's values and their `changes` across faces."""
    cells, values = view.cells, view.values
    radius = cells.radius(mask)
    width = max(0.2 * radius, cells.spacing.min())
    blurred = cells.smooth(mask, width)
    near = ~mask & (blurred > 0.03)
    # One blank face keeps every list from being empty, as when the mask fills the box.
    steps, areas, around = [np.zeros(1)], [np.full(1, 1e-3)], [np.zeros(1)]
    at_box = at_border = 0.0
    for axis, change in enumerate(changes):
        before, after = sides(axis)
        crossing = mask[before] != mask[after]
        steps.append(np.where(mask[before][crossing], 1, -1) * change[crossing])
        areas.append(np.full(len(steps[-1]), 1 / cells.relative[axis]))
        around.append(change[near[before] & near[after]])
        ends = (cells.box[axis].start == 0, cells.box[axis].stop == grid.shape[axis])
        for end, is_border in zip((0, -1), ends, strict=True):
            area = np.count_nonzero(mask.take(end, axis)) / cells.relative[axis]
            at_box, at_border = at_box + area, at_border + area * is_border
    step, weights = np.concatenate(steps), np.concatenate(areas)
    # The image's border is a gap too, but only up to a point: a thin slab is mostly border.
    blank = at_box - at_border + min(at_border, 0.1 * weights.sum())
    total = weights.sum() + blank
    size = np.abs(step)
    # Edges over fifty times the noise are as good as perfect; this bounds every ratio.
    least = 0.02 * float(np.average(size, weights=weights)) + 1e-5
    texture = _median(np.abs(np.concatenate(around))) + least
    inside, outside = values[mask], values[near if near.any() else mask]
    scatter, scatter_outside = (float(side.std()) + least for side in (inside, outside))
    within = _median(inside)
    beyond, deviation = _rest(view, mask, blurred, width)
    direction = float(np.sign(np.sum(step * weights)))
    aligned = np.maximum(step * direction, 0)

    def without_edge(edges: np.ndarray, noise: float) -> float:
        return float(np.sum(weights / (1 + (edges / noise) ** 2)) + blank) / total

    return Measures(
        gaps=without_edge(size, texture),
        breaches=without_edge(aligned, texture),
        excess=float(np.average(np.log(size + least), weights=weights)) - math.log(texture),
        enclosure=1 - without_edge(size, scatter),
        evenness=math.log(scatter_outside / scatter),
        depth=float(blurred[view.seed].mean()),
        direction=direction,
        cut_off=at_border / (weights.sum() + at_box),
        contrast=math.log((abs(float(inside.mean() - outside.mean())) + 0.01) * view.scale.spread),
        # The view's zero is the seed's median. Rounding must not decide for cells that equal it.
        atypical=abs(float(np.mean(inside > 1e-4) - np.mean(inside < -1e-4))),
        speckle=grid.voxel_size / radius if mask.ndim == 2 else 0.0,
        fenced=float(view.against[near].mean()) if near.any() else 0.0,
        within=within * view.scale.spread,
        beyond=beyond * view.scale.spread,
        distinct=1 - 1 / (1 + ((beyond - within) / (_DISTINCT * deviation)) ** 2),
    )


def _rest(view: Sample, mask: np.ndarray, blurred: np.ndarray, width: float) -> tuple[float, float]:
    """The median and the median deviation outside `mask`, which `blurred` is at `width`.

    Noise does not hide a wide lesion, so the values are smoothed by as much as the outline.
    """
    if mask.all():
        return 0.0, math.inf
    rest = view.cells.smooth(view.values * ~mask, width)[~mask] / (1 - blurred[~mask])
    median = _median(rest)
    return median, _median(np.abs(rest - median)) + 0.005


def _median(values: np.ndarray) -> float:
    # At these sizes, sorting is several times quicker than np.median.
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
