"""An image with its spacing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .patch import Patch

# Four times a 512 x 512 x 2000 CT.
MAX_VOXELS = 2**31


@dataclass(frozen=True, eq=False)
class Grid:
    """An image without its axes of length 1, so that a single slice is 2D in any orientation."""

    image: np.ndarray
    spacing: np.ndarray
    given_shape: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.image.shape

    @property
    def voxel_size(self) -> float:
        """The side in mm of a cube as large as a voxel."""
        return float(np.exp(np.log(self.spacing).mean()))

    def restore(self, patch: Patch) -> Patch:
        """`patch` with the caller's axes."""
        sizes, starts = iter(patch.voxels.shape), iter(patch.start)
        shape = [next(sizes) if n > 1 else 1 for n in self.given_shape]
        start = tuple(next(starts) if n > 1 else 0 for n in self.given_shape)
        return Patch(patch.voxels.reshape(shape), start)
