"""Computes one object in turns of the event loop, and draws it and its marks. No Qt."""

from __future__ import annotations

import enum
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .._job import Job, Part
from .._marks import Mark
from .._neighbours import neighbourNotes
from .._request import Request
from ._host import Host
from ._notes import Notes, notesAbout
from ._pace import Pace
from ._preview import Marks, Outline, addSurface
from ._settings import PREVIEW_3D
from ._turns import workOn

# For so long a new mark waits to be drawn, since a quick outline should not wait for the mark.
_MARK_SECONDS = 0.2


class Mode(enum.Enum):
    IDLE = enum.auto()
    PREVIEW = enum.auto()
    APPLY = enum.auto()  # Computing a result that is written as soon as it is there.


class Work:
    """`parts` are the result of `job` once it is there, and `chosen` the values that it took."""

    def __init__(self, host: Host) -> None:
        self.host, self._logic = host, host.logic
        self.mode, self.notes, self.pace = Mode.IDLE, Notes(), Pace()
        self.job: Job | None = None
        self.parts: list[Part] = []
        self.chosen: dict[str, Any] = {}
        self.preparing = False  # Whether idle turns go into surfaces and neighbouring sizes.
        self._steps: Iterator[bool] | None = None
        self._begunAt = 0.0
        self._needsSurface: Any = None  # A segmentation, which gets it in a turn of its own.
        self._outline, self._markPreview = Outline(host), Marks(host)

    @property
    def busy(self) -> bool:
        return self._steps is not None

    @property
    def delay(self) -> float:
        """The seconds for which the work waits, so that the user can watch its front."""
        return self.pace.delay if self.busy and self.mode is Mode.PREVIEW else 0.0

    @property
    def isPaused(self) -> bool:
        return self.delay == math.inf

    def limitViews(self) -> None:
        """Keep the preview and the marks out of the views that have come to show other scans."""
        self._outline.limitViews()
        self._markPreview.limitViews()

    def stop(self) -> None:
        """Take the moving front as the first outline."""
        if self.job is not None:
            self.job.stop()
            self.pace.release()

    def _startWork(self, request: Request | None) -> None:
        """Start on a request, taking over what `job` has done. For None, only clear the outline."""
        self.parts, self.preparing, self._begunAt = [], False, time.monotonic()
        self.pace.release()
        self._steps = None if request is None else self._compute(request)
        if request is None:
            self._outline.hide()

    def _takeTurn(self, marks: tuple[Mark, ...], isDragging: bool) -> bool:
        """Do what is most urgent, and return whether that has ended the steps."""
        measurements = self._logic.measurements
        isQuick = self.busy and time.monotonic() < self._begunAt + _MARK_SECONDS
        if self._markPreview.shown != marks and (isDragging or self.delay or not isQuick):
            self._markPreview.show(marks)
        elif measurements.busy and (self._steps is None or self.delay):
            measurements.follow(self.host.segmentation, self.host.volume)
            workOn(self._measuringSteps())
        elif not self.delay and workOn(self._steps or self._idleSteps()):
            self._steps = None
            return True
        return False

    def _endWork(self) -> None:
        self._outline.hide()
        self._markPreview.show(())
        self.mode, self.notes, self.chosen, self.pace.paused = Mode.IDLE, Notes(), {}, False
        self.job, self.parts, self._steps, self.preparing = None, [], None, False

    def _compute(self, request: Request) -> Iterator[bool]:
        """Yield True after a step that has drawn the front, which the user must get to see."""
        job = self.job = self._logic.begin(request, self.job)
        for _step in job.steps():
            front = self.pace.frontToShow(job) if self.mode is Mode.PREVIEW else None
            if front is not None:
                self._outline.showFront(job, front)
            yield front is not None
        if self.mode is Mode.PREVIEW:
            self._outline.show(job)
        notes = notesAbout(job, (note for part in job.parts for note in neighbourNotes(job, part)))
        self.notes = replace(notes, error=self.notes.error)
        self.parts, self.preparing = job.parts, True
        self.chosen = dict(job.first.parameters) if job.first else {}

    def _measuringSteps(self) -> Iterator[None]:
        while self._logic.measurements.busy:
            self._logic.measurements.step()
            yield

    def _idleSteps(self) -> Iterator[None]:
        node, self._needsSurface = self._needsSurface, None
        if node is not None and self._logic.scene.IsNodePresent(node):
            addSurface(node.GetSegmentation())
            yield
        if self._outline.showSurface(self.host.settings().flag(PREVIEW_3D)):
            yield
        while self.job is not None and self.parts and self.job.prepare():
            yield
        self.preparing = False
