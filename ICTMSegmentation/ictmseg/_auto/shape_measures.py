"""Measures the shapes of a stack of outlines, and where the strokes lie in them."""

from __future__ import annotations

import numpy as np

from .._grid.mask_stack import sums
from .boundary_measures import Measures
from .strokes import PaintedSample, Strokes


def shape_measures(
    strokes: Strokes, sample: PaintedSample, bits: np.ndarray, outlines: int, area: np.ndarray
) -> Measures:
    """One value per outline. `area` is that of their faces within the box."""
    cells, problem, ndim = sample.cells, strokes.problem, bits.ndim
    rows = np.flatnonzero(bits)
    index = np.array(np.unravel_index(rows, bits.shape))
    origin = cells.points(sample.seed).mean(axis=0)
    x = ((cells.points(bits) - origin) / cells.side).T
    ends = np.stack([index == 0, index == np.array(bits.shape)[:, None] - 1], axis=1)
    is_open = cells.open_faces(strokes.limit)
    others = np.zeros(bits.shape) if strokes.others is None else cells.cover(strokes.others)
    halos = [cells.smooth(sample.seed, width * cells.side) for width in (1.5, 4)]
    contest = np.zeros(bits.shape) if sample.contest is None else sample.contest
    table = np.array(
        [
            np.ones(len(rows)),
            *(
                (ends * (f / cells.relative[:, None])[..., None]).sum(axis=(0, 1))
                for f in (is_open, ~is_open)
            ),
            *(
                f.take(rows) / max(float(f.sum()), 1e-6)
                for f in (sample.seed, *halos, contest < 0.4)
            ),
            others.take(rows) * cells.step.prod() / max(strokes.other_count, 1),
            contest.take(rows),
            *x,
            *(x[:, None] * x).reshape(ndim * ndim, -1),
        ],
        np.float32,
    )
    total = sums(bits.take(rows), table)[:, :outlines]
    count, at_box, at_border, seed, near_halo, far_halo, won, covered, contested = total[:9]
    mean = (total[9 : 9 + ndim] / count).T
    moments = (total[9 + ndim :] / count).T.reshape(-1, ndim, ndim)
    moments += np.diag(cells.relative**2 / 12) - mean[:, None] * mean[..., None]
    axes = 0.5 * np.log(np.maximum(np.linalg.eigvalsh(moments), 1e-3))
    inverse = np.linalg.inv(moments + 1e-2 * np.eye(ndim))
    volume, outline = count * cells.relative.prod(), (area + at_box + at_border)
    voxels = count * cells.step.prod()

    def distances(points: np.ndarray) -> np.ndarray:
        """Of each point from each outline's centre, in its own standard deviations."""
        offsets = (points - origin) / cells.side - mean[:, None]
        return np.sqrt(((offsets @ inverse) * offsets).sum(axis=2))

    def spread_of(name: str, points: np.ndarray | None) -> Measures:
        if points is None:
            values = np.zeros((5, outlines))
        else:
            far = np.log(np.sort(distances(points), axis=1) / 2.5 + 0.1)
            rays = (points - origin) / cells.side - mean[:, None]
            rays /= np.linalg.norm(rays, axis=2, keepdims=True) + 1e-3
            around = 1 - np.linalg.norm(rays.mean(axis=1), axis=1)
            picks = far[:, [0, len(points) // 2, -1]].T
            values = np.array([np.ones(outlines), *picks, around])
        kinds = ("given", "nearest", "median", "farthest", "all round")
        return {f"{name} {kind}": value for kind, value in zip(kinds, values, strict=True)}

    painted = sample.contest is not None
    return {
        "at box": at_box / outline,
        "cut by box": np.minimum(at_box / outline / 0.03, 1),
        "at border": at_border / outline,
        "cut by border": np.minimum(at_border / outline / 0.05, 1),
        "cells": np.log(count),
        "voxels": np.log(voxels) / ndim,
        "over seed": np.log(voxels / strokes.seed_count) / ndim,
        "near seed size": np.minimum(strokes.seed_count / voxels, 1.5),
        "roughness": np.log(outline * cells.relative.prod() / volume ** (1 - 1 / ndim)),
        "thickness": np.log(count / outline),
        "solidity": np.log(volume) - axes.sum(axis=1),
        "length": axes[:, -1] - axes[:, -2],
        "flatness": axes[:, 1] - axes[:, 0],
        "off centre": np.arcsinh(distances(origin[None])[:, 0]),
        "seed held": seed,
        "near halo": near_halo,
        "far halo": far_halo,
        "contest": contested / count,
        "contest won": won * painted,
        "other seeds held": covered,
        **spread_of("outside", strokes.outside.points if strokes.outside else None),
        **spread_of("other seeds", strokes.other_points),
        "flat": np.full(outlines, float(ndim == 2)),
        "hollow": np.full(outlines, float(strokes.hollow)),
        "thick slices": np.full(outlines, np.log(cells.relative.max())),
        "thick seed": np.full(outlines, float(min(problem.seed.voxels.shape) > 2)),
    }
