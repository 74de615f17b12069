"""The controls under Advanced: one row for each parameter that the core declares."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Callable
from typing import Any

import ctk
import qt
from slicer.i18n import tr as _

from ._controls import decimalsFor, silently
from ._settings import REACH, START, Settings

_DIGITS, _MOST_DECIMALS = 3, 30
_LARGEST = 1e9  # A wider range would widen the spin box.

# Where a value starts when it is no longer automatic, if 0 or 1 would be of no use.
_FIRST_VALUES = {REACH: 10.0, "level": 2.5}

# These let a row fit the panel, which does not widen for it.
_LABEL_LETTERS, _BOX_PIXELS = 18, 90


class Field:
    """A parameter's row in a grid layout, hidden while the parameter has no effect."""

    def __init__(self, parameter: Any, grid: Any, row: int, store: Callable[[Any], object]) -> None:
        self.parameter, self._onEdited = parameter, store
        self._state: object = None
        label = qt.QLabel()
        label.text = textwrap.fill(f"{parameter.label}:", _LABEL_LETTERS, break_long_words=False)
        self._widgets = [label, *self._controls()]
        self._widgets[1].objectName = parameter.name
        self._widgets[1].setMinimumWidth(_BOX_PIXELS)
        for column, widget in enumerate(self._widgets):
            # Only rich text is wrapped.
            widget.toolTip = widget.toolTip or f"<p>{html.escape(parameter.help)}</p>"
            grid.addWidget(
                widget, row, column, 1, 2 if column == len(self._widgets) - 1 == 1 else 1
            )

    def show(self, settings: Settings, chosen: Any) -> None:
        """`chosen` is the value that the latest run took, or None."""
        name, applies = self.parameter.name, settings.applies(self.parameter)
        state = applies, settings.start if name == START else settings.text(name), chosen
        if state != self._state:  # Most updates of the panel leave all its fields as they are.
            self._state = state
            for widget in self._widgets:
                widget.visible = applies
            self._showValue(settings, chosen)

    def _store(self, value: Any) -> None:
        self._state = None  # The control has changed, even if the setting does not.
        self._onEdited(value)

    def _controls(self) -> list[Any]:
        self._box = qt.QCheckBox()
        self._box.connect("clicked(bool)", lambda on: self._store(on))
        return [self._box]

    def _showValue(self, settings: Settings, chosen: Any) -> None:
        self._box.checked = settings.flag(self.parameter.name)


class _ChoiceField(Field):
    def _controls(self) -> list[Any]:
        self._keys = self.parameter.choices
        self._box = qt.QComboBox()
        for key in self._keys:
            self._box.addItem(_choiceLabel(self.parameter.name, key))
        self._box.connect("activated(int)", lambda index: self._store(self._keys[index]))
        return [self._box]

    def _showValue(self, settings: Settings, chosen: Any) -> None:
        name = self.parameter.name
        key = settings.start if name == START else settings.text(name) or self.parameter.default
        self._box.currentIndex = self._keys.index(key) if key in self._keys else -1


class _NumberField(Field):
    """A value that is worked out for each run has a tick box, and shows the latest run's."""

    def _controls(self) -> list[Any]:
        parameter, options = self.parameter, ctk.ctkDoubleSpinBox
        box = self._box = ctk.ctkDoubleSpinBox()
        box.decimals = 0
        if parameter.kind is float:
            box.decimalsOption = options.DecimalsByKey | options.InsertDecimals
        box.minimum = float(parameter.minimum)
        box.maximum = float(min(parameter.maximum, _LARGEST))
        box.suffix = f" {parameter.unit}".replace("mm2", "mm²").rstrip()
        box.connect("valueChanged(double)", lambda value: self._store(parameter.kind(value)))
        self._automatic, self._chosen, self._shown = None, None, None
        if parameter.default is not None:
            return [box]
        self._automatic = qt.QCheckBox()
        self._automatic.objectName = f"{parameter.name}Automatic"
        self._automatic.text = _("automatic")
        self._automatic.toolTip = _("<p>Work the value out from the scan. Untick to set it.</p>")
        if parameter.name == REACH:
            self._automatic.text = _("by zoom")
            self._automatic.toolTip = _("<p>Zooming in makes it shorter. Untick to set it.</p>")
        self._automatic.connect("clicked(bool)", self._setAutomatic)
        return [box, self._automatic]

    def _setAutomatic(self, automatic: bool) -> None:
        start = _FIRST_VALUES.get(self.parameter.name, 0.0 if self.parameter.minimum < 0 else 1.0)
        self._store(None if automatic else start if self._chosen is None else self._chosen)

    def _showValue(self, settings: Settings, chosen: Any) -> None:
        box, text = self._box, settings.text(self.parameter.name).strip()
        self._chosen = chosen
        try:
            value = self.parameter.check(float(text) if text else None)
        except ValueError:  # Only a script can store such a text, and the status line names it.
            return
        automatic = value is None
        if self._automatic is not None:
            self._automatic.checked = automatic
            box.enabled = not automatic or chosen is not None
        value = chosen if automatic else value
        with silently(box):
            box.findChildren("QDoubleSpinBox")[0].specialValueText = "-" if value is None else ""
            if value is None:
                box.value = box.minimum
            elif value != box.value or self._shown is None:  # Setting it would move the cursor.
                if self.parameter.kind is float:
                    box.decimals = min(decimalsFor(value or 1, _DIGITS), _MOST_DECIMALS)
                    box.singleStep = 10.0 ** (1 - box.decimals) if box.decimals else 10.0
                box.value = float(value)
        self._shown = value


def makeField(parameter: Any, grid: Any, row: int, store: Callable[[Any], object]) -> Field:
    kind = Field if parameter.kind is bool else _ChoiceField if parameter.choices else _NumberField
    return kind(parameter, grid, row, store)


def _choiceLabel(name: str, choice: str) -> str:
    labels = {
        ("method", "auto"): _("Automatic ICTM"),
        ("method", "ictm"): _("Manual ICTM"),
        ("method", "drlse"): _("DRLSE level set"),
        ("method", "threshold"): _("PET threshold"),
        ("potential", "double-well"): _("Double well"),
        ("potential", "single-well"): _("Single well"),
        ("start_from", "auto"): _("The automatic outline"),
        ("start_from", "seed"): _("The seed"),
    }
    return str(labels.get((name, choice), choice))
