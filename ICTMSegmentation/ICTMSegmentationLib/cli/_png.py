"""PNG pictures as single slices, placed where Slicer places them."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from PIL import Image
from PIL.PngImagePlugin import PngImageFile

from ._raster import FLIP_LPS, Raster, checkOneFrame, checkSize

_PLAIN_MODES = {"1": "L", "LA": "L", "P": "RGB", "RGBA": "RGB"}


def readPng(path: Path) -> Raster:
    with PngImageFile(path) as picture:
        checkSize(path, picture.size)
        checkOneFrame(path, picture.n_frames)
        voxels = np.asarray(picture.convert(_PLAIN_MODES.get(picture.mode, picture.mode)))
    return Raster(voxels[None], FLIP_LPS, calibrated=False)


def writeLabelmap(voxels: np.ndarray, matrix: np.ndarray, path: Path) -> None:
    """White on black. A PNG has no place for `matrix`."""
    Image.fromarray(voxels[0] * 255).save(path)
