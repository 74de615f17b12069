"""Check where the results go, and write them so that no file appears until all are whole."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import slicer

from ictmseg import InputError

from .._commit import Outcome
from .._export import encodeStatistics
from .._files import checkWritable, wholeFile
from . import _itk, _nifti, _png
from ._overlay import drawOverlay
from ._raster import Raster
from ._reading import readRaster

_SEGMENTATION = ".seg.nrrd"
_LABELMAP_WRITERS = {
    ".nrrd": _itk.writeLabelmap,
    ".nii": _nifti.writeLabelmap,
    ".nii.gz": _nifti.writeLabelmap,
    ".mha": _itk.writeLabelmap,
    ".png": _png.writeLabelmap,
}
_ENDINGS = {
    "output": (_SEGMENTATION, *_LABELMAP_WRITERS),
    "statistics": (".csv", ".json"),
    "overlay": (".png",),
}
_COLOUR = (1.0, 0.75, 0.1)


def outputs(arguments: Namespace) -> dict[str, Path]:
    return {name: getattr(arguments, name) for name in _ENDINGS if getattr(arguments, name)}


def checkOutputs(arguments: Namespace, inputs: Iterable[Path]) -> None:
    """Refuse now what would fail after the work, or would replace an input."""
    taken = list(inputs)
    for option, path in outputs(arguments).items():
        if not path.name.lower().endswith(_ENDINGS[option]):
            endings = " ".join(_ENDINGS[option])
            raise InputError(f"--{option} cannot be {path.name}. End it in one of {endings}.")
        checkWritable(path)
        for other in taken:
            if _sameFile(path, other):
                raise InputError(f"--{option} would replace {other}. Choose another name.")
        taken.append(path)


def writeOutputs(arguments: Namespace, image: Raster, outcome: Outcome) -> None:
    with ExitStack() as drafts:
        for option, path in outputs(arguments).items():
            draft = drafts.enter_context(wholeFile(path))
            if option == "statistics":
                draft.write_bytes(encodeStatistics(outcome.statistics, path))
            elif option == "overlay":
                drawOverlay(image, outcome.result.patch, _COLOUR).save(draft)
            else:
                _writeSegment(outcome, image, draft)


def _sameFile(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()


def _writeSegment(outcome: Outcome, image: Raster, path: Path) -> None:
    """Write, then read back: ITK and Teem can report success on a full disk."""
    write = next(write for end, write in _LABELMAP_WRITERS.items() if path.name.endswith(end))
    if write is _png.writeLabelmap and len(image.voxels) > 1:
        raise InputError("A PNG holds one slice, and this scan has more. Write a .seg.nrrd file.")
    try:
        if path.name.endswith(_SEGMENTATION):
            _writeSegmentation(outcome, path)
        else:
            write(outcome.result.mask.view(np.uint8), image.matrix, path)
        whole = np.count_nonzero(readRaster(path).voxels) == outcome.statistics["Voxel count"]
    except (InputError, RuntimeError):
        whole = False
    if not whole:
        raise OSError("it was not written in full")


def _writeSegmentation(outcome: Outcome, path: Path) -> None:
    """The new segment alone, on the whole grid of the scan."""
    node = outcome.segmentationNode
    for segmentId in set(node.GetSegmentation().GetSegmentIDs()) - {outcome.segmentId}:
        node.RemoveSegment(segmentId)
    node.GetSegmentation().GetSegment(outcome.segmentId).SetColor(*_COLOUR)
    storage = node.GetScene().AddNode(slicer.vtkMRMLSegmentationStorageNode())
    storage.SetFileName(str(path))
    storage.SetCropToMinimumExtent(False)
    storage.WriteData(node)
