"""Finds segments, and reads their voxels onto a grid. No node is changed."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
import slicer
import vtk

from ictmseg import InputError, Patch
from ictmseg._grid.patch import intersect, joined, within
from ictmseg._measure.tags import METHOD_TAG
from ictmseg._translation import _

from ._scan import Scan
from ._voxels import (
    NOTHING,
    Map,
    gridOf,
    indexToFrame,
    matrixFromArray,
    patchFromImage,
    regrid,
    regridStrokes,
    selectLabels,
)

LABELMAP, SURFACE = "Binary labelmap", "Closed surface"


def storesLabelmaps(node: Any) -> bool:
    return bool(node.GetSegmentation().GetSourceRepresentationName() == LABELMAP)


def allSegments(node: Any) -> list[str]:
    return [] if node is None else list(node.GetSegmentation().GetSegmentIDs())


def visibleSegments(node: Any) -> list[str]:
    display = node and node.GetDisplayNode()
    return [k for k in allSegments(node) if display is None or display.GetSegmentVisibility(k)]


def visibleSeeds(node: Any, outsideId: str | None) -> list[str]:
    """List the visible segments but outside strokes and earlier results. Some may be empty."""
    return [key for key in visibleSegments(node) if key != outsideId and not isResult(node, key)]


def segmentOf(node: Any, segmentId: str | None) -> Any:
    """Return the vtkSegment, or None if there is no such segment."""
    if node is None or not segmentId:
        return None
    return node.GetSegmentation().GetSegment(str(segmentId))


def nameOf(node: Any, segmentId: str) -> str:
    return str(segmentOf(node, segmentId).GetName())


def tagOf(node: Any, segmentId: str | None, name: str) -> str | None:
    """Return the value of a segment's tag, or None if the tag or the segment does not exist."""
    segment, value = segmentOf(node, segmentId), vtk.reference("")
    return str(value) if segment is not None and segment.GetTag(name, value) else None


def findId(node: Any, idOrName: str) -> str:
    """Return the ID of the segment with that ID, or else of the only one with that name."""
    ids = allSegments(node)
    found = [idOrName] if idOrName in ids else [k for k in ids if nameOf(node, k) == idOrName]
    if len(found) == 1:
        return found[0]
    if found:
        message = _("{name} has several segments named {id}. Use one of the IDs {choices}.")
    elif ids:
        message = _("{name} has no segment with ID {id}. Use one of {choices}.")
    else:
        message = _("{name} has no segment with ID {id}. Add a segment and paint a seed.")
    choices = ", ".join(f"{key!r} ({nameOf(node, key)})" for key in found or ids)
    raise InputError(message.format(name=repr(node.GetName()), id=repr(idOrName), choices=choices))


def freeName(node: Any, name: str, taken: Iterable[str] = (), start: int = 0) -> str:
    """Return `name`, with a number if it is in use. With `start`, it is numbered from there on."""
    used = {*taken, *(nameOf(node, key) for key in allSegments(node))}
    numbered = (f"{name} {number}" for number in itertools.count(start or 2))
    return next(n for n in itertools.chain([] if start else [name], numbered) if n not in used)


def isResult(node: Any, segmentId: str | None) -> bool:
    segment = segmentOf(node, segmentId)
    return segment is not None and bool(segment.HasTag(METHOD_TAG))


def isPainted(node: Any, segmentId: str | None) -> bool:
    data = sourceData(node, segmentId)
    if data is None or not storesLabelmaps(node):
        return data is not None and data.GetNumberOfPoints() > 0
    label = segmentOf(node, segmentId).GetLabelValue()
    return any((plane == label).any() for plane in patchFromImage(data).voxels)


def sourceData(node: Any, segmentId: str | None) -> Any:
    """Return the layer or the surface that stores a segment, or None."""
    segment = segmentOf(node, segmentId)
    if segment is None:
        return None
    return segment.GetRepresentation(node.GetSegmentation().GetSourceRepresentationName())


def segmentStamp(node: Any, segmentId: str | None) -> object:
    """Return a value that changes whenever the segment is painted, erased, undone or replaced."""
    data = sourceData(node, segmentId)
    if data is None:
        return None
    return segmentId, segmentOf(node, segmentId).GetLabelValue(), data.GetMTime()


def sharingLayer(node: Any, segmentId: str) -> list[str]:
    """List the other segments in a segment's layer, with which it cannot overlap."""
    layer = sourceData(node, segmentId)
    return [k for k in allSegments(node) if k != segmentId and sourceData(node, k) is layer]


def referenceVolume(node: Any) -> Any:
    """Return the volume that a segmentation was made on, or None if that is not known."""
    return node and node.GetNodeReference(node.GetReferenceImageGeometryReferenceRole())


def referenceGrid(node: Any) -> np.ndarray | None:
    """Return the grid on which Slicer paints and saves a segmentation, if it has one."""
    converter, image = slicer.vtkSegmentationConverter, slicer.vtkOrientedImageData()
    parameter = converter.GetReferenceImageGeometryParameterName()
    text = node and node.GetSegmentation().GetConversionParameter(parameter)
    hasGrid = text and converter.DeserializeImageGeometry(text, image, False)
    return gridOf(image) if hasGrid else None


def readSegments(scan: Scan, node: Any, *segmentIds: str | None) -> Patch:
    """Return the voxels of the scan that lie in any of the segments. None names no segment."""
    ids = [key for key in segmentIds if key]
    if not ids:
        return NOTHING
    toFrame = scan.toFrameOf(node)
    segments = [segmentOf(node, key) for key in ids]
    if not storesLabelmaps(node):
        grid = scan.matrix if toFrame.matrix is None else toFrame.matrix
        segments = [_rasterised(node, segment, grid, scan.shape) for segment in segments]
    return _read(segments, toFrame.inverse(), scan.shape)


def readOnGrid(grid: np.ndarray, node: Any, *segmentIds: str) -> Patch:
    """Return the whole of some labelmap segments, on a grid in the segmentation's frame."""
    return _read([segmentOf(node, key) for key in segmentIds], Map(grid).inverse(), None)


def segmentsUnder(patch: Patch, grid: np.ndarray, node: Any, segmentIds: list[str]) -> list[str]:
    """List those of the labelmap segments that have voxels in a patch on `grid`."""
    labelsIn: dict[Any, np.ndarray] = {}
    for layer in {sourceData(node, key) for key in segmentIds}:
        labels = patchFromImage(layer)
        labelsIn[layer] = np.zeros(0)
        if labels.voxels.size:
            moved = regrid(patch, Map(grid).then(indexToFrame(layer).inverse()))
            box = intersect(moved.box, labels.box)
            values = labels.voxels[within(box, labels.box)][moved.crop(box)]
            labelsIn[layer] = np.unique(values[values != 0])
    return [
        key
        for key in segmentIds
        if segmentOf(node, key).GetLabelValue() in labelsIn[sourceData(node, key)]
    ]


def segmentsAt(node: Any, point: np.ndarray) -> list[str]:
    """List the visible labelmap segments that hold a world point."""
    if node is None or not storesLabelmaps(node):
        return []
    inFrame, found = Map.between(None, node)(point[None]), []
    for key in visibleSegments(node):
        layer = sourceData(node, key)
        labels = patchFromImage(layer)
        if labels.voxels.size and indexToFrame(layer).isInvertible():
            index = np.rint(indexToFrame(layer).inverse()(inFrame)[0, ::-1]) - labels.start
            isWithin = ((index >= 0) & (index < labels.voxels.shape)).all()
            label = segmentOf(node, key).GetLabelValue()
            if isWithin and labels.voxels[tuple(index.astype(int))] == label:
                found.append(key)
    return found


def _read(segments: list[Any], toGrid: Map, shape: tuple[int, ...] | None) -> Patch:
    layers: dict[Any, list[Any]] = {}
    for segment in segments:
        layers.setdefault(segment.GetRepresentation(LABELMAP), []).append(segment)
    patches = []
    for layer, members in layers.items():
        voxels = selectLabels(patchFromImage(layer), [each.GetLabelValue() for each in members])
        if voxels.voxels.size == 0:
            continue
        if not indexToFrame(layer).isInvertible():
            raise InputError(
                _(
                    "The segment {name} has a zero or non-finite voxel size. "
                    "Correct its geometry, or paint it again."
                ).format(name=repr(members[0].GetName()))
            )
        patches.append(regridStrokes(voxels, indexToFrame(layer).then(toGrid), shape))
    return reduce(joined, patches, NOTHING)


def _rasterised(node: Any, segment: Any, grid: np.ndarray, shape: tuple[int, ...]) -> Any:
    """Return a copy of a surface or contour segment that has a labelmap on `grid`."""
    source = node.GetSegmentation().GetSourceRepresentationName()
    copy = slicer.vtkSegment()
    copy.SetName(segment.GetName())
    shapeData = segment.GetRepresentation(source)
    if shapeData is None or shapeData.GetNumberOfPoints() == 0:
        return copy
    copy.AddRepresentation(source, shapeData.NewInstance())
    copy.GetRepresentation(source).DeepCopy(shapeData)
    image = slicer.vtkOrientedImageData()
    image.SetDimensions(*shape[::-1])
    image.SetImageToWorldMatrix(matrixFromArray(grid))
    converter = slicer.vtkSegmentationConverter
    scratch = slicer.vtkSegmentation()
    scratch.SetSourceRepresentationName(source)
    scratch.SetConversionParameter(
        converter.GetReferenceImageGeometryParameterName(), converter.SerializeImageGeometry(image)
    )
    if not (scratch.AddSegment(copy) and scratch.CreateRepresentation(LABELMAP)):
        raise InputError(
            _(
                "The segment {name} is stored as {source}, which cannot be turned into voxels. "
                "Paint the seed in a new segmentation."
            ).format(name=repr(segment.GetName()), source=source)
        )
    return copy
