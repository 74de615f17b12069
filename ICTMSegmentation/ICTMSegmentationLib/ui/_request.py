"""What the user is asking for at one moment, in a form that shows when any of it changes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import vtk
from slicer.i18n import tr as _

from ictmseg import InputError

from .._geometry import arrayFromMatrix
from .._inputs import storesLabelmaps
from .._voxels import patchFromImage
from ._settings import OUTSIDE, SIZE, Settings


@dataclass(frozen=True, eq=False)
class Request:
    """`problem` says why it cannot be run. Equal `stamp` and `size` mean an equal result."""

    volume: Any
    segmentation: Any
    seedId: str | None
    outsideId: str | None
    roi: Any
    parameters: dict[str, Any]
    size: int
    problem: str
    stamp: tuple[Any, ...]


def segmentOf(segmentationNode: Any, segmentId: str | None) -> Any:
    """The vtkSegment, or None if there is no such segment."""
    if segmentationNode is None or not segmentId:
        return None
    return segmentationNode.GetSegmentation().GetSegment(segmentId)


def segmentStamp(segmentationNode: Any, segmentId: str | None) -> tuple[Any, ...]:
    """Changes whenever the segment is painted, erased, undone or replaced."""
    data = _sourceData(segmentationNode, segmentId)
    if data is None:
        return ()
    return segmentId, segmentOf(segmentationNode, segmentId).GetLabelValue(), data.GetMTime()


class RequestReader:
    """Reads requests often enough that it must remember whether the seed has been painted."""

    def __init__(self) -> None:
        self._seedStamp: tuple[Any, ...] = ()
        self._seedPainted = False

    def read(
        self, editorNode: Any, settings: Settings, seedId: str | None, hostStamp: object
    ) -> Request:
        volume, segmentation = editorNode.GetSourceVolumeNode(), editorNode.GetSegmentationNode()
        seedId, outsideId = (
            key if segmentOf(segmentation, key) is not None else None
            for key in (seedId, settings.text(OUTSIDE))
        )
        parameters, problem = {}, self._missing(volume, segmentation, seedId)
        try:
            parameters = settings.parameters()
        except InputError as error:
            problem = str(error)
        stamp = (
            problem,
            {name: value for name, value in parameters.items() if name != SIZE},
            _volumeStamp(volume),
            _frameStamp(segmentation),
            segmentStamp(segmentation, seedId),
            segmentStamp(segmentation, outsideId),
            _roiStamp(settings.roi),
            hostStamp,
        )
        size = parameters.get(SIZE, 0)
        return Request(
            volume, segmentation, seedId, outsideId, settings.roi, parameters, size, problem, stamp
        )

    def _missing(self, volume: Any, segmentation: Any, seedId: str | None) -> str:
        if volume is None or volume.GetImageData() is None:
            return str(_("There is no scan to segment. Load one, and choose it as the volume."))
        if seedId is None:
            return str(_("There is no seed. Press Paint beside Seed, and dab inside the object."))
        stamp = segmentStamp(segmentation, seedId)
        if stamp != self._seedStamp:
            self._seedStamp, self._seedPainted = stamp, _isPainted(segmentation, seedId)
        if not self._seedPainted:
            return str(_("The seed is empty. Paint a dab inside the object, on any one slice."))
        return ""


def _sourceData(segmentationNode: Any, segmentId: str | None) -> Any:
    segment = segmentOf(segmentationNode, segmentId)
    if segment is None:
        return None
    source = segmentationNode.GetSegmentation().GetSourceRepresentationName()
    return segment.GetRepresentation(source)


def _isPainted(segmentationNode: Any, segmentId: str) -> bool:
    data = _sourceData(segmentationNode, segmentId)
    if data is None or not storesLabelmaps(segmentationNode):
        return data is not None and data.GetNumberOfPoints() > 0
    label = segmentOf(segmentationNode, segmentId).GetLabelValue()
    return any((plane == label).any() for plane in patchFromImage(data).voxels)


def _frameStamp(node: Any) -> tuple[Any, ...]:
    """A node's ID, and the state of each transform above it."""
    if node is None:
        return ()
    parent = node.GetParentTransformNode()
    moved = None if parent is None else parent.GetTransformToWorldMTime()
    return node.GetID(), moved, _frameStamp(parent)


def _volumeStamp(volume: Any) -> tuple[Any, ...]:
    if volume is None or volume.GetImageData() is None:
        return ()
    matrix = vtk.vtkMatrix4x4()
    volume.GetIJKToRASMatrix(matrix)
    return _frameStamp(volume), volume.GetImageData().GetMTime(), arrayFromMatrix(matrix).tobytes()


def _roiStamp(roi: Any) -> tuple[Any, ...]:
    if roi is None or not roi.IsA("vtkMRMLMarkupsROINode"):  # The logic refuses any other node.
        return (roi is None,)
    return roi.GetSize(), arrayFromMatrix(roi.GetObjectToWorldMatrix()).tobytes()
