"""NIfTI files, through nibabel: ITK drops shear, and pads a truncated file without a word."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel.openers import ImageOpener
from numpy.lib.recfunctions import structured_to_unstructured

from ._raster import FLIP_LPS, Raster, badSpacing, checkOneFrame, checkSize

_MM_PER_UNIT = {"meter": 1000.0, "micron": 0.001}
_SCANNER_FRAME = 1


def readNifti(path: Path) -> Raster:
    image: Any = nibabel.load(path, mmap=False)
    checkSize(path, image.shape[:3])
    channels = image.shape[4] if image.shape[4:] in ((3,), (4,)) else 1
    checkOneFrame(path, math.prod(image.shape[3:]) // channels)
    matrix = _matrix(path, image.header)
    matrix[:3] *= _MM_PER_UNIT.get(image.header.get_xyzt_units()[0], 1.0)
    scaled = (image.dataobj.slope, image.dataobj.inter) != (1, 0)
    values = np.asarray(image.dataobj, np.float32 if scaled else None)
    size = (*image.shape, 1, 1)[:3]
    voxels = values.reshape((*size, channels), order="F").transpose(2, 1, 0, 3)
    if channels == 1:
        voxels = voxels[..., 0]
    if voxels.dtype.names:
        voxels = structured_to_unstructured(voxels)
    return Raster(voxels, matrix)


def _matrix(path: Path, header: Any) -> np.ndarray:
    """Of the header's two matrices, the one that Slicer takes, unless that would lose a shear."""
    sform, code = header.get_sform(coded=True)
    if sform is not None and (not header["qform_code"] or code == _SCANNER_FRAME or _shears(sform)):
        return np.array(sform)
    with ImageOpener(str(path)) as file:  # Loading has replaced a bad spacing by a made-up one.
        spacing = type(header).from_fileobj(file, check=False).get_zooms()[:3]
    if not all(0 < length < math.inf for length in spacing):
        raise badSpacing(path)
    if header["qform_code"]:
        return np.array(header.get_qform())
    return FLIP_LPS @ np.diag([*(*spacing, 1, 1)[:3], 1])


def _shears(matrix: np.ndarray) -> bool:
    directions = matrix[:3, :3] / np.linalg.norm(matrix[:3, :3], axis=0)
    return not np.allclose(directions.T @ directions, np.eye(3), atol=1e-4)


def writeLabelmap(voxels: np.ndarray, matrix: np.ndarray, path: Path) -> None:
    image = nibabel.Nifti1Image(voxels.T, matrix)
    image.set_sform(matrix, _SCANNER_FRAME)
    image.set_qform(matrix, 0 if _shears(matrix) else _SCANNER_FRAME)
    image.header.set_xyzt_units("mm")
    image.to_filename(path)
