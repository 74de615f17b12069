"""The objects that were not kept, with all that it takes to bring them back."""

from __future__ import annotations

from dataclasses import dataclass

from .._job import Job
from .._request import Request
from ._host import Host
from ._views import isShown


@dataclass(eq=False)
class _Object:
    request: Request
    selectedId: str | None
    job: Job | None
    segments: object  # The state of the segmentation when it was dropped.
    returns: bool  # Whether it was only set aside, until the panel is in use again.


class Dropped:
    """A stack, of which only the latest object can be brought back."""

    def __init__(self, host: Host) -> None:
        self._host, self._objects = host, list[_Object]()

    def __bool__(self) -> bool:
        return bool(self._objects)

    @property
    def isAtHand(self) -> bool:
        """Whether the host can take up the latest object."""
        return bool(self) and self._host.canWorkOn(self._objects[-1].request.segmentation)

    @property
    def isLatestStep(self) -> bool:
        """Whether the latest object had marks, and no segment has changed since it was dropped."""
        last = self._objects[-1]
        return bool(last.request.marks) and last.segments == self._host.segmentsStamp()

    def add(self, request: Request, job: Job | None, returns: bool) -> None:
        for older in self._objects:
            older.job = None  # Its outlines take much memory, and can be computed again.
        host = self._host
        self._objects.append(_Object(request, host.selectedId, job, host.segmentsStamp(), returns))

    def follow(self) -> None:
        """Forget the objects whose nodes have left the scene."""
        isPresent = self._host.logic.scene.IsNodePresent
        self._objects = [
            it
            for it in self._objects
            if all(map(isPresent, filter(None, (it.request.volume, it.request.segmentation))))
        ]

    def clear(self) -> None:
        self._objects = []

    def claimReturn(self) -> bool:
        """Tell, only once, whether the latest object was set aside and its scan is on show."""
        last = self._objects[-1]
        returns, last.returns = last.returns, False
        return returns and isShown(last.request.volume)

    def restore(self) -> tuple[Request, Job | None]:
        """Give the host the choices of the latest object, and return its request and job."""
        last, host = self._objects.pop(), self._host
        request = last.request
        host.workOn(request.volume, request.segmentation)
        host.select(last.selectedId)
        host.settings().setExtent(request.size, request.margin)
        if host.paintedSegmentId and not request.seedIds:  # The brush would take the clicks.
            host.paint(None)
        return request, last.job
