"""The module as a host: a parameter node that is saved, and an editor that follows it."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _

from ictmseg import Patch

from .._commit import Draft
from .._inputs import readSegment, segmentOf, visibleSegments
from .._scan import Scan
from ._controls import idOf
from ._host import Area, Host, Proposal, Written
from ._request import Request
from ._settings import PREVIEW_3D, Settings
from ._stamps import segmentStamp

_TAG = "ICTMSegmentation"
_VOLUME, _SEGMENTATION, _SEED = "Volume", "Segmentation", "SeedSegmentID"
REPLACE_SEED, KEEP_OUT = "ReplaceSeed", "KeepOut"

# On the editor's node: the segmentation that it was given, as opposed to one that it picked.
_FOLLOWED = "Followed"


class ModuleHost(Host):
    """The editor widget picks nodes of its own accord, so the user's choice is kept apart."""

    def __init__(self, editor: Any) -> None:
        super().__init__()
        self._editor = editor
        # A segmentation made for clicks, whose editor has no volume until a brush is wanted. Given
        # one, the editor copies and scans all of it, which would hold up the first Apply.
        self._brushless: Any = None

    def editorNode(self) -> Any:
        node = self._singleton("vtkMRMLSegmentEditorNode", saved=False)
        self._editor.setMRMLSegmentEditorNode(node)
        # Painting a seed, or a stroke outside, must not cut into finished segments.
        node.SetOverwriteMode(node.OverwriteNone)
        # The editor's shortcut I switches this on, and the module has no control that shows it.
        node.SetSourceVolumeIntensityMask(False)
        wanted = self.segmentation
        volume = None if wanted is not None and wanted is self._brushless else self.volume
        if self._editor.readOnly != (locked := wanted is None or wanted is self._brushless):
            # Slicer 5.10 crashes if a shortcut activates an effect while there is no segmentation.
            self._editor.readOnly = locked
        if not (wanted is node.GetSegmentationNode() is node.GetNodeReference(_FOLLOWED)):
            node.SetActiveEffectName("")
            # The editor's hidden volume selector follows only while there is a segmentation.
            node.SetAndObserveSourceVolumeNode(None)
            node.SetNodeReferenceID(_FOLLOWED, idOf(wanted))
            node.SetAndObserveSegmentationNode(wanted)
            node.SetSelectedSegmentID(self._node().GetAttribute(_SEED))
        if node.GetSourceVolumeNode() is not volume:
            node.SetAndObserveSourceVolumeNode(volume)
        return node

    def settings(self) -> Settings:
        return Settings(self._node())

    def saveStateForUndo(self) -> None:
        self._editor.saveStateForUndo()

    def stamp(self) -> object:
        node = self.segmentation
        if node is None or not self.flag(KEEP_OUT):
            return None
        return [segmentStamp(node, key) for key in visibleSegments(node)]

    def editable(self, request: Request, scan: Scan) -> Generator[None, None, Area | None]:
        node, own = request.segmentation, (*request.segmentIds, request.outsideId)
        visible = visibleSegments(node) if node and self.flag(KEEP_OUT) else []
        others = [key for key in visible if key not in own]
        if not others:
            return None
        free = np.empty(scan.shape, bool)
        for plane in free:
            plane[:] = True
            yield
        for key in others:
            taken = readSegment(scan, node, key)
            free[taken.box] &= ~taken.voxels
            yield
        advice = _(
            "That lies within another segment. Untick Keep out of other segments, or choose "
            "Repair to change that segment."
        )
        return Area(Patch(free, (0, 0, 0)), advice)

    def write(self, request: Request, proposal: Proposal) -> Written:
        name = self.nameFor(request)
        replace = bool(request.segmentIds) and (request.isClicked or self.flag(REPLACE_SEED))
        self._ensureSegmentation()
        draft = Draft(self.logic.scene, proposal.job, self.segmentation, replace, name)
        self.saveStateForUndo()
        node, ids = draft.write()
        self.paint(None)
        # With a preview in 3D, the object would otherwise vanish from that view.
        return Written(node, ids, draft.notes, wantsSurface=self.settings().flag(PREVIEW_3D))

    def addSegment(self, name: str, colour: tuple[float, float, float] | None = None) -> str:
        self._ensureSegmentation()
        return super().addSegment(name, colour)

    def offerBrush(self) -> None:
        self._brushless = None

    def paintsOn(self, node: Any) -> bool:
        """Whether a brush is on that needs this node."""
        if self._editor.activeEffect() is None:
            return False
        editorNode = self._editor.mrmlSegmentEditorNode()
        needed = editorNode, editorNode.GetSegmentationNode(), editorNode.GetSourceVolumeNode()
        return any(node is each for each in needed)

    def dropBrush(self) -> None:
        """Put the brush away, even while the scene is changing.

        The editor then ignores its node, and its brush would stay on the views and use what the
        scene has freed.
        """
        self._editor.setActiveEffectByName("")
        self._editor.removeViewObservations()

    def paint(self, segmentId: str | None) -> None:
        if segmentId is not None:
            self.offerBrush()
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

    def flag(self, name: str) -> bool:
        return bool(self._node().GetAttribute(name) == "1")

    def setFlag(self, name: str, on: bool) -> None:
        self._node().SetAttribute(name, str(int(on)))

    def _ensureSegmentation(self) -> None:
        if self.segmentation is None:
            node = self.logic.scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
            node.CreateDefaultDisplayNodes()
            self._brushless = node
            self.chooseSegmentation(node.GetID())
            # Only now, or the editor would take the volume from it.
            node.SetReferenceImageGeometryParameterFromVolumeNode(self.volume)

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
