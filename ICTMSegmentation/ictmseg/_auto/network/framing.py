"""Chooses the frames in which the network looks for what one stroke changes.

Each frame fits what the last one showed, and reaches far past the faces that this touched. A vessel
or wall that so large a frame would lose is followed through small frames instead.
"""

from __future__ import annotations

import math

import numpy as np

from ..._grid.frame import Frame
from ..._grid.patch import Box
from ..._grid.topology import attached, thickness
from .estimate import Estimate
from .stroke import Stroke
from .view import View, view

# Cells along a frame, by dimension.
_CELLS = {2: 64, 3: 24}

# In voxels: the side of the first frame, and the least side of any.
_FIRST = {2: 170, 3: 66}
_LEAST = {2: 32, 3: 18}

# Margins as shares of the object's length: all round, and past a face that it touches.
_MARGIN, _BEYOND = 0.2, 0.75

# The most frames that fit the whole change, and that follow it.
_FITS, _FOLLOWS = 6, 40

# Volume over surface, in cells: under which an object is followed, and at which.
_THIN, _FOLLOWED = 0.7, 1.1

# Cells over these log odds count when the next frame is chosen.
_POSSIBLE = -1.2


class Framing:
    """Show the network `view()` and give its answer to `take()`, until `frame` is None."""

    def __init__(self, stroke: Stroke) -> None:
        self.stroke, self.estimate = stroke, Estimate()
        problem, ndim = stroke.problem, len(stroke.problem.shape)
        self._least = _LEAST[ndim] * problem.voxel_size
        side = _FIRST[ndim] * problem.voxel_size
        ends = _ends(stroke.painted.box)
        if stroke.previous_count:
            # Between the size of a nudge and that of the whole object.
            whole = 1.9 * stroke.previous_count ** (1 / ndim) * problem.voxel_size
            side = self._least = max(np.sqrt(whole * 0.47 * side), 1.3 * self._least)
        elif problem.outside is not None:
            fence = _ends(problem.outside.box)
            if np.all((fence[:, 0] <= ends[:, 0]) & (fence[:, 1] >= ends[:, 1])):
                ends, side = fence, self._least
        self.frame: Frame | None = self._around(ends, np.zeros(ends.shape, bool), side)
        self.ends = _ends(stroke.painted.box)  # of the change so far, as (axis, end)
        self.radius = 0.0  # in mm, of a ball with as much volume to its surface as the object
        self._tile = 0.0  # the side of a cell in mm, once the change is followed
        self._ahead = np.zeros((0, 2 * ndim + 1))  # a point, the centre of its frame, its odds

    @property
    def box(self) -> Box:
        """The voxels about the change."""
        ends = zip(self.ends + np.array([1e-6, -1e-6]), self.stroke.problem.shape, strict=True)
        return tuple(slice(max(math.floor(a), 0), min(math.ceil(b), n)) for (a, b), n in ends)

    def view(self) -> View:
        assert self.frame is not None
        return view(self.stroke, self.frame, self.estimate.on(self.frame.centres))

    def take(self, seen: View, odds: np.ndarray) -> None:
        """`odds` are those of lying in the object. The estimate holds them too."""
        frame, stroke = self.frame, self.stroke
        assert frame is not None
        odds, sign = odds.clip(-8, 8), 1 if stroke.adding else -1
        free = (seen.previous < 0.5) if stroke.adding else (seen.previous > 0.5)
        gain = sign * (0.5 + 0.5 * np.tanh(odds / 2 - sign * _POSSIBLE / 2) - seen.previous)
        source = seen.painted | (free & (sign * seen.guess > 0) & (self._tile > 0))
        change = attached(((gain > 0.5) & frame.within) | source, source)
        if not stroke.previous_count:
            odds = np.where(change, odds, -np.abs(odds))
        self.estimate.add(frame, odds)
        self.frame = None
        if not change.any():
            return self._follow(frame, change, odds)
        ends, touching = frame.extent(change)
        if self._tile:
            self.ends = _hull(self.ends, ends)
            return self._follow(frame, change, sign * odds)
        self.ends = _hull(_ends(stroke.painted.box), ends)
        width = thickness(change | (seen.previous > 0.5)) * frame.side
        self.radius = min(1.6 * odds.ndim * width, 0.5 * frame.count * frame.side)
        after = self._around(self.ends, touching, self._least)
        looks = len(self.estimate.frames)
        tile = max(width / _FOLLOWED, stroke.problem.voxel_size)
        if width < _THIN * after.side and after.side > 1.5 * tile:
            self._tile = tile
            return self._follow(frame, change, sign * odds)
        fits = not touching.any() and np.prod(frame.size / after.size) < 1.35**odds.ndim
        if looks < _FITS and not (fits and (looks > 1 or stroke.previous_count)):
            self.frame = after
        return None

    def _around(self, ends: np.ndarray, touching: np.ndarray, least: float) -> Frame:
        problem = self.stroke.problem
        if problem.mask is not None and self.stroke.adding:
            # Frames see past the mask, whose outline would otherwise pass for the object's.
            allowed = _ends(problem.mask.box)
            touching = touching & ((ends - allowed) * [1, -1] > 0)
            ends = np.clip(ends, allowed[:, :1], allowed[:, 1:])
        spacing = problem.spacing[:, None]
        lengths = np.diff(ends) * spacing
        longest = lengths.max()
        margins = np.where(touching, _BEYOND * longest, _MARGIN * (lengths + longest) / 2)
        low, high = (ends + margins * [-1, 1] / spacing).T
        return Frame.around(problem, low, high, least, _CELLS[len(ends)])

    def _follow(self, frame: Frame, change: np.ndarray, odds: np.ndarray) -> None:
        """Go on at the likeliest point of the change that no fine frame has held yet."""
        problem, ndim, frames = self.stroke.problem, change.ndim, self.estimate.frames
        points = frame.corner + (np.argwhere(change) + 0.5) * frame.step
        outwards = 2 * (points - frame.corner) / frame.size - 1
        ahead = np.vstack([self._ahead, np.c_[points, outwards, odds[change]]])
        for fine in (other for other in frames if other.side < 1.5 * self._tile):
            ahead = ahead[~fine.holds(ahead[:, :ndim], 1)]
        self._ahead = ahead = ahead[ahead[:, -1] > 0]
        if len(ahead) and len(frames) < _FOLLOWS:
            best, side = ahead[ahead[:, -1].argmax()], frame.count * self._tile
            centre = best[:ndim] + 0.25 * best[ndim:-1] * side / problem.spacing
            self.frame = Frame.around(problem, centre, centre, side, frame.count)


def _ends(box: Box) -> np.ndarray:
    return np.array([(s.start, s.stop) for s in box], float)


def _hull(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.c_[np.minimum(a, b)[:, 0], np.maximum(a, b)[:, 1]]
