"""A picture of a result: axial, coronal and sagittal slices, as a radiologist views them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image
from scipy import ndimage

from ictmseg import Patch

from .._raster import Raster
from ._segment import Segment

_LONGEST_SIDE, _GAP = 512, 8

# For each view, the RAS axes that run through it, up it and to its left.
_VIEWS = ((2, 1, 0), (1, 2, 0), (0, 2, 1))


def close_up(scan: Raster, segments: Sequence[Segment]) -> tuple[Raster, list[Segment]]:
    """The segments with enough around them to tell where they are."""
    low = np.min([it.patch.start for it in segments], axis=0)
    high = np.max([np.add(it.patch.start, it.patch.voxels.shape) for it in segments], axis=0)
    side = max(2.5 * ((high - low) * scan.spacing).max(), 96 * min(scan.spacing))
    size = np.minimum(np.ceil(side / np.array(scan.spacing)), scan.shape).astype(int)
    start = np.clip((low + high - size) // 2, 0, scan.shape - size)
    part = replace(scan, voxels=scan.voxels[tuple(map(slice, start, start + size))])
    return part, [
        replace(it, patch=Patch(it.patch.voxels, tuple(it.patch.start - start))) for it in segments
    ]


def draw_overlay(scan: Raster, segments: Sequence[Segment]) -> Image.Image:
    """Along each axis, the slice that shows most of the segments. A single slice gives one view."""
    voxels, matrix = scan.voxels, scan.matrix[:, [2, 1, 0, 3]]
    directions = matrix[:3, :3] / scan.spacing
    orders = map(list, itertools.permutations(range(3)))
    array_axis = np.array(max(orders, key=lambda order: np.abs(directions[:, order]).trace()))
    sign = np.where(directions[np.argsort(array_axis), range(3)] < 0, -1, 1)
    patches = [segment.patch for segment in segments]
    lengths = np.linalg.norm(matrix[:3, :3], axis=0) * voxels.shape
    pixels = np.ceil(lengths / lengths.max() * _LONGEST_SIDE).astype(int)
    middle, (low, span) = _fullest_slices(scan, patches), _window(voxels, patches)
    panels = []
    for view in _VIEWS:
        through, up, left = array_axis[list(view)]
        if min(voxels.shape[up], voxels.shape[left]) == 1:
            continue
        box = tuple(
            slice(middle[a], middle[a] + 1) if a == through else slice(0, voxels.shape[a])
            for a in range(3)
        )
        grey, *masks = (
            cut.transpose(through, up, left)[0, :: -int(sign[up]), :: -int(sign[left])]
            for cut in (voxels[box], *(patch.crop(box) for patch in patches))
        )
        level = np.nan_to_num(np.clip((grey.astype(float) - low) / span, 0, 1))
        panels.append(_panel(level, masks, (int(pixels[left]), int(pixels[up])), segments))
    width = sum(panel.width + _GAP for panel in panels) - _GAP
    sheet, x = Image.new("RGB", (width, max(panel.height for panel in panels))), 0
    for panel in panels:
        sheet.paste(panel, (x, (sheet.height - panel.height) // 2))
        x += panel.width + _GAP
    return sheet


def _fullest_slices(scan: Raster, patches: list[Patch]) -> list[int]:
    """Each segment counts by the share of its largest section, so that small ones show too."""
    middle = []
    for axis, others in enumerate(((1, 2), (0, 2), (0, 1))):
        shares = np.zeros(scan.shape[axis])
        for patch in patches:
            areas = patch.voxels.sum(axis=others)
            shares[patch.box[axis]] += areas / areas.max()
        middle.append(int(shares.argmax()))
    return middle


def _window(voxels: np.ndarray, patches: list[Patch]) -> tuple[float, float]:
    """The lowest value and the width of the intensities in and just around the segments."""
    boxes = (
        tuple(slice(max(0, s.start - 4), s.stop + 4, 1 + (s.stop - s.start) // 64) for s in it.box)
        for it in patches
    )
    values = np.concatenate([voxels[box].ravel() for box in boxes]).astype(float)
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, (1, 99.5)) if values.size else (0, 1)
    return low, (high - low) or 1


def _panel(
    level: np.ndarray, masks: list[np.ndarray], size: tuple[int, int], segments: Sequence[Segment]
) -> Image.Image:
    def resized(values: np.ndarray) -> np.ndarray:
        picture = Image.fromarray(values.astype(np.float32))
        return np.asarray(picture.resize(size, Image.Resampling.BILINEAR))

    blend = np.repeat(resized(level)[..., None], 3, axis=2)
    for mask, segment in zip(masks, segments, strict=True):
        inside = resized(mask) > 0.5
        opacity = np.where(ndimage.binary_erosion(inside, iterations=2)[inside], 0.2, 1)[:, None]
        blend[inside] = blend[inside] * (1 - opacity) + opacity * segment.colour
    return Image.fromarray(np.rint(blend * 255).astype(np.uint8))
