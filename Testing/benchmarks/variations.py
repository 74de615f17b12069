"""Other ways to paint a case, and other forms of its image, which should change little."""

from __future__ import annotations

import zlib
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ictmseg._patch import bounding_box, grow, start_of
from Testing.benchmarks.scans import Case


def half_brush(case: Case) -> Case:
    return _dab(case, np.round(np.mean(np.nonzero(case.seed), axis=1)), _brush(case) / 2)


def off_centre(case: Case) -> Case:
    """The same brush at a random place where it fits, in the outer part of the object."""
    box, radius = grow(bounding_box(case.truth), 1, case.truth.shape), _brush(case)
    depth = ndimage.distance_transform_edt(case.truth[box], case.spacing)
    places = np.argwhere((depth >= 0.9 * radius) & (depth <= max(0.75 * depth.max(), 1.2 * radius)))
    return _dab(case, _random(case).choice(places) + start_of(box), radius)


def roughened(case: Case) -> Case:
    """The label as the seed, displaced by a smooth random field of 3 mm root mean square."""
    spacing = np.array(case.spacing)
    box = grow(bounding_box(case.truth), np.ceil(10 / spacing), case.truth.shape)
    label = case.truth[box].astype(np.float32)
    places, rng = np.indices(label.shape, np.float32), _random(case)
    for axis, step in enumerate(spacing):
        field = rng.normal(size=np.ceil(label.shape * spacing / 15).astype(int) + 1)
        for along, n in enumerate(label.shape):
            spline = ndimage.zoom(np.eye(field.shape[along]), (n / field.shape[along], 1))
            field = np.moveaxis(np.tensordot(spline, field, (1, along)), 0, along)
        places[axis] += field * (3 / np.sqrt(label.ndim * np.mean(field**2)) / step)
    seed = np.zeros_like(case.truth)
    seed[box] = ndimage.map_coordinates(label, places, order=1, mode="nearest") > 0.5
    return replace(case, seed=seed)


def inverted(case: Case) -> Case:
    return replace(case, image=5000 - np.float32(3.7) * case.image.astype(np.float32))


def turn(array: np.ndarray) -> np.ndarray:
    """Flip the first axis, and reverse the order of the axes."""
    return np.ascontiguousarray(array[::-1].T)


def turned(case: Case) -> Case:
    return replace(case, image=turn(case.image), seed=turn(case.seed), spacing=case.spacing[::-1])


def _brush(case: Case) -> float:
    return float(np.sqrt(np.count_nonzero(case.seed) * np.prod(case.spacing[1:]) / np.pi))


def _dab(case: Case, centre: np.ndarray, radius: float) -> Case:
    k, j, i = centre.astype(int)
    rows, columns = np.ogrid[: case.seed.shape[1], : case.seed.shape[2]]
    seed = np.zeros_like(case.seed)
    seed[k] = np.hypot((rows - j) * case.spacing[1], (columns - i) * case.spacing[2]) <= radius
    return replace(case, seed=seed & case.truth)


def _random(case: Case) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(case.name.encode()))
