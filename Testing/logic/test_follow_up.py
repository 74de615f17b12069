"""Lesions on a later scan are found, paired with their baseline and compared with it."""

import math

import numpy as np
import pytest
import slicer

from ictmseg import InputError
from Testing.scenes import (
    addDate,
    addSegmentation,
    addTransform,
    addVolume,
    affine,
    ball,
    picture,
    reload,
    snapshot,
)

LEFT, RIGHT = (15, 19, 11), (15, 19, 35)


@pytest.fixture
def baseline(logic):
    """A segmentation with the results Liver, 16 mm across, and Node, 16 by 8 mm."""
    lesions = ball(8, LEFT) | ball(8, RIGHT, spacing=(2, 2, 1))
    volume = addDate(addVolume(picture(lesions), name="Before"), "20240131")
    node = addSegmentation(volume)
    for name, place in (("Liver", LEFT), ("Node", RIGHT)):
        logic.run(volume, node, point=place[::-1], name=name)
    logic.setInSum(node, "Node", "short axis")
    return node


def later(lesions, matrix=None):
    return addDate(addVolume(picture(lesions), matrix, name="After"), "20240415")


def test_lesions_are_found_on_another_grid_and_compared_also_after_saving(
    logic, baseline, tmp_path
):
    shape, spacing = (16, 50, 60), (2, 0.8, 0.8)
    left, right = (np.divide(place, spacing) for place in ((15, 21, 12), RIGHT))
    lesions = ball(5, left, shape, spacing) | ball(8, right, shape, (3, 1.2, 0.8))
    volume = later(lesions, affine(spacing[::-1], origin=(100, 0, 0)))
    addTransform(volume, affine(origin=(-100, 0, 0)))
    found = logic.findLesions(volume)
    liver, node = (outcome.statistics for outcome in found.outcomes.values())
    before = logic.statistics(baseline)
    assert (liver["Scan"], liver["Date"], liver["Frame"]) == ("After", "2024-04-15", None)
    assert (liver["Baseline"], liver["Baseline date"]) == ("Liver", "2024-01-31")
    assert liver["Long axis change mm"] == pytest.approx(-6, abs=1.2)
    assert liver["Volume change %"] == pytest.approx(100 * ((5 / 8) ** 3 - 1), abs=6)
    assert node["Short axis change mm"] == pytest.approx(2.7, abs=1.2)
    sums = [a["Long axis mm"] + b["Short axis mm"] for a, b in (before, (liver, node))]
    assert [liver["Baseline sum of diameters mm"], liver["Sum of diameters mm"]] == sums
    assert liver["Sum of diameters change %"] == pytest.approx(100 * (sums[1] / sums[0] - 1))
    name = next(iter(found.outcomes.values())).segmentationNode.GetName()
    reload(tmp_path)
    assert logic.statistics(slicer.util.getNode(name)) == list(map(pytest.approx, (liver, node)))


def test_a_lesion_that_is_not_found_holds_up_the_sum_until_it_is_called_gone(logic, baseline):
    volume = later(ball(8, LEFT))
    found = logic.findLesions(volume)
    (outcome,) = found.outcomes.values()
    assert len(found.missing) == 1 and "Not found on 'After': 'Node'" in found.warnings[0]
    assert math.isnan(outcome.statistics["Sum of diameters mm"])
    node = logic.pair(volume, outcome.segmentationNode, "Node", gone=True)
    liver, gone = logic.statistics(node)
    assert (gone["Segment"], gone["Volume cm3"], gone["Volume change %"]) == ("Node", 0, -100)
    assert gone["Sum of diameters mm"] == liver["Long axis mm"]
    logic.pair(volume, node, "Node")
    assert node.GetSegmentation().GetNumberOfSegments() == 1
    logic.setInSum(baseline, "Node", "no")
    assert logic.statistics(node)[0]["Sum of diameters change mm"] == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize(("origin", "said"), [(0, "Not found"), (500, "Outside the scan")])
def test_finding_none_says_so_and_adds_no_node(logic, baseline, origin, said):
    volume = later(ball(8) & False, affine(origin=(origin, 0, 0)))
    before = snapshot()
    found = logic.findLesions(volume)
    assert (
        not found.outcomes and said in found.warnings[0] and "'Liver', 'Node'" in found.warnings[0]
    )
    assert snapshot() == before


def test_a_pair_holds_only_for_the_baseline_that_it_was_made_with(logic, baseline):
    volume, nadir = later(ball(6, LEFT)), addVolume(picture(ball(4, LEFT)), name="Nadir")
    node, other = addSegmentation(volume, Drawn=ball(6, LEFT)), addSegmentation(nadir)
    logic.run(nadir, other, point=LEFT[::-1], name="Smallest")
    with pytest.raises(InputError, match="several possible baselines"):
        logic.pair(volume, node, "Liver", "Drawn")
    logic.pair(volume, node, "Liver", "Drawn", baselineSegmentation=baseline)
    assert logic.statistics(node)[0]["Long axis change mm"] == pytest.approx(-4, abs=1)
    logic.pair(volume, node, "Smallest", baselineSegmentation=other)
    assert "Baseline" not in logic.statistics(node)[0]


def test_a_pet_lesion_is_outlined_again_by_the_rule_of_its_baseline(logic):
    distance = np.linalg.norm(np.indices((32, 40, 48)).T - LEFT, axis=-1).T
    first, second = (
        addVolume((1 + top * np.exp(-((distance / 6) ** 2))).astype("f4")) for top in (9, 5)
    )
    rule = {"point": LEFT[::-1], "method": "threshold", "level": 3}
    logic.run(first, addSegmentation(first), **rule)
    (outcome,) = logic.findLesions(second).outcomes.values()
    assert np.array_equal(outcome.result.mask, slicer.util.arrayFromVolume(second) >= 3)


def test_a_cancel_and_bad_input_change_nothing(logic, baseline):
    volume = later(ball(8, LEFT))
    before = snapshot()
    for message, call in {
        "cancelled": lambda: logic.findLesions(volume, progress=lambda done: done < 0.6),
        "no baseline": lambda: logic.findLesions(slicer.util.getNode("Before")),
        "no segment with ID 'Lung'": lambda: logic.pair(volume, None, "Lung", gone=True),
        "another scan": lambda: logic.pair(volume, baseline, "Liver", "Node"),
        "axis cannot be": lambda: logic.setInSum(baseline, "Node", "both"),
    }.items():
        with pytest.raises(InputError, match=message):
            call()
    assert snapshot() == before and volume.GetNodeReference("ICTM.baselineVolume") is None
