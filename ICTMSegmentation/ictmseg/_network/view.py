"""Turns the image and the prompts on one frame into the network's input channels.

Nothing here depends on the image's unit or polarity, or on the unit of length. Any change to this
file needs new weights.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._grid.frame import Frame, box_of
from .._grid.intensity import Scale, lattice, scale_about, scale_of
from .._grid.kernels import blurred
from .._grid.patch import Patch, intersect, sides, whole
from .._grid.topology import flood
from .prompt import BOX, DIAMETER, LASSO, ROUGH, STROKE, Prompt, Slices
from .random_walk import Walk, random_walk

GUIDE_LIMIT = 1.5

_BINS = 14  # of intensity, to either side of the object's

# For each of nine distances from the object's intensity, the thresholds that admit it.
_ADMITTED = (255 << np.arange(9)).astype(np.uint8)


class Guess(NamedTuple):
    """What the last frame showed: logits of the change on this one, and the object's intensity."""

    logits: np.ndarray
    intensity: float | None


class Inputs(NamedTuple):
    """All that the network is given."""

    channels: np.ndarray  # (channel, *cells)
    scalars: np.ndarray  # about the whole frame
    by_axis: np.ndarray  # (axis, 2), about the shape of the cells


@dataclass(frozen=True, eq=False)
class View:
    """The inputs on one frame, with what it takes to read the network's answer."""

    frame: Frame
    inputs: Inputs
    scale: Scale
    values: np.ndarray  # the scaled image
    slope: np.ndarray  # the size of their gradient
    noise: float  # in the units of `values`
    free: np.ndarray  # the share of each cell that the prompt could change
    drawn: np.ndarray  # whether each cell holds some of what was drawn
    guessed: bool  # whether an earlier frame had a say
    walk: Walk

    @functools.cached_property
    def room(self) -> np.ndarray:
        """The number of voxels in each cell that the prompt could change."""
        return self.free * self.frame.volumes * self.frame.within


def view(prompt: Prompt, frame: Frame, guess: Guess | None) -> View:
    """Build the inputs for `prompt` on `frame`."""
    problem, ndim, sign = prompt.problem, len(frame.shape), prompt.sign
    scale, values, texture = _read(frame, prompt.intensity if guess is None else guess.intensity)
    slope, noise = _slope_and_noise(values)
    previous = frame.cover(prompt.previous).clip(0, 1)
    free = 1 - previous if prompt.adding else previous
    seed, outside = _marks(frame, problem.seed), _marks(frame, problem.outside)
    blank = np.zeros_like(values)
    own = frame.overlap(prompt.drawn)
    own /= max(float(own.max()), 1e-9)
    drawn = own > 0.3
    if guess is not None:
        hint = np.tanh(guess.logits / 3) * free
    else:
        hint = 1.4 * frame.cover(prompt.drawn) - 0.7 if prompt.kind == ROUGH else blank
    near = blank if prompt.kind == ROUGH else _nearness(own, 0.12 * frame.count)
    rim = 0.4 if prompt.kind == DIAMETER else 0.75
    sure = drawn if prompt.kind in (STROKE, ROUGH) else _heart(drawn, near, values, free, rim)
    source = hint > 0.7 * hint.max() if hint.max() > 0 else sure
    likely = (previous + sign * free * (hint > 0)).clip(0, 1)
    fine = np.arcsinh(values / np.float32(2 * noise))
    smoothed = blurred(values, (0.7,) * ndim)
    # The walk also starts from the core of the guess, so an off-centre click is soon forgotten.
    start = source if prompt.kind == ROUGH else sure | (hint > max(0.85 * hint.max(), 0.3))
    sink = ((outside if prompt.adding else seed) > 0.5) & ~start
    walk = random_walk(values / np.float32(noise), start, sink, free < 0.5, frame.within)
    channels = [
        *guides(values, noise),
        0.5 * fine,
        _likeness(fine / math.asinh(1 / noise), likely, sure, prompt.adding),
        np.log(slope / np.float32(noise) + 1) - 1,
        np.log(texture / np.float32(noise) + 0.5) * 0.7,
        _connected(smoothed, source, noise),
        2 * previous,
        1.5 * sign * hint,
        seed,
        outside,
        2 * sign * own if prompt.kind == STROKE else blank,
        2 * sign * own if prompt.kind in (LASSO, BOX, DIAMETER) else blank,
        blank if prompt.finished is None else _finished(frame, prompt.finished),
        sign * near,
        _nearness(outside if prompt.adding else seed, 0.06 * frame.count) * sign,
        ~frame.within,
        np.log(frame.volumes / np.float32(frame.step.prod())) / np.float32(ndim),
        *walk.channels,
    ]
    scalars = [
        prompt.adding and prompt.previous_count > 0,
        not prompt.adding,
        guess is not None,
        *(prompt.kind == kind for kind in (LASSO, BOX, DIAMETER, ROUGH)),
        prompt.finished is not None,
        0.7 * math.log(frame.side / problem.voxel_size),
        0.4 * math.log(noise) + 1,
        frame.count / {2: 16, 3: 8}[ndim] - 3,
    ]
    by_axis = [np.log(frame.step * problem.spacing / frame.side), np.minimum(1 / frame.step, 6) / 2]
    inputs = Inputs(*(np.array(x, np.float32) for x in (channels, scalars, np.transpose(by_axis))))
    return View(frame, inputs, scale, values, slope, noise, free, drawn, guess is not None, walk)


def guides(values: np.ndarray, noise: float) -> list[np.ndarray]:
    """Compress scaled intensities twice: once to show strong edges, and once for faint ones."""
    return [GUIDE_LIMIT * np.tanh(values * steepness) for steepness in steepnesses(noise)]


def steepnesses(noise: float) -> np.ndarray:
    """Give the factor on the intensity within each of the `guides`."""
    return np.array([1.2, 1 / (6 * noise)], np.float32)


def _read(frame: Frame, intensity: float | None) -> tuple[Scale, np.ndarray, np.ndarray]:
    """Return the scale, and the scaled image's mean and standard deviation in each cell."""
    grid = frame.grid
    voxels = grid.read(frame.lines)
    scale = scale_of(
        voxels[np.ix_(*lattice(whole(voxels.shape), 14 * 4 ** (3 - voxels.ndim)))], intensity
    )
    if scale is None:
        box = intersect(box_of(frame.edges[:, [0, -1]]), whole(grid.shape))
        scale = scale_about(grid.image, box, intensity)
    scaled = scale(voxels)
    values = frame.average(scaled)
    variance = frame.average(np.square(scaled, out=scaled)) - values**2
    if np.tanh(2 * values).sum(dtype=float) < 0:  # The surroundings count as the brighter side.
        scale, values = Scale(scale.centre, -scale.spread), -values
    return scale, values, np.sqrt(np.maximum(variance, 0))


def _slope_and_noise(values: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the size of the gradient, and the size of change that texture and noise give."""
    squares, noise = np.zeros_like(values), 0.005
    middle = (slice(len(values) // 5, -(len(values) // 5)),) * values.ndim
    for before, after in map(sides, range(values.ndim)):
        change = np.square(values[after] - values[before])
        squares[before] += change
        squares[after] += change
        # Blank padding does not count. In a noise-free image only the mean lies below the edges.
        some = np.sort(change[middle][change[middle] > 1e-9])
        if some.size:
            noise = max(noise, math.sqrt(min(some[some.size // 2], change.mean())))
    return np.sqrt(squares / 2), noise


def _heart(
    drawn: np.ndarray, near: np.ndarray, values: np.ndarray, free: np.ndarray, rim: float
) -> np.ndarray:
    """Find the cells of a drawing that surely lie in the object. The outer share `rim` does not."""
    cells = drawn & (free > 0.5)
    if not cells.any():
        return drawn
    cells &= near >= np.quantile(near[cells], rim) - 1e-3
    unlike = np.abs(values - np.median(values[cells]))
    return cells & (unlike <= np.quantile(unlike[cells], 0.75) + 1e-3)


def _marks(frame: Frame, patch: Patch | None) -> np.ndarray:
    """Give 1 to a cell that holds any painted voxel, and up to 1 more for the share painted."""
    voxels = frame.overlap(patch)
    return (
        np.minimum(voxels / np.float32(np.minimum(frame.step, 1).prod()), 1)
        + voxels / frame.volumes
    )


def _finished(frame: Frame, slices: Slices) -> np.ndarray:
    """Run from -2 to 2 with the object's share of the known voxels, and give 0 where none is."""
    lengths, edges, at = list(frame.widths), frame.edges[slices.axis], slices.indices[:, None]
    lengths[slices.axis] = (
        (np.minimum(at + 1, edges[1:]) - np.maximum(at, edges[:-1])).clip(0).sum(0)
    )
    known = functools.reduce(np.multiply.outer, lengths)
    return 2 * (2 * frame.overlap(slices.inside) - known) / (known + 0.02 * frame.volumes)


def _likeness(place: np.ndarray, likely: np.ndarray, drawn: np.ndarray, adding: bool) -> np.ndarray:
    """Tell how much more common each cell's intensity is in the object than in the rest."""
    bins = (np.clip(place, -1, 1) * _BINS + (_BINS + 0.5)).astype(np.intp)
    every = np.bincount(bins.ravel(), minlength=2 * _BINS + 1)
    share = likely if likely.any() else drawn & adding
    inside = np.bincount(bins.ravel(), share.ravel(), 2 * _BINS + 1)
    own, other = (
        np.log(np.convolve(counts / (counts.sum() + 1e-3), [0.2, 0.6, 0.2], "same") + 0.005)
        for counts in (inside, np.maximum(every - inside, 0))
    )
    return (0.5 * (own - other)).astype(np.float32).take(bins)


def _connected(smoothed: np.ndarray, source: np.ndarray, noise: float) -> np.ndarray:
    """Tell how narrow a band of intensity joins each cell to `source`, from -1 for none to 1."""
    if not source.any():
        return np.zeros_like(smoothed)
    least = min(max(0.7 * noise, 0.02), 0.3)
    distance = np.abs(smoothed - smoothed[source].mean()) / np.float32(least)
    level = np.ceil(np.log(distance + 1e-6) * np.float32(7 / math.log(1 / least))).clip(0, 8)
    bits = _ADMITTED.take(level.astype(np.intp))
    bits[source] = 255
    return np.bitwise_count(flood(bits, source)) / np.float32(4) - 1


def _nearness(marks: np.ndarray, width: float) -> np.ndarray:
    """Fall from about 2 on the marks to 0 at four `width`s from them."""
    if not marks.any():
        return marks
    spread = blurred(marks, (round(width, 2),) * marks.ndim)
    return 2 - np.sqrt(np.log(1.001 / (spread / spread.max() + 3.4e-4)) / 2)
