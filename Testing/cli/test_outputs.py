"""What is written opens elsewhere at the right place, and never harms another file."""

import csv
import json
import os
from importlib import resources
from pathlib import Path

import nibabel
import numpy as np
import pytest
import slicerio
from PIL import Image

from ICTMSegmentationLib.cli import main
from Testing.cli.files import LPS, MATRIX, SEED, TRUTH, VOXELS, centreUnder, read, write
from Testing.overlap import dice
from Testing.scenes import affine

MIRRORED = MATRIX @ affine((1, 1, -1))


@pytest.mark.parametrize("ending", [".seg.nrrd", ".nrrd", ".nii", ".nii.gz", ".mha"])
@pytest.mark.parametrize("matrix", [MATRIX, MIRRORED], ids=["right-handed", "left-handed"])
def test_the_output_is_on_the_scans_grid(command, ending, matrix):
    files = (
        write(Path("scan.nrrd"), VOXELS, matrix),
        write(Path("seed.nrrd"), SEED[3:], matrix @ affine(origin=(0, 0, 3))),
    )
    found = command.succeeds(*files, output=f"Résultat #1 %d{ending.upper()}")

    output = Path(f"Résultat #1 %d{ending.upper()}").rename(f"out{ending}")
    voxels, placed = read(output)
    assert placed == pytest.approx(matrix, abs=1e-4)
    assert dice(voxels == 1, TRUTH) > 0.9
    assert voxels.sum() == found["Voxel count"]
    assert [found[f"Centroid_{x}"] for x in "ras"] == pytest.approx(centreUnder(matrix), abs=0.5)
    if ".nii" in ending:
        image = nibabel.load(output)
        assert image.affine == pytest.approx(matrix, abs=1e-4)
        assert np.array_equal(image.get_fdata().T, voxels)


@pytest.mark.parametrize("name", ["=1+1", "<b>x</b>", "a: b"])
def test_a_seg_nrrd_opens_in_slicerio_with_its_name_and_tags(command, name):
    options = ["-o", "out.seg.nrrd", "--statistics", "out.csv", "--name", name, "--size", "1"]
    assert main(["scan.nrrd", "seed.nrrd", *options]) == 0

    opened = slicerio.read_segmentation("out.seg.nrrd")
    (segment,) = opened["segments"]
    assert segment["name"] == name
    assert json.loads(segment["tags"]["ICTM.parameters"])["method"] == "auto"
    assert opened["ijkToLPS"] == pytest.approx(LPS @ MATRIX, abs=1e-4)
    assert np.array_equal(opened["voxels"].T, read("out.seg.nrrd")[0])
    (row,) = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert row["Segment"] == name.replace("=", "'=")


@pytest.mark.parametrize("matrix", [affine((0.8, 1, 2)), affine((-0.8, -1, 2))], ids=["RAS", "LPS"])
def test_the_overlay_shows_the_patients_right_on_the_left(command, matrix):
    flip = (slice(None), *[slice(None, None, int(np.sign(matrix[0, 0])))] * 2)
    for name, voxels in (("scan.nrrd", VOXELS), ("seed.nrrd", SEED)):
        write(Path(name), np.roll(voxels, (5, 3), axis=(1, 2))[flip], matrix)

    command.succeeds("scan.nrrd", "seed.nrrd", "--overlay", "view.png")

    picture = np.asarray(Image.open("view.png")).astype(int)
    assert picture.shape == (512, 456 + 456 + 512 + 16, 3)
    axial = np.argwhere(picture[:, :456, 0] > picture[:, :456, 2] + 20)
    millimetres = 512 / 36
    expected = (36 - 22.5) * millimetres, (40 - 25.5) * 0.8 * millimetres
    assert axial.mean(axis=0) == pytest.approx(expected, abs=millimetres / 2)
    assert np.ptp(axial, axis=0) == pytest.approx([20 * millimetres] * 2, rel=0.15)


def test_a_single_slice_gives_one_view(command):
    write(Path("scan.nrrd"), VOXELS[8:9], affine())
    command.succeeds("scan.nrrd", "--point", 22, 17, 0, "--overlay", "view.png")
    assert Image.open("view.png").size == (512, 461)


def test_the_data_behind_a_detached_header_is_never_replaced(command):
    header = write(Path("scan.nhdr"))
    header.write_text(header.read_text().replace("scan.raw", "data.nii"))
    Path("scan.raw").rename("data.nii")
    assert "would replace data.nii" in command.fails(header, "seed.nrrd", output="data.nii")


def test_an_input_is_never_replaced_under_any_name(command):
    Path("soft.nrrd").symlink_to("scan.nrrd")
    os.link("seed.nrrd", "hard.nrrd")
    for output in ("scan.nrrd", Path("seed.nrrd").absolute(), "soft.nrrd", "hard.nrrd"):
        assert "would replace" in command.fails("scan.nrrd", "seed.nrrd", output=output)


@pytest.mark.parametrize(
    ("output", "more", "message"),
    [
        ("no/out.nrrd", [], "Cannot write no/out.nrrd"),
        ("scan.nrrd/out.nrrd", [], "Cannot write"),
        ("out.mhd", [], "End it in one of .seg.nrrd"),
        ("out.png", [], "A PNG holds one slice"),
        ("out.png", ["--overlay", "out.png"], "--overlay would replace out.png"),
        ("out.nrrd", ["--statistics", "no/out.csv"], "Cannot write no/out.csv"),
        ("out.nrrd", ["--statistics", "out.xls"], "End it in one of .csv .json"),
    ],
)
def test_an_output_that_cannot_be_written_leaves_no_other(command, output, more, message):
    assert message in command.fails("scan.nrrd", "seed.nrrd", *more, output=output)


def test_the_demo_finds_a_lung(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    assert main(["--demo"]) == 0

    labels = read(resources.files("slicerio") / "data" / "Segmentation.seg.nrrd")[0]
    mask = read("ictm-demo.seg.nrrd")[0] > 0
    assert mask[labels == 5].mean() > 0.93  # The right lung, and not the left one that it touches.
    assert (labels[mask] == 5).mean() > 0.93
    assert Image.open("ictm-demo.png").width > 3 * 400
    shown, errors = capfd.readouterr()
    assert "Volume cm3" in shown and "vtk" not in errors.lower()
