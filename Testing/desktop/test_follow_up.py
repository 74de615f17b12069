"""A later scan is compared with its baseline, and each outline shows only on its own scan."""

import pytest
import slicer

from Testing.desktop.user import IN_LEFT, IN_RIGHT, ModuleUser, display, displayed, measure
from Testing.scenes import addDate, addVolume, ball, picture, reload


@pytest.fixture
def user(clicker):
    """With two lesions measured at baseline, and a later scan with one in the green view."""
    user = clicker
    display(user, addDate(user.volume, "20240131"))
    for place in (IN_LEFT, IN_RIGHT):
        measure(user, place)
    assert not (user["followUpSection"].isVisible() or user["trackButton"].isVisible())
    user.baseline, user.volume = user.volume, addVolume(picture(ball(6, IN_LEFT)), name="Later")
    if isinstance(user, ModuleUser):
        user.choose("volumeBox", "Later")
    else:
        user.editor.setSourceVolumeNode(user.volume)
    display(user, user.baseline)
    display(user, user.volume, views=["Green"])
    return user


def seenIn(user, name):
    """The names of the segments that a slice view draws."""
    view = user.application.window.views[name].node.GetID()
    return sorted(
        node.GetSegmentation().GetSegment(key).GetName()
        for node in slicer.util.getNodesByClass("vtkMRMLSegmentationNode")
        for shown in map(node.GetNthDisplayNode, range(node.GetNumberOfDisplayNodes()))
        for key in node.GetSegmentation().GetSegmentIDs()
        if shown.IsDisplayableInView(view) and shown.GetSegmentVisibility(key)
    )


def test_one_action_finds_and_pairs_the_lesions_and_the_sum_waits_for_all(user, tmp_path):
    user.click("findButton")
    assert "Found 1 of 2" in user.status and "'Structure 2'" in user["warningLabel"].text()
    assert user.shownIn("baselineBox") == "Scan, 2024-01-31"
    row = user.rows()[-1]
    assert user.shownIn("repairBox") == row["Segment"]
    assert list(row)[1:3] == ["Long axis", "Long axis change"] and row["Baseline"] == "Structure 1"
    assert float(row["Long axis change"].split()[0]) == pytest.approx(-4, abs=1)
    assert user["sumLabel"].text().endswith("Not measured here yet: Structure 2.")
    user.choose("partnerBox1", "(gone)")
    user.choose("inSumBox1", "Node: short axis")
    rows, text = user.rows(), user["sumLabel"].text()
    assert rows[-1]["Short axis change"].endswith("mm (-100%)")
    assert text.startswith(f"Sum of diameters: {row['Long axis']}, from 3")
    reload(tmp_path)
    user = type(user)(user.application, slicer.util.getNode("Later"))
    assert (user.rows(), user["sumLabel"].text()) == (rows, text)
    user["resultsTable"].cellClicked.emit(len(rows) - 1, 0)
    assert measure(user, view="Green")["Baseline"] == "-" and rows[-1] in user.rows()


def test_a_search_is_one_undo_step_and_a_click_can_be_paired_instead(user):
    before = len(user.rows()) * (not isinstance(user, ModuleUser))
    user.click("findButton")
    user.undo()
    assert len(user.rows()) == before and user.shownIn("partnerBox0") == "(unpaired)"
    name = measure(user, view="Green")["Segment"]
    user.choose("partnerBox0", name)
    assert user.rows()[-1]["Baseline"] == "Structure 1"
    user.choose("partnerBox0", "(unpaired)")
    slicer.util.arrayFromVolume(user.volume)[:] = 20
    user.click("findButton")
    assert user.status.startswith("None of the baseline's lesions")


def test_outlines_show_only_on_their_own_scan_while_the_panel_is_open(user, tmp_path):
    user.type("nameEdit", "New")
    measure(user, view="Green")
    old, everything = ["Structure 1", "Structure 2"], ["New", "Structure 1", "Structure 2"]
    assert (seenIn(user, "Red"), seenIn(user, "Green")) == (old, ["New"])
    user.click("pickButton")
    user.point(IN_LEFT)
    assert user.shownIn("repairBox") == "Structure 1"
    user.click("newButton")
    user.click("ownScanBox")
    assert seenIn(user, "Red") == everything
    user.click("ownScanBox")
    display(user, user.baseline)
    assert seenIn(user, "Green") == old
    user["resultsTable"].cellClicked.emit(len(user.rows()) - 1, 0)
    user.wait()
    assert displayed(user)[0][0] == user.volume.GetID() and seenIn(user, "Red") == ["New"]
    assert slicer.mrmlScene.WriteToMRB(str(tmp_path / "scene.mrb"))
    user.panel.setInUse(False)
    assert seenIn(user, "Red") == everything
    assert slicer.mrmlScene.ReadFromMRB(str(tmp_path / "scene.mrb"), True)
    assert seenIn(user, "Red") == everything
