"""Nodes and views go away while a brush, a click, a timer or a preview is live."""

import tempfile
from pathlib import Path

import qt
import slicer

from Testing.application.devices import pause
from Testing.application.user import (
    KIDNEY,
    LESION,
    LESION_CM3,
    SPLEEN,
    Check,
    EffectUser,
    loadPhantom,
)


def inMidRun(user):
    user.click(SPLEEN, wait=False)


def afterAClick(user):
    user.click(LESION)


def afterACorrection(user):
    user.click(LESION)
    user.click(KIDNEY, wait=False)


def whileMeasuring(user):
    user.click(SPLEEN)
    user.ui.applyButton.click()


def withBrushAndPreview(user):
    user.paint(LESION)
    user.ui.previewButton.click()
    user.wait()


MOMENTS = inMidRun, afterAClick, afterACorrection, whileMeasuring, withBrushAndPreview


class InterruptionsInModule(Check):
    def goOn(self):
        """Move the pointer over the views, and then segment a new scan."""
        for view in ("Red", "Green"):
            for place in (LESION, KIDNEY):
                self.user.devices.move(self.user.onScreen(place, view))
        self.user.wait()
        self.assertNothingIsDrawn()
        slicer.mrmlScene.Clear(0)
        self.user = self.User(loadPhantom())

    def assertStillWorks(self):
        self.user.click(LESION)
        self.assertVolume(self.user.preview(), LESION_CM3)

    def test_closing_the_scene_with_ctrl_w_under_the_brush(self):
        self.user.paint(LESION)
        with tempfile.TemporaryDirectory() as folder:
            slicer.util.saveScene(str(Path(folder, "scene.mrb")))
        self.user.devices.move(self.user.onScreen(KIDNEY))
        discard = qt.QTimer()
        discard.connect("timeout()", _discardChanges)
        discard.start(200)
        self.user.key("ctrl+w")
        discard.stop()
        slicer.util.mainWindow().activateWindow()
        self.assertEqual(slicer.util.getNodesByClass("vtkMRMLScalarVolumeNode"), [])
        self.goOn()
        self.assertStillWorks()

    def test_closing_the_scene_at_each_step(self):
        for moment in MOMENTS:
            moment(self.user)
            slicer.mrmlScene.Clear(0)
            self.goOn()
        self.assertStillWorks()

    def test_deleting_the_volume_or_the_segmentation(self):
        for moment in (afterACorrection, withBrushAndPreview):
            for victim in ("volume", "segmentation"):
                moment(self.user)
                slicer.mrmlScene.RemoveNode(getattr(self.user, victim) or self.user.volume)
                self.goOn()
        self.assertStillWorks()

    def test_importing_a_scene(self):
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder, "scene.mrb"))
            slicer.util.saveScene(path)
            for moment in (afterACorrection, withBrushAndPreview):
                moment(self.user)
                slicer.util.loadScene(path, {"clear": False})
                self.goOn()
        self.assertStillWorks()

    def test_a_view_that_a_new_layout_adds_takes_clicks(self):
        self.user.click(KIDNEY, wait=False)
        layout = slicer.vtkMRMLLayoutNode.SlicerLayoutThreeOverThreeView
        slicer.app.layoutManager().setLayout(layout)
        slicer.util.setSliceViewerLayers(self.user.volume, fit=True)
        self.user.wait()
        self.user.devices.move(self.user.onScreen(LESION, "Red+"))
        pause(1.5)  # The new views take their final size.
        self.user.click(LESION, view="Red+")
        shown = self.user.preview()
        self.assertTrue(shown[self.user.index(LESION)] and shown[self.user.index(KIDNEY)])

    def test_reloading_the_module(self):
        slicer.util.getModuleWidget("ICTMSegmentation")
        for moment in (afterACorrection, withBrushAndPreview):
            moment(self.user)
            slicer.util.reloadScriptedModule("ICTMSegmentation")
            slicer.util.selectModule("Data")
            self.goOn()
        self.assertStillWorks()


class InterruptionsInEffect(InterruptionsInModule):
    User = EffectUser


def _discardChanges():
    dialog = qt.QApplication.activeModalWidget()
    for button in dialog.buttons() if dialog else ():
        if dialog.buttonRole(button) == qt.QMessageBox.AcceptRole:
            button.click()
