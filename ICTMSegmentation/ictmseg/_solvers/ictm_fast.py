"""ICTM on the tiles where the front moves. It gives the voxels of `_ictm_plain`.

The state is one field, w = sqrt(g) (1 - 2u): its sign is the mask and its size the edge map.
The paper's phi is sqrt(g) times the score G_tau * w + pressure, so the score's sign decides.
"""

from __future__ import annotations

import math

import numpy as np

from .._grid.kernels import heat_kernels
from .._grid.patch import Patch
from .._grid.tiles import TileFilter, Tiles, in_batches, tile_shape
from .._steps import CONVERGED, ITERATION_LIMIT, Steps, Waning
from .edge_map import TileFields
from .front import Front
from .ictm_plain import TIE, front_reach, pressure, root
from .problem import Problem, Solution
from .workspace import Voxels, Workspace

# Several times float32's error in a score. Closer calls are made again in float64.
_DOUBT = 2e-6


def fast_ictm(
    problem: Problem, source: TileFields, tau: float, lam: float, max_iterations: int, shown: Front
) -> Steps[Solution]:
    """Algorithm 1."""
    front = _State(problem, source, tau, lam)
    scale = math.sqrt(math.pi / tau) * float(np.prod(problem.spacing))
    progress = Waning()
    energy = shown.energy
    reason = ITERATION_LIMIT
    yield from front.begin()
    shown.mask = front.mask
    while len(energy) < max_iterations and reason != CONVERGED:
        flips = front.threshold()
        if len(flips[0]):
            progress.update(len(flips[0]))
            yield from front.convolve(flips)
        else:
            reason = CONVERGED
        energy.append(scale * front.energy)
        yield progress.fraction
    return Solution(front.mask(), np.array(energy), reason)


class _State:
    def __init__(self, problem: Problem, source: TileFields, tau: float, lam: float) -> None:
        kernels = heat_kernels(tau, problem.spacing)
        self._halo = [max(1, len(kernel) // 2) for kernel in kernels]
        self._reach = front_reach(kernels)
        # A flip changes scores within the kernel's radius, and a change there can open a chain.
        self._influence = [r + n - 1 for r, n in zip(self._halo, self._reach, strict=True)]
        tile = tile_shape(self._halo)
        self._heat = TileFilter.correlation(problem.shape, tile, kernels)
        read = source(tile)

        def load(tiles: Tiles, seed: np.ndarray) -> tuple[np.ndarray, ...]:
            g, region = read(tiles)
            root_g = root(g)
            return np.where(seed, -root_g, root_g), pressure(root_g, lam, region), seed

        self._space = Workspace(problem, tile, load, 1, (np.float32, bool))
        self.energy = 0.0

    def begin(self) -> Steps[None]:
        """Score everything near the seed, and take the seed's energy."""
        space = self._space
        tiles = space.seed_tiles()
        yield from space.load(space.around(tiles, self._halo))
        terms = np.zeros(len(tiles))

        def measure(batch: slice) -> None:
            w, push = (
                space.read(space.fields[0], tiles[batch]),
                space.stacks[0][space.local(tiles[batch])],
            )
            windows = self._heat.gather(space.fields[0], tiles[batch], space.start)
            beyond = self._heat.apply(np.maximum(windows, 0), tiles[batch])
            products = np.maximum(-w, 0) * (beyond + push)
            terms[batch] = products.reshape(len(w), -1).sum(axis=1, dtype=float)

        yield from in_batches(measure, len(tiles), self._heat.cost)
        self.energy = float(terms.sum())
        yield from self._score(space.around(tiles, self._influence))

    def threshold(self) -> Voxels:
        """Flip the voxels that want to and that join the front. Returns them."""
        space = self._space
        w = space.fields[0].reshape(-1)
        found = np.flatnonzero(self._wanting)
        slot, *offsets = np.unravel_index(found, self._wanting.shape)
        voxels = [self._tiles[slot, a] * space.tile[a] + offset for a, offset in enumerate(offsets)]
        flat = space.flat(voxels)
        before = w[flat]
        waiting = np.flatnonzero(~space.blocked.reshape(-1)[flat])
        neighbours = space.neighbours(voxels, flat)
        taken = np.zeros(len(flat), bool)
        # Growth and shrinkage each start from the old mask, so they are chained one at a time.
        for sign in (1, -1):
            left = waiting[before[waiting] * sign > 0]
            for step in range(max(self._reach)):
                axes = [axis for axis, most in enumerate(self._reach) if step < most]
                joins = (w[neighbours[:, :, left][axes]] * sign < 0).any(axis=(0, 1))
                if not joins.any():
                    break
                taken[left[joins]] = True
                w[flat[left[joins]]] *= -1
                left = left[~joins]
            w[flat] = before
        w[flat[taken]] *= -1
        places = space.local(self._tiles[slot[taken]]) + tuple(offset[taken] for offset in offsets)
        space.stacks[1][places] = before[taken] > 0
        self._change = before[taken].astype(float)
        self.energy += float(np.sum(self._change * self._scores.reshape(-1)[found[taken]])) / 2
        return [index[taken] for index in voxels]

    def convolve(self, flips: Voxels) -> Steps[None]:
        """Score the tiles that `flips` can have changed.

        The energy is quadratic, so its change is the flips times the mean of their scores before
        and after. `threshold` added the first half.
        """
        space = self._space
        yield from self._score(space.near(flips, self._influence))
        positions, offsets = zip(*map(np.divmod, flips, space.tile), strict=True)
        extent = self._tiles.max(axis=0) + 1
        names = np.ravel_multi_index(tuple(self._tiles.T), extent)
        slots = np.searchsorted(names, np.ravel_multi_index(positions, extent))
        self.energy += float(np.sum(self._change * self._scores[(slots, *offsets)])) / 2

    def mask(self) -> Patch:
        return self._space.negative(self._space.fields[0])

    def _score(self, tiles: Tiles) -> Steps[None]:
        space, heat = self._space, self._heat
        tiles = space.unblocked(tiles)
        if len(tiles):
            yield from space.load(space.around(tiles, self._halo))
        (w,), (push, u) = space.fields, space.stacks
        start = space.start
        scores = np.empty((len(tiles), *space.tile), np.float32)
        wanting = np.empty(scores.shape, bool)

        def work(batch: slice) -> None:
            some = tiles[batch]
            local = space.local(some)
            windows, pushed = heat.gather(w, some, start), push[local]
            score = np.add(heat.apply(windows, some), pushed, out=scores[batch])
            inside = score <= 0
            close = np.flatnonzero(np.abs(score).reshape(len(some), -1).min(axis=1) < _DOUBT)
            if close.size:
                inside[close] = (
                    heat.apply(windows[close].astype(float), some[close]) + pushed[close] <= TIE
                )
            np.not_equal(inside, u[local], out=wanting[batch])

        yield from in_batches(work, len(tiles), heat.cost)
        self._tiles, self._scores, self._wanting = tiles, scores, wanting
