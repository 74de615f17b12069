"""Each tool with the mouse and its key, in module and effect."""

import numpy as np
import slicer

from Testing.application.devices import pause
from Testing.application.user import (
    CYST,
    KIDNEY,
    LESION,
    LESION_CM3,
    Check,
    EffectUser,
    aroundLesion,
)

DRAGS = {
    "l": aroundLesion(1.15),
    "x": [(99, 43, 0), (80, 30, 0), (57, 13, 0)],
    "d": [(97, 28, 0), (80, 30, 0), (59, 28, 0)],
}


class ToolsInModule(Check):
    def tearDown(self):
        self.user.key("c")
        super().tearDown()

    def test_lasso_box_and_diameter_take_the_same_keys(self):
        user = self.user
        for key, drag in DRAGS.items():
            user.key(key)
            user.click(LESION)
            self.assertRegex(user.status, "encloses nothing|too short")
            self.assertNothingIsDrawn()
            user.click(*drag)
            shown = user.preview()
            self.assertVolume(shown, LESION_CM3)
            user.key("Escape")
            self.assertNothingIsDrawn()
            user.key("BackSpace")
            user.key("Return")
            np.testing.assert_array_equal(user.segments()["Structure 1"], shown)
            user.key("ctrl+z")
            self.assertEqual(user.segments(), {})

    def test_finished_slices_stay_while_a_lasso_removes_between_them(self):
        user = self.user
        user.press(user.ui.sliceButton)
        for height in (-8, 8):
            user.click(*aroundLesion(0.85, height))
        self.assertVolume(user.preview(), LESION_CM3)
        layers = [user.index((0, 0, height))[0] for height in (-8, 8)]
        finished = user.preview()[layers]
        user.press(user.ui.lassoButton)
        user.click(*aroundLesion(0.6), modifier="ctrl")
        self.assertFalse(user.preview()[user.index(LESION)])
        np.testing.assert_array_equal(user.preview()[layers], finished)

    def test_reach_follows_the_zoom_and_a_correction_keeps_to_its_slice(self):
        user, edge = self.user, (93, 28, 0)
        user.click(LESION)
        whole = user.preview()
        node = slicer.app.layoutManager().sliceWidget("Red").mrmlSliceNode()
        width, height, depth = node.GetFieldOfView()
        node.SetFieldOfView(*np.multiply((width, height), 30 / min(width, height)), depth)
        node.JumpSliceByCentering(*edge)
        user.click(edge, modifier="ctrl")
        removed = np.argwhere(whole & ~user.preview()) - user.index(edge)
        farthest = np.linalg.norm(removed * user.volume.GetSpacing()[::-1], axis=1).max()
        self.assertLess(farthest, 6 + 3)
        self.assertGreater(user.pixelsOfCircle(), 100)
        user.key("BackSpace")
        user.press(slicer.util.findChild(user.panel.widget, "keep_to_slice"))
        self.assertEqual(user.pixelsOfCircle(), 0)
        user.click(edge, modifier="ctrl")
        self.assertEqual((whole & ~user.preview()).any(axis=(1, 2)).sum(), 1)
        user.ui.advancedSection.collapsed = True

    def test_a_correction_keeps_to_an_oblique_view(self):
        user, node = self.user, slicer.app.layoutManager().sliceWidget("Red").mrmlSliceNode()
        self.addCleanup(node.SetOrientationToAxial)
        user.click(LESION)
        before = user.preview()
        user.press(slicer.util.findChild(user.panel.widget, "keep_to_slice"))
        user.ui.advancedSection.collapsed = True
        node.SetSliceToRASByNTP(0, 0.6, 0.8, 1, 0, 0, *KIDNEY, 0)
        user.click(KIDNEY)
        added = np.argwhere(user.preview() & ~before)[:, ::-1] * user.volume.GetSpacing()
        offsets = added + user.volume.GetOrigin() - KIDNEY
        self.assertLess(np.abs(offsets @ (0, 0.6, 0.8)).max(), 1.5)
        self.assertGreater(np.ptp(offsets[:, 2]), 20)

    def test_picking_a_margin_and_a_common_border(self):
        user = self.user
        for place in (LESION, CYST):
            user.click(place)
            user.key("Return")
        before = user.segments()
        user.key("p")
        user.click(LESION)
        self.assertIn("repair Structure 1", user.status)
        user.ui.marginSlider.value = 3
        user.wait()
        self.assertGreater(user.preview().sum(), 1.3 * before["Structure 1"].sum())
        user.key("Escape")
        user.click(CYST)
        user.key("Return")
        after = user.segments()
        self.assertTrue(after["Structure 1"][user.index(CYST)])
        self.assertFalse((after["Structure 1"] & after["Structure 2"]).any())
        user.key("ctrl+z")
        np.testing.assert_array_equal(user.segments()["Structure 2"], before["Structure 2"])

    def test_a_markups_line_is_a_diameter_and_typing_chooses_no_tool(self):
        user = self.user
        line = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsLineNode")
        slicer.util.updateMarkupsControlPointsFromArray(line, np.array(DRAGS["d"][::2], float))
        pause(0.3)
        user.press(user.ui.nameEdit)
        for letter in "lox":
            user.key(letter)
        self.assertTrue(user.ui.clickButton.checked)
        user.press(user.ui.markupBox)
        for key in ("Down", "Return"):
            user.key(key)
        self.assertVolume(user.preview(), LESION_CM3)
        user.click(KIDNEY)
        user.key("Return")
        self.assertEqual(list(user.segments()), ["lox"])


class ToolsInEffect(ToolsInModule):
    User = EffectUser
