"""Brings a prediction to the scan's voxels, as ICTM's region term and edge map."""

from __future__ import annotations

import math

import numpy as np

from .._grid.kernels import denoised
from .._grid.patch import Box, bounding_box, within
from .._grid.products import transform
from .prediction import Prediction
from .view import GUIDE_LIMIT, guides, steepnesses

# A voxel's own intensity is not asked where the logit of its cells is larger than this.
_DECIDED = 3.5

# The change of the logit from one voxel to the next at which the edge map is 1/2.
_CONTRAST = 1.0


class RegionTerm:
    """The cells give the shape. Each voxel's own intensity then moves its logit, by their gains."""

    def __init__(self, prediction: Prediction, box: Box) -> None:
        view, self._box = prediction.view, box
        self._view, self._grid = view, view.frame.grid
        self._matrices = view.frame.onto_voxels(box)
        # Less the limit, so that all beyond the frame stays as it is.
        self._logits = prediction.logits + np.float32(_DECIDED)
        self._gains = prediction.prompt.sign * prediction.outputs.gains
        self._means = (self._gains * view.inputs.channels[: len(self._gains)]).sum(axis=0)

    def __call__(self, part: Box) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For a part of the box, return the logits, sqrt(g), and which voxels are undecided."""
        logits = self.of_cells(part)
        undecided, root_g = np.abs(logits) < 0.99 * _DECIDED, np.ones_like(logits)
        if undecided.any():
            near = bounding_box(undecided)
            box = tuple(
                slice(p.start + s.start, p.start + s.stop) for p, s in zip(part, near, strict=True)
            )
            band = undecided[near]
            detail, slope = self._detail(box, band)
            logits[near][band] += detail
            root_g[near][band] = 1 / np.sqrt(1 + np.square(slope / np.float32(_CONTRAST)))
        return logits, root_g, undecided

    def of_cells(self, part: Box) -> np.ndarray:
        """Return the cells' own logits on a part of the box."""
        return self._spread(self._logits, part) - np.float32(_DECIDED)

    def _spread(self, field: np.ndarray, part: Box) -> np.ndarray:
        """Interpolate a field of the cells on a part of the box."""
        return transform(
            field, [m[:, s] for m, s in zip(self._matrices, within(part, self._box), strict=True)]
        )

    def _detail(self, box: Box, band: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the voxels of a band, find what their intensity adds to the logit, and its slope."""
        values, spacing = denoised(self._grid, self._view.scale, box, 1), self._grid.spacing
        flat, at, own = values.ravel(), np.flatnonzero(np.pad(band, 1)), np.flatnonzero(band)
        strides = [math.prod(values.shape[axis + 1 :]) for axis in range(values.ndim)]
        squares = np.zeros(len(at), np.float32)
        for stride, step in zip(strides, spacing / spacing.min(), strict=True):
            squares += np.square(
                (flat.take(at + stride) - flat.take(at - stride)) / np.float32(step)
            )
        detail, rate = -self._spread(self._means, box).take(own), np.zeros_like(squares)
        noise = self._view.noise
        guided = zip(self._gains, guides(flat.take(at), noise), steepnesses(noise), strict=True)
        for field, guide, steepness in guided:
            gain = self._spread(field, box).take(own)
            detail += gain * guide
            rate += np.abs(gain) * (GUIDE_LIMIT - np.square(guide) / GUIDE_LIMIT) * steepness
        return detail, rate * np.sqrt(squares) / 2
