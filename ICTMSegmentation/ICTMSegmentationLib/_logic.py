"""The one way in for scripts, the module and the effect, and the only writer of segments."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import slicer

from ictmseg import InputError
from ictmseg._measure.change import VolumeCurve, volume_curve
from ictmseg._measure.files import whole_file
from ictmseg._measure.tables import Statistics, encode_statistics
from ictmseg._translation import _

from . import _write_pairs
from ._baseline import Baseline, chooseBaseline
from ._job import Job
from ._markups import markAt, marksOf
from ._report import Report
from ._request import Request
from ._scan import Scan
from ._script_job import Progress, ScriptJob, finish
from ._search import SearchJob
from ._segments import findId, isPainted, segmentOf, visibleSeeds
from ._source import stateUnit
from ._tracking import TrackJob
from ._write import BeforeWrite, Outcome, addEmptySegment, checkJob, tagSegment, write
from ._write_frames import WrittenFrames


@dataclass(frozen=True)
class Tracked:
    """What tracking added to the scene. `statistics` has the segment's row on each frame."""

    sequenceNode: Any
    statistics: list[dict[str, Any]]
    curve: VolumeCurve
    warnings: tuple[str, ...]
    undo: Callable[[], None]


@dataclass(frozen=True)
class Found:
    """What a search added to the scene. `outcomes` are by the baseline's segment IDs."""

    outcomes: dict[str, Outcome]
    missing: tuple[str, ...]
    warnings: tuple[str, ...]


class ICTMSegmentationLogic:
    """Segments a volume node from prompts, and measures the results.

    The members from `begin` on, and `measurements`, serve the panel and may change. The others are
    for scripts. Bad input raises `ictmseg.InputError` and changes nothing.
    """

    def __init__(self, scene: Any = None) -> None:
        self.scene: Any = getattr(slicer, "mrmlScene", None) if scene is None else scene
        if self.scene is None:
            raise InputError(_("There is no scene. Outside Slicer, pass a vtkMRMLScene."))
        self.measurements = Report(self.scene)

    def run(
        self,
        volumeNode: Any = None,
        segmentationNode: Any = None,
        seedSegmentId: str | None = None,
        *,
        outsideSegmentId: str | None = None,
        previousSegmentId: str | None = None,
        point: Sequence[float] | None = None,
        markups: Any = None,
        outsideMarkups: Any = None,
        finishedSlices: bool = False,
        moveBorders: bool = False,
        roiNode: Any = None,
        channels: Any = None,
        replaceSeed: bool = False,
        name: str | None = None,
        progress: Progress | None = None,
        **parameters: Any,
    ) -> Outcome:
        """Grow a seed into a new segment, and measure it.

        The first three arguments default to the current selection. A segment's name will do for
        its ID. `outsideSegmentId` names strokes that do not belong to the object, and `roiNode`
        limits the result. `progress` gets the fraction done, and cancels by returning False.
        Other keywords are those of `ictmseg.segment`.

        With `previousSegmentId`, the strokes correct that segment. The seed may then be empty or
        left out, and does not default to the selection. The same holds with a `point` in RAS, or
        with `markups`, a node or a list of nodes. `outsideMarkups` remove from the outline.

        `finishedSlices` keeps the seed's slices voxel for voxel. With `moveBorders`, a correction
        in place takes its voxels from the neighbours that it has marked in.

        `channels` are further volumes, aligned with the scan. They and the scan's own colours are
        mixed so that the object stands out best.
        """
        job = self.start(
            volumeNode,
            segmentationNode,
            seedSegmentId,
            outsideSegmentId=outsideSegmentId,
            previousSegmentId=previousSegmentId,
            point=point,
            markups=markups,
            outsideMarkups=outsideMarkups,
            finishedSlices=finishedSlices,
            moveBorders=moveBorders,
            roiNode=roiNode,
            channels=channels,
            **parameters,
        )
        job.finish(progress)
        return self.commit(job, replaceSeed=replaceSeed, name=name)

    def runAll(
        self,
        volumeNode: Any = None,
        segmentationNode: Any = None,
        seedSegmentIds: Sequence[str] | None = None,
        *,
        outsideSegmentId: str | None = None,
        roiNode: Any = None,
        channels: Any = None,
        replaceSeed: bool = False,
        progress: Progress | None = None,
        **parameters: Any,
    ) -> dict[str, Outcome]:
        """Grow several seeds into segments that do not overlap. Returns outcomes by seed ID.

        The seeds default to the visible, painted segments that are neither the outside strokes
        nor earlier results. The other arguments are those of `run`.
        """
        volume, node = self._nodes(volumeNode, segmentationNode)
        outsideId = findId(node, outsideSegmentId) if outsideSegmentId else None
        if seedSegmentIds is None:
            seedSegmentIds = [key for key in visibleSeeds(node, outsideId) if isPainted(node, key)]
        given = [seedSegmentIds] if isinstance(seedSegmentIds, str) else seedSegmentIds
        ids = tuple(dict.fromkeys(findId(node, key) for key in given))
        if not ids:
            raise InputError(
                _("There are no seeds. Paint a dab in each object, each in a visible segment.")
            )
        request = Request(
            volume,
            node,
            ids,
            several=True,
            outsideId=outsideId,
            roi=roiNode,
            channels=_listed(channels),
            parameters=parameters,
        )
        job = ScriptJob(_checked(request))
        job.finish(progress)
        return dict(zip(ids, self.write(self._placed(job, replaceSeed)), strict=True))

    def track(
        self,
        volumeNode: Any = None,
        segmentationNode: Any = None,
        segmentId: str | None = None,
        *,
        progress: Progress | None = None,
    ) -> Tracked:
        """Carry a segment through the frames of a volume sequence.

        The segmentation then shows a segmentation sequence. Call it again on a corrected frame to
        carry on from there, up to the next frame that was outlined or corrected by hand.
        """
        volume, node = self._nodes(volumeNode, segmentationNode)
        _volume, edited, selectedId = self.currentSelection()
        if segmentId is None and (node is not edited or selectedId is None):
            raise InputError(_("No segment is selected. Select or name the one to track."))
        key = findId(node, str(selectedId) if segmentId is None else segmentId)
        job = self.beginTracking(volume, node, key)
        finish(job, progress)
        written = self.writeFrames(job)
        rows = self._report(node).rowsOverTime(key)
        curve = volume_curve([row["Volume cm3"] for row in rows.values()])
        return Tracked(written.sequence, list(rows.values()), curve, job.warnings, written.undo)

    def findLesions(
        self,
        volumeNode: Any,
        segmentationNode: Any = None,
        *,
        baselineSegmentation: Any = None,
        baselineVolume: Any = None,
        progress: Progress | None = None,
    ) -> Found:
        """Look for the baseline's lesions on an aligned later scan, and pair those that are found.

        They go to `segmentationNode`, or to a new segmentation for None. The baseline need not be
        named if the volume has one already, or if only one other scan has results.
        """
        baseline = self._baseline(
            volumeNode, segmentationNode, baselineSegmentation, baselineVolume
        )
        job = self.beginSearch(volumeNode, segmentationNode, baseline)
        finish(job, progress)
        outcomes = self.writeFound(job)
        rows = self._report(outcomes[0].segmentationNode).rows() if outcomes else {}
        measured = [replace(it, statistics=rows[it.segmentId]) for it in outcomes]
        missing = tuple(key for key in job.wanted if key not in job.found)
        return Found(dict(zip(job.found, measured, strict=True)), missing, job.warnings)

    def pair(
        self,
        volumeNode: Any,
        segmentationNode: Any,
        baselineSegmentId: str,
        segmentId: str | None = None,
        *,
        gone: bool = False,
        baselineSegmentation: Any = None,
        baselineVolume: Any = None,
        beforeWrite: BeforeWrite | None = None,
    ) -> Any:
        """Say which segment on a later scan is a baseline lesion, or that the lesion is `gone`.

        With neither, the lesion is unpaired. Returns the segmentation, which is made for a lesion
        that is gone if there is none. The baseline is chosen as in `findLesions`.
        """
        node = segmentationNode
        baseline = self._baseline(volumeNode, node, baselineSegmentation, baselineVolume)
        if segmentId is not None and (gone or node is None):
            raise InputError(_("Give a segment with its segmentation, or gone, and not both."))
        lesionId = findId(baseline.segmentation, baselineSegmentId)
        key = None if segmentId is None else findId(node, segmentId)
        return _write_pairs.pair(volumeNode, node, baseline, lesionId, key, gone, beforeWrite)

    def setInSum(self, segmentationNode: Any, segmentId: str, axis: str) -> None:
        """Say what a baseline lesion adds to the sum: "long axis", "short axis" or "no"."""
        _checkKind(segmentationNode, "vtkMRMLSegmentationNode", _("segmentation"))
        _write_pairs.setInSum(segmentationNode, findId(segmentationNode, segmentId), axis)

    def setUnit(self, volumeNode: Any, unit: str | None) -> None:
        """Declare that a PET's values are in "SUVbw", "SUVlbm" or "Bq/ml". None are converted."""
        _checkKind(volumeNode, "vtkMRMLScalarVolumeNode", _("volume"))
        stateUnit(volumeNode, unit)

    def statistics(self, segmentationNode: Any) -> list[dict[str, Any]]:
        """Measure a segmentation's results as they are now, on all frames, with their changes."""
        _checkKind(segmentationNode, "vtkMRMLSegmentationNode", _("segmentation"))
        return self._report(segmentationNode).allRows()

    def exportStatistics(
        self, statistics: Statistics | Sequence[Statistics], path: str | os.PathLike[str]
    ) -> None:
        """Write one outcome's statistics, or a list of them, to a .csv or .json file."""
        content = encode_statistics(statistics, Path(path))
        with whole_file(Path(path)) as draft:
            draft.write_bytes(content)

    def currentSelection(self) -> tuple[Any, Any, str | None]:
        """Return the volume, the segmentation and its selected segment's ID. Each may be None."""
        editor = self.scene.GetSingletonNode("SegmentEditor", "vtkMRMLSegmentEditorNode")
        if editor is None:
            return self._shownVolume(), None, None
        node, segmentId = editor.GetSegmentationNode(), editor.GetSelectedSegmentID()
        volume = editor.GetSourceVolumeNode() or self._shownVolume()
        return volume, node, segmentId if segmentOf(node, segmentId) else None

    def start(
        self,
        volumeNode: Any = None,
        segmentationNode: Any = None,
        seedSegmentId: str | None = None,
        *,
        outsideSegmentId: str | None = None,
        previousSegmentId: str | None = None,
        point: Sequence[float] | None = None,
        markups: Any = None,
        outsideMarkups: Any = None,
        finishedSlices: bool = False,
        moveBorders: bool = False,
        roiNode: Any = None,
        channels: Any = None,
        editable: Any = None,
        **parameters: Any,
    ) -> ScriptJob:
        """Check the arguments of `run`, and return a job to step through. No node is changed.

        `editable` is a vtkOrientedImageData in the segmentation's frame, nonzero where the result
        may lie.
        """
        isMarked = point is not None or markups is not None
        named = seedSegmentId, previousSegmentId, outsideSegmentId
        volume, node = self._nodes(volumeNode, segmentationNode, isMarked and named == (None,) * 3)
        scan = Scan(volume)
        marks = (*(() if point is None else [markAt(scan, point)]), *marksOf(scan, markups))
        _volume, edited, selectedId = self.currentSelection()
        if seedSegmentId is None and previousSegmentId is None and node is edited and not isMarked:
            seedSegmentId = selectedId
        # Slicer answers a search for a name that does not exist with an empty ID.
        previousId = None if previousSegmentId is None else findId(node, previousSegmentId)
        if seedSegmentId == "" and not (previousId and outsideSegmentId):
            findId(node, seedSegmentId)
        seedIds = (findId(node, seedSegmentId),) if seedSegmentId else ()
        if not (seedIds or ((previousId or marks) and not finishedSlices)):
            raise InputError(_("No seed segment is selected. Select one, and paint a dab in it."))
        request = Request(
            volume,
            node,
            seedIds,
            outsideId=findId(node, outsideSegmentId) if outsideSegmentId else None,
            previousId=previousId,
            marks=(*marks, *marksOf(scan, outsideMarkups, adds=False)),
            seedIsSlices=finishedSlices,
            movesBorders=moveBorders,
            roi=roiNode,
            area=editable,
            channels=_listed(channels),
            parameters=parameters,
        )
        return ScriptJob(_checked(request))

    def commit(
        self,
        job: ScriptJob,
        *,
        replaceSeed: bool = False,
        name: str | None = None,
        beforeWrite: Callable[[], object] | None = None,
    ) -> Outcome:
        """Write and measure the result of a job from `start`, calling `beforeWrite` just before."""
        placed = self._placed(job, replaceSeed)
        return self.write(placed, name, lambda _node: beforeWrite and beforeWrite())[0]

    def tagSegment(self, job: ScriptJob, segment: Any) -> None:
        """Store on a vtkSegment how a finished job from `start` made it."""
        tagSegment(segment, job, self._placed(job, replaceSeed=False).parts[0])

    def begin(self, request: Request, earlier: Job | None = None) -> Job:
        """Check a request, and return a job to step through. The scene is not changed.

        The job reuses what it has in common with an `earlier` one for the same object.
        """
        return Job(_checked(request), earlier)

    def write(
        self,
        job: Job,
        name: str | None = None,
        beforeWrite: BeforeWrite | None = None,
        measure: bool = True,
    ) -> list[Outcome]:
        """Write a finished job's segments. Without `measure`, `measurements` adds their rows."""
        return write(self.scene, job, name, beforeWrite, measure)

    def addSegment(
        self, volumeNode: Any, segmentationNode: Any, name: str, beforeWrite: BeforeWrite
    ) -> str:
        """Add an empty segment to paint in, to a new segmentation for None, and return its ID."""
        return addEmptySegment(self.scene, volumeNode, segmentationNode, name, beforeWrite)

    def beginTracking(
        self, volumeNode: Any, segmentationNode: Any, segmentId: str, frame: str | None = None
    ) -> TrackJob:
        return TrackJob(volumeNode, segmentationNode, segmentId, frame)

    def writeFrames(self, job: TrackJob) -> WrittenFrames:
        return WrittenFrames(self.scene, job)

    def beginSearch(self, volumeNode: Any, segmentationNode: Any, baseline: Baseline) -> SearchJob:
        return SearchJob(volumeNode, segmentationNode, baseline)

    def writeFound(self, job: SearchJob, beforeWrite: BeforeWrite | None = None) -> list[Outcome]:
        return _write_pairs.writeFound(self.scene, job, beforeWrite)

    def setBaseline(self, volumeNode: Any, baseline: Baseline | None) -> None:
        _write_pairs.setBaseline(volumeNode, baseline)

    def _report(self, node: Any) -> Report:
        report = Report(self.scene)
        report.follow(node, None)
        report.finish()
        return report

    def _baseline(self, volume: Any, node: Any, segmentation: Any, scan: Any) -> Baseline:
        _checkKind(volume, "vtkMRMLScalarVolumeNode", _("volume"))
        if node is not None:
            _checkKind(node, "vtkMRMLSegmentationNode", _("segmentation"))
        return chooseBaseline(volume, segmentation, scan)

    def _placed(self, job: ScriptJob, replaceSeed: bool) -> Job:
        """Return a script's job with its parts, which are new segments or replace their sources."""
        request = job.request
        sourceIds = request.seedIds or tuple(filter(None, [request.previousId]))
        job.request = replace(request, targetIds=sourceIds if replaceSeed else ())
        checkJob(self.scene, job)
        for _step in job.placingSteps():
            pass
        return job

    def _nodes(
        self, volumeNode: Any, segmentationNode: Any, mayBeNew: bool = False
    ) -> tuple[Any, Any]:
        """Return the two nodes, checked, with the current selection in place of None."""
        shown, edited, _selectedId = self.currentSelection()
        volume = shown if volumeNode is None else volumeNode
        node = edited if segmentationNode is None else segmentationNode
        if volume is None:
            raise InputError(_("No volume is selected. Load or choose a scan."))
        _checkKind(volume, "vtkMRMLScalarVolumeNode", _("volume"))
        if node is None and mayBeNew:
            return volume, None
        if node is None:
            raise InputError(_("No segmentation is selected. Paint a seed in the Segment Editor."))
        _checkKind(node, "vtkMRMLSegmentationNode", _("segmentation"))
        return volume, node

    def _shownVolume(self) -> Any:
        """Return the first slice view's background, else a foreground, else the active volume."""
        views = slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode", self.scene)
        ids = [view.GetBackgroundVolumeID() for view in views]
        ids += [view.GetForegroundVolumeID() for view in views]
        selection = self.scene.GetFirstNodeByClass("vtkMRMLSelectionNode")
        if selection is not None:
            ids.append(selection.GetActiveVolumeID())
        return next(filter(None, map(self.scene.GetNodeByID, filter(None, ids))), None)


def _listed(nodes: Any) -> tuple[Any, ...]:
    return tuple(nodes) if isinstance(nodes, list | tuple) else () if nodes is None else (nodes,)


def _checked(request: Request) -> Request:
    for channel in request.channels:
        _checkKind(channel, "vtkMRMLScalarVolumeNode", _("channel"))
    if request.roi is not None:
        _checkKind(request.roi, "vtkMRMLMarkupsROINode", _("ROI"))
    if request.outsideId and request.outsideId in (*request.seedIds, request.previousId):
        raise InputError(
            _(
                "The object and the outside strokes are the same segment. "
                "Paint the outside strokes in a segment of their own."
            )
        )
    return request


def _checkKind(node: Any, className: str, noun: str) -> None:
    if not isinstance(node, getattr(slicer, className)):
        message = _("The {noun} cannot be a {given}. Pass a {wanted}.")
        raise InputError(message.format(noun=noun, given=type(node).__name__, wanted=className))
