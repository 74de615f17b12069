"""One series of single-frame DICOM images, found by content and ordered by position."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from ictmseg import InputError

from ._itk import readHeader, readVoxels
from ._raster import FLIP_LPS, Raster, badSpacing, checkSize, damaged, describeSize, reading

# How far a slice may lie from an even stack, as a fraction of the step. Positions are rounded.
_TOLERANCE = 0.05
_AXIAL = (1, 0, 0, 0, 1, 0)


def dicomFiles(path: Path) -> list[Path]:
    """The files at or below `path` that start as DICOM does."""
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [file for file in files if file.is_file() and _isDicom(file)]


def _isDicom(path: Path) -> bool:
    with reading(path), path.open("rb") as file:
        start = file.read(132)
    withoutPreamble = start[:2] == b"\x08\x00" and start[3:4] == b"\x00"
    return start[128:] == b"DICM" or withoutPreamble


def readDicom(path: Path, series: int | None) -> Raster:
    """Read a folder and its subfolders, or one file as one slice."""
    slices = _choose(path, _stacks(dicomFiles(path)), series)
    first = slices[0]
    if int(first.get("NumberOfFrames") or 1) > 1:
        raise InputError(
            f"{first.filename} is a multi-frame DICOM file with {first.NumberOfFrames} frames. "
            "Load it in Slicer and save the volume or frame that you mean as NRRD."
        )
    checkSize(path, (first.Columns, first.Rows, len(slices)))
    directions = _orientation(first).reshape(2, 3)
    normal = np.cross(*directions)
    slices.sort(key=lambda header: _position(header) @ normal)
    pixel = first.get("PixelSpacing") or first.get("ImagerPixelSpacing")
    spacing = np.array(pixel or (1, 1), float)[::-1]
    if not np.all(spacing > 0):
        raise badSpacing(path)
    matrix = np.eye(4)
    matrix[:3, :2] = directions.T * spacing
    matrix[:3, 2] = _sliceStep(path, slices, normal)
    matrix[:3, 3] = _position(slices[0])
    return Raster(_voxels(slices), FLIP_LPS @ matrix, calibrated=bool(pixel))


def _stacks(files: list[Path]) -> list[list[Any]]:
    """Image headers by series. A localiser in another plane or size is a stack of its own."""
    found: dict[Any, list[dict[Any, Any]]] = defaultdict(list)
    for file in files:
        with reading(file):
            header = _imageHeader(file)
            if header is None:
                continue
            stacks = found[header.get("SeriesInstanceUID"), header.Rows, header.Columns]
            stack = next((s for s in stacks if _parallel(next(iter(s.values())), header)), None)
            if stack is None:
                stacks.append(stack := {})
            # The same image copied twice counts once.
            stack[header.get("SOPInstanceUID", file), tuple(_position(header))] = header
    every = [list(stack.values()) for stacks in found.values() for stack in stacks]
    return sorted(every, key=lambda stack: (int(stack[0].get("SeriesNumber") or 0), -len(stack)))


def _imageHeader(file: Path) -> Any:
    """None for what is not an image to segment, such as a report, a dose or a directory."""
    header = pydicom.dcmread(file, stop_before_pixels=True, force=True)
    if header.get("Modality") in ("RTDOSE", "SEG"):
        return None
    if header.get("Rows") and header.get("Columns"):
        return header
    kind = header.file_meta.get("MediaStorageSOPClassUID")
    if len(header) == 0 or (kind and "Image Storage" in kind.name):
        raise damaged(file)
    return None


def _choose(path: Path, stacks: list[list[Any]], series: int | None) -> list[Any]:
    if not stacks:
        raise InputError(f"{path} holds no DICOM images. Give a DICOM folder or an image file.")
    if series is None and len(stacks) == 1:
        return stacks[0]
    if series is not None and 1 <= series <= len(stacks):
        return stacks[series - 1]
    choices = "; ".join(f"{n} = {_describe(stack)}" for n, stack in enumerate(stacks, 1))
    raise InputError(f"{path} holds {len(stacks)} series. Pick one with --series N: {choices}.")


def _describe(stack: list[Any]) -> str:
    first = stack[0]
    words = [str(first.get(key) or "") for key in ("Modality", "SeriesDescription")]
    size = describeSize((first.Columns, first.Rows, len(stack)))
    return " ".join(filter(None, [*words, f"({size})"]))


def _sliceStep(path: Path, slices: list[Any], normal: np.ndarray) -> np.ndarray:
    """The step from one slice to the next, which a tilted gantry turns away from the normal."""
    if len(slices) == 1:
        return normal * float(slices[0].get("SliceThickness") or 1)
    positions = np.array([_position(header) for header in slices])
    gaps = np.diff(positions @ normal)
    if gaps.min() <= 1e-3 * gaps.max():
        raise InputError(
            f"{path} has several images at one position, such as phases, echoes or frames. "
            "Put the images of the one that you mean in a folder of their own."
        )
    step = (positions[-1] - positions[0]) / len(gaps)
    even = positions[0] + np.arange(len(slices))[:, None] * step
    if np.linalg.norm(positions - even, axis=1).max() > _TOLERANCE * np.linalg.norm(step):
        raise InputError(
            f"{path} has uneven slice spacing, with gaps from {gaps.min():.3g} to "
            f"{gaps.max():.3g} mm. Add the missing slices, or resample the scan in Slicer."
        )
    return step


def _voxels(slices: list[Any]) -> np.ndarray:
    """Each slice is rescaled by its own slope, as PET needs, so the type may widen on the way."""
    voxels = None
    for k, header in enumerate(slices):
        file = Path(header.filename)
        with reading(file):
            _checkComplete(file)
            plane = readVoxels(readHeader(file, "GDCMImageIO"))[0]
            if plane.dtype.kind == "f":
                plane = plane.astype(np.float32)
            if voxels is None:
                voxels = np.zeros((len(slices), *plane.shape), plane.dtype)
            voxels = voxels.astype(np.promote_types(voxels.dtype, plane.dtype), copy=False)
            voxels[k] = plane
    return np.asarray(voxels)


def _checkComplete(file: Path) -> None:
    """GDCM would pad pixels that are missing."""
    data = pydicom.dcmread(file, force=True)
    bits = data.Rows * data.Columns * data.get("SamplesPerPixel", 1) * data.BitsAllocated
    pixels = data["PixelData"]
    if not pixels.is_undefined_length and len(pixels.value) < bits // 8:
        raise damaged(file)


def _orientation(header: Any) -> np.ndarray:
    return np.array(header.get("ImageOrientationPatient") or _AXIAL, float)


def _position(header: Any) -> np.ndarray:
    return np.array(header.get("ImagePositionPatient") or (0, 0, 0), float)


def _parallel(one: Any, other: Any) -> bool:
    return np.allclose(_orientation(one), _orientation(other), atol=1e-3)
