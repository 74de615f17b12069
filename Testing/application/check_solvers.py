"""The two solvers by name: watching the front, comparing them, and the paper's phantoms."""

import slicer
from scipy import ndimage

from Testing.application.check_window import cutOff
from Testing.application.user import (
    KIDNEY,
    KIDNEY_CM3,
    Check,
    EffectUser,
    ModuleUser,
    bringIntoSight,
    keepScreenshot,
    loadPhantom,
)


class SolversInModule(Check):
    def test_solvers_step_from_a_painted_seed_and_are_compared(self):
        user, ui = self.user, self.user.ui
        user.paint(KIDNEY)
        user.putBrushAway()
        user.choose(slicer.util.findChild(ui.parameterFrame, "method"), "Manual ICTM")
        ui.advancedSection.collapsed = True
        user.press(ui.stepButton)
        first = user.preview().sum()
        user.press(ui.stepButton)
        self.assertIn("Paused", user.status)
        self.assertNotEqual(user.preview().sum(), first)
        user.press(ui.pauseButton)
        self.assertVolume(user.preview(), KIDNEY_CM3)
        user.press(ui.compareButton)
        for name in ("Seed ICTM", "Seed DRLSE"):
            self.assertVolume(user.segments()[name], KIDNEY_CM3)
        self.assertEqual(cutOff(user.panel.widget), [])
        bringIntoSight(ui.compareLabel)
        keepScreenshot(f"solvers-{type(user).__name__}")
        chart = slicer.app.layoutManager().plotWidget(0).plotView().chart()
        self.assertEqual(chart.GetNumberOfPlots(), 2)
        user.key("ctrl+z")
        self.assertEqual(list(user.segments()), ["Seed"])


class SolversInEffect(SolversInModule):
    User = EffectUser


class SolversOnThePapersPhantoms(Check):
    def test_solvers_merge_and_split(self):
        for name, pieces in (("merging", (2, 1)), ("splitting", (1, 2))):
            user = ModuleUser(loadPhantom(f"ICTM {name}"))
            user.press(user.ui.stepButton)
            self.assertEqual(ndimage.label(user.preview())[1], pieces[0])
            keepScreenshot(f"{name}-start")
            user.press(user.ui.pauseButton)
            self.assertEqual(ndimage.label(user.preview())[1], pieces[1])
            user.press(user.ui.compareButton)
            self.assertEqual(ndimage.label(user.segments()["Seed DRLSE"])[1], pieces[1])
            keepScreenshot(name)
