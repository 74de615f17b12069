"""What a session needs from the place where its panel sits: the module or the effect."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

from slicer.i18n import tr as _

from ictmseg import Patch

from .._commit import freeName
from .._inputs import segmentOf
from .._job import Job, Part
from .._logic import ICTMSegmentationLogic
from .._scan import Scan
from ._request import Request, Source
from ._settings import NAME, Settings

_BRUSH = "Paint"


@dataclass(frozen=True, eq=False)
class Area:
    """Where a result may lie, and what to tell someone who starts outside it.

    `image` is the same in the segmentation's frame, if the host needs that.
    """

    onScan: Patch
    advice: str = ""
    image: Any = None


@dataclass(frozen=True, eq=False)
class Proposal:
    """The voxels that the preview shows and that Apply writes: a labelmap for each part."""

    job: Job
    parts: list[Part]
    labelmaps: list[Any]
    volumeCm3: float


@dataclass(frozen=True)
class Written:
    """Where a proposal went, and warnings about that."""

    segmentation: Any
    segmentIds: list[str]
    warnings: tuple[str, ...] = ()
    wantsSurface: bool = False


class Host(ABC):
    """Both hosts paint, select and undo through a Segment Editor widget and its node."""

    def __init__(self) -> None:
        self.logic = ICTMSegmentationLogic()

    @abstractmethod
    def editorNode(self) -> Any:
        """The vtkMRMLSegmentEditorNode that names the segmentation and the segment."""

    @property
    def volume(self) -> Any:
        return self.editorNode().GetSourceVolumeNode()

    @abstractmethod
    def settings(self) -> Settings: ...

    @abstractmethod
    def saveStateForUndo(self) -> None: ...

    @abstractmethod
    def stamp(self) -> object:
        """A value that changes whenever `editable` or `propose` would answer differently."""

    @abstractmethod
    def editable(self, request: Request, scan: Scan) -> Generator[None, None, Area | None]:
        """Steps that end in where the result may lie, or in None for anywhere."""

    @abstractmethod
    def write(self, request: Request, proposal: Proposal) -> Written:
        """Store the proposal as one undo step."""

    def propose(
        self, request: Request, job: Job, parts: list[Part], area: Area | None
    ) -> Generator[None, None, Proposal]:
        labelmaps, volume = [], 0.0
        for part in parts:
            labelmaps.append(job.labelmapOf(part.patch))
            volume += job.volumeOf(part.patch)
            yield
        return Proposal(job, parts, labelmaps, volume)

    def nameFor(self, request: Request) -> str | None:
        """The name of a clicked result, or None if it keeps that of the segment that it fills."""
        if request.source is not Source.CLICK:
            return None
        node, typed = request.segmentation, self.settings().text(NAME).strip()
        if typed:
            others = {segmentOf(node, key).GetName() for key in request.segmentIds}
            return typed if typed in others else freeName(node, typed)
        seed = re.escape(_("Seed"))
        stock = rf"(Segment_|{seed} ?)\d*"
        if all(re.fullmatch(stock, segmentOf(node, k).GetName()) for k in request.segmentIds):
            return freeName(node, _("Structure"), start=1)
        return None

    def addSegment(self, name: str, colour: tuple[float, float, float] | None = None) -> str:
        """Add an empty segment to paint in, and return its ID."""
        node = self.editorNode().GetSegmentationNode()
        self.saveStateForUndo()
        segmentId = node.GetSegmentation().AddEmptySegment("", freeName(node, name))
        if colour is not None:
            segmentOf(node, segmentId).SetColor(*colour)
        return str(segmentId)

    @property
    def paintedSegmentId(self) -> str | None:
        """The segment that the brush is painting, or None while the brush is off."""
        node = self.editorNode()
        return node.GetSelectedSegmentID() if node.GetActiveEffectName() == _BRUSH else None

    def paint(self, segmentId: str | None) -> None:
        """Turn the brush on for a segment, or off for None."""
        node = self.editorNode()
        if segmentId is not None:
            node.SetSelectedSegmentID(segmentId)
        node.SetActiveEffectName("" if segmentId is None else _BRUSH)
