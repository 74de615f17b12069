"""What is asked of the logic, by a script or by the panel."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import slicer

from ictmseg import PARAMETERS

from ._marks import Mark
from ._scan import transformStamp, volumeStamp
from ._segments import allSegments, referenceGrid, segmentOf, segmentStamp, visibleSegments
from ._voxels import arrayFromMatrix

_Node = slicer.vtkMRMLSegmentationNode
DECLARED = {parameter.name: parameter for parameter in PARAMETERS}


@dataclass(frozen=True, eq=False)
class Request:
    """Names the nodes, the prompts and the rules of one segmentation.

    Attributes
    ----------
    volume, segmentation
        The nodes. Without a segmentation, writing the result makes one.
    seedIds, several
        The painted seed. With `several`, each of any number of seeds gives an object.
    outsideId, previousId
        The painted outside strokes, and a segment that the prompts correct.
    marks
        Clicks and drawings, which come after the painted prompts, in their order.
    painted
        Whether painted strokes take part. Otherwise the outside strokes are only left alone.
    seedIsSlices
        Whether the seed holds finished slices in place of strokes.
    targetIds
        The segment that each object replaces. Without any, the objects are new segments.
    roi, keepOut
        A box that limits the result, and whether other visible segments do.
    area
        A vtkOrientedImageData in the segmentation's frame, nonzero where the result may lie.
    movesBorders
        Whether the segments that a repair has marked in give up the voxels that it takes.
    editor
        A vtkMRMLSegmentEditorNode whose masking, grid and overwrite rule apply.
    channels
        Further volumes, aligned with `volume`, that are mixed with it for the method.
    parameters
        Keywords of `ictmseg.segment`.
    """

    volume: Any = None
    segmentation: Any = None
    seedIds: tuple[str, ...] = ()
    several: bool = False
    outsideId: str | None = None
    previousId: str | None = None
    marks: tuple[Mark, ...] = ()
    targetIds: tuple[str, ...] = ()
    painted: bool = True
    seedIsSlices: bool = False
    roi: Any = None
    keepOut: bool = False
    area: Any = None
    movesBorders: bool = False
    editor: Any = None
    channels: tuple[Any, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return int(DECLARED["size"].check(self.parameters.get("size")))

    @property
    def margin(self) -> float:
        return float(DECLARED["margin"].check(self.parameters.get("margin")))

    @property
    def outlineParameters(self) -> dict[str, Any]:
        """The parameters of the first outline. A single object gets its margin once, at the end."""
        return {k: v for k, v in self.parameters.items() if k != "margin" or self.several}

    @property
    def correctsInPlace(self) -> bool:
        """Whether the target is a finished segment that the result only changes here and there."""
        refined = self.seedIds if self.parameters.get("refine") else ()
        return any(key in (self.previousId, *refined) for key in self.targetIds)

    @property
    def insideIds(self) -> list[str] | None:
        """The segments within which the result must lie, or None if there is no such limit."""
        mode = self.editor and self.editor.GetMaskMode()
        if mode == _Node.EditAllowedInsideSingleSegment:
            key = self.editor.GetMaskSegmentID()
            return [key] if segmentOf(self.segmentation, key) else []
        if mode == _Node.EditAllowedInsideVisibleSegments:
            return visibleSegments(self.segmentation)
        return (
            allSegments(self.segmentation) if mode == _Node.EditAllowedInsideAllSegments else None
        )

    @property
    def protectedIds(self) -> list[str]:
        """The segments that the result must not enter."""
        mode, ids = self.editor and self.editor.GetMaskMode(), []
        if mode == _Node.EditAllowedOutsideAllSegments:
            ids = allSegments(self.segmentation)
        elif mode == _Node.EditAllowedOutsideVisibleSegments:
            ids = visibleSegments(self.segmentation)
        elif self.keepOut:
            ids = [key for key in visibleSegments(self.segmentation) if key != self.outsideId]
        return [key for key in ids if key not in (*self.seedIds, *self.targetIds)]

    @property
    def overwrittenIds(self) -> list[str]:
        """The segments that give up the voxels which the result takes."""
        editor = self.editor
        if editor is None or editor.GetOverwriteMode() == editor.OverwriteNone:
            return list(self.targetIds)
        if editor.GetOverwriteMode() == editor.OverwriteVisibleSegments:
            return [*self.targetIds, *visibleSegments(self.segmentation)]
        return allSegments(self.segmentation)

    @property
    def intensityRange(self) -> tuple[float, float] | None:
        isOn = self.editor is not None and self.editor.GetSourceVolumeIntensityMask()
        return self.editor.GetSourceVolumeIntensityMaskRange() if isOn else None

    def contextStamp(self) -> object:
        """Return a value that is equal whenever equal prompts and sizes give equal outlines."""
        node, roi, inside = self.segmentation, self.roi, self.insideIds
        if isinstance(roi, slicer.vtkMRMLMarkupsROINode):  # The logic refuses any other node.
            roi = roi.GetSize(), arrayFromMatrix(roi.GetObjectToWorldMatrix()).tobytes()
        return (
            [volumeStamp(volume) for volume in (self.volume, *self.channels)],
            transformStamp(node),
            (self.seedIds, self.several, self.seedIsSlices, segmentStamp(node, self.previousId)),
            {name: value for name, value in self.outlineParameters.items() if name != "size"},
            roi,
            self.area and self.area.GetMTime(),
            None if inside is None else [segmentStamp(node, key) for key in inside],
            [segmentStamp(node, key) for key in self.protectedIds],
            self.intensityRange,
        )

    def stamp(self) -> object:
        """Return a value that changes whenever the result would."""
        node = self.segmentation
        painted = [segmentStamp(node, key) for key in (*self.seedIds, self.outsideId)]
        grid = referenceGrid(node) if self.editor else None
        placing = self.targetIds, None if grid is None else grid.tobytes()
        return self.contextStamp(), painted, self.marks, self.size, self.margin, placing
