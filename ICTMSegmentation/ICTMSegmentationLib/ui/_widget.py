"""The module's widget: selectors, the shared panel, a brush and the statistics."""

from __future__ import annotations

from typing import Any

import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleWidget

from ._controls import Chooser, idOf, loadForm, nodeNames
from ._module_host import ModuleHost
from ._panel import Panel
from ._request import Request
from ._results import Results
from ._session import Mode, Session
from ._views import backgroundId, reveal

_BRUSH_TAB, _STATISTICS_TAB = 0, 1


class ICTMSegmentationWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        super().setup()
        form, self.ui = loadForm("ICTMSegmentation")
        self.layout.addWidget(form)

        self.editor = slicer.qMRMLSegmentEditorWidget()
        self.editor.maximumNumberOfUndoStates = 10
        self.editor.segmentationNodeSelectorVisible = False
        self.editor.sourceVolumeNodeSelectorVisible = False
        self.editor.maskingSectionVisible = False
        # It would change the views whenever it picks a segmentation, even from another module.
        self.editor.autoShowSourceVolumeNode = False
        self.editor.unorderedEffectsVisible = False
        self.editor.setEffectNameOrder(["Paint", "Draw", "Erase"])
        self.editor.setMRMLScene(slicer.mrmlScene)
        self._host = ModuleHost(self.editor)
        self._host.editorNode()  # Without a node, the editor logs errors when the scene changes.
        self.ui.brushTab.layout().addWidget(self.editor)

        self.logic = self._host.logic
        self._session = Session(self._host)
        self.panel = Panel(self._session, self._show)
        self.ui.panelFrame.layout().addWidget(self.panel.widget)
        self._results = Results(self.ui, self._host)
        self._volumes = Chooser(self.ui.volumeBox, self._chooseVolume)
        self._segmentations = Chooser(self.ui.segmentationBox, self._chooseSegmentation)
        self.ui.replaceSeedBox.connect("clicked(bool)", self._host.setReplaceSeed)
        self._selectionAtExit: tuple[str | None, ...] | None = None
        self._wasApplied = self._wasPainting = self._wasWorking = False
        self._backgroundId = backgroundId()
        self._closing = slicer.mrmlScene.AddObserver(
            slicer.mrmlScene.StartCloseEvent, self._onSceneClosing
        )
        if self.parent.isEntered:  # Reloading replaces the widget without entering it again.
            self.enter()

    def enter(self) -> None:
        """Start on the Segment Editor's selection, unless the module's own is more recent."""
        selection = self._selection()
        changed = self._selectionAtExit not in (None, selection)
        volumeId, segmentationId, seedId = selection
        if segmentationId and (changed or self._host.segmentation is None):
            self._host.chooseSegmentation(segmentationId, seedId)
        if volumeId and changed:
            self._host.chooseVolume(volumeId)
        self.editor.installKeyboardShortcuts()
        self.panel.setInUse(True)

    def exit(self) -> None:
        self.panel.close()
        self._host.paint(None)
        self.editor.uninstallKeyboardShortcuts()
        self._selectionAtExit = self._selection()

    def cleanup(self) -> None:
        self.exit()
        slicer.mrmlScene.RemoveObserver(self._closing)
        # After a reload this editor lives on, hidden, and would paint along with the new one.
        self.editor.setSegmentationNode(None)
        self.editor.setMRMLScene(None)
        self.editor.setMRMLSegmentEditorNode(None)

    def select(self, volumeNode: Any, segmentationNode: Any, seedId: str) -> None:
        """Fill in the selectors."""
        self._session.cancel()
        self._host.chooseVolume(idOf(volumeNode))
        self._host.chooseSegmentation(idOf(segmentationNode), seedId)
        self.panel.refresh()

    def _selection(self) -> tuple[str | None, ...]:
        volume, segmentation, segmentId = self.logic.currentSelection()
        return idOf(volume), idOf(segmentation), segmentId

    def _chooseVolume(self, nodeId: str | None) -> None:
        self._host.chooseVolume(nodeId)
        slicer.util.setSliceViewerLayers(nodeId)
        self.panel.refresh()

    def _chooseSegmentation(self, nodeId: str | None) -> None:
        self._host.chooseSegmentation(nodeId)
        self.panel.refresh()

    def _onSceneClosing(self, scene: Any, event: str) -> None:
        self._session.cancel()
        self._host.paint(None)
        self._selectionAtExit = None

    def _show(self, request: Request) -> None:
        self._followDisplay()
        self._host.rememberSeed(request.seedId)
        self._showInputs()
        self._results.show()
        self._bringIntoSight()

    def _followDisplay(self) -> None:
        """Take up a scan that is loaded or displayed later, until there is a segmentation."""
        host, displayed = self._host, backgroundId()
        if displayed not in (None, self._backgroundId) and host.segmentation is None:
            host.chooseVolume(displayed)
        elif host.volume is None:
            host.chooseVolume(self._selection()[0])
        self._backgroundId = displayed

    def _showInputs(self) -> None:
        host, ui, scene = self._host, self.ui, self.logic.scene
        labelmaps = nodeNames(scene, "vtkMRMLLabelMapVolumeNode")
        volumes = nodeNames(scene, "vtkMRMLScalarVolumeNode")
        scans = {key: name for key, name in volumes.items() if key not in labelmaps}
        self._volumes.show(scans, idOf(host.volume))
        segmentations = nodeNames(scene, "vtkMRMLSegmentationNode")
        self._segmentations.show(
            {**segmentations, None: _("(new segmentation)")}, idOf(host.segmentation)
        )
        ui.replaceSeedBox.checked = host.replaceSeed
        ui.otherScanLabel.text = note = _otherScanNote(host.volume, host.segmentation)
        ui.otherScanLabel.visible = bool(note)

    def _bringIntoSight(self) -> None:
        """Show the scan and the tab that the user needs for what has just begun."""
        host, ui = self._host, self.ui
        applied, painting = self._session.appliedCm3 is not None, bool(host.paintedSegmentId)
        working = self._session.mode is not Mode.IDLE
        begun = (painting and not self._wasPainting) or (working and not self._wasWorking)
        if begun and host.volume is not None:
            reveal(host.volume.GetID())
        if applied and not self._wasApplied:
            ui.tabs.currentIndex = _STATISTICS_TAB
        elif painting and not self._wasPainting:
            ui.tabs.currentIndex = _BRUSH_TAB
        self._wasApplied, self._wasPainting, self._wasWorking = applied, painting, working


def _otherScanNote(volume: Any, segmentation: Any) -> str:
    if volume is None or segmentation is None:
        return ""
    own = segmentation.GetNodeReference(segmentation.GetReferenceImageGeometryReferenceRole())
    if own is None or own is volume:
        return ""
    text = _(
        "This segmentation was made on {name}, and the brush paints only within that scan. "
        "For a new case, choose (new segmentation)."
    )
    return str(text.format(name=own.GetName()))
