"""Correcting an earlier segment, and growing several at once."""

import json
from pathlib import Path

import numpy as np
import pydicom
import pytest
import slicerio

from Testing.cli.files import MATRIX, SEED, SHAPE, SPACING, TRUTH, read, write, writeDicom
from Testing.overlap import dice
from Testing.scenes import ball

LEFT, RIGHT = (ball(7, (8, 17, i), SHAPE, SPACING) for i in (10, 29))
DAB_LEFT, DAB_RIGHT = (ball(2.5, (8, 17, i), SHAPE, SPACING) for i in (10, 29))
TWO_BALLS = (20 + 180 * LEFT + 110 * RIGHT).astype(np.int16)


@pytest.mark.parametrize("seed", [[], ["empty.nrrd"], ["seed.nrrd"]])
def test_strokes_that_agree_with_the_previous_segment_change_nothing(command, seed):
    write(Path("empty.nrrd"), SEED & False)
    rough = np.roll(TRUTH, 2, axis=2)
    found = command.succeeds("scan.nrrd", *seed, "--previous", write(Path("old.nii"), rough))
    assert np.array_equal(read("out.nrrd")[0], rough) and found["Segment"] == "old ICTM"


def test_a_point_adds_what_was_missed(command):
    write(Path("scan.nrrd"), TWO_BALLS)
    point = (MATRIX @ [29, 17, 8, 1])[:3]
    previous = write(Path("old.nrrd"), LEFT)
    command.succeeds("scan.nrrd", "--point", *point, "--previous", previous, output="a.seg.nrrd")
    assert dice(read("a.seg.nrrd")[0], LEFT | RIGHT) > 0.9
    (segment,) = slicerio.read_segmentation("a.seg.nrrd")["segments"]
    assert segment["tags"]["ICTM.corrections"] == "1"


def test_an_outside_stroke_removes_a_part_of_one_label_among_others(command):
    write(Path("scan.nrrd"), TWO_BALLS)
    labels = (5 * (LEFT | RIGHT) + 2 * ball(2, (1, 2, 2), SHAPE, SPACING)).astype(np.uint8)
    options = ["--previous", write(Path("organs.nii"), labels)]
    options += ["--outside", write(Path("leak.nrrd"), DAB_RIGHT)]
    assert "Pick one with --previous-segment: '2', '5'" in command.fails("scan.nrrd", *options)
    command.succeeds("scan.nrrd", *options, "--previous-segment", 5)
    assert dice(read("out.nrrd")[0], LEFT) > 0.9


def test_the_previous_segment_is_an_input_and_must_not_be_empty(command):
    files = "scan.nrrd", "seed.nrrd", "--previous", write(Path("old.nrrd"), SEED & False)
    assert "old.nrrd is empty" in command.fails(*files)
    assert "would replace old.nrrd" in command.fails(*files, output="old.nrrd")


@pytest.fixture
def dabs(command):
    write(Path("scan.nrrd"), TWO_BALLS)
    stroke = ball(2, (1, 2, 2), SHAPE, SPACING)
    return write(Path("dabs.nrrd"), (3 * DAB_LEFT + 300 * DAB_RIGHT + 9 * stroke).astype("i2"))


@pytest.mark.parametrize("output", ["out.nii.gz", "out.seg.nrrd"])
def test_all_segments_keep_their_label_values(command, dabs, output):
    options = "--all-segments", "--outside-segment", 9, "--overlay", "view.png"
    rows = command.succeeds("scan.nrrd", dabs, *options, output=output)
    labels = read(output)[0]
    assert dice(labels == 3, LEFT) > 0.9 and dice(labels == 300, RIGHT) > 0.9
    found = [(row["Segment"], row["Label value"], row["Voxel count"]) for row in rows]
    assert found == [(f"dabs {n} ICTM", n, np.count_nonzero(labels == n)) for n in (3, 300)]


def test_each_labelled_point_becomes_a_segment_of_a_dicom_seg(command):
    writeDicom(Path("dicom"), TWO_BALLS)
    points = [
        {"label": name, "position": (MATRIX @ [i, 17, 8, 1])[:3].tolist()}
        for name, i in (("Left", 10), ("Right", 29))
    ]
    markups = {"markups": [{"coordinateSystem": "RAS", "controlPoints": points}]}
    Path("F.mrk.json").write_text(json.dumps(markups))
    rows = command.succeeds("dicom", "F.mrk.json", "--all-segments", output="out.dcm")
    names = [segment.SegmentLabel for segment in pydicom.dcmread("out.dcm").SegmentSequence]
    assert names == [row["Segment"] for row in rows] == ["Left ICTM", "Right ICTM"]
    command.succeeds("dicom", "--previous", "out.dcm", "--previous-segment", "Right ICTM")
    assert dice(read("out.nrrd")[0], RIGHT) > 0.9


@pytest.mark.parametrize("option", ["--segment 3", "--name a", "--previous seed.nrrd"])
def test_all_segments_refuses_options_for_one(command, dabs, option):
    assert "--all-segments takes" in command.fails(
        "scan.nrrd", dabs, "--all-segments", *option.split()
    )
