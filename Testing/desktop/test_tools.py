"""Lasso, box, diameter, slices, reach, margin and picking, alike in the module and the effect."""

import numpy as np
import pytest
import slicer
from scipy import ndimage

from Testing.desktop.user import IN_LEFT, IN_RIGHT, LEFT, RIGHT, nodeIds, same, shown
from Testing.overlap import dice
from Testing.scenes import SHAPE, addMarkup, addSegmentation, addVolume, ball, loop, picture

K, J, I_ = np.indices(SHAPE)
DRAGS = {
    "L": ("lasso", loop(9.5, IN_LEFT)),
    "X": ("box", [(15, 10, 2), (15, 12, 9), (15, 28, 20)]),
    "D": ("diameter", [(15, 19, 3), (15, 25, 9), (15, 19, 19)]),
    "O": ("slice", loop(8.2, IN_LEFT)),
}


@pytest.fixture
def user(clicker):
    return clicker


def repairing(User, application, **segments):
    """Someone who has picked the first segment for repair, at IN_LEFT."""
    volume = shown(addVolume(picture(LEFT | RIGHT)))
    addSegmentation(volume, **segments)
    user = User(application, volume)
    user.key("P")
    user.point(IN_LEFT)
    assert f"Clicks repair {next(iter(segments))}" in user.status and user.preview() is None
    return user


def overlayWidthMm(user):
    view = user.application.window.red
    actors = list(view.renderer.GetViewProps())
    if not actors:
        return None
    left, right = actors[0].GetMapper().GetInput().GetBounds()[:2]
    return (right - left) * view.node.GetFieldOfView()[0] / view.node.GetDimensions()[0]


@pytest.mark.parametrize("key", DRAGS)
def test_each_tool_draws_and_enter_esc_and_undo_work_alike(user, key):
    (name, drag), nodes = DRAGS[key], nodeIds()
    user.key(key)
    assert user[f"{name}Button"].isChecked() and not user["clickButton"].isChecked()
    user.point(IN_LEFT)
    assert "encloses nothing" in user.status or "too short" in user.status
    assert nodeIds() == nodes
    user.point(*drag)
    preview = user.preview()
    assert dice(preview, LEFT) > 0.8
    user.point(IN_RIGHT)
    assert "Preview" not in user.status and np.array_equal(user.preview(), preview)
    user.key("Esc")
    assert nodeIds() == nodes
    user.key("Backspace")
    user.key("Return")
    assert same(user.segments(), {"Structure 1": preview})
    user.key("Z")
    assert user.segments() == {} and user[f"{name}Button"].isChecked()


@pytest.mark.parametrize("key", "LXD")
def test_a_drawing_removes_a_clicked_object_and_is_taken_back(user, key):
    user.point(IN_RIGHT)
    user.point((17, 19, 11) if key != "L" else IN_LEFT)
    both = user.preview()
    user.key(key)
    user.point(*DRAGS[key][1], control=True)
    assert not user.preview()[15:18, 19, 11].any() and user.preview()[IN_RIGHT]
    user.key("Backspace")
    assert np.array_equal(user.preview(), both)


def test_finished_slices_are_redrawn_and_survive_corrections_and_repair(user):
    user.click("sliceButton")
    for k, radius in ((10, 5.2), (20, 5.2), (15, 9.2), (15, 7.4)):
        user.point(*loop(radius, (k, 19, 11), 48))
    drawn = user.preview()[[10, 15, 20]]
    assert dice(drawn[1], ball(7.4, IN_LEFT)[15]) > 0.97 and dice(user.preview(), LEFT) > 0.8
    user.point(*loop(2.5, IN_LEFT), control=True)
    assert not user.preview()[IN_LEFT]
    user.key("Backspace")
    user.point((9, 19, 5), (21, 19, 5), (21, 19, 17), normal=(0, 1, 0))
    assert "another orientation" in user.status
    user.point((9, 13, 5), (21, 25, 5), (21, 25, 17), normal=(0, 1, -1))
    assert "Rotate to volume plane" in user.status
    user.key("C")
    user.point(IN_LEFT, control=True)
    assert "That slice is finished" in user.status
    user.key("Return")
    user.click("repairButton")
    user.point((17, 19, 35))
    assert user.preview()[17, 19, 35] and np.array_equal(user.preview()[[10, 15, 20]], drawn)


def test_slices_that_were_painted_are_kept(user):
    drawn = ball(7, IN_LEFT) & np.isin(K, (11, 15, 19))
    user.paint(drawn)
    user.click("slicesBox")
    user.click("previewButton")
    assert np.array_equal(user.preview()[11:20:4], drawn[11:20:4]) and user.preview()[13, 19, 11]


def test_reach_follows_the_zoom_as_its_circle_shows_and_stays_with_its_click(User, application):
    user, view = repairing(User, application, Left=LEFT), application.window.red
    view.widthMm = 15
    user.point(IN_RIGHT)
    near = user.preview()
    assert overlayWidthMm(user) == pytest.approx(6, abs=0.1)
    assert near[IN_RIGHT] and not (near & ~LEFT & ~ball(4.5, IN_RIGHT)).any()
    view.widthMm = 30
    view.lookAt(IN_RIGHT[::-1])
    user.type("reach", "2")
    assert overlayWidthMm(user) == pytest.approx(4, abs=0.1)
    assert np.array_equal(user.preview(), near)
    user.click("keep_to_slice")
    user.point((20, 19, 35))
    assert np.unique(K[user.preview() & ~near]).tolist() == [20]
    view.mouse("LeaveEvent", IN_RIGHT[::-1])
    assert overlayWidthMm(user) is None
    view.mouse("MouseMoveEvent", IN_RIGHT[::-1])
    user.key("Return")
    assert overlayWidthMm(user) is None


def test_a_margin_needs_no_click_in_a_repair_and_ends_with_its_object(User, application):
    user = repairing(User, application, Left=LEFT)
    user["marginSlider"].box.setValue(2)
    user.wait()
    wide, distance = user.preview(), ndimage.distance_transform_edt(~LEFT)
    assert wide[distance <= 1.5].all() and not wide[distance > 3].any()
    user.point(IN_RIGHT)
    assert np.array_equal(user.preview()[..., :22], wide[..., :22])
    user.key("Esc")
    assert user.valueOf("marginSlider") == 0
    user.key("Backspace")
    assert user.valueOf("marginSlider") == 2
    user.key("Return")
    assert np.array_equal(user.segments()["Left"][..., :22], wide[..., :22])
    assert user.valueOf("marginSlider") == 0


def test_picking_and_one_click_move_a_border_as_one_undo_step(User, application):
    before = {"A": LEFT & (I_ <= 12), "B": LEFT & (I_ > 12)}
    user = repairing(User, application, **before)
    user.point((15, 19, 15))
    user.key("Return")
    after = user.segments()
    assert after["A"][15, 19, 15] and np.array_equal(after["B"], before["B"] & ~after["A"])
    user.undo()
    assert same(user.segments(), before)
    user.click("pickButton")
    user.point(IN_RIGHT)
    assert "no segment at that point" in user.status
    user.key("Esc")
    assert user["clickButton"].isChecked() and not user["pickButton"].isChecked()


def test_a_preview_names_the_segment_that_it_overlaps(moduleUser):
    moduleUser.point((15, 19, 31))
    assert "overlaps 'Seed'" in moduleUser["warningLabel"].text()


def test_a_markup_of_the_scene_is_a_prompt(user):
    assert user["markupBox"].isHidden()
    addMarkup("Line", (15, 19, 3), (15, 19, 19))
    addMarkup("Curve")
    user.wait()
    user.choose("markupBox", "Curve")
    assert "has no points" in user.status
    user.choose("markupBox", "Line")
    user.key("Return")
    assert dice(user.segments()["Structure 1"], LEFT) > 0.8
    assert len(slicer.util.getNodesByClass("vtkMRMLMarkupsNode")) == 2


def test_a_drawing_that_the_method_refuses_leaves_the_outline(user):
    user.choose("method", "PET threshold")
    user.point(IN_RIGHT)
    preview = user.preview()
    user.key("L")
    user.point(*DRAGS["L"][1])
    assert "only clicks" in user.status and np.array_equal(user.preview(), preview)


@pytest.mark.parametrize("normal", [(0, 1, 1), (0, 1, 0)])
def test_a_correction_keeps_to_the_plane_of_its_view(User, application, normal):
    user = repairing(User, application, Left=LEFT)
    user.click("keep_to_slice")
    user.point(IN_RIGHT, normal=normal)
    height = np.tensordot(normal[::-1], np.indices(LEFT.shape), 1) - np.dot(normal[::-1], IN_RIGHT)
    cut, added = np.abs(height) <= sum(normal) / 2, user.preview() & ~LEFT
    assert not added[~cut].any() and added[RIGHT & (height == 0)].mean() > 0.8
    assert user.preview()[LEFT].all()
