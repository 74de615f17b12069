"""The keys that act on clicks. They exist only while there are clicks."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import qt
import slicer

# Marks the shortcuts that have been switched off in favour of ours.
_PAUSED = "pausedByICTM"


class Keys:
    """Qt ignores a key that two shortcuts claim, so the editor's own Esc and Z are paused."""

    def __init__(self, actions: Mapping[str, Callable[[], object]]) -> None:
        self._actions = actions
        self._shortcuts: list[Any] = []

    def setActive(self, active: bool) -> None:
        window = slicer.util.mainWindow() if active != bool(self._shortcuts) else None
        if window is None:
            return
        for shortcut in self._shortcuts:
            shortcut.enabled = False
            shortcut.setParent(None)
            shortcut.deleteLater()
        self._shortcuts = []
        for other in window.findChildren("QShortcut"):
            if active and other.enabled and other.key.toString() in self._actions:
                other.enabled = False
                other.setProperty(_PAUSED, True)
            elif not active and other.property(_PAUSED):
                other.enabled = True
                other.setProperty(_PAUSED, False)
        for key, action in self._actions.items() if active else ():
            shortcut = qt.QShortcut(qt.QKeySequence(key), window)
            shortcut.connect("activated()", _unlessTyping(action))
            self._shortcuts.append(shortcut)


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
