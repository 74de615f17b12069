"""Gathers the outlines that each way proposes in one box, and measures those worth ranking."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._grid.mask_stack import counts, dilate, erode, flood, picked, stacked
from .boundary_measures import boundary_measures
from .candidate import Candidates
from .connected_thresholds import Threshold, connected, without_holes
from .shape_measures import shape_measures
from .strokes import PaintedSample, Strokes
from .tuned import THRESHOLDS

# Where between the seed (0) and the outside strokes (1) an outline is proposed.
_CONTESTS = (0.25, 0.37, 0.47, 0.6)


def anchor(strokes: Strokes, sample: PaintedSample) -> np.ndarray:
    """The seed without the skin of its thick parts, which overshoots if it is a rough mask."""
    seed = sample.seed
    if min(strokes.problem.seed.voxels.shape) < 3:
        return seed
    core, depth = seed, round(0.25 * sample.cells.radius(seed) / sample.cells.side)
    for _ in range(depth):
        core = erode(core)
    skin = core
    for _ in range(2 * depth):
        skin = dilate(skin)
    return core | (seed & ~skin)


def propose(
    strokes: Strokes,
    sample: PaintedSample,
    thresholds: Sequence[Threshold],
    walks: Sequence[np.ndarray] = (),
    least: float = 1,
) -> Candidates | None:
    """Candidates of `least` cells or more. The first bits are those of `thresholds`."""
    cells, source = sample.cells, anchor(strokes, sample)
    # A few voxels say little of an object's intensity, so the cells around them have a say.
    centre = float(sample.calm[source].mean()) * 6 / (6 + strokes.seed_count)
    bits = connected(sample, thresholds, source, centre)
    others = [*walks]
    if walks and sample.contest is not None:
        contests = stacked([(sample.contest < share) | source for share in _CONTESTS])
        contests = flood(contests, source)
        others += [(contests >> n & 1 > 0) & ~sample.against for n in range(len(_CONTESTS))]
    if others:
        bits = bits.astype(np.uint64) | stacked(others).astype(np.uint64) << np.uint64(
            len(thresholds)
        )
    faces = cells.face_cells(strokes.limit)
    unfilled, touching = counts(bits), counts(bits[faces])
    worthy = (unfilled >= least) & (touching <= 0.15 * np.count_nonzero(faces))
    worthy &= unfilled < 0.8 * bits.size
    if least <= 1 and walks:
        worthy[len(thresholds)] = True  # so that the first box always offers something
    if not worthy.any():
        return None
    bits &= bits.dtype.type(sum(1 << n for n in np.flatnonzero(worthy).tolist()))
    count = unfilled
    if not strokes.hollow:
        bits = without_holes(bits, sample)
        count = counts(bits)
    # Outlines of one size are nearly always the same outline.
    layers = np.flatnonzero(worthy)
    ratios = np.log(count[layers] / count[layers, None])
    twins = np.exp(-np.square(ratios / 0.08)).sum(axis=1)
    distinct = np.sort(np.unique(count[layers], return_index=True)[1])
    ways = np.array(
        [
            [t.side == 0, t.side != 0, t.opened, np.log(THRESHOLDS[t.level]), 0, 0]
            for t in thresholds
        ]
        + [[0, 0, 0, 0, 1, 0]] * len(walks)
        + [[0, 0, 0, 0, 0, 1]] * len(_CONTESTS)
    )
    same = ratios[distinct] == 0
    way = (same @ ways[layers] / same.sum(axis=1, keepdims=True)).T
    holes = same @ (1 - unfilled[layers] / count[layers]) / same.sum(axis=1)
    layers = layers[distinct]
    few = picked(bits, layers)
    measures = boundary_measures(sample, few, len(layers))
    measures |= shape_measures(strokes, sample, few, len(layers), measures.pop("area"))
    measures |= dict(
        zip(("band", "one side", "opened", "level", "walk", "contested"), way, strict=True)
    )
    measures |= {
        "twins": np.log(twins[distinct]),
        "holes": holes,
        "followed": np.full(len(layers), float(not walks)),
        "contrast": measures["contrast"] - np.log(strokes.scale.spread),
    }
    allowed = volume = count[layers] * cells.volume
    if (mask := strokes.problem.mask) is not None:
        within = bits[cells.inside(mask) | sample.seed]
        allowed = np.maximum(counts(within)[layers], 1) * cells.volume
    return Candidates(cells, bits, layers, measures, volume, allowed)
