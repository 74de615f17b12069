"""Bad input gets one line with its cause and remedy, and the scene stays as it was."""

from contextlib import contextmanager

import numpy as np
import pytest

from ictmseg import InputError
from ICTMSegmentationLib._request import Request
from Testing.scenes import (
    SHAPE,
    addSegmentation,
    addTransform,
    addVolume,
    affine,
    ball,
    picture,
    snapshot,
)


@contextmanager
def refused(message):
    before = snapshot()
    with pytest.raises(InputError, match=message) as caught:
        yield
    cause, remedy = str(caught.value).split(". ", 1)
    assert "\n" not in cause + remedy
    assert snapshot() == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"volumeNode": None}, "No volume is selected"),
        ({"volumeNode": "Scan"}, "volume cannot be a str"),
        ({"segmentationNode": None}, "No segmentation is selected"),
        ({"seedSegmentId": None}, "No seed segment is selected"),
        ({"seedSegmentId": "tumour"}, "no segment with ID 'tumour'. Use one of 'seed'"),
        ({"outsideSegmentId": "tumour"}, "no segment with ID 'tumour'"),
        ({"previousSegmentId": ""}, "no segment with ID ''"),
        ({"seedSegmentId": ""}, "no segment with ID ''"),
        ({"outsideSegmentId": "seed"}, "same segment"),
        ({"roiNode": 3}, "ROI cannot be"),
        ({"size": 99}, "size cannot be 99"),
        ({"colour": "red"}, "no parameter 'colour'"),
        ({"progress": lambda fraction: False}, "cancelled, so nothing was written"),
        ({"method": "ictm", "lam": 15}, "shrank to nothing"),
    ],
)
def test_bad_arguments(logic, volume, segmentation, change, message):
    good = {"volumeNode": volume, "segmentationNode": segmentation, "seedSegmentId": "seed"}
    with refused(message):
        logic.run(**good | change)


@pytest.mark.parametrize(
    ("image", "seed", "message"),
    [
        (picture(ball(10)), np.zeros(SHAPE), "'seed' is empty"),
        (picture(ball(10)), np.ones(SHAPE), "fills"),
        (np.full(SHAPE, 7, np.int16), ball(4), "(?i)constant|same|uniform|one value|no contrast"),
    ],
    ids=["empty seed", "full seed", "constant image"],
)
def test_voxels_that_cannot_be_segmented(logic, image, seed, message):
    volume = addVolume(image)
    segmentation = addSegmentation(volume, seed=seed)
    with refused(message):
        logic.run(volume, segmentation, "seed")


def test_a_segment_that_was_never_painted(logic, volume):
    segmentation = addSegmentation(volume)
    segmentation.GetSegmentation().AddEmptySegment("new", "New")
    with refused("'New' is empty"):
        logic.run(volume, segmentation, "new")


def test_a_name_does_for_an_id_unless_two_segments_have_it(logic, volume):
    segmentation = addSegmentation(volume, a=ball(4), b=ball(2, (4, 4, 4)))
    segmentation.GetSegmentation().GetSegment("a").SetName("Dab")
    assert logic.run(volume, segmentation, "Dab", replaceSeed=True).segmentId == "a"
    segmentation.GetSegmentation().GetSegment("b").SetName("Dab")
    with refused("several segments named 'Dab'"):
        logic.run(volume, segmentation, "Dab")


def test_a_volume_without_voxels(scene, logic, segmentation):
    volume = scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode")
    with refused("has no voxels"):
        logic.run(volume, segmentation, "seed")


@pytest.mark.parametrize("shift", [200, 200.5])
def test_a_seed_outside_the_volume(logic, volume, segmentation, shift):
    volume.SetOrigin(shift, 0, 0)
    with refused("lies outside the volume 'Scan'"):
        logic.run(volume, segmentation, "seed")


@pytest.mark.parametrize("length", [0, -1, np.nan, np.inf])
def test_impossible_spacing(logic, volume, segmentation, length):
    volume.SetSpacing(1, length, 2)
    with refused("zero, negative or non-finite voxel size"):
        logic.run(volume, segmentation, "seed")


def test_a_transform_that_flattens_the_segmentation(logic, volume, segmentation):
    addTransform(segmentation, affine((1, 1, 0)))
    with refused("flattens"):
        logic.run(volume, segmentation, "seed")


def test_a_job_that_is_unfinished_or_has_lost_its_nodes(scene, logic, volume, segmentation):
    job = logic.begin(Request(volume, segmentation, ("seed",)))
    with refused("still running"):
        logic.write(job)
    list(job.steps())
    segmentation.RemoveSegment("seed")
    with refused("no segment with ID 'seed'"):
        logic.write(job)
    scene.Clear(0)
    with refused("removed from the scene"):
        logic.write(job)


@pytest.mark.parametrize("replaceSeed", [False, True])
@pytest.mark.parametrize("stage", ["_scan.Scan.measure", "_write.tableOf", "_write.addTable"])
def test_running_out_of_memory_leaves_no_trace(
    logic, volume, segmentation, monkeypatch, stage, replaceSeed
):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr(f"ICTMSegmentationLib.{stage}", exhausted)
    before = snapshot()
    with pytest.raises(MemoryError):
        logic.run(volume, segmentation, "seed", replaceSeed=replaceSeed)
    assert snapshot() == before
