"""SimpleITK by way of plain file names, since on Windows it fails on any path beyond ASCII."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import SimpleITK as sitk


class _Buffer:
    """Lends an image's memory to numpy, and keeps the image alive for as long as the array."""

    def __init__(self, image: Any) -> None:
        self.image = image
        self.__array_interface__ = sitk.GetArrayViewFromImage(image).__array_interface__


@contextmanager
def scratch_folder() -> Iterator[None]:
    """Work in an empty folder, where relative names are ASCII even if the folder's own is not."""
    home = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(home)


def lend(path: Path, name: str) -> None:
    """Make the file at an absolute `path` readable as `name`."""
    try:
        os.symlink(path, name)
    except OSError:  # Windows lets few users make links.
        shutil.copyfile(path, name)


def read_header(name: str, image_io: str) -> Any:
    reader = sitk.ImageFileReader()
    reader.SetImageIO(image_io)
    reader.SetFileName(name)
    reader.ReadImageInformation()
    return reader


def read_voxels(reader: Any) -> np.ndarray:
    return np.asarray(_Buffer(reader.Execute()))


def write_metaimage(voxels: np.ndarray, lps: np.ndarray, path: Path) -> None:
    """Write, then read back: ITK can report success on a full disk."""
    axes = lps[: voxels.ndim, : voxels.ndim]
    spacing = np.linalg.norm(axes, axis=0)
    image = sitk.GetImageFromArray(voxels, isVector=False)
    image.SetSpacing(spacing.tolist())
    image.SetDirection((axes / spacing).ravel().tolist())
    image.SetOrigin(lps[: voxels.ndim, 3].tolist())
    path = path.absolute()
    with scratch_folder():
        try:
            sitk.WriteImage(image, "labels.mha", useCompression=True)
            whole = np.array_equal(read_voxels(read_header("labels.mha", "MetaImageIO")), voxels)
        except RuntimeError:
            whole = False
        if not whole:
            raise OSError("it was not written in full")
        shutil.copyfile("labels.mha", path)
