"""The main window: its shortcuts, its module selector and one slice view, which is not rendered."""

import logging
import types

import slicer
import vtk
from PySide6 import QtCore, QtGui, QtWidgets

SIDE = 480


class ModuleSelector(QtCore.QObject):
    moduleSelected = QtCore.Signal(str)


class MainWindow(QtWidgets.QWidget):
    exposed = ("moduleSelector",)

    def __init__(self):
        super().__init__(objectName="qSlicerMainWindow")
        self._selector = ModuleSelector(self)
        self.sliceNode = slicer.vtkMRMLSliceNode()
        self.sliceNode.SetLayoutName("Red")
        self.sliceNode.SetSaveWithScene(False)
        slicer.mrmlScene.AddNode(self.sliceNode)
        self.interactor = vtk.vtkGenericRenderWindowInteractor()
        self.interactor.SetInteractorStyle(None)
        self.unusedEvents = []
        self.interactor.AddObserver(
            "LeftButtonPressEvent", lambda _, e: self.unusedEvents.append(e)
        )

    def moduleSelector(self):
        return self._selector

    def layoutManager(self):
        space = types.SimpleNamespace
        view = space(interactor=lambda: self.interactor)
        widget = space(sliceView=lambda: view, mrmlSliceNode=lambda: self.sliceNode)
        return space(
            sliceViewNames=lambda: ("Red",),
            sliceWidget={"Red": widget}.get,
            mrmlSliceLogics=vtk.vtkCollection,
        )

    def key(self, name):
        """Qt gives a key that two shortcuts claim to neither."""
        shortcuts = self.findChildren(QtGui.QShortcut)
        claims = [s for s in shortcuts if s.isEnabled() and s.key().toString() == name]
        if len(claims) > 1:
            logging.error("Ambiguous shortcut overload: %s", name)
        elif claims:
            claims[0].activated.emit()

    def lookAt(self, point, normal=(0, 0, 1)):
        """Centre the view on a world point, at two pixels to the mm."""
        self.sliceNode.SetDimensions(SIDE, SIDE, 1)
        self.sliceNode.SetFieldOfView(SIDE / 2, SIDE / 2, 1)
        self.sliceNode.SetSliceToRASByNTP(*normal, 1, 0, 0, *point, 0)

    def mouse(self, event, point, control=False, shift=False):
        toXy = vtk.vtkMatrix4x4()
        vtk.vtkMatrix4x4.Invert(self.sliceNode.GetXYToRAS(), toXy)
        x, y = (round(value) for value in toXy.MultiplyPoint((*point, 1))[:2])
        if focus := QtWidgets.QApplication.focusWidget():  # A view takes the focus.
            focus.clearFocus()
        self.interactor.SetEventInformation(x, y, control, shift)
        self.interactor.InvokeEvent(event)
