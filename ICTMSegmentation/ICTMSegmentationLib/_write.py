"""The one path that writes segments. It writes all of a job, or nothing."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
import slicer

from ictmseg import InputError, Patch, Result
from ictmseg._measure.tags import segment_tags
from ictmseg._result import cancelled
from ictmseg._steps import exhaust
from ictmseg._translation import _

from ._finished import FINISHED_TAG
from ._frames import FRAME_TAG, TRACKED_TAG, segmentsOfAllFrames
from ._job import Job, Part
from ._measurements import RESULTS_ROLE, resultsNode
from ._neighbours import givingWay, neighbourNotes
from ._scan import Scan
from ._segments import (
    LABELMAP,
    allSegments,
    findId,
    freeName,
    nameOf,
    referenceGrid,
    referenceVolume,
    segmentOf,
    segmentsUnder,
    sharingLayer,
    sourceData,
    storesLabelmaps,
)
from ._table import addTable, findTable, forgetVolumes, readRows, recordVolume, tableOf
from ._voxels import NOTHING, Map, gridOf, imageFromPatch, isLossless, regrid, regridStrokes

# Called with the segmentation just before it changes, which is the moment to save it for undo.
BeforeWrite = Callable[[Any], object]

_Logic = slicer.vtkSlicerSegmentationsModuleLogic


@dataclass(frozen=True)
class Outcome:
    """What a run added to the scene. `statistics` maps column names to values."""

    segmentId: str
    segmentationNode: Any
    statistics: dict[str, Any]
    tableNode: Any
    warnings: tuple[str, ...]
    result: Result


def write(
    scene: Any, job: Job, name: str | None, beforeWrite: BeforeWrite | None, measure: bool
) -> list[Outcome]:
    """Write a finished job's segments, and with `measure` their rows in the statistics table."""
    checkJob(scene, job)
    source, names = job.request.segmentation, _names(job, name)
    rows = [
        exhaust(job.scan.measure(part.result.patch, name)).statistics if measure else {}
        for part, name in zip(job.parts, names, strict=True)
    ]
    overwritten = [key for part in job.parts for key in givingWay(job, part)]
    notes = [_storageNotes(job, part) + neighbourNotes(job, part) for part in job.parts]
    with ExitStack() as undo:
        node = _prepare(scene, job.scan.node, source, beforeWrite, undo)
        if not storesLabelmaps(node):
            node = resultsNode(source) or _addResultsNode(scene, source, undo)
        ids = [
            part.targetId or _addSegment(node, name, part.grid, _modelOf(job, part), undo)
            for part, name in zip(job.parts, names, strict=True)
        ]
        tableNode = findTable(scene, node)
        content = tableOf(node, readRows(tableNode) | dict(zip(ids, rows, strict=True)))
        tableNode = tableNode or addTable(scene, node)
        undo.pop_all()  # What follows cannot be taken back, so all that can fail came first.
    for key, part, name in zip(ids, job.parts, names, strict=True):
        _setVoxels(node, key, part.voxels, part.grid, [*dict.fromkeys(overwritten)])
        segmentOf(node, key).SetName(name)
        tagSegment(segmentOf(node, key), job, part)
        recordVolume(tableNode, key, job.scan.node)
    forgetVolumes(tableNode, segmentsOfAllFrames(node))
    tableNode.SetAndObserveTable(content)
    return [
        Outcome(key, node, row, tableNode, part.result.warnings + note, part.result)
        for key, row, part, note in zip(ids, rows, job.parts, notes, strict=True)
    ]


def writeFollowUps(
    scene: Any,
    scan: Scan,
    node: Any,
    found: Sequence[tuple[Any, Result | None]],
    beforeWrite: BeforeWrite | None,
) -> list[Outcome]:
    """Add a segment like each baseline vtkSegment, with its result or empty for None.

    They go to a new segmentation if `node` is None. Their rows are left to `Report`.
    """
    if not found:
        return []
    grid, toGrid = scan.gridIn(node)
    results = [result or cancelled(scan.shape) for _model, result in found]
    placed = [regridStrokes(it.patch.trimmed(), toGrid) for it in results]
    notes = [_gridNotes(scan, node, it.patch) if it.patch.voxels.size else () for it in results]
    with ExitStack() as undo:
        node = _prepare(scene, scan.node, node, beforeWrite, undo)
        ids = [_addSegment(node, _laterName(node, it, scan), grid, it, undo) for it, _r in found]
        table = findTable(scene, node) or addTable(scene, node)
        undo.pop_all()
    for key, result, voxels in zip(ids, results, placed, strict=True):
        if voxels.voxels.size:
            _setVoxels(node, key, voxels, grid, [])
            _setTags(segmentOf(node, key), segment_tags(result.parameters))
        recordVolume(table, key, scan.node)
    return [
        Outcome(key, node, {}, table, result.warnings + note, result)
        for key, result, note in zip(ids, results, notes, strict=True)
    ]


def addEmptySegment(
    scene: Any, volume: Any, node: Any, name: str, beforeWrite: BeforeWrite | None
) -> str:
    with ExitStack() as undo:
        node = _prepare(scene, volume, node, beforeWrite, undo)
        undo.pop_all()
    return str(node.GetSegmentation().AddEmptySegment("", freeName(node, name)))


def checkJob(scene: Any, job: Job) -> None:
    """Refuse a job that is unfinished, or whose nodes have changed so that it cannot be written."""
    request, source = job.request, job.request.segmentation
    if not job.results:
        raise InputError(_("The segmentation is still running. Wait for it to finish."))
    if source is None:
        return
    if source.GetScene() is not scene or not scene.IsNodePresent(source):
        raise InputError(
            _("The segmentation has been removed from the scene. Run again on another.")
        )
    for key in filter(None, (*request.seedIds, *request.targetIds, request.previousId)):
        findId(source, key)
    if request.targetIds and not storesLabelmaps(source):
        raise InputError(
            _(
                "{name} stores surfaces, so its segments cannot be replaced by voxels. "
                "Make binary labelmap its source representation, or add a new segment."
            ).format(name=repr(source.GetName()))
        )


def _laterName(node: Any, baselineSegment: Any, scan: Scan) -> str:
    """Name a lesion as at baseline, and also by its scan if the segmentation has that name."""
    name = baselineSegment.GetName()
    return freeName(node, name if freeName(node, name) == name else f"{name} ({scan.name})")


def _names(job: Job, given: str | None) -> list[str]:
    source, names = job.request.segmentation, list[str]()
    for part in job.parts:
        if given or part.targetId:
            names.append(given or nameOf(source, str(part.targetId)))
        elif part.sourceId:
            name = f"{nameOf(source, part.sourceId)} ICTM"
            names.append(freeName(resultsNode(source), name, names))
        else:
            names.append(freeName(resultsNode(source), _("Structure"), names, start=1))
    return names


def _storageNotes(job: Job, part: Part) -> tuple[str, ...]:
    """Return warnings about the way in which a part is stored."""
    request, node = job.request, job.request.segmentation
    if node is None:
        return ()
    if not storesLabelmaps(node):
        note = _("{name} stores surfaces, so the result is in a separate segmentation.")
        return (note.format(name=repr(node.GetName())),)
    chosen = request.editor and referenceVolume(node) in (None, request.volume)
    return () if chosen else _gridNotes(job.scan, node, part.result.patch)


def _gridNotes(scan: Scan, node: Any, patch: Patch) -> tuple[str, ...]:
    grid = referenceGrid(node)
    if grid is not None and not isLossless(patch, scan.gridIn(node, grid)[1]):
        note = _(
            "The segmentation has another voxel grid than the volume, so the result is "
            "resampled, at the latest when you edit or save it. To prevent that, use a new "
            "segmentation, or press Specify geometry in the Segment Editor."
        )
        return (note,)
    return ()


def _prepare(
    scene: Any, volume: Any, node: Any, beforeWrite: BeforeWrite | None, undo: ExitStack
) -> Any:
    """Return the segmentation, or a new one for None, ready to be changed."""
    ready = node or _addSegmentation(scene, "Segmentation", undo)
    if beforeWrite is not None:
        beforeWrite(ready)
    if node is None:  # Only now, or an editor that is given the node would load all of the volume.
        ready.SetReferenceImageGeometryParameterFromVolumeNode(volume)
    return ready


def _addSegmentation(scene: Any, name: str, undo: ExitStack) -> Any:
    node = scene.AddNewNodeByClass("vtkMRMLSegmentationNode", scene.GetUniqueNameByString(name))
    undo.callback(scene.RemoveNode, node)
    node.CreateDefaultDisplayNodes()
    undo.callback(scene.RemoveNode, node.GetDisplayNode())
    return node


def _addResultsNode(scene: Any, source: Any, undo: ExitStack) -> Any:
    node = _addSegmentation(scene, f"{source.GetName()} ICTM", undo)
    node.SetAndObserveTransformNodeID(source.GetTransformNodeID())
    source.SetNodeReferenceID(RESULTS_ROLE, node.GetID())
    return node


def _modelOf(job: Job, part: Part) -> Any:
    """Return the vtkSegment whose terminology and colour a new one takes, or None."""
    return segmentOf(job.request.segmentation, job.request.previousId or part.sourceId)


def _addSegment(node: Any, name: str, grid: np.ndarray, model: Any, undo: ExitStack) -> str:
    """Add an empty segment in a layer of its own, where filling it changes no other."""
    segmentation, segment = node.GetSegmentation(), slicer.vtkSegment()
    segment.SetName(name)
    segment.AddRepresentation(LABELMAP, imageFromPatch(NOTHING, grid))
    if model is not None:
        segment.SetTerminology(model.GetTerminology())
        segment.SetColor(model.GetColor())
    if not segmentation.AddSegment(segment):
        message = _("{name} refused the new segment. Use a new segmentation.")
        raise InputError(message.format(name=repr(node.GetName())))
    undo.callback(segmentation.RemoveSegment, segment)
    return str(segmentation.GetSegmentIdBySegment(segment))


def _setVoxels(
    node: Any, segmentId: str, voxels: Patch, grid: np.ndarray, overwritten: list[str]
) -> None:
    """Replace a segment's voxels. Every segment keeps its label and its layer where it can."""
    for key in segmentsUnder(voxels, grid, node, [k for k in overwritten if k != segmentId]):
        own = gridOf(sourceData(node, key))
        taken = regrid(voxels, Map(grid).then(Map(own).inverse()))
        left = imageFromPatch(Patch(taken.voxels == 0, taken.start), own)
        _modify(node, key, left, _Logic.MODE_MERGE_MIN, allSegments(node))
    layer = sourceData(node, segmentId)
    if sharingLayer(node, segmentId) and not layer.IsEmpty():
        toLayer = Map(grid).then(Map(gridOf(layer)).inverse())
        if isLossless(voxels, toLayer):
            voxels, grid = regrid(voxels, toLayer), gridOf(layer)
        else:  # Slicer would resample the other segments.
            node.GetSegmentation().SeparateSegmentLabelmap(segmentId)
    image = imageFromPatch(voxels, grid)
    label = segmentOf(node, segmentId).GetLabelValue()
    slicer.vtkOrientedImageDataResample.CastImageForValue(image, label)  # Or it is cut off at 255.
    _modify(node, segmentId, image, _Logic.MODE_REPLACE, [])


def _modify(node: Any, segmentId: str, image: Any, mode: int, overwritten: list[str]) -> None:
    extent = image.GetExtent()
    if not _Logic.SetBinaryLabelmapToSegment(
        image, node, segmentId, mode, extent, False, overwritten
    ):
        message = _("{name} refused the new voxels. Use a new segmentation.")
        raise InputError(message.format(name=repr(node.GetName())))


def tagSegment(segment: Any, job: Job, part: Part) -> None:
    """Store on a vtkSegment how a part was made."""
    parameters, finished = dict(part.first.parameters), job.history[-1].finished
    tags: dict[str, str | None] = {
        **segment_tags(parameters | {"margin": job.request.margin}, part.corrections),
        FRAME_TAG: job.frame,
        TRACKED_TAG: None,
        FINISHED_TAG: finished.tag(job.scan, job.request.segmentation) if finished else None,
    }
    _setTags(segment, tags)


def _setTags(segment: Any, tags: Mapping[str, str | None]) -> None:
    for tag, value in tags.items():
        if value is None:
            segment.RemoveTag(tag)
        else:
            segment.SetTag(tag, value)
    if _Logic.GetSegmentStatus(segment) == _Logic.NotStarted:
        _Logic.SetSegmentStatus(segment, _Logic.InProgress)
