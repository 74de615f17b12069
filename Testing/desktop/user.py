"""Someone at the keyboard, who sees only what the panel and the scene show."""

import json
import time
from pathlib import Path

import numpy as np
import slicer
import slicerio
import vtk
from PySide6 import QtCore, QtTest, QtWidgets
from vtk.util import numpy_support

from Testing.scenes import CENTRE, addVolume, ball, orientedImage, picture

BALL = ball(11)
DEMO = Path(slicerio.__file__).parent / "data"

# The tests have the panel look at the scene this often, and wait several times as long.
WATCH_MS = 2


def dab(centre=CENTRE, radius=4, shape=BALL.shape):
    """A round stroke on one slice, in voxels."""
    return ball(radius, centre, shape, spacing=(radius + 1, 1, 1))


def lungDab():
    """A dab in the right lung of the demo scan."""
    return dab((17, 60, 92), 5, (34, 128, 128))


def addBall():
    return shown(addVolume(picture(BALL)))


def addDemoScan():
    logic = slicer.modules.volumes.logic()
    return shown(logic.AddArchetypeVolume(str(DEMO / "CTChest4.nrrd"), "Chest CT", 0))


def shown(volume):
    slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLSelectionNode").SetActiveVolumeID(volume.GetID())
    return volume


def onGridOf(volume, voxels):
    matrix = vtk.vtkMatrix4x4()
    volume.GetIJKToRASMatrix(matrix)
    return orientedImage(voxels, slicer.util.arrayFromVTKMatrix(matrix))


def voxelsOf(segmentation, segmentId, volume):
    """A segment on a volume's grid. Slicer's own helper leaves a node behind in the scene."""
    shape = slicer.util.arrayFromVolume(volume).shape[:3]
    labelmap, resampled = slicer.vtkOrientedImageData(), slicer.vtkOrientedImageData()
    segmentation.GetBinaryLabelmapRepresentation(segmentId, labelmap)
    move = vtk.vtkGeneralTransform()
    slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(
        segmentation.GetParentTransformNode(), volume.GetParentTransformNode(), move
    )
    slicer.vtkOrientedImageDataResample.ResampleOrientedImageToReferenceOrientedImage(
        labelmap, onGridOf(volume, np.zeros(shape, bool)), resampled, False, False, move
    )
    return numpy_support.vtk_to_numpy(resampled.GetPointData().GetScalars()).reshape(shape) > 0


def nodeIds():
    scene = slicer.mrmlScene
    return [scene.GetNthNode(index).GetID() for index in range(scene.GetNumberOfNodes())]


def previewNode():
    nodes = slicer.util.getNodesByClass("vtkMRMLSegmentationNode")
    return next((node for node in nodes if not node.GetSaveWithScene()), None)


class User:
    """`window` holds the panel, and `editor` is the one that paints and undoes."""

    def __init__(self, application, volume, window, editor):
        self.application, self.volume = application, volume
        self.window, self.editor = window, editor
        self.wait()

    def __getitem__(self, name):
        """The one control of that name that can be on screen."""
        named = self.window.findChildren(QtWidgets.QWidget, name)
        (control,) = [widget for widget in named if self.owns(widget)]
        return control

    def owns(self, widget):
        return True

    @property
    def status(self):
        return self["statusLabel"].text()

    @property
    def busy(self):
        return not self["progressBar"].isHidden()

    @property
    def segmentation(self):
        return self.editor.node.GetSegmentationNode()

    def segments(self):
        """The voxels of each segment, by name."""
        segments = self.segmentation.GetSegmentation()
        return {
            segments.GetSegment(key).GetName(): voxelsOf(self.segmentation, key, self.volume)
            for key in segments.GetSegmentIDs()
        }

    def resultParameters(self):
        """The parameters that are stored on the result."""
        segments, tag = self.segmentation.GetSegmentation(), vtk.reference("")
        result = segments.GetSegment(segments.GetSegmentIdBySegmentName(self.resultName))
        result.GetTag("ICTM.parameters", tag)
        return json.loads(str(tag))

    def preview(self):
        node = previewNode()
        return node and voxelsOf(node, node.GetSegmentation().GetNthSegmentID(0), self.volume)

    def wait(self, glance=True):
        """Let the event loop run until nothing is being computed."""
        if glance:
            loop = QtCore.QEventLoop()
            QtCore.QTimer.singleShot(10 * WATCH_MS, loop.quit)
            loop.exec()
        hung = time.monotonic() + 120
        while self.busy and not self.application.errors:
            assert time.monotonic() < hung
            self.application.qt.processEvents()
        assert self.application.errors == []

    def click(self, name, wait=True):
        control = self[name]
        assert control.isEnabled() and control.isVisible(), f"{name}: {self.status}"
        control.click()
        if wait:
            self.wait(glance=False)

    def choose(self, name, label):
        box = self[name]
        assert box.isEnabled() and box.isVisible() and box.findText(label) >= 0
        box.setCurrentIndex(box.findText(label))
        box.activated.emit(box.currentIndex())
        self.wait(glance=False)

    def type(self, name, text):
        assert self[name].isVisible()
        self[name].selectAll()
        QtTest.QTest.keyClick(self[name], QtCore.Qt.Key.Key_Delete)
        QtTest.QTest.keyClicks(self[name], text)
        self.wait(glance=False)

    def slide(self, size):
        assert self["sizeSlider"].isEnabled()
        self["sizeSlider"].setValue(size)
        self.wait(glance=False)

    def openAdvanced(self):
        self["advancedSection"].setChecked(True)

    def paint(self, voxels, button="paintSeedButton"):
        """Press a Paint button, make one stroke, and put the brush away."""
        self.click(button, wait=False)
        assert self.editor.node.GetActiveEffectName() == "Paint"
        self.stroke(voxels)
        self.putBrushAway(button)
        self.wait()

    def stroke(self, voxels):
        self.editor.saveStateForUndo()
        self.editor.modify(onGridOf(self.volume, voxels), self.editor.logic.ModificationModeAdd)

    def withSeed(self):
        self.paint(dab())
        return self

    def goManual(self, method="Manual ICTM"):
        """Manual methods want a seed with some depth."""
        self.paint(ball(8))
        self.openAdvanced()
        self.choose("method", method)

    def undo(self):
        self.editor.undo()
        self.wait()

    def redo(self):
        self.editor.logic.Redo()
        self.wait()


class ModuleUser(User):
    resultName = "Seed ICTM"

    def __init__(self, application, volume):
        application.enter()
        super().__init__(application, volume, application.frame, application.widget.editor.raw)

    def owns(self, widget):
        """The embedded editor has a copy of every effect, ours included, which it never shows."""
        return not self.editor.isAncestorOf(widget)

    def putBrushAway(self, button):
        self.click(button, wait=False)


class EffectUser(User):
    resultName = "Seed"

    def __init__(self, application, volume):
        editor = application.segmentEditor()
        if slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLSegmentationNode") is None:
            slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationNode")
        editor.setSegmentationNode(slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLSegmentationNode"))
        editor.node.GetSegmentationNode().CreateDefaultDisplayNodes()
        editor.setSourceVolumeNode(volume)
        editor.node.GetSegmentationNode().SetReferenceImageGeometryParameterFromVolumeNode(volume)
        editor.setActiveEffectByName("ICTM")
        self.effect = editor.activeEffect()
        super().__init__(application, volume, editor, editor)

    def putBrushAway(self, button):
        self.editor.setActiveEffectByName("ICTM")


def same(a, b):
    """Whether two answers of `User.segments` are the same."""
    return a.keys() == b.keys() and all(np.array_equal(a[name], b[name]) for name in a)
