"""The section for painted seeds: which segments hold the strokes, and the brush for each."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from slicer.i18n import tr as _

from .._inputs import isResult
from ._controls import SegmentChooser
from ._request import Request, Source
from ._session import Mode, Session
from ._settings import ALL_SEGMENTS, OUTSIDE

_OUTSIDE_COLOUR = (0.25, 0.45, 1.0)


class SeedControls:
    """`act` wraps an action so that the panel is brought up to date after it."""

    def __init__(self, ui: Any, session: Session, act: Callable[..., Callable[..., None]]) -> None:
        self._ui, self._session, self._host = ui, session, session.host
        self._seed = SegmentChooser(ui.seedBox, lambda key: act(session.select, key)())
        self._outside = SegmentChooser(ui.outsideBox, lambda key: act(self._store, OUTSIDE, key)())
        ui.allSegmentsBox.connect("clicked(bool)", lambda on: act(self._store, ALL_SEGMENTS, on)())
        ui.newSeedButton.connect("clicked()", act(self._paintNewSeed))
        ui.paintSeedButton.connect("clicked()", act(self._paintSeed))
        ui.paintOutsideButton.connect("clicked()", act(self._paintOutside))
        ui.previewButton.connect("clicked()", act(self._togglePreview))

    def show(self, request: Request) -> None:
        ui, painted = self._ui, self._host.paintedSegmentId
        self._seed.show(request.segmentation, request.selectedId)
        self._outside.show(request.segmentation, request.outsideId)
        ui.seedContents.enabled = request.volume is not None and not request.isClicked
        ui.outsideBox.enabled = ui.paintOutsideButton.enabled = request.selectedId is not None
        ui.paintSeedButton.checked = painted is not None and painted == request.selectedId
        ui.paintOutsideButton.checked = painted is not None and painted == request.outsideId
        ui.allSegmentsBox.checked = self._host.settings().flag(ALL_SEGMENTS)
        ui.previewButton.checked = self._session.mode is Mode.PREVIEW and not request.isClicked
        ui.previewButton.enabled = not request.problem or self._session.mode is not Mode.IDLE

    def _store(self, name: str, value: Any) -> None:
        self._host.settings().set(name, value)

    def _paintNewSeed(self) -> None:
        if self._session.follow().source is not Source.ALL:
            self._session.cancel()
        segmentId = self._host.addSegment(_("Seed"))
        self._session.select(segmentId)
        self._host.paint(segmentId)

    def _paintSeed(self) -> None:
        """Outside a preview, a finished result is not painted over."""
        request = self._session.follow()
        finished = isResult(request.segmentation, request.selectedId)
        isOn = self._host.paintedSegmentId == request.selectedId
        if request.selectedId is None or (
            finished and self._session.mode is Mode.IDLE and not isOn
        ):
            self._paintNewSeed()
        else:
            self._toggleBrush(request.selectedId)

    def _paintOutside(self) -> None:
        outsideId = self._session.follow().outsideId
        if outsideId is None:
            outsideId = self._host.addSegment(_("Outside"), _OUTSIDE_COLOUR)
            self._store(OUTSIDE, outsideId)
        self._toggleBrush(outsideId)

    def _toggleBrush(self, segmentId: str) -> None:
        self._host.paint(None if self._host.paintedSegmentId == segmentId else segmentId)

    def _togglePreview(self) -> None:
        if self._session.mode is Mode.PREVIEW:
            self._session.cancel()
        else:
            self._session.startPreview()
