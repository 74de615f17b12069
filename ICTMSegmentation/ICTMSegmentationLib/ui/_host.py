"""The place where a panel sits, and what the user has chosen there."""

from __future__ import annotations

import re
from typing import Any

import slicer
from slicer.i18n import tr as _

from ictmseg import InputError

from .._baseline import PAIR_TAG
from .._job import FIRST_OUTLINE_ONLY
from .._logic import ICTMSegmentationLogic
from .._marks import Mark
from .._request import Request
from .._segments import freeName, isPainted, nameOf, segmentOf, segmentStamp, tagOf, visibleSeeds
from ._settings import (
    ALL_SEGMENTS,
    FINISHED_SLICES,
    KEEP_TO_SLICE,
    NAME,
    OUTSIDE,
    REACH,
    SIZE,
    Settings,
)
from ._views import keepingLayers

_BRUSH = "Paint"


class Host:
    """The Segment Editor as a host, which paints, selects and undoes through its node.

    `editor` is the scripted effect. A result obeys the editor's rules, and replaces its seed.
    """

    # Whether a result gets a surface if its preview had one.
    addsSurfaces = False

    def __init__(self, editor: Any) -> None:
        self.logic, self._editor = ICTMSegmentationLogic(), editor
        self._inHand: str | None = None
        self._painted: dict[str | None, tuple[object, bool]] = {}

    def editorNode(self) -> Any:
        # An editor can be without a node, which here is the same as selecting nothing.
        return self._editor.parameterSetNode() or slicer.vtkMRMLSegmentEditorNode()

    def settings(self) -> Settings:
        return Settings(self.editorNode())

    @property
    def volume(self) -> Any:
        return self.editorNode().GetSourceVolumeNode()

    @property
    def segmentation(self) -> Any:
        return self.editorNode().GetSegmentationNode()

    @property
    def outsideId(self) -> str | None:
        key = self.settings().text(OUTSIDE)
        return key if segmentOf(self.segmentation, key) else None

    @property
    def selectedId(self) -> str | None:
        """The segment in hand, which is never the outside strokes."""
        exists = segmentOf(self.segmentation, self._inHand) is not None
        return self._inHand if exists and self._inHand != self.outsideId else None

    @property
    def takesClicks(self) -> bool:
        return True

    @property
    def thresholds(self) -> bool:
        """Whether the method is the one for PET."""
        return self.settings().text("method") == "threshold"

    def select(self, segmentId: str | None) -> None:
        self._inHand = segmentId
        self.editorNode().SetSelectedSegmentID(segmentId)

    def followSelection(self) -> None:
        """Take the editor's selected segment in hand."""
        selected = self.editorNode().GetSelectedSegmentID()
        if segmentOf(self.segmentation, selected) and selected != self.outsideId:
            self._inHand = selected

    def canWorkOn(self, segmentation: Any) -> bool:
        return segmentation is self.segmentation

    def workOn(self, volume: Any, segmentation: Any) -> None:
        """Choose a volume, and a segmentation that `canWorkOn` allows. No view changes."""
        with keepingLayers():
            self.editorNode().SetAndObserveSourceVolumeNode(volume)

    def segmentationFor(self, volume: Any) -> Any:
        """Return the segmentation for a new object on another volume than the chosen one."""
        return self.segmentation

    def isPainted(self, segmentId: str | None) -> bool:
        """Tell whether a segment has voxels. This is asked so often that the answer is kept."""
        stamp = segmentStamp(self.segmentation, segmentId)
        if segmentId not in self._painted or self._painted[segmentId][0] != stamp:
            self._painted[segmentId] = stamp, isPainted(self.segmentation, segmentId)
        return self._painted[segmentId][1]

    def request(
        self, marks: tuple[Mark, ...], clicked: bool, repairId: str | None
    ) -> tuple[Request, str]:
        """Return what the choices ask for, and the reason if nothing at all can be run with them.

        `clicked` says that marks began the object, and not a painted seed.
        """
        settings, volume, node = self.settings(), self.volume, self.segmentation
        selected: tuple[str, ...] = () if self.selectedId is None else (self.selectedId,)
        painted = selected if self.isPainted(self.selectedId) else ()
        several = not clicked and settings.flag(ALL_SEGMENTS)
        seedIds, previousId, unused = tuple[str, ...](), None, set[str]()
        if clicked and repairId:
            previousId, targetIds, unused = repairId, selected, set(FIRST_OUTLINE_ONLY)
        elif clicked:  # A click fills an empty segment, and is no rough one to refine.
            isTaken = painted or tagOf(node, self.selectedId, PAIR_TAG)  # Empty means gone there.
            targetIds, unused = () if isTaken else selected, set(FIRST_OUTLINE_ONLY) - {SIZE}
        else:
            seedIds = painted
            if several:
                seedIds = tuple(filter(self.isPainted, visibleSeeds(node, self.outsideId)))
                marks, unused = (), {SIZE}
            targetIds = seedIds if self._replacesSeeds() else ()
        if clicked:  # Each mark has the values that held when it was made.
            unused |= {REACH, KEEP_TO_SLICE}
        parameters, obstacle = {}, ""
        try:
            parameters = {k: v for k, v in settings.parameters().items() if k not in unused}
        except InputError as error:
            obstacle = str(error)
        if not obstacle and (volume is None or volume.GetImageData() is None):
            obstacle = _("There is no scan to segment. Load one, or ICTM phantom from Sample Data.")
        request = Request(
            *(volume, node, seedIds, several, self.outsideId, previousId, marks, targetIds),
            painted=not clicked,
            seedIsSlices=bool(seedIds) and not several and settings.flag(FINISHED_SLICES),
            roi=settings.roi,
            parameters=parameters,
            **self._rules(),
        )
        return request, obstacle

    def nameFor(self, request: Request) -> str | None:
        """Return the name of a clicked result, or None to leave the name to the logic."""
        if request.seedIds or request.previousId:
            return None
        node, typed = request.segmentation, self.settings().text(NAME).strip()
        names = [nameOf(node, key) for key in request.targetIds]
        if typed:
            return typed if typed in names else freeName(node, typed)
        seed = re.escape(_("Seed"))
        isStock = any(re.fullmatch(rf"(Segment_|{seed} ?)\d*", name) for name in names)
        return freeName(node, _("Structure"), start=1) if isStock else None

    def beforeWrite(self, segmentation: Any) -> None:
        self._editor.saveStateForUndo()

    def afterWrite(self, segmentId: str) -> None:
        """Select the result, and file the segmentation with its scan as every effect does."""
        self.select(segmentId)
        hierarchy = self.logic.scene.GetSubjectHierarchyNode()
        own, scan = map(hierarchy.GetItemByDataNode, (self.segmentation, self.volume))
        if own and scan:
            hierarchy.SetItemParent(own, hierarchy.GetItemParent(scan))

    def addSegment(self, name: str) -> str:
        return self.logic.addSegment(self.volume, self.segmentation, name, self.beforeWrite)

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

    def _replacesSeeds(self) -> bool:
        return True

    def _rules(self) -> dict[str, Any]:
        return {"editor": self.editorNode()}
