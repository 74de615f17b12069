"""Settles an outline on the image's edges by ICTM with a region term: on cells, then on voxels.

The region term is the local two-phase fit of Wang and Wang's ICTM. Each voxel is compared with
the mean inside and the mean outside the outline nearby, so it needs no global contrast and follows
a bright rim here and a dark one there. A third term holds the outline near where it began.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ._cells import Cells, transform
from ._edges import TileReader
from ._ictm_fast import fast_ictm
from ._inputs import Problem
from ._kernels import smoothing_kernels
from ._painting import Painting, View
from ._patch import Box, Patch, grow, shape_of, start_of
from ._run import CONVERGED, Steps, portion
from ._tiles import TileFilter, Tiles
from ._topology import attached

# Cells for the first stage, by dimension: about three times as many as the search had.
_CELLS = {2: 12000, 3: 64000}

# Widths as shares of the object's radius: the window of the local fit, and the heat kernel.
_NEARBY = 0.15
_SMOOTH = 0.07

# Weights against the outline's own tension, which is at most 1. The image outweighs the tether.
_REGION = 0.7
_HOLD = 0.3

# Beyond this value of the tether, about two of its widths from the outline, nothing changes sides.
_END = 0.96

# More than all other terms together.
_FIRM = 3.0


@dataclass(frozen=True, eq=False)
class Start:
    """An outline to settle. Lengths are in mm."""

    box: Box
    on: Callable[[Cells], np.ndarray]  # the share of each cell that it holds
    radius: float
    travel: float  # about the farthest that it may move
    keep: Patch  # voxels that stay inside
    pressure: float  # positive loosens it


@dataclass(frozen=True, eq=False)
class _Stage:
    """The outline on cells, with what the last stage needs to know of its surroundings."""

    view: View
    side: np.ndarray  # from -1 well inside to 1 well outside
    middle: np.ndarray
    gain: np.ndarray
    g: np.ndarray


def settle(
    painting: Painting, problem: Problem, start: Start
) -> Steps[tuple[Patch, np.ndarray, str]]:
    """Returns the mask, the last stage's energy after each iteration and its reason to stop."""
    margin = start.travel + _NEARBY * start.radius
    box = grow(start.box, np.ceil(margin / problem.spacing) + 1, problem.shape)
    stage = _on_cells(painting.on(Cells(problem, box, _CELLS[len(box)])), problem, start)
    yield 0.2
    patch, energy, reason = yield from portion(_on_voxels(stage, problem, start), 0.2, 0.9)
    yield 0.9
    if patch.voxels.size:
        patch = Patch(attached(patch.voxels, problem.seed.crop(patch.box)), patch.start).trimmed()
    return patch, energy, reason


def _on_cells(view: View, problem: Problem, start: Start) -> _Stage:
    cells, values = view.cells, view.values
    kept = view.seed if start.keep is problem.seed else cells.marks(start.keep)
    u = ((start.on(cells) > 0.499) | view.seed) & ~view.barred
    cell = float(cells.spacing.min())
    slopes = (
        np.gradient(values, float(h), axis=a)
        for a, h in enumerate(cells.relative)
        if cells.shape[a] > 1
    )
    slope = np.sqrt(sum(map(np.square, slopes), np.zeros_like(values)))
    contrast = 2 * max(float(slope.mean()), 1e-3)
    root_g = 1 / np.sqrt(1 + np.square(slope / contrast))
    tether = 1 - 2 * cells.smooth(u, max(start.travel / 2, cell))
    fixed = (
        tether * np.where(np.abs(tether) < _END, np.float32(_HOLD), np.float32(_FIRM))
        - start.pressure
    )
    fixed[kept], fixed[view.barred] = -_FIRM, _FIRM
    fit = _LocalFit(cells, values, max(_NEARBY * start.radius, 0.75 * start.travel, 1.5 * cell))
    for _ in range(2):
        pointwise = fixed + _REGION * _fidelity(values, *fit.to(u))
        for _ in range(3):
            u = (
                root_g * cells.smooth(np.where(u, -root_g, root_g), _SMOOTH * start.radius)
                + pointwise
                <= 0
            )
    u = attached(u, view.seed) if (u & view.seed).any() else view.seed
    side = 1 - 2 * cells.smooth(u, 0.65 * cell)
    # Blurring would move the outline at corners and erase thin parts, so its sign is restored.
    side = np.where(u, np.minimum(side, -0.1), np.maximum(side, 0.1))
    return _Stage(view, side, *fit.to(u), root_g**2)


def _on_voxels(
    stage: _Stage, problem: Problem, start: Start
) -> Steps[tuple[Patch, np.ndarray, str]]:
    cells = stage.view.cells
    box = cells.voxel_box(stage.side < _END)
    *planes, rows = cells.interpolation(Cells(problem, box, math.inf))[::-1]
    inside, free = np.empty((2, *shape_of(box)), bool)
    count = max(1, (1 << 18) // inside[0].size)
    for index, first in enumerate(range(0, len(inside), count)):
        slab = slice(first, first + count)
        side = transform(stage.side, [rows[:, slab], *planes[::-1]])
        np.less(side, 0, out=inside[slab])
        np.less(np.abs(side, out=side), _END, out=free[slab])
        if index % 32 == 31:
            yield 0.0
    kept, blocked = start.keep.crop(box), problem.blocked(box)
    inside = (inside | kept) & ~blocked
    free &= ~(kept | blocked)
    begun = replace(
        problem,
        seed=Patch(inside, start_of(box)).trimmed(),
        mask=Patch(free, start_of(box)),
        outside=None,
    )
    if begun.seed.voxels.size == 0:
        return problem.seed, np.zeros(0), CONVERGED
    yield 0.0
    cell, voxel = float(cells.spacing.min()), float(problem.spacing.min())
    places = [cells.place(axis, np.arange(n) + 0.5) for axis, n in enumerate(problem.shape)]

    def source(tile: tuple[int, ...]) -> TileReader:
        spread = TileFilter.interpolation(cells.shape, tile, places)
        blur = TileFilter.correlation(
            problem.shape, tile, smoothing_kernels(min(0.4 * cell, voxel), problem.spacing)
        )

        def read(tiles: Tiles) -> tuple[np.ndarray, np.ndarray]:
            g, middle, gain, side = (
                spread(field, tiles) for field in (stage.g, stage.middle, stage.gain, stage.side)
            )
            values = blur.apply(stage.view.scale(blur.gather(problem.image, tiles)), tiles)
            return g, _REGION * _fidelity(values, middle, gain) + _HOLD * side - start.pressure

        return read

    deviation = min(0.7 * cell, 1.3 * voxel)
    return (yield from fast_ictm(begun, source, deviation**2 / 2, 0.0, 100))


class _LocalFit:
    """The mean inside and the mean outside an outline, in a Gaussian window of `width` mm."""

    def __init__(self, cells: Cells, values: np.ndarray, width: float) -> None:
        self._cells, self._values, self._width = cells, values, width
        self._mean = cells.smooth(values, width)
        self._square = cells.smooth(np.square(values), width)

    def to(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The intensity midway between the two means, and the gain that maps them to -1 and 1.

        Where the step between the means is lost in the scatter about them, the gain fades out.
        """
        share = self._cells.smooth(u, self._width).clip(1e-3, 1 - 1e-3)
        total = self._cells.smooth(u * self._values, self._width)
        inside, outside = total / share, (self._mean - total) / (1 - share)
        scatter = np.maximum(self._square - share * inside**2 - (1 - share) * outside**2, 1e-4)
        step = outside - inside
        return (inside + outside) / 2, 2 * step / (step**2 + 3 * scatter)


def _fidelity(values: np.ndarray, middle: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """((I - inside)^2 - (I - outside)^2) / step^2, limited to +-1."""
    return np.clip((values - middle) * gain, -1, 1)
