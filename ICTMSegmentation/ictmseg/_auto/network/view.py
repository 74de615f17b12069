"""What the network is shown of one frame: the image, the strokes and the outline so far.

Nothing here depends on the image's unit or polarity, or on the unit of length.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._grid.coarse_grid import blurred
from ..._grid.frame import Frame
from ..._grid.intensity import scale_about
from ..._grid.mask_stack import flood
from ..._grid.patch import sides
from ..random_walker import RandomWalker
from .stroke import Stroke

_BINS = 14  # of intensity, to either side of the stroke's

# For each of nine distances from the stroke's intensity, the thresholds that admit it.
_ADMITTED = (255 << np.arange(9)).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class View:
    channels: np.ndarray  # (channel, *cells)
    facts: np.ndarray  # about the whole frame
    painted: np.ndarray  # the cells of the stroke
    previous: np.ndarray  # the share of each cell that the previous mask fills
    guess: np.ndarray  # the log odds from earlier frames


def view(stroke: Stroke, frame: Frame, guess: np.ndarray) -> View:
    problem, ndim = stroke.problem, len(frame.shape)
    values = frame.read(scale_about(problem.image, frame.box, stroke.intensity))
    if np.tanh(2 * values).sum(dtype=float) < 0:
        values = -values
    slope, noise = _slope_and_noise(values)
    calm = blurred(values, (0.7,) * ndim)
    own, outside = frame.marks(stroke.painted), frame.marks(problem.outside)
    seed = own if problem.seed is stroke.painted else frame.marks(problem.seed)
    painted = own > max(0.499 * own.max(), 1e-6)
    previous = frame.cover(stroke.previous)
    sign = 1 if stroke.adding else -1
    fine = np.arcsinh((values + calm) / np.float32(4 * noise))
    likely = np.where(guess == 0, previous, guess > 0).astype(np.float32)
    # A frame farther along a vessel does not hold the stroke.
    source = painted if painted.any() else sign * guess > max(0.7 * (sign * guess).max(), 0)
    held = ((previous if stroke.adding else 1 - previous) > 0.5) & ~painted
    wall = (held | ~frame.within) & ~source
    changes = [np.diff(values, axis=axis) / np.float32(noise) for axis in range(ndim)]
    walker = RandomWalker(changes, frame.open_faces, np.ones(ndim), wall)
    # The walk also starts from the core of the last guess, so an off-centre dab is soon forgotten.
    lead = sign * guess * ~wall
    core = source | (lead > max(0.8 * lead.max(), 1))
    chance = walker.chance(core, ((outside if stroke.adding else seed) > 0.5) & ~core, frame.count)
    share, within, around = _level_sets(walker, chance)
    channels = [
        1.5 * np.tanh(values),
        0.5 * fine,
        _likeness(fine / math.asinh(1 / noise), likely, seed),
        2 * previous,
        np.tanh(guess / 3),
        np.log(slope / np.float32(noise) + 1) - 1,
        _connected(calm, source, noise),
        2 * (seed - outside + sign * own),
        sign * _nearness(own, 0.125 * frame.count),
        _nearness(outside, 0.06 * frame.count),
        ~frame.within,
        -0.7 * share - 0.5,
        2 * np.sqrt(chance),
        np.tanh(2 * (within - around)),
        -0.7 * around,
    ]
    facts = [
        stroke.adding and stroke.previous_count > 0,
        not stroke.adding,
        stroke.hollow,
        bool(guess.any()),
        0.5 * math.log(frame.side / problem.voxel_size),
        min(float(np.max(1 / frame.step)), 6) / 3,
        0.3 * math.log(noise) + 1,
    ]
    return View(
        np.array(channels, np.float32), np.array(facts, np.float32), painted, previous, guess
    )


def _slope_and_noise(values: np.ndarray) -> tuple[np.ndarray, float]:
    """The size of the gradient, and the size of change that texture and noise give."""
    squares, noise = np.zeros_like(values), 0.01
    for before, after in map(sides, range(values.ndim)):
        change = np.square(values[after] - values[before])
        squares[before] += change
        squares[after] += change
        # Blank padding does not count. In a noise-free image only the mean lies below the edges.
        some = np.sort(change[change > 1e-10])
        if some.size:
            noise = max(noise, math.sqrt(min(some[some.size // 2], change.mean())))
    return np.sqrt(squares / 2), noise


def _likeness(place: np.ndarray, likely: np.ndarray, seed: np.ndarray) -> np.ndarray:
    """How much more common each cell's intensity is in the object than in the rest."""
    bins = (np.clip(place, -1, 1) * _BINS + (_BINS + 0.5)).astype(np.intp)
    every = np.bincount(bins.ravel(), minlength=2 * _BINS + 1)
    inside = np.bincount(bins.ravel(), np.maximum(likely, seed).ravel(), 2 * _BINS + 1)
    own, other = (
        np.log(np.convolve(counts / (counts.sum() + 1e-3), [0.2, 0.6, 0.2], "same") + 0.005)
        for counts in (inside, np.maximum(every - inside, 0))
    )
    return (0.5 * (own - other)).astype(np.float32).take(bins)


def _connected(calm: np.ndarray, source: np.ndarray, noise: float) -> np.ndarray:
    """How narrow a band of intensity joins each cell to `source`, from -1 for none to 1."""
    if not source.any():
        return np.zeros_like(calm)
    least = min(max(0.7 * noise, 0.03), 0.3)
    distance = np.abs(calm - calm[source].mean()) / np.float32(least)
    level = np.ceil(np.log(distance + 1e-6) * np.float32(7 / math.log(1 / least))).clip(0, 8)
    bits = _ADMITTED.take(level.astype(np.intp))
    bits[source] = 255
    return np.bitwise_count(flood(bits, source)) / np.float32(4) - 1


def _level_sets(walker: RandomWalker, chance: np.ndarray) -> np.ndarray:
    """For the level set through each cell, the logs of three numbers.

    They are its share of the cells, and the least leak of a set within it and of one around it.
    """
    order, leak = walker.leaks(chance)
    sure = max(int(np.count_nonzero(chance == 1)), 1)
    reached = max(min(int(np.count_nonzero(chance > 1e-9)), int(0.8 * chance.size)), sure)
    leak = np.log(leak[sure - 1 : reached] + np.float32(0.02))
    rows = (
        np.log(np.arange(sure, reached + 1, dtype=np.float32) / chance.size),
        np.minimum.accumulate(leak),
        np.minimum.accumulate(leak[::-1])[::-1],
    )
    found = np.empty((3, chance.size), np.float32)
    for out, row, rest in zip(found, rows, (0, rows[1][-1], 2), strict=True):
        out[:] = rest
        out[order[: sure - 1]] = row[0]
        out[order[sure - 1 : reached]] = row
    return found.reshape(3, *chance.shape)


def _nearness(marks: np.ndarray, width: float) -> np.ndarray:
    """From about 2 on the marks down to 0 at four `width`s from them."""
    if not marks.any():
        return marks
    spread = blurred(marks, (round(width, 2),) * marks.ndim)
    return 2 - np.sqrt(np.log(1.001 / (spread / spread.max() + 3.4e-4)) / 2)
