"""While the pointer rests, a faint line shows what a click there would give."""

import gc
import sys

import numpy as np
import pytest
import slicer
from vtk.util import numpy_support

import ictmseg
from ICTMSegmentationLib._job import Job
from Testing.desktop.user import IN_LEFT, IN_RIGHT, LEFT, RIGHT, display, measure, settingsNode
from Testing.overlap import dice
from Testing.scenes import addVolume, ball, picture, reload, snapshot


@pytest.fixture
def user(clicker, monkeypatch):
    monkeypatch.setattr(sys.modules["ICTMSegmentationLib.ui._hover"], "REST_MILLISECONDS", 0)
    return clicker


@pytest.fixture
def starts(monkeypatch):
    """The keywords of each run that the core has begun."""
    calls, start = [], ictmseg.start
    monkeypatch.setattr(ictmseg, "start", lambda *a, **k: calls.append(k) or start(*a, **k))
    return calls


def faintExtent(user, name="Red"):
    """The least and the largest R and A of the faint line, or None if there is none."""
    view = user.application.window.views[name]
    actors = [it for it in view.renderer.GetViewProps() if it.GetProperty().GetOpacity() < 1]
    if not actors:
        return None
    pixels = numpy_support.vtk_to_numpy(actors[0].GetMapper().GetInput().GetPoints().GetData())
    points = np.array([view.node.GetXYToRAS().MultiplyPoint((*p, 1))[:2] for p in pixels.tolist()])
    return [*points.min(axis=0), *points.max(axis=0)]


def extentOf(mask, tolerance=1.3):
    """The same for the edge of a mask on the slice that the pointer is on."""
    voxels = np.argwhere(mask[15])[:, ::-1]
    edges = [*(voxels.min(axis=0) - 0.5), *(voxels.max(axis=0) + 0.5)]
    return pytest.approx(edges, abs=tolerance)


def test_it_changes_nothing_and_a_click_takes_its_outline(user, scene, starts):
    measure(user, IN_RIGHT)
    user.undo()
    user.application.window.red.lookAt(IN_LEFT[::-1])
    user.rest()

    def state():
        times = [node.GetMTime() for node in scene.GetNodes()]
        undo = user.editor.logic.CanUndo(), user.editor.logic.CanRedo()
        return snapshot(), times, scene.GetModifiedSinceRead(), undo, user.status

    before, view = state(), user.application.window.red
    starts.clear()
    view.mouse("MouseMoveEvent", IN_LEFT[::-1])
    user.rest()
    shown = faintExtent(user)
    assert shown == extentOf(LEFT) and state() == before and len(starts) == 1
    user.point((15, 19, 11.5))  # A hand is never quite still.
    assert len(starts) == 1 and faintExtent(user) is None
    assert shown == extentOf(user.preview(), 0.3) and dice(user.preview(), LEFT) > 0.9


def test_it_shows_a_correction_and_leaves_the_preview_alone(user, starts):
    user.point(IN_LEFT)
    first = user.preview()
    user.hover(IN_RIGHT)
    assert faintExtent(user) == extentOf(LEFT | RIGHT) and np.array_equal(user.preview(), first)
    user.point(IN_RIGHT)
    assert len(starts) == 2 and dice(user.preview(), LEFT | RIGHT) > 0.9


@pytest.mark.parametrize("noticed", [True, False])
@pytest.mark.parametrize("change", ["voxels", "limit", "setting"])
def test_no_change_leaves_a_stale_outline(user, scene, change, noticed):
    small = ball(5, IN_LEFT)
    roi = scene.AddNewNodeByClass("vtkMRMLMarkupsROINode")
    roi.SetCenter(*IN_LEFT[::-1])
    roi.SetSize(40, 40, 40)
    settingsNode(user).SetNodeReferenceID("ICTM.roi", roi.GetID())
    user.hover(IN_LEFT)
    assert faintExtent(user) == extentOf(LEFT)
    if change == "voxels":
        slicer.util.arrayFromVolume(user.volume)[:] = picture(small)
        slicer.util.arrayFromVolumeModified(user.volume)
    elif change == "limit":
        roi.SetSize(11, 11, 11)
    else:
        settingsNode(user).SetAttribute("ICTM.method", "threshold")
        settingsNode(user).SetAttribute("ICTM.level", "1000")
    if noticed:
        user.rest()
        assert faintExtent(user) == (None if change == "setting" else extentOf(small))
    user.point(IN_LEFT)
    if change == "setting":
        assert user.preview() is None
    else:
        assert user.preview()[IN_LEFT] and user.preview().sum() <= 11**3 < LEFT.sum()


def test_it_follows_the_slice_and_the_scan_of_its_view(user):
    other, view = addVolume(picture(ball(4, IN_LEFT)), name="Other"), user.application.window.red
    display(user, user.volume)
    user.hover(IN_LEFT)
    view.lookAt((11, 19, 22))
    user.rest()
    assert faintExtent(user) == extentOf(np.roll(LEFT, -7, axis=0))
    view.lookAt(IN_LEFT[::-1])
    display(user, other, views=["Red"])
    user.rest()
    assert faintExtent(user) == extentOf(ball(4, IN_LEFT))
    assert user.panel.session.host.volume is user.volume


def test_it_keeps_one_job_and_none_once_the_pointer_has_left(user):
    def jobs():
        gc.collect()
        return sum(type(thing) is Job for thing in gc.get_objects())

    before = jobs()
    for place in (IN_LEFT, IN_RIGHT, (15, 22, 11)):
        user.hover(place)
    assert jobs() == before + 1
    user.application.window.red.mouse("LeaveEvent", IN_LEFT[::-1])
    assert jobs() == before and faintExtent(user) is None


def test_it_works_in_short_turns_and_ends_with_the_scene(user, scene, singleSteps, starts):
    user.application.window.red.lookAt(IN_LEFT[::-1])
    user.application.window.red.mouse("MouseMoveEvent", IN_LEFT[::-1])
    for _turn in range(3):
        user.application.qt.processEvents()
    assert starts and faintExtent(user) is None
    scene.Clear(0)
    user.rest()
    assert faintExtent(user) is None and len(starts) == 1


def test_it_is_off_for_other_tools_and_can_be_switched_off_for_good(user, starts, tmp_path):
    user.hover(IN_LEFT, shift=True)
    user.hover((15, 19, 80))
    user.key("L")
    user.hover(IN_LEFT)
    user.key("C")
    assert not starts
    user.hover(IN_LEFT)
    assert faintExtent(user) is not None
    user.click("hoverBox")
    user.hover(IN_RIGHT)
    assert faintExtent(user) is None and len(starts) == 1
    reload(tmp_path)
    assert not type(user)(user.application, slicer.util.getNode("Scan"))["hoverBox"].isChecked()
