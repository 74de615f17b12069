"""One of the network's outlines on one frame."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from .._grid.frame import Frame, box_of, ends_of, hull
from .._grid.kernels import blurred
from .._grid.morphology import dilate, erode
from .._grid.patch import Box, Patch, bounding_box, grow, start_of
from .._grid.products import transform
from .prompt import ROUGH, STROKE, Prompt
from .unet import LARGER, SMALLER, Outputs
from .view import Guess, View

# Cells above this logit join the parts of an object, as along a vessel that is thinner than they.
_POSSIBLE = -0.8

# The share of the previous outline under which a change is slight.
_SLIGHT = 0.25

# The score from which one frame is enough for a drawing, or for a seed within loops.
_SURE = 0.8

# The cells within this of the highest logit are the core of an outline.
_CORE = 2.0

# An edge is a gradient of this many times the noise.
_EDGE = 3.5


@dataclass(frozen=True, eq=False)
class Prediction:
    """The change that a prompt makes, by the network's outline of number `outline`."""

    prompt: Prompt
    view: View
    outputs: Outputs
    outline: int

    @property
    def frame(self) -> Frame:
        return self.view.frame

    @property
    def score(self) -> float:
        """The Dice that the network expects of this change."""
        return float(self.outputs.scores[self.outline])

    @cached_property
    def agreement(self) -> float:
        """The volume of the network's smaller outline over that of its larger one."""
        smaller, larger = (replace(self, outline=n).volume + 1 for n in (SMALLER, LARGER))
        return smaller / larger

    @property
    def is_glimpse(self) -> bool:
        """Whether this is the first frame about a bare seed, which is too coarse for an outline."""
        prompt = self.prompt
        known = self.view.guessed or prompt.previous_count or prompt.is_enclosed
        return prompt.kind == STROKE and not known

    @property
    def is_draft(self) -> bool:
        """Whether this is the first frame of an object, and needs another even if it fits."""
        prompt = self.prompt
        known = self.view.guessed or prompt.previous_count or prompt.kind == ROUGH
        return self.is_glimpse or (not known and self.score < _SURE)

    @property
    def is_slight(self) -> bool:
        """Whether this changes so little of an outline that a second frame would gain nothing."""
        return self.volume < _SLIGHT * self.prompt.previous_count

    @cached_property
    def cells(self) -> np.ndarray:
        """The cells that may change and are joined to what was drawn."""
        view = self.view
        possible = (self._raw > _POSSIBLE) & (view.free > 0.1) & view.frame.within
        if self.prompt.kind == STROKE or not (possible & view.drawn).any():
            possible |= view.drawn
        box, cells = bounding_box(possible), np.zeros_like(possible)
        labels, count = ndimage.label(possible[box], np.ones((3,) * possible.ndim))
        joined = np.zeros(count + 1, bool)
        joined[labels[(view.drawn & possible)[box]]] = True
        cells[box] = joined.take(labels)
        return cells

    @cached_property
    def logits(self) -> np.ndarray:
        """The logit that each cell changes sides. It is negative away from `cells`."""
        return np.where(dilate(self.cells), self._raw, np.minimum(self._raw, -2))

    @cached_property
    def amounts(self) -> np.ndarray:
        """The number of voxels that change in each cell."""
        return (self.logits > 0) * self.view.room

    @cached_property
    def most(self) -> float:
        """A quick upper bound of `volume`, which also counts what is not joined to the prompt."""
        return float(((self._raw > 0) * self.view.room).sum())

    @cached_property
    def volume(self) -> float:
        """The number of voxels that change."""
        return float(self.amounts.sum())

    @cached_property
    def box(self) -> Box:
        """The voxels within which ICTM looks for the change."""
        ends, shape = self.extent, self.prompt.problem.shape
        if self.cells.any():
            ends = hull(ends, self.frame.extent(dilate(self.cells)))
        return grow(box_of(ends), 1, shape)

    @cached_property
    def edgeless(self) -> float:
        """The share of the new outline across which the image changes little more than by noise."""
        free = self.frame.within & (self.view.free > 0.5)
        inside = (self.logits > 0) & free
        return self._without_edge(inside & dilate(erode(free) & ~inside))

    @cached_property
    def edgeless_before(self) -> float:
        """The same for the stretch of the previous outline that the change moves."""
        held = self.view.free <= 0.5
        return self._without_edge((self.logits > 0) & ~held & dilate(held))

    @cached_property
    def least_sure(self) -> tuple[int, ...]:
        """The voxel amid the stretch of the outline that the network is least sure of."""
        doubt = blurred(np.exp(-np.abs(self.logits)), (0.06 * self.frame.count,) * self.cells.ndim)
        rim = self.cells & ~erode(self.cells) & self.frame.within
        cell = np.unravel_index((doubt * rim).argmax(), doubt.shape)
        place = [centres[n] for centres, n in zip(self.frame.centres, cell, strict=True)]
        return tuple(np.clip(place, 0, np.array(self.frame.grid.shape) - 1).astype(int).tolist())

    @cached_property
    def extent(self) -> np.ndarray:
        """The ends of the change as (axis, 2), in voxel coordinates."""
        ends = ends_of(self.prompt.drawn.box)
        return hull(ends, self.frame.extent(self.cells)) if self.cells.any() else ends

    @cached_property
    def subject(self) -> np.ndarray:
        """The cells to look at more closely: the change, or what a large removal leaves."""
        if self.prompt.adding or not self.cells.any():
            return self.cells
        left = (self.view.free > 0.5) & ~self.cells
        if left.any() and 2 * self.frame.volumes[left].sum() < self.amounts.sum():
            sizes = [np.diff(self.frame.extent(cells)).prod() for cells in (left, self.cells)]
            return left if sizes[0] < sizes[1] else self.cells
        return self.cells

    def rough_mask(self) -> Patch:
        """Return the voxels that change by the cells' logits alone."""
        inside = transform(self.logits, self.frame.onto_voxels(self.box)) > 0
        return Patch(inside, start_of(self.box)).trimmed()

    def raised(self, by: float) -> Prediction:
        """Return the larger outline with its logits raised, or the smaller with them lowered."""
        outputs = self.outputs._replace(logits=self.outputs.logits + np.float32(by))
        return replace(self, outputs=outputs, outline=LARGER if by > 0 else SMALLER)

    def core(self) -> Prediction:
        """Return the surest part of the smaller outline."""
        return self.raised(min(_CORE - float(self.outputs.logits[SMALLER].max()), 0))

    def guess(self, frame: Frame) -> Guess:
        """Carry this prediction to the next frame."""
        view = self.view
        values = view.values[self.subject if self.subject.any() else ...]
        intensity = view.scale.centre + view.scale.spread * float(np.median(values))
        return Guess(transform(self.logits, self.frame.onto(frame.centres)), intensity)

    @cached_property
    def _raw(self) -> np.ndarray:
        return (self.prompt.sign * self.outputs.logits[self.outline]).clip(-9, 9)

    def _without_edge(self, cells: np.ndarray) -> float:
        slopes = self.view.slope[cells & self.frame.within] / self.view.noise
        return float(np.mean(slopes < _EDGE)) if slopes.size else 1.0
