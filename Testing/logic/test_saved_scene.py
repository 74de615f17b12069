"""Scenes reload whole. format-1.mrb was saved by version 1.0: never save over it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import slicer

from Testing.overlap import dice
from Testing.scenes import ball, readSegment, readTags


def reload(scene, path):
    scene.Clear(0)
    assert scene.ReadFromMRB(str(path), True)
    kinds = ("ScalarVolume", "Segmentation", "Table")
    return [scene.GetFirstNodeByClass(f"vtkMRML{kind}Node") for kind in kinds]


@pytest.mark.parametrize("name", ["Lésion 肺", "=1+1", "<b>x</b>", 'a, "b"'])
def test_a_result_survives_saving_and_loading(scene, logic, volume, segmentation, tmp_path, name):
    first = logic.run(volume, segmentation, "seed", name=name)
    tags = readTags(segmentation, first.segmentId)
    assert scene.WriteToMRB(str(tmp_path / "scene.mrb"))

    volume, segmentation, table = reload(scene, tmp_path / "scene.mrb")

    assert np.array_equal(readSegment(segmentation, first.segmentId, volume), first.result.mask)
    assert readTags(segmentation, first.segmentId) == tags
    assert segmentation.GetSegmentation().GetSegment(first.segmentId).GetName() == name
    assert logic.run(volume, segmentation, "seed").tableNode is table
    assert table.GetCellText(0, 0) == name
    volumes = slicer.util.arrayFromTableColumn(table, "Volume mm3")
    assert volumes == pytest.approx([first.statistics["Volume mm3"]] * 2)


def test_a_scene_in_format_1_still_loads_and_runs_again(scene, logic, tmp_path):
    saved = shutil.copy(Path(__file__).with_name("format-1.mrb"), tmp_path)
    volume, segmentation, table = reload(scene, saved)
    resultId = segmentation.GetSegmentation().GetSegmentIdBySegmentName("Lésion")
    tags = readTags(segmentation, resultId)
    assert (tags["formatVersion"], tags["version"], tags["method"]) == ("1", "1.0.0", "auto")

    again = logic.run(volume, segmentation, "seed", **json.loads(tags["parameters"]))

    assert dice(readSegment(segmentation, resultId, volume), ball(10)) > 0.95
    assert dice(again.result.mask, ball(10)) > 0.95
    assert again.tableNode is table
    assert [table.GetCellText(row, 0) for row in range(2)] == ["Lésion", "seed ICTM"]
