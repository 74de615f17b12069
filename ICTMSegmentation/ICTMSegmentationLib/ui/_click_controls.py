"""The controls that say what a click will do, and the keys that go with them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ._controls import SegmentChooser
from ._keys import Keys
from ._request import Request
from ._session import Mode, Session
from ._settings import NAME


class ClickControls:
    """`act` wraps an action so that the panel is brought up to date after it."""

    def __init__(self, ui: Any, session: Session, act: Callable[..., Callable[..., None]]) -> None:
        self._ui, self._session = ui, session
        self._target = SegmentChooser(ui.repairBox, lambda key: act(self._repair, key)())
        ui.newButton.connect("clicked()", act(self._repair, None))
        ui.repairButton.connect("clicked()", act(lambda: self._repair(session.follow().selectedId)))
        ui.addButton.connect("clicked()", act(self._switch, False))
        ui.removeButton.connect("clicked()", act(self._switch, True))
        ui.takeBackButton.connect("clicked()", act(session.takeBack))
        ui.nameEdit.connect("textEdited(QString)", self._rename)
        self.keys = Keys(
            {
                **dict.fromkeys(("Return", "Enter"), act(session.apply)),
                **dict.fromkeys(("Backspace", "Z", "Ctrl+Z"), act(session.takeBack)),
                "Esc": act(session.cancel),
            }
        )

    def show(self, request: Request, inUse: bool) -> None:
        ui, session = self._ui, self._session
        idle, name = session.mode is Mode.IDLE, session.host.settings().text(NAME)
        self._target.show(request.segmentation, request.selectedId)
        (ui.repairButton if session.repairId else ui.newButton).checked = True
        ui.newButton.enabled = ui.repairBox.enabled = idle
        ui.repairButton.enabled = idle and session.canRepair(request)
        ui.nameEdit.enabled = not session.repairId
        if ui.nameEdit.text != name:  # Setting the text would move the cursor.
            ui.nameEdit.text = name
        (ui.removeButton if session.removing else ui.addButton).checked = True
        ui.takeBackButton.enabled = bool(session.clicks)
        self.keys.setActive(inUse and bool(session.clicks))

    def _repair(self, segmentId: str | None) -> None:
        if segmentId is not None:
            self._session.select(segmentId)
        self._session.repairId = segmentId
        self._switch(False)

    def _switch(self, removing: bool) -> None:
        self._session.removing = removing
        if self._session.mode is Mode.IDLE:
            self._session.notes = replace(self._session.notes, error="")
        if self._session.host.paintedSegmentId:  # The brush would take the clicks.
            self._session.host.paint(None)

    def _rename(self, name: str) -> None:
        self._session.host.settings().set(NAME, name)
