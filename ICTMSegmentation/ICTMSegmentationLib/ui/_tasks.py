"""Long work that is written as soon as it is done: tracking, and the search for lesions. No Qt."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from slicer.i18n import tr as _

from . import _session
from ._session import Mode, Session, describeError


@dataclass(frozen=True)
class Task:
    """`begin` returns a job, and `write` takes it when finished and returns a message."""

    status: str
    begin: Callable[[], Any]
    write: Callable[[Any], str]


class Tasks:
    """Works through its tasks in turn, while no object is being outlined.

    `message` and `warnings` are about the latest one.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._waiting: list[Task] = []
        self._job: Any = None
        self._steps: Iterator[None] | None = None
        self.message, self.warnings = "", tuple[str, ...]()

    @property
    def busy(self) -> bool:
        return bool(self._waiting) and self._session.mode is Mode.IDLE

    @property
    def status(self) -> str:
        return self._waiting[0].status if self.busy else self.message

    @property
    def progress(self) -> float:
        return float(self._job.progress) if self._job else 0.0

    def add(self, task: Task) -> None:
        self._waiting.append(task)
        self.tell("")

    def tell(self, message: str, warnings: tuple[str, ...] = ()) -> None:
        self.message, self.warnings = message, warnings

    def cancel(self) -> None:
        self.tell(_("Cancelled. Nothing has changed.") if self._waiting else "")
        self._waiting, self._job, self._steps = [], None, None

    def advance(self) -> None:
        """Work for one short turn. A job whose input has changed meanwhile starts again."""
        task, deadline = self._waiting[0], time.monotonic() + _session.TURN_SECONDS
        isWriting = False
        try:
            if self._steps is None:
                self._job = task.begin()
                self._steps = self._job.steps()
            for _step in self._steps:
                if time.monotonic() >= deadline:
                    return
            job, isWriting = self._job, not self._job.isStale
            outcome = (task.write(job), job.warnings) if isWriting else None
        except Exception as error:
            isRetried = self._job is not None and self._job.isStale and not isWriting
            outcome = None if isRetried else (describeError(error), ())
        self._job = self._steps = None
        if outcome is not None:
            self._waiting = self._waiting[1:]
            self.tell(*outcome)
