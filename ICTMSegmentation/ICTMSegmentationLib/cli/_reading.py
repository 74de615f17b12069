"""Read an image file or folder with the reader that suits it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ictmseg import InputError

from .._geometry import Map
from ._dicom import dicomFiles, readDicom
from ._itk import dataFiles, readMetaImage, readNrrd
from ._nifti import readNifti
from ._png import readPng
from ._raster import Raster, badSpacing, reading

_READERS = {
    ".nrrd": readNrrd,
    ".nhdr": readNrrd,
    ".nii": readNifti,
    ".nii.gz": readNifti,
    ".mha": readMetaImage,
    ".mhd": readMetaImage,
    ".png": readPng,
}


def inputFiles(path: Path) -> list[Path]:
    """Check that `path` can be opened, and list the files that hold its voxels."""
    with reading(path):
        if path.is_dir():
            return dicomFiles(path)
        if not path.is_file():
            raise InputError(f"There is no file or folder {path}. Check the path.")
        path.open("rb").close()
        return [path, *dataFiles(path)]


def readRaster(path: Path, series: int | None = None) -> Raster:
    """Voxels that VTK can share: contiguous, real and in this machine's byte order."""
    read = next((read for end, read in _READERS.items() if path.name.lower().endswith(end)), None)
    with reading(path):
        if path.is_dir() or (read is None and dicomFiles(path)):
            raster = readDicom(path, series)
        elif read is None:
            raise InputError(
                f"Cannot tell the format of {path}. Give DICOM or one of {' '.join(_READERS)}."
            )
        elif series is not None:
            raise InputError(f"{path} is not DICOM, so it has no series. Leave out --series.")
        else:
            raster = read(path)
    if raster.voxels.dtype.kind not in "iuf":
        raise InputError(f"{path} holds {raster.voxels.dtype} voxels. Save it with real values.")
    if not Map(raster.matrix).isInvertible():
        raise badSpacing(path)
    native = raster.voxels.dtype.newbyteorder("=")
    return replace(raster, voxels=np.ascontiguousarray(raster.voxels, native))
