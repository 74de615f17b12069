"""The options panel that the module and the effect share, and the timer that drives it."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable, Iterable
from typing import Any

import qt
import slicer

from ictmseg import PARAMETERS

from .._inputs import isResult
from . import _session
from ._click_controls import ClickControls
from ._controls import idOf, loadForm, showNode, silently
from ._fields import makeField
from ._mouse import Mouse
from ._notes import Notes, describeFailure
from ._request import Request, Source
from ._results import Results
from ._seed_controls import SeedControls
from ._session import Mode, Session
from ._settings import PREVIEW_3D, SIZE
from ._status import status
from ._views import jumpTo
from ._warm_up import isCold, warmUp
from ._watcher import Watcher

_SIZE = next(parameter for parameter in PARAMETERS if parameter.name == SIZE)
_START = "start_from"

# Changing the progress bar redraws the whole window at once.
_PROGRESS_SECONDS = 0.3


class Panel:
    """Shows a session and passes on what the user does.

    `onShow` follows every update, and returns more nodes whose changes call for one.
    """

    def __init__(
        self, session: Session, onShow: Callable[[Request], Iterable[Any]] = lambda request: ()
    ) -> None:
        self.widget, self.ui = loadForm("ICTMOptions")
        self._session, self._host, self._onShow = session, session.host, onShow
        self._inUse, self._jumps, self._nextProgress = False, 0, 0.0
        self._timer = qt.QTimer(self.widget)
        self._timer.setSingleShot(True)
        self._timer.connect("timeout()", self._turn)
        self._watcher = Watcher(self._host.logic.scene, self.wake, self._act(session.cancel))
        self.mouse = Mouse(session, self.refresh)

        ui, act = self.ui, self._act
        self._clicks, self._seeds = ClickControls(ui, session, act), SeedControls(ui, session, act)
        self._results = Results(ui, session, act)
        self._fields = [
            makeField(p, ui.parameterFrame.layout(), row, functools.partial(self._edit, p.name))
            for row, p in enumerate((p for p in PARAMETERS if p is not _SIZE), start=1)
        ]
        ui.seedSection.connect("toggled(bool)", lambda: self.wake())
        ui.roiBox.connect("nodeActivated(vtkMRMLNode*)", self._chooseRoi)
        ui.sizeSlider.connect("valueChanged(double)", self._moveSize)
        ui.preview3DBox.connect("clicked(bool)", lambda on: self._edit(PREVIEW_3D, on))
        ui.applyButton.connect("clicked()", act(session.apply))
        ui.cancelButton.connect("clicked()", act(session.cancel))
        ui.stopButton.connect("clicked()", act(self._stop))
        ui.showPlaceButton.connect("clicked()", self._showPlace)
        ui.defaultsButton.connect("clicked()", act(lambda: self._host.settings().restoreDefaults()))

    @property
    def busy(self) -> bool:
        """Whether a change has yet to be answered."""
        return self._session.busy or self._session.measurements.busy

    def setInUse(self, inUse: bool) -> None:
        """Say whether the panel is on screen. Off screen, it only finishes what is under way."""
        self._inUse = inUse
        if inUse:
            self._setScene(self._host.logic.scene)
        elif self._session.follow().isClicked:
            self._session.cancel()
        elif self._session.mode is Mode.APPLY:  # Nothing is written out of sight.
            self._session.startPreview()
        if not inUse:
            self._session.drag = self._session.repairId = None
            self._clicks.keys.setActive(False)
        self.wake()

    def close(self) -> None:
        """End the session, and let go of the scene."""
        self._inUse = False
        self._session.cancel()
        self._clicks.keys.setActive(False)
        self._watcher.stop()
        self._timer.stop()
        self._setScene(None)

    def wake(self) -> None:
        """Look at the scene in the next turn of the event loop."""
        self._timer.start(0)

    def refresh(self) -> None:
        session = self._session
        if self._host.logic.scene.IsBatchProcessing():  # Its end wakes the panel.
            self._clicks.keys.setActive(False)
            return
        request = session.follow()
        if self._inUse or session.measurements.busy:
            session.measurements.follow(request.segmentation, request.volume)
        if not (self._inUse or session.mode is not Mode.IDLE or self.busy):
            self._watcher.stop()
            return
        self._show(request)
        nodes = self._host.editorNode(), self._host.settings().node, request.roi, request.volume
        self._watcher.watch(
            [*nodes, request.segmentation, *session.measurements.nodes, *self._onShow(request)]
        )
        if self.busy or session.preparing or session.unmarked or (self._inUse and isCold()):
            self.wake()

    def _turn(self) -> None:
        if self._host.logic.scene.IsBatchProcessing():  # Loading a scene processes events.
            if self._inUse:
                self._watcher.watch([])
            return
        session, request = self._session, self._session.follow()
        if self._inUse and isCold():
            warmUp()
        elif session.measurements.busy and not session.busy and not session.unmarked:
            session.measurements.follow(request.segmentation, request.volume)
            self._measure()
        else:
            session.advance(request)
        self.refresh()

    def _measure(self) -> None:
        deadline = time.monotonic() + _session.TURN_SECONDS
        try:
            self._session.measurements.step()
            while self._session.measurements.busy and time.monotonic() < deadline:
                self._session.measurements.step()
        except Exception as error:
            self._session.notes = Notes(describeFailure(error), stamp=self._session.notes.stamp)

    def _act(self, action: Callable[..., object], *arguments: Any) -> Callable[[], None]:
        def run() -> None:
            action(*arguments)
            self.refresh()

        return run

    def _setScene(self, scene: Any) -> None:
        for selector in (self.ui.repairBox, self.ui.seedBox, self.ui.outsideBox, self.ui.roiBox):
            selector.setMRMLScene(scene)

    def _edit(self, name: str, value: Any) -> None:
        settings, chosen = self._host.settings(), self._session.chosen
        if name == "lam" and _START in chosen and not settings.text(_START):
            settings.set(_START, chosen[_START])  # Or setting the pressure would change the start.
        settings.set(name, value)
        self.refresh()

    def _chooseRoi(self, node: Any) -> None:
        self._host.settings().setRoi(idOf(node))
        self.refresh()

    def _moveSize(self, size: float) -> None:
        self._host.settings().set(SIZE, round(size))
        self._session.startPreview()
        self.refresh()

    def _stop(self) -> None:
        if self._session.computation.single is not None:
            self._session.computation.single.stop()

    def _showPlace(self) -> None:
        places = self._session.notes.places
        if places:
            jumpTo(places[self._jumps % len(places)])
            self._jumps += 1

    def _show(self, request: Request) -> None:
        ui, session, settings = self.ui, self._session, self._host.settings()
        single, notes = session.computation.single, session.notes
        idle = session.mode is Mode.IDLE
        canStart = not request.problem and (not idle or self._meansTheSeed(request))
        self._clicks.show(request, self._inUse)
        self._seeds.show(request)
        self._showSize(request, canStart)
        ui.statusLabel.text = status(session, request, canStart)
        ui.preview3DBox.checked = settings.flag(PREVIEW_3D)
        pending = session.mode is Mode.PREVIEW and session.busy and bool(session.clicks)
        ui.applyButton.enabled = canStart if idle else pending or session.proposal is not None
        ui.cancelButton.enabled = not idle
        ui.stopButton.visible = settings.text("method") not in ("auto", "")
        ui.stopButton.enabled = single is not None and single.front is not None
        self._showProgress()
        ui.warningLabel.text = "\n\n".join(notes.warnings)
        ui.warningLabel.visible = bool(notes.warnings)
        ui.showPlaceButton.visible = bool(notes.places)
        showNode(ui.roiBox, settings.roi if _isRoi(settings.roi) else None)
        current = session.chosen.get("method") == settings.text("method")
        for field in self._fields:
            field.show(settings, session.chosen.get(field.parameter.name) if current else None)
        self._results.show(request)

    def _meansTheSeed(self, request: Request) -> bool:
        """Whether Apply and Size may take the selected segment as a seed.

        Growing a finished result again takes a deliberate step, because it can replace it.
        """
        if self._session.repairId or self._session.notes.wasClicked:
            return False
        finished = request.source is Source.SEED and isResult(
            request.segmentation, request.selectedId
        )
        return not (
            finished and self.ui.seedSection.collapsed and not request.parameters.get("refine")
        )

    def _showProgress(self) -> None:
        bar, job = self.ui.progressBar, self._session.computation.job
        bar.visible = self._session.busy
        if not self._session.busy:
            bar.value = 0
        elif job is not None and (bar.value <= 0 or time.monotonic() >= self._nextProgress):
            bar.value = int(100 * job.progress)
            self._nextProgress = time.monotonic() + _PROGRESS_SECONDS

    def _showSize(self, request: Request, canStart: bool) -> None:
        slider, job = self.ui.sizeSlider, self._session.computation.single
        applies = SIZE in request.parameters
        with silently(slider):
            if self._session.mode is Mode.IDLE or not applies:
                slider.minimum, slider.maximum = float(_SIZE.minimum), float(_SIZE.maximum)
            elif job is not None and job.first is not None:
                sizes = job.first.sizes
                slider.minimum, slider.maximum = float(min(sizes)), float(max(sizes))
            slider.value = float(request.size)
        slider.enabled = applies and canStart


def _isRoi(node: Any) -> bool:
    return isinstance(node, slicer.vtkMRMLMarkupsROINode)
