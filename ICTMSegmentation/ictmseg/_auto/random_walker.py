"""The seed's competition with its surroundings: a random walk on cells, and its level sets.

A walk from each cell steps easily between like intensities and rarely across an edge. The chance
that it meets the seed before it leaves the box falls steeply at the object's boundary, even where
that boundary has gaps through which a front under pressure would leak.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._grid.patch import Box, sides
from .._solvers.sample import Sample

# No edge is a perfect wall, which keeps the linear system well conditioned.
_FLOOR = 1e-3

# The image's border tells nothing, so it conducts like a middling edge.
_BORDER = 0.1


@dataclass(frozen=True, eq=False)
class LevelSets:
    """Nested sets of cells, from small to large."""

    first: np.ndarray  # for each cell, the first set that holds it
    count: np.ndarray  # for each set, its cells
    leak: np.ndarray  # for each set, the conductance of its outline, for its size


class RandomWalker:
    """Conductances between neighbouring cells, and from the box's faces to the ground.

    The faces of `limit` are the image's border. No walk enters `wall`.
    """

    def __init__(self, sample: Sample, limit: Box, wall: np.ndarray | None = None) -> None:
        self._cells = cells = sample.cells
        extents = cells.spacing * cells.shape
        self._links = []
        self._exits = np.zeros((len(limit), *cells.shape), np.float32)
        for axis, change in enumerate(sample.changes):
            g = 1 / (1 + np.square(change / np.float32(1.2 * sample.noise)))
            link = g * np.sqrt(g) + np.float32(_FLOOR)
            if wall is not None:
                link *= ~np.logical_or(*(wall[side] for side in sides(axis)))
            self._links.append(link)
            faces = self._exits[axis].swapaxes(0, axis)
            # Across a thin slab every cell is near the border, which must not drain them all.
            border = _BORDER * min(1.0, 3 * extents[axis] / extents.max()) ** 2
            for end, is_open in zip((0, -1), cells.open_faces(limit)[axis], strict=True):
                faces[end] += 1 if is_open else border

    def chance(self, one: np.ndarray, zero: np.ndarray) -> np.ndarray:
        """The chance of reaching `one` before `zero` or the ground: Laplace's equation."""
        shape, size = one.shape, one.size
        scales = (self._cells.relative**-2.0).astype(np.float32)
        links = [link * scale for link, scale in zip(self._links, scales, strict=True)]
        degree = np.einsum("a,a...", scales, self._exits) + np.float32(1e-6)
        source = np.zeros(shape, np.float32)
        for axis, link in enumerate(links):
            for here, there in (sides(axis), sides(axis)[::-1]):
                degree[here] += link
                source[here] += link * one[there]
        # Scaling by the degree is Jacobi preconditioning; fixed cells are scaled out altogether.
        scaling = ~(one | zero) / np.sqrt(degree)
        used = [axis for axis, n in enumerate(shape) if n > 1]
        diagonals, offsets = np.zeros((2 * len(used) + 1, *shape), np.float32), []
        for n, axis in enumerate(used):
            before, after = sides(axis)
            diagonals[2 * n][before] = diagonals[2 * n + 1][after] = (
                -links[axis] * scaling[before] * scaling[after]
            )
            stride = math.prod(shape[axis + 1 :])
            offsets += [-stride, stride]
        diagonals[-1] = 1
        matrix = sparse.dia_array((diagonals.reshape(-1, size), [*offsets, 0]), shape=(size, size))
        # Each step carries the walk one cell further, so this crosses a box with room to spare.
        steps = round(1.15 * size ** (1 / 3)) if len(shape) == 3 else 50
        solution = _conjugate_gradients(matrix, (source * scaling).ravel(), steps)
        # An unfinished solution can overshoot, and nothing may outrank the seed.
        return np.clip(solution.reshape(shape) * scaling + one, 0, 1)

    def level_sets(self, chance: np.ndarray, counts: np.ndarray) -> LevelSets:
        """The level sets of `chance` with about `counts` cells."""
        steps, ranks = len(counts), counts.astype(int).clip(1, chance.size)
        # Levels stay above zero, so that cells which the walk never reached are never taken.
        levels = np.maximum(np.sort(chance, axis=None)[-ranks], 1e-12) * np.float32(1 - 1e-4)
        first = np.zeros(chance.shape, np.int8)
        for level in levels:
            first += chance < level
        scales = (1 / self._cells.relative).astype(np.float32)
        # A link counts for a cell if the neighbour joins later, and against it if it joined before.
        gain = np.einsum("a,a...", scales, self._exits)
        for axis, link in enumerate(self._links):
            before, after = sides(axis)
            signed = link * scales[axis] * np.sign(first[after] - first[before])
            gain[before] += signed
            gain[after] -= signed
        cut = np.bincount(first.ravel(), gain.ravel(), steps).cumsum()[:steps]
        count = np.bincount(first.ravel(), minlength=steps).cumsum()[:steps]
        leak = np.maximum(cut, 0) / np.maximum(count, 1) ** (1 - 1 / chance.ndim)
        return LevelSets(first, count, leak)


def _conjugate_gradients(matrix: sparse.dia_array, residual: np.ndarray, steps: int) -> np.ndarray:
    """A fixed number of steps: the level sets take shape long before the values converge."""
    x = np.zeros_like(residual)
    direction = residual.copy()
    norm = first = _dot(residual, residual)
    for _ in range(steps):
        if norm <= 1e-10 * first:
            break
        image = matrix @ direction
        length = norm / max(_dot(direction, image), 1e-9 * norm)
        x += length * direction
        image *= length
        residual -= image
        norm, previous = _dot(residual, residual), norm
        direction *= norm / previous
        direction += residual
    return x


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    # Not BLAS, whose sum may depend on its number of threads.
    return float(np.einsum("i,i", a, b))
