"""DICOM folders as they come off a disc."""

import shutil
from pathlib import Path

import numpy as np
import pydicom
import pytest

from Testing.cli.files import CENTRE, MATRIX, SEED, VOXELS, centreUnder, read, sheared, write
from Testing.cli.files import writeDicom as writeSeries
from Testing.scenes import affine

FOLDER = Path("DICOM é")


@pytest.fixture
def files(command):
    return writeSeries(FOLDER / "study")


def test_shuffled_extensionless_files_among_strays(command, clean, files):
    (FOLDER / "README.txt").write_text("Patient disc")
    (FOLDER / ".DS_Store").write_bytes(bytes(range(256)))
    (FOLDER / "empty").touch()
    shutil.copy(files[3], FOLDER / "copy of a slice.dcm")
    report = pydicom.dcmread(files[0], stop_before_pixels=True)
    report.SOPClassUID = pydicom.uid.BasicTextSRStorage
    del report.Rows, report.Columns
    report.save_as(FOLDER / "report", enforce_file_format=True)

    assert command.succeeds(FOLDER, "seed.nrrd") == clean
    assert read("out.nrrd")[1] == pytest.approx(MATRIX, abs=1e-3)


def test_compressed_slices(command, clean, files):
    for file in files:
        data = pydicom.dcmread(file)
        data.compress(pydicom.uid.RLELossless)
        data.save_as(file)
    assert command.succeeds(FOLDER, "seed.nrrd") == clean


def test_each_slice_has_its_own_slope_as_in_pet(command):
    exact = VOXELS + np.where(np.arange(16) > 0, 0.25, 0)[:, None, None]
    writeSeries(FOLDER, exact, slopes=[1] + [0.25, 0.125, 0.0625] * 5)
    found = command.succeeds(FOLDER, "seed.nrrd")
    assert found["Mean"] == pytest.approx(exact[read("out.nrrd")[0] > 0].mean())


def test_a_tilted_gantry(command):
    tilted = sheared(MATRIX)
    writeSeries(FOLDER, matrix=tilted)
    found = command.succeeds(FOLDER, write(Path("seed.nrrd"), SEED, tilted))
    assert [found[f"Centroid_{x}"] for x in "ras"] == pytest.approx(centreUnder(tilted), abs=0.5)
    assert found["Volume mm3"] == pytest.approx(found["Voxel count"] * 1.6, rel=1e-3)


def test_one_file_is_one_slice(command):
    files = writeSeries(FOLDER, SliceThickness=2)
    found = command.succeeds(files[CENTRE[0]], "seed.nrrd")
    assert found["Volume mm3"] == pytest.approx(np.pi * 10**2 * 2, rel=0.15)


def test_several_series_are_listed_and_one_can_be_picked(command, clean):
    writeSeries(FOLDER, SeriesNumber=7, SeriesDescription="Chest")
    writeSeries(FOLDER, VOXELS[:1], affine(), SeriesNumber=3, SeriesDescription="Scout")
    choices = "--series N: 1 = CT Scout (40 x 36 x 1); 2 = CT Chest (40 x 36 x 16)"
    assert choices in command.fails(FOLDER, "seed.nrrd")
    assert choices in command.fails(FOLDER, "seed.nrrd", "--series", 0)
    assert command.succeeds(FOLDER, "seed.nrrd", "--series", 2) == clean


def test_a_missing_slice(command, files):
    files[5].unlink()
    assert "uneven slice spacing, with gaps from 2 to 4" in command.fails(FOLDER, "seed.nrrd")


def test_two_phases_in_one_series(command):
    for phase in ("arterial", "venous"):
        writeSeries(FOLDER / phase, SeriesInstanceUID="1.2.3")
    assert "several images at one position" in command.fails(FOLDER, "seed.nrrd")


def test_a_multi_frame_file(command):
    writeSeries(FOLDER, VOXELS[:1], NumberOfFrames=2, Rows=18)
    assert "multi-frame DICOM file with 2 frames" in command.fails(FOLDER, "seed.nrrd")


@pytest.mark.parametrize("length", [140, 400, -2900, -100])
def test_a_truncated_last_slice_is_not_dropped(command, files, length):
    files[-1].write_bytes(files[-1].read_bytes()[:length])
    assert f"{files[-1]} is truncated" in command.fails(FOLDER, "seed.nrrd")


def test_a_folder_without_images(command):
    FOLDER.mkdir()
    assert "holds no DICOM images" in command.fails(FOLDER, "seed.nrrd")


def test_a_slice_is_never_replaced_by_an_output(command, files):
    disguised = files[0].rename(FOLDER / "slice.nrrd")
    assert "would replace" in command.fails(FOLDER, "seed.nrrd", output=disguised)
