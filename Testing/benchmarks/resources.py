"""How time and memory grow with the scan and the object."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import slicer
from scipy import ndimage
from vtk.util import numpy_support

import ictmseg
from ICTMSegmentationLib import ICTMSegmentationLogic
from Testing.benchmarks.measures import table, timed
from Testing.benchmarks.scans import LESIONS, LUNG, Case, cases, strokes
from Testing.overlap import dice


def _run(case: Case) -> ictmseg.Result:
    return ictmseg.segment(case.image, case.seed, case.spacing)


def scaling(folder: Path) -> None:
    rows = []
    for case in strokes(folder, *LESIONS):
        pads = [(round(n * (10 ** (1 / 3) - 1) / 2),) * 2 for n in case.image.shape]
        padded = replace(
            case,
            image=np.pad(case.image, pads, "symmetric"),
            seed=np.pad(case.seed, pads),
            truth=np.pad(case.truth, pads),
        )
        finer = _resampled(case, (10 ** (1 / 3),) * 3)
        works = [partial(_run, each) for each in (case, padded, finer)] + [
            _logic(case),
            _logic(padded),
        ]
        seconds = np.array([[timed(work)[1] for work in works] for _ in range(5)])
        ratios = np.median(seconds[:, [1, 4, 2]] / seconds[:, [0, 3, 0]], axis=0)
        scores = " / ".join(
            f"{dice(_run(each).mask, each.truth):.2f}" for each in (case, padded, finer)
        )
        rows.append([case.name, np.median(seconds[:, 0]), *(f"{r:.2f}x" for r in ratios), scores])
    header = [
        "lesion",
        "seconds",
        "10x scan",
        "10x scan, logic",
        "10x object",
        "Dice: as is / scan / object",
    ]
    table("Time with ten times the voxels", header, rows)


def _logic(case: Case) -> Callable[[], object]:
    """The same job through the logic, statistics included."""
    scene = slicer.vtkMRMLScene()
    volume = scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode")
    slicer.util.updateVolumeFromArray(volume, case.image)
    volume.SetSpacing(case.spacing[::-1])
    segmentation = scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    segmentation.SetReferenceImageGeometryParameterFromVolumeNode(volume)
    seed = ictmseg.Patch(case.seed, (0, 0, 0)).trimmed()
    labelmap = slicer.vtkOrientedImageData()
    labelmap.SetExtent([end for s in seed.box[::-1] for end in (s.start, s.stop - 1)])
    labelmap.SetSpacing(case.spacing[::-1])
    labelmap.GetPointData().SetScalars(
        numpy_support.numpy_to_vtk(seed.voxels.astype(np.uint8).ravel(), deep=True)
    )
    seed_id = segmentation.AddSegmentFromBinaryLabelmapRepresentation(labelmap, "seed")
    return partial(ICTMSegmentationLogic(scene).run, volume, segmentation, seed_id)


def _resampled(case: Case, factors: tuple[float, ...]) -> Case:
    image, seed, truth = case.image, case.seed, case.truth
    for axis, factor in enumerate(factors):
        n = image.shape[axis]
        index = ((np.arange(round(n * factor)) + 0.5) / factor).astype(int).clip(0, n - 1)
        image, seed, truth = (array.take(index, axis) for array in (image, seed, truth))
        image = ndimage.uniform_filter1d(image, round(factor) | 1, axis)
    return replace(
        case, image=image, seed=seed, truth=truth, spacing=tuple(np.divide(case.spacing, factors))
    )


def memory(folder: Path) -> None:
    right, left = (next(cases(folder, name)) for name in (LUNG, "nsclc_003/lung_left"))
    both = replace(
        right, name="both lungs", seed=right.seed | left.seed, truth=right.truth | left.truth
    )
    rows = []
    for case in (right, _resampled(both, (1000 / len(both.image), 1, 1))):
        tracemalloc.start()
        mask, seconds = timed(lambda case=case: _run(case).mask)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        total = peak + case.image.nbytes + case.seed.nbytes
        rows.append(
            [
                case.name,
                case.image.shape,
                f"{peak / mask.size:.1f}",
                f"{total / 1e9:.2f}",
                f"{seconds:.1f}",
                dice(mask, case.truth),
            ]
        )
    table(
        "Peak memory",
        ["case", "shape", "extra bytes per voxel", "GB with the inputs", "seconds", "Dice"],
        rows,
    )
