"""The controls that say what the mouse will do, and the keys that go with them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import qt
import slicer
from slicer.i18n import tr as _

from .._marks import Tool
from .._segments import allSegments
from ._controls import RESOURCES, SegmentChooser, showNode
from ._session import Mode, Session
from ._settings import NAME
from ._status import CTRL

_UNDO_KEYS = ("Backspace", "Z", "Ctrl+Z")

# Neither the slice views nor the Segment Editor use these keys.
_TOOL_KEYS = {Tool.CLICK: "C", Tool.LASSO: "L", Tool.BOX: "X", Tool.DIAMETER: "D", Tool.SLICE: "O"}
_PICK_KEY = "P"

# In the dark style, a button that is down would look like the others.
_CHOSEN = "QToolButton:checked { border: 2px solid palette(highlight); border-radius: 3px; }"

# Marks the shortcuts that have been switched off in favour of ours.
_PAUSED = "pausedByICTM"


class ClickControls:
    """`act` wraps an action so that the panel is brought up to date after it."""

    def __init__(self, ui: Any, session: Session, act: Callable[..., Callable[..., None]]) -> None:
        self._ui, self._session, self._host = ui, session, session.host
        self._target = SegmentChooser(ui.repairBox, lambda key: act(self._repair, key)())
        ui.newButton.connect("clicked()", act(self._repair, None))
        ui.repairButton.connect("clicked()", act(lambda: self._repair(self._host.selectedId)))
        ui.addButton.connect("clicked()", act(self._switch, False))
        ui.removeButton.connect("clicked()", act(self._switch, True))
        ui.removeButton.toolTip = ui.removeButton.toolTip.format(ctrl=CTRL)
        ui.takeBackButton.connect("clicked()", act(session.takeBack))
        ui.nameEdit.connect("textEdited(QString)", self._rename)
        # Enter may choose a markup. Used at once, its outline would be kept by the same key press.
        self._markup, self._later = None, qt.QTimer(ui.markupBox)
        self._later.setSingleShot(True)
        self._later.connect("timeout()", act(self._useMarkup))
        ui.markupBox.connect("nodeActivated(vtkMRMLNode*)", self._chooseMarkup)
        self._toolButtons = {tool: getattr(ui, f"{tool.value}Button") for tool in Tool}
        self._toolKeys = {key: act(self._choose, tool) for tool, key in _TOOL_KEYS.items()}
        self._toolKeys[_PICK_KEY] = act(self._togglePicking)
        buttons = [*self._toolButtons.values(), ui.pickButton]
        for button, (key, action) in zip(buttons, self._toolKeys.items(), strict=True):
            name = button.objectName.removesuffix("Button").capitalize()
            button.setIcon(qt.QIcon(str(RESOURCES / "Icons" / f"ICTM{name}.png")))
            button.setStyleSheet(_CHOSEN)
            button.toolTip = button.toolTip.format(ctrl=CTRL, key=key)
            button.connect("clicked()", action)
        self._undoKeys = dict.fromkeys(_UNDO_KEYS, act(session.takeBack))
        self._allKeys = {
            **dict.fromkeys(("Return", "Enter"), act(session.apply)),
            **self._undoKeys,
            "Esc": act(session.drop),
        }
        self._stopPicking = self._toolKeys[_PICK_KEY]
        self._shortcuts: dict[str, Any] = {}
        self._actions: Mapping[str, Callable[[], object]] = {}

    def show(self, inUse: bool, idleKeys: Mapping[str, Callable[[], object]]) -> None:
        """`idleKeys` apply while there is no object to take back or to drop."""
        ui, session, host = self._ui, self._session, self._host
        idle, name = session.mode is Mode.IDLE, host.settings().text(NAME)
        self._target.show(host.segmentation, host.selectedId)
        (ui.repairButton if session.repairId else ui.newButton).checked = True
        ui.newButton.enabled = ui.repairBox.enabled = idle
        ui.repairButton.enabled = idle and host.isPainted(host.selectedId)
        ui.nameEdit.enabled = not session.repairId
        if ui.nameEdit.text != name:  # Setting the text would move the cursor.
            ui.nameEdit.text = name
        (ui.removeButton if session.removing else ui.addButton).checked = True
        ui.takeBackButton.text = _("Bring back") if session.canBringBack else _("Take back")
        begun = bool(session.marks) or session.clicked
        ui.takeBackButton.enabled = begun or session.canBringBack
        for tool, button in self._toolButtons.items():
            button.checked = tool is session.tool and not session.picking
        ui.pickButton.checked, ui.pickButton.enabled = session.picking, self._canPick()
        markups = slicer.util.getNodesByClass("vtkMRMLMarkupsNode")
        ui.markupLabel.visible = ui.markupBox.visible = any(
            not node.GetHideFromEditors() for node in markups
        )
        showNode(ui.markupBox, None)
        keys = self._allKeys if begun else self._undoKeys if session.justDropped else idleKeys
        if session.picking:
            keys = {**keys, "Esc": self._stopPicking}
        self.claimKeys({**self._toolKeys, **keys} if inUse else {})

    def claimKeys(self, actions: Mapping[str, Callable[[], object]]) -> None:
        """Qt ignores a key that two shortcuts claim, so the editor's own Esc and Z are paused."""
        window = slicer.util.mainWindow() if actions != self._actions else None
        if window is None:
            return
        for shortcut in self._shortcuts.values():
            shortcut.enabled = False
            shortcut.setParent(None)
            shortcut.deleteLater()
        for other in window.findChildren("QShortcut"):
            paused = other.key.toString() in actions
            if paused != bool(other.property(_PAUSED)) and paused == other.enabled:
                other.enabled = not paused
                other.setProperty(_PAUSED, paused)
        self._actions = actions
        self._shortcuts = {key: qt.QShortcut(qt.QKeySequence(key), window) for key in actions}
        for key, shortcut in self._shortcuts.items():
            shortcut.connect("activated()", _unlessTyping(actions[key]))

    def _repair(self, segmentId: str | None) -> None:
        self._session.repair(segmentId)
        self._switch(False)

    def _choose(self, tool: Tool) -> None:
        self._session.tool, self._session.picking = tool, False
        self._switch(self._session.removing)

    def _canPick(self) -> bool:
        return self._session.mode is Mode.IDLE and bool(allSegments(self._host.segmentation))

    def _togglePicking(self) -> None:
        if self._canPick():
            self._session.picking = not self._session.picking
            self._switch(False)

    def _chooseMarkup(self, node: Any) -> None:
        self._markup = node
        self._later.start(0)

    def _useMarkup(self) -> None:
        node, self._markup = self._markup, None
        if node is not None:
            self._switch(self._session.removing)
            self._session.addMarkup(node)

    def _switch(self, removing: bool) -> None:
        self._session.removing = removing
        if self._session.mode is Mode.IDLE:
            self._session.notes = replace(self._session.notes, error="")
        if self._host.paintedSegmentId:  # The brush would take the clicks.
            self._host.paint(None)

    def _rename(self, name: str) -> None:
        self._host.settings().set(NAME, name)


def _unlessTyping(action: Callable[[], object]) -> Callable[[], None]:
    """In a text or number field, Enter and Esc only end the typing."""

    def run() -> None:
        focus = qt.QApplication.focusWidget()
        if focus is not None and (
            focus.inherits("QLineEdit") or focus.inherits("QAbstractSpinBox")
        ):
            focus.clearFocus()
        else:
            action()

    return run
