"""Phantoms of compact objects: masses, organs, and lesions in organs."""

from __future__ import annotations

import numpy as np

from ictmseg._grid.topology import attached

from .canvas import Canvas
from .scan import Target, patch_of


def lump(canvas: Canvas, level: float) -> list[Target]:
    """Paint a mass, often with lobes, neighbours or parts of other brightness."""
    rng = canvas.rng
    radius = max(canvas.side * canvas.between(0.07, 0.36), canvas.spacing.max())
    centre = canvas.direction() * canvas.side * rng.choice([0.03, 0.1, 0.1, 0.3])
    truth = canvas.lump(centre, radius, rng.choice([0, 0, 0.5, 1, 1.3])) < 1
    for _lobe in range(rng.choice([0, 0, 1, 1, 2])):
        lobe = radius * rng.uniform(0.5, 1)
        truth |= (
            canvas.lump(
                centre + canvas.direction() * (radius + lobe) * rng.uniform(0.5, 0.8), lobe, 0.5
            )
            < 1
        )
    for _neighbour in range(rng.choice([0, 0, 1, 2])):
        other = radius * canvas.between(0.5, 1.5)
        region = canvas.lump(centre + canvas.direction() * (radius + other), other) < 1
        canvas.image[region] = level + canvas.sign() * canvas.between(0.2, 3)
    canvas.paint(truth, level)
    if rng.random() < 0.25:  # parts of different brightness, as in a tumour
        part = canvas.lump(centre + canvas.direction() * radius * rng.uniform(0, 0.6), 0.6 * radius)
        canvas.image[truth & (part < 1)] += level * rng.uniform(-0.7, 0.9)
    if rng.random() < 0.25:  # a slow drift, far weaker than its edge
        canvas.image += truth * rng.uniform(0.05, 0.2) * canvas.field(radius * rng.uniform(0.4, 1))
    if rng.random() < 0.3:  # vessels, cysts or necrosis within it
        spots = canvas.field(max(1.2, radius * canvas.between(0.05, 0.2))) > rng.uniform(1.4, 2.2)
        canvas.image[truth & spots] += canvas.sign() * canvas.between(0.3, 1.2)
    return [Target(patch_of(truth))]


def packed(canvas: Canvas, level: float) -> list[Target]:
    """Paint an organ among like ones that press on it. Fat parts it from only some."""
    rng, radius = canvas.rng, max(canvas.side * canvas.between(0.1, 0.3), canvas.spacing.max())
    own = canvas.lump(canvas.direction() * 0.05 * canvas.side, radius, rng.uniform(0.7, 1.8)) - 1
    own *= radius
    other, fat = np.full(canvas.shape, 99, np.float32), -level * canvas.between(0.5, 2.5)
    tissue = np.full(canvas.shape, fat, np.float32)
    for _neighbour in range(rng.integers(3, 8)):
        size = radius * canvas.between(0.35, 1.8)
        centre = canvas.direction() * (radius + size) * rng.uniform(0.65, 1.15)
        depth = size * (canvas.lump(centre, size, 1.4) - 1)
        tissue[depth < other] = canvas.sign() * canvas.between(0.06, 1.5)
        np.minimum(other, depth, out=other)
    gap = rng.uniform(-1, 2.5) + rng.uniform(0.5, 2) * canvas.field(radius * canvas.between(0.3, 1))
    truth = (own < 0) & (own < other)
    canvas.image[np.minimum(own, other) < radius * rng.uniform(0.1, 1)] = fat
    np.copyto(canvas.image, tissue, where=(other < 0) & (own - other > gap))
    canvas.image[truth] = 0
    if rng.random() < 0.4:
        grain = canvas.field(canvas.between(1.2, 0.4 * radius + 1.3))
        canvas.image += (
            (truth if rng.random() < 0.6 else ~truth) * canvas.between(0.05, 0.4) * grain
        )
    middle = np.unravel_index(np.maximum(own, own - other).argmin(), own.shape)
    anchor = np.zeros_like(truth)
    anchor[middle] = True
    return [Target(patch_of(attached(truth, anchor)))]


def lesions(canvas: Canvas, level: float) -> list[Target]:
    """Paint lesions in or on an organ, whose own outline may be far clearer than theirs."""
    rng, size = canvas.rng, canvas.side * canvas.rng.uniform(0.25, 0.42)
    depth = canvas.lump(np.zeros(canvas.ndim), size, rng.uniform(0, 1))
    organ = depth < 1
    # Around a lung, the tissue is as dense as a nodule in it.
    canvas.image += (
        level * rng.uniform(1, 2) if rng.random() < 0.4 else canvas.sign() * canvas.between(1, 5)
    )
    canvas.paint(organ, 0.0, least=0.8)
    if rng.random() < 0.5:
        canvas.image += organ * canvas.between(0.04, 0.18) * canvas.field(rng.uniform(1.5, 4))
    if rng.random() < 0.5:  # vessels, or the medulla of a kidney
        spots = canvas.field(canvas.between(1.2, 7)) > rng.choice([0, 0.7, 1.8, 2.3])
        canvas.image[spots & (depth < rng.uniform(0.7, 1))] = level * rng.uniform(-1, 1.5)
    found = []
    for _ in range(rng.choice([1, 1, 2, 3])):
        radius = max(size * canvas.between(0.08, 0.55), 2.5, 0.9 * canvas.spacing[0])
        centre = canvas.direction() * rng.uniform(0, max(size - radius * rng.uniform(0.3, 1.3), 0))
        found.append(canvas.lump(centre, radius, rng.uniform()) < 1)
    every = np.any(found, axis=0)
    canvas.image[every] = level
    whole, first = patch_of(organ | every), patch_of(attached(every, found[0]))
    targets = [Target(first, whole), Target(first, whole), Target(whole, first)]
    targets.append(Target(patch_of(organ & ~every), whole, only_corrected=True))
    return targets + [Target(patch_of(every), first, only_corrected=True)] * (len(found) > 1)


def twins(canvas: Canvas, level: float) -> list[Target]:
    """Paint two lumps of one tissue that have grown together. A deep neck keeps them two."""
    way, radii = canvas.direction(), canvas.side * canvas.rng.uniform(0.12, 0.24, 2)
    distance = canvas.rng.uniform(0.3, 0.5)
    apart = way * radii.sum() * distance
    own, other = (
        canvas.lump(c, r, canvas.rng.uniform(0, 0.6))
        for c, r in zip((apart, -apart), radii, strict=True)
    )
    canvas.paint((own < 1) | (other < 1), level)
    one, both = patch_of((own < 1) & (own < other + 0.2)), patch_of((own < 1) | (other < 1))
    if distance > canvas.rng.normal(0.42, 0.02):
        return [*[Target(one, both)] * 2, Target(both, one, only_corrected=True)]
    return [*[Target(one, both, only_corrected=True)] * 2, Target(both, one)]


def ring(canvas: Canvas, level: float) -> list[Target]:
    """Paint a rim with what it holds. A click in the core means both."""
    rng, radius = canvas.rng, canvas.side * canvas.between(0.12, 0.36)
    depth = canvas.lump(canvas.direction() * 0.05 * canvas.side, radius, rng.choice([0, 0.5, 1]))
    rim = max(rng.uniform(0.1, 0.4), 2.5 / radius) * (
        1 + rng.uniform(0, 0.4) * canvas.field(radius)
    )
    whole, core = depth < 1, depth < 1 - rim.clip(0.03, 0.7)
    canvas.paint(whole, level)
    canvas.image[core] = level * rng.uniform(-0.6, 0.6)
    return [Target(patch_of(whole), patch_of(core))]
