"""Painted seeds with Slicer's own brush, and the native controls around them."""

from pathlib import Path

import numpy as np
import slicer

from Testing.application.devices import WindowSystem
from Testing.application.user import (
    KIDNEY,
    KIDNEY_CM3,
    LESION,
    LESION_CM3,
    LIVER,
    Check,
    EffectUser,
)


class PaintingInModule(Check):
    def test_a_stroke_corrects_the_preview_and_its_undo_brings_the_outline_back(self):
        user = self.user
        user.paint(LESION)
        user.putBrushAway()
        user.press(user.ui.previewButton)
        first = user.preview()
        self.assertVolume(first, LESION_CM3)
        user.paint(KIDNEY)
        self.assertVolume(user.preview(), LESION_CM3 + KIDNEY_CM3)
        user.key("z")
        np.testing.assert_array_equal(user.preview(), first)
        user.putBrushAway()
        user.press(user.ui.applyButton)
        np.testing.assert_array_equal(list(user.segments().values())[-1], first)

    def test_all_visible_segments_are_grown_as_one_undo_step(self):
        user = self.user
        for place in (LESION, KIDNEY):
            user.paint(place, button="newSeedButton")
            user.putBrushAway()
        seeds = user.segments()
        user.press(user.ui.allSegmentsBox)
        user.press(user.ui.applyButton)
        lesion, kidney = list(user.segments().values())[-2:]
        self.assertVolume(lesion, LESION_CM3)
        self.assertVolume(kidney, KIDNEY_CM3)
        self.assertEqual(len(user.rows()), 2)
        user.key("ctrl+z")
        np.testing.assert_equal(user.segments(), seeds)

    def test_a_manual_method_shows_its_values_and_takes_a_typed_one(self):
        user, method = self.user, slicer.util.findChild(self.user.panel.widget, "method")
        method.activated(1)
        user.click(KIDNEY)
        self.assertVolume(user.preview(), KIDNEY_CM3)
        box, automatic = (
            slicer.util.findChild(user.panel.widget, name) for name in ("sigma", "sigmaAutomatic")
        )
        self.assertTrue(automatic.checked and box.value > 0)
        user.press(box)
        # The spin box takes no decimal point from events that are sent through Qt.
        typed = "2.125" if isinstance(user.devices, WindowSystem) else "2"
        for key in ("ctrl+a", *typed, "Return"):
            user.key("period" if key == "." else key)
        self.assertEqual((automatic.checked, box.value), (False, float(typed)))
        user.key("Return")
        segment = user.segmentation.GetSegmentation().GetNthSegment(0)
        self.assertIn(f'"sigma": {typed}', str(segment))

    def test_a_moving_front_can_be_stopped_and_kept(self):
        user = self.user
        slicer.util.findChild(user.panel.widget, "method").activated(2)
        slicer.util.findChild(user.panel.widget, "start_from").activated(1)
        # Without smoothing and under firm pressure, a thin stroke cannot vanish before it is shown.
        slicer.util.findChild(user.panel.widget, "alpha").value = 0
        slicer.util.findChild(user.panel.widget, "lam").value = -8
        user.click(LIVER, (40, 40, 0), (40, 20, 0), wait=False)
        while user.preview() is None:
            self.assertTrue(user.panel.busy, user.status)
            slicer.app.processEvents()
        self.assertTrue(user.ui.stopButton.enabled)
        user.ui.stopButton.click()
        user.wait()
        front = user.preview()
        user.key("Return")
        np.testing.assert_array_equal(user.segments()["Structure 1"], front)

    def test_the_energy_can_be_plotted_twice(self):
        self.user.click(LESION)
        self.user.key("Return")
        for _again in range(2):
            self.user.press(self.user.ui.plotButton)
        self.assertEqual(len(slicer.util.getNodesByClass("vtkMRMLPlotChartNode")), 1)

    def test_a_scene_in_format_1_opens_with_its_settings(self):
        saved = Path(__file__).parents[1] / "desktop" / "data" / "format-1.mrb"
        slicer.util.selectModule("Data")  # An open Segment Editor would drop its segmentation.
        slicer.util.loadScene(str(saved), {"clear": True})
        user = self.User(slicer.util.getNode("Scan"))
        method, name, value = self.SAVED
        self.assertEqual(slicer.util.findChild(user.panel.widget, "method").currentText, method)
        self.assertEqual(slicer.util.findChild(user.panel.widget, name).value, value)
        outside = user.segmentation.GetSegmentation().GetSegment(
            user.ui.outsideBox.currentSegmentID()
        )
        self.assertEqual(outside.GetName(), "Outside")
        self.assertIn("Seed ICTM", [row["Segment"] for row in user.rows()])

    SAVED = "Manual ICTM", "tau", 1.25


class PaintingInEffect(PaintingInModule):
    User = EffectUser
    SAVED = "DRLSE level set", "alpha", 7.5

    def test_the_preview_ends_when_the_user_leaves_the_segment_editor(self):
        self.user.paint(LESION)
        self.user.putBrushAway()
        self.user.press(self.user.ui.previewButton)
        self.user.press(self.user.ui.paintOutsideButton)
        self.user.key("Escape")
        self.assertIsNotNone(self.user.preview())
        slicer.util.selectModule("ICTMSegmentation")
        self.assertNothingIsDrawn()
