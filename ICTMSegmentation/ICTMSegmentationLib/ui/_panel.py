"""The options panel that the module and the effect share, and the timer that drives it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import qt
from slicer.i18n import tr as _

from ictmseg import PARAMETERS

from ._controls import Chooser, formatNumber, idOf, loadForm, nodeNames
from ._fields import Field
from ._request import Request
from ._session import Mode, Session
from ._settings import OUTSIDE, PREVIEW_3D, SIZE, Settings

# How often the scene is checked for changes while nothing is being computed.
_WATCH_MS = 100
_OUTSIDE_COLOUR = (0.25, 0.45, 1.0)
_SIZE = next(parameter for parameter in PARAMETERS if parameter.name == SIZE)


class Panel:
    """Shows a session and passes on what the user does. `onShow` follows every update."""

    def __init__(self, session: Session, onShow: Callable[[Request], object] | None = None) -> None:
        self.widget, self.ui = loadForm("ICTMOptions")
        self._session, self._host, self._onShow = session, session.host, onShow
        self._inUse = False
        self._timer = qt.QTimer(self.widget)
        self._timer.setSingleShot(True)
        self._timer.connect("timeout()", self._turn)

        ui = self.ui
        self._seed = Chooser(ui.seedBox, self._chooseSeed)
        self._outside = Chooser(ui.outsideBox, lambda key: self._store(OUTSIDE, key))
        self._roi = Chooser(ui.roiBox, self._chooseRoi)
        self._fields = [
            Field(parameter, ui.parameterFrame.layout(), row, self._store)
            for row, parameter in enumerate((p for p in PARAMETERS if p is not _SIZE), start=1)
        ]
        ui.sizeSlider.connect("valueChanged(int)", self._moveSize)
        ui.preview3DBox.connect("clicked(bool)", lambda on: self._store(PREVIEW_3D, on))
        self._onClick(ui.paintSeedButton, self._paintSeed)
        self._onClick(ui.paintOutsideButton, self._paintOutside)
        self._onClick(ui.previewButton, self._togglePreview)
        self._onClick(ui.applyButton, session.apply)
        self._onClick(ui.cancelButton, session.cancel)
        self._onClick(ui.defaultsButton, lambda: self._host.settings().restoreDefaults())

    def setInUse(self, inUse: bool) -> None:
        """Say whether the panel is on screen. Off screen, it runs only to keep up a preview."""
        self._inUse = inUse
        if not inUse and self._session.mode is Mode.APPLY:  # Nothing is written out of sight.
            self._session.startPreview()
        self._timer.start(0)

    def close(self) -> None:
        """End the session and stop the timer."""
        self._inUse = False
        self._timer.stop()
        self._session.cancel()

    def refresh(self) -> None:
        request = self._session.follow()
        settings = self._host.settings()
        self._showSegments(request)
        self._showSize(request, settings)
        self._showActions(request, settings)
        self._showAdvanced(settings)
        if self._onShow is not None:
            self._onShow(request)
        if self._inUse or self._session.mode is not Mode.IDLE:
            self._timer.start(0 if self._session.busy or self._session.preparing else _WATCH_MS)

    def _turn(self) -> None:
        if self._host.logic.scene.IsBatchProcessing():  # Loading a scene processes events.
            self._timer.start(_WATCH_MS)
            return
        self._session.follow()
        self._session.advance()
        self.refresh()

    def _onClick(self, button: Any, action: Callable[[], object]) -> None:
        def run() -> None:
            action()
            self.refresh()

        button.connect("clicked()", run)

    def _store(self, name: str, value: Any) -> None:
        self._host.settings().set(name, value)
        self.refresh()

    def _chooseRoi(self, nodeId: str | None) -> None:
        self._host.settings().setRoi(nodeId)
        self.refresh()

    def _chooseSeed(self, segmentId: str | None) -> None:
        if segmentId is None:
            self._paintNewSeed()
        else:
            self._session.chooseSeed(segmentId)
        self.refresh()

    def _paintNewSeed(self) -> None:
        segmentId = self._host.addSegment(_("Seed"))
        self._session.chooseSeed(segmentId)
        self._host.paint(segmentId)

    def _paintSeed(self) -> None:
        seedId = self._session.follow().seedId
        if seedId is None:
            self._paintNewSeed()
        else:
            self._toggleBrush(seedId)

    def _paintOutside(self) -> None:
        outsideId = self._session.follow().outsideId
        if outsideId is None:
            outsideId = self._host.addSegment(_("Outside"), _OUTSIDE_COLOUR)
            self._host.settings().set(OUTSIDE, outsideId)
        self._toggleBrush(outsideId)

    def _toggleBrush(self, segmentId: str) -> None:
        self._host.paint(None if self._host.paintedSegmentId == segmentId else segmentId)

    def _togglePreview(self) -> None:
        if self._session.mode is Mode.PREVIEW:
            self._session.cancel()
        else:
            self._session.startPreview()

    def _moveSize(self, size: int) -> None:
        self._host.settings().set(SIZE, size)
        self._session.startPreview()
        self.refresh()

    def _showSegments(self, request: Request) -> None:
        ui, names = self.ui, {}
        if request.segmentation is not None:
            segments = request.segmentation.GetSegmentation()
            names = {key: segments.GetSegment(key).GetName() for key in segments.GetSegmentIDs()}
        seeds = {key: name for key, name in names.items() if key != request.outsideId}
        others = {key: name for key, name in names.items() if key != request.seedId}
        self._seed.show({**seeds, None: _("(new seed)")}, request.seedId)
        self._outside.show({None: _("(none)"), **others}, request.outsideId)
        ui.seedBox.enabled = ui.paintSeedButton.enabled = request.volume is not None
        ui.outsideBox.enabled = ui.paintOutsideButton.enabled = request.seedId is not None
        painted = self._host.paintedSegmentId
        ui.paintSeedButton.checked = painted is not None and painted == request.seedId
        ui.paintOutsideButton.checked = painted is not None and painted == request.outsideId

    def _showSize(self, request: Request, settings: Settings) -> None:
        slider, session = self.ui.sizeSlider, self._session
        result = session.job.result if session.job else None
        applies = settings.applies(_SIZE)
        slider.blockSignals(True)
        if session.mode is Mode.IDLE or not applies:
            slider.setRange(int(_SIZE.minimum), int(_SIZE.maximum))
        elif result is not None:
            slider.setRange(int(min(result.sizes)), int(max(result.sizes)))
        slider.value = request.size
        slider.blockSignals(False)
        slider.enabled = applies and not request.problem
        text = f"{slider.value:+d}" if slider.value else _("best fit")
        self.ui.sizeValue.text = text if applies else _("not used")
        self.ui.sizeValue.enabled = slider.enabled

    def _showActions(self, request: Request, settings: Settings) -> None:
        ui, session = self.ui, self._session
        idle, canStart = session.mode is Mode.IDLE, not request.problem
        ui.previewButton.checked = session.mode is Mode.PREVIEW
        ui.previewButton.enabled = canStart or not idle
        ui.preview3DBox.checked = settings.flag(PREVIEW_3D)
        ui.applyButton.enabled = canStart if idle else session.proposal is not None
        ui.cancelButton.enabled = not idle
        ui.progressBar.visible = session.busy
        ui.progressBar.value = int(100 * session.job.progress) if session.job else 0
        ui.statusLabel.text = request.problem or session.error or _status(session)
        ui.warningLabel.text = "\n\n".join(session.warnings)
        ui.warningLabel.visible = bool(session.warnings)

    def _showAdvanced(self, settings: Settings) -> None:
        rois = nodeNames(self._host.logic.scene, "vtkMRMLMarkupsROINode")
        self._roi.show({None: _("(whole scan)"), **rois}, idOf(settings.roi))
        for field in self._fields:
            field.show(settings)


def _status(session: Session) -> str:
    volume = session.appliedCm3
    if session.mode is Mode.APPLY:
        text = _("Segmenting. Cancel stops it.")
    elif session.busy:
        text = _("Working on the preview. Apply is available once it is shown.")
    elif session.proposal is not None:
        text = _("Preview: {volume} cm³. Adjust it with Size or more strokes, then press Apply.")
        volume = session.proposal.volumeCm3
    elif volume is not None:
        text = _("Applied: {volume} cm³. For another object, choose (new seed).")
    else:
        text = _("Press Apply to segment, or Preview to look first.")
    return str(text.format(volume=formatNumber(volume or 0)))
