"""Carries an outline from the frame that it was given on to the next, and the next.

Each frame's optical flow starts from its neighbour's, but is matched to the given frame, so errors
do not add up. The flow brings the given outline along as ICTM's prior. What the flow leaves
unexplained in the intensities is the other term, by which an object can split or vanish.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._grid.flow import Cells, Flow, Reference, planes_of, voxel_lines
from .._grid.image import Grid
from .._grid.kernels import denoised
from .._grid.morphology import dilate
from .._grid.patch import (
    Box,
    Patch,
    bounding_box,
    grow,
    intersect,
    nothing,
    shape_of,
    start_of,
    within,
)
from .._grid.products import transform
from .._grid.topology import attached, filled
from .._solvers.finishing import finish
from .._solvers.problem import Problem, Solution, seed_scale
from .._steps import VANISHED, Steps, portion

# The margin that motion is looked for in: this share of the object's size, or this many voxels.
_MARGIN, _LEAST_MARGIN = 0.25, 10

# The logit of the carried outline, and that of a change in intensity by the object's contrast.
_PRIOR, _EVIDENCE = 3.0, 6.0

# The contrast across the outline is averaged over this share of the object's size.
_LOCAL = 0.15

# The outer side of the outline is sampled to this depth, in voxels.
_RIM = 3


class Tracker:
    """Holds the given frame about its outline, which is the problem's seed, and no other frame."""

    def __init__(self, given: Problem) -> None:
        self._box = given.seed.box
        self._spacing, self._scale = given.spacing, seed_scale(given)
        size = float(np.max(given.seed.voxels.shape * given.spacing))
        margin = max(_MARGIN * size, _LEAST_MARGIN * float(given.spacing.min()))
        self._margin = np.ceil(margin / given.spacing)
        box = grow(given.seed.box, self._margin, given.shape)
        self._voxels = Cells(box, shape_of(box))
        self._inside = given.seed.crop(box).view(np.uint8)
        self._reference = Reference(box, given.spacing)
        self._cells = Cells.of_size(box, _LOCAL * size / 2, given.spacing)
        self._local = _LOCAL * size
        self.start = Flow.at_rest(self._box)

    def anchor(self, given: Grid) -> Steps[None]:
        """Read the given frame. This comes before any call of `follow`."""
        self._values = yield from self._read(given, self._voxels.box)
        yield from self._reference.fill(self._values)
        self._weights = yield from self._contrast_weights()

    def follow(self, frame: Grid, neighbour: Flow) -> Steps[tuple[Solution, Flow]]:
        """Outline the object on a frame, and return the flow that the next frame starts from."""
        box = grow(self._extent(neighbour) or self._box, self._margin, frame.shape)
        values = yield from self._read(frame, box)
        yield 0.1
        flow = yield from self._reference.match(values, box, neighbour)
        yield 0.6
        extent = self._extent(flow)
        if extent is None:
            return Solution(nothing(len(box)), np.zeros(0), VANISHED), neighbour
        near = intersect(grow(extent, np.ceil(self._margin / 4), frame.shape), box)
        values = values[within(near, box)]
        solution = yield from portion(self._outline(frame, near, values, flow), 0.6, 1)
        return solution, flow if solution.patch.voxels.size else neighbour

    def _read(self, frame: Grid, box: Box) -> Steps[np.ndarray]:
        values, first = np.empty(shape_of(box), np.float32), box[0].start
        for some in planes_of(box):
            slab = (slice(first + some.start, first + some.stop), *box[1:])
            values[some] = denoised(frame, self._scale, slab)
            yield 0.0
        return values

    def _outline(self, frame: Grid, box: Box, values: np.ndarray, flow: Flow) -> Steps[Solution]:
        carried = np.zeros(shape_of(box), bool)

        def terms(part: Box) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            sources, here = flow.sources(voxel_lines(part)), within(part, box)
            prior = 2 * self._voxels.sample(self._inside, sources) - 1
            change = (
                flow.gain * values[here] + flow.offset - self._voxels.sample(self._values, sources)
            )
            evidence = (change * weights_on(part)).clip(-1, 1)
            carried[here] = prior > 0
            logits = _PRIOR * prior + _EVIDENCE * evidence
            return logits, np.ones_like(logits), np.ones(logits.shape, bool)

        def weights_on(part: Box) -> np.ndarray:
            return flow.cells.onto(weights[None], voxel_lines(part))[0]

        def limits(part: Box) -> tuple[np.ndarray, np.ndarray]:
            none = np.zeros(shape_of(part), bool)
            return none, ~np.isfinite(frame.image[part])

        weights = self._cells.sample(self._weights, flow.own_sources)
        solution = yield from finish(frame, box, terms, limits)
        yield 0.9
        inside = attached(solution.patch.voxels, carried)
        yield 0.95
        inside = inside | (filled(inside) & carried)  # Only the given outline's holes stay open.
        return replace(solution, patch=Patch(inside, start_of(box)).trimmed())

    def _extent(self, flow: Flow) -> Box | None:
        """Find the box of the carried outline, unless it has left the frame."""
        cells = flow.cells
        held = self._voxels.sample(self._inside, flow.own_sources) > 0
        if not held.any():
            return None
        return tuple(
            slice(s.start + math.floor(c.start * width), s.start + math.ceil(c.stop * width - 1e-6))
            for s, c, width in zip(cells.box, bounding_box(held), cells.widths, strict=True)
        )

    def _contrast_weights(self) -> Steps[np.ndarray]:
        """Compute the factor that turns a change in intensity into a share of the local contrast.

        It falls to 0 where the two sides of the outline differ by less than each varies.
        """
        blur, inside = self._cells.blur(self._local, self._spacing), self._inside.view(bool)
        around = inside
        for _ in range(_RIM):
            around = dilate(around)
            yield 0.0
        inner, inner_variance = yield from self._moments(inside, blur)
        outer, outer_variance = yield from self._moments(around & ~inside, blur)
        contrast = inner - outer
        return contrast / (np.square(contrast) + inner_variance + outer_variance + 1e-6)

    def _moments(
        self, side: np.ndarray, blur: list[np.ndarray]
    ) -> Steps[tuple[np.ndarray, np.ndarray]]:
        """Compute the local mean and variance of the voxels on one side of the outline."""

        def powers(exponent: int, some: slice) -> np.ndarray:
            return side[some] * self._values[some] ** exponent

        sums = []
        for exponent in range(3):
            means = yield from self._cells.averaged(partial(powers, exponent))
            # A little of the whole side's statistics stands in where none of it is near.
            sums.append(transform(means, blur) + 1e-3 * means.mean())
        mean, square = (total / (sums[0] + 1e-12) for total in sums[1:])
        return mean, square - np.square(mean)
