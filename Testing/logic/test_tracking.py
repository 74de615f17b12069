"""A segment is carried through a volume sequence, into a segmentation sequence."""

import numpy as np
import pytest
import slicer

from ictmseg import InputError
from Testing.overlap import dice
from Testing.scenes import (
    addSegmentation,
    addSequence,
    addVolume,
    affine,
    ball,
    inHue,
    picture,
    readSegment,
    reload,
    showFrame,
    snapshot,
)

BEATS = [ball(radius) for radius in (10, 9, 7, 8, 9)]


@pytest.fixture
def heart(scene):
    """The volume that shows the frames, its browser, and a segmentation of frame 0."""
    volume, browser = addSequence(*map(picture, BEATS))
    return volume, browser, addSegmentation(volume, LV=BEATS[0])


def outlines(volume, browser, node):
    found = []
    for number in range(browser.GetNumberOfItems()):
        showFrame(browser, number)
        found.append(readSegment(node, "LV", volume))
    return found


def paint(node, volume, voxels):
    slicer.util.updateSegmentBinaryLabelmapFromArray(voxels.astype("u1"), node, "LV", volume)


def test_each_frame_gets_its_outline_and_its_row_which_survive_saving(logic, heart, tmp_path):
    volume, browser, node = heart
    showFrame(browser, 1)
    paint(node, volume, BEATS[1])
    tracked = logic.track(volume, node, "LV")
    assert browser.GetProxyNode(tracked.sequenceNode) is node
    found = outlines(*heart)
    assert min(map(dice, found, BEATS)) > 0.95 and np.array_equal(found[1], BEATS[1])
    rows = [(row["Scan"], row["Frame"], row["Voxel count"]) for row in tracked.statistics]
    assert rows == [("Phases", number, it.sum()) for number, it in enumerate(found)]
    assert (tracked.curve.largest_frame, tracked.curve.least_frame) == (0, 2)
    assert tracked.curve.ejection_fraction == pytest.approx(1 - 0.7**3, abs=0.04)
    reload(tmp_path)
    assert logic.statistics(slicer.util.getNode("Segmentation")) == tracked.statistics


def test_a_correction_carries_on_up_to_the_next_corrected_frame(logic, heart):
    volume, browser, node = heart
    logic.track(volume, node, "LV")
    upper = np.indices(BEATS[0].shape)[0] >= 15
    for number, voxels in ((4, ball(3)), (2, BEATS[2] & upper)):
        showFrame(browser, number)
        paint(node, volume, voxels)
    before = outlines(*heart)
    showFrame(browser, 2)
    again = logic.track(volume, node, "LV")
    after = outlines(*heart)
    assert [np.array_equal(*pair) for pair in zip(before, after, strict=True)].index(False) == 3
    assert dice(after[3], BEATS[3] & upper) > 0.85 and np.array_equal(after[4], ball(3))
    again.undo()
    assert np.array_equal(outlines(*heart), before)


def test_a_cancel_and_an_undo_leave_the_scene_as_it_was(logic, heart):
    volume, _browser, node = heart
    logic.run(volume, node, point=(25, 19, 15))
    before, seen = snapshot(), []
    with pytest.raises(InputError, match="cancelled"):
        logic.track(volume, node, "LV", progress=lambda done: seen.append(done) or done < 0.95)
    assert seen == sorted(seen) and len(seen) > 10 and snapshot() == before
    logic.track(volume, node, "LV").undo()
    tables = [it.GetID() for it in slicer.util.getNodesByClass("vtkMRMLTableNode")]
    after = snapshot()
    assert after.keys() == before.keys()
    assert [key for key in before if after[key] != before[key] and key not in tables] == []


def test_an_undo_is_refused_after_a_later_edit(logic, heart):
    volume, browser, node = heart
    tracked = logic.track(volume, node, "LV")
    showFrame(browser, 3)
    paint(node, volume, ball(2))
    with pytest.raises(InputError, match="has changed since"):
        tracked.undo()


def test_other_results_stay_on_their_own_frames(logic, heart):
    volume, browser, node = heart
    showFrame(browser, 2)
    other = logic.run(volume, node, point=(25, 19, 15), name="Systole")
    showFrame(browser, 0)
    logic.track(volume, node, "LV")
    rows = [row for row in logic.statistics(node) if row["Segment"] == "Systole"]
    assert rows == [other.statistics] and rows[0]["Frame"] == 2


def test_an_object_that_vanishes_has_a_row_of_no_volume_and_a_warning(logic, tmp_path):
    volume, _browser = addSequence(inHue(ball(8)), inHue(ball(7)), inHue(ball(8) & False))
    tracked = logic.track(volume, addSegmentation(volume, LV=ball(8)), "LV")
    counts = [row["Voxel count"] for row in tracked.statistics]
    assert counts == pytest.approx([ball(8).sum(), ball(7).sum(), 0], rel=0.1)
    assert tracked.warnings[0].startswith("Frame 2: The object was not found")
    reload(tmp_path)
    assert logic.statistics(slicer.util.getNode("Segmentation")) == tracked.statistics


@pytest.mark.parametrize("fault", ["not a sequence", "another voxel grid", "empty", "other scans"])
def test_what_cannot_be_tracked_is_refused(logic, heart, fault):
    volume, browser, node = heart
    if fault == "not a sequence":
        volume = addVolume(picture(BEATS[0]))
    elif fault == "another voxel grid":
        moved = addVolume(picture(BEATS[0]), affine((2, 1, 1)))
        browser.GetMasterSequenceNode().SetDataNodeAtValue(moved, "3")
    elif fault == "empty":
        node.GetSegmentation().ClearSegment("LV")
    else:
        logic.run(addVolume(picture(BEATS[0])), node, point=(25, 19, 15))
    before = snapshot()
    with pytest.raises(InputError, match=fault):
        logic.track(volume, node, "LV")
    assert snapshot() == before
