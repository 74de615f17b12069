"""Seeds and outside strokes, from a label map, a .seg.nrrd file or points."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ictmseg import InputError, Patch

from .._geometry import Map
from .._voxels import selectLabel
from ._itk import readHeader, readMatrix, readVoxels
from ._raster import Raster, checkSize, describeSize, reading
from ._reading import readRaster

_MOST_LABELS = 256


@dataclass(frozen=True, eq=False)
class Strokes:
    """The voxels of `layer` that equal `label`. Options pick them by `key`."""

    key: str
    name: str
    layer: Patch
    label: float
    matrix: np.ndarray

    def patch(self) -> Patch:
        return selectLabel(self.layer, self.label)


def readStrokes(path: Path, image: Raster) -> list[Strokes]:
    """Every segment or label in a file."""
    if path.is_file() and path.suffix.lower() in (".nrrd", ".nhdr"):
        with reading(path):
            header = readHeader(path, "NrrdImageIO")
            if header.HasMetaDataKey("Segment0_ID"):
                return _segments(path, header)
    return _labels(path, image)


def pick(choices: list[Strokes], key: str | None, path: Path, option: str) -> Strokes:
    """The strokes called `key`, or without a key the only ones that are not empty."""
    if key is None:
        choices = matches = [strokes for strokes in choices if strokes.patch().voxels.size]
    else:
        matches = [strokes for strokes in choices if _plain(strokes.key) == _plain(key)]
    if len(matches) == 1:
        return matches[0]
    if not choices:
        raise InputError(f"{path} is empty. Mark some voxels in it.")
    if key is not None and matches:
        raise InputError(f"{path} has {len(matches)} segments named {key!r}. Rename one in Slicer.")
    cause = "has several segments" if key is None else f"has no segment {key!r}"
    listed = ", ".join(repr(strokes.key) for strokes in choices)
    raise InputError(f"{path} {cause}. Pick one with {option}: {listed}.")


def dabs(points: Sequence[Sequence[float]], radius: float | None, image: Raster) -> Strokes:
    """A ball around each RAS point, which always holds the voxel that the point is in."""
    toRas, shape = Map(image.matrix), np.array(image.voxels.shape[2::-1])
    centres = toRas.inverse()(np.array(points))
    for point, centre in zip(points, centres, strict=True):
        if np.any((np.rint(centre) < 0) | (np.rint(centre) >= shape)):
            middle = toRas((shape[None] - 1) / 2)[0]
            raise InputError(
                f"The point {_words(point)} lies outside the scan, whose middle is at "
                f"{_words(middle)}. Give RAS in mm; for an LPS position, negate the first two."
            )
    axes = image.matrix[:3, :3]
    radius = radius or 2 * np.linalg.norm(axes, axis=0)[shape > 1].min(initial=np.inf)
    reach = radius * np.linalg.norm(np.linalg.inv(axes), axis=1)
    lows = np.maximum(np.floor(centres - reach), 0).astype(int)
    highs = np.minimum(np.ceil(centres + reach) + 1, shape).astype(int)
    start = lows.min(axis=0)
    voxels = np.zeros((highs.max(axis=0) - start)[::-1], bool)
    for centre, low, high in zip(centres, lows, highs, strict=True):
        j, i = np.mgrid[low[1] : high[1], low[0] : high[0]]
        for k in range(low[2], high[2]):
            offsets = (np.dstack([i, j, np.full_like(i, k)]) - centre) @ axes.T
            inside = np.linalg.norm(offsets, axis=2) <= radius * (1 + 1e-6)
            voxels[k - start[2], j[inside] - start[1], i[inside] - start[0]] = True
        voxels[tuple((np.rint(centre).astype(int) - start)[::-1])] = True
    return Strokes("", "Point", Patch(voxels, tuple(start[::-1].tolist())), 1, image.matrix)


def _segments(path: Path, header: Any) -> list[Strokes]:
    """Slicer's own reader of these files aborts the process if one is truncated."""
    checkSize(path, (*header.GetSize(), header.GetNumberOfComponents()))
    matrix, voxels = readMatrix(path, header), readVoxels(header)
    layers = voxels.reshape(*voxels.shape[:3], -1)

    def field(index: int, key: str, default: object) -> str:
        key = f"Segment{index}_{key}"
        return str(header.GetMetaData(key) if header.HasMetaDataKey(key) else default)

    found: list[Strokes] = []
    while field(n := len(found), "ID", ""):
        # Old files give each segment a layer of its own, and say nothing of layers or labels.
        layer = Patch(layers[..., int(field(n, "Layer", n))], (0, 0, 0))
        name = field(n, "Name", field(n, "ID", ""))
        found.append(Strokes(name, name, layer, int(field(n, "LabelValue", 1)), matrix))
    return found


def _labels(path: Path, image: Raster) -> list[Strokes]:
    raster = readRaster(path)
    voxels, matrix = raster.voxels, raster.matrix
    if not (raster.calibrated and image.calibrated):  # Only the voxel grid relates the two.
        if voxels.shape[:3] != image.voxels.shape[:3]:
            raise InputError(
                f"{path} has {describeSize(voxels.shape[2::-1])} pixels and the scan has "
                f"{describeSize(image.voxels.shape[2::-1])}. Draw it at the scan's size."
            )
        matrix = image.matrix
    if voxels.ndim == 4:  # Each colour is a label, and a grey is its own value.
        grey = (voxels[..., :3] == voxels[..., :1]).all()
        voxels = voxels[..., 0] if grey else voxels[..., :3] @ np.array([65536, 256, 1])
    labels: set[float] = set()
    for plane in voxels:
        labels.update(np.unique(plane[(plane != 0) & np.isfinite(plane)]).tolist())
        if len(labels) > _MOST_LABELS:
            raise InputError(
                f"{path} has too many different values for a label map. "
                "Give the scan first and the seed second."
            )
    layer, name = Patch(voxels, (0, 0, 0)), path.name.split(".")[0]
    return [Strokes(f"{label:.10g}", name, layer, label, matrix) for label in sorted(labels)]


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()


def _words(point: Sequence[float]) -> str:
    return " ".join(f"{value:.5g}" for value in point)
