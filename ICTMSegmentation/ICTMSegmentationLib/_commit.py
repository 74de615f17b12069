"""Write a finished job into the scene: all of it, or nothing."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import slicer

import ictmseg
from ictmseg import InputError

from ._inputs import LABELMAP, findSegment, storesLabelmaps
from ._job import Job
from ._statistics import measure
from ._table import addTable, findTable, tableWith
from ._tags import segmentTags
from ._voxels import sameLattice

_RESULTS_ROLE = "ICTM.results"


@dataclass(frozen=True)
class Outcome:
    """What a run added to the scene. `statistics` maps column names to values."""

    segmentId: str
    segmentationNode: Any
    statistics: dict[str, Any]
    tableNode: Any
    warnings: tuple[str, ...]
    result: ictmseg.Result


def tagSegment(job: Job, segment: Any) -> None:
    for name, value in segmentTags(_finished(job)).items():
        segment.SetTag(name, value)
    states = slicer.vtkSlicerSegmentationsModuleLogic
    if states.GetSegmentStatus(segment) == states.NotStarted:
        states.SetSegmentStatus(segment, states.InProgress)


def commit(
    scene: Any,
    job: Job,
    replaceSeed: bool,
    name: str | None,
    beforeWrite: Callable[[], object] | None,
) -> Outcome:
    result, source = _finished(job), job.segmentationNode
    if source.GetScene() is not scene or not scene.IsNodePresent(source):
        raise InputError("The segmentation has been removed from the scene. Run again on another.")
    seed = findSegment(source, job.seedSegmentId)
    target, warnings = source, result.warnings
    if not storesLabelmaps(source):
        if replaceSeed:
            raise InputError(
                f"{source.GetName()!r} stores surfaces, so its seed cannot be replaced by voxels. "
                "Keep the seed, or make binary labelmap the segmentation's source representation."
            )
        target = _resultsNode(source)
        warnings += (
            f"{source.GetName()!r} stores surfaces, so the result is in a separate segmentation.",
        )
    name = name or (seed.GetName() if replaceSeed else _freeName(target, seed.GetName()))
    labelmap, statistics = job.labelmap(), measure(job.scan, job.patch, name)
    if target is source and not _onGridOf(source, labelmap):
        warnings += (
            "The segmentation has another voxel grid than the volume, so Slicer will resample "
            "the result when you edit or save it. To prevent that, press Specify geometry in the "
            "Segment Editor and choose the volume.",
        )

    if beforeWrite is not None:
        beforeWrite()
    with ExitStack() as undo:
        if target is None:
            target = _addResultsNode(scene, source, undo)
        segmentId = job.seedSegmentId if replaceSeed else _addSegment(target, labelmap, name, undo)
        tableNode = findTable(scene, target)
        table = tableWith(tableNode, target, segmentId, statistics)
        if tableNode is None:
            tableNode = addTable(scene, target)
            undo.callback(scene.RemoveNode, tableNode)
        if replaceSeed:  # Last of all that can fail, because it cannot be taken back.
            _replaceVoxels(target, segmentId, labelmap)
        segment = target.GetSegmentation().GetSegment(segmentId)
        segment.SetName(name)
        if not replaceSeed:
            segment.SetTerminology(seed.GetTerminology())
            segment.SetColor(seed.GetColor())
        tagSegment(job, segment)
        tableNode.SetAndObserveTable(table)
        undo.pop_all()
    return Outcome(segmentId, target, statistics, tableNode, warnings, result)


def _finished(job: Job) -> ictmseg.Result:
    if job.result is None:
        raise InputError("The segmentation is still running. Wait for it to finish.")
    if job.result.stop_reason == "cancelled":
        raise InputError("The segmentation was cancelled, so nothing was written. Run it again.")
    if not job.result.patch.voxels.any():
        raise InputError(
            "The outline shrank to nothing, so nothing was written. "
            "Paint a larger seed, or use a lower pressure (lam)."
        )
    return job.result


def _onGridOf(segmentationNode: Any, labelmap: Any) -> bool:
    converter, grid = slicer.vtkSegmentationConverter, slicer.vtkOrientedImageData()
    parameter = converter.GetReferenceImageGeometryParameterName()
    text = segmentationNode.GetSegmentation().GetConversionParameter(parameter)
    hasGrid = text and converter.DeserializeImageGeometry(text, grid, False)
    return not hasGrid or sameLattice(labelmap, grid)


def _freeName(segmentationNode: Any, seedName: str) -> str:
    taken = set()
    if segmentationNode is not None:
        segmentation = segmentationNode.GetSegmentation()
        taken = {segmentation.GetSegment(key).GetName() for key in segmentation.GetSegmentIDs()}
    numbered = (f"{seedName} ICTM {number}" for number in itertools.count(2))
    return next(n for n in itertools.chain([f"{seedName} ICTM"], numbered) if n not in taken)


def _resultsNode(source: Any) -> Any:
    """The segmentation that took earlier results for `source`, if it can take another."""
    node = source.GetNodeReference(_RESULTS_ROLE)
    sameFrame = node is not None and node.GetTransformNodeID() == source.GetTransformNodeID()
    return node if sameFrame and storesLabelmaps(node) else None


def _addResultsNode(scene: Any, source: Any, undo: ExitStack) -> Any:
    name = scene.GetUniqueNameByString(f"{source.GetName()} ICTM")
    node = scene.AddNewNodeByClass("vtkMRMLSegmentationNode", name)
    undo.callback(scene.RemoveNode, node)
    node.CreateDefaultDisplayNodes()
    undo.callback(scene.RemoveNode, node.GetDisplayNode())
    node.SetAndObserveTransformNodeID(source.GetTransformNodeID())
    source.SetNodeReferenceID(_RESULTS_ROLE, node.GetID())
    return node


def _addSegment(node: Any, labelmap: Any, name: str, undo: ExitStack) -> str:
    """Add a segment in a layer of its own, where it can overlap others and changes none."""
    segment = slicer.vtkSegment()
    segment.SetName(name)
    segment.AddRepresentation(LABELMAP, labelmap)
    segmentation = node.GetSegmentation()
    if not segmentation.AddSegment(segment):
        raise InputError(f"{node.GetName()!r} refused the new segment. Use a new segmentation.")
    undo.callback(segmentation.RemoveSegment, segment)
    return str(segmentation.GetSegmentIdBySegment(segment))


def _replaceVoxels(node: Any, segmentId: str, labelmap: Any) -> None:
    node.GetSegmentation().SeparateSegmentLabelmap(segmentId)
    logic = slicer.vtkSlicerSegmentationsModuleLogic
    if not logic.SetBinaryLabelmapToSegment(labelmap, node, segmentId):
        raise InputError(f"{node.GetName()!r} refused the new voxels. Keep the seed instead.")
