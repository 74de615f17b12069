"""The outlines that one box offers, with what the image says of each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.mask_stack import columns, layer
from .._grid.products import product


@dataclass(frozen=True, eq=False)
class Candidates:
    cells: CoarseGrid
    bits: np.ndarray  # a stack of masks
    layers: np.ndarray  # the bit of each candidate
    measures: dict[str, np.ndarray]
    volume: np.ndarray  # in mm3
    allowed: np.ndarray  # the volume within the mask

    @cached_property
    def table(self) -> np.ndarray:
        """The measures as (candidate, measure)."""
        return np.array(list(self.measures.values()), np.float32).T

    def mask(self, n: int) -> np.ndarray:
        return layer(self.bits, int(self.layers[n]))

    def votes(self, weights: np.ndarray) -> np.ndarray:
        """For each row of `weights` and each cell, the weight of the candidates that hold it."""
        rows = np.flatnonzero(self.bits)
        by_bit = np.zeros((8 * self.bits.itemsize, len(weights)), np.float32)
        by_bit[self.layers] = weights.T
        votes = np.zeros((len(weights), self.bits.size), np.float32)
        votes[:, rows] = product(columns(self.bits.take(rows)).astype(np.float32), by_bit).T
        return votes.reshape(-1, *self.bits.shape)
