"""What the shared panel says, and which controls it offers."""

import sys
from dataclasses import replace

import pytest
from PySide6 import QtCore, QtWidgets

import ictmseg
from Testing.desktop.user import BALL, ModuleUser, addBall, dab, same, settingsNode
from Testing.overlap import dice
from Testing.scenes import ball

CONTROLS = (
    QtWidgets.QAbstractButton,
    QtWidgets.QComboBox,
    QtWidgets.QLineEdit,
    QtWidgets.QDoubleSpinBox,
)


def visibleControls(parent):
    """Slicer's widgets wrap plain ones, which have no name or tool tip of their own."""
    widgets = [w for w in parent.findChildren(QtWidgets.QWidget) if w.isVisible()]
    plain = [w for w in widgets if isinstance(w, CONTROLS) and not w.objectName().startswith("qt_")]
    return [w.parentWidget() if hasattr(w.parentWidget(), "box") else w for w in plain]


def test_while_apply_is_disabled_the_panel_says_what_is_missing(User, application, scene):
    user = User(application, addBall())
    assert "Click inside" in user.status and not user["applyButton"].isEnabled()
    user.click("paintSeedButton")
    assert not user["applyButton"].isEnabled()
    assert User is not ModuleUser or "seed is empty" in user.status
    user.putBrushAway("paintSeedButton")
    user.paint(dab())
    assert user["applyButton"].isEnabled()
    scene.RemoveNode(user.volume)
    user.wait()
    assert "no scan" in user.status and not user["applyButton"].isEnabled()


def test_a_first_time_user_sees_only_what_the_tools_need(clicker):
    assert {control.objectName() for control in visibleControls(clicker["ICTMOptions"])} == {
        *("newButton", "nameEdit", "repairButton", "addButton", "removeButton"),
        *("takeBackButton", "sizeSlider", "preview3DBox", "cancelButton", "applyButton"),
        *("clickButton", "lassoButton", "boxButton", "diameterButton", "sliceButton"),
        *("pickButton", "marginSlider", "hoverBox"),
    }


@pytest.mark.parametrize(
    ("method", "label"), [("ictm", "Manual ICTM"), ("drlse", "DRLSE level set")]
)
def test_a_manual_method_shows_its_own_parameters_and_runs(user, method, label):
    user.goManual(label)
    controls = visibleControls(user["advancedSection"])
    assert {control.objectName().removesuffix("Automatic") for control in controls} - {
        "roiBox",
        "defaultsButton",
    } == {parameter.name for parameter in ictmseg.PARAMETERS if method in parameter.methods} - {
        "margin"
    }
    assert all(control.toolTip() for control in visibleControls(user["ICTMOptions"]))
    assert not user["sizeSlider"].isEnabled() and user["marginSlider"].isEnabled()
    user.click("applyButton")
    assert dice(user.segments()[user.resultName], BALL) > 0.7


def test_refining_replaces_size_with_a_distance(user):
    user.paint(ball(10))
    user.slide(1)
    user.openAdvanced()
    assert not user["refine_distance"].isVisible()
    user.click("refine")
    user.type("refine_distance", "1")
    assert not user["sizeSlider"].isEnabled()
    user.click("applyButton")
    stored = user.resultParameters()
    assert (stored["refine"], stored["refine_distance"]) == (True, 1)


@pytest.mark.parametrize("text", ["abc", "-1", "nan", "0,5"])
def test_a_bad_value_is_named_with_its_range_until_defaults_are_restored(user, text):
    user.goManual()
    settingsNode(user).SetAttribute("ICTM.sigma", text)
    user.wait()
    assert user.status.startswith("Image smoothing") and "Use a number from" in user.status
    assert not user["applyButton"].isEnabled()
    user.click("defaultsButton")
    assert user["applyButton"].isEnabled() and user.shownIn("method") == "Automatic ICTM"


def test_the_cores_warnings_appear_with_the_preview_and_stay_after_apply(user):
    user.goManual()
    user.type("max_iterations", "1")
    assert not user["warningLabel"].isVisible()
    user.click("previewButton")
    warning = user["warningLabel"].text()
    assert user["warningLabel"].isVisible() and "iteration" in warning
    user.click("applyButton")
    user.wait()
    assert user["warningLabel"].isVisible() and user["warningLabel"].text() == warning


def test_an_outline_that_vanishes_is_explained_and_not_written(user):
    user.goManual()
    user.type("lam", "5")
    before = user.segments()
    user.click("applyButton")
    assert "shrank to nothing" in user.status
    assert same(user.segments(), before)


def test_markup_in_a_name_stays_text(user, scene):
    user.segmentation.GetSegmentation().GetNthSegment(0).SetName("<b>x</b>")
    user.volume.SetOrigin(1000, 0, 0)
    user.click("applyButton")
    assert "<b>x</b>" in user.status and user.shownIn("seedBox") == "<b>x</b>"
    for name in ("statusLabel", "warningLabel"):
        assert user[name].textFormat() == QtCore.Qt.TextFormat.PlainText


def test_a_new_seed_starts_another_object(user):
    user.click("newSeedButton")
    assert user.editor.node.GetActiveEffectName() == "Paint"
    user.stroke(dab((3, 5, 5), 2))
    assert same(user.segments(), {"Seed": dab(), "Seed 2": dab((3, 5, 5), 2)})


def test_the_texts_set_from_code_go_through_translation(User, application):
    application.translate = lambda text: f"~{text}"
    user = User(application, addBall())
    texts = [user.status, user.shownIn("method")]
    texts += [user["sigmaAutomatic"].text(), user["resultsTable"].horizontalHeaderItem(1).text()]
    assert all(text.startswith("~") for text in texts)


def test_a_warning_about_a_stretch_has_a_button_that_goes_there(clicker, monkeypatch):
    def stepAndDoubt(run):
        if not step(run) and not run.result.warning_places:
            places = {"A weak edge.": (9, 20, 12)}
            run.result = replace(run.result, warnings=tuple(places), warning_places=places)
        return run.result is None

    step = ictmseg.Run.step
    monkeypatch.setattr(ictmseg.Run, "step", stepAndDoubt)
    assert not clicker["showPlaceButton"].isVisible()
    clicker.point((15, 19, 11))
    clicker.click("showPlaceButton")
    toRas = clicker.application.window.red.node.GetSliceToRAS()
    assert toRas.MultiplyPoint((0, 0, 0, 1))[:3] == pytest.approx((12, 20, 9))


def test_a_selector_that_picks_by_itself_does_not_choose_the_outside_strokes(user):
    user.paint(dab((3, 5, 5), 2), "paintOutsideButton")
    segments = user.segmentation.GetSegmentation()
    segments.RemoveSegment(segments.GetSegmentIdBySegmentName("Outside"))
    user.wait()
    assert (user.shownIn("seedBox"), user.shownIn("outsideBox")) == ("Seed", "None")


def test_nothing_that_is_shown_changes_the_width_that_the_panel_asks_for(clicker):
    user, widths = clicker, set()

    def note():
        user.wait()
        widths.add((user.window.sizeHint().width(), user.window.minimumSizeHint().width()))

    note()
    user.type("nameEdit", "A long name " * 9)
    user.point((15, 19, 11))
    user.key("Return")
    note()
    user.click("repairButton")
    note()
    user.click("newSeedButton")
    user.stroke(ball(6, (15, 19, 35)))
    user.putBrushAway("paintSeedButton")
    for method in ("DRLSE level set", "Manual ICTM"):
        user.choose("method", method)
        note()
    user.type("max_iterations", "1")
    user.click("previewButton")
    note()
    assert user["warningLabel"].isVisible() and len(widths) == 1


def test_someone_who_only_clicks_is_not_told_of_seeds(clicker, scene):
    user, roi = clicker, scene.AddNewNodeByClass("vtkMRMLMarkupsROINode", "Box")
    roi.SetSize(5, 5, 5)
    user.wait()
    user.choose("roiBox", "Box")
    user.point((15, 19, 11))
    assert "outside the ROI" in user.status and "seed" not in user.status
    user.click("defaultsButton")
    user.choose("method", "Manual ICTM")
    user.type("lam", "15")
    user.point((15, 19, 11))
    assert "shrank" in user.status and "seed" not in user.status


def test_size_is_not_suggested_while_it_is_off(user):
    user.click("previewButton")
    assert "Size" in user.status
    user.goManual()
    assert user.status.startswith("Preview") and "Size" not in user.status


def test_on_macos_the_key_is_called_cmd(request, User, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        application = request.getfixturevalue("application")
    user = User(application, addBall())
    user.point((15, 19, 25))
    texts = [user.status, user["removeButton"].toolTip(), application.module.helpText]
    texts.append(application.effects["ICTM"].script.helpText())
    user.key("Esc")
    assert all("Cmd" in text and "Ctrl" not in text for text in (*texts, user.status))
