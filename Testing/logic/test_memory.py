"""Cost follows the object, and nothing piles up."""

import gc
import tracemalloc

import numpy as np
import pytest
import slicer

from ICTMSegmentationLib._request import Request
from Testing.overlap import dice
from Testing.scenes import addSegmentation, addVolume, ball, picture

pytestmark = pytest.mark.usefixtures("freshCore")


def peakBytes(logic, image):
    volume = addVolume(image)
    segmentation = addSegmentation(volume, seed=ball(4, (60, 60, 60), (70, 70, 70)))
    tracemalloc.start()
    try:
        outcome = logic.run(volume, segmentation, "seed")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "mask" not in vars(outcome.result)
    return peak


def test_a_larger_scan_takes_no_more_memory(logic):
    small = picture(ball(10, (60, 60, 60), (128, 128, 128)))
    large = np.pad(small, ((0, 128), (0, 384), (0, 384)), constant_values=20)
    assert peakBytes(logic, large) - peakBytes(logic, small) < large.size / 4


def test_a_job_shares_the_volumes_voxels_and_outlives_them(scene, logic):
    volume = addVolume(picture(ball(10)))
    job = logic.begin(Request(volume, addSegmentation(volume, seed=ball(4)), ("seed",)))
    assert np.shares_memory(job.scan.voxels, slicer.util.arrayFromVolume(volume))
    assert not job.scan.voxels.flags.writeable

    slicer.util.updateVolumeFromArray(volume, np.zeros((40, 50, 60), np.int16))
    scene.RemoveNode(volume)
    del volume
    gc.collect()
    list(job.steps())

    (outcome,) = logic.write(job)
    assert dice(outcome.result.mask, ball(10)) > 0.95
    assert outcome.statistics["Median"] == 200


def test_fifty_runs_leak_neither_nodes_nor_memory(scene, logic, volume, segmentation):
    def runAndDelete():
        segmentation.RemoveSegment(logic.run(volume, segmentation, "seed").segmentId)

    def census():
        gc.collect()
        voxels = volume.GetImageData().GetPointData().GetScalars()
        holders = [it.GetReferenceCount() for it in (volume, voxels, segmentation)]
        wrapped = sum(isinstance(it, slicer.vtkOrientedImageData) for it in gc.get_objects())
        return scene.GetNumberOfNodes(), holders, wrapped

    runAndDelete()
    before = census()
    tracemalloc.start()
    try:
        for _ in range(50):
            runAndDelete()
        after = census()
        kept = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()

    assert after == before
    assert kept < 50 * 21**3 / 2  # Half of what each run's smallest array would add up to.
