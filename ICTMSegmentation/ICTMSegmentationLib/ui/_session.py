"""From the first click or Preview to Apply: one object at a time, in step with the scene. No Qt.

The session finds out what has changed by comparing stamps, whenever `follow` is called. It
therefore never runs in the middle of someone else's change to the scene.
"""

from __future__ import annotations

import enum
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from slicer.i18n import tr as _

from ictmseg import InputError

from .._job import Job, Part
from .._marks import Mark, Tool, checkOnScan
from .._markups import marksOf
from .._neighbours import neighbourNotes
from .._request import Request
from .._scan import Scan
from .._segments import allSegments, nameOf, segmentsAt, segmentStamp
from ._host import Host
from ._preview import Marks, Outline, addSurface
from ._settings import MARGIN, PREVIEW_3D
from ._views import isShown

# How long one turn of the event loop may go on starting new steps.
TURN_SECONDS = 0.03


class Mode(enum.Enum):
    IDLE = enum.auto()
    PREVIEW = enum.auto()
    APPLY = enum.auto()  # Computing a result that is written as soon as it is there.


@dataclass(frozen=True, eq=False)
class Notes:
    """What there is to say about the latest run, for as long as `stamp` holds.

    `places` are the world points that the warnings are about.
    """

    error: str = ""
    warnings: tuple[str, ...] = ()
    places: tuple[np.ndarray, ...] = ()
    appliedCm3: float | None = None
    wasClicked: bool = False
    stamp: object = None


@dataclass(eq=False)
class _Dropped:
    """An object that was not kept, with all that it takes to bring it back."""

    request: Request
    selectedId: str | None
    job: Job | None
    segments: object  # The state of the segmentation when it was dropped.
    returns: bool  # Whether it was only set aside, until the panel is in use again.


class Session:
    """`request` is what the panel asks for at present, and `parts` answer it once they are there.

    `obstacle` says why nothing can be run, and `problem` why this request cannot. `chosen` holds
    the values that the latest run took.
    """

    def __init__(self, host: Host) -> None:
        self.host, self._logic = host, host.logic
        self.mode, self.notes = Mode.IDLE, Notes()
        self.request, self.obstacle, self.problem = Request(), "", ""
        self.job: Job | None = None
        self.parts: list[Part] = []
        self.chosen: dict[str, Any] = {}
        self.energy: list[float] = []  # Of the latest result that was kept.
        self.preparing = False  # Whether idle turns go into surfaces and neighbouring sizes.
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
        self._dropped: list[_Dropped] = []
        self._steps: Iterator[None] | None = None
        self._stamp: object = None
        self._needsSurface: Any = None  # A segmentation, which gets it in a turn of its own.
        self._outline, self._markPreview = Outline(host.logic.scene), Marks(host.logic.scene)

    @property
    def busy(self) -> bool:
        return self._steps is not None

    @property
    def unmarked(self) -> bool:
        """Whether the views have yet to show a mark."""
        return self._markPreview.shown != self._drawn()

    @property
    def corrects(self) -> bool:
        """Whether the next mark corrects an outline, and does not start one."""
        return bool(self.mode is Mode.PREVIEW or self.repairId) and not self.picking

    @property
    def hasDropped(self) -> bool:
        return bool(self._dropped)

    @property
    def canBringBack(self) -> bool:
        if self.mode is not Mode.IDLE or not self._dropped:
            return False
        return self.host.canWorkOn(self._dropped[-1].request.segmentation)

    @property
    def justDropped(self) -> bool:
        """Whether dropping marks is the latest step, and so the one that undo must take back."""
        last = self._dropped[-1] if self.canBringBack else None
        return bool(last and last.request.marks and last.segments == self._segments())

    def follow(self) -> None:
        """Catch up with the scene: go on with, restart or end the work as its changes demand."""
        host, last = self.host, self.request
        if self.mode is not Mode.IDLE and (
            self._outline.wasDeleted
            or host.volume is not last.volume
            or host.segmentation is not last.segmentation
        ):
            self.drop()
        self._dropped = [each for each in self._dropped if self._hasNodes(each.request)]
        stamp = self._read()
        if self.mode is Mode.IDLE:
            if self.notes.stamp != (stamp, self._segments()):
                self.notes = Notes()
            if host.segmentation is None:
                self.energy = []
            if self.repairId != host.selectedId or not host.isPainted(self.repairId):
                self.repairId = None
        elif stamp != self._stamp:
            # Even after Apply was pressed: what the user did not ask for is shown, not written.
            self._begin(Mode.PREVIEW)

    def add(self, mark: Mark) -> None:
        """Start an object with a mark, or correct the one that is shown."""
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
        if self.canBringBack and self._dropped[-1].returns:
            self._dropped[-1].returns = False
            if isShown(self._dropped[-1].request.volume):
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
        deadline = time.monotonic() + TURN_SECONDS
        measurements = self._logic.measurements
        with self._reporting():
            self._markPreview.show(self._drawn())
            if self._steps is None and measurements.busy:
                measurements.follow(self.host.segmentation, self.host.volume)
                measurements.step()
                while measurements.busy and time.monotonic() < deadline:
                    measurements.step()
                return
            for _step in self._idleSteps() if self._steps is None else self._steps:
                if time.monotonic() >= deadline:
                    if self.mode is Mode.PREVIEW and self.job is not None:
                        self._outline.showFront(self.job)
                    return
            self._steps = None
        if self.mode is Mode.APPLY:
            self._keep()

    def drop(self, returns: bool = False) -> None:
        """End the object without keeping it. Its marks and corrections can be brought back.

        With `returns`, that happens by itself when the panel is next in use.
        """
        corrected = self.job is not None and len(self.job.history) > 1 and not self.clicked
        if self.marks or corrected:
            for older in self._dropped:
                older.job = None  # Its outlines take much memory, and can be computed again.
            state = self.request, self.host.selectedId, self.job, self._segments(), returns
            self._dropped.append(_Dropped(*state))
        if self.mode is not Mode.IDLE:
            self.host.settings().setExtent()
        self._reset()

    def close(self) -> None:
        """Forget all work, without a look at the host, which may be gone."""
        self._dropped = []
        self._reset()

    def _read(self) -> object:
        """Read the request anew, and return its stamp."""
        host = self.host
        if self.mode is Mode.IDLE:  # A preview keeps its seed while other segments are painted.
            host.followSelection()
        self.request, self.obstacle = host.request(self.marks, self.clicked, self.repairId)
        self.problem = self.obstacle or self._missing()
        return self.request.stamp(), self.problem

    def _missing(self) -> str:
        request = self.request
        if request.previousId and not self.host.isPainted(request.previousId):
            return str(_("The segment to repair is empty or gone. Press Cancel."))
        if self.clicked or request.seedIds:
            return ""
        if request.several:
            return str(
                _("There are no seeds. Paint a dab in each object, each in a visible segment.")
            )
        if self.host.selectedId:
            return str(_("The seed is empty. Paint a dab inside the object, on one slice."))
        return str(_("There is no seed. Press Paint beside Seed, and dab inside the object."))

    def _segments(self) -> object:
        node = self.host.segmentation
        return [segmentStamp(node, key) for key in allSegments(node)]

    def _hasNodes(self, request: Request) -> bool:
        nodes = filter(None, (request.volume, request.segmentation))
        return all(map(self._logic.scene.IsNodePresent, nodes))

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
        dropped, host = self._dropped.pop(), self.host
        request = dropped.request
        host.workOn(request.volume, request.segmentation)
        host.select(dropped.selectedId)
        host.settings().setExtent(request.size, request.margin)
        if host.paintedSegmentId and not request.seedIds:  # The brush would take the clicks.
            host.paint(None)
        self.marks, self.clicked = request.marks, not request.seedIds
        self.repairId, self.job = request.previousId, dropped.job
        self._begin(Mode.PREVIEW)

    def _begin(self, mode: Mode) -> None:
        self.mode, self.notes, self._early = mode, Notes(), []
        self._stamp, self.parts, self.preparing = self._read(), [], False
        self._steps = None if self.problem else self._compute(self.request)
        if self.problem:
            self._outline.hide()

    def _compute(self, request: Request) -> Iterator[None]:
        job = self.job = self._logic.begin(request, self.job)
        yield from job.steps()
        if self.mode is Mode.PREVIEW:
            self._outline.show(job)
        notes = _notesAbout(job)
        around = (note for part in job.parts for note in neighbourNotes(job, part))
        warnings = (*notes.warnings, *dict.fromkeys(around))
        self.notes = replace(notes, error=self.notes.error, warnings=warnings)
        self.parts, self.preparing, self._untried = job.parts, True, None
        self.chosen = dict(job.first.parameters) if job.first else {}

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
        notes = _notesAbout(job)
        stored = (text for o in outcomes for text in o.warnings if text not in o.result.warnings)
        warnings = (*notes.warnings, *dict.fromkeys(stored))
        volume = sum(part.volumeCm3 for part in job.parts)
        self._note(replace(notes, warnings=warnings, appliedCm3=volume, wasClicked=clicked))

    def _note(self, notes: Notes) -> None:
        self.notes = replace(notes, stamp=(self._read(), self._segments()))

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
        self._outline.hide()
        self._markPreview.show(())
        self.mode, self.notes, self.chosen = Mode.IDLE, Notes(), {}
        self.job, self.parts, self._steps, self.preparing = None, [], None, False
        self.marks, self.clicked, self.drag, self._early = (), False, None, []
        self.removing = self.picking = False


def _notesAbout(job: Job) -> Notes:
    warnings, places = [], []
    for part in job.parts:
        for text in part.result.warnings:
            index = part.result.warning_places.get(text)
            if index is not None:
                places.append(job.scan.toWorld(np.array([index[::-1]], float))[0])
            if len(job.parts) > 1:
                text = f"{nameOf(job.request.segmentation, str(part.sourceId))}: {text}"
            warnings.append(text)
    return Notes(warnings=tuple(warnings), places=tuple(places))


def describeError(error: Exception) -> str:
    """Return a message for the panel. What is not the user's doing also goes to the log."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return str(_("There is not enough memory. Crop the scan, or choose an ROI."))
    logging.error("ICTM failed", exc_info=error)
    message = _("ICTM failed unexpectedly: {error}. Please report it, with the application log.")
    return str(message.format(error=repr(error)))
