"""The axes of the preview, as locked lines that no selector lists and no scene saves."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import slicer

from .._job import Job, Part
from ._session import Mode, Session

if TYPE_CHECKING:
    from ictmseg._measure.axes import Axes

_TURN_SECONDS = 0.03


class PreviewAxes:
    """`axes` are those of a single object's preview, once they have been found."""

    def __init__(self, session: Session) -> None:
        self._session, self._scene = session, session.host.logic.scene
        self.axes: Axes | None = None
        self._part: Part | None = None
        self._steps: Iterator[None] | None = None
        self._nodes: list[Any] = []

    @property
    def busy(self) -> bool:
        return self._steps is not None

    def follow(self) -> None:
        job, parts = self._session.job, self._session.parts
        part = parts[0] if len(parts) == 1 and self._session.mode is Mode.PREVIEW else None
        if part is not self._part:
            self.hide()
            self._part = part
            if job is not None and part is not None and part.result.patch.voxels.any():
                self._steps = self._find(job, part)

    def advance(self) -> None:
        steps, self._steps = self._steps, None  # Steps that fail are not tried again.
        deadline = time.monotonic() + _TURN_SECONDS
        for _step in steps or ():
            if time.monotonic() >= deadline:
                self._steps = steps
                return

    def hide(self) -> None:
        nodes, self._nodes = self._nodes, []
        self.axes = self._part = self._steps = None
        for node in nodes:
            if self._scene.IsNodePresent(node):
                self._scene.RemoveNode(node)

    def _find(self, job: Job, part: Part) -> Iterator[None]:
        self.axes = yield from job.scan.axes(part.result.patch)
        for kind in ("long", "short"):
            line, display = slicer.vtkMRMLMarkupsLineNode(), slicer.vtkMRMLMarkupsDisplayNode()
            line.SetLocked(True)  # Or it would take the clicks that correct the outline.
            display.SetSelectedColor(1, 1, 1)  # Yellow is the circle of Reach.
            display.SetGlyphScale(1.0)
            display.SetPropertiesLabelVisibility(False)
            display.SetPointLabelsVisibility(False)
            display.SetVisibility3D(False)
            for node in (display, line):
                node.SetName(f"ICTM {kind} axis")
                node.SetSaveWithScene(False)
                node.SetHideFromEditors(True)
            line.SetScene(self._scene)  # Or it would find its display node only once it is added.
            line.SetAndObserveDisplayNodeID(self._scene.AddNode(display).GetID())
            self._nodes += self._scene.AddNode(line), display
            for end in getattr(self.axes, kind):
                line.AddControlPoint(*map(float, end))
