"""Time and peak memory on the largest scans."""

from __future__ import annotations

import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

import ictmseg
from Testing.benchmarks.measures import table, timed
from Testing.benchmarks.scans import LUNG, Case, cases
from Testing.overlap import dice


def _run(case: Case) -> ictmseg.Result:
    return ictmseg.segment(case.image, case.seed, case.spacing)


def _resampled(case: Case, factors: tuple[float, ...]) -> Case:
    image, seed, truth = case.image, case.seed, case.truth
    for axis, factor in enumerate(factors):
        n = image.shape[axis]
        index = ((np.arange(round(n * factor)) + 0.5) / factor).astype(int).clip(0, n - 1)
        image, seed, truth = (array.take(index, axis) for array in (image, seed, truth))
        image = ndimage.uniform_filter1d(image, round(factor) | 1, axis)
    return replace(
        case, image=image, seed=seed, truth=truth, spacing=tuple(np.divide(case.spacing, factors))
    )


def memory(folder: Path) -> None:
    right, left = (next(cases(folder, name)) for name in (LUNG, "nsclc_003/lung_left"))
    both = replace(
        right, name="both lungs", seed=right.seed | left.seed, truth=right.truth | left.truth
    )
    rows = []
    for case in (right, _resampled(both, (1000 / len(both.image), 1, 1))):
        seconds = timed(lambda case=case: _run(case).mask)[1]
        tracemalloc.start()
        mask = _run(case).mask
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        total = peak + case.image.nbytes + case.seed.nbytes
        rows.append(
            [
                case.name,
                case.image.shape,
                f"{peak / mask.size:.1f}",
                f"{total / 1e9:.2f}",
                f"{seconds:.1f}",
                dice(mask, case.truth),
            ]
        )
    table(
        "Peak memory",
        ["case", "shape", "extra bytes per voxel", "GB with the inputs", "seconds", "Dice"],
        rows,
    )
