"""Shows what a click would give where the pointer rests. It changes no node.

It keeps one job, for the latest place, and lets go of that when the pointer leaves the view.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import qt

from .._job import Job
from .._marks import Mark
from .._request import Request
from ._notes import describeError
from ._overlay import Overlay
from ._preview import OUTLINE_COLOUR
from ._session import Session
from ._settings import HOVER
from ._turns import workOn

# How long the pointer must rest, so that one which is only passing costs nothing.
REST_MILLISECONDS = 120

_OPACITY = 0.6


class Hover:
    """`mark` is the click that the pointer stands for, if it stands for any."""

    def __init__(self, session: Session, parent: Any) -> None:
        self._session, self._overlay = session, Overlay(_OPACITY)
        self.mark: Mark | None = None
        self._widget: Any = None
        self._job: Job | None = None
        self._steps: Iterator[None] | None = None
        self._stamp: object = None
        self._timer = qt.QTimer(parent)
        self._timer.setSingleShot(True)
        self._timer.connect("timeout()", self._turn)

    def restAt(self, widget: Any, mark: Mark) -> None:
        """Take note of the click that the pointer would make. Within its dot, it stays the same."""
        if not self._standsFor(widget, mark):
            self._pause()
            self._widget, self.mark = widget, mark
            self._timer.start(REST_MILLISECONDS)

    def take(self, widget: Any, mark: Mark) -> Mark:
        """Return the mark for a press, which is the one that has been worked on if it is alike."""
        if self.mark is not None and self._standsFor(widget, mark) and self.jobFor(self.mark):
            return self.mark
        self.end()
        return mark

    def jobFor(self, mark: Mark) -> Job | None:
        """Return the work done for a mark. A new job takes over only what of it is still valid."""
        return self._job if self._job and mark in self._job.request.marks else None

    def end(self) -> None:
        self._pause()
        self._widget = self.mark = self._job = None

    def follow(self) -> None:
        """Take away an outline that a change has made untrue, and begin on the new one."""
        if self.mark is not None and self._stamp is not None and self._read()[1] != self._stamp:
            self._pause()
            self._timer.start(REST_MILLISECONDS)

    def _standsFor(self, widget: Any, mark: Mark) -> bool:
        return self.mark is not None and widget is self._widget and _isAlike(self.mark, mark)

    def _pause(self) -> None:
        self._timer.stop()
        self._overlay.hide()
        self._steps = self._stamp = None

    def _read(self) -> tuple[Request | None, object]:
        """Return the request that the click would make, or None, and its stamp."""
        session, request = self._session, None
        settings, scene = session.host.settings(), session.host.logic.scene
        # A solver's front is there to be watched, so it does not run ahead.
        isWanted = settings.flag(HOVER) and not settings.usesSolver
        if self.mark and isWanted and scene.IsNodePresent(self.mark.volume):
            request = session.requestAfter(self.mark)
        return request, request.stamp() if request else ()

    def _turn(self) -> None:
        if self._session.host.logic.scene.IsBatchProcessing():  # Loading a scene processes events.
            self.end()
            return
        request, stamp = self._read()
        if stamp != self._stamp:
            self._pause()
            self._stamp, self._steps = stamp, self._compute(request) if request else None
        steps, self._steps = self._steps, None
        if steps is None:
            self._job = self._job if request else None
            return
        try:
            if not workOn(steps):
                self._steps = steps
                self._timer.start(0)
        except Exception as error:  # The user has asked for nothing yet, and is told on a click.
            describeError(error)
            self._job = None

    def _compute(self, request: Request) -> Iterator[None]:
        session = self._session
        job = self._job = session.host.logic.begin(request, session.job or self._job)
        yield from job.steps()
        self._overlay.showOutline(self._widget, job.parts[0].result.patch, job.scan, OUTLINE_COLOUR)


def _isAlike(old: Mark, new: Mark) -> bool:
    def manner(mark: Mark) -> object:
        return mark.volume, mark.radiusMm, mark.adds, mark.tool, mark.scope, mark.plane.tolist()

    offset = new.path[0] - old.path[0]
    isNear = np.linalg.norm(offset) < old.radiusMm and abs(offset @ np.cross(*old.plane)) < 1e-6
    return bool(isNear) and manner(old) == manner(new)
