"""A small U-Net in numpy. From a view, it gives each cell's log odds to lie in the object."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

import numpy as np

from ..._grid.products import product

# The last layer weighs this many of the first channels, which restores the cells' resolution.
GUIDES = 4


def odds(numbers: Mapping[str, np.ndarray], channels: np.ndarray, facts: np.ndarray) -> np.ndarray:
    """The view is turned one standard way first, so that turning the image turns the result."""
    order, flips = _standard_turn(channels[0])
    cells = np.flip(np.moveaxis(channels, 0, -1), flips).transpose(*order, len(order))
    found = _forward(numbers, blocks(cells), facts)
    return np.flip(found.transpose(np.argsort(order)), flips)


def blocks(x: np.ndarray) -> np.ndarray:
    """From (*cells, channel) to half as many cells an axis, each with its block's channels."""
    ndim, half = x.ndim - 1, len(x) // 2
    x = x.reshape(*(half, 2) * ndim, -1).transpose(block_order(ndim))
    return x.reshape(*(half,) * ndim, -1)


def unblocked(x: np.ndarray) -> np.ndarray:
    ndim, half = x.ndim - 1, len(x)
    x = x.reshape(*(half,) * ndim, *(2,) * ndim, -1).transpose(np.argsort(block_order(ndim)))
    return x.reshape(*(2 * half,) * ndim, -1)


def block_order(ndim: int) -> list[int]:
    return [*range(0, 2 * ndim, 2), *range(1, 2 * ndim, 2), 2 * ndim]


def _forward(numbers: Mapping[str, np.ndarray], cells: np.ndarray, facts: np.ndarray) -> np.ndarray:
    def dense(name: str, x: np.ndarray) -> np.ndarray:
        return product(x.reshape(-1, x.shape[-1]), numbers[name]).reshape(*x.shape[:-1], -1)

    def residuals(name: str, x: np.ndarray) -> np.ndarray:
        for n in itertools.takewhile(lambda n: f"{name}.{n}" in numbers, itertools.count()):
            x += _convolved(x, numbers[f"{name}.{n}"])
            x += numbers[f"{name}.{n}.bias"]
        return x

    skips: list[np.ndarray] = []
    while f"down{(level := len(skips))}" in numbers:
        x = dense(f"down{level}", blocks(skips[-1]) if skips else cells)
        x += np.append(facts, np.float32(1)) @ numbers[f"down{level}.facts"]
        skips.append(residuals(f"down{level}", x))
    x = skips.pop()
    while skips:
        x = unblocked(dense(f"up{len(skips) - 1}", np.maximum(x, 0))) + skips.pop()
        x = residuals(f"up{len(skips)}", x)
    out = dense("out", np.maximum(x, 0)) + numbers["out.bias"]
    guides = cells.reshape(*out.shape[:-1], 2 ** (out.ndim - 1), -1)
    found = out[..., GUIDES:]
    for n in range(GUIDES):
        found += out[..., n, None] * guides[..., n]
    return unblocked(found)[..., 0]


def _convolved(x: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Rectify `x`, and convolve it with a kernel of (3 or 9 rows, 3 x channel, new channel)."""
    *shape, width = x.shape
    # With a blank layer after each axis, neighbours are plain shifts of the flat array.
    padded, inner = [n + 1 for n in shape], tuple(map(slice, shape))
    strides = [math.prod(padded[axis + 1 :]) for axis in range(len(shape))]
    count, margin = shape[0] * strides[0], sum(strides)
    flat = np.zeros((count + 2 * margin, width), np.float32)
    np.maximum(x, 0, out=flat[margin:-margin].reshape(shape[0], *padded[1:], -1)[inner])
    rows = np.lib.stride_tricks.as_strided(flat, (len(flat) - 2, 3 * width), flat.strides).copy()
    shifts = itertools.product(*((0, stride, 2 * stride) for stride in strides[:-1]))
    parts = (
        product(rows[at : at + count], matrix)
        for at, matrix in zip(map(sum, shifts), kernel, strict=True)
    )
    out = next(parts)
    for part in parts:
        out += part
    return out.reshape(shape[0], *padded[1:], -1)[inner]


def _standard_turn(values: np.ndarray) -> tuple[np.ndarray, tuple[int, ...]]:
    """The order of the axes and those to flip, by how much `values` slope along each."""
    axes, ramp = range(values.ndim), np.linspace(-1, 1, len(values))
    slopes = np.array(
        [values.sum(tuple(b for b in axes if b != a), dtype=float) @ ramp for a in axes]
    )
    return np.argsort(np.abs(slopes)), tuple(np.flatnonzero(slopes < 0).tolist())
