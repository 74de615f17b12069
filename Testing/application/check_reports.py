"""From segment to report: a baseline and its follow-up, a sequence, PET over CT, and colour."""

import tempfile

import numpy as np
import qt
import slicer

from Testing.application.devices import pause
from Testing.application.phantoms import addCine, addLike, lesionMask, withLesion
from Testing.application.user import (
    KIDNEY,
    LESION,
    LESION_CM3,
    Check,
    EffectUser,
    bringIntoSight,
    keepScreenshot,
)


def number(text):
    return float(text.split()[0])


class ReportsInModule(Check):
    def measure(self, place):
        self.user.click(place)
        self.user.key("Return")
        return self.user.rows()[-1]

    def shoot(self, name, control):
        bringIntoSight(control)
        keepScreenshot(f"{name}-{type(self.user).__name__}")

    def workOn(self, volume):
        box = self.user.widget.ui.volumeBox
        box.setCurrentNode(volume)
        box.nodeActivated(volume)

    def reopen(self):
        """Save the scene, and open it again."""
        name, folder = self.user.volume.GetName(), self.enterContext(tempfile.TemporaryDirectory())
        self.assertTrue(slicer.util.saveScene(f"{folder}/scene.mrb"))
        slicer.util.selectModule("Data")
        slicer.mrmlScene.Clear(0)  # Loading with "clear" can lose Slicer's own subject hierarchy.
        slicer.util.loadScene(f"{folder}/scene.mrb")
        volumes = slicer.util.getNodesByClass("vtkMRMLScalarVolumeNode")
        self.user = self.User(next(it for it in volumes if it.GetName() == name))

    def isColoured(self, place, view="Red"):
        return np.ptp(self.user.colourAt(place, view)) > 10

    def test_report_of_a_baseline_and_its_follow_up(self):
        user, ui, layout = self.user, self.user.ui, slicer.app.layoutManager()
        user.volume.SetAttribute("DICOM.StudyDate", "20240131")
        user.key("d")
        for ends in ([(97, 28, 0), (59, 28, 0)], [(52, -2, 5), (38, -2, 5)]):
            user.click(*ends)
            user.key("Return")
        user.key("c")
        before, user.volume = user.volume, withLesion(user.volume, 0.7, "Follow-up")
        user.volume.SetAttribute("DICOM.StudyDate", "20240415")
        slicer.util.setSliceViewerLayers(user.volume)
        self.workOn(user.volume)
        green = layout.sliceWidget("Green").mrmlSliceCompositeNode()
        green.SetBackgroundVolumeID(before.GetID())
        user.press(ui.findButton)
        self.assertEqual(green.GetBackgroundVolumeID(), before.GetID())
        self.assertIn("Found 1 of 2", user.status)
        self.assertIn("Structure 2", ui.warningLabel.text)
        self.assertAlmostEqual(number(user.rows()[-1]["Long axis change"]), -11.4, delta=3)
        rim = (94, 28, 0)  # It lies only in the baseline's outline.
        seen = [self.isColoured(*it) for it in ((LESION,), (rim,), (rim, "Green"))]
        self.assertEqual(seen, [True, False, True])
        user.choose(slicer.util.findChild(ui.lesionFrame, "partnerBox1"), "(gone)")
        self.assertRegex(ui.sumLabel.text, r"at baseline \(-2\d\.\d mm, -[45]\d\.\d%\)")
        self.shoot("follow-up", ui.ownScanBox)
        rows, text = user.rows(), ui.sumLabel.text
        self.reopen()
        self.assertEqual((self.user.rows(), self.user.ui.sumLabel.text), (rows, text))

    def test_report_of_a_sequence(self):
        user, ui, scene = self.user, self.user.ui, slicer.mrmlScene
        scales = 1, 0.9, 0.7, 0.85
        user.volume, browser = addCine(user.volume, scales)
        pause(0.5)  # Slicer's toolbar for sequences appears, which can resize the views.
        self.measure(LESION)
        user.press(ui.trackButton)
        user.key("ctrl+z")
        self.assertFalse(browser.IsProxyNodeID(user.segmentation.GetID()))
        user.press(ui.trackButton)
        for index, scale in enumerate(scales):
            browser.SetSelectedItemNumber(index)
            user.wait()
            self.assertVolume(user.segments()["Structure 1"], LESION_CM3 * scale**3)
            self.assertEqual(user.rows()[0]["Frame"], str(index))
        self.assertRegex(ui.curveLabel.text, r"on frame 2, ejection fraction 6\d%")
        self.shoot("sequence", ui.curveLabel)
        browser.SetSelectedItemNumber(2)
        user.press(ui.repairButton)
        self.measure(KIDNEY)
        self.assertIn("carried on", user.status)
        text = ui.curveLabel.text
        self.reopen()
        self.assertEqual(self.user.ui.curveLabel.text, text)
        for index in range(len(scales)):
            scene.GetFirstNodeByClass("vtkMRMLSequenceBrowserNode").SetSelectedItemNumber(index)
            self.user.wait()
            self.assertEqual(self.user.segments()["Structure 1"][user.index(KIDNEY)], index > 1)

    def test_report_of_pet_over_ct(self):
        user, ui, ct = self.user, self.user.ui, self.user.volume
        pet = addLike(ct, np.where(lesionMask(ct, 1), 8, 1).astype("f4")[:, ::2, ::2], "PET")
        pet.SetSpacing(np.multiply(ct.GetSpacing(), (2, 2, 1)))
        pet.SetAttribute("DICOM.Modality", "PT")
        pet.GetDisplayNode().SetAndObserveColorNodeID("vtkMRMLPETProceduralColorNodePET-Heat")
        slicer.util.setSliceViewerLayers(background=ct, foreground=pet, foregroundOpacity=0.4)
        user.choose(slicer.util.findChild(ui.parameterFrame, "method"), "PET threshold")
        ui.advancedSection.collapsed = True
        self.assertNotIn("SUVmax", self.measure(LESION))
        user.choose(ui.unitBox, "SUVbw")
        (row,) = user.rows()
        self.assertEqual(list(row)[1:3], ["SUVmax", "Volume"])
        self.assertEqual((row["Scan"], row["SUVpeak"]), ("PET", "8.00 SUVbw"))
        self.assertAlmostEqual(number(row["TLG"]) / (8 * LESION_CM3), 1, delta=0.1)
        layers = slicer.app.layoutManager().sliceWidget("Red").mrmlSliceCompositeNode()
        self.assertEqual(layers.GetBackgroundVolumeID(), ct.GetID())
        self.shoot("pet", ui.exportButton)

    def test_report_of_an_rgb_volume(self):
        user, mask = self.user, lesionMask(self.user.volume, 1)
        colours = np.where(mask[..., None], (120, 90, 234), (120, 120, 80))
        colours = (colours + np.random.default_rng(0).normal(0, 3, colours.shape)).astype("u1")
        user.volume = addLike(user.volume, colours, "Colour", "vtkMRMLVectorVolumeNode")
        slicer.util.setSliceViewerLayers(user.volume)
        row = self.measure(LESION)
        self.assertVolume(user.segments()["Structure 1"], LESION_CM3)
        self.assertAlmostEqual(number(row["Mean"]), 115, delta=2)
        self.shoot("rgb", user.ui.exportButton)

    def test_report_table_goes_to_a_lesion_is_copied_and_takes_a_dragged_axis(self):
        user, table = self.user, self.user.ui.resultsTable
        user.click(LESION)
        self.assertRegex(user.status, r"cm³, 3\d\.\d . 2\d\.\d mm")
        self.shoot("preview", user.ui.statusLabel)
        user.key("Return")
        red = slicer.app.layoutManager().sliceWidget("Red").mrmlSliceNode()
        red.SetSliceOffset(-40)
        bringIntoSight(table)
        pause(0.3)
        user.devices.drag([table.viewport().mapToGlobal(qt.QPoint(20, 8))])
        user.wait()
        self.assertAlmostEqual(red.GetSliceOffset(), 0, delta=6)
        user.key("ctrl+c")
        names, cells = (it.split("\t") for it in qt.QApplication.clipboard().text().splitlines())
        self.assertEqual(dict(zip(names, cells, strict=True))["Intensity unit"], "HU")
        user.press(user.ui.axesButton)
        line = slicer.util.getNode("Structure 1 long axis")
        start, end = slicer.util.arrayFromMarkupsControlPoints(line, world=True)
        user.devices.move(user.onScreen(end))
        pause(0.3)
        user.click(*(end + (end - start) * share for share in (0, 0.1, 0.2, 0.3)))
        self.assertNothingIsDrawn()
        self.assertGreater(line.GetLineLengthWorld(), 45)
        self.assertEqual(
            user.rows()[0]["Long axis"], f"{line.GetLineLengthWorld():.1f} mm (by hand)"
        )
        self.shoot("axes", user.ui.axesButton)
        rows = user.rows()
        self.reopen()
        self.assertEqual(self.user.rows(), rows)


class ReportsInEffect(ReportsInModule):
    User = EffectUser

    def workOn(self, volume):
        self.user.editor.setSourceVolumeNode(volume)
