"""The clicks and drags that make up one object, and their marks in the views. No Qt."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ictmseg import Patch
from ictmseg._translation import _

from .._scan import Scan
from .._strokes import History, Strokes
from .._voxels import NOTHING, imageFromPatch
from ._preview import Preview

_ADD_COLOUR, _REMOVE_COLOUR = (0.1, 1.0, 0.3), (1.0, 0.15, 0.15)

# A mark is sampled this finely, in voxels, and is at least this wide on either side of its path.
_PITCH, _LEAST_RADIUS = 0.45, 1.0
_MOST_SAMPLES = 40  # From the path to the mark's edge.


@dataclass(frozen=True, eq=False)
class Click:
    """A path of (n, 3) world points in the plane that the two unit rows of `plane` span."""

    path: np.ndarray
    plane: np.ndarray
    radiusMm: float
    adds: bool

    def voxels(self, scan: Scan) -> Patch:
        """The voxels within the radius of the path, in its plane."""
        toIndex = scan.toWorld.inverse()
        inPlane = toIndex.tangent(self.path[0])[:3, :3] @ self.plane.T
        voxelMm = 1 / np.linalg.norm(inPlane, axis=0).max()
        radius = max(self.radiusMm, _LEAST_RADIUS * voxelMm)
        count = min(int(np.ceil(radius / (_PITCH * voxelMm))), _MOST_SAMPLES)
        square = np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1).T
        disc = square[np.hypot(*square.T) <= count] * (radius / count) @ self.plane
        centres = _evenly(self.path, radius / 2)
        # The nudge keeps a slice that lies between two layers of voxels on one of them.
        index = np.floor(toIndex((centres[:, None] + disc).reshape(-1, 3))[:, ::-1] + 0.5001)
        index = index[((index >= 0) & (index < scan.shape)).all(axis=1)].astype(int)
        if len(index) == 0:
            return NOTHING
        start = index.min(axis=0)
        voxels = np.zeros(np.ptp(index, axis=0) + 1, bool)
        voxels[tuple((index - start).T)] = True
        return Patch(voxels, tuple(start.tolist()))


def afterClicks(scan: Scan, history: History, clicks: tuple[Click, ...]) -> History:
    """`history`, and then the state after each click."""
    for click in clicks:
        last = history[-1] if history else Strokes()
        history = (*history, last.plus(click.voxels(scan), click.adds))
    return history


class Marks:
    """Shows the very voxels that clicks have marked: green to add, and red to remove."""

    def __init__(self, scene: Any) -> None:
        self._preview = Preview(scene, _("ICTM clicks"), fill=0.9)
        self.shown: tuple[Click, ...] = ()

    def show(self, volumeNode: Any, clicks: tuple[Click, ...]) -> None:
        if clicks == self.shown:
            return
        self.shown, marks = clicks, []
        if clicks and volumeNode is not None and volumeNode.GetImageData() is not None:
            scan = Scan(volumeNode)
            strokes = afterClicks(scan, (), clicks)[-1]
            for patch, colour in (strokes.seed, _ADD_COLOUR), (strokes.outside, _REMOVE_COLOUR):
                if patch.voxels.size:
                    marks.append((imageFromPatch(patch, scan.matrix), colour))
        if marks:
            self._preview.draw(marks, volumeNode)
        else:
            self._preview.hide()

    def hide(self) -> None:
        self.shown = ()
        self._preview.hide()


def _evenly(path: np.ndarray, gap: float) -> np.ndarray:
    """Points along a path, at most `gap` apart."""
    along = np.array([0, *itertools.accumulate(np.linalg.norm(np.diff(path, axis=0), axis=1))])
    wanted = np.linspace(0, along[-1], int(np.ceil(along[-1] / gap)) + 1)
    return np.column_stack([np.interp(wanted, along, axis) for axis in path.T])
