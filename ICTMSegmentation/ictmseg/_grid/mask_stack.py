"""Up to 64 masks held as the bits of one integer array, so that one operation serves them all."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .patch import sides
from .products import totals
from .topology import attached

# Above this many cells, labelling each mask is quicker than spreading all of them step by step.
_LARGE = 40_000

_BITS_OF_BYTES = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(float)


def stacked(masks: Sequence[np.ndarray]) -> np.ndarray:
    """Bit n is `masks[n]`."""
    kind = np.min_scalar_type((1 << len(masks)) - 1)
    bits = np.zeros(masks[0].shape, kind)
    for n, mask in enumerate(masks):
        bits |= mask * kind.type(1 << n)
    return bits


def picked(bits: np.ndarray, layers: np.ndarray) -> np.ndarray:
    """A stack of only `layers`, in the smallest type that holds them."""
    kind = np.min_scalar_type((1 << len(layers)) - 1)
    new_bit = np.zeros(8 * bits.itemsize, kind)
    new_bit[layers] = kind.type(1) << np.arange(len(layers), dtype=kind)
    tables = new_bit.reshape(-1, 8) @ _BITS_OF_BYTES.T.astype(kind)
    out = np.zeros(bits.size, kind)
    for table, byte in zip(tables, _bytes(bits).T, strict=True):
        if table[-1]:
            out |= table.take(byte)
    return out.reshape(bits.shape)


def layer(bits: np.ndarray, n: int) -> np.ndarray:
    return (bits & bits.dtype.type(1 << n)) != 0


def everywhere(mask: np.ndarray, like: np.ndarray) -> np.ndarray:
    """`mask` in every bit of the type of `like`."""
    return mask * ~like.dtype.type(0)


def columns(bits: np.ndarray) -> np.ndarray:
    """A flat stack as a uint8 matrix with a column for each bit."""
    return np.unpackbits(_bytes(bits), bitorder="little").reshape(-1, 8 * bits.itemsize)


def counts(bits: np.ndarray) -> np.ndarray:
    """The number of cells in each mask."""
    by_byte = [np.bincount(byte, minlength=256) for byte in _bytes(bits[bits != 0]).T]
    return (np.array(by_byte, float) @ _BITS_OF_BYTES).ravel()


def sums(bits: np.ndarray, table: np.ndarray) -> np.ndarray:
    """For a flat stack and a `table` of (quantity, cell), the totals as (quantity, mask)."""
    return totals(table, columns(bits).astype(np.float32))


def dilate(bits: np.ndarray, axes: Iterable[int] | None = None) -> np.ndarray:
    """Add the neighbours across faces. A bool mask works too."""
    out = bits.copy()
    for before, after in map(sides, range(bits.ndim) if axes is None else axes):
        out[before] |= bits[after]
        out[after] |= bits[before]
    return out


def erode(bits: np.ndarray, axes: Iterable[int] | None = None) -> np.ndarray:
    """The array's border does not erode."""
    return ~dilate(~bits, axes)


def flood(bits: np.ndarray, anchor: np.ndarray) -> np.ndarray:
    """In each mask, the part that the bool mask `anchor` reaches without leaving it.

    On a small grid, paths longer than its sides together are cut short.
    """
    if bits.size > _LARGE:
        used = int(np.bitwise_or.reduce(bits, axis=None))
        out = np.zeros_like(bits)
        for n in (n for n in range(used.bit_length()) if used >> n & 1):
            out |= attached(layer(bits, n), anchor) * bits.dtype.type(1 << n)
        return out
    # With a blank layer after each axis, neighbours are plain shifts of the flat array.
    shape, inner = [n + 1 for n in bits.shape], tuple(map(slice, bits.shape))
    room, now = np.zeros((2, *shape), bits.dtype)
    room[inner], now[inner] = bits, bits * anchor
    room, now = room.ravel(), now.ravel()
    strides = [math.prod(shape[axis + 1 :]) for axis in range(bits.ndim)]
    for step in range(sum(shape)):
        last, now = now, now.copy()
        for stride in strides:
            now[stride:] |= last[:-stride]
            now[:-stride] |= last[stride:]
        now &= room
        if step % 4 == 3 and np.array_equal(now, last):
            break
    return np.ascontiguousarray(now.reshape(shape)[inner])


def _bytes(bits: np.ndarray) -> np.ndarray:
    """As (cell, byte), the lowest byte first."""
    little = np.ascontiguousarray(bits, bits.dtype.newbyteorder("<"))
    return little.view(np.uint8).reshape(-1, bits.itemsize)
