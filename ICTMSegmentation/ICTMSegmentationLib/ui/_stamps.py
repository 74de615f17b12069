"""Values that differ whenever a node has changed in a way that matters to a result."""

from __future__ import annotations

from typing import Any

import vtk

from .._geometry import arrayFromMatrix
from .._inputs import segmentOf, sourceData

Stamp = tuple[Any, ...]


def segmentStamp(segmentationNode: Any, segmentId: str | None) -> Stamp:
    """Changes whenever the segment is painted, erased, undone or replaced."""
    data = sourceData(segmentationNode, segmentId)
    if data is None:
        return ()
    return segmentId, segmentOf(segmentationNode, segmentId).GetLabelValue(), data.GetMTime()


def frameStamp(node: Any) -> Stamp:
    """A node's ID, and the state of each transform above it."""
    if node is None:
        return ()
    parent = node.GetParentTransformNode()
    moved = None if parent is None else parent.GetTransformToWorldMTime()
    return node.GetID(), moved, frameStamp(parent)


def volumeStamp(volume: Any) -> Stamp:
    if volume is None or volume.GetImageData() is None:
        return ()
    matrix = vtk.vtkMatrix4x4()
    volume.GetIJKToRASMatrix(matrix)
    return frameStamp(volume), volume.GetImageData().GetMTime(), arrayFromMatrix(matrix).tobytes()


def roiStamp(roi: Any) -> Stamp:
    if roi is None or not roi.IsA("vtkMRMLMarkupsROINode"):  # Any other node is refused later.
        return (roi is None,)
    return roi.GetSize(), arrayFromMatrix(roi.GetObjectToWorldMatrix()).tobytes()
