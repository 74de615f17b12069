"""Someone at the keyboard, who sees only what the panel and the scene show."""

import json
import time
from pathlib import Path

import numpy as np
import slicer
import slicerio
import vtk
from PySide6 import QtTest, QtWidgets
from vtk.util import numpy_support

from Testing.scenes import CENTRE, SHAPE, addVolume, ball, orientedImage, picture

BALL = ball(11)
DEMO = Path(slicerio.__file__).parent / "data"

# Two objects, and their centres as array indices.
IN_LEFT, IN_RIGHT = (15, 19, 11), (15, 19, 35)
LEFT, RIGHT = ball(8, IN_LEFT), ball(8, IN_RIGHT)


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


def previewNode(name="ICTM preview"):
    nodes = slicer.util.getNodesByClass("vtkMRMLSegmentationNode")
    return next((n for n in nodes if not n.GetSaveWithScene() and n.GetName() == name), None)


class User:
    """`window` holds the panel, and `editor` is the one that paints and undoes."""

    def __init__(self, application, volume, window, editor, panel):
        self.application, self.volume = application, volume
        self.window, self.editor, self.panel = window, editor, panel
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
        segments = (
            self.segmentation.GetSegmentation() if self.segmentation else slicer.vtkSegmentation()
        )
        return {
            segments.GetSegment(key).GetName(): voxelsOf(self.segmentation, key, self.volume)
            for key in segments.GetSegmentIDs()
        }

    def resultParameters(self, name=None):
        """The parameters that are stored on the result."""
        segments, tag = self.segmentation.GetSegmentation(), vtk.reference("")
        result = segments.GetSegment(segments.GetSegmentIdBySegmentName(name or self.resultName))
        result.GetTag("ICTM.parameters", tag)
        return json.loads(str(tag))

    def preview(self):
        node = previewNode()
        return node and voxelsOf(node, node.GetSegmentation().GetNthSegmentID(0), self.volume)

    def rows(self):
        """The measurements as they are shown."""
        table = self["resultsTable"]
        names = [table.horizontalHeaderItem(n).text() for n in range(table.columnCount())]
        return [
            {name: table.item(row, column).text() for column, name in enumerate(names)}
            for row in range(table.rowCount())
        ]

    def shownIn(self, name):
        return getattr(self[name], "box", self[name]).currentText()

    def valueOf(self, name):
        return self[name].box.value()

    def wait(self):
        """Let the event loop run until nothing is being computed."""
        hung = time.monotonic() + 120
        for _turn in range(3):
            self.application.qt.processEvents()
            while self.panel.busy and not self.application.errors:
                assert time.monotonic() < hung
                self.application.qt.processEvents()
        assert self.application.errors == []

    def click(self, name, wait=True):
        control = self._reach(name)
        control.click()
        if wait:
            self.wait()

    def choose(self, name, label):
        box = getattr(self._reach(name), "box", self[name])
        assert box.findText(label) >= 0
        box.setCurrentIndex(box.findText(label))
        box.activated.emit(box.currentIndex())
        self.wait()

    def type(self, name, text):
        """Into a spin box, which takes as many decimals as are typed, or into a text field."""
        if (
            self.window.findChildren(QtWidgets.QWidget, f"{name}Automatic")
            and not self[name].isEnabled()
        ):
            self.click(f"{name}Automatic")
        control = self._reach(name)
        if hasattr(control, "box"):
            control.box.setDecimals(max(control.box.decimals(), len(text.partition(".")[2])))
            control.box.setValue(float(text))
        else:
            control.selectAll()
            QtTest.QTest.keyClicks(control, text)
        self.wait()

    def slide(self, size, wait=True):
        self._reach("sizeSlider").box.setValue(size)
        if wait:
            self.wait()

    def sizes(self):
        slider = self["sizeSlider"].box
        return range(int(slider.minimum()), int(slider.maximum()) + 1)

    def openAdvanced(self):
        self["advancedSection"].setChecked(True)

    def point(self, *indices, wait=True, normal=(0, 0, 1), view="Red", **keys):
        """Click on a voxel in the slice view, or drag through several."""
        view, matrix = self.application.window.views[view], vtk.vtkMatrix4x4()
        self.volume.GetIJKToRASMatrix(matrix)
        points = [[0.0] * 3 for _index in indices]
        for index, point in zip(indices, points, strict=True):
            self.volume.TransformPointToWorld(matrix.MultiplyPoint((*index[::-1], 1))[:3], point)
        view.lookAt(points[0], normal)
        view.mouse("LeftButtonPressEvent", points[0], **keys)
        for point in points:
            view.mouse("MouseMoveEvent", point, **keys)
        view.mouse("LeftButtonReleaseEvent", points[-1], **keys)
        if wait:
            self.wait()

    def key(self, name, wait=True):
        self.application.window.key(name)
        if wait:
            self.wait()

    def _reach(self, name):
        """A control that is ready for use, once its section has been unfolded."""
        control = parent = self[name]
        while parent := parent.parentWidget():
            if isinstance(parent, QtWidgets.QGroupBox):
                parent.setChecked(True)
        assert control.isEnabled() and control.isVisible(), f"{name}: {self.status}"
        return control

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
        widget = application.widget
        super().__init__(application, volume, application.frame, widget.editor.raw, widget.panel)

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
        super().__init__(application, volume, editor, editor, self.effect.script.panel)

    def putBrushAway(self, button):
        self.editor.setActiveEffectByName("ICTM")


def display(user, volume, over=None, opacity=0.5, views=("Red", "Green")):
    for name in views:
        layers = user.application.window.views[name].layers
        layers.SetBackgroundVolumeID((over or volume).GetID())
        layers.SetForegroundVolumeID(over and volume.GetID())
        layers.SetForegroundOpacity(opacity)
    user.wait()


def displayed(user):
    views = user.application.window.views.values()
    return [(v.layers.GetBackgroundVolumeID(), v.layers.GetForegroundVolumeID()) for v in views]


def measure(user, place=IN_LEFT, **keys):
    """Click, keep the result, and return its row."""
    user.point(place, **keys)
    user.key("Return")
    return user.rows()[-1]


def eraseTheTop(user):
    user.editor.saveStateForUndo()
    top = onGridOf(user.volume, np.indices(SHAPE)[0] > 15)
    user.editor.modify(top, user.editor.logic.ModificationModeRemove)


def same(a, b):
    """Whether two answers of `User.segments` are the same."""
    return a.keys() == b.keys() and all(np.array_equal(a[name], b[name]) for name in a)


def settingsNode(user):
    moduleNode = slicer.mrmlScene.GetSingletonNode("ICTMSegmentation", "vtkMRMLScriptedModuleNode")
    return moduleNode or user.editor.node
