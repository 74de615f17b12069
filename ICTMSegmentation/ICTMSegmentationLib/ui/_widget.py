"""The module's widget: selectors, the shared panel, and Slicer's segment list with a brush."""

from __future__ import annotations

from typing import Any

import slicer
import vtk
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleWidget

from ._controls import idOf, loadForm, showNode
from ._module_host import KEEP_OUT, REPLACE_SEED, ModuleHost
from ._mouse import EVENTS
from ._panel import Panel
from ._request import Request
from ._session import Mode, Session
from ._views import ViewEvents, backgroundId, compositeNodes, reveal


class ICTMSegmentationWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        super().setup()
        form, self.ui = loadForm("ICTMSegmentation")
        self.layout.addWidget(form)
        ui, scene = self.ui, slicer.mrmlScene

        self.editor = slicer.qMRMLSegmentEditorWidget()
        # It would change the views whenever it picks a segmentation, even from another module.
        self.editor.autoShowSourceVolumeNode = False
        self.editor.maximumNumberOfUndoStates = 10
        self.editor.segmentationNodeSelectorVisible = False
        self.editor.sourceVolumeNodeSelectorVisible = False
        self.editor.unorderedEffectsVisible = False
        self.editor.setEffectNameOrder(["Paint", "Draw", "Erase"])
        self.editor.setMRMLScene(scene)
        self._host = ModuleHost(self.editor)
        self._host.editorNode()  # Without a node, the editor logs errors from the next line on.
        self.editor.maskingSectionVisible = False
        ui.brushSection.layout().addWidget(self.editor)

        self.logic = self._host.logic
        self._session = Session(self._host)
        self.panel = Panel(self._session, self._show)
        self._views = ViewEvents(EVENTS, self._onViewEvent)
        ui.panelFrame.layout().addWidget(self.panel.widget)
        for box, choose in (
            (ui.volumeBox, self._chooseVolume),
            (ui.segmentationBox, self._chooseSegmentation),
        ):
            box.setMRMLScene(scene)
            box.connect("nodeActivated(vtkMRMLNode*)", choose)
        ui.replaceSeedBox.connect("clicked(bool)", lambda on: self._host.setFlag(REPLACE_SEED, on))
        ui.keepOutBox.connect("clicked(bool)", lambda on: self._host.setFlag(KEEP_OUT, on))
        ui.brushSection.connect("toggled(bool)", lambda: self.panel.refresh())
        self._selectionAtExit: tuple[str | None, ...] | None = None
        self._entered = self._wasPainting = self._wasWorking = False
        self._backgroundId = backgroundId()
        self._tags = [
            scene.AddObserver(scene.StartCloseEvent, self._onSceneClosing),
            scene.AddObserver(scene.StartImportEvent, lambda *_arguments: self._host.dropBrush()),
            scene.AddObserver(scene.NodeAboutToBeRemovedEvent, self._onRemoving),
        ]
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
        self._entered = True
        self.editor.installKeyboardShortcuts()
        self.panel.setInUse(True)

    def exit(self) -> None:
        self._entered = False
        self._views.follow(False)
        self._session.cancel()
        self.panel.setInUse(False)
        self._host.dropBrush()
        self.editor.uninstallKeyboardShortcuts()
        self._selectionAtExit = self._selection()

    def cleanup(self) -> None:
        self.exit()
        self.panel.close()
        for tag in self._tags:
            slicer.mrmlScene.RemoveObserver(tag)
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

    def _chooseVolume(self, node: Any) -> None:
        self._host.chooseVolume(idOf(node))
        if node is not None:
            slicer.util.setSliceViewerLayers(node.GetID())
        self.panel.refresh()

    def _chooseSegmentation(self, node: Any) -> None:
        if node is not self._host.segmentation:
            self._host.chooseSegmentation(idOf(node))
        self.panel.refresh()

    def _onViewEvent(self, interactor: Any, event: int, sliceNode: Any) -> bool:
        brushIsOn = self.editor.activeEffect() is not None
        return not brushIsOn and self.panel.mouse.handle(interactor, event, sliceNode)

    def _onSceneClosing(self, scene: Any, event: str) -> None:
        self._host.dropBrush()
        self._selectionAtExit = None

    @vtk.calldata_type(vtk.VTK_OBJECT)
    def _onRemoving(self, scene: Any, event: str, node: Any) -> None:
        if self._host.paintsOn(node):
            self._host.dropBrush()

    def _show(self, request: Request) -> list[Any]:
        if not self._entered:
            return []
        self._views.follow(True)
        if not self.ui.brushSection.collapsed:
            self._host.offerBrush()
        self._followDisplay()
        self._host.rememberSeed(request.selectedId)
        self._showInputs()
        self._bringIntoSight()
        kinds = "vtkMRMLSelectionNode", "vtkMRMLLayoutNode"
        return [*compositeNodes(), *map(self.logic.scene.GetFirstNodeByClass, kinds)]

    def _followDisplay(self) -> None:
        """Take up a scan that is loaded or displayed later, until there is a segmentation."""
        host, displayed = self._host, backgroundId()
        if displayed not in (None, self._backgroundId) and host.segmentation is None:
            host.chooseVolume(displayed)
        elif host.volume is None:
            host.chooseVolume(self._selection()[0])
        self._backgroundId = displayed

    def _showInputs(self) -> None:
        host, ui = self._host, self.ui
        showNode(ui.volumeBox, host.volume)
        showNode(ui.segmentationBox, host.segmentation)
        ui.replaceSeedBox.checked = host.flag(REPLACE_SEED)
        ui.keepOutBox.checked = host.flag(KEEP_OUT)
        ui.otherScanLabel.text = note = _otherScanNote(host.volume, host.segmentation)
        ui.otherScanLabel.visible = bool(note)

    def _bringIntoSight(self) -> None:
        """Show the scan and the controls that the user needs for what has just begun."""
        host = self._host
        painting, working = bool(host.paintedSegmentId), self._session.mode is not Mode.IDLE
        begun = (painting and not self._wasPainting) or (working and not self._wasWorking)
        if begun and host.volume is not None:
            reveal(host.volume.GetID())
        if painting and not self._wasPainting:
            self.ui.brushSection.collapsed = self.panel.ui.seedSection.collapsed = False
        self._wasPainting, self._wasWorking = painting, working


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
