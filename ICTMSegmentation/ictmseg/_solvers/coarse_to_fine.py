"""Takes a named solver from the seed to the object: it grows on cells, and settles on voxels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._grid.frame import box_of, ends_of, hull
from .._grid.intensity import Scale
from .._grid.kernels import blurred
from .._grid.patch import Patch, grow, joined, start_of
from .._steps import ITERATION_LIMIT, Steps, portion
from .by_name import solve
from .cells import Cells, signed
from .front import Front
from .growth import DrlseGrowth, IctmGrowth
from .problem import Problem, Solution, seed_scale
from .settings import filled_in
from .tether import tethered_fields
from .trials import REGION, by_trials, seed_cells

# The pressure that balances one curvature, against ICTM's. For DRLSE it is about alpha sqrt(2 pi).
_UNIT = {"ictm": 1.0, "drlse": 12.0}

# The cells along the side of the grid between the coarse one and the voxels.
_MIDDLE = {2: 256, 3: 64}

# The seed's surroundings may be all noise, so the object's edges can be many spreads high.
_LIMIT = 50.0


def grown(problem: Problem, rim: Patch | None, p: dict[str, Any], front: Front) -> Steps[Solution]:
    """Run the solver on each grid in turn, and fill in the automatic values of `p` on the way.

    `rim` holds voxels that the user has put on the object's outline.
    """
    scale, method = replace(seed_scale(problem), limit=_LIMIT), p["method"]
    p |= filled_in(p, sigma=float(problem.spacing.min()), region=REGION * _UNIT[method])
    if None in (p["cell_size"], p["grow_to"], p["contrast"]):
        p |= filled_in(p, **(yield from portion(by_trials(problem, scale, rim, p), 0, 0.5)))
    p |= filled_in(p, tau=p["cell_size"] ** 2 / 2)

    cells = seed_cells(problem, scale, p["cell_size"])
    growth = (IctmGrowth if method == "ictm" else DrlseGrowth)(cells, p)
    front.mask = lambda: growth.cells.outline(growth.inside)
    energy = 0.0
    for _ in growth.iterations(p["grow_to"]):
        front.energy.append(energy := energy + growth.energy_change())
        if len(front.energy) >= p["max_iterations"]:
            break
        yield 0.5 + 0.2 * min(cells.diameter(growth.count) / p["grow_to"], 1)
    # The same pressure per mm, on the voxels. Edges that stopped the front dead can make it huge.
    lam, most = growth.lam * float(problem.spacing.min()) / cells.size, 0.1 * _UNIT[method]
    p |= filled_in(p, lam=min(max(lam, -most), 0.0))
    if len(front.energy) >= p["max_iterations"]:
        return Solution(front.mask(), np.array(front.energy), ITERATION_LIMIT)

    inside = growth.inside
    ends = hull(cells.extent(inside), ends_of(problem.seed.box))
    count = _MIDDLE[inside.ndim]
    size = float(np.max(np.ptp(ends, axis=1) * problem.spacing)) / count
    if 1.5 * problem.spacing.min() < size < 0.7 * cells.size:
        finer = Cells(problem, scale, ends.mean(axis=1), size, count)
        yield 0.7
        inside = yield from portion(_on_cells(cells, inside, finer, p, front), 0.7, 0.8)
        cells = finer
    reason = yield from portion(_on_voxels(cells, inside, p, front), 0.8, 1)
    return Solution(front.mask(), np.array(front.energy), reason)


def _on_cells(
    cells: Cells, inside: np.ndarray, finer: Cells, p: dict[str, Any], front: Front
) -> Steps[np.ndarray]:
    """Settle the front of `cells` on `finer` ones, and return its mask there."""
    shape, origin = finer.values.shape, (0,) * inside.ndim
    depth = np.rint(127 * cells.on_cells(_depth(inside), finer)).astype(np.int8)
    depth[finer.seed] = 127
    seed, allowed = Patch((depth > 0) & ~finer.blocked, origin), Patch(~finer.blocked, origin)
    spacing = np.full(len(shape), finer.size)
    part = Problem(finer.values, spacing, shape, seed.trimmed(), None, allowed)
    solution = yield from _settle(
        part, Scale(0, 1, _LIMIT), depth, p, front, lambda patch: finer.outline(patch.full(shape))
    )
    return solution.patch.full(shape) | finer.seed


def _on_voxels(cells: Cells, inside: np.ndarray, p: dict[str, Any], front: Front) -> Steps[str]:
    """Settle the front of `cells` on the voxels, and return the reason to stop."""
    problem, origin = cells.problem, (0,) * inside.ndim
    box = grow(box_of(hull(cells.extent(inside), ends_of(problem.seed.box))), 3, problem.shape)
    depth = yield from cells.on_voxels(_depth(inside), box)
    depth[problem.seed.crop(box)] = 127
    allowed = ~problem.blocked(box)
    seed = Patch((depth > 0) & allowed, origin).trimmed()
    part = Problem(
        problem.image[box], problem.spacing, depth.shape, seed, None, Patch(allowed, origin)
    )
    yield 0.0

    def placed(patch: Patch) -> Patch:
        start = tuple(np.add(patch.start, start_of(box)).tolist())
        return joined(Patch(patch.voxels, start), problem.seed)

    return (yield from _settle(part, cells.scale, depth, p, front, placed)).reason


def _depth(inside: np.ndarray) -> np.ndarray:
    """Make a field that runs from -1 to 1 over a few cells, as it crosses into the front."""
    return 0.6 * signed(inside) + 0.4 * blurred(signed(inside), [1.0] * inside.ndim)


def _settle(
    part: Problem,
    scale: Scale,
    depth: np.ndarray,
    p: dict[str, Any],
    front: Front,
    placed: Callable[[Patch], Patch],
) -> Steps[Solution]:
    """Run the solver from the seed of `part`, near the outline that `depth` holds.

    `front` goes on to show it, as `placed` puts it on the image's voxels, and its energy goes on
    from where it was.
    """
    left, own = p["max_iterations"] - len(front.energy), Front()
    if left <= 0:
        return Solution(part.seed, np.zeros(0), ITERATION_LIMIT)
    scaled = {**p, "max_iterations": left}
    if p["method"] == "ictm":
        # g is a half on the outline, and ICTM's front stays put unless it is pushed a whole voxel.
        scaled["region"] *= 2
        scaled["tau"] = p["tau"] * float(part.spacing.min() / p["cell_size"]) ** 2
    weight, tether = scaled["region"], _UNIT[p["method"]]
    source = yield from tethered_fields(part, scale, depth, p["sigma"], weight, tether)
    steps, done = solve(part, source, scaled, own, True), len(front.energy)
    # A level set's energy is an area, in voxel steps.
    unit = 1.0 if p["method"] == "ictm" else float(part.spacing.min()) ** (depth.ndim - 1)
    before, reached = front.mask, front.energy[-1]
    assert before is not None
    front.mask = lambda: placed(own.mask()) if own.mask else before()
    while True:
        try:
            fraction = next(steps)
        except StopIteration as stop:
            return stop.value
        finally:
            front.energy[done:] = [reached + unit * (e - own.energy[0]) for e in own.energy]
        yield fraction
