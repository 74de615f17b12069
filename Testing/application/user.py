"""Someone at desktop Slicer, with the sample phantom loaded. Places are RAS points."""

import faulthandler
import os
import re
import sys
import time
import unittest

import ctk
import numpy as np
import qt
import slicer
import vtk

from Testing.application.devices import bestDevices, pause

LESION, CYST, KIDNEY, SPLEEN = (78, 28, 0), (45, -2, 5), (-46, -48, 0), (-92, -12, 0)
LIVER = (50, 50, 0)
LESION_CM3, KIDNEY_CM3 = (4 / 3 * np.pi * n / 1000 for n in (19 * 13 * 15, 20 * 22 * 45))

# Slicer 5.12 logs these without the extension too: with Paint, on undoing an added segment, and on
# closing a scene that has two segmentations. The last is from scenes that slicer-core has saved.
_SLICERS_OWN = re.compile(
    r"vtkTransformPolyDataFilter"
    r"|Segmentation does not contain segment with given ID"
    r"|Unable to get segment for segment subject hierarchy item"
    r"|Unable to find subject hierarchy item for segmentation node  (?!ICTM )"
    r'|cannot be found for effect  "Threshold"'
)
_PATIENCE_SECONDS = 60


def aroundLesion(scale, height=0):
    """The corners of the lesion's widest outline, scaled, on the axial slice at a height."""
    angles = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    return [(78 + 19 * scale * np.cos(a), 28 + 13 * scale * np.sin(a), height) for a in angles]


def prepareWindow(width=1366, height=768):
    window = slicer.util.mainWindow()
    window.setGeometry(0, 0, width, height)
    window.activateWindow()
    pause(0.5)


def loggedErrors(since=0):
    log = slicer.app.errorLogModel()
    levels = ((row, log.data(log.index(row, 2))) for row in range(since, log.logEntryCount()))
    texts = (
        log.logEntryDescription(row) for row, level in levels if level in ("Error", "Critical")
    )
    return [text for text in texts if not _SLICERS_OWN.search(text)]


def loadPhantom():
    """Press the phantom's button in Sample Data."""
    slicer.util.selectModule("SampleData")
    slicer.util.findChild(slicer.util.mainWindow(), "ICTM phantomPushButton").click()
    return slicer.util.getNodesByClass("vtkMRMLScalarVolumeNode")[-1]


def keepScreenshot(name):
    """Save the window in the folder that the variable ICTM_SCREENSHOTS names, if it is set."""
    if folder := os.environ.get("ICTM_SCREENSHOTS"):
        pause(0.5)
        ctk.ctkWidgetsUtils.grabWidget(slicer.util.mainWindow()).save(f"{folder}/{name}.png")


def unsaved(name):
    nodes = slicer.util.getNodesByClass("vtkMRMLSegmentationNode")
    return [node for node in nodes if node.GetName() == name and not node.GetSaveWithScene()]


def voxelsOf(segmentation, segmentId, volume):
    """Slicer's own helper adds a node to the scene."""
    matrix, grid = vtk.vtkMatrix4x4(), slicer.vtkOrientedImageData()
    volume.GetIJKToRASMatrix(matrix)
    grid.SetExtent(volume.GetImageData().GetExtent())
    grid.SetImageToWorldMatrix(matrix)
    labelmap, resampled = slicer.vtkOrientedImageData(), slicer.vtkOrientedImageData()
    segmentation.GetBinaryLabelmapRepresentation(segmentId, labelmap)
    shape = grid.GetDimensions()[::-1]
    if labelmap.IsEmpty():
        return np.zeros(shape, bool)
    resample = slicer.vtkOrientedImageDataResample.ResampleOrientedImageToReferenceOrientedImage
    resample(labelmap, grid, resampled)
    return (
        vtk.util.numpy_support.vtk_to_numpy(resampled.GetPointData().GetScalars()).reshape(shape)
        > 0
    )


def bringIntoSight(button):
    """Unfold and scroll to a button, and return a point on it."""
    parent = button.parent()
    while parent is not None:
        if parent.inherits("ctkCollapsibleButton"):
            parent.collapsed = False
        if parent.inherits("QScrollArea"):
            parent.ensureWidgetVisible(button)
        parent = parent.parent()
    return button.mapToGlobal(qt.QPoint(10, button.height // 2))


class User:
    devices = bestDevices()

    def __init__(self, volume):
        self.volume = volume
        self.open()
        self.wait()

    @property
    def ui(self):
        return self.panel.ui

    @property
    def status(self):
        return self.ui.statusLabel.text

    @property
    def segmentation(self):
        return self.editor.segmentationNode()

    def segments(self):
        node = self.segmentation
        ids = node.GetSegmentation().GetSegmentIDs() if node else ()
        return {
            node.GetSegmentation().GetSegment(key).GetName(): voxelsOf(node, key, self.volume)
            for key in ids
        }

    def preview(self):
        nodes = unsaved("ICTM preview")
        assert len(nodes) <= 1
        return voxelsOf(nodes[0], "shape0", self.volume) if nodes else None

    def cm3(self, voxels):
        return voxels.sum() * np.prod(self.volume.GetSpacing()) / 1000

    def index(self, place):
        matrix = vtk.vtkMatrix4x4()
        self.volume.GetRASToIJKMatrix(matrix)
        return tuple(round(x) for x in matrix.MultiplyPoint((*place, 1))[2::-1])

    def rows(self):
        table = self.ui.resultsTable
        names = [table.horizontalHeaderItem(column).text() for column in range(table.columnCount)]
        return [
            {name: table.item(row, column).text() for column, name in enumerate(names)}
            for row in range(table.rowCount)
        ]

    def wait(self):
        pause(0.1)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self.panel.busy:
            assert time.monotonic() < deadline, self.status
            pause(0.02)

    def onScreen(self, place, view="Red"):
        """Bring a place into a view's slice, and return where it is on the screen."""
        widget = slicer.app.layoutManager().sliceWidget(view)
        node, toXy = widget.mrmlSliceNode(), vtk.vtkMatrix4x4()
        node.JumpSliceByOffsetting(*place)
        vtk.vtkMatrix4x4.Invert(node.GetXYToRAS(), toXy)
        x, y = np.divide(
            toXy.MultiplyPoint((*place, 1))[:2], widget.sliceView().devicePixelRatioF()
        )
        return widget.sliceView().mapToGlobal(
            qt.QPoint(round(x), widget.sliceView().height - 1 - round(y))
        )

    def colourAt(self, place, name="Red"):
        view = slicer.app.layoutManager().sliceWidget(name).sliceView()
        point = view.mapFromGlobal(self.onScreen(place, name))
        pause(0.3)
        picture = ctk.ctkWidgetsUtils.grabWidget(view)
        scale = picture.width() / view.width
        colour = qt.QColor(picture.pixel(round(point.x() * scale), round(point.y() * scale)))
        return colour.red(), colour.green(), colour.blue()

    def pixelsOfCircle(self):
        """Count the pixels of the red view that are yellow, like the circle of Reach."""
        pause(0.3)
        grab = vtk.vtkWindowToImageFilter()
        grab.SetInput(slicer.app.layoutManager().sliceWidget("Red").sliceView().renderWindow())
        grab.Update()
        pixels = vtk.util.numpy_support.vtk_to_numpy(grab.GetOutput().GetPointData().GetScalars())
        return int((pixels[:, :2].min(axis=1) - pixels[:, 2].astype(int) > 80).sum())

    def click(self, *places, modifier=None, view="Red", wait=True):
        """A click at one place, or a drag through several."""
        self.devices.drag([self.onScreen(place, view) for place in places], modifier)
        if wait:
            self.wait()

    def choose(self, box, label):
        """Choose an entry of a combo box, as from its list."""
        bringIntoSight(box)
        self.wait()
        assert box.visible and box.width > 60 and box.enabled and box.findText(label) >= 0, label
        box.currentIndex = box.findText(label)
        box.activated(box.currentIndex)
        self.wait()

    def key(self, name):
        self.devices.key(name)
        self.wait()

    def press(self, control):
        """Click a control with the mouse. The panel may still be moving, so a miss is repeated."""
        clicks, deadline = [], time.monotonic() + 10
        isButton = control.inherits("QAbstractButton")

        def note():
            clicks.append(control)

        if isButton:
            control.connect("clicked()", note)
        while not clicks:
            assert time.monotonic() < deadline, f"{control.objectName}: {self.status}"
            point = bringIntoSight(control)
            self.devices.move(point)
            pause(0.15)
            if point == bringIntoSight(control) and control.visible and control.enabled:
                self.devices.drag([point])
                self.wait()
                if not isButton:
                    return
                pause(0 if clicks else 0.5)
        control.disconnect("clicked()", note)

    def paint(self, *places, button="paintSeedButton"):
        """One stroke of Slicer's brush, which is left on."""
        self.press(getattr(self.ui, button))
        pause(0.3)  # Choosing an effect can resize the views.
        assert self.editor.activeEffect().name == "Paint"
        self.click(*places)


class ModuleUser(User):
    def open(self):
        slicer.util.selectModule("ICTMSegmentation")
        self.widget = slicer.util.getModuleWidget("ICTMSegmentation")
        self.panel, self.editor = self.widget.panel, self.widget.editor
        self.widget.ui.brushSection.collapsed = self.ui.seedSection.collapsed = True

    def putBrushAway(self):
        self.key("Escape")


class EffectUser(User):
    def open(self):
        slicer.util.selectModule("SegmentEditor")
        self.editor = slicer.util.getModuleWidget("SegmentEditor").editor
        self.editor.setSourceVolumeNode(self.volume)
        self.panel = self.editor.effectByName("ICTM").self().panel
        self.ui.seedSection.collapsed = True
        self.press(slicer.util.findChild(self.editor, "ICTM"))
        pause(0.3)

    def putBrushAway(self):
        self.editor.setActiveEffectByName("ICTM")
        pause(0.3)


class Check(unittest.TestCase):
    """Starts from the phantom in an empty scene, and fails on any error in the log."""

    User = ModuleUser

    def setUp(self):
        # A dialog that nobody answers would otherwise hold the run for ever.
        faulthandler.dump_traceback_later(2 * _PATIENCE_SECONDS, exit=True, file=sys.__stdout__)
        self._logged = slicer.app.errorLogModel().logEntryCount()
        slicer.util.selectModule("Data")
        slicer.mrmlScene.Clear(0)
        slicer.app.layoutManager().setLayout(slicer.vtkMRMLLayoutNode.SlicerLayoutFourUpView)
        self.user = self.User(loadPhantom())

    def tearDown(self):
        pause(0.1)
        self.assertEqual(loggedErrors(self._logged), [])

    def assertVolume(self, voxels, cm3):
        self.assertIsNotNone(voxels, self.user.status)
        self.assertAlmostEqual(self.user.cm3(voxels) / cm3, 1, delta=0.2)

    def assertNothingIsDrawn(self):
        self.assertEqual(unsaved("ICTM preview") + unsaved("ICTM clicks"), [])


def leaveWorkUnderWay():
    """Have a brush, a preview and a timer live, for Slicer to quit in the middle of."""
    slicer.mrmlScene.Clear(0)
    user = ModuleUser(loadPhantom())
    user.paint(KIDNEY)
    user.ui.previewButton.click()
    user.devices.move(user.onScreen(LESION))
