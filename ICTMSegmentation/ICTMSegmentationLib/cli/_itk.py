"""NRRD and MetaImage files, through ITK as in Slicer."""

from __future__ import annotations

import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import SimpleITK as sitk

from ._raster import DETACHED_HEADERS, FLIP_LPS, Raster, badSpacing, checkOneFrame, checkSize

# ITK does not say whether it assumed a spacing, nor which file it took the voxels from.
_SPACING_FIELD = re.compile(rb"(?im)^\s*(space ?directions|spacings(?!.*nan)|ElementS(pacing|ize))")
_DATA_FIELD = re.compile(rb"(?im)^\s*(?:data ?file:|ElementDataFile\s*=)(.+)")


class _Buffer:
    """Lends an image's memory to numpy, and keeps the image alive for as long as the array."""

    def __init__(self, image: Any) -> None:
        self.image = image
        self.__array_interface__ = sitk.GetArrayViewFromImage(image).__array_interface__


def readHeader(path: Path, imageIO: str) -> Any:
    """A reader that has read the header alone. Naming the format allows any file name."""
    reader = sitk.ImageFileReader()
    reader.SetImageIO(imageIO)
    reader.SetFileName(str(path))
    reader.ReadImageInformation()
    checkSize(path, reader.GetSize())
    return reader


def readMatrix(path: Path, reader: Any) -> np.ndarray:
    ndim = reader.GetDimension()
    used = min(ndim, 3)
    spacing = np.array(reader.GetSpacing()[:used])
    if not np.all(np.isfinite(spacing) & (spacing > 0)):
        raise badSpacing(path)
    matrix = np.eye(4)
    matrix[:used, :used] = np.reshape(reader.GetDirection(), (ndim, ndim))[:used, :used] * spacing
    matrix[:used, 3] = reader.GetOrigin()[:used]
    return FLIP_LPS @ matrix


def readVoxels(reader: Any) -> np.ndarray:
    channels = reader.GetNumberOfComponents()
    shape = (*reader.GetSize(), 1, 1)[2::-1] + ((channels,) if channels > 1 else ())
    return np.asarray(_Buffer(reader.Execute())).reshape(shape)


def readNrrd(path: Path) -> Raster:
    return _read(path, readHeader(path, "NrrdImageIO"))


def readMetaImage(path: Path) -> Raster:
    return _read(path, readHeader(path, "MetaImageIO"))


def _read(path: Path, reader: Any) -> Raster:
    channels = reader.GetNumberOfComponents()
    checkOneFrame(path, math.prod(reader.GetSize()[3:]) * (1 if channels in (3, 4) else channels))
    matrix = readMatrix(path, reader)
    assumed = 1.0 in reader.GetSpacing()[:3] and not _SPACING_FIELD.search(_headerText(path))
    return Raster(readVoxels(reader), matrix, calibrated=not assumed)


def dataFiles(path: Path) -> list[Path]:
    """The file that holds the voxels, if `path` is a detached header."""
    if path.suffix.lower() not in DETACHED_HEADERS:
        return []
    return [
        path.parent / os.fsdecode(name.strip()) for name in _DATA_FIELD.findall(_headerText(path))
    ]


def _headerText(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2**16)


def writeLabelmap(voxels: np.ndarray, matrix: np.ndarray, path: Path) -> None:
    lps = FLIP_LPS @ matrix
    spacing = np.linalg.norm(lps[:3, :3], axis=0)
    image = sitk.GetImageFromArray(voxels, isVector=False)
    image.SetSpacing(spacing.tolist())
    image.SetDirection((lps[:3, :3] / spacing).ravel().tolist())
    image.SetOrigin(lps[:3, 3].tolist())
    sitk.WriteImage(image, str(path), useCompression=True)
