"""Our DICOM SEG, as a reader gets it back that shares no code with the writer or with ours."""

from pathlib import Path

import numpy as np
import pydicom
import pytest

from Testing.cli.files import (
    LPS,
    MATRIX,
    SEED,
    VOXELS,
    edit,
    read,
    sheared,
    write,
    writeDicom,
    writeEnhanced,
)
from Testing.scenes import affine

FOLDER = Path("dicom")


def unpack(path, matrix, shape):
    """A label map from the file's bits and positions, and the slices that have a frame."""
    seg = pydicom.dcmread(path)
    frames = seg.PerFrameFunctionalGroupsSequence
    bits = np.unpackbits(np.frombuffer(seg.PixelData, np.uint8), bitorder="little")
    masks = bits[: len(frames) * seg.Rows * seg.Columns].reshape(-1, seg.Rows, seg.Columns)
    labels, levels = np.zeros(shape, np.uint8), []
    for frame, mask in zip(frames, masks, strict=True):
        position = [*map(float, frame.PlanePositionSequence[0].ImagePositionPatient), 1]
        index = np.linalg.solve(LPS @ matrix, position)
        levels.append(round(index[2]))
        assert index[:3] == pytest.approx([0, 0, levels[-1]], abs=0.01)
        labels[levels[-1]] += mask * frame.SegmentIdentificationSequence[0].ReferencedSegmentNumber
    (shared,) = seg.SharedFunctionalGroupsSequence
    spacing = np.array(shared.PixelMeasuresSequence[0].PixelSpacing, float)[::-1, None]
    directions = np.reshape(shared.PlaneOrientationSequence[0].ImageOrientationPatient, (2, 3))
    assert directions * spacing == pytest.approx((LPS @ matrix)[:3, :2].T, abs=1e-5)
    return labels, levels


def bothWays(command, *arguments):
    command.succeeds(*arguments)
    command.succeeds(*arguments, output="out.dcm")
    return read("out.nrrd")[0]


@pytest.mark.parametrize("matrix", [MATRIX, sheared(MATRIX)], ids=["square", "tilted gantry"])
@pytest.mark.parametrize("gone", [None, 6])
def test_each_frame_lies_on_and_refers_to_an_image(command, matrix, gone):
    tags = {"SpecificCharacterSet": "ISO_IR 100", "PatientName": "Müller^Zoë", "PatientID": "7"}
    files = writeDicom(FOLDER, VOXELS[:, :, :39], matrix, **tags)
    images = [pydicom.dcmread(file).SOPInstanceUID for file in files]
    seed = write(Path("seed.nrrd"), SEED, matrix)
    if gone:
        files[gone].unlink()

    expected = bothWays(command, FOLDER, seed, "--name", "Lésion 肺")

    labels, levels = unpack("out.dcm", matrix, expected.shape)
    if gone:
        expected[gone] = 0
    assert np.array_equal(labels, expected) and labels.any()
    seg = pydicom.dcmread("out.dcm")
    sources = [it.DerivationImageSequence[0] for it in seg.PerFrameFunctionalGroupsSequence]
    referred = [it.SourceImageSequence[0].ReferencedSOPInstanceUID for it in sources]
    assert referred == [images[k] for k in levels]
    assert (seg.PatientName, seg.PatientID, seg.StudyInstanceUID) == ("Müller^Zoë", "7", "1.2.3.4")
    assert seg.SegmentSequence[0].SegmentLabel == "Lésion 肺"


@pytest.mark.parametrize("times", [1, 2])
def test_a_seg_of_an_enhanced_file(command, times):
    levels = np.tile(np.random.default_rng(0).permutation(16), times)
    file = writeEnhanced(Path("scan.dcm"), VOXELS[levels], levels, [1] * 16 + [2] * 16)
    expected = bothWays(command, file, "seed.nrrd", "--frame", times - 1)
    assert np.array_equal(unpack("out.dcm", MATRIX, VOXELS.shape)[0], expected)
    (series,) = pydicom.dcmread("out.dcm").ReferencedSeriesSequence
    (image,) = series.ReferencedInstanceSequence
    assert image.ReferencedSOPInstanceUID == pydicom.dcmread(file).SOPInstanceUID


@pytest.mark.parametrize("frames", [1, 3])
def test_a_seg_of_ultrasound_which_has_no_position(command, frames):
    (file,) = writeDicom(FOLDER, VOXELS[8:9], Modality="US", RescaleIntercept=0)
    data = pydicom.dcmread(file)
    data.set_pixel_data(VOXELS[9 - frames : 9].squeeze(), "MONOCHROME2", 16)
    data.save_as(file)
    kind = "Ultrasound" + "MultiFrame" * (frames > 1) + "ImageStorage"
    gone = [
        "ImagePositionPatient",
        "ImageOrientationPatient",
        "FrameOfReferenceUID",
        "PixelSpacing",
    ]
    edit(file, **dict.fromkeys(gone), SOPClassUID=getattr(pydicom.uid, kind))

    options = "--frame", frames - 1
    expected = bothWays(command, file, "--point", -22, -17, 0, *options)

    assert np.array_equal(pydicom.dcmread("out.dcm").pixel_array, expected[0])
    (frame,) = pydicom.dcmread("out.dcm").PerFrameFunctionalGroupsSequence
    (source,) = frame.DerivationImageSequence[0].SourceImageSequence
    assert source.get("ReferencedFrameNumber", 1) == frames
    assert source.ReferencedSOPClassUID == getattr(pydicom.uid, kind)
    assert command.succeeds(file, "out.dcm", *options)["Voxel count"] >= expected.sum()


def test_a_seg_needs_a_dicom_scan(command):
    assert "refers to DICOM images" in command.fails("scan.nrrd", "seed.nrrd", output="out.dcm")


def test_a_seg_of_a_mosaic_has_a_frame_for_each_tile(command):
    sheet = VOXELS.reshape(4, 4, 36, 40).swapaxes(1, 2).reshape(1, 144, 160)
    corner = MATRIX @ affine(origin=(-60, -54, 0))
    (file,) = writeDicom(FOLDER, sheet, corner, ImageType=["ORIGINAL", "PRIMARY", "M", "MOSAIC"])
    data = pydicom.dcmread(edit(file, SpacingBetweenSlices=2))
    data.private_block(0x19, "SIEMENS MR HEADER", create=True).add_new(0x0A, "US", 16)
    data.save_as(file)
    expected = bothWays(command, file, "seed.nrrd")
    assert np.array_equal(unpack("out.dcm", MATRIX, VOXELS.shape)[0], expected)
