"""Labelled structures as other patients and scanners might show them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from ictmseg._grid.coarse_grid import CoarseGrid, blurred
from ictmseg._grid.image import Grid
from ictmseg._grid.intensity import Scale
from ictmseg._grid.patch import Patch, bounding_box, grow, shape_of, start_of
from ictmseg._grid.topology import attached
from Testing.benchmarks.scans import Case, cases
from Testing.fitting.painter import Painter
from Testing.fitting.phantoms import smooth_noise, white_noise

# By dimension, the most voxels of a structure as it is kept, and of one guise of it.
_KEPT = {2: 150_000, 3: 2_000_000}
_SHOWN = {2: 70_000, 3: 450_000}


def structures(folders: Sequence[Path]) -> list[Case]:
    """Each with its surroundings, on a scale of about 1. `truth` holds shares of a voxel."""
    found, rng = [], np.random.default_rng(0)
    for case in (c for folder in folders for c in cases(folder, kinds=["stroke", "rectangle"])):
        grid, ndim = Grid(case.image, np.array(case.spacing), case.image.shape), case.image.ndim
        truth = Patch(case.truth, (0,) * ndim).trimmed()
        length = np.max(truth.voxels.shape * grid.spacing)
        margin = max(0.7 * length, 45 * grid.voxel_size) * (4 - ndim)
        boxes = [grow(truth.box, margin / grid.spacing, grid.shape)]
        if ndim == 3 and np.count_nonzero(truth.voxels) > 0.3 * _SHOWN[3]:
            # The whole of it fits only on coarse voxels, so close-ups show its texture.
            for at in rng.choice(np.argwhere(truth.voxels), 3) + truth.start:
                point = tuple(slice(a, a + 1) for a in at)
                boxes.append(grow(point, 46 * grid.voxel_size / grid.spacing, grid.shape))
        low, high = np.quantile(case.image[boxes[0]].ravel()[::7], [0.02, 0.98])
        for cells in (CoarseGrid(grid, box, _KEPT[ndim]) for box in boxes):
            image = cells.read(case.image, Scale(float(low), float(high - low)), 0.1)
            share, blank = cells.cover(truth), np.zeros(0, bool)
            found.append(
                Case(case.name, case.group, "", image, tuple(cells.spacing), share, blank, blank)
            )
    return found


class Guises:
    """Draws from `known`. The more alike structures there are, the rarer each is."""

    def __init__(self, known: Sequence[Case], ndim: int) -> None:
        self._known, self._ndim = [case for case in known if case.image.ndim >= ndim], ndim
        alike = Counter((case.data_set, case.group) for case in self._known)
        weights = np.array([alike[c.data_set, c.group] ** -0.35 for c in self._known])
        weights *= [1 if case.image.ndim == ndim else 0.2 for case in self._known]
        self._shares = weights / weights.sum()

    def __call__(self, rng: np.random.Generator) -> Case:
        case = self._known[rng.choice(len(self._known), p=self._shares)]
        if case.image.ndim > self._ndim:
            areas = case.truth.sum(axis=(1, 2), dtype=float) ** 2
            k = rng.choice(len(areas), p=areas / areas.sum())
            case = replace(case, image=case.image[k], truth=case.truth[k], spacing=case.spacing[1:])
        if (case.truth > 0.5).sum() < 30:
            return self(rng)
        case = _warped(case, rng)
        if not 20 < np.count_nonzero(case.truth) < 0.95 * case.truth.size:
            return self(rng)
        if rng.random() < (0.25 if case.is_lung or case.name.endswith("liver") else 0.03):
            case = _implanted(case, rng)
        return replace(case, image=_relit(case, rng))


def _warped(case: Case, rng: np.random.Generator) -> Case:
    """Turned, stretched, bent, cropped, and on other voxels."""
    ndim, spacing, own = case.image.ndim, np.array(case.spacing), bounding_box(case.truth > 0.5)
    lengths = shape_of(own) * spacing
    margins = (lengths.max() / 2 + 25 * spacing.min()) * rng.uniform(
        0.15, 1.4 * (4 - ndim), (2, ndim)
    )
    if rng.random() < 0.15:
        margins = lengths * rng.uniform(-0.15, 0.4, (2, ndim)) + spacing
    box = tuple(
        slice(max(s.start - int(a), 0), min(s.stop + int(b), n))
        for s, a, b, n in zip(own, *margins / spacing, case.image.shape, strict=True)
    )
    extent = shape_of(box) * spacing
    step = spacing * rng.choice([0.8, 1, 1, 1, 1.4])
    if ndim == 3 and rng.random() < 0.2:
        step[spacing.argmax()] *= min(
            rng.uniform(1.5, 3), max(shape_of(own)[spacing.argmax()] / 8, 1)
        )
    while np.prod(extent / step) > _SHOWN[ndim]:
        step = np.maximum(step, 1.08 * step.min())
    shape = np.maximum(extent / step, 3).astype(int)
    # Thick slices stay nearly parallel to what they were.
    skew = rng.normal(0, 0.25, (ndim, ndim)) * np.sqrt(np.outer(*[spacing.min() / spacing] * 2))
    turn = np.linalg.qr(np.eye(ndim) + skew - skew.T)[0]
    turn *= np.sign(np.diag(turn)) * np.exp(rng.normal(0, 0.12, ndim))
    coarse = (6,) * ndim
    mm = (np.moveaxis(np.indices(coarse), 0, -1) / 5 - 0.5) * extent
    middle = (
        np.add(start_of(own), np.divide(shape_of(own), 2)) - start_of(box)
    ) * spacing - extent / 2
    mm = (
        (mm - middle) @ turn
        + middle
        + rng.normal(0, 0.025, mm.shape) * np.minimum(extent, 1.5 * lengths)
    )
    places = 2 * ((mm + extent / 2) / spacing + start_of(box)) / case.image.shape - 1
    places = _stretched(np.moveaxis(places[..., ::-1], -1, 0), shape)[None]
    image, truth = (
        functional.grid_sample(
            torch.from_numpy(array)[None, None], places, padding_mode="border", align_corners=False
        )[0, 0].numpy()
        for array in (case.image, case.truth)
    )
    order, flips = rng.permutation(ndim), np.flatnonzero(rng.random(ndim) < 0.5)
    image, truth = (np.flip(x, flips).transpose(order).copy() for x in (image, truth > 0.5))
    blank, steps = np.zeros_like(truth), (extent / shape)[order]
    return Case(case.name, case.group, "", image, tuple(steps), truth, blank, blank)


def _stretched(fields: np.ndarray, shape: np.ndarray) -> torch.Tensor:
    """(field, *6 points) by linear interpolation to (*shape, field)."""
    out = torch.from_numpy(np.moveaxis(fields, 0, -1).astype(np.float32))
    for axis in reversed(range(len(shape))):
        at = (np.arange(shape[axis]) + 0.5) * 5 / shape[axis]
        tents = np.maximum(1 - np.abs(at[:, None] - np.arange(6)), 0).astype(np.float32)
        rest = out.shape[axis + 1 :]
        out = (torch.from_numpy(tents) @ out.flatten(axis + 1)).unflatten(-1, rest)
    return out


def _implanted(case: Case, rng: np.random.Generator) -> Case:
    """A small or faint lesion within the structure, since the labelled lesions are all large."""
    painter = Painter(case.truth, case.spacing, rng)
    centre, depth = painter.place(0.3)
    radius = max(depth * rng.uniform(0.15, 0.9), 2 * painter.pixel, 0.7 * max(case.spacing))
    lesion = painter.brush(centre, radius, None)
    lesion |= painter.brush(
        centre + rng.normal(0, 0.35 * radius / painter.spacing), 0.7 * radius, None
    )
    values = case.image[case.truth]
    step = (
        rng.uniform(0.25, 0.9)
        if case.is_lung
        else values.std() * rng.uniform(1.5, 5) * rng.choice([-1, 1])
    )
    share = blurred(
        lesion, np.round(rng.uniform(0.4, 1) * painter.pixel / painter.spacing, 1).tolist()
    )
    lesion = attached(lesion, painter.brush(centre, 0, None))
    return replace(case, image=case.image + np.float32(step) * share, truth=lesion)


def _relit(case: Case, rng: np.random.Generator) -> np.ndarray:
    """With another grey scale, shading, sharpness, contrast of the object, and noise."""
    image, shape, spacing = case.image, case.image.shape, np.array(case.spacing)
    noise = float(np.median(np.abs(np.diff(image))[case.truth[..., 1:]][:5000].tolist() or 0))
    if rng.random() < 0.6:
        image = image + np.float32(rng.uniform(0, 0.9) / (wave := rng.uniform(3, 14))) * np.sin(
            np.float32(wave) * image + np.float32(rng.uniform(0, 2 * math.pi))
        )
    if rng.random() < 0.3:
        widths = rng.uniform(0.2, 0.6) * np.max(shape * spacing) / spacing
        image = image * (1 + np.float32(rng.uniform(0, 0.08)) * smooth_noise(rng, shape, widths))
    if rng.random() < 0.25:
        soft = blurred(
            case.truth, np.round(rng.uniform(0.6, 1.5) * spacing.min() / spacing, 1).tolist()
        )
        image = image + np.float32(rng.normal(0, 1.2) * noise) * soft
    if rng.random() < 0.2:
        image = blurred(
            image, np.round(rng.uniform(0.5, 1.2) * spacing.min() / spacing, 1).tolist()
        )
    return image + np.float32(noise * rng.uniform(0, 1.5) * (rng.random() < 0.6)) * white_noise(
        rng, shape
    )
