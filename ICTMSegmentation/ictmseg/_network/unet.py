"""A small U-Net in numpy. `Training/model.py` is the same network in PyTorch."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from .._grid.products import product
from .._weights import read_weights
from .convolution import Convolution
from .view import Inputs

# The three outlines that the network gives: its likeliest, and what it would say if that were too
# large or too small.
LIKELIEST, SMALLER, LARGER = OUTLINES = range(3)

# The last layer weighs this many of the first channels, which restores the cells' resolution.
GUIDES = 2


class Outputs(NamedTuple):
    logits: np.ndarray  # (outline, *cells), of lying in the object
    gains: np.ndarray  # (guide, *cells), by which a voxel's own intensity changes its logit
    scores: np.ndarray  # the Dice that the network expects of each outline


class UNet:
    """The network with some weights, ready to run."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._weights = weights
        self._convolutions = {name: Convolution(w) for name, w in weights.items() if w.ndim == 3}

    def __call__(self, inputs: Inputs) -> Outputs:
        """Run in a standard orientation, so that turning the image turns the result."""
        order, flips = _standard_turn(inputs.channels[0])
        fields, scores = self.forward(*turned(inputs, order, flips))
        fields = unturned(fields, order, flips)
        return Outputs(fields[: len(OUTLINES)], fields[len(OUTLINES) :], scores)

    def forward(self, channels: np.ndarray, scalars: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the logits and gains as (field, *cells), and the scores."""
        w, ndim, half = self._weights, channels.ndim - 1, len(channels[0]) // 2
        # With the blocks along the last axis, the first and the last layer copy the quickest.
        order = [*range(2, 2 * ndim + 1, 2), 0, *range(1, 2 * ndim, 2)]
        cells = channels.reshape(-1, *(half, 2) * ndim).transpose(order).reshape(-1, half**ndim)
        skips: list[np.ndarray] = []
        while (name := f"down{len(skips)}") in w:
            x = blocks(skips[-1]) if skips else cells.T.reshape(*(half,) * ndim, -1)
            x = self._dense(name, x)
            x += scalars @ w[f"{name}.scalars"]
            skips.append(self._residuals(name, x))
        x = np.maximum(skips.pop(), 0)
        pooled = [_mean(x)]
        while skips:
            name = f"up{len(skips) - 1}"
            x = np.maximum(self._residuals(name, unblocked(self._dense(name, x)) + skips.pop()), 0)
            pooled.append(_mean(x))
        hidden = np.maximum(np.concatenate([*pooled, scalars]) @ w["score"], 0)
        scores = 0.5 + 0.5 * np.tanh(hidden @ w["score.out"] / 2)
        fields = self._fields(x, cells.reshape(2**ndim, -1, half**ndim))
        fields = fields.reshape(*(2,) * ndim, -1, *(half,) * ndim).transpose(np.argsort(order))
        return fields.reshape(-1, *channels.shape[1:]), scores

    def _dense(self, name: str, x: np.ndarray) -> np.ndarray:
        return product(x.reshape(-1, x.shape[-1]), self._weights[name]).reshape(*x.shape[:-1], -1)

    def _residuals(self, name: str, x: np.ndarray) -> np.ndarray:
        for n in itertools.takewhile(lambda n: f"{name}.{n}" in self._weights, itertools.count()):
            x += self._convolutions[f"{name}.{n}"](np.maximum(x, 0))
            x += self._weights[f"{name}.{n}.bias"]
        return x

    def _fields(self, x: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Apply the last layer. `cells` and the result are (place in the block, field, block)."""
        (places, _, count), heads = cells.shape, len(OUTLINES)
        out = self._dense("out", x).reshape(count, -1).T.copy() + self._weights["out.bias"][:, None]
        fields = np.empty((places, heads + GUIDES, count), np.float32)
        fields[:, :heads] = out[: places * heads].reshape(places, heads, count)
        fields[:, heads:] = out[-GUIDES:]
        for n, slope in enumerate(out[places * heads : -GUIDES].reshape(GUIDES, heads, count)):
            fields[:, :heads] += cells[:, n, None] * slope
        return fields


@cache
def trained(ndim: int) -> UNet:
    """Load the shipped network for images of `ndim` axes."""
    return UNet(read_weights(ndim))


def turned(inputs: Inputs, order: np.ndarray, flips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Flip and reorder the axes. Returns the channels, and all scalars in one row."""
    channels = np.flip(inputs.channels, tuple(flips + 1)).transpose(0, *(order + 1))
    return channels, np.concatenate(
        [inputs.scalars, inputs.by_axis[order].ravel(), [1]], dtype="f4"
    )


def unturned(fields: np.ndarray, order: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """Undo `turned` for fields of (field, *cells)."""
    return np.flip(fields.transpose(0, *(np.argsort(order) + 1)), tuple(flips + 1)).copy()


def _mean(x: np.ndarray) -> np.ndarray:
    return x.mean(axis=0).reshape(-1, x.shape[-1]).mean(axis=0)


def blocks(x: np.ndarray) -> np.ndarray:
    """Halve the cells along each axis of (*cells, channel), giving each its block's channels."""
    ndim, half = x.ndim - 1, len(x) // 2
    x = x.reshape(*(half, 2) * ndim, -1).transpose(block_order(ndim))
    return x.reshape(*(half,) * ndim, -1)


def unblocked(x: np.ndarray) -> np.ndarray:
    ndim, half = x.ndim - 1, len(x)
    x = x.reshape(*(half,) * ndim, *(2,) * ndim, -1).transpose(np.argsort(block_order(ndim)))
    return x.reshape(*(2 * half,) * ndim, -1)


def block_order(ndim: int) -> list[int]:
    return [*range(0, 2 * ndim, 2), *range(1, 2 * ndim, 2), 2 * ndim]


def _standard_turn(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Choose the order of the axes and those to flip, by how much `values` slope along each."""
    axes, ramp = range(values.ndim), np.linspace(-1, 1, len(values))
    slopes = np.array(
        [values.sum(tuple(b for b in axes if b != a), dtype=float) @ ramp for a in axes]
    )
    return np.argsort(np.abs(slopes)), np.flatnonzero(slopes < 0)
