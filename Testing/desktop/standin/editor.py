"""The Segment Editor's Qt shell. Masking, overwriting and undo are done by its real logic."""

import importlib.util
import sys
from pathlib import Path

import slicer
import vtk
from PySide6 import QtCore, QtWidgets

from .pythonqt import wrap


def loadSource(moduleName, path):
    """Run a file as a module, the way that Slicer loads modules and effects."""
    spec = importlib.util.spec_from_file_location(moduleName, path)
    sys.modules[moduleName] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def stored(kind, name, default):
    """A Qt property that does nothing but keep its value."""
    return QtCore.Property(
        kind,
        lambda self: self.__dict__.get(f"_{name}", default),
        lambda self, value: self.__dict__.update({f"_{name}": value}),
    )


class ScriptedEffect(QtCore.QObject):
    """qSlicerSegmentEditorScriptedEffect."""

    exposed = (
        *("name", "title", "showEffectCursorInSliceView", "setPythonSource", "self"),
        *("addOptionsWidget", "parameterSetNode", "parameter", "setParameter", "setNodeReference"),
        *("referenceGeometryImage", "sourceVolumeImageData", "saveStateForUndo"),
        "modifySelectedSegmentByLabelmap",
    )
    name, title = stored(str, "name", ""), stored(str, "title", "")
    showEffectCursorInSliceView = stored(bool, "cursor", True)
    editor = None

    def setPythonSource(self, source):
        assert "\\" not in source
        path = Path(source)
        module = sys.modules.get(path.parent.name)
        if not hasattr(module, path.stem):
            module = loadSource(path.parent.name, path)
        self.script = getattr(module, path.stem)(wrap(self))

    def self(self):
        return self.script

    def addOptionsWidget(self, widget):
        self.editor.layout().addWidget(widget)
        self.options = widget
        widget.hide()

    def parameterSetNode(self):
        return self.editor and self.editor.node

    def parameter(self, name):
        value = self.editor.node.GetAttribute(f"{self.name}.{name}")
        assert value is not None, f"Parameter named {name} cannot be found"
        return value

    def setParameter(self, name, value):
        text = f"{value:g}" if isinstance(value, float) else str(value)
        self.editor.node.SetAttribute(f"{self.name}.{name}", text)

    def setNodeReference(self, name, node):
        self.editor.node.SetNodeReferenceID(f"{self.name}.{name}", node and node.GetID())

    def referenceGeometryImage(self):
        logic = self.editor.logic
        return logic.GetReferenceGeometryImage() if logic.UpdateReferenceGeometryImage() else None

    def sourceVolumeImageData(self):
        logic = self.editor.logic
        return logic.GetAlignedSourceVolume() if logic.UpdateAlignedSourceVolume() else None

    def saveStateForUndo(self):
        self.editor.saveStateForUndo()

    def modifySelectedSegmentByLabelmap(self, labelmap, mode):
        self.editor.modify(labelmap, mode)


class SegmentEditorWidget(QtWidgets.QWidget):
    """qMRMLSegmentEditorWidget, with its habit of choosing nodes and segments by itself."""

    exposed = (
        *("maximumNumberOfUndoStates", "maskingSectionVisible", "unorderedEffectsVisible"),
        *("segmentationNodeSelectorVisible", "sourceVolumeNodeSelectorVisible"),
        *("setEffectNameOrder", "setMRMLScene", "setMRMLSegmentEditorNode", "setSegmentationNode"),
        *("setSourceVolumeNode", "setCurrentSegmentID", "setActiveEffectByName", "activeEffect"),
        *("installKeyboardShortcuts", "uninstallKeyboardShortcuts", "saveStateForUndo", "undo"),
    )
    maximumNumberOfUndoStates = QtCore.Property(
        int,
        lambda self: self.logic.GetMaximumNumberOfUndoStates(),
        lambda self, count: self.logic.SetMaximumNumberOfUndoStates(count),
    )
    maskingSectionVisible = stored(bool, "masking", True)
    unorderedEffectsVisible = stored(bool, "unordered", True)
    segmentationNodeSelectorVisible = stored(bool, "segmentations", True)
    sourceVolumeNodeSelectorVisible = stored(bool, "volumes", True)

    def __init__(self, registeredEffects, applicationLogic):
        super().__init__()
        QtWidgets.QVBoxLayout(self)
        self.logic = slicer.vtkSlicerSegmentEditorLogic()
        self.logic.SetMRMLApplicationLogic(applicationLogic)
        self.node = self._segmentation = self._active = None
        self.hasShortcuts = False
        self._observers = []
        self.effects = {name: it.script.clone().raw for name, it in registeredEffects.items()}
        for effect in self.effects.values():
            effect.editor = self
            effect.script.icon()
            effect.script.setupOptionsFrame()

    def destruct(self):
        for subject, tag in self._observers:
            subject.RemoveObserver(tag)
        for effect in self.effects.values():
            effect.script.cleanup()
        self.logic.SetSegmentEditorNode(None)
        self.logic.SetMRMLScene(None)

    def setMRMLScene(self, scene):
        self.logic.SetMRMLScene(scene)
        self._observe(scene, scene.EndCloseEvent, self._setDefaults)
        self._observe(scene, scene.EndBatchProcessEvent, self._pickSegmentation)
        self._observe(scene, scene.NodeAddedEvent, self._pickSegmentation)
        self._update()

    def setMRMLSegmentEditorNode(self, node):
        if node is not self.node:
            self.node = node
            self.logic.SetSegmentEditorNode(node)
            if node is not None:
                self._observe(node, vtk.vtkCommand.ModifiedEvent, self._update)
                self._setDefaults()

    def setSegmentationNode(self, node):
        if node is not self.logic.GetSegmentationNode():
            self.logic.SetSegmentationNode(node)
            self.setActiveEffectByName("")

    def setSourceVolumeNode(self, node):
        self.logic.SetSourceVolumeNode(node)

    def setCurrentSegmentID(self, segmentId):
        self.node.SetSelectedSegmentID(segmentId)

    def setActiveEffectByName(self, name):
        self.node.SetActiveEffectName(name)

    def activeEffect(self):
        return self._active

    def setEffectNameOrder(self, names):
        assert set(names) <= {"Paint", "Draw", "Erase"}

    def installKeyboardShortcuts(self):
        self.hasShortcuts = True

    def uninstallKeyboardShortcuts(self):
        self.hasShortcuts = False

    def saveStateForUndo(self):
        self.logic.SaveStateForUndo()

    def undo(self):
        self.logic.Undo()

    def modify(self, labelmap, mode):
        segmentation, segmentId = self.node.GetSegmentationNode(), self.node.GetSelectedSegmentID()
        self.logic.ModifySegmentByLabelmap(segmentation, segmentId, labelmap, mode, True, False)

    def _observe(self, subject, event, method):
        self._observers.append((subject, subject.AddObserver(event, lambda *_: method())))

    def _ready(self):
        scene = self.logic.GetMRMLScene()
        return self.node is not None and scene is not None and not scene.IsBatchProcessing()

    def _setDefaults(self):
        if self.node is not None:
            for effect in self.effects.values():
                effect.script.setMRMLDefaults()
        self._update()

    def _pickSegmentation(self):
        """Its selector has no None entry, so it takes the first segmentation that it lists."""
        if self._ready() and self.node.GetSegmentationNode() is None:
            scene = self.logic.GetMRMLScene()
            nodes = slicer.util.getNodesByClass("vtkMRMLSegmentationNode", scene)
            self.setSegmentationNode(next((n for n in nodes if not n.GetHideFromEditors()), None))
        self._update()

    def _update(self):
        if not self._ready():
            return
        segmentation = self.node.GetSegmentationNode()
        if segmentation is not self._segmentation:
            self._segmentation = segmentation
            if segmentation is not None:
                role = segmentation.GetReferenceImageGeometryReferenceRole()
                self.setSourceVolumeNode(segmentation.GetNodeReference(role))
                for first in segmentation.GetSegmentation().GetSegmentIDs()[:1]:
                    self.setCurrentSegmentID(first)
        wanted, previous = self.effects.get(self.node.GetActiveEffectName()), self._active
        if wanted is not previous:
            self._active = wanted
            if previous is not None:
                previous.options.hide()
                previous.script.deactivate()
            if wanted is not None:
                wanted.options.show()
                wanted.script.activate()
                assert isinstance(wanted.script.helpText(), str)
