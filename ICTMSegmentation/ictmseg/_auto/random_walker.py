"""The stroke's competition with its surroundings: a random walk on cells, and its level sets.

A walk from each cell steps easily between like intensities and rarely across an edge. The chance
that it meets the stroke before it leaves the box falls steeply at the object's boundary, even
where that boundary has gaps through which a front under pressure would leak.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._grid.patch import Box, sides
from .._solvers.sample import Sample

# No edge is a perfect wall, which keeps the linear system well conditioned.
_FLOOR = 1e-3

# The image's border tells nothing, so it conducts like a middling edge.
_BORDER = 0.1


class RandomWalker:
    """Conductances between neighbouring cells, and from the box's faces to the ground."""

    def __init__(
        self,
        changes: Sequence[np.ndarray],
        open_faces: np.ndarray,
        relative: np.ndarray,
        wall: np.ndarray,
    ) -> None:
        """`changes` are across each face, in units of the noise. No walk enters `wall`.

        `relative` holds the sides of a cell.
        """
        self._shape, self._links, self._sides = wall.shape, {}, {}
        self._exits, self._border = np.full((2, *wall.shape), 1e-6, np.float32)
        extents = relative * wall.shape
        for axis, (change, ends) in enumerate(zip(changes, open_faces, strict=True)):
            (before, after), side = sides(axis), np.float32(relative[axis])
            if change.size:
                g = 1 / (1 + np.square(change) / np.float32(1.44))
                link = np.zeros(wall.shape, np.float32)
                link[before] = (g * np.sqrt(g) + np.float32(_FLOOR)) * ~(wall[before] | wall[after])
                stride = math.prod(wall.shape[axis + 1 :])
                self._links[stride], self._sides[stride] = link.ravel()[:-stride] / side**2, side
            # Across a thin slab every cell is near the border, which must not drain them all.
            border = _BORDER * min(1.0, 3 * extents[axis] / extents.max()) ** 2
            for end, is_open in zip((0, -1), ends, strict=True):
                self._exits.swapaxes(0, axis)[end] += (1 if is_open else border) / side**2
                self._border.swapaxes(0, axis)[end] += (1 if is_open else border) / side
        self._exits, self._border = (self._exits * ~wall).ravel(), (self._border * ~wall).ravel()

    @classmethod
    def on(cls, sample: Sample, limit: Box) -> RandomWalker:
        """The faces of `limit` are the image's border."""
        changes = [change / np.float32(sample.noise) for change in sample.changes]
        cells = sample.cells
        return cls(changes, cells.open_faces(limit), cells.relative, np.zeros(cells.shape, bool))

    def chance(self, one: np.ndarray, zero: np.ndarray, steps: int | None = None) -> np.ndarray:
        """The chance of reaching `one` before `zero` or the ground: Laplace's equation.

        Each of the `steps` carries the walk one cell further. By default it crosses the box.
        """
        steps = steps or (round(1.15 * one.size ** (1 / 3)) if one.ndim == 3 else 50)
        one, size = one.ravel(), one.size
        degree, source = self._exits + np.float32(1e-6), np.zeros(size, np.float32)
        for stride, link in self._links.items():
            for here, there in (
                (np.s_[:-stride], np.s_[stride:]),
                (np.s_[stride:], np.s_[:-stride]),
            ):
                degree[here] += link
                source[here] += link * one[there]
        # Scaling by the degree is Jacobi preconditioning; fixed cells are scaled out altogether.
        scaling = ~(one | zero.ravel()) / np.sqrt(degree)
        diagonals, offsets = np.zeros((2 * len(self._links), size), np.float32), []
        for n, (stride, link) in enumerate(self._links.items()):
            diagonals[2 * n, :-stride] = link * scaling[:-stride] * scaling[stride:]
            diagonals[2 * n + 1, stride:] = diagonals[2 * n, :-stride]
            offsets += [-stride, stride]
        neighbours = sparse.dia_array((diagonals, offsets), shape=(size, size))
        solution = _conjugate_gradients(neighbours, source * scaling, steps)
        # An unfinished solution can overshoot, and nothing may outrank the stroke.
        return np.clip(solution * scaling + one, 0, 1).reshape(self._shape)

    def leaks(self, chance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells by falling chance, and the leak of the level set that ends with each.

        A leak is the conductance of an outline, for its size.
        """
        flat, gain = chance.ravel(), self._border.copy()
        # A link counts for a cell if the neighbour joins later, and against it if it joined before.
        for stride, link in self._links.items():
            signed = link * self._sides[stride] * np.sign(flat[:-stride] - flat[stride:])
            gain[:-stride] += signed
            gain[stride:] -= signed
        order = np.argsort(-flat)
        cut = np.maximum(gain[order].cumsum(dtype=float), 0).astype(np.float32)
        count = np.arange(1, flat.size + 1, dtype=np.float32)
        return order, cut / count ** np.float32(1 - 1 / chance.ndim)


def _conjugate_gradients(
    neighbours: sparse.dia_array, residual: np.ndarray, steps: int
) -> np.ndarray:
    """Solves x = neighbours @ x + residual. The level sets take shape long before it converges."""
    x = np.zeros_like(residual)
    direction = residual.copy()
    norm = first = _dot(residual, residual)
    for _ in range(steps):
        if norm <= 1e-10 * first:
            break
        image = direction - neighbours @ direction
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
