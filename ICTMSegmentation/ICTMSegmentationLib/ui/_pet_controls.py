"""The control that states the unit of a PET scan, on which its SUV columns depend."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from slicer.i18n import tr as _

from .._source import PET_UNITS, isPet, unitOf
from ._controls import Choice
from ._host import Host


class PetControls:
    """`act` wraps an action so that the panel is brought up to date after it."""

    def __init__(self, ui: Any, host: Host, act: Callable[..., Callable[..., None]]) -> None:
        self._ui, self._host = ui, host
        self._units = Choice(ui.unitBox, lambda unit: act(host.logic.setUnit, host.volume, unit)())

    def show(self) -> None:
        ui, volume = self._ui, self._host.volume
        unit = unitOf(volume) if volume else None
        mayBePet = volume is not None and (isPet(volume) or self._host.thresholds)
        ui.petFrame.visible = applies = mayBePet and unit in ("", *PET_UNITS)
        if applies:
            self._units.show(
                {None: _("(not stated)"), **{it: it for it in PET_UNITS}}, unit or None
            )
            ui.noSuvLabel.visible = not str(unit).startswith("SUV")
