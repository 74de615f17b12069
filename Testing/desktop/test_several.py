"""All visible segments, grown at once."""

import numpy as np
import pytest
import slicer

from Testing.desktop.user import IN_LEFT, IN_RIGHT, LEFT, RIGHT, dab, previewNode, same
from Testing.overlap import dice


@pytest.fixture
def user(clicker):
    for centre in (IN_LEFT, IN_RIGHT):
        clicker.click("newSeedButton")
        clicker.stroke(dab(centre, 3))
        clicker.putBrushAway("paintSeedButton")
    clicker.click("allSegmentsBox")
    return clicker


def test_all_seeds_are_grown_measured_and_undone_together(user):
    seeds = user.segments()
    user.click("applyButton")
    left, right = list(user.segments().values())[-2:]
    assert dice(left, LEFT) > 0.9 and dice(right, RIGHT) > 0.9
    assert [int(row["Voxels"]) for row in user.rows()] == [left.sum(), right.sum()]
    user.undo()
    assert same(user.segments(), seeds)


def test_the_preview_follows_which_seeds_are_visible(user):
    user.click("previewButton")
    assert previewNode().GetSegmentation().GetNumberOfSegments() == 2
    user.point(IN_LEFT)
    assert "cannot correct several" in user.status
    display, ids = (
        user.segmentation.GetDisplayNode(),
        user.segmentation.GetSegmentation().GetSegmentIDs(),
    )
    display.SetSegmentVisibility(ids[0], False)
    user.wait()
    assert previewNode().GetSegmentation().GetNumberOfSegments() == 1
    assert dice(user.preview(), RIGHT) > 0.9
    display.SetSegmentVisibility(ids[1], False)
    user.wait()
    assert "no seeds" in user.status and user.preview() is None


def test_masking_outside_all_segments_spares_every_seed(effectUser):
    user = effectUser
    user.click("newSeedButton")
    user.stroke(dab((15, 19, 33), 1))
    user.putBrushAway("paintSeedButton")
    user.editor.node.SetMaskMode(slicer.vtkMRMLSegmentationNode.EditAllowedOutsideAllSegments)
    user.effect.setParameter("allSegments", 1)
    user.effect.self().onApply()
    first, second = user.segments().values()
    assert first[dab()].all() and second[15, 19, 33] and not np.any(first & second)
    assert np.count_nonzero(first | second) > 4000
