"""Strokes correct a segment that is given as the previous one."""

import numpy as np
import pytest

from ictmseg import InputError
from Testing.overlap import dice
from Testing.scenes import (
    addSegmentation,
    addVolume,
    ball,
    picture,
    readSegment,
    readTags,
    snapshot,
)

LEFT, RIGHT = ball(8, (15, 19, 11)), ball(8, (15, 19, 35))
IN_LEFT, IN_RIGHT = ball(2, (15, 19, 11)), ball(2, (15, 19, 35))
NOTHING = np.zeros_like(LEFT)


@pytest.fixture
def volume(scene):
    return addVolume(picture(LEFT | RIGHT))


def test_a_seed_adds_to_the_previous_segment_which_itself_is_kept(logic, volume):
    node = addSegmentation(volume, liver=LEFT, seed=IN_RIGHT)
    node.GetSegmentation().GetSegment("liver").SetColor(0.1, 0.2, 0.3)
    outcome = logic.run(volume, node, "seed", previousSegmentId="liver")
    result = readSegment(node, outcome.segmentId, volume)
    assert np.array_equal(result[..., :23], LEFT[..., :23]) and dice(result, LEFT | RIGHT) > 0.9
    assert np.array_equal(readSegment(node, "liver", volume), LEFT)
    assert readTags(node, outcome.segmentId)["corrections"] == "1"
    assert node.GetSegmentation().GetSegment(outcome.segmentId).GetColor() == (0.1, 0.2, 0.3)


@pytest.mark.parametrize(("seedId", "replaced"), [(None, "liver"), ("empty", "empty")])
def test_outside_strokes_need_no_seed(logic, volume, seedId, replaced):
    node = addSegmentation(volume, liver=LEFT | RIGHT, empty=NOTHING, outside=IN_RIGHT)
    outcome = logic.run(
        volume,
        node,
        seedId,
        outsideSegmentId="outside",
        previousSegmentId="liver",
        replaceSeed=True,
    )
    assert outcome.segmentId == replaced
    assert dice(readSegment(node, replaced, volume), LEFT) > 0.9


def test_strokes_that_agree_change_nothing(logic, volume):
    node = addSegmentation(volume, liver=LEFT, seed=IN_LEFT, outside=IN_RIGHT)
    outcome = logic.run(volume, node, "seed", outsideSegmentId="outside", previousSegmentId="liver")
    assert np.array_equal(outcome.result.mask, LEFT)


@pytest.mark.parametrize(
    ("previous", "outside", "words"),
    [
        ("missing", None, "no segment with ID 'missing'"),
        ("empty", None, "nothing to correct"),
        ("liver", "liver", "same segment"),
        ("liver", "all", "removed the whole outline"),
    ],
)
def test_what_cannot_be_corrected_changes_nothing(logic, volume, previous, outside, words):
    node = addSegmentation(volume, liver=LEFT, empty=NOTHING, all=LEFT)
    before = snapshot()
    with pytest.raises(InputError, match=words):
        logic.run(volume, node, previousSegmentId=previous, outsideSegmentId=outside)
    assert snapshot() == before
