"""One button takes a result through a sequence, and a correction carries on from its frame."""

import csv

import numpy as np
import pytest
import slicer

from Testing.desktop.user import IN_LEFT, IN_RIGHT, RIGHT, ModuleUser, eraseTheTop, measure, shown
from Testing.overlap import dice
from Testing.scenes import addSequence, ball, picture, reload, showFrame, snapshot

BEATS = [ball(radius, IN_LEFT) for radius in (9, 6, 8)]


@pytest.fixture
def browser(scene):
    return addSequence(*(picture(beat | RIGHT) for beat in BEATS))[1]


@pytest.fixture
def user(User, application, browser):
    """With the left object outlined on frame 0."""
    user = User(application, shown(browser.GetProxyNode(browser.GetMasterSequenceNode())))
    assert user["trackButton"].isVisible() and not user["trackButton"].isEnabled()
    measure(user)
    return user


def outlines(user, browser):
    found = []
    for number in range(len(BEATS)):
        showFrame(browser, number)
        user.wait()
        found.append(user.segments()["Structure 1"])
    return found


def plotted():
    chart = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLPlotChartNode")
    tables = (chart.GetNthPlotSeriesNode(n).GetTableNode() for n in range(2))
    return chart.GetTitle(), *(slicer.util.arrayFromTableColumn(t, "Volume (cm³)") for t in tables)


def test_tracking_gives_a_plot_and_a_row_for_each_frame_also_after_saving(user, browser, tmp_path):
    user.click("axesButton")
    slicer.util.getNode("Structure 1 long axis").SetNthControlPointPosition(0, 0, 0, 15)
    user.click("trackButton")
    assert user.rows()[0]["Long axis"].endswith("(by hand)")
    found = outlines(user, browser)
    assert user.rows()[0]["Long axis"].endswith(" mm")
    cm3 = [it.sum() / 1000 for it in found]
    assert min(map(dice, found, BEATS)) > 0.9 and user.rows()[0]["Frame"] == "2"
    title, volumes, extremes = plotted()
    assert volumes == pytest.approx(cm3) and extremes == pytest.approx(cm3[:2])
    fraction, text = f"{100 * (1 - cm3[1] / cm3[0]):.0f}%", user["curveLabel"].text()
    assert title.endswith(fraction) and text.endswith(f"on frame 1, ejection fraction {fraction}.")
    reload(tmp_path)
    user = type(user)(user.application, slicer.util.getNode("vtkMRMLScalarVolumeNode*"))
    assert user["curveLabel"].text() == text
    user.application.fileToSave = str(tmp_path / "frames.csv")
    user.click("exportButton")
    with open(tmp_path / "frames.csv", newline="") as file:
        rows = [(row["Frame"], float(row["Volume cm3"])) for row in csv.DictReader(file)]
    assert rows == list(zip("012", cm3, strict=True))


def test_a_repair_carries_on_by_itself_and_each_tracking_is_one_undo_step(user, browser):
    user.click("trackButton")
    user.key("Ctrl+Z")
    assert not browser.IsProxyNodeID(user.segmentation.GetID()) and len(user.rows()) == 1
    assert not (user["curveLabel"].isVisible() or user["undoTrackButton"].isEnabled())
    user.click("trackButton")
    showFrame(browser, 1)
    user.click("repairButton")
    measure(user, IN_RIGHT)
    assert "carried on" in user.status
    found = outlines(user, browser)
    assert [bool(it[IN_RIGHT]) for it in found] == [False, True, True]
    assert plotted()[1] == pytest.approx(np.sum(found, axis=(1, 2, 3)) / 1000)
    user.click("undoTrackButton")
    assert [bool(it[IN_RIGHT]) for it in outlines(user, browser)] == [False, True, False]


def test_tracking_shows_progress_and_esc_changes_nothing(user, singleSteps):
    before = snapshot()
    user.click("trackButton", wait=False)
    for _turn in range(10):
        user.application.qt.processEvents()
    assert user.busy and "Tracking" in user.status and user["cancelButton"].isEnabled()
    user.key("Esc")
    assert snapshot() == before and "Cancelled" in user.status and not user.busy


@pytest.mark.parametrize("User", [ModuleUser])
def test_an_edit_during_tracking_is_not_lost(user, browser, singleSteps):
    def trackAndMeanwhile(change):
        user.click("trackButton", wait=False)
        for _turn in range(10):
            user.application.qt.processEvents()
        change()
        user.wait()

    trackAndMeanwhile(lambda: eraseTheTop(user))
    assert outlines(user, browser)[2].sum() < 0.7 * BEATS[2].sum()
    trackAndMeanwhile(user.segmentation.GetSegmentation().RemoveAllSegments)
    assert "empty on this frame" in user.status
