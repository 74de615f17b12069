"""The main job: a volume and a seed in, a segment with statistics out."""

import json

import numpy as np
import pytest
import slicer

import ictmseg
from ICTMSegmentationLib._request import Request
from Testing.overlap import dice
from Testing.scenes import (
    addSegmentation,
    addVolume,
    affine,
    ball,
    picture,
    readSegment,
    readTags,
    snapshot,
)


def selectInEditor(scene, volume, segmentation, segmentId):
    editor = slicer.vtkMRMLSegmentEditorNode()
    editor.SetSingletonTag("SegmentEditor")
    editor = scene.AddNode(editor)
    editor.SetAndObserveSegmentationNode(segmentation)
    editor.SetAndObserveSourceVolumeNode(volume)
    editor.SetSelectedSegmentID(segmentId)


@pytest.mark.parametrize("method", ["auto", "ictm", "drlse"])
def test_a_seed_grows_into_a_new_segment(logic, volume, method):
    segmentation = addSegmentation(volume, seed=ball(7))
    outcome = logic.run(volume, segmentation, "seed", method=method)

    written = readSegment(segmentation, outcome.segmentId, volume)
    assert dice(written, ball(10)) > (0.95 if method == "auto" else 0.75)
    assert np.array_equal(written, outcome.result.mask)
    assert np.array_equal(readSegment(segmentation, "seed", volume), ball(7))
    assert outcome.segmentationNode is segmentation
    assert outcome.statistics["Voxel count"] == written.sum()


def test_the_core_gets_the_spacing_in_array_order(logic):
    spacing = (2.5, 1.0, 0.7)
    image, seed = picture(ball(12, spacing=spacing)), ball(5, spacing=spacing)
    volume = addVolume(image, affine(spacing[::-1]))

    outcome = logic.run(volume, addSegmentation(volume, seed=seed), "seed")

    assert np.array_equal(outcome.result.mask, ictmseg.segment(image, seed, spacing=spacing).mask)
    assert outcome.statistics["Volume mm3"] == pytest.approx(4 / 3 * np.pi * 12**3, rel=0.08)


def test_without_arguments_it_takes_the_editors_selection(scene, logic, volume):
    addVolume(picture(ball(6)), name="Another scan")
    segmentation = addSegmentation(volume, other=ball(2, (4, 4, 4)), seed=ball(4))
    selectInEditor(scene, volume, segmentation, "seed")

    assert dice(logic.run().result.mask, ball(10)) > 0.95


def test_without_a_source_volume_it_takes_the_one_on_show(scene, logic, volume, segmentation):
    selectInEditor(scene, None, segmentation, "gone")
    assert logic.currentSelection() == (None, segmentation, None)

    view = scene.AddNewNodeByClass("vtkMRMLSliceCompositeNode")
    view.SetForegroundVolumeID(addVolume(picture(ball(6))).GetID())
    view.SetBackgroundVolumeID(volume.GetID())
    assert logic.currentSelection()[0] is volume


def test_the_editors_segment_is_not_taken_for_another_segmentation(
    scene, logic, volume, segmentation
):
    selectInEditor(scene, volume, segmentation, "seed")
    with pytest.raises(ValueError, match="No seed segment"):
        logic.run(volume, addSegmentation(volume, seed=ball(4)))


@pytest.mark.parametrize("replaceSeed", [False, True])
def test_segments_in_the_seeds_layer_never_change(logic, volume, replaceSeed):
    overlapped = ball(3, (15, 19, 34))
    segmentation = addSegmentation(volume, overlapped=overlapped, seed=ball(4))
    assert segmentation.GetSegmentation().GetNumberOfLayers() == 1

    outcome = logic.run(volume, segmentation, "seed", replaceSeed=replaceSeed)

    assert (outcome.segmentId == "seed") == replaceSeed
    assert segmentation.GetSegmentation().GetNumberOfSegments() == 3 - replaceSeed
    assert dice(readSegment(segmentation, outcome.segmentId, volume), ball(10)) > 0.95
    assert np.array_equal(readSegment(segmentation, "overlapped", volume), overlapped)


@pytest.mark.parametrize("replaceSeed", [False, True])
def test_a_surface_on_show_follows_the_result(logic, volume, segmentation, replaceSeed):
    segmentation.CreateClosedSurfaceRepresentation()
    outcome = logic.run(volume, segmentation, "seed", replaceSeed=replaceSeed)
    bounds = segmentation.GetClosedSurfaceInternalRepresentation(outcome.segmentId).GetBounds()
    assert bounds == pytest.approx((15, 35, 9, 29, 5, 25), abs=1.5)


def test_results_get_names_of_their_own(logic, volume, segmentation):
    outcomes = [
        logic.run(volume, segmentation, "seed", name=name) for name in (None, None, "Lésion")
    ]
    names = [segmentation.GetSegmentation().GetSegment(o.segmentId).GetName() for o in outcomes]
    assert names == ["seed ICTM", "seed ICTM 2", "Lésion"]
    assert [outcome.statistics["Segment"] for outcome in outcomes] == names


@pytest.mark.parametrize("parameters", [{"size": -1}, {"method": "ictm", "lam": -0.4}])
def test_the_stored_parameters_give_the_result_again(logic, volume, parameters):
    segmentation = addSegmentation(volume, seed=ball(7))
    first = logic.run(volume, segmentation, "seed", **parameters)
    tags = readTags(segmentation, first.segmentId)
    assert tags["formatVersion"] == "1"
    assert tags["version"] == ictmseg.__version__
    assert tags["method"] == parameters.get("method", "auto")

    again = logic.run(volume, segmentation, "seed", **json.loads(tags["parameters"]))

    assert np.array_equal(again.result.mask, first.result.mask)


def test_runs_share_one_table_with_a_row_for_each_living_segment(logic, volume, segmentation):
    first, second = (logic.run(volume, segmentation, "seed", name=name) for name in "ab")
    segmentation.RemoveSegment(first.segmentId)
    logic.run(volume, segmentation, second.segmentId, replaceSeed=True)
    last = logic.run(volume, segmentation, "seed", name="c")

    table = last.tableNode
    assert table is first.tableNode
    assert [table.GetCellText(row, 0) for row in range(table.GetNumberOfRows())] == ["b", "c"]
    for name, value in list(last.statistics.items())[1:]:
        if isinstance(value, int | float):
            assert slicer.util.arrayFromTableColumn(table, name)[1] == value
        else:
            assert table.GetCellText(1, table.GetColumnIndex(name)) in (value or "", "nan")
    assert logic.run(volume, addSegmentation(volume, seed=ball(4)), "seed").tableNode is not table


def test_a_job_changes_nothing_until_it_is_committed(logic, volume, segmentation):
    before = snapshot()
    job = logic.begin(Request(volume, segmentation, ("seed",)))
    seen = [job.progress for _step in job.steps()]
    (part,) = job.parts
    assert seen == sorted(seen) and job.progress == 1

    atWrite = []
    (outcome,) = logic.write(job, beforeWrite=lambda node: atWrite.append(snapshot()))

    assert atWrite == [before]
    written, preview = (
        segmentation.GetBinaryLabelmapInternalRepresentation(outcome.segmentId),
        part.labelmap,
    )
    assert written.GetExtent() == preview.GetExtent()
    assert np.array_equal(written.GetPointData().GetScalars(), preview.GetPointData().GetScalars())
    assert part.volumeCm3 == outcome.statistics["Volume cm3"]


def test_a_job_takes_over_from_an_unfinished_one_and_leaves_a_finished_one_valid(logic):
    volume = addVolume(picture(ball(7), 150, 0) + picture(ball(13), 100, 0, noise=0))
    segmentation = addSegmentation(volume, seed=ball(3))

    def start(size, earlier):
        request = Request(volume, segmentation, ("seed",), parameters={"size": size})
        return logic.begin(request, earlier)

    first = start(0, None)
    list(first.steps())
    smallest, largest = min(first.first.sizes), max(first.first.sizes)
    abandoned = start(smallest, first)
    next(abandoned.steps())
    last = start(largest, abandoned)
    list(last.steps())

    for job, size in ((last, largest), (first, 0)):
        (outcome,) = logic.write(job)
        direct = logic.run(volume, segmentation, "seed", size=size)
        assert np.array_equal(outcome.result.mask, direct.result.mask)
        assert json.loads(readTags(segmentation, outcome.segmentId)["parameters"])["size"] == size


@pytest.mark.parametrize("replaceSeed", [False, True])
def test_a_result_has_its_seeds_terminology_and_is_in_progress(
    logic, volume, segmentation, replaceSeed
):
    liver = "Terms~SCT^123037004^Anatomical Structure~SCT^10200004^Liver~^^~Regions~^^~^^"
    segments, states = segmentation.GetSegmentation(), slicer.vtkSlicerSegmentationsModuleLogic
    seed = segments.GetSegment("seed")
    seed.SetTerminology(liver)
    outcome = logic.run(volume, segmentation, "seed", replaceSeed=replaceSeed)
    result = segments.GetSegment(outcome.segmentId)
    assert (result.GetTerminology(), result.GetColor()) == (liver, seed.GetColor())
    assert states.GetSegmentStatus(result) == states.InProgress
