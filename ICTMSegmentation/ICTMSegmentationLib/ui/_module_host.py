"""The module as a host: a parameter node that is saved, and an editor that follows it."""

from __future__ import annotations

from typing import Any

import slicer

from .._job import Job
from ._controls import idOf
from ._host import Host, Proposal
from ._request import Request, segmentOf
from ._settings import PREVIEW_3D, Settings

_TAG = "ICTMSegmentation"
_VOLUME, _SEGMENTATION, _RESULTS = "Volume", "Segmentation", "Results"
_SEED, _REPLACE_SEED = "SeedSegmentID", "ReplaceSeed"

# On the editor's node: the segmentation that it was given, as opposed to one that it picked.
_FOLLOWED = "Followed"


class ModuleHost(Host):
    """The editor widget picks nodes of its own accord, so the user's choice is kept apart."""

    def __init__(self, editor: Any) -> None:
        super().__init__()
        self._editor = editor
        self.energy: list[float] = []

    def editorNode(self) -> Any:
        node = self._singleton("vtkMRMLSegmentEditorNode", saved=False)
        self._editor.setMRMLSegmentEditorNode(node)
        # Painting a seed, or a stroke outside, must not cut into finished segments.
        node.SetOverwriteMode(node.OverwriteNone)
        # The editor's shortcut I switches this on, and the module has no control that shows it.
        node.SetSourceVolumeIntensityMask(False)
        wanted = self.segmentation
        if self._editor.readOnly != (wanted is None):
            # Slicer 5.10 crashes if a shortcut activates an effect while there is no segmentation.
            self._editor.readOnly = wanted is None
        if not (wanted is node.GetSegmentationNode() is node.GetNodeReference(_FOLLOWED)):
            node.SetActiveEffectName("")
            # The editor's hidden volume selector follows only while there is a segmentation.
            node.SetAndObserveSourceVolumeNode(None)
            node.SetNodeReferenceID(_FOLLOWED, idOf(wanted))
            node.SetAndObserveSegmentationNode(wanted)
            node.SetSelectedSegmentID(self._node().GetAttribute(_SEED))
        if node.GetSourceVolumeNode() is not self.volume:
            node.SetAndObserveSourceVolumeNode(self.volume)
        return node

    def settings(self) -> Settings:
        return Settings(self._node())

    def saveStateForUndo(self) -> None:
        self._editor.saveStateForUndo()

    def write(self, request: Request, job: Job, proposal: Proposal) -> tuple[str, ...]:
        outcome = self.logic.commit(
            job, replaceSeed=self.replaceSeed, beforeWrite=self.saveStateForUndo
        )
        self._node().SetNodeReferenceID(_RESULTS, outcome.segmentationNode.GetID())
        self.energy = [float(value) for value in outcome.result.energy]
        self.paint(None)
        if self.settings().flag(PREVIEW_3D):  # Or the surface would vanish with the preview.
            outcome.segmentationNode.CreateClosedSurfaceRepresentation()
        return outcome.warnings

    def addSegment(self, name: str, colour: tuple[float, float, float] | None = None) -> str:
        if self.segmentation is None:
            node = self.logic.scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
            node.CreateDefaultDisplayNodes()
            node.SetReferenceImageGeometryParameterFromVolumeNode(self.volume)
            self.chooseSegmentation(node.GetID())
        return super().addSegment(name, colour)

    def paint(self, segmentId: str | None) -> None:
        super().paint(segmentId)
        if self._editor.activeEffect() is None:
            # The user may have declined to convert surfaces, and would be asked again and again.
            super().paint(None)

    @property
    def volume(self) -> Any:
        return self._node().GetNodeReference(_VOLUME)

    def chooseVolume(self, nodeId: str | None) -> None:
        self._node().SetNodeReferenceID(_VOLUME, nodeId)

    @property
    def segmentation(self) -> Any:
        return self._node().GetNodeReference(_SEGMENTATION)

    def chooseSegmentation(self, nodeId: str | None, seedId: str | None = None) -> None:
        """Choose a segmentation and a segment in it, which by default is its first."""
        self._node().SetNodeReferenceID(_SEGMENTATION, nodeId)
        if self.segmentation is not None and segmentOf(self.segmentation, seedId) is None:
            seedId = next(iter(self.segmentation.GetSegmentation().GetSegmentIDs()), None)
        self.rememberSeed(seedId)
        self.editorNode().SetSelectedSegmentID(seedId)

    def rememberSeed(self, seedId: str | None) -> None:
        self._node().SetAttribute(_SEED, seedId or "")

    @property
    def replaceSeed(self) -> bool:
        return bool(self._node().GetAttribute(_REPLACE_SEED) == "1")

    def setReplaceSeed(self, replace: bool) -> None:
        self._node().SetAttribute(_REPLACE_SEED, str(int(replace)))

    @property
    def results(self) -> Any:
        """The segmentation that the last Apply wrote to."""
        return self._node().GetNodeReference(_RESULTS)

    def _node(self) -> Any:
        node = self._singleton("vtkMRMLScriptedModuleNode", saved=True)
        if node.GetAttribute("ModuleName") != _TAG:  # New, or reset when the scene closed.
            node.SetAttribute("ModuleName", _TAG)
            Settings(node).fillDefaults()
        return node

    def _singleton(self, className: str, saved: bool) -> Any:
        node = self.logic.scene.GetSingletonNode(_TAG, className)
        if node is None:
            node = getattr(slicer, className)()
            node.SetSingletonTag(_TAG)
            node.SetSaveWithScene(saved)
            self.logic.scene.AddNode(node)
        return node
