"""From the first click or Preview to Apply: one object at a time, in step with the scene. No Qt.

The session finds out what has changed by comparing stamps, whenever `follow` is called. It
therefore never runs in the middle of someone else's change to the scene.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from slicer.i18n import tr as _

from ictmseg import InputError

from .._job import Job
from .._marks import Mark, Tool, checkOnScan
from .._markups import marksOf
from .._request import Request
from .._scan import Scan
from .._segments import segmentsAt
from ._dropped import Dropped
from ._host import Host
from ._notes import Notes, describeError, notesAbout, whatIsMissing
from ._settings import MARGIN, PREVIEW_3D, SIZE
from ._work import Mode, Work


class Session(Work):
    """`request` is what the panel asks for at present, and `parts` answer it once they are there.

    `obstacle` says why nothing can be run, and `problem` why this request cannot.
    """

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.request, self.obstacle, self.problem = Request(), "", ""
        self.energy: list[float] = []  # Of the latest result that was kept.
        self.marks: tuple[Mark, ...] = ()
        self.clicked = False  # Whether marks or a margin began the object, and not a painted seed.
        self.tool = Tool.CLICK
        self.drag: Mark | None = None  # The mark whose button is still down.
        self.removing = False  # Whether a mark without Ctrl removes.
        self.picking = False  # Whether the next click chooses the segment to repair.
        self.repairId: str | None = None  # The segment that marks repair, if any.
        self.keptId: str | None = None  # What the user has just kept, until the panel takes note.
        self._untried: Mark | None = None  # The latest mark, until it has given an outline.
        self._early: list[Mark] = []  # Marks on the next object, made before this one is kept.
        self.dropped = Dropped(host)
        self._stamp: object = None

    @property
    def unmarked(self) -> bool:
        """Whether the views have yet to show a mark."""
        return self._markPreview.shown != self._drawn()

    @property
    def corrects(self) -> bool:
        """Whether the next mark corrects an outline, and does not start one."""
        return bool(self.mode is Mode.PREVIEW or self.repairId) and not self.picking

    @property
    def canBringBack(self) -> bool:
        return self.mode is Mode.IDLE and self.dropped.isAtHand

    @property
    def justDropped(self) -> bool:
        """Whether dropping marks is the latest step, and so the one that undo must take back."""
        return self.canBringBack and self.dropped.isLatestStep

    def follow(self) -> None:
        """Catch up with the scene: go on with, restart or end the work as its changes demand."""
        host, last = self.host, self.request
        if self.mode is not Mode.IDLE and (
            self._outline.wasDeleted
            or host.volume is not last.volume
            or host.segmentation is not last.segmentation
        ):
            self.drop()
        self.dropped.follow()
        self.pace.perSecond = host.settings().pace
        stamp = self._read()
        if self.mode is Mode.IDLE:
            if self.notes.stamp != (stamp, host.segmentsStamp()):
                self.notes = Notes()
            if host.segmentation is None:
                self.energy = []
            if self.repairId != host.selectedId or not host.isPainted(self.repairId):
                self.repairId = None
        elif stamp != self._stamp:
            # Even after Apply was pressed: what the user did not ask for is shown, not written.
            self._begin(Mode.PREVIEW)

    def requestAfter(self, mark: Mark) -> Request | None:
        """Return what `add` would ask for, or None if it would refuse or wait. Nothing changes."""
        host, starts = self.host, self.mode is Mode.IDLE
        if self.obstacle or not (starts or self.parts) or self.picking or not host.takesClicks:
            return None
        try:
            self._checkMark(mark)
        except InputError:
            return None
        request = host.request((*self.marks, mark), self.clicked or starts, self.repairId)[0]
        if starts:
            parameters = {k: v for k, v in request.parameters.items() if k not in (SIZE, MARGIN)}
            request = replace(request, volume=mark.volume, parameters=parameters)
            if mark.volume is not host.volume and not self.repairId:
                own = host.segmentationFor(mark.volume)
                if own is not host.segmentation:
                    request = replace(request, segmentation=own, targetIds=(), outsideId=None)
        return request

    def add(self, mark: Mark, ahead: Job | None = None) -> None:
        """Start an object with a mark, or correct the one that is shown.

        `ahead` is a job that has been begun on `requestAfter`, and saves what it can of the work.
        """
        self.drag = None
        self.follow()
        if self.mode is Mode.APPLY:
            self._early.append(mark)
            return
        try:
            self._checkMark(mark)
        except InputError as error:
            self._refuse(str(error))
            return
        if self.mode is Mode.IDLE or (self.problem and not self.marks):
            host = self.host
            if mark.volume is not host.volume:
                own = host.segmentation if self.repairId else host.segmentationFor(mark.volume)
                host.workOn(mark.volume, own)
            host.settings().setExtent()  # A script or a saved scene may have left another.
            self._read()
            if self.obstacle:
                return
            self.clicked = True
        self.marks, self.picking, self._untried = (*self.marks, mark), False, mark
        self.job = ahead or self.job
        self._begin(Mode.PREVIEW)

    def addMarkup(self, node: Any) -> None:
        """Use a markups node as if it had just been drawn on the chosen scan."""
        self.follow()
        try:
            if self.obstacle:
                raise InputError(self.obstacle)
            marks = marksOf(Scan(self.host.volume), node, adds=not self.removing)
        except InputError as error:
            self._refuse(str(error))
            return
        for mark in marks:
            self.add(replace(mark, scope=self.host.settings().scope()))

    def repair(self, segmentId: str | None) -> None:
        """Let marks correct a segment from now on, or for None start new ones."""
        if segmentId is not None:
            self.host.select(segmentId)
        self.repairId, self.picking = segmentId, False

    def pick(self, point: np.ndarray, volume: Any) -> None:
        """Repair the segment at a world point. Picking again goes on to one that lies under it."""
        ids = [k for k in segmentsAt(self.host.segmentation, point) if k != self.host.outsideId]
        ids = [
            key for key in ids if self._logic.measurements.volumeOf(key) in (None, volume)
        ] or ids
        if ids:
            self.repair(ids[ids.index(self.repairId) - 1] if self.repairId in ids else ids[-1])
            self.notes = Notes()
        else:
            self._refuse(_("There is no segment at that point. Click on a visible segment."))

    def setMargin(self, margin: float) -> None:
        """Show the outline with a margin. In a repair, that takes no mark."""
        self.follow()
        self.host.settings().set(MARGIN, margin)
        if self.mode is Mode.IDLE and self.repairId:
            self.clicked = True
        self.startPreview()

    def takeBack(self) -> None:
        """Forget the last mark. Without an object, bring back the one that was dropped last."""
        self.follow()
        if self.canBringBack:
            self._bringBack()
            return
        self.marks = self.marks[:-1]
        if self.clicked and not self.marks:
            self.drop()
        self.follow()

    def resume(self) -> None:
        """Bring back an object that was set aside, if its scan is still on show."""
        if self.canBringBack and self.dropped.claimReturn():
            self._bringBack()

    def startPreview(self) -> None:
        self.follow()
        if self.mode is Mode.IDLE:
            self._begin(Mode.PREVIEW)
        self.mode = Mode.PREVIEW

    def apply(self) -> None:
        """Write the preview if it is up to date. Without a preview, start on a result to write."""
        self.follow()
        if self.mode is Mode.IDLE and not self.problem:
            self._begin(Mode.APPLY)
        elif self.parts:
            self._keep()
        elif (self.marks or self.clicked) and self.busy:
            self.mode = Mode.APPLY

    def applyNow(self) -> None:
        """Compute whatever is missing, write and measure it, and raise whatever goes wrong."""
        self.follow()
        if self.problem:
            raise InputError(self.problem)
        self.host.settings().checkOutside(self.host.outsideId)
        mode, clicked = self.mode, self.clicked
        if not self.parts:
            self._begin(Mode.APPLY)
        try:
            for _step in self._steps or ():
                pass
            self._write(measure=True, resetExtent=clicked)
        except BaseException:
            if mode is Mode.IDLE:  # A script's Size stays for its next call.
                self._reset()
            self.drop()
            raise

    def advance(self) -> None:
        """Work for one short turn, on what `follow` has just found."""
        with self._reporting():
            if not self._takeTurn(self._drawn(), isDragging=self.drag is not None):
                return
            self._untried = None if self.parts else self._untried
        if self.mode is Mode.APPLY:
            self._keep()

    def drop(self, returns: bool = False) -> None:
        """End the object without keeping it. Its marks and corrections can be brought back.

        With `returns`, that happens by itself when the panel is next in use.
        """
        corrected = self.job is not None and len(self.job.history) > 1 and not self.clicked
        if self.marks or corrected:
            self.dropped.add(self.request, self.job, returns)
        if self.mode is not Mode.IDLE:
            self.host.settings().setExtent()
        self._reset()

    def close(self) -> None:
        """Forget all work, without a look at the host, which may be gone."""
        self.dropped.clear()
        self._reset()

    def _read(self) -> object:
        """Read the request anew, and return its stamp."""
        host = self.host
        if self.mode is Mode.IDLE:  # A preview keeps its seed while other segments are painted.
            host.followSelection()
        self.request, self.obstacle = host.request(self.marks, self.clicked, self.repairId)
        self.problem = self.obstacle or whatIsMissing(self.request, host)
        return self.request.stamp(), self.problem

    def _drawn(self) -> tuple[Mark, ...]:
        """Return the marks to show as voxels. The pointer draws the other tools while they drag."""
        drag = self.drag
        return (*self.marks, drag) if drag and drag.tool is Tool.CLICK else self.marks

    def _checkMark(self, mark: Mark) -> None:
        shown, own = self.mode is Mode.PREVIEW and not self.problem, self.request.volume
        if mark.volume is None:
            raise InputError(self.obstacle)
        if (shown or self.marks) and mark.volume is not own:
            raise InputError(
                _(
                    "That view shows {name}, and the outline is on {own}. "
                    "Click in a view of {own}, or press Apply or Cancel first."
                ).format(name=repr(mark.volume.GetName()), own=repr(own.GetName()))
            )
        checkOnScan(mark, Scan(mark.volume))
        if shown and self.request.several:
            raise InputError(_("A click cannot correct several objects. Paint, or Apply first."))
        if not (mark.adds or shown or self.marks or self.repairId):
            raise InputError(
                _("There is nothing to remove from. Click inside an object, or choose Repair.")
            )

    def _refuse(self, message: str) -> None:
        self._note(replace(self.notes, error=message))

    def _bringBack(self) -> None:
        request, self.job = self.dropped.restore()
        self.marks, self.clicked = request.marks, not request.seedIds
        self.repairId = request.previousId
        self._begin(Mode.PREVIEW)

    def _begin(self, mode: Mode) -> None:
        self.mode, self.notes, self._early = mode, Notes(), []
        self._stamp = self._read()
        self._startWork(None if self.problem else self.request)

    def _keep(self) -> None:
        early = self._early
        with self._reporting():
            self._write(measure=False, resetExtent=True)
            self.keptId = self.host.selectedId
            for mark in early:
                self.add(mark)

    def _write(self, measure: bool, resetExtent: bool) -> None:
        host, job, clicked, chosen = self.host, self.job, self.clicked, self.chosen
        if job is None or not self.parts:
            raise InputError(self.notes.error)
        outcomes = self._logic.write(job, host.nameFor(job.request), host.beforeWrite, measure)
        self.close()
        node, key = outcomes[-1].segmentationNode, outcomes[-1].segmentId
        for outcome in outcomes if node.GetDisplayNode() else ():  # Or Apply would seem to fail.
            node.GetDisplayNode().SetSegmentVisibility(outcome.segmentId, True)
        if clicked and node is host.segmentation:
            host.select(key)
        host.afterWrite(key)
        if resetExtent:
            host.settings().setExtent()
        if host.addsSurfaces and host.settings().flag(PREVIEW_3D):
            self._needsSurface, self.preparing = node, True
        self.repairId, self.chosen = None, chosen
        self.energy = job.parts[-1].first.energy.tolist()
        stored = (text for o in outcomes for text in o.warnings if text not in o.result.warnings)
        volume = sum(part.volumeCm3 for part in job.parts)
        self._note(replace(notesAbout(job, stored), appliedCm3=volume, wasClicked=clicked))

    def _note(self, notes: Notes) -> None:
        self.notes = replace(notes, stamp=(self._read(), self.host.segmentsStamp()))

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Turn a failure into a message. A preview stays on, to try again after a change."""
        try:
            yield
        except Exception as error:
            refused = self.clicked and len(self.marks) == 1 and not (self.job and self.job.first)
            if isinstance(error, InputError) and not refused and self._isUntriedAtFault():
                self.takeBack()
                self._refuse(str(error))
                return
            if refused or (self.mode is Mode.APPLY and not self.marks):
                self._reset()
            elif self.mode is Mode.APPLY:
                self.mode = Mode.PREVIEW
            self._steps, self.preparing = None, False
            if not self.parts:
                self._outline.hide()
            self._note(Notes(describeError(error)))

    def _isUntriedAtFault(self) -> bool:
        """Tell whether the latest mark is a drawing that failed, or was refused at the outset."""
        if not self.marks or self.marks[-1] is not self._untried:
            return False
        hasBegun = self.job is not None and self.job.request.marks == self.marks
        return self.marks[-1].tool is not Tool.CLICK or not hasBegun

    def _reset(self) -> None:
        self._endWork()
        self.marks, self.clicked, self.drag, self._early = (), False, None, []
        self.removing = self.picking = False
