"""The module's widget: selectors, the shared panel, and Slicer's segment list with a brush."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import qt
import slicer
import vtk
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleWidget

from .._segments import allSegments, referenceVolume
from ._controls import idOf, loadForm, showNode
from ._module_host import KEEP_OUT, REPLACE_SEED, ModuleHost
from ._panel import Panel
from ._session import Session
from ._views import backgroundVolume, compositeNodes, isShown, reveal
from ._work import Mode

_SEGMENTATION = "vtkMRMLSegmentationNode"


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
        _stackTickBoxes(self.editor)
        ui.brushSection.layout().addWidget(self.editor)

        self.logic = self._host.logic
        self._session = Session(self._host)
        self.panel = Panel(self._session, lambda _request: self._show())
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
        self._displayedId = idOf(backgroundVolume())
        self._passedOver: set[str] = set()  # IDs of nodes that the module must not take up.
        self._tags = [
            scene.AddObserver(scene.StartCloseEvent, self._onSceneClosing),
            scene.AddObserver(scene.StartImportEvent, lambda *_arguments: self._host.dropBrush()),
            scene.AddObserver(scene.EndImportEvent, lambda *_arguments: self._passOver()),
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
        self._passOver()
        self._entered = True
        self.editor.installKeyboardShortcuts()
        self.panel.setInUse(True)

    def exit(self) -> None:
        self._entered = False
        self._session.drop(returns=True)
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

    def select(
        self,
        volumeNode: Any,
        segmentationNode: Any,
        seedId: str,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        """Fill in the selectors. Any `settings` are put on top of the defaults."""
        self._session.drop()
        self._selectionAtExit = None  # This choice is more recent than the Segment Editor's.
        if settings is not None:
            self._host.settings().restoreDefaults()
            for name, value in settings.items():
                self._host.settings().set(name, value)
            self.panel.ui.seedSection.collapsed = False
        self._host.chooseVolume(idOf(volumeNode))
        self._host.chooseSegmentation(idOf(segmentationNode), seedId)
        self.panel.refresh()

    def _selection(self) -> tuple[str | None, ...]:
        volume, segmentation, segmentId = self.logic.currentSelection()
        return idOf(volume), idOf(segmentation), segmentId

    def _chooseVolume(self, node: Any) -> None:
        self._host.chooseVolume(idOf(node))
        self._passedOver |= _ids("vtkMRMLVolumeNode")
        reveal(node)
        self.panel.refresh()

    def _chooseSegmentation(self, node: Any) -> None:
        if node is not self._host.segmentation:
            self._host.chooseSegmentation(idOf(node))
        self._passedOver |= _ids(_SEGMENTATION)
        self.panel.refresh()

    def _passOver(self) -> None:
        """Leave the segmentations that are in the scene now alone, if one has been chosen."""
        if self._host.segmentation is not None:
            self._passedOver |= _ids(_SEGMENTATION)

    def _onSceneClosing(self, scene: Any, event: str) -> None:
        self._host.dropBrush()
        self._selectionAtExit, self._passedOver = None, set()

    @vtk.calldata_type(vtk.VTK_OBJECT)
    def _onRemoving(self, scene: Any, event: str, node: Any) -> None:
        if self._host.paintsOn(node):
            self._host.dropBrush()

    def _show(self) -> list[Any]:
        if not self._entered:
            return []
        if not self.ui.brushSection.collapsed:
            self._host.offerBrush()
        if self._session.mode is Mode.IDLE and self._host.takesClicks:
            self._takeUpScan()
            self._takeUpSegmentation()
        self._host.rememberSeed(self._host.selectedId)
        self._showInputs()
        self._bringIntoSight()
        return [*compositeNodes(), self.logic.scene.GetFirstNodeByClass("vtkMRMLSelectionNode")]

    def _takeUpScan(self) -> None:
        """Until there is a segmentation, follow a scan that takes the chosen one's place."""
        host, displayed = self._host, idOf(backgroundVolume())
        isNew = displayed not in (None, self._displayedId, *self._passedOver)
        if isNew and host.segmentation is None and not isShown(host.volume):
            host.chooseVolume(displayed)
        elif host.volume is None:
            host.chooseVolume(self._selection()[0])
        self._displayedId = displayed

    def _takeUpSegmentation(self) -> None:
        """Offer for repair a segmentation that has been loaded, or that is the scan's first."""
        host = self._host
        for node in slicer.util.getNodesByClass(_SEGMENTATION):
            if (
                node.GetID() in self._passedOver
                or node.GetHideFromEditors()
                or not allSegments(node)
            ):
                continue
            self._passedOver.add(node.GetID())
            fits = referenceVolume(node) in (None, host.volume)
            if (
                fits
                and node is not host.segmentation
                and (node.GetStorageNode() or not host.segmentation)
            ):
                host.chooseSegmentation(node.GetID())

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
        if begun:
            reveal(host.volume)
        if painting and not self._wasPainting:
            self.ui.brushSection.collapsed = self.panel.ui.seedSection.collapsed = False
        self._wasPainting, self._wasWorking = painting, working


def _stackTickBoxes(editor: Any) -> None:
    """Turn the brushes' rows of tick boxes into columns, which fit into the panel."""
    for row in editor.findChildren("QHBoxLayout"):
        widgets = [row.itemAt(index).widget() for index in range(row.count())]
        if sum(widget is not None and widget.inherits("QCheckBox") for widget in widgets) > 2:
            row.setDirection(qt.QBoxLayout.TopToBottom)


def _ids(className: str) -> set[str]:
    return {node.GetID() for node in slicer.util.getNodesByClass(className)}


def _otherScanNote(volume: Any, segmentation: Any) -> str:
    own = referenceVolume(segmentation)
    if volume is None or own in (None, volume):
        return ""
    text = _(
        "This segmentation was made on {name}, and the brush paints only within that scan. "
        "For a new case, choose (new segmentation)."
    )
    return str(text.format(name=own.GetName()))
