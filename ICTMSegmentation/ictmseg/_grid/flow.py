"""Optical flow from a box of one frame to a reference frame, coarse to fine."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._steps import Steps
from .patch import Box, shape_of
from .products import transform

# The finest level has about this many cells at most, so that large objects cost no more.
_CELLS = 12_000

# Each level's cell size as a multiple of the finest, and its number of iterations.
_LEVELS = ((4, 4), (2, 4), (1, 3))

# Standard deviations in cells: of the window that a step is fitted in, and of the flow's smoothing.
_WINDOW, _SMOOTHING = 1.0, 0.7

# Where the squared gradient is below this share of its mean, the flow follows its surroundings.
_DAMPING = 0.1

# The contrast of a frame may differ from the reference's by this factor.
_GAIN = 3.0

_VOXELS_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Cells:
    """A box of voxels that is divided evenly into cells."""

    box: Box
    counts: tuple[int, ...]

    @classmethod
    def of_size(cls, box: Box, size: float, spacing: np.ndarray) -> Cells:
        """Make cells of about `size` mm, though not finer than the voxels."""
        shape = np.array(shape_of(box))
        return cls(
            box,
            tuple(np.minimum(np.maximum(np.round(shape * spacing / size), 3), shape).astype(int)),
        )

    @cached_property
    def widths(self) -> np.ndarray:
        """The sides of a cell, in voxels."""
        return np.divide(shape_of(self.box), self.counts)

    @cached_property
    def centres(self) -> list[np.ndarray]:
        """The voxel indices of the cells' centres along each axis."""
        return [
            s.start - 0.5 + (np.arange(n) + 0.5) * width
            for s, n, width in zip(self.box, self.counts, self.widths, strict=True)
        ]

    def averaged(self, read: Callable[[slice], np.ndarray]) -> Steps[np.ndarray]:
        """Bring the voxels of the box onto the cells. `read` gives some of the box's planes."""
        lines = zip(voxel_lines(self.box), self.centres, self.widths, strict=True)
        first, *others = (_gaussian(a, b, 0.45 * width) for a, b, width in lines)
        means = np.zeros(self.counts, np.float32)
        for some in planes_of(self.box):
            means += transform(read(some), [first[some], *others])
            yield 0.0
        return means

    def blur(self, deviation: float, spacing: np.ndarray) -> list[np.ndarray]:
        """Make the matrices with which `transform` smooths by `deviation` mm."""
        return [_gaussian(c, c, deviation / h) for c, h in zip(self.centres, spacing, strict=True)]

    def onto(self, fields: np.ndarray, lines: Sequence[np.ndarray]) -> np.ndarray:
        """Interpolate a stack of fields at the crossings of voxel indices along each axis."""
        matrices = []
        for centres, width, line in zip(self.centres, self.widths, lines, strict=True):
            distance = np.abs(centres[:, None] - line.clip(centres[0], centres[-1])) / width
            matrices.append((1 - distance).clip(0).astype(np.float32))
        return np.stack([transform(field, matrices) for field in fields])

    def sample(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Interpolate the cells' values at a stack of voxel indices, in half of scipy's time."""
        first, offsets, shares = np.zeros(points.shape[1:], np.intp), [0], []
        for axis, count in enumerate(self.counts):
            place = (points[axis] - float(self.centres[axis][0])) / float(self.widths[axis])
            low = np.floor(place.clip(0, count - 1, out=place)).clip(max=max(count - 2, 0))
            first = first * count + low.astype(np.intp)
            offsets = [count * offset + step for offset in offsets for step in (0, count > 1)]
            shares.append(place - low)
        corners = [values.ravel()[n:].take(first).astype(np.float32, copy=False) for n in offsets]
        for share in shares[::-1]:
            corners = [
                a + share * (b - a) for a, b in zip(corners[::2], corners[1::2], strict=True)
            ]
        return corners[0]


@dataclass(frozen=True, eq=False)
class Flow:
    """For each cell of a frame, the shift in voxels to the same tissue in the reference.

    `gain` and `offset` bring the frame's intensities to those of the reference.
    """

    cells: Cells
    shifts: np.ndarray
    gain: float = 1.0
    offset: float = 0.0

    @classmethod
    def at_rest(cls, box: Box) -> Flow:
        ones = (1,) * len(box)
        return cls(Cells(box, ones), np.zeros((len(box), *ones), np.float32))

    @cached_property
    def own_sources(self) -> np.ndarray:
        """Where in the reference the cells' centres lie."""
        return _moved(self.cells.centres, self.shifts)

    def sources(self, lines: Sequence[np.ndarray]) -> np.ndarray:
        """Tell where in the reference the crossings of voxel indices along each axis lie."""
        return _moved(lines, self.cells.onto(self.shifts, lines))


class Reference:
    """The pyramid of a box in the frame that all others are matched to."""

    def __init__(self, box: Box, spacing: np.ndarray) -> None:
        self._box, self._spacing, self._size = box, spacing, float(spacing.min())
        while math.prod(Cells.of_size(box, self._size, spacing).counts) > _CELLS:
            self._size *= 1.05
        self._levels: list[tuple[Cells, np.ndarray]] = []

    def fill(self, values: np.ndarray) -> Steps[None]:
        """Build the pyramid from the values of the box."""
        for cells in self._pyramid(self._box):
            self._levels.append((cells, (yield from cells.averaged(values.__getitem__))))

    def match(self, values: np.ndarray, box: Box, start: Flow) -> Steps[Flow]:
        """Find the flow of a box of another frame, from `start` on."""
        pyramid = self._pyramid(box)
        finest = pyramid[-1]
        shifts = start.cells.onto(start.shifts, finest.centres)
        for n, cells in enumerate(pyramid):
            before = finest.onto(shifts, cells.centres)
            means = yield from cells.averaged(values.__getitem__)
            after = yield from self._iterate(n, Flow(cells, before), means)
            shifts += cells.onto(after.shifts - before, finest.centres)
        return Flow(finest, shifts, after.gain, after.offset)

    def _pyramid(self, box: Box) -> list[Cells]:
        return [Cells.of_size(box, factor * self._size, self._spacing) for factor, _ in _LEVELS]

    def _iterate(self, level: int, flow: Flow, values: np.ndarray) -> Steps[Flow]:
        """Take Lucas-Kanade steps on one level, and smooth the flow after each."""
        (factor, iterations), (own_cells, own) = _LEVELS[level], self._levels[level]
        cells, shifts, spacing = flow.cells, flow.shifts.copy(), self._spacing
        size = factor * self._size
        window, smoothing = (cells.blur(d * size, spacing) for d in (_WINDOW, _SMOOTHING))
        # Across thick slices the gradient is a poor guide, so the steps there are damped more.
        coarse = (np.maximum(spacing / self._size, 1) ** 2).tolist()
        for _ in range(iterations):
            warped = own_cells.sample(own, _moved(cells.centres, shifts))
            gain = float(np.clip(warped.std() / (values.std() + 1e-9), 1 / _GAIN, _GAIN))
            offset = float(warped.mean() - gain * values.mean())
            frame = gain * values + offset
            slopes = np.gradient((frame + warped) / 2, *(cells.widths * spacing).tolist())
            total = np.abs(slopes).sum(axis=0)
            damping = _DAMPING * float(np.square(total).mean()) + 1e-12
            for axis, slope in enumerate(slopes):
                # This diagonal bounds the structure tensor, so the axes cannot overshoot together.
                stiffness = transform(np.abs(slope) * total, window) + damping * coarse[axis]
                step = (transform((frame - warped) * slope, window) / stiffness).clip(-size, size)
                shifts[axis] = transform(shifts[axis] + step / float(spacing[axis]), smoothing)
            yield 0.0
        return Flow(cells, shifts, gain, offset)


def planes_of(box: Box) -> list[slice]:
    """Cut the first axis of an array that holds `box` into ranges that take one step each."""
    length, *others = shape_of(box)
    size = max(1, _VOXELS_AT_ONCE // math.prod(others))
    return [slice(k, min(k + size, length)) for k in range(0, length, size)]


def voxel_lines(box: Box) -> list[np.ndarray]:
    return [np.arange(s.start, s.stop) for s in box]


def _moved(lines: Sequence[np.ndarray], shifts: np.ndarray) -> np.ndarray:
    pairs = zip(np.ix_(*lines), shifts, strict=True)
    return np.stack([line.astype(np.float32) + shift for line, shift in pairs])


def _gaussian(sources: np.ndarray, targets: np.ndarray, deviation: float) -> np.ndarray:
    squares = np.square((sources[:, None] - targets) / deviation)
    weights = np.exp(-squares / 2) * (squares < 16)
    return (weights / weights.sum(axis=0)).astype(np.float32)
