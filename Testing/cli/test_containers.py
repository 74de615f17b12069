"""Encodings, headers, units and picture formats: the same voxels in the same place from each."""

import bz2
import gzip
import lzma
import os
import shutil
import zipfile
from pathlib import Path

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from PIL import Image

from ictmcli.reading import read_scan
from Testing.cli.files import LPS, MATRIX, VOXELS, read, write, writeEnhanced

pytestmark = pytest.mark.usefixtures("command")

RAW = VOXELS.astype("<i2").tobytes()
GREY = VOXELS.clip(0, 255).astype(np.uint8)


def assertIsTheScan(path, voxels=VOXELS):
    scan = read_scan(Path(path))
    assert np.array_equal(scan.voxels, voxels)
    assert scan.matrix == pytest.approx(MATRIX, abs=1e-4)
    assert not scan.warnings


def nrrdHeader(*lines, encoding="raw", matrix=LPS @ MATRIX, space="LPS"):
    *axes, origin = ("({}, {}, {})".format(*column) for column in matrix[:3].T)
    start = ["NRRD0005", "type: short", "dimension: 3", "sizes: 40 36 16", "endian: little"]
    placing = [f"space: {space}", f"space directions: {' '.join(axes)}", f"space origin: {origin}"]
    return "\n".join([*start, f"encoding: {encoding}", *placing, *lines, "", ""]).encode()


@pytest.mark.parametrize(
    ("encoding", "data"),
    [
        ("bzip2", bz2.compress(RAW)),
        ("GZ", gzip.compress(RAW[:999]) + gzip.compress(RAW[999:]) + b"\n"),
        ("hex", RAW.hex("\n", 35).encode()),
        ("text", " ".join(map(str, VOXELS.ravel())).encode()),
        ("gzip", RAW),
        ("raw", gzip.compress(RAW)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_nrrd_encoding_attached_or_detached(encoding, data):
    Path("a.nrrd").write_bytes(nrrdHeader(encoding=encoding) + data)
    assertIsTheScan("a.nrrd")
    Path("a.nhdr").write_bytes(nrrdHeader("data file: .\\a b.dat", encoding=encoding))
    Path("a b.dat").write_bytes(data)
    assertIsTheScan("a.nhdr")


@pytest.mark.parametrize(
    "lines",
    [
        ["line skip: 1", "byte skip: 2", "datafile: all"],
        ["byteskip: -1", "data file: all"],
        ["data file: s%02d 0 15 1"],
        ["data file: LIST", *(f"s{k:02}" for k in range(16))],
    ],
)
def test_nrrd_data_after_other_bytes_or_in_many_files(lines):
    Path("all").write_bytes(b"title\n.." + RAW)
    for k, plane in enumerate(VOXELS):
        Path(f"s{k:02}").write_bytes(plane.astype("<i2").tobytes())
    Path("a.nhdr").write_bytes(nrrdHeader(*lines))
    assertIsTheScan("a.nhdr")


@pytest.mark.parametrize(("space", "signs"), [("RAS", (1, 1)), ("left-anterior-superior", (-1, 1))])
def test_nrrd_in_other_spaces(space, signs):
    matrix = np.diag([*signs, 1, 1]) @ MATRIX
    Path("a.nrrd").write_bytes(nrrdHeader(matrix=matrix, space=space) + RAW)
    assertIsTheScan("a.nrrd")


@pytest.mark.parametrize(
    ("unit", "mm"), [("um", 1e-3), ("µm", 1e-3), ("Microns", 1e-3), ("m", 1e3)]
)
@pytest.mark.parametrize("output", ["out.nrrd", "out.seg.nrrd"])
def test_nrrd_units_are_followed_and_written_again(command, clean, unit, mm, output):
    units = "space units:" + f' "{unit}"' * 3
    Path("a.nrrd").write_bytes(nrrdHeader(units, matrix=LPS @ MATRIX / mm) + RAW)
    assert command.succeeds("a.nrrd", "seed.nrrd", output=output) == clean
    assert read_scan(Path(output)).matrix == pytest.approx(MATRIX)
    assert read(output)[1][:3] == pytest.approx(MATRIX[:3] / mm)


def test_a_seed_saved_by_a_program_that_ignored_the_units(command, clean):
    inMicrons = np.diag([1e3, 1e3, 1e3, 1]) @ MATRIX
    Path("a.nrrd").write_bytes(
        nrrdHeader('space units: "um" "um" "um"', matrix=LPS @ inMicrons) + RAW
    )
    write(Path("seed.nrrd"), read("seed.nrrd")[0], inMicrons)
    assert command.succeeds("a.nrrd", "seed.nrrd") == clean


@pytest.mark.parametrize("ending", [".nhdr", ".mhd"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", " \r", "\t\n"])
def test_a_header_saved_again_by_an_editor(ending, encoding, newline):
    header = write(Path(f"a{ending}"))
    Path("a.raw").rename("é.raw")
    text = header.read_text().strip().replace("a.raw", "é.raw").replace("\n", newline)
    header.write_bytes(text.encode(encoding))
    assertIsTheScan(header)
    Path("é.raw").unlink()
    with pytest.raises(ValueError, match=r"its data file é\.raw is missing"):
        read_scan(header)


@pytest.mark.parametrize("ending", [".nii", ".nrrd", ".mha"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("name", ["b.nii.gz", "b.png", "b"])
def test_a_name_that_misstates_format_or_compression(ending, pack, name):
    Path(name).write_bytes(pack(write(Path(f"a{ending}")).read_bytes()))
    assertIsTheScan(name)


def test_a_file_that_ends_within_its_header(command):
    for file in (Path("scan.nrrd"), writeEnhanced(Path("a.dcm"), VOXELS, range(16))):
        file.write_bytes(file.read_bytes()[: 200 if file.suffix == ".nrrd" else 800])
        assert "truncated" in command.fails(file, "seed.nrrd")


def test_a_damaged_byte_in_compressed_data_is_noticed(command):
    data = bytearray(gzip.compress(write(Path("a.nii")).read_bytes(), 0))
    data[5000] ^= 1
    Path("a.nii.gz").write_bytes(data)
    assert "damaged: CRC" in command.fails("a.nii.gz", "seed.nrrd")


@pytest.mark.parametrize("name", ["a.hdr", "a.img", "a.img.gz"])
def test_a_nifti_pair_by_either_name(command, name):
    nibabel.Nifti1Pair(VOXELS.T, MATRIX).to_filename(name)
    assertIsTheScan(name)
    next(Path().glob("a.img*")).unlink()
    assert "is missing" in command.fails(next(Path().glob("a.hdr*")), "seed.nrrd")


def test_the_mask_of_an_analyze_scan_lies_on_it_in_itk_and_nibabel(command):
    image = nibabel.Spm2AnalyzeImage(VOXELS.T * 2, np.diag([-0.8, 1, 2, 1]))
    image.header.set_slope_inter(0.5)
    image.to_filename("a.hdr")
    Path("a.mat").unlink()
    assert np.array_equal(read_scan(Path("a.hdr")).voxels, VOXELS)
    point = (read("a.hdr")[1] @ [22, 17, 8, 1])[:3]
    command.succeeds("a.hdr", "--point", *point, output="out.nii")
    assert read("out.nii")[1] == pytest.approx(read("a.hdr")[1])
    assert nibabel.load("out.nii").affine == pytest.approx(nibabel.load("a.hdr").affine)


@pytest.mark.parametrize("name", ["a.mgz", "a.mgh"])
def test_freesurfer_files(name):
    nibabel.MGHImage(VOXELS.T, MATRIX).to_filename(name)
    assertIsTheScan(name)


def pillowStack(**options):
    first, *rest = (Image.fromarray(plane) for plane in GREY)
    first.save("a.tif", save_all=True, append_images=rest, **options)


def pageByPage():
    with tifffile.TiffWriter("a.tif") as file:
        for plane in GREY:
            file.write(plane)


def itkStack():
    image = sitk.GetImageFromArray(GREY)
    image.SetSpacing((0.8, 0.5, 2))
    sitk.WriteImage(image, "a.tif")


IMAGEJ = {"axes": "ZYX", "unit": "micron", "spacing": 5}
OME = {"axes": "ZYX", "PhysicalSizeX": 2, "PhysicalSizeY": 4, "PhysicalSizeZ": 5}
MICRONS = (0.005, 0.004, 0.002)


@pytest.mark.parametrize(
    ("save", "spacing", "warning"),
    [
        (
            lambda: tifffile.imwrite(
                "a.tif", GREY, imagej=True, resolution=(0.5, 0.25), metadata=IMAGEJ
            ),
            MICRONS,
            "",
        ),
        (lambda: tifffile.imwrite("a.tif", GREY, ome=True, metadata=OME), MICRONS, ""),
        (
            lambda: tifffile.imwrite("a.tif", GREY, bigtiff=True, compression="zlib"),
            (1, 1, 1),
            "pixels",
        ),
        (lambda: pillowStack(compression="tiff_lzw", dpi=(300, 300)), (1, 1, 1), "pixels"),
        (lambda: tifffile.imwrite("a.tif", GREY, imagej=True), (1, 1, 1), "pixels"),
        (pageByPage, (1, 1, 1), "pixels"),
        (itkStack, (1, 0.5, 0.8), "no distance between slices"),
    ],
)
def test_tiff_stacks(command, save, spacing, warning):
    save()
    scan = read_scan(Path("a.tif"))
    assert np.array_equal(scan.voxels, GREY)
    assert scan.spacing == pytest.approx(spacing)
    assert [warning in it for it in scan.warnings] == [True] * bool(warning)
    os.truncate("a.tif", os.path.getsize("a.tif") // 2)
    assert "truncated" in command.fails("a.tif", "seed.nrrd")


def test_a_channel_of_an_imagej_hyperstack():
    stack = np.stack([GREY // 2, GREY], axis=1)
    tifffile.imwrite("a.tif", stack, imagej=True, metadata={"axes": "ZCYX"})
    assert np.array_equal(read_scan(Path("a.tif"), frame=1).voxels, GREY)


@pytest.mark.parametrize("ending", [".jpg", ".bmp", ".png", ".tif"])
@pytest.mark.parametrize("tinted", [False, True])
def test_pictures_in_grey_and_in_colour(ending, tinted):
    picture = Image.fromarray(np.dstack([GREY[8], GREY[8] * 0.8, GREY[8] * 0.5]).astype(np.uint8))
    options = {"quality": 98} if ending == ".jpg" else {}
    (picture if tinted else picture.convert("L")).save(f"a{ending}", **options)
    scan = read_scan(Path(f"a{ending}"))
    assert scan.voxels[0] == pytest.approx(np.asarray(picture.convert("L"), float), abs=4)
    assert any("in colour" in it for it in scan.warnings) == tinted


def test_simpleitk_never_sees_a_path_beyond_ascii(command, clean, monkeypatch):
    folder = Path("Müller 肺")
    folder.mkdir()
    write(Path("a.mhd"))
    for name in ("a.mhd", "a.raw"):
        shutil.move(name, folder)
    names, setName, writeImage = [], sitk.ImageFileReader.SetFileName, sitk.WriteImage
    monkeypatch.setattr(
        sitk.ImageFileReader,
        "SetFileName",
        lambda it, name: (names.append(name), setName(it, name)),
    )
    monkeypatch.setattr(
        sitk,
        "WriteImage",
        lambda it, name, **more: (names.append(name), writeImage(it, name, **more)),
    )
    assert command.succeeds(folder / "a.mhd", "seed.nrrd", output=folder / "é.mha") == clean
    assert names and all(name.isascii() and not os.path.isabs(name) for name in names)


def test_a_sound_file_that_cannot_be_read_is_told_its_cause(command):
    np.save("a.npy", VOXELS)
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("scan.nrrd")
    Path("lfs.nii.gz").write_text("version https://git-lfs.github.com/spec/v1\n")
    Path("zrl.nrrd").write_bytes(nrrdHeader(encoding="zrl") + RAW)
    Path("type.nrrd").write_bytes(nrrdHeader().replace(b"short", b"half") + RAW)
    Path("a.raw").write_bytes(RAW)
    causes = {
        "a.npy": "numpy array",
        "a.zip": "an archive",
        "lfs.nii.gz": "Git LFS pointer",
        "zrl.nrrd": "encoding 'zrl'",
        "type.nrrd": "'half'",
        "a.raw": "bare voxels",
    }
    for name, cause in causes.items():
        message = command.fails(name, "seed.nrrd")
        assert cause in message and "damaged" not in message
