"""The application around a scripted module: start-up, entering, leaving and reloading."""

import logging
import os
import re
import sys
import types
import unittest
from pathlib import Path

import slicer
import vtk
from PySide6 import QtCore, QtWidgets

from .editor import SegmentEditorWidget
from .effect import ScriptedEffect, loadSource
from .files import CoreIOManager
from .hierarchy import onNodeAdded
from .pythonqt import ctkModule, qtModule, wrap
from .widgets import NodeComboBox, SegmentSelector, stored
from .window import MainWindow

NAME = "ICTMSegmentation"
MODULE_FOLDER = Path(__file__).parents[3] / NAME


class ModuleObject(QtCore.QObject):
    """qSlicerScriptedLoadableModule."""

    exposed = (
        *("title", "helpText", "acknowledgementText"),
        *("categories", "dependencies", "contributors"),
    )
    title, helpText = stored(str, "title", ""), stored(str, "help", "")
    acknowledgementText = stored(str, "acknowledgement", "")
    categories = stored("QStringList", "categories", [])
    dependencies = stored("QStringList", "dependencies", [])
    contributors = stored("QStringList", "contributors", [])


class ModuleFrame(QtWidgets.QWidget):
    """qSlicerScriptedLoadableModuleWidget."""

    exposed = ("isEntered",)
    isEntered = stored(bool, "entered", False)


class ScriptedLoadableModule:
    def __init__(self, parent):
        self.parent = parent


class ScriptedLoadableModuleWidget:
    def __init__(self, parent):
        self.parent, self.layout = parent, parent.layout()

    def setup(self):
        pass


class ScriptedLoadableModuleTest(unittest.TestCase):
    def delayDisplay(self, message):
        logging.info(message)


class Application(logging.Handler):
    """Lends `slicer` its desktop names through `patch`, a `pytest.MonkeyPatch`.

    Slicer only prints an exception in a slot or an observer, a logged error and a VTK error.
    Here each is kept in `errors`.
    """

    def __init__(self, host, patch):
        super().__init__(logging.ERROR)
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        self.qt = QtWidgets.QApplication.instance() or QtWidgets.QApplication([])
        self.errors, self.effects, self.editors = [], {}, []
        self.fileToSave, self.translate = "", lambda text: text
        self.frame = self.widget = None
        self._host, self.window, self.samples = host, MainWindow(), {}
        self._install(patch)
        patch.setattr(sys, "excepthook", lambda kind, error, trace: self.errors.append(error))
        logging.getLogger().addHandler(self)
        self._previousOutput = vtk.vtkOutputWindow.GetInstance()
        self._output = vtk.vtkStringOutputWindow()
        vtk.vtkOutputWindow.SetInstance(self._output)
        self._hierarchy = host.scene.AddObserver(host.scene.NodeAddedEvent, onNodeAdded, 1)

        self.source = loadSource(NAME, MODULE_FOLDER / f"{NAME}.py")
        self.module = ModuleObject()
        self._script = self.source.ICTMSegmentation(wrap(self.module))
        self._script.setup()

    def emit(self, record):
        self.errors.append(record.exc_info[1] if record.exc_info else record.getMessage())

    def moduleWidget(self):
        if self.frame is None:
            self.frame = ModuleFrame()
            QtWidgets.QVBoxLayout(self.frame)
            self._makeWidget()
        return self.widget

    def enter(self):
        self.window.moduleSelector().moduleSelected.emit(NAME)
        widget = self.moduleWidget()
        self.frame.isEntered = True
        self.frame.show()
        widget.enter()

    def exit(self):
        self.frame.isEntered = False
        self.frame.hide()
        self.widget.exit()

    def reload(self):
        self.source = loadSource(NAME, MODULE_FOLDER / f"{NAME}.py")
        self.frame.layout().takeAt(0).widget().hide()
        self.widget.cleanup()
        self._makeWidget()

    def newEditor(self):
        self.editors.append(
            SegmentEditorWidget(self.effects, self._host.applicationLogic, self.window)
        )
        return self.editors[-1]

    def segmentEditor(self):
        """Open the Segment Editor module's own editor."""
        editor, scene = self.newEditor(), slicer.mrmlScene
        node = scene.GetSingletonNode("SegmentEditor", "vtkMRMLSegmentEditorNode")
        if node is None:
            node = slicer.vtkMRMLSegmentEditorNode()
            node.SetSingletonTag("SegmentEditor")
            scene.AddNode(node)
        editor.maximumNumberOfUndoStates = 10
        editor.setMRMLSegmentEditorNode(node)
        editor.setMRMLScene(scene)
        editor.installKeyboardShortcuts()
        editor.show()
        return editor

    def quit(self):
        """Close everything, and return the errors."""
        if self.widget is not None:
            self.widget.cleanup()
        for editor in self.editors:
            editor.destruct()
        for widget in filter(None, [*self.editors, self.frame, self.window]):
            for kind in (NodeComboBox, SegmentSelector):
                for selector in widget.findChildren(kind):
                    selector.release()
            widget.deleteLater()
        self.qt.sendPostedEvents(None, QtCore.QEvent.Type.DeferredDelete)
        self._plots.SetMRMLScene(None)
        scene = slicer.mrmlScene
        scene.RemoveObserver(self._hierarchy)
        scene.RemoveObserver(self._script.sceneObserver)
        for node in slicer.util.getNodesByClass("vtkMRMLScriptedModuleNode"):
            scene.RemoveNode(node)
        for view in self.window.views.values():
            scene.RemoveNode(view.node)
            scene.RemoveNode(view.layers)
        logging.getLogger().removeHandler(self)
        vtk.vtkOutputWindow.SetInstance(self._previousOutput)
        for name in [name for name in sys.modules if name.startswith(f"{NAME}Lib.ui")]:
            del sys.modules[name]
        for name in (NAME, f"{NAME}Effect"):
            sys.modules.pop(name, None)
        return self.loggedErrors()

    def loggedErrors(self):
        messages = re.findall(r"^(?:ERROR|.*Warning): .*\n.*", self._output.GetOutput(), re.M)
        # slicer-core comes without the colour files, and says so.
        return self.errors + [text for text in messages if "ColorTableNodeFile" not in text]

    def _askWhereToSave(self, parent, caption, suggestion, kinds):
        self.suggestedFile = suggestion
        return self.fileToSave

    def _addSample(self, *, category, sampleName, uris, thumbnailFileName, customDownloader):
        assert Path(thumbnailFileName).is_file()
        self.samples[sampleName] = lambda: customDownloader(None)

    def _showChart(self, chart):
        """A plot view looks for its columns whenever their table changes."""
        series = chart.GetPlotSeriesNode()

        def check(table, event):
            if table.GetColumnIndex(series.GetXColumnName()) < 0:
                logging.error("No X column is set")

        series.GetTableNode().AddObserver(vtk.vtkCommand.ModifiedEvent, check)
        self._plots.ShowChartInLayout(chart)

    def _makeWidget(self):
        widget = self.source.ICTMSegmentationWidget(wrap(self.frame))
        widget.setup()
        self.widget = widget

    def _install(self, patch):
        application, space = self, types.SimpleNamespace

        class AbstractScriptedSegmentEditorEffect:
            def __init__(self, scriptedEffect):
                self.scriptedEffect = scriptedEffect

            def register(self):
                application.effects.setdefault(self.scriptedEffect.name, self.scriptedEffect.raw)

        class Representation:
            def self(self):
                return application.moduleWidget()

        bases = (ScriptedLoadableModule, ScriptedLoadableModuleWidget, ScriptedLoadableModuleTest)
        modules = {
            "qt": qtModule(self._askWhereToSave),
            "slicer.i18n": space(
                tr=lambda text: self.translate(text),
                translate=lambda context, text: self.translate(text),
                getContext=lambda path: Path(path).stem,
            ),
            "ctk": ctkModule(),
            "SampleData": space(
                SampleDataLogic=space(registerCustomSampleDataSource=self._addSample)
            ),
            "slicer.ScriptedLoadableModule": space(**{base.__name__: base for base in bases}),
            "SegmentEditorEffects": space(
                AbstractScriptedSegmentEditorEffect=AbstractScriptedSegmentEditorEffect
            ),
            "qSlicerSegmentationsEditorEffectsPythonQt": space(
                qSlicerSegmentEditorScriptedEffect=lambda parent: wrap(ScriptedEffect(parent))
            ),
        }
        for name, module in modules.items():
            patch.setitem(sys.modules, name, module)
        manager = space(module={NAME: space(widgetRepresentation=Representation)}.get)
        names = {
            "app": space(
                processEvents=self.qt.processEvents,
                moduleManager=lambda: manager,
                coreIOManager=CoreIOManager,
                layoutManager=self.window.layoutManager,
                topLevelWidgets=lambda: [wrap(self.window)],
            ),
            "qMRMLSegmentEditorWidget": lambda: wrap(self.newEditor()),
            "qSlicerScriptedLoadableModuleWidget": Representation,
        }
        for name, value in names.items():
            patch.setattr(slicer, name, value, raising=False)
        self._plots = slicer.vtkSlicerPlotsLogic()
        self._plots.SetMRMLApplicationLogic(self._host.applicationLogic)
        self._plots.SetMRMLScene(slicer.mrmlScene)
        patch.setattr(
            slicer.modules,
            "plots",
            space(logic=lambda: space(ShowChartInLayout=self._showChart)),
            raising=False,
        )
