"""The options panel that the module and the effect share, and the timer that drives it."""

from __future__ import annotations

import functools
import importlib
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
from ._fields import makeField
from ._follow_up import FollowUpControls
from ._mouse import Mouse
from ._own_scan import showEverywhere, showOnOwnScans
from ._pet_controls import PetControls
from ._preview_axes import PreviewAxes
from ._results import Results
from ._seed_controls import SeedControls
from ._session import Mode, Session
from ._settings import MARGIN, OWN_SCAN_ONLY, PREVIEW_3D, SIZE
from ._status import status
from ._tasks import Tasks
from ._time_controls import TimeControls
from ._views import jumpTo
from ._watcher import Watcher

_SIZE = DECLARED[SIZE]
_START = "start_from"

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
        self._inUse, self._jumps, self._nextProgress = False, 0, 0.0
        self._doing: object = None
        self._timer = qt.QTimer(self.widget)
        self._timer.setSingleShot(True)
        self._timer.connect("timeout()", self._turn)
        self._tasks, self._axes = Tasks(session), PreviewAxes(session)
        self._watcher = Watcher(self._host.logic.scene, self.wake, self._act(self._leaveScene))
        self._mouse = Mouse(session, self.refresh)

        ui, act = self.ui, self._act
        self._clicks, self._seeds = ClickControls(ui, session, act), SeedControls(ui, session, act)
        self._results, self._pet = Results(ui, session, act), PetControls(ui, host, act)
        self._time = TimeControls(ui, session, self._tasks, act)
        self._followUp = FollowUpControls(ui, session, self._tasks, act)
        self._cancel = act(lambda: self._tasks.cancel() if self._tasks.busy else session.drop())
        self._fields = [
            makeField(p, ui.parameterFrame.layout(), row, functools.partial(self._edit, p.name))
            for row, p in enumerate(
                (p for p in PARAMETERS if p.name not in (SIZE, MARGIN)), start=1
            )
        ]
        ui.seedSection.connect("toggled(bool)", lambda: self.wake())
        ui.roiBox.connect("nodeActivated(vtkMRMLNode*)", self._chooseRoi)
        ui.sizeSlider.connect("valueChanged(double)", self._moveSize)
        ui.marginSlider.connect("valueChanged(double)", lambda mm: act(session.setMargin, mm)())
        ui.preview3DBox.connect("clicked(bool)", lambda on: self._edit(PREVIEW_3D, on))
        ui.applyButton.connect("clicked()", act(session.apply))
        ui.cancelButton.connect("clicked()", self._cancel)
        ui.stopButton.connect("clicked()", act(self._stop))
        ui.showPlaceButton.connect("clicked()", self._showPlace)
        ui.defaultsButton.connect("clicked()", act(lambda: self._host.settings().restoreDefaults()))

    @property
    def busy(self) -> bool:
        """Whether a change has yet to be answered."""
        return self.session.busy or self._axes.busy or self._tasks.busy or self._measurements.busy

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
        self._timer.start(0)

    def refresh(self) -> None:
        session, host, scene = self.session, self._host, self._host.logic.scene
        if scene.IsBatchProcessing():  # Its end wakes the panel.
            self._clicks.claimKeys({})
            return
        session.follow()
        self._axes.follow()
        if self._inUse or self._measurements.busy:
            self._measurements.follow(host.segmentation, host.volume)
        if not (self._inUse or session.mode is not Mode.IDLE or self.busy or session.hasDropped):
            self._watcher.stop()
            return
        self._show()
        self._mouse.follow(self._inUse)
        more = self._onShow(session.request) if self._onShow else None
        watched = [*(more or ()), host.editorNode(), host.settings().node, host.settings().roi]
        watched += host.volume, host.segmentation, scene.GetFirstNodeByClass("vtkMRMLLayoutNode")
        self._watcher.watch([*watched, *self._measurements.nodes, *self._limitOutlines()])
        if self.busy or session.preparing or session.unmarked or (self._inUse and _NOT_LOADED):
            self.wake()

    def _turn(self) -> None:
        if self._host.logic.scene.IsBatchProcessing():  # Loading a scene processes events.
            if self._inUse:
                self._watcher.watch([])
            return
        self.session.follow()
        if self._inUse:
            self.session.resume()
        if self._inUse and _NOT_LOADED:
            importlib.import_module(_NOT_LOADED.pop(0))
        elif self._tasks.busy:
            self._tasks.advance()
        elif self._axes.busy and not self.session.busy:
            self._axes.advance()
        else:
            self.session.advance()
        self.refresh()

    def _leaveScene(self) -> None:
        self.session.drop()
        self._tasks.cancel()
        self._axes.hide()

    def _limitOutlines(self) -> list[Any]:
        """Keep outlines to their own scans, and return the nodes on which that depends."""
        host = self._host
        if self._inUse and host.settings().flag(OWN_SCAN_ONLY):
            inHand = self.session.repairId, host.paintedSegmentId
            return showOnOwnScans([(host.segmentation, key) for key in inHand])
        if self._inUse:
            showEverywhere()
        return []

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
        settings, chosen = self._host.settings(), self.session.chosen
        if name == "lam" and _START in chosen and not settings.text(_START):
            settings.set(_START, chosen[_START])  # Or setting the pressure would change the start.
        settings.set(name, value)
        self.refresh()

    def _chooseRoi(self, node: Any) -> None:
        self._host.settings().setRoi(idOf(node))
        self.refresh()

    def _moveSize(self, size: float) -> None:
        self._host.settings().set(SIZE, round(size))
        self.session.startPreview()
        self.refresh()

    def _stop(self) -> None:
        if self.session.job is not None:
            self.session.job.stop()

    def _showPlace(self) -> None:
        places = self.session.notes.places
        if places:
            jumpTo(places[self._jumps % len(places)])
            self._jumps += 1

    def _show(self) -> None:
        ui, session, settings = self.ui, self.session, self._host.settings()
        job, notes, idle = session.job, session.notes, session.mode is Mode.IDLE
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
        ui.preview3DBox.checked = settings.flag(PREVIEW_3D)
        pending = (
            session.mode is Mode.PREVIEW and session.busy and bool(session.marks or session.clicked)
        )
        ui.applyButton.enabled = canStart if idle else pending or bool(session.parts)
        ui.cancelButton.enabled = not idle or tasks.busy
        ui.stopButton.visible = settings.text("method") in DECLARED["lam"].methods
        ui.stopButton.enabled = session.busy and job is not None and job.front is not None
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
            bar.value = 0
        elif job is not None and (bar.value <= 0 or time.monotonic() >= self._nextProgress):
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
