"""Measures a stack of outlines against the image's edges and intensities.

No measure depends on the image's unit, polarity or orientation, or on the unit of length.
"""

from __future__ import annotations

import numpy as np

from .._grid.mask_stack import columns, dilate, erode, sums
from .._grid.patch import sides
from .._grid.products import totals
from .._solvers.sample import Sample

Measures = dict[str, np.ndarray]

# An outline's edges are compared with the noise times each of these.
_STRENGTHS = 2.5 ** np.arange(-1, 5, dtype=np.float32)

# Edges of the intensity histogram, in spreads from the seed.
_BINS = np.array([-0.7, -0.3, -0.12, -0.04, 0.04, 0.12, 0.3, 0.7], np.float32)


def boundary_measures(sample: Sample, bits: np.ndarray, outlines: int) -> Measures:
    """One value per outline. "area" counts faces between cells, not those of the box."""
    near = dilate(bits)
    regions = (bits, bits & ~erode(bits), near & ~bits, dilate(dilate(near)) & ~near)
    rows = np.flatnonzero(bits | regions[2] | regions[3])
    v, calm = sample.values.take(rows), sample.calm.take(rows)
    table = np.empty((len(_BINS) + 8, len(rows)), np.float32)
    table[:8] = (
        np.ones_like(v), v, v * v, calm, calm * calm, np.abs(v),
        np.log(sample.slope.take(rows) / sample.noise + 0.3), sample.against.take(rows),
    )  # fmt: skip
    np.less(v, _BINS[:, None], out=table[8:])
    inside, rim, shell, beyond = (
        total / np.maximum(total[0], 1)
        for total in (sums(region.take(rows), table)[:, :outlines] for region in regions)
    )
    even, odd = (total[:, :outlines] for total in _faces(sample, bits))
    area = even[0] + 1e-3
    even, odd = even / area, odd / area
    edge = even[1] * sample.noise
    # Edges over fifty times the noise are as good as perfect; this bounds every ratio.
    least = 0.02 * edge + 1e-4
    scatter, outer, calm_scatter = (
        np.sqrt(np.maximum(region[n + 1] - region[n] ** 2, 0)) + least
        for region, n in ((inside, 1), (beyond, 1), (inside, 3))
    )
    direction = np.sign(odd[0])
    step = shell[1] - rim[1]

    def gaps(noise: np.ndarray) -> np.ndarray:
        """The share of the outline with no edge above `noise`."""
        place = np.log(noise / (sample.noise * _STRENGTHS[0])) / np.log(2.5)
        tents = 1 - np.abs(np.clip(place, 0, len(_STRENGTHS) - 1) - np.arange(6)[:, None])
        return np.clip(1 - (np.maximum(tents, 0) * even[4:10]).sum(axis=0), 0, 1)

    def overlap(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        p, q = (np.maximum(np.diff(r[8:], axis=0, prepend=0, append=1), 0) for r in (a, b))
        return np.sqrt(p * q).sum(axis=0)

    def signed(ratio: np.ndarray) -> np.ndarray:
        return np.arcsinh(ratio * direction)

    texture = np.exp(beyond[6]) * sample.noise
    return {
        "area": area,
        **{f"edges {n}": even[4 + n] for n in range(len(_STRENGTHS))},
        "gaps": gaps(texture + least),
        "log gaps": np.log(gaps(texture + least) + 0.01),
        "gaps in scatter": gaps(scatter),
        "gaps in step": gaps(0.4 * edge + 1e-4),
        "conductance": np.log(even[10] + 0.003),
        "edge": np.log(edge + 1e-3),
        "typical edge": even[2],
        "edge over texture": even[2] - beyond[6],
        "edge over inside": even[2] - inside[6],
        "rim over shell": rim[6] - shell[6],
        "sharpness": np.log((even[1] + 0.1) / (even[3] + 0.1)),
        "one way": np.abs(odd[0]) / (even[1] + 1e-3),
        "edges one way": direction * odd[1],
        "strong edges one way": direction * odd[2],
        "contrast": np.log((edge + 1e-3) * sample.scale.spread),
        "evenness": np.log(outer / scatter),
        "scatter": np.log(scatter / sample.noise),
        "coarse scatter": calm_scatter / scatter,
        "step over scatter": signed((beyond[1] - inside[1]) / scatter),
        "step over outer scatter": signed((beyond[1] - inside[1]) / outer),
        "step over edge": signed((beyond[1] - inside[1]) / (edge + least)),
        "sharp step": signed(step / scatter),
        "slope within": signed((rim[1] - inside[1]) / (edge + least)),
        "slope beyond": signed((beyond[1] - shell[1]) / (edge + least)),
        "atypical": np.arcsinh(np.abs(inside[1]) / scatter),
        "atypical way": signed(inside[1] / scatter),
        "unlike seed": np.log((inside[5] + least) / (beyond[5] + least)),
        "inside unlike seed": np.log(inside[5] + 0.01),
        "shell unlike seed": np.log(shell[5] + 0.01),
        "seed rank": np.abs(inside[11] + inside[12] - 1),
        "overlap": overlap(inside, beyond),
        "overlap at outline": overlap(rim, shell),
        "overlap with rim": overlap(inside, rim),
        "fenced": shell[7],
        "fenced beyond": beyond[7],
    }


def _faces(sample: Sample, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sums over each outline's faces: of sizes, and of changes on the way out."""
    inner, outer, change, calm, area = [], [], [], [], []
    for axis, h in enumerate(sample.cells.relative):
        before, after = sides(axis)
        crossing = bits[before] != bits[after]
        inner.append(bits[before][crossing])
        outer.append(bits[after][crossing])
        change.append(sample.changes[axis][crossing])
        calm.append((sample.calm[after][crossing] - sample.calm[before][crossing]) / h**0.5)
        area.append(np.full(len(calm[-1]), 1 / h, np.float32))
    step, calm_step = (np.concatenate(c, dtype=np.float32) / sample.noise for c in (change, calm))
    size, weight = np.abs(step), np.concatenate(area)
    even = np.empty((11, len(step)), np.float32)
    even[:4] = np.ones_like(size), size, np.log(size + 0.3), np.abs(calm_step)
    even[4:10] = 1 - 1 / (1 + np.square(size / _STRENGTHS[:, None]))
    even[10] = (1 - even[5]) * np.sqrt(1 - even[5])
    even *= weight
    odd = even[[1, 5, 7]] * np.sign(step)
    first, second = (columns(np.concatenate(side)).view(np.int8) for side in (inner, outer))
    leaving = (first - second).astype(np.float32)
    way_out = totals(odd, leaving)
    return totals(even, np.abs(leaving, out=leaving)), way_out
