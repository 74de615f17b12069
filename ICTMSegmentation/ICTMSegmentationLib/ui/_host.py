"""What a session needs from the place where its panel sits: the module or the effect."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

from .._job import Job
from .._logic import ICTMSegmentationLogic
from ._request import Request
from ._settings import Settings

_BRUSH = "Paint"


@dataclass(frozen=True, eq=False)
class Proposal:
    """The voxels that the preview shows and that Apply writes."""

    labelmap: Any
    volumeCm3: float


class Host(ABC):
    """Both hosts paint, select and undo through a Segment Editor widget and its node."""

    def __init__(self) -> None:
        self.logic = ICTMSegmentationLogic()

    @abstractmethod
    def editorNode(self) -> Any:
        """The vtkMRMLSegmentEditorNode that names the volume, segmentation and segment."""

    @abstractmethod
    def settings(self) -> Settings: ...

    @abstractmethod
    def saveStateForUndo(self) -> None: ...

    @abstractmethod
    def write(self, request: Request, job: Job, proposal: Proposal) -> tuple[str, ...]:
        """Store the proposal as one undo step, and return the warnings to show."""

    def stamp(self) -> object:
        """A value that changes whenever `editable` or `propose` would answer differently."""
        return None

    def editable(self, request: Request) -> Generator[None, None, Any]:
        """Steps that end in an image of where the result may lie, or in None for anywhere."""
        yield

    def propose(self, request: Request, job: Job, editable: Any) -> Proposal:
        return Proposal(job.labelmap(), job.volumeCm3)

    def addSegment(self, name: str, colour: tuple[float, float, float] | None = None) -> str:
        """Add an empty segment to paint in, and return its ID."""
        segmentation = self.editorNode().GetSegmentationNode().GetSegmentation()
        taken = {segmentation.GetSegment(key).GetName() for key in segmentation.GetSegmentIDs()}
        names = [name, *(f"{name} {number}" for number in range(2, len(taken) + 2))]
        name = next(candidate for candidate in names if candidate not in taken)
        self.saveStateForUndo()
        segmentId = segmentation.AddEmptySegment("", name)
        if colour is not None:
            segmentation.GetSegment(segmentId).SetColor(*colour)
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
