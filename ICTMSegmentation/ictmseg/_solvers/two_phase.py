"""The region term of an object that its intensity alone sets apart."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._grid.image import Grid
from .._grid.intensity import Scale
from .._grid.kernels import denoised
from .._grid.morphology import dilate, erode
from .._grid.patch import Box, Patch, grow

# An object is clear if much of its surroundings differs from it by this many times the noise.
_CLEAR = 7.0

# The logit at the object's own intensity, and the least at which a voxel is decided.
_STEEP, _UNDECIDED = 8, 3

# The least share of that first logit within an even object, and the most of the voxels just around
# it that may be undecided.
_EVEN, _ALIKE = 0.72, 0.05


@dataclass(frozen=True, eq=False)
class TwoPhase:
    """It is positive up to `share` of the way from `level` to darker or brighter surroundings."""

    grid: Grid
    scale: Scale
    level: float
    contrasts: tuple[float, float]
    least: float  # the least contrast that is clear
    share: float = 0.5

    @classmethod
    def of(cls, grid: Grid, scale: Scale, seed: Patch, found: Patch) -> TwoPhase | None:
        """Fit it to the seed and to the surroundings of `found`, unless those are not clear."""
        box = grow(found.box, 3, grid.shape)
        values = denoised(grid, scale, box)
        under = values[seed.crop(box)]
        level = float(np.median(under)) if under.size else 0.0
        steps = np.concatenate([np.abs(np.diff(values, axis=a)).ravel() for a in range(len(box))])
        least = _CLEAR * max(1.3 * float(np.median(steps)), 1e-3)
        near = dilate(dilate(found.crop(box)))
        around = values[dilate(near) & ~near] - level
        unlike = around[np.abs(around) > least]
        if unlike.size < max(0.4 * around.size, 1):
            return None
        darker, brighter = (
            float(np.quantile(side, 0.4)) if side.size > 0.1 * around.size else 0.0
            for side in (-unlike[unlike < 0], unlike[unlike > 0])
        )
        # A side on which nothing lies nearby still gets a bound, for what may lie further on.
        unseen = max(1.5 * least, (darker + brighter) / 4)
        return cls(grid, scale, level, (darker or unseen, brighter or unseen), least)

    def narrowed(self) -> TwoPhase:
        """Return the term that stays nearer to the level, and so does not cross a thin wall."""
        return replace(self, share=self.share / 2)

    def for_pockets(self) -> TwoPhase:
        """Return the term that also leaves out what lies halfway to the surroundings, if clear."""
        darker, brighter = (max(contrast / 2, self.least) for contrast in self.contrasts)
        return replace(self, contrasts=(darker, brighter))

    def sets_apart(self, patch: Patch) -> bool:
        """Tell whether few voxels in or near `patch` are close calls.

        A threshold that cuts through an uneven tissue also gives a ragged, slender shape.
        """
        box = grow(patch.box, 2, self.grid.shape)
        inside, logits = patch.crop(box), self(box)[0]
        core, near = erode(inside), dilate(inside)
        even = np.mean(logits[core if core.any() else inside]) > _EVEN * _STEEP
        around = logits[dilate(near) & ~near]
        return bool(even and np.count_nonzero(around > -_UNDECIDED) <= _ALIKE * around.size)

    def __call__(self, box: Box) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the terms that `finish` takes."""
        values = denoised(self.grid, self.scale, box) - np.float32(self.level)
        below, above = np.array(self.contrasts, np.float32) * np.float32(self.share)
        logits = _STEEP * (1 - np.maximum(values / above, -values / below))
        return logits, np.ones_like(logits), np.abs(logits) < _UNDECIDED
