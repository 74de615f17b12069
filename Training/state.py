"""What the processes of one run share: the weights of a network, and how far it has come."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import torch

from .model import Tensors, untrained

# The share of the newest weights in their running mean, which is what ships.
_AVERAGING = 0.003


class State:
    """The network for one dimension, in shared memory.

    Each process adds its own updates without a lock, as in Hogwild (Niu and others, 2011). An
    update is then about a step late for each other process, which is little beside the momentum.
    """

    def __init__(self, ndim: int, saved: Mapping[str, np.ndarray], cores: int) -> None:
        self._ndim = ndim
        self.weights, self._average = (
            {
                name: torch.tensor(saved.get(f"{ndim}d/{name}", first)).float().share_memory_()
                for name, first in untrained(ndim).items()
            }
            for _ in range(2)
        )
        self._before = [float(saved.get(f"{what}{ndim}d", 0)) for what in ("seconds", "steps")]
        # Each process counts its seconds and steps in a row of its own.
        self._counts = torch.zeros((cores, 2), dtype=torch.float64).share_memory_()

    @property
    def seconds(self) -> float:
        return self._before[0] + float(self._counts[:, 0].sum())

    @property
    def steps(self) -> int:
        return int(self._before[1] + self._counts[:, 1].sum())

    def add(self, update: Tensors, core: int, seconds: float) -> None:
        """Apply one step, which took `seconds` of processor time."""
        self._counts[core] += torch.tensor([seconds, 1])
        share = max(_AVERAGING, 4 / (float(self._counts[:, 1].sum()) + 200))
        for name, weight in self.weights.items():
            self._average[name].lerp_(weight.add_(update[name]), share)

    def arrays(self, shipped: bool) -> dict[str, np.ndarray]:
        """Give the entries of the checkpoint, or of the file that ships."""
        tensors, kind = (self._average, np.float16) if shipped else (self.weights, np.float32)
        return {f"{self._ndim}d/{name}": t.numpy().astype(kind) for name, t in tensors.items()} | {
            f"seconds{self._ndim}d": np.array(self.seconds),
            f"steps{self._ndim}d": np.array(self.steps),
        }
