"""Settles an outline on the image's edges by ICTM with a region term: on cells, then on voxels.

Both stages minimise the geodesic length, plus the local fit, plus a tether that holds the outline
near where it began.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._grid.coarse_grid import CoarseGrid, transform
from .._grid.kernels import smoothing_kernels
from .._grid.patch import Box, Patch, grow, shape_of, start_of, union
from .._grid.tiles import TileFilter, Tiles, in_batches
from .._grid.topology import attached
from .._steps import Steps, portion
from .edge_map import TileReader
from .ictm_fast import fast_ictm
from .problem import Problem
from .region_term import LocalFit, fidelity
from .sample import Sample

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

# Where between the two means the outline lies. Clinicians draw a broad, blurred margin into the
# object, so the cells lean outwards. The voxels then split a sharp edge evenly.
_LEAN = 0.65

# The band is narrow and the energy falls, so the voxels come to rest long before this.
_ITERATIONS = 5000

# More than all other terms together.
_FIRM = 3.0


@dataclass(frozen=True, eq=False)
class Start:
    """An outline to settle. Lengths are in mm."""

    box: Box
    on: Callable[[CoarseGrid], np.ndarray]  # the share of each cell that it holds
    radius: float
    travel: float  # about the farthest that it may move
    keep: Patch  # voxels that stay inside
    pressure: float  # positive loosens it
    hollow: bool  # whether pockets that look like the surroundings are taken out


@dataclass(frozen=True, eq=False)
class _Stage:
    """The outline on cells, with what the last stage needs to know of its surroundings."""

    view: Sample
    side: np.ndarray  # from -1 well inside to 1 well outside
    middle: np.ndarray
    gain: np.ndarray
    g: np.ndarray


def settle(
    sample: Callable[[CoarseGrid], Sample], problem: Problem, start: Start
) -> Steps[tuple[Patch, np.ndarray, str]]:
    """Returns the mask, the last stage's energy after each iteration and its reason to stop."""
    margin = start.travel + _NEARBY * start.radius
    box = grow(
        union(start.box, problem.seed.box), np.ceil(margin / problem.spacing) + 1, problem.shape
    )
    stage = _on_cells(sample(CoarseGrid(problem, box, _CELLS[len(box)])), problem, start)
    yield 0.2
    patch, energy, reason = yield from portion(_on_voxels(stage, problem, start), 0.2, 0.9)
    yield 0.9
    if patch.voxels.size:
        patch = Patch(attached(patch.voxels, problem.seed.crop(patch.box)), patch.start).trimmed()
    return patch, energy, reason


def _on_cells(view: Sample, problem: Problem, start: Start) -> _Stage:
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
    stiffness = np.where(np.abs(tether) < _END, np.float32(_HOLD), np.float32(_FIRM))
    fixed = stiffness * tether - start.pressure
    fixed[kept], fixed[view.barred] = -_FIRM, _FIRM
    fit = LocalFit(cells, values, max(_NEARBY * start.radius, 0.75 * start.travel, 1.5 * cell))
    for _ in range(2):
        pointwise = fixed + _REGION * fidelity(values, *fit.to(u, _LEAN))
        for _ in range(3):
            heat = cells.smooth(np.where(u, -root_g, root_g), _SMOOTH * start.radius)
            u = root_g * heat + pointwise <= 0
    if start.hollow and u.any() and (around := ~u & (tether < _END)).any():
        inside, outside = np.median(values[u]), np.median(values[around])
        u &= kept | (tether > -0.7) | (np.abs(values - inside) <= np.abs(values - outside))
    u = attached(u, view.seed) if (u & view.seed).any() else view.seed
    side = 1 - 2 * cells.smooth(u, 0.65 * cells.spacing)
    # Blurring would move the outline at corners and erase thin parts, so its sign is restored.
    side = np.where(u, np.minimum(side, -0.1), np.maximum(side, 0.1))
    return _Stage(view, side, *fit.to(u, 0.5), root_g**2)


def _band(stage: _Stage, problem: Problem, keep: Patch) -> Steps[Problem]:
    """The cells' outline as a seed of voxels, masked to the band in which it may still move."""
    cells = stage.view.cells
    box = union(cells.voxel_box(stage.side < _END), problem.seed.box)
    across, *within_plane = cells.interpolation(CoarseGrid(problem, box, math.inf))
    inside, free = np.empty((2, *shape_of(box)), bool)

    def fill(planes: slice) -> None:
        side = transform(stage.side, [across[:, planes], *within_plane])
        np.less(side, 0, out=inside[planes])
        np.less(np.abs(side, out=side), _END, out=free[planes])

    yield from in_batches(fill, len(inside), inside[0].size)
    kept, blocked = keep.crop(box), problem.blocked(box)
    inside = (inside | kept) & ~blocked
    free &= ~(kept | blocked)
    # An outline too thin for the cells starts from the seed.
    seed = Patch(inside, start_of(box)).trimmed() if inside.any() else problem.seed
    return replace(problem, seed=seed, mask=Patch(free, start_of(box)), outside=None)


def _on_voxels(
    stage: _Stage, problem: Problem, start: Start
) -> Steps[tuple[Patch, np.ndarray, str]]:
    band = yield from _band(stage, problem, start.keep)
    yield 0.0
    cells = stage.view.cells
    # The cells have set the shape, so both kernels need only calm single voxels.
    cell, voxel = float(cells.spacing.min()), float(problem.spacing.min())
    places = [cells.place(axis, np.arange(n) + 0.5) for axis, n in enumerate(problem.shape)]

    def source(tile: tuple[int, ...]) -> TileReader:
        spread = TileFilter.interpolation(cells.shape, tile, places)
        blur = TileFilter.correlation(
            problem.shape, tile, smoothing_kernels(min(0.4 * cell, voxel), problem.spacing)
        )

        def read(tiles: Tiles) -> tuple[np.ndarray, np.ndarray]:
            side = spread(stage.side, tiles)
            region = _HOLD * side - start.pressure
            moving = np.abs(side).reshape(len(tiles), -1).min(axis=1) < _END
            if len(some := tiles[moving]):
                values = blur.apply(stage.view.scale(blur.gather(problem.image, some)), some)
                fit = fidelity(values, spread(stage.middle, some), spread(stage.gain, some))
                region[moving] += _REGION * fit
            return spread(stage.g, tiles), region

        return read

    deviation = min(0.7 * cell, 0.95 * voxel)
    return (yield from fast_ictm(band, source, deviation**2 / 2, 0.0, _ITERATIONS))
