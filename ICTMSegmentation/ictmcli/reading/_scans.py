"""A file's voxels as the scan to segment: grey, with a voxel size, and with what was assumed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ictmseg import InputError
from ictmseg._measure.statistics import brightness

from .._raster import Raster
from ._errors import choose_frame
from ._rasters import read_raster


def read_scan(
    path: Path,
    frame: int | None = None,
    series: int | None = None,
    spacing: Sequence[float] | None = None,
) -> Raster:
    """Return a grey image, whose `read_frame` gives the file's other frames in the same way.

    `spacing` is the voxel size in mm: one length for all axes, or those along i, j and perhaps k.
    """
    raster = read_raster(path, frame, series)
    if frame and raster.frames == 1:
        raise InputError(f"{path} has one frame only. Leave out --frame.")
    read = raster.read_frame or (lambda index: read_raster(path, index, series))
    scan = _prepared(path, raster, spacing)
    return replace(scan, read_frame=lambda index: _prepared(path, read(index), spacing))


def _prepared(path: Path, scan: Raster, spacing: Sequence[float] | None) -> Raster:
    if scan.voxels.ndim == 4:
        scan = _grey(path, scan)
    if spacing:
        scan = _with_spacing(path, scan, list(spacing) * (3 if len(spacing) == 1 else 1))
    if not scan.calibrated:
        warning = "The image does not give its pixel size, so lengths are in pixels."
    elif not scan.has_slice_distance and scan.shape[0] > 1:
        warning = f"{path} gives no distance between slices, so 1 mm is assumed."
    else:
        return scan
    return replace(scan, warnings=(*scan.warnings, f"{warning} Give it with --spacing X Y Z."))


def _grey(path: Path, scan: Raster) -> Raster:
    colours = scan.voxels
    if all((it[..., 1:3] == it[..., :1]).all() for it in colours):
        return replace(scan, voxels=np.ascontiguousarray(colours[..., 0]))
    if colours.dtype.kind != "u":  # Vectors or contrasts, and not colours.
        choose_frame(path, colours.shape[3], None)
    warning = (
        "The image is in colour, so the intensities are those of its brightness. "
        "Check the result where Doppler or annotations cover the object."
    )
    return replace(
        scan,
        voxels=np.concatenate([brightness(plane[None]) for plane in colours]),
        channels=tuple(np.moveaxis(colours, 3, 0)[:3]),
        warnings=(*scan.warnings, warning),
    )


def _with_spacing(path: Path, scan: Raster, lengths: list[float]) -> Raster:
    """Scale the grid about its first voxel. A seed on the file's own grid still lies on it."""
    own = np.array(scan.spacing[::-1])
    new = np.array([*lengths, own[2]][:3])
    if np.allclose(new, own, rtol=1e-4, atol=0) and scan.calibrated:
        return replace(scan, has_slice_distance=scan.has_slice_distance or len(lengths) == 3)
    if scan.dicom_planes and (scan.calibrated or (scan.shape[0] > 1 and new[2] != own[2])):
        raise InputError(
            f"{path} gives its own {'voxel size' if scan.calibrated else 'slice distance'}, by "
            "which other DICOM objects refer to it. Leave that out of --spacing."
        )
    known = [scan.calibrated] * 2 + [scan.calibrated and scan.has_slice_distance and not scan.is_2d]
    warnings = scan.warnings
    if not np.allclose(new[known], own[known], rtol=1e-3, atol=0):
        size = " x ".join(f"{length:.4g}" for length in own[known])
        warnings += (f"--spacing replaces the {size} mm that {path} gives. Check which is right.",)
    return replace(
        scan,
        matrix=scan.matrix @ np.diag([*new / own, 1]),
        calibrated=True,
        has_slice_distance=len(lengths) == 3 or bool(known[2] or scan.dicom_planes),
        warnings=warnings,
        aliases=(scan.matrix, *scan.aliases),
        nrrd_unit="mm",
        nifti_header=None,
        dicom_planes=tuple(replace(it, spacing=new[:2]) for it in scan.dicom_planes),
    )
