"""MetaImage files through ITK, which is given a tidied header and plain file names."""

from __future__ import annotations

import math
import re
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from .._raster import FLIP_LPS, Raster
from ._errors import bad_spacing, check_size, choose_frame, damaged
from ._formats import open_plain
from ._headers import data_files, header_lines

_DATA = "ElementDataFile"


def read_header(path: Path) -> tuple[dict[str, str], list[Path], int]:
    """The fields, the data files, and else the place at which the data follows the header."""
    lines, length = header_lines(path, rb"(?i)ElementDataFile\s*=\s*LOCAL[ \t]*(\r\n|\n|\r)")
    fields: dict[str, str] = {}
    for n, line in enumerate(lines):
        key, equals, value = (part.strip() for part in line.partition("="))
        if key == _DATA:
            local = value.upper() == "LOCAL"
            return fields, [] if local else data_files(path, value, lines[n + 1 :]), length
        if equals and line.isascii():
            fields[key] = " ".join(value.split())
    raise damaged(path, f"its header ends before {_DATA}")


def read_metaimage(path: Path, frame: int | None) -> Raster:
    from .. import _itk

    fields, files, length = read_header(path)
    size = [int(word) for word in fields["DimSize"].split()]
    check_size(path, size)
    spacing = fields.get("ElementSpacing") or fields.get("ElementSize") or ""
    if not all(0 < float(word) < math.inf for word in spacing.split()[:3]):
        raise bad_spacing(path)
    channels = int(fields.get("ElementNumberOfChannels", 1))
    colour = channels in (3, 4) and (frame is None or len(size) > 3)
    count = math.prod(size[3:]) * (1 if colour else channels)
    index = choose_frame(path, count, frame)

    whole, files = path.absolute(), [file.absolute() for file in files]
    names = [f"data{n}" for n in range(max(1, len(files)))]
    with _itk.scratch_folder():
        if not files:
            with open_plain(whole) as stream, open(names[0], "wb") as copy:
                stream.seek(length)
                shutil.copyfileobj(stream, copy)
        for file, name in zip(files, names, strict=False):
            _itk.lend(file, name)
        _tell_compression(fields, names[0])
        lines = [f"{key} = {value}" for key, value in fields.items()]
        lines += [f"{_DATA} = LIST", *names] if len(names) > 1 else [f"{_DATA} = {names[0]}"]
        Path("header.mhd").write_text("\n".join([*lines, ""]))
        reader = _itk.read_header("header.mhd", "MetaImageIO")
        try:
            voxels = _itk.read_voxels(reader)
        except RuntimeError as error:
            if "cannot be read" not in str(error):
                raise
            raise damaged(path, "it holds fewer voxels than its header says") from error
    voxels = voxels.reshape(-1, *[*size, 1, 1][2::-1], channels)
    voxels = voxels[index] if colour else voxels[index // channels, ..., index % channels]
    return Raster(voxels, _matrix(reader), bool(spacing), frames=count, is_2d=len(size) == 2)


def _tell_compression(fields: dict[str, str], name: str) -> None:
    """Go by the data, which may have been packed or unpacked since the header was written."""
    with open(name, "rb") as data:
        start = data.read(3)
    said = fields.get("CompressedData", "").lower() == "true"
    if (
        start
        and (start == b"\x1f\x8b\x08") != said
        and not re.match(rb"\x78[\x01\x5e\x9c\xda]", start)
    ):
        fields["CompressedData"] = str(not said)
        fields.pop("CompressedDataSize", None)


def _matrix(reader: Any) -> np.ndarray:
    ndim = reader.GetDimension()
    used = min(ndim, 3)
    matrix = np.eye(4)
    directions = np.reshape(reader.GetDirection(), (ndim, ndim))
    matrix[:used, :used] = (directions * reader.GetSpacing())[:used, :used]
    matrix[:used, 3] = reader.GetOrigin()[:used]
    return FLIP_LPS @ matrix
