"""The controls under Advanced: one row for each parameter that the core declares."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import Any

import qt
from slicer.i18n import tr as _

from ._controls import Chooser
from ._settings import Settings, asText, translated


class Field:
    """A parameter's row in a grid layout, hidden while the parameter has no effect."""

    def __init__(
        self, parameter: Any, grid: Any, row: int, onEdited: Callable[[str, Any], object]
    ) -> None:
        self._parameter = parameter
        self._chooser: Chooser | None = None

        def store(value: Any) -> None:
            onEdited(parameter.name, value)

        if parameter.kind is bool:
            self._control = qt.QCheckBox()
            self._control.connect("clicked(bool)", store)
        elif parameter.choices:
            self._control = qt.QComboBox()
            self._chooser = Chooser(self._control, store)
        else:
            # A spin box has no empty state, and no step suits both microscopy and CT.
            self._control = qt.QLineEdit()
            self._control.placeholderText = asText(parameter.default) or _("automatic")
            self._control.connect("textEdited(QString)", store)
        self._control.objectName = parameter.name
        self._label = qt.QLabel()
        unit = f", {translated(parameter.unit)}".replace("mm2", "mm²") if parameter.unit else ""
        self._label.text = f"{translated(parameter.label)}{unit}:"
        for column, widget in enumerate((self._label, self._control)):
            # Only rich text is wrapped.
            widget.toolTip = f"<p>{html.escape(translated(parameter.help))}</p>"
            grid.addWidget(widget, row, column)

    def show(self, settings: Settings) -> None:
        parameter = self._parameter
        self._label.visible = self._control.visible = settings.applies(parameter)
        text = settings.text(parameter.name)
        if parameter.kind is bool:
            self._control.checked = settings.flag(parameter.name)
        elif self._chooser is not None:
            self._chooser.show({key: _choiceLabel(key) for key in parameter.choices}, text)
        elif self._control.text != text:  # Setting the text would move the cursor.
            self._control.text = text


def _choiceLabel(choice: str) -> str:
    methods = {"auto": _("Automatic ICTM"), "ictm": _("Manual ICTM"), "drlse": _("DRLSE level set")}
    return str(methods.get(choice) or translated(choice.capitalize()))
