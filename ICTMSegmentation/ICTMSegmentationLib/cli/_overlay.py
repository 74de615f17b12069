"""A picture of a result: axial, coronal and sagittal slices, as a radiologist views them."""

from __future__ import annotations

import numpy as np
from nibabel.orientations import io_orientation
from PIL import Image
from scipy import ndimage

from ictmseg import Patch

from ._raster import Raster

_LONGEST_SIDE, _GAP = 512, 8

# For each view, the RAS axes that run through it, up it and to its left.
_VIEWS = ((2, 1, 0), (1, 2, 0), (0, 2, 1))


def drawOverlay(image: Raster, patch: Patch, colour: tuple[float, ...]) -> Image.Image:
    """The segment's largest slice along each axis. A single slice gives one view."""
    voxels = image.voxels[..., 0] if image.voxels.ndim == 4 else image.voxels
    matrix = image.matrix[:, [2, 1, 0, 3]]
    rasAxis, sign = io_orientation(matrix).T
    arrayAxis = np.argsort(rasAxis)
    lengths = np.linalg.norm(matrix[:3, :3], axis=0) * voxels.shape
    pixels = np.ceil(lengths / lengths.max() * _LONGEST_SIDE).astype(int)
    middle, (low, span) = _largestSlices(patch), _window(voxels, patch)
    panels = []
    for view in _VIEWS:
        through, up, left = arrayAxis[list(view)]
        if min(voxels.shape[up], voxels.shape[left]) == 1:
            continue
        box = tuple(
            slice(middle[a], middle[a] + 1) if a == through else slice(0, voxels.shape[a])
            for a in range(3)
        )
        grey, mask = (
            cut.transpose(through, up, left)[0, :: -int(sign[up]), :: -int(sign[left])]
            for cut in (voxels[box], patch.crop(box))
        )
        level = np.nan_to_num(np.clip((grey.astype(float) - low) / span, 0, 1))
        panels.append(_panel(level, mask, (int(pixels[left]), int(pixels[up])), colour))
    width = sum(panel.width + _GAP for panel in panels) - _GAP
    sheet, x = Image.new("RGB", (width, max(panel.height for panel in panels))), 0
    for panel in panels:
        sheet.paste(panel, (x, (sheet.height - panel.height) // 2))
        x += panel.width + _GAP
    return sheet


def _largestSlices(patch: Patch) -> np.ndarray:
    areas = (patch.voxels.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1)))
    return np.add(patch.start, [area.argmax() for area in areas])


def _window(voxels: np.ndarray, patch: Patch) -> tuple[float, float]:
    """The lowest value and the width of the intensities in and just around the segment."""
    box = tuple(
        slice(max(0, s.start - 4), s.stop + 4, 1 + (s.stop - s.start) // 64) for s in patch.box
    )
    values = voxels[box][np.isfinite(voxels[box])].astype(float)
    low, high = np.percentile(values, (1, 99.5)) if values.size else (0, 1)
    return low, (high - low) or 1


def _panel(
    level: np.ndarray, mask: np.ndarray, size: tuple[int, int], colour: tuple[float, ...]
) -> Image.Image:
    shade, cover = (
        np.asarray(
            Image.fromarray(values.astype(np.float32)).resize(size, Image.Resampling.BILINEAR)
        )
        for values in (level, mask)
    )
    inside = cover > 0.5
    opacity = np.where(ndimage.binary_erosion(inside, iterations=2), 0.2, inside)[..., None]
    blend = shade[..., None] * (1 - opacity) + opacity * colour
    return Image.fromarray(np.rint(blend * 255).astype(np.uint8))
