"""The seed's competition with its surroundings: a random walk on cells, and the best cut of it.

A walk from each cell steps easily between like intensities and rarely across an edge. The chance
that it meets the seed before it leaves the box falls steeply at the object's boundary, even where
that boundary has gaps through which a front under pressure would leak.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from .._grid.coarse_grid import CoarseGrid
from .._grid.patch import sides

# No edge is a perfect wall, which keeps the linear system well conditioned.
_FLOOR = 1e-3

# The border of the image or of the mask tells nothing, so it conducts like a middling edge.
_BORDER = 0.1

# Each step carries the walk one cell further, so this crosses a box with room to spare.
_ITERATIONS = 50


def differences(cells: CoarseGrid, values: np.ndarray) -> list[np.ndarray]:
    """The change in `values` across each face.

    Across thick slices a sharp edge keeps its full step and a smooth ramp gains by the distance.
    Dividing by the root of the distance lies between the two.
    """
    return [
        np.diff(values, axis=a) / np.float32(math.sqrt(h)) for a, h in enumerate(cells.relative)
    ]


def typical(changes: list[np.ndarray]) -> float:
    """The size of change that texture and noise give. Blank padding does not count."""
    sizes = np.abs(np.concatenate([change.ravel() for change in changes]))
    some = sizes[sizes > 1e-5]
    if some.size == 0:
        return 1.0
    median = np.partition(some, some.size // 2)[some.size // 2]
    # In a noise-free image all changes are edges, and only the mean lies below them.
    return float(min(median, 2 * sizes.mean()))


class RandomWalker:
    """Conductances between neighbouring cells, and from the box's faces to the ground."""

    def __init__(
        self,
        cells: CoarseGrid,
        changes: list[np.ndarray],
        allowed: np.ndarray,
        shape: tuple[int, ...],
    ) -> None:
        self._cells = cells
        noise, extents = typical(changes), cells.spacing * cells.shape
        self._links = []
        self._exits = np.zeros((len(shape), *cells.shape), np.float32)
        for axis, change in enumerate(changes):
            g = 1 / (1 + np.square(change / np.float32(1.2 * noise)))
            link = g * np.sqrt(g) + np.float32(_FLOOR)
            before, after = sides(axis)
            link[allowed[before] != allowed[after]] *= _BORDER
            self._links.append(link)
            faces = self._exits[axis].swapaxes(0, axis)
            # Across a thin slab every cell is near the border, which must not drain them all.
            border = _BORDER * min(1.0, 3 * extents[axis] / extents.max()) ** 2
            faces[0] += border if cells.box[axis].start == 0 else 1
            faces[-1] += border if cells.box[axis].stop == shape[axis] else 1

    def chance(self, one: np.ndarray, zero: np.ndarray) -> np.ndarray:
        """The chance of reaching `one` before `zero` or the ground: Laplace's equation."""
        shape, size = one.shape, one.size
        scales = (self._cells.relative**-2.0).astype(np.float32)
        links = [link * scale for link, scale in zip(self._links, scales, strict=True)]
        degree = np.tensordot(scales, self._exits, 1)
        source = np.zeros(shape, np.float32)
        for axis, link in enumerate(links):
            for here, there in (sides(axis), sides(axis)[::-1]):
                degree[here] += link
                source[here] += link * one[there]
        # Scaling by the degree is Jacobi preconditioning; fixed cells are scaled out altogether.
        scaling = ~(one | zero) / np.sqrt(degree)
        diagonals, offsets = np.zeros((2 * len(shape) + 1, *shape), np.float32), []
        for axis, link in enumerate(links):
            before, after = sides(axis)
            diagonals[2 * axis][before] = diagonals[2 * axis + 1][after] = (
                -link * scaling[before] * scaling[after]
            )
            stride = math.prod(shape[axis + 1 :])
            offsets += [-stride, stride]
        diagonals[-1] = 1
        used = [i for i in range(len(diagonals) - 1) if shape[i // 2] > 1]
        matrix = sparse.dia_array(
            (diagonals.reshape(-1, size)[[*used, -1]], [offsets[i] for i in used] + [0]),
            shape=(size, size),
        )
        solution = _conjugate_gradients(matrix, (source * scaling).ravel())
        # An unfinished solution can overshoot, and nothing may outrank the seed.
        return np.minimum(solution.reshape(shape) * scaling + one, 1)

    def best_cut(self, chance: np.ndarray, least: float, most: float) -> np.ndarray:
        """The level set of `chance`, of `least` to `most` cells, best walled in for its size."""
        steps = 32
        ranks = np.geomspace(least, most, steps).astype(int).clip(0, chance.size - 1)
        # Levels stay above zero, so that cells which the walk never reached are never taken.
        levels = np.maximum(np.sort(chance, axis=None)[::-1][ranks], 1e-12) * np.float32(1 - 1e-4)
        first = np.searchsorted(-levels, -chance, "right")  # the first level set that holds a cell
        scales = (1 / self._cells.relative).astype(np.float32)
        # A link counts for a cell if the neighbour joins later, and against it if it joined before.
        gain = np.tensordot(scales, self._exits, 1)
        for axis, link in enumerate(self._links):
            before, after = sides(axis)
            signed = link * scales[axis] * np.sign(first[after] - first[before]).astype(np.float32)
            gain[before] += signed
            gain[after] -= signed
        cut = np.bincount(first.ravel(), gain.ravel(), steps).cumsum()[:steps]
        count = np.bincount(first.ravel(), minlength=steps).cumsum()[:steps]
        ratio = cut / np.maximum(count, 1) ** (1 - 1 / chance.ndim)
        return first <= np.argmin(ratio)


def _conjugate_gradients(matrix: sparse.dia_array, residual: np.ndarray) -> np.ndarray:
    """A fixed number of steps: the level sets take shape long before the values converge."""
    x = np.zeros_like(residual)
    direction = residual.copy()
    norm = first = _dot(residual, residual)
    for _ in range(_ITERATIONS):
        if norm <= 1e-10 * first:
            break
        image = matrix @ direction
        length = norm / _dot(direction, image)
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
