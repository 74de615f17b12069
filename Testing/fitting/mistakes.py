"""Wrong outlines for the network to mend, such as another tool might give."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ictmseg._grid.mask_stack import dilate, erode
from ictmseg._grid.patch import bounding_box, start_of
from ictmseg._grid.topology import attached
from Testing.benchmarks.scans import Case
from Testing.fitting.painter import Painter, roughened

# The case with all strokes so far, the previous mask, and the new stroke.
State = tuple[Case, np.ndarray, np.ndarray]


def with_stroke(case: Case, stroke: np.ndarray, previous: np.ndarray) -> Case:
    if previous[stroke].any():
        return replace(case, outside=case.outside | stroke, seed=case.seed & ~stroke)
    return replace(case, seed=case.seed | stroke, outside=case.outside & ~stroke)


def damaged(case: Case, rng: np.random.Generator) -> tuple[Case, np.ndarray]:
    """The label roughened, with a part missing, or with a neighbour that it leaked into."""
    truth, spacing = case.truth, np.array(case.spacing)
    painter = Painter(truth, case.spacing, rng)
    depth, previous = painter.deepest * painter.pixel, truth
    if rng.random() < (0.25 if case.data_set == "phantom" else 0.7):
        previous = roughened(
            truth, spacing, max(depth * rng.uniform(0.05, 0.3), painter.pixel), rng
        )
    centre, way = painter.place(0)[0], rng.normal(size=truth.ndim)
    offsets = [
        (i - c) * h
        for i, c, h in zip(np.ogrid[tuple(map(slice, truth.shape))], centre, spacing, strict=True)
    ]
    kind = rng.choice(["cut", "bite", "bulge", "leak", "leak"])
    if kind == "cut":
        previous = previous & (sum(w * x for w, x in zip(way, offsets, strict=True)) > 0)
    elif kind == "bite":
        previous = previous & ~painter.brush(centre, depth * rng.uniform(0.8, 2), None)
    else:
        radius = depth * rng.uniform(0.5, 1.6)
        beside = centre + way / np.linalg.norm(way) * radius * rng.uniform(0.3, 1) / spacing
        extra = painter.brush(beside, radius * (2.5 if kind == "leak" else 1), None) & ~truth
        if kind == "leak" and extra.any():
            # It stops where the neighbour's own intensity ends.
            values = case.image[extra].astype(float)
            level = rng.choice(values)
            extra[extra] = np.abs(values - level) < values.std() * rng.uniform(0.5, 1.2)
            extra = dilate(dilate(erode(erode(dilate(extra)))))
        previous = attached(previous | extra, previous)
    if np.count_nonzero(previous) < 10:
        previous = truth
    keep = rng.random() < 0.6
    return replace(
        case, seed=case.seed & previous & truth & keep, outside=case.outside & ~previous
    ), previous


def nudge(case: Case, rng: np.random.Generator) -> Iterator[State]:
    """The outline is where the image puts it, and the user wants it a little further in or out."""
    truth = case.truth
    rim = dilate(truth) & ~truth
    painter = Painter(rim, case.spacing, rng)
    centre, radius = painter.place(0)[0], painter.pixel * rng.uniform(2, 5)
    side = truth if rng.random() < 0.5 else ~truth
    centre = centre + rng.normal(0, 0.7 * radius, truth.ndim) / case.spacing
    stroke = painter.brush(centre, radius * rng.uniform(0.2, 0.8), painter.axis()) & side
    if stroke.any():
        bump = (painter.brush(centre, 1.4 * radius, None) & side) | stroke
        case = replace(case, truth=truth ^ bump, seed=case.seed & ~bump & (rng.random() < 0.7))
        yield with_stroke(case, stroke, truth), truth, stroke


def trim(case: Case, rng: np.random.Generator) -> Iterator[State]:
    """The outline is where the image puts it, and the user ends the object where no edge is."""
    truth, seeded = case.truth, rng.random() < 0.7
    painter = Painter(truth, case.spacing, rng)
    # Without a seed, a dab deep in an object may as well mean all of it.
    deepest = max(round(painter.deepest * (0.85 if seeded else 0.55)), 2)
    depth = min(rng.integers(2, deepest + 1), painter.deepest)
    centre = rng.choice(np.argwhere(painter.depth == depth)) + start_of(painter.box)
    size = painter.pixel * min(rng.uniform(1, 4), 0.8 * depth)
    stroke = painter.brush(centre, size, painter.axis()) & truth
    cut = painter.brush(centre, size + painter.pixel * depth * rng.uniform(1, 1.6), None)
    seed = case.seed & truth & ~dilate(stroke) & seeded
    if seed.any():
        # The seed keeps what is nearer to it.
        box = bounding_box(cut | seed)
        to_seed, to_stroke = (
            ndimage.distance_transform_edt(~painted[box], case.spacing)
            for painted in (seed, stroke)
        )
        cut[box] &= to_seed > to_stroke
    left = attached(truth & ~cut, seed) if seed.any() else truth & ~cut
    if np.count_nonzero(left) > 0.3 * np.count_nonzero(truth):
        yield with_stroke(replace(case, truth=left, seed=seed), stroke, truth), truth, stroke


def twins(case: Case, rng: np.random.Generator) -> Iterator[State]:
    """A twin that was missed, and one that was leaked into."""
    twin, both, blank = case.outside, case.truth | case.outside, np.zeros_like(case.truth)
    own, other = (Painter(region, case.spacing, rng) for region in (case.truth, twin))
    for truth, previous in ((both, case.truth), (case.truth, both), (case.truth, both)):
        seed = own.seed("dab") if rng.random() < 0.8 else blank
        stroke = other.seed(str(rng.choice(["dab", "click"])))
        before = replace(case, truth=truth, seed=seed, outside=blank)
        yield with_stroke(before, stroke, previous), previous, stroke
