"""The axes of the preview, as locked lines that no selector lists and no scene saves."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import slicer

from .._job import Job, Part
from ._own_scan import viewsFor
from ._session import Session
from ._turns import workOn
from ._work import Mode

if TYPE_CHECKING:
    from ictmseg._measure.axes import Axes


class PreviewAxes:
    """`axes` are those of a single object's preview, once they have been found."""

    def __init__(self, session: Session) -> None:
        self._session, self._scene = session, session.host.logic.scene
        self.axes: Axes | None = None
        self._part: Part | None = None
        self._steps: Iterator[bool | None] | None = None
        self._lines: list[tuple[Any, Any]] = []  # Each with its display node.
        self._outdated: list[tuple[Any, Any]] = []

    @property
    def busy(self) -> bool:
        return self._steps is not None or bool(self._outdated)

    def follow(self) -> None:
        session = self._session
        job, parts = session.job, session.parts
        part = parts[0] if len(parts) == 1 and session.mode is Mode.PREVIEW else None
        if part is not self._part:
            self._retire()
            self._part = part
            if job is not None and part is not None and part.result.patch.voxels.any():
                self._steps = self._find(job, part)
        for _line, display in self._lines:
            display.SetViewNodeIDs(viewsFor(session.request.volume, session.host))

    def advance(self) -> None:
        """The application takes long to add or remove a line, so each has a turn to itself."""
        if self._outdated:
            self._removeOne()
            return
        steps, self._steps = self._steps, None  # Steps that fail are not tried again.
        if not workOn(steps or ()):
            self._steps = steps

    def hide(self) -> None:
        self._retire()
        while self._outdated:
            self._removeOne()

    def _retire(self) -> None:
        lines, self._lines = self._lines, []
        self.axes = self._part = self._steps = None
        self._outdated += lines
        for _line, display in lines:
            display.SetVisibility(False)

    def _removeOne(self) -> None:
        for node in self._outdated.pop():
            if self._scene.IsNodePresent(node):
                self._scene.RemoveNode(node)

    def _find(self, job: Job, part: Part) -> Iterator[bool | None]:
        self.axes = yield from job.scan.axes(part.result.patch)
        for kind in ("long", "short"):
            yield True
            line, display = slicer.vtkMRMLMarkupsLineNode(), slicer.vtkMRMLMarkupsDisplayNode()
            line.SetLocked(True)  # Or it would take the clicks that correct the outline.
            display.SetSelectedColor(1, 1, 1)  # Yellow is the circle of Reach.
            display.SetGlyphScale(1.0)
            display.SetPropertiesLabelVisibility(False)
            display.SetPointLabelsVisibility(False)
            display.SetVisibility3D(False)
            display.SetViewNodeIDs(viewsFor(job.request.volume, self._session.host))
            for node in (display, line):
                node.SetName(f"ICTM {kind} axis")
                node.SetSaveWithScene(False)
                node.SetHideFromEditors(True)
            line.SetScene(self._scene)  # Or it would find its display node only once it is added.
            for end in getattr(self.axes, kind):
                line.AddControlPoint(*map(float, end))
            line.SetAndObserveDisplayNodeID(self._scene.AddNode(display).GetID())
            self._lines.append((self._scene.AddNode(line), display))
