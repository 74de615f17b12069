"""The faint outline under a resting pointer."""

from unittest import mock

import numpy as np
import slicer

import ictmseg
from Testing.application.devices import pause
from Testing.application.user import (
    KIDNEY,
    KIDNEY_CM3,
    LESION,
    LESION_CM3,
    Check,
    EffectUser,
    keepScreenshot,
)


class HoverInModule(Check):
    def test_hover_shows_what_a_click_then_takes_and_changes_nothing(self):
        user, scene = self.user, slicer.mrmlScene
        user.click(KIDNEY)
        user.key("Return")
        user.onScreen(LESION)
        pause(0.5)

        def state():
            nodes = [node for node in scene.GetNodes() if node.IsA("vtkMRMLStorableNode")]
            changed = scene.GetModifiedSinceRead(), scene.GetNumberOfNodes()
            return [node.GetMTime() for node in nodes], changed, user.status

        before = state()
        self.assertEqual(user.pixelsOfHover(), 0)
        user.hover(LESION)
        self.assertGreater(user.pixelsOfHover(), 40)
        keepScreenshot(f"hover-{type(user).__name__}")
        self.assertEqual(state(), before)
        with mock.patch.object(ictmseg, "start", wraps=ictmseg.start) as start:
            user.click(LESION)
        start.assert_not_called()
        self.assertVolume(user.preview(), LESION_CM3)
        self.assertFalse(user.hasHoverOutline())
        user.key("Escape")
        user.hover(KIDNEY)
        user.press(user.ui.hoverBox)
        user.devices.move(user.onScreen(LESION))
        pause(2)
        self.assertFalse(user.hasHoverOutline())

    def test_hover_never_outlives_the_voxels(self):
        user = self.user
        user.hover(KIDNEY)
        slicer.util.arrayFromVolume(user.volume)[: user.index((0, 0, -15))[0]] = -95
        slicer.util.arrayFromVolumeModified(user.volume)
        user.click(KIDNEY)
        self.assertVolume(user.preview(), KIDNEY_CM3 / 2)
        self.assertGreaterEqual(np.argwhere(user.preview())[0, 0], user.index((0, 0, -18))[0])


class HoverInEffect(HoverInModule):
    User = EffectUser
