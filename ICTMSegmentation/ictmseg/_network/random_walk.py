"""Channels from a random walk on a frame's cells, which show the closed outlines about a prompt.

A walk steps easily between like intensities and rarely across an edge. The chance that it meets the
prompt before it leaves the frame falls steeply at an object's boundary, even where that has gaps. A
small network would need far more layers and training to find that out by itself.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._grid.patch import sides

# No edge is a perfect wall, which keeps the linear system well conditioned.
_FLOOR = 1e-3

# The image's border tells nothing, so it conducts like a middling edge.
_BORDER = 0.05

# The conductances between neighbouring cells, by their distance in the flat array.
Links = dict[int, np.ndarray]


class Walk(NamedTuple):
    chance: np.ndarray
    sure: int  # the number of cells of the source
    leaks: np.ndarray  # the log of each level set's leak, from that of the source on
    channels: list[np.ndarray]


def random_walk(
    values: np.ndarray, source: np.ndarray, sink: np.ndarray, wall: np.ndarray, within: np.ndarray
) -> Walk:
    """Describe the level set through each cell of the chance to reach `source` before `sink`.

    `values` are in units of the noise, and no walk enters `wall`. The channels are that chance, the
    level set's size, and how the least leak of a set within it compares with that of one around it.
    """
    links, exits = _conductances(values, wall & ~source, within | source)
    chance = _chance(links, exits, source.ravel(), (sink | ~within).ravel(), len(values))
    order, leak = _leaks(links, exits, chance, values.ndim)
    sure = max(int(np.count_nonzero(chance == 1)), 1)
    reached = max(min(int(np.count_nonzero(chance > 1e-9)), int(0.8 * chance.size)), sure)
    leak = np.log(leak[sure - 1 : reached] + np.float32(0.02))
    rows = (
        np.log(np.arange(sure, reached + 1, dtype=np.float32) / chance.size),
        np.minimum.accumulate(leak),
        np.minimum.accumulate(leak[::-1])[::-1],
    )
    size, inner, outer = fields = np.empty((3, chance.size), np.float32)
    for field, row, rest in zip(fields, rows, (0, rows[1][-1], 2), strict=True):
        field[:] = rest
        field[order[: sure - 1]] = row[0]
        field[order[sure - 1 : reached]] = row
    channels = (2 * np.sqrt(chance), -0.7 * size - 0.5, np.tanh(2 * (inner - outer)), -0.7 * outer)
    return Walk(
        chance.reshape(values.shape), sure, leak, [c.reshape(values.shape) for c in channels]
    )


def _conductances(
    values: np.ndarray, wall: np.ndarray, within: np.ndarray
) -> tuple[Links, np.ndarray]:
    """Return the links, and each cell's conductance out of the frame."""
    links, exits = {}, np.zeros(values.shape, np.float32)
    for axis, (before, after) in enumerate(map(sides, range(values.ndim))):
        g = 1 / (1 + np.square(values[after] - values[before]) / np.float32(1.44))
        link = np.zeros(values.shape, np.float32)
        link[before] = np.where(within[before] & within[after], g * np.sqrt(g), np.float32(_BORDER))
        link[before] = (link[before] + np.float32(_FLOOR)) * ~(wall[before] | wall[after])
        stride = math.prod(values.shape[axis + 1 :])
        links[stride] = link.ravel()[:-stride]
        exits.swapaxes(0, axis)[[0, -1]] += 1
    return links, (exits * ~wall).ravel()


def _chance(
    links: Links, exits: np.ndarray, one: np.ndarray, zero: np.ndarray, steps: int
) -> np.ndarray:
    """Solve Laplace's equation. Each of the `steps` carries the walk one cell further."""
    degree, source = exits + np.float32(1e-6), np.zeros(one.size, np.float32)
    for stride, link in links.items():
        for here, there in ((np.s_[:-stride], np.s_[stride:]), (np.s_[stride:], np.s_[:-stride])):
            degree[here] += link
            source[here] += link * one[there]
    # Scaling by the degree is Jacobi preconditioning; fixed cells are scaled out altogether.
    scaling = ~(one | zero) / np.sqrt(degree)
    diagonals, offsets = np.zeros((2 * len(links), one.size), np.float32), []
    for n, (stride, link) in enumerate(links.items()):
        diagonals[2 * n, :-stride] = link * scaling[:-stride] * scaling[stride:]
        diagonals[2 * n + 1, stride:] = diagonals[2 * n, :-stride]
        offsets += [-stride, stride]
    neighbours = sparse.dia_array((diagonals, offsets), shape=(one.size, one.size))
    # An unfinished solution can overshoot, and nothing may outrank the prompt.
    return np.clip(_conjugate_gradients(neighbours, source * scaling, steps) * scaling + one, 0, 1)


def _leaks(
    links: Links, exits: np.ndarray, chance: np.ndarray, ndim: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sort the cells by falling chance, and find the leak of the level set that ends with each.

    A leak is the conductance of an outline, for its size.
    """
    gain = exits.copy()
    # A link counts for a cell if the neighbour joins later, and against it if it joined before.
    for stride, link in links.items():
        signed = link * np.sign(chance[:-stride] - chance[stride:])
        gain[:-stride] += signed
        gain[stride:] -= signed
    order = np.argsort(-chance)
    cut = np.maximum(gain[order].cumsum(dtype=float), 0).astype(np.float32)
    count = np.arange(1, chance.size + 1, dtype=np.float32)
    return order, cut / count ** np.float32(1 - 1 / ndim)


def _conjugate_gradients(
    neighbours: sparse.dia_array, residual: np.ndarray, steps: int
) -> np.ndarray:
    """Solve x = neighbours @ x + residual. The level sets take shape long before it converges."""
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
    # In pieces that BLAS keeps on one thread, so that the sum does not depend on their number.
    return math.fsum(np.vecdot(a.reshape(4, -1), b.reshape(4, -1)).tolist())
