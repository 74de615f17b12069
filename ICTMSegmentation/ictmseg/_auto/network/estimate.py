"""What the network has said in all frames so far, as one field of log odds."""

from __future__ import annotations

import functools
from collections.abc import Collection

import numpy as np

from ..._grid.frame import Frame
from ..._grid.products import transform


class Estimate:
    """A later frame outweighs the earlier ones where it overlaps them."""

    def __init__(self) -> None:
        self.frames: list[Frame] = []
        self._odds: list[np.ndarray] = []

    def add(self, frame: Frame, odds: np.ndarray) -> None:
        self.frames.append(frame)
        self._odds.append(odds)

    def on(
        self, centres: Collection[np.ndarray], unseen: float = 0.0, memory: float = 0.1
    ) -> np.ndarray:
        """The log odds at the crossings of `centres`. Earlier frames keep `memory` of their say."""
        total, weight = np.zeros((2, *map(len, centres)), np.float32)
        for frame, odds in zip(self.frames, self._odds, strict=True):
            matrices = frame.onto(centres)
            lines = [matrix.sum(axis=0) for matrix in matrices]
            seen = [np.flatnonzero(line) for line in lines]
            if all(map(len, seen)):
                part = tuple(slice(some[0], some[-1] + 1) for some in seen)
                window = functools.reduce(
                    np.multiply.outer, [line[s] for line, s in zip(lines, part, strict=True)]
                )
                new = transform(odds, [m[:, s] for m, s in zip(matrices, part, strict=True)])
                kept = 1 - (1 - memory) * window
                total[part] = kept * total[part] + new
                weight[part] = kept * weight[part] + window
        return (total + 1e-3 * unseen) / (weight + 1e-3)
