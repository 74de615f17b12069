"""Read seeds, outside strokes and limits from nodes onto a scan's grid. Nodes are not changed."""

from __future__ import annotations

from typing import Any

import numpy as np
import slicer

from ictmseg import InputError, Patch

from ._geometry import Map, arrayFromMatrix, matrixFromArray
from ._scan import Scan
from ._voxels import indexToFrame, patchFromImage, regrid, regridStrokes, selectLabel

LABELMAP = "Binary labelmap"


def storesLabelmaps(segmentationNode: Any) -> bool:
    return bool(segmentationNode.GetSegmentation().GetSourceRepresentationName() == LABELMAP)


def findSegment(segmentationNode: Any, segmentId: str) -> Any:
    segmentation = segmentationNode.GetSegmentation()
    segment = segmentation.GetSegment(str(segmentId))
    if segment is None:
        choices = ", ".join(
            f"{key!r} ({segmentation.GetSegment(key).GetName()})"
            for key in segmentation.GetSegmentIDs()
        )
        remedy = f"Use one of {choices}." if choices else "Add a segment and paint a seed."
        raise InputError(
            f"{segmentationNode.GetName()!r} has no segment with ID {segmentId!r}. {remedy}"
        )
    return segment


def readSeed(scan: Scan, segmentationNode: Any, segmentId: str) -> Patch:
    name = findSegment(segmentationNode, segmentId).GetName()
    strokes, move = _strokes(scan, segmentationNode, segmentId)
    if strokes.voxels.size == 0:
        raise InputError(f"The seed {name!r} is empty. Paint a dab inside the object.")
    seed = regridStrokes(strokes, move, scan.shape)
    if seed.voxels.size == 0:
        raise InputError(
            f"The seed {name!r} lies outside the volume {scan.name!r}. "
            "Choose the volume that it was painted on, or paint it again."
        )
    return seed


def readOutside(scan: Scan, segmentationNode: Any, segmentId: str | None) -> Patch | None:
    """The outside strokes, or None while there are none within the scan."""
    if not segmentId:
        return None
    outside = regridStrokes(*_strokes(scan, segmentationNode, segmentId), scan.shape)
    return outside if outside.voxels.size else None


def readLimits(
    scan: Scan, seed: Patch, segmentationNode: Any, roiNode: Any, editable: Any
) -> Patch | None:
    """Where the result may lie, or None for anywhere."""
    allowed = None
    if roiNode is not None:
        allowed = _roi(scan, roiNode)
        if not _overlap(seed, allowed):
            raise InputError(
                f"The seed lies outside the ROI {roiNode.GetName()!r}. "
                "Move or enlarge the ROI, or paint the seed inside it."
            )
    if editable is not None:
        move = indexToFrame(editable).then(scan.toFrameOf(segmentationNode).inverse())
        area = regrid(patchFromImage(editable), move, scan.shape)
        if allowed is not None:
            area = Patch(area.crop(allowed.box) & allowed.voxels, allowed.start)
        allowed = area
        if not _overlap(seed, allowed):
            raise InputError(
                "The seed lies outside the editable area. "
                "Change the masking settings, or paint the seed inside that area."
            )
    return allowed


def _overlap(seed: Patch, area: Patch) -> bool:
    return bool((area.crop(seed.box) & seed.voxels).any())


def _strokes(scan: Scan, segmentationNode: Any, segmentId: str) -> tuple[Patch, Map]:
    """A segment on its own grid, and the map from there to the scan's indices."""
    segment = findSegment(segmentationNode, segmentId)
    toFrame = scan.toFrameOf(segmentationNode)
    if not storesLabelmaps(segmentationNode):
        lattice = scan.matrix if toFrame.matrix is None else toFrame.matrix
        segment = _rasterised(segmentationNode.GetSegmentation(), segment, lattice, scan.shape)
    layer = segment.GetRepresentation(LABELMAP)
    strokes = selectLabel(patchFromImage(layer), segment.GetLabelValue())
    if strokes.voxels.size == 0:
        return strokes, Map(np.eye(4))
    if not indexToFrame(layer).isInvertible():
        raise InputError(
            f"The segment {segment.GetName()!r} has a zero or non-finite voxel size. "
            "Correct its geometry, or paint it again."
        )
    return strokes, indexToFrame(layer).then(toFrame.inverse())


def _rasterised(segmentation: Any, segment: Any, lattice: np.ndarray, shape: Any) -> Any:
    """A copy of a surface or contour segment that has a labelmap on `lattice`."""
    source = segmentation.GetSourceRepresentationName()
    copy = slicer.vtkSegment()
    copy.SetName(segment.GetName())
    shapeData = segment.GetRepresentation(source)
    if shapeData is None or shapeData.GetNumberOfPoints() == 0:
        return copy
    copy.AddRepresentation(source, shapeData.NewInstance())
    copy.GetRepresentation(source).DeepCopy(shapeData)
    grid = slicer.vtkOrientedImageData()
    grid.SetDimensions(*shape[::-1])
    grid.SetImageToWorldMatrix(matrixFromArray(lattice))
    converter = slicer.vtkSegmentationConverter
    scratch = slicer.vtkSegmentation()
    scratch.SetSourceRepresentationName(source)
    scratch.SetConversionParameter(
        converter.GetReferenceImageGeometryParameterName(), converter.SerializeImageGeometry(grid)
    )
    if not (scratch.AddSegment(copy) and scratch.CreateRepresentation(LABELMAP)):
        raise InputError(
            f"The segment {segment.GetName()!r} is stored as {source}, which cannot be turned "
            "into voxels. Paint the seed in a new segmentation."
        )
    return copy


def _roi(scan: Scan, roiNode: Any) -> Patch:
    """The voxels whose centres are in the ROI, which is one big voxel of a grid of its own."""
    boxToWorld = Map(
        arrayFromMatrix(roiNode.GetObjectToWorldMatrix()) @ np.diag([*roiNode.GetSize(), 1.0])
    )
    if not boxToWorld.isInvertible():
        raise InputError(f"The ROI {roiNode.GetName()!r} has no size. Draw it around the object.")
    box = Patch(np.ones((1, 1, 1), np.uint8), (0, 0, 0))
    inside = regrid(box, boxToWorld.then(scan.toWorld.inverse()), scan.shape)
    return Patch(inside.voxels.view(bool), inside.start)
