"""A picture of a result: axial, coronal and sagittal slices, as a radiologist views them."""

from __future__ import annotations

import numpy as np
from nibabel.orientations import io_orientation
from PIL import Image
from scipy import ndimage

from ictmseg import Patch

from .._shape import centroid
from ._raster import Raster

_LONGEST_SIDE, _GAP = 512, 8

# For each view, the RAS axes that run through it, up it and to its left.
_VIEWS = ((2, 1, 0), (1, 2, 0), (0, 2, 1))


def drawOverlay(image: Raster, patch: Patch, colour: tuple[float, ...]) -> Image.Image:
    """The slices through the segment's middle. A single slice gives one view."""
    voxels = image.voxels[..., 0] if image.voxels.ndim == 4 else image.voxels
    matrix = image.matrix[:, [2, 1, 0, 3]]
    rasAxis, sign = io_orientation(matrix).T
    arrayAxis = np.argsort(rasAxis)
    lengths = np.linalg.norm(matrix[:3, :3], axis=0) * voxels.shape
    pixels = np.ceil(lengths / lengths.max() * _LONGEST_SIDE).astype(int)
    middle = _middle(patch)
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
        panels.append(_panel(grey, mask, (int(pixels[left]), int(pixels[up])), colour))
    width = sum(panel.width + _GAP for panel in panels) - _GAP
    sheet, x = Image.new("RGB", (width, max(panel.height for panel in panels))), 0
    for panel in panels:
        sheet.paste(panel, (x, (sheet.height - panel.height) // 2))
        x += panel.width + _GAP
    return sheet


def _middle(patch: Patch) -> np.ndarray:
    """The centroid, moved into the largest slice if it falls between separate parts."""
    index = np.rint(centroid(patch.voxels)).astype(int)
    for axis in range(3):
        areas = patch.voxels.sum(axis=tuple({0, 1, 2} - {axis}))
        if areas[index[axis]] == 0:
            index[axis] = areas.argmax()
    return index + patch.start


def _panel(
    grey: np.ndarray, mask: np.ndarray, size: tuple[int, int], colour: tuple[float, ...]
) -> Image.Image:
    finite = grey[np.isfinite(grey)]
    low, high = np.percentile(finite, (0.5, 99.5)) if finite.size else (0, 1)
    level = np.nan_to_num(np.clip((grey - low) / ((high - low) or 1), 0, 1))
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
