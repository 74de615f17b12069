"""With several scans or frames, a click and its row belong to the one that the user saw."""

import numpy as np
import pytest
import slicer

from Testing.desktop.user import (
    IN_LEFT,
    IN_RIGHT,
    LEFT,
    RIGHT,
    ModuleUser,
    display,
    displayed,
    eraseTheTop,
    measure,
    shown,
)
from Testing.overlap import dice
from Testing.scenes import addSequence, addVolume, affine, ball, picture, showFrame

GROWN = ball(10, IN_LEFT)


def median(row):
    return round(float(row["Median"]), -2)


@pytest.fixture
def user(clicker):
    display(clicker, clicker.volume)
    return clicker


@pytest.fixture
def later(user):
    return addVolume(picture(GROWN, inside=900), name="Follow-up")


@pytest.mark.parametrize("views", [("Red", "Green"), ("Green",)], ids=["alone", "side by side"])
def test_a_click_measures_the_scan_under_the_pointer(user, later, views):
    baseline = measure(user)
    display(user, later, views=views)
    before = displayed(user)
    row = measure(user, view="Green")
    assert median(row) == 900 and int(row["Voxels"]) == pytest.approx(GROWN.sum(), rel=0.1)
    assert displayed(user) == before
    display(user, user.volume, views=["Red"])
    assert median(measure(user, IN_RIGHT)) == 200
    assert user.rows()[0] == baseline


def test_a_result_on_another_grid_gets_its_own_segmentation_or_a_warning(User, user):
    measure(user)
    first, user.volume = user.segmentation, addVolume(picture(GROWN), affine([0.7] * 3))
    display(user, user.volume)
    measure(user)
    assert (user.segmentation is not first) == (User is ModuleUser)
    assert ("another voxel grid" in user["warningLabel"].text()) == (User is not ModuleUser)


def test_a_click_on_another_scan_does_not_correct_the_outline(user, later):
    display(user, later, views=["Green"])
    user.point(IN_LEFT)
    preview = user.preview()
    user.point(IN_RIGHT, view="Green")
    assert "That view shows 'Follow-up'" in user.status
    assert np.array_equal(user.preview(), preview)


@pytest.mark.parametrize(("opacity", "expected"), [(0, 200), (0.5, 200), (1, 900)])
def test_a_foreground_is_clicked_on_once_it_hides_the_chosen_scan(user, later, opacity, expected):
    display(user, later, over=user.volume, opacity=opacity)
    assert median(measure(user)) == expected


def test_pet_over_ct_stays_on_show_and_stays_chosen(application):
    ct = shown(addVolume(picture(LEFT | RIGHT), name="CT"))
    user, pet = ModuleUser(application, ct), addVolume(picture(GROWN, inside=900), name="PET")
    display(user, pet, over=ct)
    before = displayed(user)
    user.choose("volumeBox", "PET")
    assert displayed(user) == before
    display(user, pet)
    display(user, ct)
    display(user, pet, over=ct)
    assert user.shownIn("volumeBox") == "PET" and median(measure(user)) == 900


def test_loading_a_scan_does_not_end_the_first_object(user, later):
    user.point(IN_LEFT)
    display(user, later)
    assert dice(user.preview(), LEFT) > 0.9


@pytest.fixture
def browser(scene):
    return addSequence(picture(LEFT | RIGHT), picture(LEFT | RIGHT, inside=900))[1]


@pytest.fixture
def viewer(User, application, browser):
    """Someone who has measured the same object on each frame of a sequence."""
    user = User(application, shown(browser.GetProxyNode(browser.GetMasterSequenceNode())))
    for frame in range(2):
        showFrame(browser, frame)
        measure(user)
    return user


def test_a_row_keeps_to_its_frame_through_steps_edits_and_saving(viewer, browser, scene, tmp_path):
    rows = viewer.rows()
    assert list(map(median, rows)) == [200, 900]
    showFrame(browser, 0)
    viewer.wait()
    assert viewer.rows() == rows
    eraseTheTop(viewer)
    viewer.wait()
    edited = viewer.rows()
    assert median(edited[1]) == 900 and int(edited[1]["Voxels"]) < int(rows[1]["Voxels"])
    assert scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    assert scene.ReadFromMRB(str(tmp_path / "scene.mrb"), True)
    viewer = type(viewer)(viewer.application, slicer.util.getNode("vtkMRMLScalarVolumeNode*"))
    assert viewer.rows() == edited


@pytest.mark.parametrize("lost", ["frame", "browser"])
def test_a_row_outlasts_its_frame(viewer, browser, scene, lost):
    rows = viewer.rows()
    if lost == "frame":
        browser.GetMasterSequenceNode().RemoveDataNodeAtValue("0")
        showFrame(browser, 0)
        rows[1]["Frame"] = "0"
    else:
        scene.RemoveNode(browser)
    viewer.volume.Modified()
    viewer.wait()
    assert viewer.rows() == rows and list(map(median, rows)) == [200, 900]
