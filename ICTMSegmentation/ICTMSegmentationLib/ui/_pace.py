"""Lets the user watch a solver's front: at a set pace, paused, or one move at a time. No Qt."""

from __future__ import annotations

import math
import time

import numpy as np

from ictmseg import Patch

from .._job import Job

# At full speed the front is drawn this seldom, since drawing takes time from moving it.
FRONT_SECONDS = 0.15


class Pace:
    """A move is the work up to the next change of the front."""

    def __init__(self) -> None:
        self.paused, self.perSecond = False, 0
        self._shown: Patch | None = None
        self._shownAt, self._mayStep = -math.inf, False

    @property
    def delay(self) -> float:
        """The seconds for which the front must rest, which are infinite while it is paused."""
        if self._shown is None or self._mayStep:
            return 0.0
        if self.paused:
            return math.inf
        due = self._shownAt + 1 / self.perSecond if self.perSecond else 0.0
        return max(due - time.monotonic(), 0.0)

    def step(self) -> None:
        """Pause after one more move."""
        self.paused, self._mayStep = True, True

    def release(self) -> None:
        """Let the work go on, because the front has ended or will be another."""
        self._shown, self._shownAt, self._mayStep = None, -math.inf, False

    def frontToShow(self, job: Job) -> Patch | None:
        """Return the job's front if it has moved and is due to be drawn."""
        isWatched = self.paused or self.perSecond
        if not isWatched and time.monotonic() < self._shownAt + FRONT_SECONDS:
            return None
        front = job.front
        front = None if front is None else front.trimmed()
        if front is None or front.voxels.size == 0 or self._isShown(front):
            return None
        self._shown = Patch(front.voxels.copy(), front.start)  # The solver may change its own.
        self._shownAt, self._mayStep = time.monotonic(), False
        return self._shown

    def _isShown(self, front: Patch) -> bool:
        shown = self._shown
        return (
            shown is not None
            and shown.start == front.start
            and np.array_equal(shown.voxels, front.voxels)
        )
