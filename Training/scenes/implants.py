"""Implants a mass in a scan. The corpus has few real lesions, and none in a labelled organ."""

from __future__ import annotations

import numpy as np

from ictmseg._grid.morphology import dilate
from ictmseg._grid.patch import Box, Patch, grow, joined, shape_of, start_of
from ictmseg._grid.topology import attached

from .canvas import Canvas
from .noise import between, either_sign, softened
from .scan import Scan, Target, patch_of


def implanted(scan: Scan, host: Patch | None, rng: np.random.Generator) -> Scan | None:
    """Put a mass in or on the organ `host`, or anywhere in the body. None means that it failed."""
    spacing, ndim = scan.spacing, scan.image.ndim
    voxel = float(np.exp(np.log(spacing).mean()))
    if host is None:
        places = rng.integers(scan.image.shape, size=(40, ndim))
        centre = places[np.argmax(scan.image[tuple(places.T)] > rng.choice([0.12, 0.3, 0.3]))]
        most = min(0.3 * float(np.min(scan.image.shape * spacing)), 30 * (4 - ndim) * voxel)
    else:
        flat = np.flatnonzero(host.voxels)
        centre = np.add(np.unravel_index(rng.choice(flat), host.voxels.shape), host.start)
        most = min(0.42 * len(flat) ** (1 / ndim) * voxel, 30 * voxel)
    least = max(2.2 * voxel * (4 - ndim), 0.9 * spacing.max())
    # Most lesions within an organ are small.
    radius = max(between(rng, least, max(most, 1.2 * least)) for _ in range(1 + (host is None)))
    box = grow(tuple(slice(c, c + 1) for c in centre), 2.1 * radius / spacing + 2, scan.image.shape)
    image = scan.image.copy()
    canvas = Canvas(rng, image[box], spacing)
    depth = _outline(canvas, radius, voxel)
    truth = attached(depth < 1, depth == depth.min())
    organ = np.ones_like(truth) if host is None else host.crop(box)
    if host is not None and rng.random() < 0.5:  # It stays within its organ.
        truth &= organ
    if np.count_nonzero(truth & organ) < 15 or truth.all():
        return None
    halo = _paint(canvas, truth, depth, organ, _texture(scan, box, rng), radius, voxel)
    lesion = patch_of(truth, start_of(box))
    if halo is not None:
        outer = patch_of(halo, start_of(box))
        targets = [Target(lesion, outer), Target(lesion, outer), Target(outer, lesion)]
    elif host is not None:
        whole = joined(host, lesion)
        targets = [*[Target(lesion, whole)] * 3, Target(whole, lesion)]
    else:
        targets = [Target(lesion)]
    return Scan(image, spacing, targets, "implant" if scan.source == "real" else scan.source)


def _outline(canvas: Canvas, radius: float, voxel: float) -> np.ndarray:
    """Draw a field that is under 1 within a round, long, lobed or ragged mass."""
    rng = canvas.rng
    depth = canvas.lump(np.zeros(canvas.ndim), radius, rng.choice([0.3, 0.6, 1, 1.3]))
    for _lobe in range(rng.choice([0, 0, 1, 2])):
        centre = canvas.direction() * radius * rng.uniform(0.4, 0.9)
        np.minimum(depth, canvas.lump(centre, radius * rng.uniform(0.4, 0.8), 0.6), out=depth)
    if rng.random() < 0.4:
        depth += rng.uniform(0, 0.12) * canvas.field(max(radius * rng.uniform(0.15, 0.4), voxel))
    return depth


def _texture(scan: Scan, box: Box, rng: np.random.Generator) -> np.ndarray:
    """Take the grain of the scan from another place, without its edges and with unit variance."""
    shape = np.array(shape_of(box))
    start = np.clip(start_of(box) + rng.integers(-shape, shape + 1), 0, scan.image.shape - shape)
    values = scan.image[tuple(slice(a, a + n) for a, n in zip(start, shape, strict=True))]
    grain = values - softened(values, 1.5 * scan.spacing.min() / scan.spacing)
    typical = 2.2 * float(np.median(np.abs(grain.ravel()[::7]))) + 1e-6
    return 1.5 * np.tanh(grain / np.float32(typical))


def _paint(
    canvas: Canvas,
    truth: np.ndarray,
    depth: np.ndarray,
    organ: np.ndarray,
    grain: np.ndarray,
    radius: float,
    voxel: float,
) -> np.ndarray | None:
    """Paint the mass. If it gets a wide halo, as of oedema, return the two together."""
    rng, image = canvas.rng, canvas.image
    under = image[truth & organ]
    low, level, high = (
        float(x) for x in np.quantile(under[:: 1 + len(under) // 999], [0.2, 0.5, 0.8])
    )
    noise = (
        1.2 * float(np.median(np.abs(np.diff(image))[truth[..., 1:]].tolist()[:999] or 0)) + 0.005
    )
    step = either_sign(rng) * max(noise * between(rng, 2, 12), (high - low) * rng.uniform(0.4, 1.2))
    if rng.random() < (0.85 if level < 0.3 else 0.15):  # as dense as the tissue around its organ
        bright = float(np.quantile(image.ravel()[::11], 0.93))
        step = max(abs(step), (max(bright, rng.uniform(0, 1.1)) - level) * rng.uniform(0.5, 1.05))
    fill = np.float32(level + step) + np.float32(noise * rng.uniform(0.3, 1)) * grain
    if rng.random() < 0.65:
        fill += (
            abs(step)
            * rng.uniform(0.05, 0.45)
            * canvas.field(max(radius * between(rng, 0.12, 0.8), voxel))
        )
    if rng.random() < 0.45 and radius > 4 * voxel:  # necrosis within a rim of uneven width
        core = depth + rng.uniform(0.05, 0.2) * canvas.field(0.5 * radius) < rng.uniform(0.35, 0.85)
        fill -= step * rng.uniform(0.4, 1.5) * softened(core, 0.7 * voxel / canvas.spacing)
    halo = None
    if (style := rng.random()) < 0.18:
        outer = depth + 0.25 * canvas.field(0.7 * radius) < rng.uniform(1.3, 1.8)
        halo = attached(outer & organ | truth, truth)
        image += step * rng.choice([-0.4, 0.4, 0.6]) * softened(halo, voxel / canvas.spacing)
    elif style < 0.35:  # a capsule or a plane of fat along a part of it
        rim = dilate(truth, np.flatnonzero(canvas.spacing < 2 * voxel)) & (
            canvas.field(radius) > -0.5
        )
        image += step * rng.uniform(-1.2, 1.5) * softened(rim, 0.5 * voxel / canvas.spacing)
    blur = between(rng, 0.45, max(1.1, min(0.15 * radius / voxel, 2.5))) * canvas.spacing.min()
    share = softened(truth, np.maximum(blur / canvas.spacing, 0.4))
    image += share * (fill - image)
    return halo
