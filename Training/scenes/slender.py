"""Phantoms of long, thin and hollow objects: vessels, bones, walls and networks of struts."""

from __future__ import annotations

import numpy as np

from ictmseg._grid.topology import attached

from .canvas import Canvas
from .noise import softened
from .scan import Target, patch_of


def tube(canvas: Canvas, level: float) -> list[Target]:
    """Paint a vessel or an airway, which may branch."""
    rng = canvas.rng
    radius = max(canvas.between(1.7, 0.09 * canvas.side), 0.8 * canvas.spacing[0])
    heading, start = canvas.direction(), canvas.direction() * canvas.side * 0.1
    if rng.random() < 0.5:
        heading = np.eye(canvas.ndim)[rng.integers(canvas.ndim)] + 0.2 * heading
    bend = rng.choice([0, 0.003, 0.006, 0.012])
    parts = [
        (canvas.path(start, way * heading, canvas.side * rng.uniform(0.25, 0.9), bend), radius)
        for way in (1, -1)
    ]
    for _branch in range(rng.choice([0, 0, 0, 1, 2, 3])):
        points, width = parts[rng.integers(len(parts))]
        twig = canvas.path(
            rng.choice(points), canvas.direction(), canvas.side * rng.uniform(0.2, 0.6), bend
        )
        parts.append((twig, max(width * rng.uniform(0.55, 0.9), 1.8)))
    truth = np.any([canvas.tube(*part) for part in parts], axis=0)
    neighbour = np.zeros_like(truth)
    if rng.random() < 0.5:  # a bone or another vessel runs beside it
        width = radius * canvas.between(0.7, 3)
        aside = canvas.direction()
        aside -= heading * (aside @ heading) / (heading @ heading)
        beside = np.concatenate([parts[0][0], parts[1][0]]) + aside / np.linalg.norm(aside) * (
            radius + width + max(rng.uniform(-2, 5), 0)
        )
        neighbour = canvas.tube(beside, width) & ~truth
        if rng.random() < 0.5:  # in blocks, like a spine
            along = sum(
                h * x for h, x in zip(heading / np.linalg.norm(heading), canvas.axes, strict=True)
            )
            neighbour &= along % (2 * width) < 1.55 * width
    if rng.random() < 0.22:  # a wall sets it apart from like tissue
        canvas.image[canvas.field(0.3 * canvas.side) > rng.uniform(0, 1.5)] = level * rng.uniform(
            0.6, 1
        )
        wall = rng.uniform(2, 4)
        canvas.image[
            np.any([canvas.tube(points, width + wall) for points, width in parts], axis=0)
        ] = 0
        canvas.image[truth] = level
    else:
        if rng.random() < 0.3:  # lungs or air nearby
            canvas.image[canvas.field(0.3 * canvas.side) > rng.uniform(0.2, 1)] = (
                -level * rng.uniform(2, 5)
            )
        canvas.paint(truth, level)
        if rng.random() < 0.15:  # without contrast
            canvas.image[truth] = level * canvas.between(0.15, 0.5)
    canvas.image[neighbour] = level * canvas.between(1.1, 2)
    return [Target(patch_of(truth))]


def bone(canvas: Canvas, level: float) -> list[Target]:
    """Paint a shaft with a head or processes, of marrow within a cortex, and often in a socket."""
    rng = canvas.rng
    radius = max(canvas.side * canvas.between(0.06, 0.16), canvas.spacing.max())
    heading = canvas.direction()
    start = -heading * canvas.side * rng.uniform(0, 0.3)
    points = canvas.path(start, heading, canvas.side * rng.uniform(0.3, 1), 0.003)
    head = canvas.lump(start + canvas.direction() * radius, radius * rng.uniform(1, 1.8), 0.4)
    truth = canvas.tube(points, radius) | (head < 1)
    for _part in range(rng.integers(0, 3)):
        at = rng.choice(points) + canvas.direction() * radius
        truth |= canvas.lump(at, radius * rng.uniform(0.6, 1.4), 1.6) < 1
    socket = np.zeros_like(truth)
    if rng.random() < 0.6:
        gap, side = 1 + rng.uniform(1.2, 4) / radius / 1.4, -heading + 0.5 * canvas.direction()
        socket = (head > gap) & (head < gap + rng.uniform(0.3, 0.9))
        socket &= canvas.along(side) > start @ side - radius * rng.uniform(-0.5, 0.5)
        socket &= softened(truth, 1.2 / canvas.spacing) < 0.05
    width = canvas.between(1.2, 4.5)
    marrow = softened(truth | socket, width / canvas.spacing) > 0.85 + rng.uniform(
        0, 0.05
    ) * canvas.field(2 * radius)
    canvas.image *= 0.3
    cortex = level * canvas.between(0.8, 3)
    canvas.image[truth | socket] = cortex
    grain = canvas.field(canvas.between(1.2, 5)) * rng.uniform(0, 0.08) + rng.uniform(-0.1, 0.45)
    canvas.image[marrow] = cortex * grain[marrow]
    return [Target(patch_of(truth), patch_of(m)) for m in (truth & marrow, truth | socket)]


def wall(canvas: Canvas, level: float) -> list[Target]:
    """Paint a clear, even wall, which may have openings. A click on it means the wall alone."""
    rng, radius = canvas.rng, canvas.side * canvas.between(0.18, 0.42)
    depth = canvas.lump(canvas.direction() * 0.05 * canvas.side, radius, rng.choice([0, 0.3, 0.7]))
    thickness = max(radius * canvas.between(0.08, 0.4), 3, min(1.3 * canvas.spacing[0], radius / 2))
    whole, cavity = depth < 1, depth < 1 - thickness / radius
    if rng.random() < 0.2:  # a thick mass with a pocket
        cavity = (
            canvas.lump(canvas.direction() * 0.35 * radius, rng.uniform(0.2, 0.4) * radius, 0.3) < 1
        )
    truth = whole & ~cavity
    if rng.random() < 0.4:
        truth &= canvas.field(radius) < rng.uniform(0.3, 1.5)
    canvas.image[whole] = level * rng.choice([0, rng.uniform(-0.3, 0.55)])
    canvas.paint(truth, level, least=0.4)
    return [Target(patch_of(truth), patch_of(truth | cavity))]


def struts(canvas: Canvas, level: float) -> list[Target]:
    """Paint a network such as trabecular bone, all of it joined."""
    rng = canvas.rng
    solid = canvas.field(canvas.between(4, 10) * np.sqrt(canvas.spacing[0])) > rng.uniform(0.1, 0.6)
    solid &= canvas.lump(np.zeros(canvas.ndim), canvas.side * rng.uniform(0.25, 0.5), 0.5) < 1
    truth = attached(solid, np.zeros_like(solid), 0.2)
    canvas.image *= 0.2
    canvas.image[truth] = level
    return [Target(patch_of(truth))]
