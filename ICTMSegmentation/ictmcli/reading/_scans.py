"""Read an image file or folder with the reader that suits its content."""

from __future__ import annotations

import importlib
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ictmseg import InputError

from .._raster import Raster, is_invertible
from . import _formats as formats
from ._errors import bad_spacing, choose_frame, reading

_READERS = {
    formats.NRRD: ("_nrrd", "read_nrrd"),
    formats.METAIMAGE: ("_metaimage", "read_metaimage"),
    formats.NIFTI: ("_nifti", "read_nifti"),
    formats.MGH: ("_nifti", "read_mgh"),
    formats.PICTURE: ("_pictures", "read_picture"),
    formats.TIFF: ("_tiff", "read_tiff"),
}
_LUMINANCE = np.array([0.299, 0.587, 0.114], np.float32)


def identify(path: Path) -> tuple[Path, str]:
    """The file to open, which for an .img file is its header, and its format."""
    with reading(path):
        if path.is_dir():
            return path, formats.DICOM
        if not path.is_file():
            raise InputError(f"There is no file or folder {path}. Check the path.")
        if path.name.lower().endswith((".img", ".img.gz")):
            path = formats.sibling(path, ".hdr") or path
        kind = formats.find_format(path)
        if kind is None:
            raise formats.unknown_format(path)
    return path, kind


def input_files(path: Path) -> list[Path]:
    """Check that `path` can be opened, and list the files that hold its voxels."""
    path, kind = identify(path)
    with reading(path, kind):
        if path.is_dir():
            return dicom_files(path)
        if kind == formats.NRRD:
            from . import _nrrd

            return [path, *_nrrd.read_header(path).files]
        if kind == formats.METAIMAGE:
            from . import _metaimage

            return [path, *_metaimage.read_header(path)[1]]
        data = formats.sibling(path, ".img") if ".hdr" in path.name.lower() else None
    return [path, data] if data else [path]


def dicom_files(path: Path) -> list[Path]:
    """The files at or below `path` that start as DICOM does."""
    found = []
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        with reading(file), suppress(EOFError, zlib.error):  # A broken archive among them.
            if file.is_file() and formats.find_format(file) == formats.DICOM:
                found.append(file)
    return found


def read_raster(path: Path, frame: int | None = None, series: int | None = None) -> Raster:
    """Real voxels, contiguous and in this machine's byte order. They may be in colour."""
    path, kind = identify(path)
    with reading(path, kind):
        if kind == formats.DICOM:
            from ._dicom_series import read_dicom

            raster = read_dicom(path, dicom_files(path), series, frame)
        elif kind == formats.MARKUPS:
            raise InputError(f"{path} holds points. Give the scan first and the seed second.")
        elif series is not None:
            raise InputError(f"{path} is not DICOM, so it has no series. Leave out --series.")
        else:
            module, function = _READERS[kind]
            read = getattr(importlib.import_module(f".{module}", __package__), function)
            raster = read(path, frame)
    if raster.voxels.dtype.kind not in "iuf":
        raise InputError(f"{path} holds {raster.voxels.dtype} voxels. Save it with real values.")
    if not is_invertible(raster.matrix):
        raise bad_spacing(path)
    native = raster.voxels.dtype.newbyteorder("=")
    return replace(raster, voxels=np.ascontiguousarray(raster.voxels, native))


def read_scan(path: Path, frame: int | None = None, series: int | None = None) -> Raster:
    """A grey image, with a warning for all that its reading assumed."""
    scan = read_raster(path, frame, series)
    if frame and scan.frames == 1:
        raise InputError(f"{path} has one frame only. Leave out --frame.")
    voxels, warnings = scan.voxels, list(scan.warnings)
    if voxels.ndim == 4 and all((it[..., 1:3] == it[..., :1]).all() for it in voxels):
        voxels = np.ascontiguousarray(voxels[..., 0])
    elif voxels.ndim == 4:
        if voxels.dtype.kind != "u":  # Vectors or contrasts, and not colours.
            choose_frame(path, voxels.shape[3], None)
        voxels = np.array([np.rint(it[..., :3] @ _LUMINANCE) for it in voxels], voxels.dtype)
        warnings.append(
            "The image is in colour, so its brightness was segmented and measured. "
            "Check the result where Doppler or annotations cover the object."
        )
    if not scan.calibrated:
        warnings.append(
            "The image does not give its pixel size, so lengths are in pixels. "
            "For mm, save it as NRRD with its spacing."
        )
    return replace(scan, voxels=voxels, warnings=tuple(warnings))
