"""Where a result may lie, and on which grid it is stored."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import numpy as np

from ictmseg import InputError, Patch
from ictmseg._grid.patch import common, joined, without
from ictmseg._translation import _

from ._request import Request
from ._scan import Scan
from ._segments import (
    readOnGrid,
    readSegments,
    referenceGrid,
    segmentsUnder,
    sharingLayer,
    sourceData,
    storesLabelmaps,
)
from ._voxels import (
    NOTHING,
    Map,
    arrayFromMatrix,
    gridOf,
    indexToFrame,
    isLossless,
    patchFromImage,
    regrid,
    regridStrokes,
)


class Limits:
    """`roi` and `editable` are masks on the scan's grid, or None where there is no such limit."""

    def __init__(self, roi: Patch | None, editable: Patch | None) -> None:
        self.roi, self.editable = roi, editable
        self.mask = common(roi, editable) if roi and editable else roi or editable

    def check(self, request: Request, seed: Patch) -> None:
        """Refuse a seed that has no voxel within the limits."""
        if _misses(seed, self.roi):
            message = (
                _("That click lies outside the ROI {name}. Move the ROI, or click inside it.")
                if not request.painted
                else _(
                    "The seed lies outside the ROI {name}. "
                    "Move or enlarge the ROI, or start inside it."
                )
            )
            raise InputError(message.format(name=repr(request.roi.GetName())))
        if not _misses(seed, self.mask):
            return
        if request.keepOut:
            message = _(
                "That lies within another segment. Untick Keep out of other segments, or choose "
                "Repair to change that segment."
            )
        else:
            message = _(
                "That lies outside the editable area. "
                "Change the masking settings, or start inside that area."
            )
        raise InputError(message)


def readLimits(request: Request, scan: Scan) -> Generator[None, None, Limits]:
    """Work out a request's limits in short steps."""
    roi = None if request.roi is None else _readRoi(request.roi, scan)
    node, inside, intensities = request.segmentation, request.insideIds, request.intensityRange
    if request.area is not None:
        toScan = indexToFrame(request.area).then(scan.toFrameOf(node).inverse())
        area = regrid(patchFromImage(request.area), toScan, scan.shape)
        return Limits(roi, Patch(area.voxels != 0, area.start))
    if inside is None and intensities is None and not request.protectedIds:
        return Limits(roi, None)
    protected = readSegments(scan, node, *request.protectedIds)
    yield
    if inside is None:
        editable = Patch(np.empty(scan.shape, bool), (0, 0, 0))
    else:
        editable, protected = without(readSegments(scan, node, *inside), protected), NOTHING
    grey = scan.voxels if scan.voxels.ndim == 3 else scan.voxels[..., 0]
    for plane, values in zip(editable.voxels, grey[editable.box], strict=True):
        if inside is None:
            plane[:] = True
        if intensities is not None:
            plane &= _between(values, *intensities)
        yield
    editable.voxels[protected.box] &= ~protected.voxels
    return Limits(roi, editable)


def place(
    request: Request,
    scan: Scan,
    limits: Limits,
    outline: Patch,
    seed: Patch = NOTHING,
    targetId: str | None = None,
    target: Patch = NOTHING,
) -> tuple[Patch, np.ndarray]:
    """Return the voxels to store for an outline, and their grid in the segmentation's frame.

    On the scan's grid, `seed` holds what the user has marked as part of the object, and `target`
    what the segment that is to be replaced has now.
    """
    node = request.segmentation
    if targetId is not None and not storesLabelmaps(node):  # Writing refuses that.
        targetId = None
    grid = referenceGrid(node) if request.editor else None
    if targetId and request.correctsInPlace and sharingLayer(node, targetId):
        grid = gridOf(sourceData(node, targetId))  # A segment leaves its layer on any other.
    grid, toGrid = scan.gridIn(node, grid)
    targetIds = [targetId] if targetId else []

    if request.editor and limits.editable:  # The editor removes nothing beyond that area.
        outline = joined(outline, without(target, limits.editable))
    if not (targetId and request.correctsInPlace):
        voxels = regridStrokes(outline, toGrid)
    else:
        voxels = _changed(readOnGrid(grid, node, *targetIds), target, outline, toGrid)
        if not request.editor:
            voxels = _inOwnLayer(request, targetId, voxels, regridStrokes(seed, toGrid), grid)
    if request.editor and limits.editable and not isLossless(outline, toGrid):
        forbidden = readOnGrid(grid, node, *request.protectedIds)
        if (inside := request.insideIds) is not None:
            forbidden = without(voxels, readOnGrid(grid, node, *inside))
        voxels = without(voxels, without(forbidden, readOnGrid(grid, node, *targetIds)))
    return voxels, grid


def _changed(stored: Patch, before: Patch, after: Patch, toGrid: Map) -> Patch:
    """Make in a stored segment the change from `before` to `after`, which are on the scan's grid.

    What lies beyond the scan, or is finer than its voxels, thus stays as it is.
    """
    removed = without(before, after)
    if removed.voxels.size and not isLossless(removed, toGrid):
        from scipy import ndimage  # Not at the top, or every start of Slicer would wait for it.

        # Finer voxels reach past the coarse ones, and would be left as a shell.
        wider = ndimage.maximum_filter(np.pad(removed.voxels, 1), 3)
        removed = without(Patch(wider, tuple(n - 1 for n in removed.start)), after)
    added = regridStrokes(without(after, before), toGrid)
    return joined(without(stored, regrid(removed, toGrid)), added)


def _inOwnLayer(
    request: Request, targetId: str, voxels: Patch, seed: Patch, grid: np.ndarray
) -> Patch:
    """Keep a segment out of its neighbours in a label map, unless the user has marked in them.

    An overlap takes another layer, and Slicer renumbers labels when it saves several layers.
    """
    node = request.segmentation
    neighbours = [key for key in sharingLayer(node, targetId) if key not in request.targetIds]
    marked = segmentsUnder(seed, grid, node, neighbours)
    entered = [key for key in segmentsUnder(voxels, grid, node, neighbours) if key not in marked]
    return without(voxels, readOnGrid(grid, node, *entered))


def _misses(seed: Patch, limit: Patch | None) -> bool:
    return limit is not None and seed.voxels.size > 0 and common(seed, limit).voxels.size == 0


def _between(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Apply the editor's intensity test, which casts the range to the type of the voxels."""
    if values.dtype.kind != "f":
        low, high = np.trunc(low), np.trunc(high)
    return (values >= float(low)) & (values <= float(high))


def _readRoi(roiNode: Any, scan: Scan) -> Patch:
    """Return the voxels whose centres are in the ROI, which is one big voxel of its own grid."""
    boxToWorld = Map(
        arrayFromMatrix(roiNode.GetObjectToWorldMatrix()) @ np.diag([*roiNode.GetSize(), 1.0])
    )
    if not boxToWorld.isInvertible():
        message = _("The ROI {name} has no size. Draw it around the object.")
        raise InputError(message.format(name=repr(roiNode.GetName())))
    box = Patch(np.ones((1, 1, 1), np.uint8), (0, 0, 0))
    inside = regrid(box, boxToWorld.then(scan.toWorld.inverse()), scan.shape)
    return Patch(inside.voxels.view(bool), inside.start)
