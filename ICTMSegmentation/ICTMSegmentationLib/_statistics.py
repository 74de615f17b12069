"""A segment's size, shape and intensities, under the column names of Segment Statistics."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ictmseg import Patch

from ._geometry import Map
from ._scan import Scan
from ._shape import centroid, largestDiameter, surfaceArea
from ._voxels import centreOf, regridStrokes

_INTENSITY_COLUMNS = ("Minimum", "Maximum", "Mean", "Standard deviation", "Median")


def measure(scan: Scan, patch: Patch, name: str) -> dict[str, Any]:
    """The statistics of a patch that is not empty. Lengths and positions are in world mm."""
    inWorld, matrix = _straightened(scan, patch)
    axes = matrix[:3, 2::-1]
    volume = _volume(inWorld, matrix)
    centre = axes @ (centroid(inWorld.voxels) + inWorld.start) + matrix[:3, 3]
    return {
        "Segment": name,
        "Voxel count": int(np.count_nonzero(patch.voxels)),
        "Volume mm3": volume,
        "Volume cm3": volume / 1000,
        "Surface mm2": surfaceArea(inWorld.voxels, axes),
        "Feret diameter mm": largestDiameter(inWorld.voxels, axes),
        **{f"Centroid_{axis}": float(value) for axis, value in zip("ras", centre, strict=True)},
        **dict(zip(_INTENSITY_COLUMNS, _intensities(scan, patch), strict=True)),
    }


def volumeMm3(scan: Scan, patch: Patch) -> float:
    return _volume(*_straightened(scan, patch))


def _volume(patch: Patch, matrix: np.ndarray) -> float:
    return float(np.count_nonzero(patch.voxels) * abs(np.linalg.det(matrix)))


def _straightened(scan: Scan, patch: Patch) -> tuple[Patch, np.ndarray]:
    """The patch on a regular grid in world, and that grid's matrix. Only a warp resamples it."""
    matrix = scan.toWorld.tangent(centreOf(patch))
    if scan.toWorld.matrix is None:
        patch = regridStrokes(patch, scan.toWorld.then(Map(matrix).inverse()))
    return patch, matrix


def _intensities(scan: Scan, patch: Patch) -> tuple[float, ...]:
    values = scan.voxels[patch.box][patch.voxels]
    if values.ndim == 2:  # Grey stored as RGB.
        values = values[:, 0]
    values = values[np.isfinite(values)].astype(float)
    if values.size == 0:
        return (math.nan,) * len(_INTENSITY_COLUMNS)
    deviation = values.std(ddof=1) if values.size > 1 else 0.0
    return tuple(
        map(float, (values.min(), values.max(), values.mean(), deviation, np.median(values)))
    )
