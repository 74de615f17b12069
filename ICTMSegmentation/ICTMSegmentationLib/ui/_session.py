"""From Preview to Apply: one job at a time, kept in step with the scene. No Qt.

The session compares stamps instead of observing nodes. No kind of edit can then slip past it,
and it never runs in the middle of someone else's change to the scene.
"""

from __future__ import annotations

import enum
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from slicer.i18n import tr as _

from ictmseg import InputError

from .._job import Job
from ._host import Host, Proposal
from ._preview import Preview
from ._request import Request, RequestReader, segmentOf
from ._settings import OUTSIDE, PREVIEW_3D, SIZE

# How long one turn of the event loop may go on starting new steps.
TURN_SECONDS = 0.03


class Mode(enum.Enum):
    IDLE = enum.auto()
    PREVIEW = enum.auto()
    APPLY = enum.auto()  # Computing a result that is written as soon as it is there.


class Session:
    """`error`, `warnings` and `appliedCm3` describe the latest run until the input changes."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.mode = Mode.IDLE
        self.error = ""
        self.warnings: tuple[str, ...] = ()
        self.appliedCm3: float | None = None
        self.proposal: Proposal | None = None
        self.job: Job | None = None
        self.preparing = False  # Whether idle turns go into the sizes next to the preview.
        self._steps: Iterator[None] | None = None
        self._request: Request | None = None
        self._editable: Any = None
        self._notedAt: object = None
        self._seedId: str | None = None
        self._reader = RequestReader()
        self._preview = Preview(host.logic.scene)

    @property
    def busy(self) -> bool:
        return self._steps is not None

    def chooseSeed(self, segmentId: str) -> None:
        self._seedId = segmentId
        self.host.editorNode().SetSelectedSegmentID(segmentId)

    def follow(self) -> Request:
        """Catch up with the scene: restart, resize or end the work as its changes demand."""
        request, last = self._read(), self._request
        if last is None:
            if self._notedAt != _noteStamp(request):
                self._clearNotes()
        elif (
            self._preview.wasDeleted
            or request.volume is not last.volume
            or request.segmentation is not last.segmentation
        ):
            self.cancel()
            return self._read()
        elif request.stamp != last.stamp:
            # Even after Apply was pressed: what the user did not ask for is shown, not written.
            self._begin(Mode.PREVIEW, request)
        elif request.size != last.size and not self.busy:
            self._resize(request)
        return request

    def startPreview(self) -> None:
        request = self.follow()
        if self.mode is Mode.IDLE:
            self._begin(Mode.PREVIEW, request)
        self.mode = Mode.PREVIEW

    def apply(self) -> None:
        """Write the preview if it is up to date. Without a preview, start on a result to write."""
        request = self.follow()
        if self.mode is Mode.IDLE and not request.problem:
            self._begin(Mode.APPLY, request)
        elif self.proposal is not None:
            with self._reporting():
                self._write(resetSize=True)

    def applyNow(self) -> None:
        """Compute whatever is missing, write it, and raise whatever goes wrong."""
        request = self.follow()
        if request.problem:
            raise InputError(request.problem)
        outsideId = self.host.settings().text(OUTSIDE)
        if outsideId and request.outsideId is None:
            raise InputError(
                _(
                    "There is no segment with ID {id} to use as outside strokes. "
                    "Set outsideSegmentId to another ID, or to an empty text."
                ).format(id=repr(outsideId))
            )
        if self.proposal is None:
            self._begin(Mode.APPLY, request)
        try:
            for _step in self._steps or ():
                pass
            self._write(resetSize=False)
        except BaseException:
            self.cancel()
            raise

    def advance(self) -> None:
        """Work for one short turn. Call `follow` first."""
        deadline = time.monotonic() + TURN_SECONDS
        with self._reporting():
            if self._steps is None:
                self._preview.showSurface(self.host.settings().flag(PREVIEW_3D))
                while self.job is not None and self.preparing:
                    self.preparing = self.job.prepare()
                    if time.monotonic() >= deadline:
                        break
                return
            for _step in self._steps:
                if time.monotonic() >= deadline:
                    return
            self._steps = None
            if self.mode is Mode.APPLY:
                self._write(resetSize=True)

    def cancel(self) -> None:
        """Drop the work and the preview, which leaves the scene as it was."""
        self._dropJob()
        self._preview.hide()
        self._clearNotes()
        self.mode, self._request = Mode.IDLE, None

    def _read(self) -> Request:
        """The seed is the selected segment, except that outside strokes are never the seed and
        a preview keeps its seed while other segments are painted."""
        editor, settings = self.host.editorNode(), self.host.settings()
        selected, outsideId = editor.GetSelectedSegmentID(), settings.text(OUTSIDE)
        exists = segmentOf(editor.GetSegmentationNode(), selected) is not None
        if self.mode is Mode.IDLE and exists and selected != outsideId:
            self._seedId = selected
        seedId = None if self._seedId == outsideId else self._seedId
        return self._reader.read(editor, settings, seedId, self.host.stamp())

    def _begin(self, mode: Mode, request: Request) -> None:
        self._dropJob()
        self._clearNotes()
        self.mode, self._request = mode, request
        if request.problem:
            self._preview.hide()
        else:
            self._steps = self._search(request)

    def _resize(self, request: Request) -> None:
        if self.job is None:
            self._begin(self.mode, request)
        else:
            self.job.resize(request.size)
            self._request, self.proposal, self.error = request, None, ""
            self._steps = self._finish(request, self.job)

    def _search(self, request: Request) -> Iterator[None]:
        self._editable = yield from self.host.editable(request)
        self.job = self.host.logic.start(
            request.volume,
            request.segmentation,
            request.seedId,
            outsideSegmentId=request.outsideId,
            roiNode=request.roi,
            editable=self._editable,
            **request.parameters,
        )
        yield
        yield from self._finish(request, self.job)

    def _finish(self, request: Request, job: Job) -> Iterator[None]:
        while job.step():
            yield
        yield
        if job.patch.voxels.size == 0:
            # The search is kept, because another size may not be empty.
            self._preview.hide()
            self.warnings = ()
            self.error = (
                _("The outline shrank to nothing. Paint a larger seed, or lower the pressure.")
                if "lam" in request.parameters
                else _("The outline shrank to nothing. Paint a larger seed, or raise Size.")
            )
            return
        proposal = self.host.propose(request, job, self._editable)
        yield
        if self.mode is Mode.PREVIEW:
            self._preview.show(proposal.labelmap, request.segmentation)
        self.proposal, self.preparing = proposal, True
        self.warnings = job.result.warnings if job.result else ()

    def _write(self, resetSize: bool) -> None:
        request, job, proposal = self._request, self.job, self.proposal
        if request is None or job is None or proposal is None:
            raise InputError(self.error)
        self.cancel()
        self.warnings = self.host.write(request, job, proposal)
        self.appliedCm3 = proposal.volumeCm3
        if resetSize:  # A size is chosen for one object, and would be wrong for the next.
            self.host.settings().set(SIZE, 0)
        self._notedAt = _noteStamp(self._read())

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Turn a failure into a message. A preview stays on, to try again after a change."""
        try:
            yield
            return
        except InputError as error:
            message = str(error)
        except MemoryError:
            message = _("There is not enough memory. Crop the scan, or choose an ROI.")
        except Exception as error:
            logging.exception("ICTM failed")
            message = _(
                "ICTM failed unexpectedly: {error}. Please report it, with the application log."
            ).format(error=repr(error))
        mode, request = self.mode, self._request
        self.cancel()
        if mode is Mode.PREVIEW:
            self.mode, self._request = mode, request
        self.error, self._notedAt = message, _noteStamp(self._read())

    def _dropJob(self) -> None:
        if self.job is not None:
            self.job.cancel()
        self.job = self._steps = self._editable = self.proposal = None
        self.preparing = False

    def _clearNotes(self) -> None:
        self.error, self.warnings, self.appliedCm3 = "", (), None


def _noteStamp(request: Request) -> object:
    """Also changes when a new segment is undone, which touches none of the inputs."""
    node = request.segmentation
    return request.stamp, node and node.GetSegmentation().GetNumberOfSegments()
