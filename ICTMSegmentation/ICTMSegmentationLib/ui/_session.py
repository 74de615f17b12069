"""From the first click or Preview to Apply: one object at a time, in step with the scene. No Qt.

The session finds out what has changed by comparing stamps, whenever `follow` is called. It
therefore never runs in the middle of someone else's change to the scene.
"""

from __future__ import annotations

import enum
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from slicer.i18n import tr as _

from ictmseg import InputError

from .._inputs import segmentOf
from .._scan import Scan
from ._clicks import Click, Marks
from ._computation import Computation
from ._host import Host, Proposal
from ._measurements import Measurements
from ._notes import Notes, describeFailure
from ._outline import Outline
from ._preview import addSurface
from ._request import Request, RequestReader, Source
from ._settings import OUTSIDE, PREVIEW_3D, SIZE

# How long one turn of the event loop may go on starting new steps.
TURN_SECONDS = 0.03


class Mode(enum.Enum):
    IDLE = enum.auto()
    PREVIEW = enum.auto()
    APPLY = enum.auto()  # Computing a result that is written as soon as it is there.


class Session:
    """`notes` describe the latest run until the input changes, and `chosen` holds its values."""

    def __init__(self, host: Host) -> None:
        self.host, scene = host, host.logic.scene
        self.mode, self.notes = Mode.IDLE, Notes()
        self.chosen: dict[str, Any] = {}
        self.energy: list[float] = []  # Of the latest result that was kept.
        self.proposal: Proposal | None = None
        self.computation = Computation(host)
        self.measurements = Measurements(scene)
        self.preparing = False  # Whether idle turns go into surfaces and neighbouring sizes.
        self.clicks: tuple[Click, ...] = ()
        self.drag: Click | None = None  # The click whose button is still down.
        self.removing = False  # Whether a click without Ctrl removes.
        self.repairId: str | None = None  # The segment that clicks repair, if any.
        self._clicked: Source | None = None
        self._early: list[Click] = []  # Clicks on the next object, made before this one is kept.
        self._steps: Iterator[None] | None = None
        self._request: Request | None = None
        self._selectedId: str | None = None
        self._needsSurface: Any = None  # A segmentation, which gets it in a turn of its own.
        self._reader, self._outline, self._marks = RequestReader(), Outline(scene), Marks(scene)

    @property
    def busy(self) -> bool:
        return self._steps is not None

    @property
    def unmarked(self) -> bool:
        """Whether the views have yet to show a click."""
        return self._marks.shown != self._drawn()

    def select(self, segmentId: str | None) -> None:
        self._selectedId = segmentId
        self.host.editorNode().SetSelectedSegmentID(segmentId)

    def canRepair(self, request: Request) -> bool:
        return self._reader.isPainted(request.segmentation, request.selectedId)

    def follow(self) -> Request:
        """Catch up with the scene: go on with, restart or end the work as its changes demand."""
        request, last = self._read(), self._request
        if last is None:
            if self.notes.stamp != _noteStamp(request):
                self.notes = Notes()
            if request.segmentation is None:
                self.energy = []
            if self.repairId != request.selectedId or not self.canRepair(request):
                self.repairId = None
        elif (
            self._outline.wasDeleted
            or request.volume is not last.volume
            or request.segmentation is not last.segmentation
        ):
            self.cancel()
            return self._read()
        elif not request.asksTheSame(last):
            # Even after Apply was pressed: what the user did not ask for is shown, not written.
            self._begin(Mode.PREVIEW, request)
        return request

    def click(self, click: Click) -> None:
        """Start an object with a click, or correct the one that is shown."""
        request, self.drag = self.follow(), None
        if self.mode is Mode.APPLY:
            self._early.append(click)
        elif not request.obstacle:
            try:
                self._checkClick(click, request)
            except InputError as error:
                self.notes = replace(self.notes, error=str(error), stamp=_noteStamp(request))
                return
            if self.mode is Mode.IDLE or (request.problem and not self.clicks):
                self._clicked = Source.REPAIR if self.repairId else Source.CLICK
            self.clicks += (click,)
            self._begin(Mode.PREVIEW, self._read())

    def takeBack(self) -> None:
        """Forget the last click."""
        self.clicks = self.clicks[:-1]
        if self._clicked and not self.clicks:
            self.cancel()
        self.follow()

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
            self._keep()
        elif self.clicks and self.busy:
            self.mode = Mode.APPLY

    def applyNow(self) -> None:
        """Compute whatever is missing, write it, and raise whatever goes wrong."""
        request = self.follow()
        if request.problem:
            raise InputError(request.problem)
        self.host.settings().checkOutside(request.outsideId)
        if self.proposal is None:
            self._begin(Mode.APPLY, request)
        try:
            for _step in self._steps or ():
                pass
            self._write()
        except BaseException:
            self.cancel()
            raise

    def advance(self, request: Request) -> None:
        """Work for one short turn, on what `follow` has just returned."""
        deadline = time.monotonic() + TURN_SECONDS
        with self._reporting():
            self._marks.show(request.volume, self._drawn())
            for _step in self._idleSteps() if self._steps is None else self._steps:
                if time.monotonic() >= deadline:
                    if self.mode is Mode.PREVIEW:
                        self._outline.showFront(self.computation.single)
                    return
            self._steps = None
        if self.mode is Mode.APPLY:
            self._keep()

    def cancel(self) -> None:
        """Drop the work, the clicks and the preview, which leaves the scene as it was."""
        self._dropWork()
        self._marks.hide()
        self.computation = Computation(self.host)
        self.mode, self.notes, self.chosen, self._request = Mode.IDLE, Notes(), {}, None
        self.clicks, self.drag, self._clicked, self._early = (), None, None, []
        self.removing = False

    def _read(self) -> Request:
        """The segment in hand is the selected one, except that it is never the outside strokes
        and that a preview keeps its own while other segments are painted."""
        editor, settings = self.host.editorNode(), self.host.settings()
        selected, outsideId = editor.GetSelectedSegmentID(), settings.text(OUTSIDE)
        exists = segmentOf(editor.GetSegmentationNode(), selected) is not None
        if self.mode is Mode.IDLE and exists and selected != outsideId:
            self._selectedId = selected
        inHand = None if self._selectedId == outsideId else self._selectedId
        nodes, stamp = (self.host.volume, editor.GetSegmentationNode()), self.host.stamp()
        return self._reader.read(*nodes, settings, inHand, self._clicked, self.clicks, stamp)

    def _drawn(self) -> tuple[Click, ...]:
        return self.clicks if self.drag is None else (*self.clicks, self.drag)

    def _checkClick(self, click: Click, request: Request) -> None:
        shown = self.mode is Mode.PREVIEW and not request.problem
        if click.voxels(Scan(request.volume)).voxels.size == 0:
            message = _("That click lies outside the volume {name}. Click on the scan.")
            raise InputError(message.format(name=repr(request.volume.GetName())))
        if shown and request.source is Source.ALL:
            raise InputError(_("A click cannot correct several objects. Paint, or Apply first."))
        if not (click.adds or shown or self.repairId):
            raise InputError(
                _("There is nothing to remove from. Click inside an object, or choose Repair.")
            )

    def _begin(self, mode: Mode, request: Request) -> None:
        self.mode, self._request, self.notes, self._early = mode, request, Notes(), []
        self.proposal, self.preparing = None, False
        if request.problem:
            self._dropWork()
        else:
            self._steps = self._compute(request)

    def _compute(self, request: Request) -> Iterator[None]:
        proposal = yield from self.computation.steps(request)
        if self.mode is Mode.PREVIEW:
            self._outline.show(proposal)
        self.proposal, self.preparing, self.notes = proposal, True, Notes.about(proposal)
        self.chosen = dict(proposal.parts[0].first.parameters) if len(proposal.parts) == 1 else {}

    def _idleSteps(self) -> Iterator[None]:
        node, self._needsSurface = self._needsSurface, None
        if node is not None and self.host.logic.scene.IsNodePresent(node):
            addSurface(node.GetSegmentation())
            yield
        if self._outline.showSurface(self.host.settings().flag(PREVIEW_3D)):
            yield
        job = self.computation.single
        while job is not None and self.preparing and job.prepare():
            yield
        self.preparing = False

    def _keep(self) -> None:
        early = self._early
        with self._reporting():
            self._write()
            self.host.settings().set(SIZE, 0)  # One object's size would be wrong for the next.
            for click in early:
                self.click(click)

    def _write(self) -> None:
        request, proposal, notes, chosen = self._request, self.proposal, self.notes, self.chosen
        if request is None or proposal is None:
            raise InputError(notes.error)
        self.cancel()
        written = self.host.write(request, proposal)
        display = written.segmentation.GetDisplayNode()
        for key in written.segmentIds if display else ():  # Or Apply would seem to do nothing.
            display.SetSegmentVisibility(key, True)
        self.measurements.expect(written.segmentIds, request.volume)
        if request.isClicked and written.segmentation is self._read().segmentation:
            self.select(written.segmentIds[0])
        if written.wantsSurface:
            self._needsSurface, self.preparing = written.segmentation, True
        self.repairId, self.chosen = None, chosen
        self.energy = proposal.parts[-1].first.energy.tolist()
        self.notes = notes.applied(proposal, written, request, _noteStamp(self._read()))

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Turn a failure into a message. A preview stays on, to try again after a change."""
        try:
            yield
        except Exception as error:
            job = self.computation.job
            shrank = job is not None and job.parts is not None  # Another size may not be empty.
            refused = self._clicked and len(self.clicks) == 1 and job is None
            if self.mode is not Mode.PREVIEW or refused:
                self.cancel()
            else:
                self._dropWork(keepJob=shrank and isinstance(error, InputError))
            self.notes = Notes(describeFailure(error), stamp=_noteStamp(self._read()))

    def _dropWork(self, keepJob: bool = False) -> None:
        if not keepJob:
            self.computation.drop()
        self._steps, self.proposal, self.preparing = None, None, False
        self._outline.hide()


def _noteStamp(request: Request) -> object:
    """Also changes when a new segment is undone, which touches none of the inputs."""
    node = request.segmentation
    return request.stamp, request.strokeStamp, node and node.GetSegmentation().GetNumberOfSegments()
