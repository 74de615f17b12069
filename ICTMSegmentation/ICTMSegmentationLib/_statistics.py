"""A segment's size, shape and intensities, under the column names of Segment Statistics.

Importing this does not import `slicer` or `vtk`, so that the command line starts quickly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ictmseg import Patch
from ictmseg._steps import exhaust

from ._axes import Axes, findAxes
from ._shape import Steps, countAndCentroid, largestDiameter, slabs, surfaceArea

if TYPE_CHECKING:
    from ._scan import Scan

_INTENSITY_COLUMNS = ("Minimum", "Maximum", "Mean", "Standard deviation", "Median")


@dataclass(frozen=True, eq=False)
class Measurement:
    statistics: dict[str, Any]
    axes: Axes


def measure(scan: Scan, patch: Patch, name: str) -> dict[str, Any]:
    """The statistics of a patch that is not empty. Lengths and positions are in world mm."""
    return exhaust(measureSteps(scan, patch, name)).statistics


def measureSteps(scan: Scan, patch: Patch, name: str) -> Steps[Measurement]:
    """`measure` as a generator of short steps, which also returns where the axes lie."""
    return (yield from _measure(scan.voxels, patch, name, *_straightened(scan, patch)))


def measureArray(image: np.ndarray, matrix: np.ndarray, patch: Patch, name: str) -> dict[str, Any]:
    """`measure` for voxels and their IJK-to-RAS matrix."""
    return exhaust(_measure(image, patch, name, patch, matrix)).statistics


def axesInWorld(scan: Scan, patch: Patch) -> Axes:
    return exhaust(findAxes(*_straightened(scan, patch), _flatAxis(scan.shape)))


def volumeMm3(scan: Scan, patch: Patch) -> float:
    inWorld, matrix = _straightened(scan, patch)
    return float(np.count_nonzero(inWorld.voxels) * abs(np.linalg.det(matrix)))


def _measure(
    image: np.ndarray, patch: Patch, name: str, inWorld: Patch, matrix: np.ndarray
) -> Steps[Measurement]:
    steps = matrix[:3, 2::-1]
    count, centroid = yield from countAndCentroid(inWorld.voxels)
    volume = float(count * abs(np.linalg.det(matrix)))
    centre = steps @ (centroid + inWorld.start) + matrix[:3, 3]
    surface = yield from surfaceArea(inWorld.voxels, steps)
    diameter = yield from largestDiameter(inWorld.voxels, steps)
    intensities = yield from _intensities(image, patch)
    axes = yield from findAxes(inWorld, matrix, _flatAxis(image.shape))
    statistics = {
        "Segment": name,
        "Voxel count": count if inWorld is patch else int(np.count_nonzero(patch.voxels)),
        "Volume mm3": volume,
        "Volume cm3": volume / 1000,
        "Surface mm2": surface,
        "Feret diameter mm": diameter,
        **{f"Centroid_{axis}": float(value) for axis, value in zip("ras", centre, strict=True)},
        **dict(zip(_INTENSITY_COLUMNS, intensities, strict=True)),
        "Long axis mm": axes.longMm,
        "Short axis mm": axes.shortMm,
    }
    return Measurement(statistics, axes)


def _flatAxis(shape: Sequence[int]) -> int | None:
    return shape.index(1) if 1 in shape[:3] else None


def _straightened(scan: Scan, patch: Patch) -> tuple[Patch, np.ndarray]:
    """The patch on a regular grid in world, and that grid's matrix. Only a warp resamples it."""
    if scan.toWorld.matrix is not None:
        return patch, scan.toWorld.matrix
    from ._geometry import Map
    from ._voxels import centreOf, regridStrokes

    matrix = scan.toWorld.tangent(centreOf(patch))
    return regridStrokes(patch, scan.toWorld.then(Map(matrix).inverse())), matrix


def _intensities(image: np.ndarray, patch: Patch) -> Steps[tuple[float, ...]]:
    grey = image[patch.box] if image.ndim == 3 else image[patch.box][..., 0]
    parts, moments = [], []
    for slab in slabs(patch.voxels):
        values = grey[slab][patch.voxels[slab]]
        if values.dtype.kind == "f":
            values = values[np.isfinite(values)]
        if values.size:
            exact = values.astype(float)
            parts.append(values)
            moments.append((values.size, values.min(), values.max(), exact.mean(), exact.var()))
        yield
    if not parts:
        return (math.nan,) * len(_INTENSITY_COLUMNS)
    counts, lows, highs, means, variances = np.array(moments, float).T
    mean = counts @ means / counts.sum()
    variance = counts @ (variances + (means - mean) ** 2) / max(counts.sum() - 1, 1)
    median = yield from _median(parts)
    return float(lows.min()), float(highs.max()), float(mean), math.sqrt(variance), median


def _median(parts: list[np.ndarray]) -> Steps[float]:
    """The exact median. A sample brackets it, so that only the values near it are sorted."""
    total = sum(map(len, parts))
    sample = np.sort(np.concatenate([part[:: total // 50_000 | 1] for part in parts]))
    low, high = sample[[len(sample) * 12 // 25, len(sample) * 13 // 25]]
    below = upToLow = upToHigh = 0
    between = []
    for part in parts:
        below += int(np.count_nonzero(part < low))
        upToLow += int(np.count_nonzero(part <= low))
        upToHigh += int(np.count_nonzero(part <= high))
        between.append(part[(part > low) & (part < high)])
        yield
    ranks = np.array([(total - 1) // 2, total // 2])
    if ranks[0] < below or ranks[1] >= upToHigh:
        return float(np.median(np.concatenate(parts).astype(float)))
    near = np.concatenate([[low], np.sort(np.concatenate(between)), [high]])
    return float(near[np.clip(ranks - upToLow + 1, 0, len(near) - 1)].astype(float).mean())
