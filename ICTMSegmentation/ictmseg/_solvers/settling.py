"""Settles an outline on the image's edges by ICTM with a region term: on cells, then on voxels.

Both stages minimise the geodesic length, plus the local fit, plus a tether that holds the outline
near where it began.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.image import Grid
from .._grid.kernels import blur_inner, three_taps
from .._grid.mask_stack import erode
from .._grid.patch import Box, Patch, bounding_box, grow, shape_of, start_of, union
from .._grid.products import transform
from .._grid.topology import attached
from .._steps import Steps, portion
from .ictm_band import band_ictm
from .problem import Problem, Solution
from .region_term import LocalFit, fidelity
from .sample import Sample

# Widths as shares of the object's radius: the window of the local fit, and the heat kernel.
_NEARBY = 0.15
_SMOOTH = 0.07

# Weights against the outline's own tension, which is at most 1. The image outweighs the tether.
_REGION = 0.7
_HOLD = 0.3

# The weight of a cell's log odds, and the log odds at which it is well on its side.
_ODDS, _SURE = 1.5, 3.0

# Beyond this value of the tether, about two of its widths from the outline, nothing changes sides.
END = 0.96

# Where between the two means the outline lies. Clinicians draw a broad, blurred margin into the
# object, so the cells lean outwards. The voxels then split a sharp edge evenly.
_LEAN = 0.65

# More than all other terms together.
_FIRM = 3.0

# A piece of this share stays even if a vessel under the seed, or a gap, parts it from the seed.
PIECE = 0.05

# For a box of voxels: those that must be inside, and those that must not.
Limits = Callable[[Box], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Stage:
    """An outline on cells, with the width in mm over which it is compared with its surroundings."""

    sample: Sample
    inside: np.ndarray
    fit: LocalFit
    side: np.ndarray  # from -1 well inside to 1 well outside


def on_cells(
    sample: Sample, u: np.ndarray, kept: np.ndarray, radius: float, travel: float, hollow: bool
) -> Stage:
    """Move the outline of `u` by about `travel` mm at most. `kept` stays inside.

    If `hollow`, pockets that look like the surroundings are taken out.
    """
    cells, values = sample.cells, sample.values
    u = (u | sample.seed) & ~sample.against
    root_g = np.sqrt(sample.g)
    tether = 1 - 2 * cells.smooth(u, max(travel / 2, cells.side))
    fixed = np.where(np.abs(tether) < END, np.float32(_HOLD), np.float32(_FIRM)) * tether
    fixed[kept], fixed[sample.against] = -_FIRM, _FIRM
    fit = LocalFit(cells, values, max(_NEARBY * radius, 0.75 * travel, 1.5 * cells.side))
    for _ in range(2):
        pointwise = fixed + _REGION * fidelity(values, *fit.to(u, _LEAN))
        for _ in range(3):
            heat = cells.smooth(np.where(u, -root_g, root_g), _SMOOTH * radius)
            u = root_g * heat + pointwise <= 0
    if hollow and u.any() and (around := ~u & (tether < END)).any():
        inside, outside = np.median(values[u]), np.median(values[around])
        u &= kept | (tether > -0.7) | (np.abs(values - inside) <= np.abs(values - outside))
    u = _holding_seed(u, sample)
    return Stage(sample, u, fit, _sides(cells, u))


def by_odds(sample: Sample, odds: np.ndarray, kept: np.ndarray, radius: float) -> Stage:
    """The outline whose region term is each cell's log odds to lie in the object."""
    cells, root_g = sample.cells, np.sqrt(sample.g)
    pointwise = -_ODDS * odds
    pointwise[kept], pointwise[sample.against] = -_FIRM, _FIRM
    u = pointwise <= 0
    u = root_g * cells.smooth(np.where(u, -root_g, root_g), _SMOOTH * radius) + pointwise <= 0
    u = _holding_seed(u, sample)
    fit = LocalFit(cells, sample.values, max(_NEARBY * radius, 1.5 * cells.side))
    return Stage(sample, u, fit, sides_by_odds(cells, u, odds))


def _holding_seed(u: np.ndarray, sample: Sample) -> np.ndarray:
    return attached(u, sample.seed, PIECE) if u.any() else sample.seed


def settle(problem: Problem, stage: Stage, keep: Patch) -> Steps[Solution]:
    """Bring a stage to the voxels, without stray pieces."""

    def limits(box: Box) -> tuple[np.ndarray, np.ndarray]:
        return keep.crop(box), problem.blocked(box)

    box = union(stage.sample.cells.voxel_box(stage.side < END), problem.seed.box)
    mask, energy, reason = yield from portion(on_voxels(problem, stage, box, limits), 0, 0.9)
    yield 0.9
    seed = problem.seed.crop(box)
    # An outline too thin for the cells falls back on the seed.
    mask = attached(mask, seed, PIECE) if mask.any() else seed
    return Solution(Patch(mask, start_of(box)).trimmed(), energy, reason, _weakest(stage))


def sides_by_odds(cells: CoarseGrid, inside: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """The sides of `inside`, with the outline placed between the cells as the odds place it."""
    side = _sides(cells, inside)
    fine = np.abs(np.tanh(odds / _SURE)) * ((odds > 0) == inside)
    return np.where(np.abs(side) < END, np.sign(side) * np.maximum(fine, np.abs(side) / 2), side)


def _sides(cells: CoarseGrid, inside: np.ndarray) -> np.ndarray:
    side = 1 - 2 * cells.smooth(inside, 0.65 * cells.spacing)
    # Blurring would move the outline at corners and erase thin parts, so its sign is restored.
    return np.where(inside, np.minimum(side, -0.1), np.maximum(side, 0.1))


def on_voxels(
    grid: Grid, stage: Stage, box: Box, limits: Limits
) -> Steps[tuple[np.ndarray, np.ndarray, str]]:
    """ICTM on the voxels of `box`, within the band where its side is undecided."""
    sample, cells = stage.sample, stage.sample.cells
    middle, gain = stage.fit.to(stage.inside, 0.5)
    # Less 1, so that whatever lies beyond the cells is outside and has no edge.
    fields = np.array([stage.side - 1, middle, gain, np.sqrt(sample.g) - 1])
    across, *within_plane = cells.interpolation(CoarseGrid(grid, box, math.inf))
    # The cells have set the shape, so both kernels need only calm single voxels.
    voxel = float(grid.spacing.min())
    taps = three_taps(min(0.4 * cells.side, voxel), grid.spacing, 1 / 3)

    def planes(some: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        first, last, _ = some.indices(shape_of(box)[0])
        slab = (slice(box[0].start + first, box[0].start + last), *box[1:])
        side = transform(fields[0], [across[:, some], *within_plane]) + 1
        kept, barred = limits(slab)
        free = (np.abs(side) < END) & ~(kept | barred)
        root_g, pointwise = np.ones_like(side), np.zeros_like(side)
        if free.any():
            near = grow(bounding_box(free), 1, free.shape)
            matrices = [
                m[:, s] for m, s in zip([across[:, some], *within_plane], near, strict=True)
            ]
            middle, gain, edges = (transform(field, matrices) for field in fields[1:])
            part = Patch(free[near], tuple(np.add(start_of(slab), start_of(near)))).box
            values = blur_inner(_with_margin(sample, grid.image, part), taps)
            np.maximum(edges + 1, 1e-3, out=root_g[near])
            np.add(
                _HOLD * side[near], _REGION * fidelity(values, middle, gain), out=pointwise[near]
            )
        return ((side < 0) | kept) & ~barred, free, root_g, pointwise

    return (yield from band_ictm(shape_of(box), grid.spacing, 0.7 * cells.side, planes))


def _with_margin(sample: Sample, image: np.ndarray, box: Box) -> np.ndarray:
    """The scaled image on `box` and one voxel around it."""
    wide = grow(box, 1, image.shape)
    values = sample.scale(image[wide])
    lacking = [
        (int(w.start == s.start), int(w.stop == s.stop)) for w, s in zip(wide, box, strict=True)
    ]
    return np.pad(values, lacking, "edge") if np.any(lacking) else values


def _weakest(stage: Stage) -> tuple[int, ...] | None:
    cells, outline = stage.sample.cells, stage.inside & ~erode(stage.inside)
    if not outline.any():
        return None
    blank = cells.smooth(outline * stage.sample.g**2, 2 * cells.side) * outline
    cell = np.add(np.unravel_index(blank.argmax(), cells.shape), 0.5)
    return tuple((cell * cells.step + start_of(cells.box)).astype(int).tolist())
