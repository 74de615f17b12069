"""Slices that the user has finished, and the segment tag that remembers them."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from ictmseg import InputError, Patch
from ictmseg._grid.patch import joined, without
from ictmseg._translation import _

from ._marks import Mark
from ._scan import Scan
from ._segments import nameOf, tagOf
from ._voxels import NOTHING

# Three points on each finished slice, in the segmentation's frame.
FINISHED_TAG = "ICTM.finishedSlices"


@dataclass(frozen=True, eq=False)
class Finished:
    """`inside` is the object on each slice across the array axis `axis` that it touches."""

    inside: Patch = NOTHING
    axis: int = 0

    def __bool__(self) -> bool:
        return self.inside.voxels.size > 0

    @staticmethod
    def fromPainted(scan: Scan, painted: Patch) -> Finished:
        """Take the slices of a segment as finished, across the axis that they were drawn on."""
        from ictmseg._drawings import finished_slices  # It loads scipy.

        return Finished(painted, finished_slices(painted, None, scan.grid()).axis)

    @staticmethod
    def fromTag(scan: Scan, node: Any, segmentId: str | None, voxels: Patch) -> Finished:
        """Return a segment's `voxels` on those of its finished slices that are slices of `scan`."""
        text = tagOf(node, segmentId, FINISHED_TAG)
        if text is None:
            return Finished()
        try:
            points = np.array(json.loads(text), float).reshape(-1, 3, 3).reshape(-1, 3)
        except (TypeError, ValueError):
            raise InputError(
                _("The tag {tag} of the segment {name} is damaged. Remove that tag.").format(
                    tag=FINISHED_TAG, name=repr(nameOf(node, str(segmentId)))
                )
            ) from None
        corners = scan.toFrameOf(node).inverse()(points)[:, ::-1].reshape(-1, 3, 3)
        axis = _axisAcross(corners[0]) if len(corners) else None
        if axis is None:
            return Finished()
        kept = _onSlices(voxels, axis, np.rint(corners[:, :, axis].mean(axis=1)))
        return Finished(Patch(voxels.voxels & kept, voxels.start).trimmed(), axis)

    def tag(self, scan: Scan, node: Any) -> str:
        """Return the text of the tag for a segment of the segmentation `node`."""
        corners = np.repeat([np.diag(scan.shape) * 1.0], len(self._indices), axis=0)
        corners[:, :, self.axis] = self._indices[:, None]
        points = scan.toFrameOf(node)(corners.reshape(-1, 3)[:, ::-1])
        return json.dumps(points.reshape(-1, 3, 3).round(4).tolist())

    def joinedWith(self, newer: Finished) -> Finished:
        """Return these slices and `newer` ones. Those across another axis replace them all."""
        if not self or self.axis != newer.axis:
            return newer
        kept = self.inside.voxels & ~_onSlices(self.inside, self.axis, newer._indices)
        return Finished(joined(Patch(kept, self.inside.start).trimmed(), newer.inside), self.axis)

    def holds(self, voxels: Patch) -> bool:
        """Tell whether there are voxels, and all of them lie on finished slices."""
        free = voxels.voxels & ~_onSlices(voxels, self.axis, self._indices)
        return voxels.voxels.size > 0 and not free.any()

    def after(self, mark: Mark, scan: Scan) -> Finished:
        """Return the slices with an outline, which replaces those that it overlaps or cuts them."""
        from ictmseg._grid.topology import attached  # It loads scipy.

        drawn, axis = mark.voxels(scan), _axisAcross(scan.indices(mark.path))
        if axis is None:
            raise InputError(
                _(
                    "That view is at an angle to the scan's slices. Press Rotate to volume plane "
                    "in the view's menu, and draw again."
                )
            )
        if self and axis != self.axis:
            raise InputError(
                _(
                    "The finished slices have another orientation. Draw in the same view as "
                    "before, or use the lasso here."
                )
            )
        if not mark.adds:
            if not self.holds(drawn):
                raise InputError(
                    _("That slice is not finished. Draw the object on it first, then the hole.")
                )
            return Finished(without(self.inside, drawn), axis)
        box = list(joined(self.inside, drawn).box)
        box[axis] = drawn.box[axis]
        overlapped = attached(self.inside.crop(tuple(box)), drawn.crop(tuple(box)))
        left = without(self.inside, Patch(overlapped, tuple(each.start for each in box)))
        return Finished(joined(left, drawn), axis)

    @property
    def _indices(self) -> np.ndarray:
        others = tuple({0, 1, 2} - {self.axis})
        return np.flatnonzero(self.inside.voxels.any(others)) + self.inside.start[self.axis]


def _axisAcross(points: np.ndarray) -> int | None:
    """Return the array axis along which the points all lie in one slice, if there is one."""
    spread = np.ptp(points, axis=0)
    return int(spread.argmin()) if spread.min() < 0.5 else None


def _onSlices(patch: Patch, axis: int, indices: np.ndarray) -> np.ndarray:
    return np.isin(np.ogrid[patch.box][axis], indices)
