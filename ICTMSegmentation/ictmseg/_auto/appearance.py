"""How much each cell looks like a region, as measures that a network can weigh."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._solvers.region_term import LocalFit
from .._solvers.sample import Sample
from .tuned import Network

# Bins to either side of the seed's intensity. They are narrowest there.
_BINS = 14


@dataclass(frozen=True, eq=False)
class CellMeasures:
    """A network's inputs for some cells of a grid."""

    shape: tuple[int, ...]
    cells: np.ndarray  # flat indices
    table: np.ndarray  # (cell, measure)
    shared: np.ndarray  # measures of the whole grid

    @classmethod
    def of(
        cls, fields: Sequence[np.ndarray], shared: Sequence[Any], where: np.ndarray
    ) -> CellMeasures:
        cells = np.flatnonzero(where)
        table = np.empty((len(fields), len(cells)), np.float32)
        for row, field in zip(table, fields, strict=True):
            row[:] = field.take(cells)
        return cls(where.shape, cells, table.T, np.array(shared, np.float32))

    def chance(self, network: Network) -> np.ndarray:
        """From the network's log odds, and zero on the other cells."""
        chance = np.zeros(self.shape, np.float32)
        chance.flat[self.cells] = 0.5 + 0.5 * np.tanh(network(self.table, self.shared)[:, 0] / 2)
        return chance


class Appearance:
    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        unit = float(np.clip(sample.noise, 0.02, 0.2))
        place = np.arcsinh((sample.values + sample.calm) / (2 * unit)) / np.arcsinh(2 / unit)
        self._bins = np.rint(np.clip(place, -1, 1) * _BINS).astype(np.intp) + _BINS

    def likelihood(self, weights: np.ndarray) -> np.ndarray:
        """The log of how common each cell's intensity is in a weighted region."""
        counts = np.bincount(self._bins.ravel(), weights.ravel(), 2 * _BINS + 1)
        counts = np.convolve(counts / (counts.sum() + 1e-9), [0.2, 0.6, 0.2], "same")
        return np.log(counts + 0.003).astype(np.float32).take(self._bins)

    def from_seed(self) -> list[np.ndarray]:
        """The distance from the seed's intensity, and the strength of edges."""
        sample = self._sample
        slope = np.log(sample.slope / sample.noise + 0.3)
        return [
            np.log(np.abs(sample.calm) / sample.noise + 0.5),
            np.minimum(np.abs(sample.values), 1.5),
            slope,
            sample.cells.smooth(slope, 1.5 * sample.cells.side),
        ]

    def between(self, inside: np.ndarray, width: float) -> list[np.ndarray]:
        """Where a cell lies from the mean inside to the mean outside nearby, and how clearly."""
        sample = self._sample
        middle, gain = LocalFit(sample.cells, sample.values, width).to(inside, 0.5)
        place, calm = (
            np.clip((values - middle) * gain, -2, 2) for values in (sample.values, sample.calm)
        )
        return [place, calm, np.log(np.abs(gain) * sample.noise + 0.02)]
