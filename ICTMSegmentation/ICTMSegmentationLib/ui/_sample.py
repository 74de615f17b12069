"""The phantoms for Sample Data, made on the spot: an upper abdomen, and the paper's two."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _

from ._controls import RESOURCES
from ._paper_phantoms import loadMerging, loadSplitting

_SHAPE, _SPACING = (61, 161, 221), (1.5, 1.5, 2.5)

# Ellipsoids, each drawn over the last: centre and half-axes in RAS mm, and the value in HU.
_BODY = (
    ((0, 0, 0), (155, 110, 900), -95),  # Fat
    ((0, 0, 0), (143, 98, 900), 45),  # Muscle
    ((0, 2, 0), (134, 87, 900), -95),
    ((62, 18, 5), (62, 56, 58), 110),  # Liver
    ((78, 28, 0), (19, 13, 15), 40),  # A lesion in it
    ((45, -2, 5), (7, 7, 7), 10),  # A cyst
    ((-92, -12, 10), (26, 40, 42), 120),  # Spleen
    ((-46, -48, -15), (20, 22, 45), 175),  # Kidney
    ((-14, -18, 0), (11, 11, 900), 260),  # Aorta
    ((0, -56, 0), (19, 18, 900), 700),  # Spine
    ((0, -56, 0), (15, 14, 900), 220),
)


def registerSample() -> None:
    """List the phantoms in the Sample Data module, in applications that have it."""
    try:
        import SampleData
    except ImportError:
        return
    for name, icon, load in (
        (_("ICTM phantom"), "Phantom", loadSample),
        (_("ICTM merging"), "Merging", loadMerging),
        (_("ICTM splitting"), "Splitting", loadSplitting),
    ):
        SampleData.SampleDataLogic.registerCustomSampleDataSource(
            category=_("ICTM Segmentation"),
            sampleName=name,
            uris="",
            thumbnailFileName=str(RESOURCES / "Icons" / f"ICTM{icon}.png"),
            customDownloader=_ignoringSource(load),
        )


def _ignoringSource(load: Callable[[], Any]) -> Callable[[Any], Any]:
    return lambda _source: load()


def loadSample() -> Any:
    """Add the phantom to the scene, and show it."""
    matrix = np.diag([*_SPACING, 1.0])
    matrix[:3, 3] = -(np.array(_SHAPE[::-1]) - 1) / 2 * _SPACING
    scene = slicer.mrmlScene
    name = scene.GetUniqueNameByString(_("ICTM phantom"))
    volume = slicer.util.addVolumeFromArray(_voxels(matrix[:3, 3]), matrix, name)
    unit = slicer.vtkCodedEntry()
    unit.SetValueSchemeMeaning("[hnsf'U]", "UCUM", "Hounsfield unit")
    volume.SetVoxelValueUnits(unit)
    volume.GetDisplayNode().SetAutoWindowLevel(False)
    volume.GetDisplayNode().SetWindowLevel(400, 50)
    slicer.util.setSliceViewerLayers(volume, fit=True)
    return volume


def _voxels(origin: np.ndarray) -> np.ndarray:
    k, j, i = np.ogrid[tuple(map(slice, _SHAPE))]
    ras = [
        (n * h + o).astype(np.float32) for n, h, o in zip((i, j, k), _SPACING, origin, strict=True)
    ]
    voxels = np.full(_SHAPE, -1000, np.float32)
    for centre, radii, value in _BODY:
        squared = sum(((x - c) / r) ** 2 for x, c, r in zip(ras, centre, radii, strict=True))
        share = np.clip(0.5 + (1 - np.sqrt(squared)) * min(radii) / 2, 0, 1)  # Edges 2 mm wide.
        voxels += share * (value - voxels)
    return np.rint(voxels + np.random.default_rng(0).normal(0, 9, _SHAPE)).astype(np.int16)
