"""One use of a tool, from a click to a finished slice, and the voxels that it marks."""

from __future__ import annotations

import enum
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ictmseg import InputError, Patch
from ictmseg._grid import shapes
from ictmseg._translation import _

from ._scan import Scan
from ._voxels import NOTHING

# A click is sampled this finely, in voxels, and is at least this wide on either side of its path.
_PITCH, _LEAST_RADIUS = 0.45, 1.0
_MOST_SAMPLES = 40  # From the path to the click's edge.


class Tool(enum.Enum):
    """The values of the three that draw an object are their keywords in `ictmseg.segment`."""

    CLICK = "click"
    LASSO = "lasso"
    BOX = "box"
    DIAMETER = "diameter"
    SLICE = "slice"


@dataclass(frozen=True, eq=False)
class Mark:
    """A prompt in world coordinates.

    Attributes
    ----------
    volume
        The node of the scan that it was made on.
    path
        (n, 3) points. For a box they are one corner and the three corners next to that.
    plane
        Two unit rows that span the plane in which it was drawn.
    radiusMm
        How wide a click is on either side of its path.
    scope
        Values of `reach` and `keep_to_slice` that overrule those of the request.
    inView
        Whether `plane` is that of a view, and not only a guess from the scan's axes.
    """

    volume: Any
    path: np.ndarray
    plane: np.ndarray
    radiusMm: float = 0.0
    adds: bool = True
    tool: Tool = Tool.CLICK
    scope: Mapping[str, Any] = field(default_factory=dict)
    inView: bool = False

    def draggedTo(self, point: np.ndarray) -> Mark:
        """Return the mark after the pointer has moved on to a point in its plane."""
        start = self.path[0]
        if self.tool is Tool.BOX:
            sides = (self.plane @ (point - start))[:, None] * self.plane
            return replace(self, path=np.vstack([start, start + sides, start]))
        kept = start if self.tool is Tool.DIAMETER else self.path
        return replace(self, path=np.vstack([kept, point]))

    @property
    def contour(self) -> np.ndarray:
        """The points of the line that shows it. A 3D box is shown by its middle section."""
        if self.tool is Tool.BOX and len(self.path) == 4:
            u, v, w = self.path[1:] - self.path[0]
            return self.path[0] + w / 2 + np.array([0 * u, u, u + v, v, 0 * u])
        closed = self.tool in (Tool.LASSO, Tool.SLICE)
        return np.vstack([self.path, self.path[0]]) if closed else self.path

    def voxels(self, scan: Scan) -> Patch:
        """Return the voxels that it marks. A degenerate drawing raises `InputError`."""
        from ictmseg import _drawings  # It loads scipy, which Slicer's start must not wait for.

        points = scan.indices(self.path)
        if self.tool is Tool.CLICK:
            return self._stroke(scan)
        if self.tool is Tool.DIAMETER:
            _drawings.line(points[[0, -1]], scan.grid())
            return shapes.line(points, scan.shape)
        if self.tool is Tool.BOX and len(points) == 4:
            edges = points[1:] - points[0]
            inside = shapes.box(points[0] + edges.sum(axis=0) / 2, edges, scan.shape)
        else:
            inside = shapes.polygon(points, scan.shape)
        if self.tool is not Tool.SLICE:
            return _drawings.enclosed(self.tool.value, inside)
        if inside.voxels.size == 0 or sorted(inside.voxels.shape)[1] < 2:
            raise InputError(
                _("That outline encloses nothing of the image. Draw along the object's edge.")
            )
        return inside

    def _stroke(self, scan: Scan) -> Patch:
        """Return the voxels within the radius of the path, in its plane."""
        inPlane = scan.toWorld.inverse().tangent(self.path[0])[:3, :3] @ self.plane.T
        voxelMm = 1 / np.linalg.norm(inPlane, axis=0).max()
        radius = max(self.radiusMm, _LEAST_RADIUS * voxelMm)
        count = min(int(np.ceil(radius / (_PITCH * voxelMm))), _MOST_SAMPLES)
        square = np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1).T
        disc = square[np.hypot(*square.T) <= count] * (radius / count) @ self.plane
        centres = _evenly(self.path, radius / 2)
        index = np.floor(scan.indices((centres[:, None] + disc).reshape(-1, 3)) + 0.5)
        index = index[((index >= 0) & (index < scan.shape)).all(axis=1)].astype(int)
        if len(index) == 0:
            return NOTHING
        start = index.min(axis=0)
        voxels = np.zeros(np.ptp(index, axis=0) + 1, bool)
        voxels[tuple((index - start).T)] = True
        return Patch(voxels, tuple(start.tolist()))


def checkOnScan(mark: Mark, scan: Scan) -> None:
    """Refuse a mark that is degenerate or lies beside the scan."""
    if mark.voxels(scan).voxels.size == 0:
        message = _("That click lies outside the volume {name}. Click on the scan.")
        raise InputError(message.format(name=repr(scan.name)))


def _evenly(path: np.ndarray, gap: float) -> np.ndarray:
    """Return points along a path, at most `gap` apart."""
    along = np.array([0, *itertools.accumulate(np.linalg.norm(np.diff(path, axis=0), axis=1))])
    wanted = np.linspace(0, along[-1], int(np.ceil(along[-1] / gap)) + 1)
    return np.column_stack([np.interp(wanted, along, axis) for axis in path.T])
