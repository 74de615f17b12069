"""Tell a file's format and compression from its content, whatever its name says."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ictmseg import InputError

from ._errors import damaged

NRRD, METAIMAGE, NIFTI, MGH, DICOM = "NRRD", "MetaImage", "NIfTI", "MGZ", "DICOM"
PICTURE, TIFF, MARKUPS = "a picture", "TIFF", "markups"

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b\x08": gzip, b"BZh[1-9]1AY": bz2, b"\xfd7zXZ": lzma}
_BINARY = {
    rb"\x89PNG|\xff\xd8\xff|BM....\0\0\0\0|GIF8[79]a|RIFF....WEBP": PICTURE,
    rb"II[*+]\0|MM\0[*+]": TIFF,
    rb"[\x5c\x1c][\x01\x02]\0\0|\0\0[\x01\x02][\x5c\x1c]": NIFTI,  # The header's length.
    rb"[\x02\x08]\0.\0|\0\x08\0[^\0][A-Z]{2}": DICOM,  # A first tag, without the preamble.
}
_COLUMN = r'(.*[,;\t])?[ "]*%s[ "]*([,;\t]|$)'
_TEXT = {
    r"\A\s*NRRD\d": NRRD,
    r"(?m)^\s*(NDims|DimSize)\s*=": METAIMAGE,
    r'(?s)\{.*(markups-schema|"markups"\s*:)': MARKUPS,
    r"(?im)^\W*(Markups fiducial|columns\s*=\s*id)": MARKUPS,
    rf"(?im)^(?={_COLUMN % '[lr]'})(?={_COLUMN % '[pa]'})(?={_COLUMN % 's'})": MARKUPS,
}
_OTHERS = {
    rb"PK\x03\x04|Rar!|7z\xbc\xaf|.{257}ustar": "is an archive. Unpack it, and give the scan in it",
    rb"version https://git-lfs": "is a Git LFS pointer. Fetch the file with git lfs pull",
    rb"(?i)\s*<(!doctype html|html)": "is a web page. Download the scan again",
    rb"\x93NUMPY": "is a numpy array, which has no spacing. Save it as NRRD or NIfTI",
    rb"\x89HDF|CDF[\x01\x02]|MATLAB": "is an HDF5, MINC or MATLAB file. Save it as NRRD or NIfTI",
    rb"\x28\xb5\x2f\xfd": "is compressed with Zstandard. Unpack it",
}


def decompressed(stream: Any) -> Any:
    """The rest of `stream`, unpacked if it starts as compressed data does."""
    here = stream.tell()
    start = stream.read(8)
    stream.seek(here)
    module = next((it for magic, it in _COMPRESSIONS.items() if re.match(magic, start)), None)
    return module.open(stream) if module else stream


@contextmanager
def open_plain(path: Path) -> Iterator[Any]:
    """The file's bytes, unpacked. A download can compress a compressed file again."""
    with ExitStack() as stack:
        stream = stack.enter_context(path.open("rb"))
        for _ in range(2):
            stream = stack.enter_context(decompressed(stream))
        yield stream


def verify_checksum(stream: Any) -> None:
    """Compressed data is only checked when a read meets its end."""
    try:
        stream.read(1)
    except gzip.BadGzipFile as error:
        if not str(error).startswith("Not a gzipped file"):  # Stray bytes after sound data.
            raise


def unicode_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark or the zeros of UTF-16 give away."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if re.match(rb"([^\0]\0){4}|(\0[^\0]){4}", start):
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig" if start.startswith(codecs.BOM_UTF8) else None


def decode(data: bytes) -> str:
    """Text from whichever editor. Bytes that are not UTF-8 count as cp1252."""
    encoding = unicode_encoding(data) or "utf-8"
    text = data.decode(encoding, "surrogateescape" if "8" in encoding else "replace")
    text = re.sub(
        "[\udc80-\udcff]+",
        lambda m: m[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        text,
    )
    return re.sub("\r\n?", "\n", text)


def find_format(path: Path) -> str | None:
    with open_plain(path) as stream:
        start = stream.read(4096)
    if start[128:132] == b"DICM":
        return DICOM
    if len(start) >= 24:
        version, *size, kind = struct.unpack(">6i", start[:24])
        if version == 1 and min(size) > 0 and kind in (0, 1, 3, 4, 10):
            return MGH
    found = (kind for magic, kind in _BINARY.items() if re.match(magic, start, re.DOTALL))
    text = decode(start)
    return next(found, None) or next((k for it, k in _TEXT.items() if re.search(it, text)), None)


def sibling(path: Path, ending: str) -> Path | None:
    """The file of the same stem with another ending, in any letter case, compressed or not."""
    stem = re.sub(r"(?i)\.\w+?(\.gz|\.bz2)?$", "", path.name)
    names = (stem + case(ending + more) for more in ("", ".gz", ".bz2") for case in _CASES)
    return next((path.with_name(name) for name in names if path.with_name(name).is_file()), None)


_CASES = (str.lower, str.upper)


def unknown_format(path: Path) -> InputError:
    with open_plain(path) as stream:
        start = stream.read(512)
    if not start:
        return damaged(path, "it is empty")
    for magic, words in _OTHERS.items():
        if re.match(magic, start, re.DOTALL):
            return InputError(f"{path} {words}.")
    if re.search(r"(?i)\.(img|raw|zraw)(\.gz)?$", path.name):
        return InputError(f"{path} holds bare voxels. Give its .hdr, .nhdr or .mhd header.")
    return InputError(
        f"Cannot tell the format of {path}. "
        "Give DICOM, NRRD, NIfTI, MetaImage, MGZ, TIFF, PNG, JPEG or BMP."
    )
