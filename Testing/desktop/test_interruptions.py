"""A run that is cancelled, robbed of its input or broken leaves the scene as it was."""

import gc
import weakref

import pytest
import slicer

import ictmseg
from Testing.desktop.user import BALL, addBall, dab, nodeIds, previewNode, same
from Testing.overlap import dice

pytestmark = pytest.mark.usefixtures("singleSteps")
eitherButton = pytest.mark.parametrize("button", ["previewButton", "applyButton"])


def startAndPause(user, button):
    """Press a button, and come back when the bar shows that the work is under way."""
    user.click(button, wait=False)
    while user["progressBar"].value() == 0:
        assert user.busy
        user.application.qt.processEvents()
    assert user.busy and not user["applyButton"].isEnabled()


@eitherButton
def test_the_window_is_alive_in_mid_run_and_cancel_stops_at_once(user, button, monkeypatch):
    nodes = nodeIds()
    startAndPause(user, button)
    monkeypatch.setattr(ictmseg.Run, "step", lambda run: pytest.fail("a step after Cancel"))
    user.click("cancelButton", wait=False)
    assert not user.busy
    user.wait()
    assert nodeIds() == nodes and same(user.segments(), {"Seed": dab()})


@eitherButton
@pytest.mark.parametrize("victim", ["volume", "segmentation", "seed", "scene"])
def test_losing_an_input_in_mid_run_is_safe(user, scene, button, victim):
    startAndPause(user, button)
    segmentation = user.segmentation
    if victim == "scene":
        scene.Clear(0)
    elif victim == "seed":
        segmentation.GetSegmentation().RemoveAllSegments()
    else:
        scene.RemoveNode(user.volume if victim == "volume" else segmentation)
    nodes = nodeIds()
    user.wait()
    assert nodeIds() == nodes and previewNode() is None
    assert segmentation.GetSegmentation().GetNumberOfSegments() == (victim != "seed")
    assert not user["applyButton"].isEnabled()


def test_deleting_the_preview_while_it_is_being_updated_ends_the_run(user, scene):
    user.click("previewButton")
    user.point((15, 19, 33), control=True, wait=False)
    assert user.busy
    scene.RemoveNode(previewNode())
    user.wait()
    assert previewNode() is None and not user["cancelButton"].isEnabled()


def test_a_stroke_during_apply_gives_a_preview_instead_of_a_surprise(user):
    startAndPause(user, "applyButton")
    user.stroke(dab((15, 19, 27), 2))
    before = user.segments()
    user.wait()
    assert same(user.segments(), before)
    assert dice(user.preview(), BALL) > 0.9


def test_switching_to_another_effect_during_apply_gives_a_preview(effectUser):
    startAndPause(effectUser, "applyButton")
    effectUser.editor.setActiveEffectByName("Paint")
    effectUser.wait()
    assert same(effectUser.segments(), {"Seed": dab()})
    assert dice(effectUser.preview(), BALL) > 0.9


def test_a_new_scene_can_be_segmented_after_closing_one_in_mid_run(User, user, scene):
    startAndPause(user, "previewButton")
    scene.Clear(0)
    user = User(user.application, addBall()).withSeed()
    user.click("applyButton")
    assert dice(user.segments()[user.resultName], BALL) > 0.9


@eitherButton
@pytest.mark.parametrize(
    ("error", "words"), [(MemoryError(), "not enough memory"), (KeyError("x"), "report it")]
)
def test_a_failure_is_reported_and_leaves_nothing_behind(user, monkeypatch, button, error, words):
    def fail(run):
        raise error

    nodes = nodeIds()
    startAndPause(user, button)
    with monkeypatch.context() as patch:
        patch.setattr(ictmseg.Run, "step", fail)
        while user.busy:
            user.application.qt.processEvents()
    assert user.application.errors == ([] if isinstance(error, MemoryError) else [error])
    user.application.errors.clear()
    user.wait()
    assert words in user.status
    assert nodeIds() == nodes and same(user.segments(), {"Seed": dab()})
    user.paint(dab((15, 19, 27), 2))
    assert user["applyButton"].isEnabled() and words not in user.status


def test_twenty_runs_leak_no_nodes_runs_or_images(user, monkeypatch):
    runs, step = weakref.WeakSet(), ictmseg.Run.step

    def runOnce():
        user.click("previewButton")
        user.click("applyButton")
        assert user.status.startswith("Applied")
        user.undo()
        user.click("preview3DBox")

    def images():
        gc.collect()
        return sum(type(thing) is slicer.vtkOrientedImageData for thing in gc.get_objects())

    monkeypatch.setattr(ictmseg.Run, "step", lambda run: runs.add(run) or step(run))
    runOnce()
    nodes, imagesBefore = nodeIds(), images()
    for _ in range(20):
        runOnce()
    assert images() <= imagesBefore
    assert nodeIds() == nodes and len(runs) == 0
