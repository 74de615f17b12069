"""Ranks candidate outlines. No measure here depends on units, polarity or scale."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._cells import Cells
from ._patch import sides


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the image says of one outline. "Texture" is the median change just outside it."""

    gaps: float  # share of the outline with no edge above the texture
    breaches: float  # the same, where an edge counts only if it has the prevailing direction
    excess: float  # log of a typical edge over the texture
    enclosure: float  # share of the outline with an edge above the scatter inside
    evenness: float  # log of the scatter outside over the scatter inside
    depth: float  # 1 if the seed lies deep inside, 1/2 if it lies on the outline
    direction: float  # 1 if it is brighter outside, -1 if darker
    cut_off: float  # share of the outline that is the image's border


def weigh(
    cells: Cells,
    values: np.ndarray,
    changes: list[np.ndarray],
    mask: np.ndarray,
    seed: np.ndarray,
    shape: tuple[int, ...],
) -> Evidence:
    """Measure `mask` against the cells' `values` and their `changes` across faces."""
    blurred = cells.smooth(mask, max(0.2 * cells.radius(mask), cells.spacing.min()))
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
        ends = (cells.box[axis].start == 0, cells.box[axis].stop == shape[axis])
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
    texture = float(np.median(np.abs(np.concatenate(around)))) + least
    scatter = float(values[mask].std()) + least
    scatter_outside = float(values[near].std()) + least if near.any() else scatter
    direction = float(np.sign(np.sum(step * weights)))
    aligned = np.maximum(step * direction, 0)

    def without_edge(edges: np.ndarray, noise: float) -> float:
        return float(np.sum(weights / (1 + (edges / noise) ** 2)) + blank) / total

    return Evidence(
        gaps=without_edge(size, texture),
        breaches=without_edge(aligned, texture),
        excess=float(np.average(np.log(size + least), weights=weights)) - math.log(texture),
        enclosure=1 - without_edge(size, scatter),
        evenness=math.log(scatter_outside / scatter),
        depth=float(blurred[seed].mean()),
        direction=direction,
        cut_off=at_border / (weights.sum() + at_box),
    )


# Higher is better. A rounded logistic fit: docs/method.md gives the method.
WEIGHTS = {
    "gaps": -22.0,
    "breaches": -2.0,
    # With gaps paid for, sheer strength marks the skin or the edge of the field of view.
    "excess": -2.0,
    "evenness": 0.6,
    "depth": 7.0,
    # Scans are planned to hold the object. The cost is capped, because some objects are cut.
    "cut off": -2.0,
    # A good outline well within this one is more likely what was meant.
    "inner outline": -2.3,
    # Unless its edges run the other way: then the two are the sides of an enhancing rim.
    "rim": 12.0,
}


def terms(evidence: Sequence[Evidence], volumes: Sequence[float]) -> np.ndarray:
    """A row for each of one search's candidates, with a column for each of `WEIGHTS`."""
    rows = []
    for e, volume in zip(evidence, volumes, strict=True):
        others = [(f, v / volume) for f, v in zip(evidence, volumes, strict=True)]
        inner = max([0.4] + [f.enclosure for f, share in others if share < 0.4])
        opposed = [f for f, share in others if 0.25 < share < 0.87 and f.direction != e.direction]
        rim = max([0.0] + [0.4 - f.breaches for f in opposed])
        breaches, cut_off = math.log(e.breaches + 0.02), min(e.cut_off / 0.05, 1)
        rows.append([e.gaps, breaches, e.excess, e.evenness, e.depth, cut_off, inner, rim])
    return np.array(rows)


def scores(evidence: Sequence[Evidence], volumes: Sequence[float]) -> np.ndarray:
    return terms(evidence, volumes) @ np.array(list(WEIGHTS.values()))
