"""The section for painted seeds: which segments hold the strokes, and the brush for each."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from slicer.i18n import tr as _

from .._segments import isResult, segmentOf
from ._controls import SegmentChooser
from ._session import Session
from ._settings import ALL_SEGMENTS, FINISHED_SLICES, OUTSIDE
from ._work import Mode

_OUTSIDE_COLOUR = (0.25, 0.45, 1.0)


class SeedControls:
    """`act` wraps an action so that the panel is brought up to date after it."""

    def __init__(self, ui: Any, session: Session, act: Callable[..., Callable[..., None]]) -> None:
        self._ui, self._session, self._host = ui, session, session.host
        self._seed = SegmentChooser(ui.seedBox, lambda key: act(self._host.select, key)())
        self._outside = SegmentChooser(ui.outsideBox, lambda key: act(self._store, OUTSIDE, key)())
        ui.allSegmentsBox.connect("clicked(bool)", lambda on: act(self._store, ALL_SEGMENTS, on)())
        ui.slicesBox.connect("clicked(bool)", lambda on: act(self._store, FINISHED_SLICES, on)())
        ui.newSeedButton.connect("clicked()", act(self._paintNewSeed))
        ui.paintSeedButton.connect("clicked()", act(self._paintSeed))
        ui.paintOutsideButton.connect("clicked()", act(self._paintOutside))
        ui.previewButton.connect("clicked()", act(self._togglePreview))

    def show(self) -> None:
        ui, session, host = self._ui, self._session, self._host
        painted, selectedId, outsideId = host.paintedSegmentId, host.selectedId, host.outsideId
        self._seed.show(host.segmentation, selectedId)
        self._outside.show(host.segmentation, outsideId)
        ui.seedContents.enabled = host.volume is not None and not session.clicked
        ui.outsideBox.enabled = ui.paintOutsideButton.enabled = selectedId is not None
        ui.paintSeedButton.checked = painted is not None and painted == selectedId
        ui.paintOutsideButton.checked = painted is not None and painted == outsideId
        ui.allSegmentsBox.checked = host.settings().flag(ALL_SEGMENTS)
        ui.slicesBox.checked = host.settings().flag(FINISHED_SLICES)
        ui.slicesBox.enabled = not ui.allSegmentsBox.checked
        ui.previewButton.checked = session.mode is Mode.PREVIEW and not session.clicked
        ui.previewButton.enabled = not session.problem or session.mode is not Mode.IDLE

    def _store(self, name: str, value: Any) -> None:
        self._host.settings().set(name, value)

    def _paintNewSeed(self) -> None:
        if not self._host.settings().flag(ALL_SEGMENTS):
            self._session.drop()
        segmentId = self._host.addSegment(_("Seed"))
        self._host.select(segmentId)
        self._host.paint(segmentId)

    def _paintSeed(self) -> None:
        """Outside a preview, a finished result is not painted over."""
        self._session.follow()
        host, idle = self._host, self._session.mode is Mode.IDLE
        finished = idle and isResult(host.segmentation, host.selectedId)
        if host.selectedId is None or (finished and host.paintedSegmentId != host.selectedId):
            self._paintNewSeed()
        else:
            self._toggleBrush(host.selectedId)

    def _paintOutside(self) -> None:
        outsideId = self._host.outsideId
        if outsideId is None:
            outsideId = self._host.addSegment(_("Outside"))
            segmentOf(self._host.segmentation, outsideId).SetColor(*_OUTSIDE_COLOUR)
            self._store(OUTSIDE, outsideId)
        self._toggleBrush(outsideId)

    def _toggleBrush(self, segmentId: str) -> None:
        self._host.paint(None if self._host.paintedSegmentId == segmentId else segmentId)

    def _togglePreview(self) -> None:
        if self._session.mode is Mode.PREVIEW:
            self._session.drop()
        else:
            self._session.startPreview()
