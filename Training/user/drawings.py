"""Draws a lasso, a box, a diameter or finished slices, with a hand that is a little off."""

from __future__ import annotations

import functools

import numpy as np
from scipy import ndimage

from ictmseg._grid.patch import Patch, grow, joined, start_of
from ictmseg._grid.topology import attached
from ictmseg._network.prompt import Slices

from ..scenes.noise import between, direction, smooth_noise
from ..scenes.scan import is_empty, patch_of
from .painter import Painter, section


def lasso(painter: Painter) -> Patch:
    """Draw the inside of a freehand outline, at times on an oblique slice."""
    rng, spacing = painter.rng, painter.spacing
    if painter.ndim == 3 and rng.random() < 0.08:
        return _oblique(painter)
    piece = _piece(painter)
    flat = np.array(piece.voxels.shape) == 1
    radius = np.sqrt(np.count_nonzero(piece.voxels) * spacing[~flat].prod() / np.pi)
    box = grow(piece.box, (0.6 * radius / spacing + 3) * ~flat, painter.scene.shape)
    inside = piece.crop(box)
    plane = (
        ndimage.binary_fill_holes(inside.squeeze()).reshape(inside.shape)
        if inside.size > 1
        else inside
    )
    signed = _signed(plane, spacing)
    error = max(painter.pixel, radius / 12) * between(rng, 0.5, 2.5)
    wobble = smooth_noise(rng, plane.shape, radius * rng.uniform(0.4, 1.2) / spacing)
    off = error * (rng.uniform(-0.2, 1.3) + rng.uniform(0.2, 0.8) * wobble)
    return patch_of(signed < np.maximum(off, 0.5 * signed.min()), start_of(box))


def box(painter: Painter) -> Patch:
    """Draw the inside of a rectangle on one slice, or of a box around all."""
    rng = painter.rng
    piece = painter.region if rng.random() < 0.35 else _piece(painter)
    lengths = np.c_[list(piece.voxels.shape)]
    margins = rng.uniform(-0.03, rng.choice([0.1, 0.15, 0.4]), (painter.ndim, 2)) * lengths
    ends = np.c_[list(piece.start)] + np.c_[0 * lengths, lengths] + np.round(margins) * [-1, 1]
    low, high = np.clip(ends.T, 0, painter.scene.shape).astype(int)
    return Patch(np.ones(high - low, bool), tuple(low.tolist()))


def diameter(painter: Painter) -> Patch:
    """Draw a line across a section, along about its longest chord."""
    rng, piece = painter.rng, _piece(painter)
    points = np.argwhere(piece.voxels)
    points = points[rng.permutation(len(points))[:3000]] + piece.start
    ways = rng.normal(size=(painter.ndim, rng.choice([4, 30, 30]))) * (
        np.c_[list(piece.voxels.shape)] > 1
    )
    along = points * painter.spacing @ (ways / (np.linalg.norm(ways, axis=0) + 1e-9))
    longest = along[:, np.ptp(along, axis=0).argmax()]
    ends = points[[longest.argmin(), longest.argmax()]].astype(float)
    if rng.random() < 0.5:  # through the middle, which is not always the longest
        ends += rng.uniform(0, 1) * (points.mean(axis=0) - ends.mean(axis=0))
    shares = np.linspace(rng.normal(0, 0.05), rng.normal(1, 0.05), 3 * max(piece.voxels.shape))
    line = np.round(ends[0] + np.outer(shares, ends[1] - ends[0])).astype(int)
    line = line.clip(0, np.array(painter.scene.shape) - 1)
    voxels = np.zeros(np.ptp(line, axis=0) + 1, bool)
    voxels[tuple((line - line.min(axis=0)).T)] = True
    return Patch(voxels, tuple(line.min(axis=0).tolist()))


def finished(painter: Painter) -> Slices:
    """Draw the region exactly on a few slices, or on every few."""
    rng, region, axis = painter.rng, painter.region, painter.axis()
    assert axis is not None
    count = region.voxels.shape[axis]
    if rng.random() < 0.7:
        drawn = rng.choice([1, 2, 3, 3, 3, 4, 5])
        places = (np.arange(drawn) + 0.5 + rng.normal(0, 0.2, drawn)) / drawn * count
    else:
        step = max(int(rng.integers(2, 9)), count // 12)
        places = np.arange(int(rng.integers(min(step, count))), count, step)
    indices = np.unique(places.astype(int).clip(0, count - 1)) + region.start[axis]
    return Slices(
        functools.reduce(joined, (section(region, axis, i) for i in indices)), axis, indices
    )


def _signed(mask: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    return ndimage.distance_transform_edt(~mask, spacing) - ndimage.distance_transform_edt(
        mask, spacing
    )


def _piece(painter: Painter) -> Patch:
    """Choose a slice, mostly the one with the largest section, and take its largest piece."""
    region, axis = painter.region, painter.axis()
    if axis is None:
        return region
    areas = region.voxels.sum(axis=tuple(a for a in range(3) if a != axis))
    index = areas.argmax() + region.start[axis]
    plane = section(
        region, axis, index if painter.rng.random() < 0.45 else painter.place(0.3)[0][axis]
    )
    piece = patch_of(attached(plane.voxels, np.zeros_like(plane.voxels), 0.51), plane.start)
    return plane if is_empty(piece) else piece


def _oblique(painter: Painter) -> Patch:
    normal, centre = direction(painter.rng, 3) * painter.spacing, painter.place(0.6)[0]
    region = painter.region
    height = sum(
        ((i - c) * n).astype("f4")
        for i, c, n in zip(np.ogrid[region.box], centre, normal, strict=True)
    )
    return patch_of(region.voxels & (np.abs(height) <= np.abs(normal).max() / 2), region.start)
