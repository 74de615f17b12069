"""What every reader returns, and the checks that it makes on a header before taking memory."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import ictmseg
from ictmseg import InputError

# ITK and DICOM use LPS, Slicer and NIfTI use RAS. This matrix converts either way.
FLIP_LPS = np.diag([-1.0, -1.0, 1.0, 1.0])

DETACHED_HEADERS = (".nhdr", ".mhd")


@dataclass(frozen=True, eq=False)
class Raster:
    """Voxels as (k, j, i) or (k, j, i, RGB), and their IJK-to-RAS matrix.

    `calibrated` is False if the files do not say how large a voxel is.
    """

    voxels: np.ndarray
    matrix: np.ndarray
    calibrated: bool = True


def describeSize(size: Sequence[int]) -> str:
    return " x ".join(map(str, size))


def checkSize(path: Path, size: Sequence[int]) -> None:
    if math.prod(map(int, size)) > ictmseg.MAX_VOXELS:
        raise InputError(
            f"{path} has {describeSize(size)} voxels, and the limit is {ictmseg.MAX_VOXELS:,}. "
            "Crop it around the object or resample it."
        )


def checkOneFrame(path: Path, frames: int) -> None:
    if frames != 1:
        raise InputError(
            f"{path} has {frames} frames or channels (0 to {frames - 1}). "
            "Save the one that you mean as a 3D file."
        )


def badSpacing(path: Path) -> InputError:
    return InputError(
        f"{path} gives a zero, negative or non-finite voxel spacing. Correct its header."
    )


def damaged(path: Path) -> InputError:
    if path.suffix.lower() in DETACHED_HEADERS:
        return InputError(
            f"{path} is truncated or damaged, or its data file is. Check that the data file is "
            "there in full, and that the header is UTF-8 text with no byte-order mark, no stray "
            "spaces and a line feed after every line."
        )
    return InputError(f"{path} is truncated or damaged. Copy or export it again.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Say in one line why a library could not read `path`. Each has exceptions of its own."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: permission denied. Ask for read access.") from error
    except Exception as error:
        if "Failed to allocate" in str(error) or "bad_alloc" in str(error):
            raise MemoryError from error
        if "Refusing to change spacing" in str(error) or "spacing (" in str(error):
            raise badSpacing(path) from error
        raise damaged(path) from error
