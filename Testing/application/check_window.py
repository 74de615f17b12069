"""What the window looks like: the panel's width, colours, the plot and the sample's button."""

from dataclasses import replace

import numpy as np
import qt
import slicer

from Testing.application.devices import pause
from Testing.application.user import CYST, KIDNEY, LESION, Check, EffectUser, unsaved


def cutOff(parent):
    """The texts of the labels and buttons that have too little room."""

    def fits(widget):
        if widget.inherits("QLabel") and widget.wordWrap:
            return widget.height >= widget.heightForWidth(widget.width)
        return widget.width >= widget.minimumSizeHint.width() or widget.maximumWidth == 0

    kinds = "QLabel", "QPushButton", "QCheckBox", "QRadioButton"
    widgets = [widget for kind in kinds for widget in parent.findChildren(kind)]
    return [
        widget.text for widget in widgets if widget.visible and widget.text and not fits(widget)
    ]


class WindowInModule(Check):
    def setUp(self):
        super().setUp()
        window = slicer.util.mainWindow()
        self.dock = slicer.util.findChild(window, "PanelDockWidget")
        window.resizeDocks([self.dock], [1], qt.Qt.Horizontal)
        pause(0.3)
        self.width = self.dock.width

    def assertFits(self):
        """The panel has its first width, and has cut off no text for that."""
        self.user.wait()
        pause(0.3)
        self.assertEqual(self.dock.width, self.width)
        self.assertEqual(cutOff(self.user.panel.widget), [])

    def test_warnings_results_and_settings_leave_the_width_alone(self):
        user, find = self.user, slicer.util.findChild
        user.click(LESION)
        user.key("Return")
        self.assertFits()
        user.press(user.ui.repairButton)
        self.assertFits()
        user.press(user.ui.newButton)
        user.ui.seedSection.collapsed = user.ui.advancedSection.collapsed = False
        for method in (2, 1):
            find(user.panel.widget, "method").activated(method)
            self.assertFits()
        user.click(KIDNEY)
        session, warning = user.panel.session, "A sentence that gives a reason for doubt. " * 4
        session.notes = replace(session.notes, warnings=(warning, warning), places=(KIDNEY,))
        user.panel.refresh()
        self.assertFits()
        self.assertTrue(user.ui.warningLabel.visible, user.status)
        user.ui.advancedSection.collapsed = True

    def test_the_status_line_does_not_move_the_controls(self):
        user, places = self.user, set()
        for action in (
            lambda: None,
            lambda: user.click(KIDNEY),
            lambda: user.key("l"),
            lambda: user.key("o"),
            lambda: user.key("c"),
            lambda: user.key("Escape"),
        ):
            action()
            self.assertFits()
            places.add(user.ui.clickButton.mapTo(user.panel.widget, qt.QPoint()).y())
        self.assertEqual(len(places), 1)

    def test_the_outline_differs_in_colour_from_the_first_thirty_segments(self):
        self.user.click(LESION)
        outline = unsaved("ICTM preview")[0].GetSegmentation().GetNthSegment(0).GetColor()
        table = slicer.mrmlScene.GetNodeByID("vtkMRMLColorTableNodeFileGenericAnatomyColors.txt")
        colours = [table.GetLookupTable().GetTableValue(n)[:3] for n in range(1, 31)]
        self.assertGreater(np.linalg.norm(np.subtract(colours, outline), axis=1).min(), 0.4)

    def test_the_plot_fits_each_new_curve(self):
        user = self.user
        for place in (KIDNEY, CYST):
            user.click(place)
            user.key("Return")
            user.press(user.ui.plotButton)
            pause(1)
            energy = slicer.util.arrayFromTableColumn(
                slicer.util.getNode("vtkMRMLTableNode2"), "Energy"
            )
            axis = slicer.app.layoutManager().plotWidget(0).plotView().chart().GetAxis(0)
            low, high = axis.GetMinimum(), axis.GetMaximum()
            self.assertTrue(low <= energy.min() and energy.max() <= high)
            self.assertLess(high - low, 1.5 * (np.ptp(energy) or abs(energy[0])))


class WindowInEffect(WindowInModule):
    User = EffectUser


class WindowOnlyInModule(Check):
    def test_the_brushes_leave_the_width_alone(self):
        user, window = self.user, slicer.util.mainWindow()
        dock = slicer.util.findChild(window, "PanelDockWidget")
        window.resizeDocks([dock], [1], qt.Qt.Horizontal)
        pause(0.3)
        width = dock.width
        user.paint(LESION)
        for name in ("Draw", "Erase", "Paint"):
            user.editor.setActiveEffectByName(name)
            pause(0.3)
            self.assertEqual(dock.width, width, name)
            self.assertEqual(cutOff(user.editor), [])

    def test_the_samples_button_shows_the_phantom(self):
        slicer.util.selectModule("SampleData")
        button = slicer.util.findChild(slicer.util.mainWindow(), "ICTM phantomPushButton")
        picture = button.icon.pixmap(button.iconSize).toImage()
        liver = qt.QColor(picture.pixel(picture.width() * 35 // 100, picture.height() * 25 // 100))
        self.assertGreater(liver.lightness(), 128)
