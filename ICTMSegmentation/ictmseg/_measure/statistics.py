"""A segment's size, shape and intensities, under the column names of Segment Statistics."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._grid.patch import Patch
from .._steps import exhaust
from .axes import Axes, find_axes
from .pet import Suv, with_pet_columns
from .shape import Steps, count_and_centroid, largest_diameter, slabs, surface_area

_INTENSITY_COLUMNS = ("Minimum", "Maximum", "Mean", "Standard deviation", "Median")
_LUMINANCE = np.array([0.299, 0.587, 0.114], np.float32)


@dataclass(frozen=True, eq=False)
class Measurement:
    statistics: dict[str, Any]
    axes: Axes


def measure(
    image: np.ndarray,
    matrix: np.ndarray,
    patch: Patch,
    name: str,
    in_world: Patch | None = None,
    *,
    suv: Suv | None = None,
) -> dict[str, Any]:
    """Return the statistics of a patch of `image` that is not empty, in world mm.

    `matrix` takes (i, j, k) to RAS. Under a warp, `in_world` is the patch resampled onto the
    regular grid of `matrix`: it gives the shape, and `patch` gives the count and intensities.
    For PET, `suv` says how the image's values become SUV, and adds the columns of `pet.py`.
    """
    return exhaust(measure_steps(image, matrix, patch, name, in_world, suv=suv)).statistics


def volume_mm3(patch: Patch, matrix: np.ndarray) -> float:
    """Return the volume of a patch on the grid whose IJK-to-RAS matrix is given."""
    return float(np.count_nonzero(patch.voxels) * abs(np.linalg.det(matrix)))


def measure_steps(
    image: np.ndarray,
    matrix: np.ndarray,
    patch: Patch,
    name: str,
    in_world: Patch | None = None,
    *,
    suv: Suv | None = None,
) -> Steps[Measurement]:
    """Do the work of `measure` in short steps, and also return where the axes lie."""
    in_world = patch if in_world is None else in_world
    steps = matrix[:3, 2::-1]
    count, centroid = yield from count_and_centroid(in_world.voxels)
    volume = float(count * abs(np.linalg.det(matrix)))
    centre = steps @ (centroid + in_world.start) + matrix[:3, 3]
    surface = yield from surface_area(in_world.voxels, steps)
    flat_axis = image.shape.index(1) if 1 in image.shape[:3] else None
    diameter = yield from largest_diameter(in_world.voxels, steps, flat_axis)
    intensities = yield from _intensities(image, patch)
    axes = yield from find_axes(in_world, matrix, image.shape)
    statistics = {
        "Segment": name,
        "Voxel count": count if in_world is patch else int(np.count_nonzero(patch.voxels)),
        "Volume mm3": volume,
        "Volume cm3": volume / 1000,
        "Surface mm2": surface,
        "Feret diameter mm": diameter,
        **{f"Centroid_{axis}": float(value) for axis, value in zip("ras", centre, strict=True)},
        **dict(zip(_INTENSITY_COLUMNS, intensities, strict=True)),
        "Long axis mm": axes.long_mm,
        "Short axis mm": axes.short_mm,
    }
    if suv is not None:
        statistics = yield from with_pet_columns(statistics, image, matrix, patch, suv)
    return Measurement(statistics, axes)


def brightness(image: np.ndarray) -> np.ndarray:
    """Return a 3D image as it is, the luminance of colours, or the first of other components."""
    if image.ndim == 3:
        return image
    if image.shape[3] not in (3, 4) or image.dtype.kind != "u":
        return image[..., 0]
    return np.rint(image[..., :3] @ _LUMINANCE).astype(image.dtype)


def _intensities(image: np.ndarray, patch: Patch) -> Steps[tuple[float, ...]]:
    parts, moments = [], []
    for slab in slabs(patch.voxels):
        values = brightness(image[patch.box][slab])[patch.voxels[slab]]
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
    below = up_to_low = up_to_high = 0
    between = []
    for part in parts:
        below += int(np.count_nonzero(part < low))
        up_to_low += int(np.count_nonzero(part <= low))
        up_to_high += int(np.count_nonzero(part <= high))
        between.append(part[(part > low) & (part < high)])
        yield
    ranks = np.array([(total - 1) // 2, total // 2])
    if ranks[0] < below or ranks[1] >= up_to_high:
        return float(np.median(np.concatenate(parts).astype(float)))
    near = np.concatenate([[low], np.sort(np.concatenate(between)), [high]])
    return float(near[np.clip(ranks - up_to_low + 1, 0, len(near) - 1)].astype(float).mean())
