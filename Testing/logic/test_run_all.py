"""Several seeds give segments that do not overlap."""

import numpy as np
import pytest

from ictmseg import InputError
from Testing.overlap import dice
from Testing.scenes import addSegmentation, addVolume, ball, picture, readSegment, snapshot

ORGAN, LESION = ball(14), ball(5)


@pytest.fixture
def volume(scene):
    return addVolume(picture(ORGAN, 150, 0) + picture(LESION, 120, 0, noise=0))


@pytest.fixture
def segmentation(volume):
    seeds = {"organ": ball(2, (15, 19, 34)), "lesion": ball(2), "hidden": ball(1, (2, 2, 2))}
    node = addSegmentation(volume, **seeds, empty=np.zeros_like(ORGAN))
    node.GetDisplayNode().SetSegmentVisibility("hidden", False)
    return node


@pytest.mark.parametrize("replaceSeed", [False, True])
def test_a_lesion_is_cut_out_of_its_organ(logic, volume, segmentation, replaceSeed):
    outcomes = logic.runAll(volume, segmentation, replaceSeed=replaceSeed)
    assert list(outcomes) == ["organ", "lesion"]
    organ, lesion = (readSegment(segmentation, o.segmentId, volume) for o in outcomes.values())
    assert not (organ & lesion).any()
    assert dice(organ, ORGAN & ~LESION) > 0.9 and dice(lesion, LESION) > 0.8
    assert (outcomes["organ"].segmentId == "organ") == replaceSeed
    assert outcomes["lesion"].statistics["Voxel count"] == lesion.sum()
    assert outcomes["lesion"].tableNode.GetNumberOfRows() == 2


def test_earlier_results_are_no_seeds_and_equal_names_are_told_apart(logic, volume, segmentation):
    logic.run(volume, segmentation, "lesion")
    for key in ("organ", "lesion"):
        segmentation.GetSegmentation().GetSegment(key).SetName("x")
    names = [o.statistics["Segment"] for o in logic.runAll(volume, segmentation).values()]
    assert names == ["x ICTM", "x ICTM 2"]


@pytest.mark.parametrize(
    ("ids", "keywords", "words"),
    [
        ([], {}, "no seeds"),
        (["organ", "empty"], {}, "'empty' is empty"),
        (["organ", "lesion"], {"outsideSegmentId": "lesion"}, "same segment"),
        (None, {"progress": lambda fraction: False}, "cancelled"),
    ],
)
def test_bad_input_and_a_cancel_change_nothing(logic, volume, segmentation, ids, keywords, words):
    before = snapshot()
    with pytest.raises(InputError, match=words):
        logic.runAll(volume, segmentation, ids, **keywords)
    assert snapshot() == before
