"""The one way in for the panel, the effect, the console and the command line."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import slicer

from ictmseg import InputError

from ._commit import Outcome, commit, tagSegment
from ._export import Statistics, encodeStatistics
from ._files import wholeFile
from ._job import Job
from ._selection import currentSelection


class ICTMSegmentationLogic:
    """Segments a volume node from a seed segment.

    `run` and `exportStatistics` are for scripts. The other methods serve the panel and the
    effect, and may change. Bad input raises `ictmseg.InputError` and changes nothing.
    """

    def __init__(self, scene: Any = None) -> None:
        self.scene = slicer.mrmlScene if scene is None else scene

    def run(
        self,
        volumeNode: Any = None,
        segmentationNode: Any = None,
        seedSegmentId: str | None = None,
        *,
        outsideSegmentId: str | None = None,
        roiNode: Any = None,
        replaceSeed: bool = False,
        name: str | None = None,
        progress: Callable[[float], object] | None = None,
        **parameters: Any,
    ) -> Outcome:
        """Grow a seed into a new segment, and measure it.

        The first three arguments default to the current selection. `outsideSegmentId` names
        strokes that do not belong to the object, and `roiNode` limits the result. `progress`
        gets the fraction done, and cancels by returning False. Other keywords are those of
        `ictmseg.segment`.
        """
        shownVolume, editedSegmentation, selectedId = self.currentSelection()
        if volumeNode is None:
            volumeNode = shownVolume
        if segmentationNode is None:
            segmentationNode = editedSegmentation
        if seedSegmentId is None and segmentationNode is editedSegmentation:
            seedSegmentId = selectedId
        job = self.start(
            volumeNode,
            segmentationNode,
            seedSegmentId,
            outsideSegmentId=outsideSegmentId,
            roiNode=roiNode,
            **parameters,
        )
        job.finish(progress)
        return self.commit(job, replaceSeed=replaceSeed, name=name)

    def exportStatistics(
        self, statistics: Statistics | Sequence[Statistics], path: str | os.PathLike[str]
    ) -> None:
        """Write one outcome's statistics, or a list of them, to a .csv or .json file."""
        content = encodeStatistics(statistics, Path(path))
        with wholeFile(Path(path)) as draft:
            draft.write_bytes(content)

    def currentSelection(self) -> tuple[Any, Any, str | None]:
        """The volume, the segmentation and the ID of its selected segment. Each may be None."""
        return currentSelection(self.scene)

    def start(
        self,
        volumeNode: Any,
        segmentationNode: Any,
        seedSegmentId: str | None,
        *,
        outsideSegmentId: str | None = None,
        roiNode: Any = None,
        editable: Any = None,
        **parameters: Any,
    ) -> Job:
        """Check the input and return a job to step through. The scene is not changed.

        `editable` is a vtkOrientedImageData in the segmentation's frame, nonzero where the
        result may lie. It is not copied, so it must not change while the job is in use.
        """
        _require(volumeNode, "vtkMRMLScalarVolumeNode", "volume", "Load or choose a scan.")
        _require(
            segmentationNode,
            "vtkMRMLSegmentationNode",
            "segmentation",
            "Paint a seed in the Segment Editor.",
        )
        if roiNode is not None:
            _require(roiNode, "vtkMRMLMarkupsROINode", "ROI", "Draw one in the Markups module.")
        if not seedSegmentId:
            raise InputError("No seed segment is selected. Select one, and paint a dab in it.")
        return Job(
            volumeNode,
            segmentationNode,
            seedSegmentId,
            outsideSegmentId,
            roiNode,
            editable,
            parameters,
        )

    def commit(
        self,
        job: Job,
        *,
        replaceSeed: bool = False,
        name: str | None = None,
        beforeWrite: Callable[[], object] | None = None,
    ) -> Outcome:
        """Write a finished job's segment and statistics, calling `beforeWrite` just before."""
        return commit(self.scene, job, replaceSeed, name, beforeWrite)

    def tagSegment(self, job: Job, segment: Any) -> None:
        """Store on a vtkSegment how a finished job made it."""
        tagSegment(job, segment)


def _require(node: Any, className: str, noun: str, remedy: str) -> None:
    if node is None:
        raise InputError(f"No {noun} is selected. {remedy}")
    if not isinstance(node, getattr(slicer, className)):
        raise InputError(f"The {noun} cannot be a {type(node).__name__}. Pass a {className}.")
