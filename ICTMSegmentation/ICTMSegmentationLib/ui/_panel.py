"""The options panel that the module and the effect share, and the timer that drives it."""

from __future__ import annotations

import functools
import importlib
import math
import time
from collections.abc import Callable, Iterable
from typing import Any

import qt
import slicer

from ictmseg import PARAMETERS

from .._request import DECLARED, Request
from .._segments import isResult
from ._click_controls import ClickControls
from ._controls import idOf, loadForm, showNode, silently
from ._fields import Field, makeField
from ._follow_up import FollowUpControls
from ._hover import Hover
from ._mouse import Mouse
from ._own_scan import showEverywhere, showOnOwnScans
from ._pet_controls import PetControls
from ._preview_axes import PreviewAxes
from ._results import Results
from ._seed_controls import SeedControls
from ._session import Session
from ._settings import HOVER, MARGIN, OWN_SCAN_ONLY, PREVIEW_3D, SIZE
from ._solver_controls import SolverControls
from ._status import status
from ._tasks import Tasks
from ._time_controls import TimeControls
from ._views import compositeNodes, jumpTo
from ._watcher import Watcher
from ._work import Mode

_SIZE = DECLARED[SIZE]

# The status has room for these three lines, so that the controls under it stay where they are.
_STATUS_ROOM = "\n".join(3 * "x")

# The slider's range in mm, unless a script has stored a wider margin.
_MARGIN_MM = 20.0

# Changing the progress bar redraws the whole window at once.
_PROGRESS_SECONDS = 0.3

# What start-up has skipped and the first click would wait for. Idle turns load it a piece at a
# time, and each piece comes after what it needs, so that none takes long.
_NOT_LOADED = [
    *(f"scipy.{name}" for name in ("linalg", "special", "ndimage", "sparse", "sparse.linalg")),
    *("ictmseg._api", "ictmseg._measure.statistics"),
]


class Panel:
    """Shows a session and passes on what the user does.

    `onShow` gets the request after every update, and may return more nodes to watch.
    """

    def __init__(
        self, session: Session, onShow: Callable[[Request], Iterable[Any] | None] | None = None
    ) -> None:
        self.widget, self.ui = loadForm("ICTMOptions")
        self.session, host = session, session.host
        self._host, self._measurements, self._onShow = host, host.logic.measurements, onShow
        self._inUse, self._isWoken, self._jumps, self._nextProgress = False, False, 0, math.inf
        self._doing: object = None
        self._timer = qt.QTimer(self.widget)
        self._timer.setSingleShot(True)
        self._timer.connect("timeout()", self._turn)
        self._tasks, self._axes = Tasks(session), PreviewAxes(session)
        self._watcher = Watcher(self._host.logic.scene, self.wake, self._act(self._leaveScene))
        self._hover = Hover(session, self.widget)
        self._mouse = Mouse(session, self._hover, self.refresh, self.wake)

        ui, act = self.ui, self._act
        self._clicks, self._seeds = ClickControls(ui, session, act), SeedControls(ui, session, act)
        self._results, self._pet = Results(ui, session, act), PetControls(ui, host, act)
        self._time = TimeControls(ui, session, self._tasks, act)
        self._solvers = SolverControls(ui, session, self._tasks, act)
        self._followUp = FollowUpControls(ui, session, self._tasks, act)
        self._cancel = act(lambda: self._tasks.cancel() if self._tasks.busy else session.drop())
        ui.seedSection.connect("toggled(bool)", lambda: self.wake())
        ui.roiBox.connect("nodeActivated(vtkMRMLNode*)", self._chooseRoi)
        ui.sizeSlider.connect("valueChanged(double)", self._moveSize)
        ui.marginSlider.connect("valueChanged(double)", lambda mm: act(session.setMargin, mm)())
        ui.preview3DBox.connect("clicked(bool)", lambda on: self._edit(PREVIEW_3D, on))
        ui.applyButton.connect("clicked()", act(session.apply))
        ui.cancelButton.connect("clicked()", self._cancel)
        ui.hoverBox.connect("clicked(bool)", lambda on: self._edit(HOVER, on))
        ui.showPlaceButton.connect("clicked()", self._showPlace)
        ui.defaultsButton.connect("clicked()", act(lambda: self._host.settings().restoreDefaults()))

    @property
    def busy(self) -> bool:
        """Whether a change has yet to be answered."""
        others = self._axes, self._tasks, self._measurements
        return self._isWorking or self.session.unmarked or any(it.busy for it in others)

    @property
    def _isWorking(self) -> bool:
        return self.session.busy and not self.session.isPaused

    def setInUse(self, inUse: bool) -> None:
        """Say whether the panel is on screen. Off screen, it only finishes what is under way."""
        wasInUse, self._inUse = self._inUse, inUse
        if inUse:
            self._setScene(self._host.logic.scene)
        else:
            self._tasks.cancel()
            if wasInUse:
                showEverywhere()
            self.session.follow()
            if self.session.clicked:
                self.session.drop(returns=True)
            elif self.session.mode is Mode.APPLY:  # Nothing is written out of sight.
                self.session.startPreview()
            self.session.drag = self.session.repairId = None
            self.session.picking = False
            self._clicks.claimKeys({})
        self._mouse.follow(inUse)
        self.wake()

    def close(self) -> None:
        """End the session, and let go of the scene."""
        if self._inUse:
            showEverywhere()
        self._inUse = False
        self.session.close()
        self._tasks.cancel()
        self._axes.hide()
        self._clicks.claimKeys({})
        self._mouse.follow(False)
        self._watcher.stop()
        self._timer.stop()
        self._setScene(None)

    def wake(self) -> None:
        """Look at the scene in the next turn of the event loop."""
        self._isWoken = True
        self._timer.start(0)

    def refresh(self) -> None:
        session, host, scene = self.session, self._host, self._host.logic.scene
        if scene.IsBatchProcessing():  # Its end wakes the panel.
            self._clicks.claimKeys({})
            return
        self._isWoken = False
        session.follow()
        self._axes.follow()
        if self._inUse or self._measurements.busy:
            self._measurements.follow(host.segmentation, host.volume)
        if not (self._inUse or session.mode is not Mode.IDLE or self.busy or session.dropped):
            self._watcher.stop()
            return
        self._show()
        self._mouse.follow(self._inUse)
        more = self._onShow(session.request) if self._onShow else None
        watched = [*(more or ()), host.editorNode(), host.settings().node, host.settings().roi]
        watched += host.volume, host.segmentation, scene.GetFirstNodeByClass("vtkMRMLLayoutNode")
        watched += *compositeNodes(), self._hover.mark and self._hover.mark.volume
        self._watcher.watch([*watched, *self._measurements.nodes, *self._limitOutlines()])
        request = session.request
        if host.volume is not request.volume or host.segmentation is not request.segmentation:
            self.wake()  # `onShow` has chosen a node, perhaps before anything was watched.
        elif session.unmarked or self._measurements.busy or (self._inUse and _NOT_LOADED):
            self._timer.start(0)
        elif self.busy or session.preparing:
            self._timer.start(0 if session.isPaused else math.ceil(1000 * session.delay))

    def _turn(self) -> None:
        if self._host.logic.scene.IsBatchProcessing():  # Loading a scene processes events.
            if self._inUse:
                self._watcher.watch([])
            return
        before = self._work()
        if self._isWoken or before is None or self.session.mode is Mode.APPLY:
            self.session.follow()
            if self._inUse:
                self.session.resume()
        with slicer.util.RenderBlocker():  # Or each change of a node may draw all the views.
            self._advance()
        if self._isWoken or before is None or self._work() != before:
            self.refresh()
        else:
            self._showProgress()
            self._timer.start(0)

    def _advance(self) -> None:
        if self._inUse and _NOT_LOADED:
            importlib.import_module(_NOT_LOADED.pop(0))
        elif self._axes.busy and not (self._isWorking or self.session.unmarked):
            self._axes.advance()
        elif self._tasks.busy:
            self._tasks.advance()
        else:
            self.session.advance()

    def _work(self) -> object:
        """Identify the work under way, if the panel has only its progress to show meanwhile."""
        session = self.session
        if self._tasks.busy:
            return self._tasks.current
        if session.busy:
            hasFront = session.job is not None and session.job.hasFront
            return None if session.delay else (session.mode, session.notes, hasFront)
        idle = session.preparing, self._axes.busy, self._measurements.busy
        return (*idle, session.notes) if any(idle) else None

    def _leaveScene(self) -> None:
        self.session.drop()
        self._tasks.cancel()
        self._axes.hide()
        self._hover.end()

    def _limitOutlines(self) -> list[Any]:
        """Keep outlines to their own scans, and return the nodes on which that depends."""
        host = self._host
        self.session.limitViews()
        if self._inUse and host.settings().flag(OWN_SCAN_ONLY):
            inHand = self.session.repairId, host.paintedSegmentId
            return showOnOwnScans([(host.segmentation, key) for key in inHand])
        if self._inUse:
            showEverywhere()
        return []

    @functools.cached_property
    def _fields(self) -> list[Field]:
        """They are made when first shown, since every editor has a panel and few ever show it."""
        grid = self.ui.parameterFrame.layout()
        parameters = (p for p in PARAMETERS if p.name not in (SIZE, MARGIN))
        return [
            makeField(p, grid, row, functools.partial(self._edit, p.name))
            for row, p in enumerate(parameters, start=1)
        ]

    def _act(self, action: Callable[..., object], *arguments: Any) -> Callable[[], None]:
        def run() -> None:
            action(*arguments)
            self.refresh()

        return run

    def _setScene(self, scene: Any) -> None:
        ui = self.ui
        for selector in (ui.repairBox, ui.seedBox, ui.outsideBox, ui.roiBox, ui.markupBox):
            selector.setMRMLScene(scene)

    def _edit(self, name: str, value: Any) -> None:
        self._solvers.edit(name, value)
        self.refresh()

    def _chooseRoi(self, node: Any) -> None:
        self._host.settings().setRoi(idOf(node))
        self.refresh()

    def _moveSize(self, size: float) -> None:
        self._host.settings().set(SIZE, round(size))
        self.session.startPreview()
        self.refresh()

    def _showPlace(self) -> None:
        places = self.session.notes.places
        if places:
            jumpTo(places[self._jumps % len(places)])
            self._jumps += 1

    def _show(self) -> None:
        ui, session, settings = self.ui, self.session, self._host.settings()
        notes, idle = session.notes, session.mode is Mode.IDLE
        canStart = not session.problem and (not idle or self._meansTheSeed())
        tasks = self._tasks
        doing = idle, notes.error, session.obstacle, session.tool, session.picking, session.repairId
        if doing != self._doing:  # The user has gone on from what the message is about.
            self._doing = doing
            tasks.tell("")
        self._time.show()
        undoKeys = dict.fromkeys(("Z", "Ctrl+Z"), self._time.undo) if self._time.canUndo else {}
        self._clicks.show(self._inUse, {"Esc": self._cancel} if tasks.busy else undoKeys)
        self._seeds.show()
        self._showSize(canStart)
        self._showMargin(canStart)
        ui.statusLabel.text = tasks.status or status(session, canStart, self._axes.axes)
        ui.statusLabel.setMinimumHeight(ui.statusLabel.fontMetrics().size(0, _STATUS_ROOM).height())
        ui.preview3DBox.checked = settings.flag(PREVIEW_3D)
        ui.hoverBox.checked = settings.flag(HOVER)
        pending = (
            session.mode is Mode.PREVIEW and session.busy and bool(session.marks or session.clicked)
        )
        ui.applyButton.enabled = canStart if idle else pending or bool(session.parts)
        ui.cancelButton.enabled = not idle or tasks.busy
        self._solvers.show(canStart)
        self._showProgress()
        ui.warningLabel.text = "\n\n".join((*tasks.warnings, *notes.warnings))
        ui.warningLabel.visible = bool(tasks.warnings or notes.warnings)
        ui.showPlaceButton.visible = bool(notes.places)
        showNode(ui.roiBox, settings.roi if _isRoi(settings.roi) else None)
        current = session.chosen.get("method") == settings.text("method")
        for field in self._fields:
            field.show(settings, session.chosen.get(field.parameter.name) if current else None)
        self._results.show()
        self._pet.show()
        self._followUp.show()

    def _meansTheSeed(self) -> bool:
        """Whether Apply and Size may take the selected segment as a seed.

        Growing a finished result again takes a deliberate step, because it can replace it.
        """
        if self.session.repairId or self.session.notes.wasClicked:
            return False
        request = self.session.request
        finished = not request.several and isResult(request.segmentation, self._host.selectedId)
        return not (
            finished and self.ui.seedSection.collapsed and not request.parameters.get("refine")
        )

    def _showProgress(self) -> None:
        bar, job = self.ui.progressBar, self._tasks if self._tasks.busy else self.session.job
        bar.visible = busy = self.session.busy or self._tasks.busy
        if not busy:
            bar.value, self._nextProgress = 0, math.inf
        elif self._nextProgress == math.inf:
            self._nextProgress = time.monotonic() + _PROGRESS_SECONDS
        elif job is not None and time.monotonic() >= self._nextProgress:
            bar.value = int(100 * job.progress)
            self._nextProgress = time.monotonic() + _PROGRESS_SECONDS

    def _showSize(self, canStart: bool) -> None:
        slider, job, request = self.ui.sizeSlider, self.session.job, self.session.request
        applies = SIZE in request.parameters
        with silently(slider):
            if self.session.mode is Mode.IDLE or not applies:
                slider.minimum, slider.maximum = float(_SIZE.minimum), float(_SIZE.maximum)
            elif job is not None and job.first is not None:
                sizes = job.first.sizes
                slider.minimum, slider.maximum = float(min(sizes)), float(max(sizes))
            slider.value = float(request.size if canStart else 0)
        slider.enabled = applies and canStart

    def _showMargin(self, canStart: bool) -> None:
        slider, session = self.ui.marginSlider, self.session
        margin = session.request.margin if canStart else 0.0
        with silently(slider):
            slider.minimum, slider.maximum = min(margin, -_MARGIN_MM), max(margin, _MARGIN_MM)
            if slider.value != margin:  # Setting it would move the cursor.
                slider.value = margin
        slider.enabled = canStart or bool(session.repairId and not session.obstacle)


def _isRoi(node: Any) -> bool:
    return isinstance(node, slicer.vtkMRMLMarkupsROINode)
