"""The panel's settings, kept as text on a MRML node so that they are saved with the scene."""

from __future__ import annotations

import contextlib
from typing import Any

from slicer.i18n import tr as _
from slicer.i18n import translate

from ictmseg import PARAMETERS, InputError

# Raise this when a stored setting changes its meaning, or a new one is added.
FORMAT = "1"

OUTSIDE, PREVIEW_3D, SIZE = "outsideSegmentId", "preview3D", "size"

# The Segment Editor keeps an effect's parameters under the effect's name.
_PREFIX = "ICTM."
_VERSION, _ROI = "formatVersion", _PREFIX + "roi"
_FLAGS = {"0": False, "false": False, "1": True, "true": True}


def asText(value: Any) -> str:
    """The stored form of a value. None, which stands for "automatic", is empty."""
    if value is None:
        return ""
    return str(int(value)) if isinstance(value, bool) else str(value)


def translated(text: str) -> str:
    """A label, unit or help text that the core declares, in the application's language."""
    return str(translate("ictmseg", text))


_DEFAULTS = {
    _VERSION: FORMAT,
    OUTSIDE: "",
    PREVIEW_3D: "0",
    **{parameter.name: asText(parameter.default) for parameter in PARAMETERS},
}


class Settings:
    """A view of the settings on `node`. One that is not stored has its default."""

    def __init__(self, node: Any) -> None:
        self._node = node

    def text(self, name: str) -> str:
        stored = self._node.GetAttribute(_PREFIX + name)
        return _DEFAULTS[name] if stored is None else stored

    def flag(self, name: str) -> bool:
        return _FLAGS.get(self.text(name).lower(), False)

    def set(self, name: str, value: Any) -> None:
        self._node.SetAttribute(_PREFIX + name, asText(value))

    @property
    def roi(self) -> Any:
        return self._node.GetNodeReference(_ROI)

    def setRoi(self, nodeId: str | None) -> None:
        self._node.SetNodeReferenceID(_ROI, nodeId)

    def fillDefaults(self) -> None:
        """Store the format version, and the default of each setting that has no value yet."""
        for name in _DEFAULTS:
            self.set(name, self.text(name))

    def restoreDefaults(self) -> None:
        """Reset everything but the choice of outside strokes and of a 3D preview."""
        for name in set(self._storedNames()) - {OUTSIDE, PREVIEW_3D}:
            self._node.RemoveAttribute(_PREFIX + name)
        self.setRoi(None)
        self.fillDefaults()

    def applies(self, parameter: Any) -> bool:
        """Whether a parameter of the core has any effect, given the other settings."""
        if parameter.name == "method":
            return True
        forRefining = {SIZE: False, "refine_distance": True}.get(parameter.name)
        wanted = forRefining is None or forRefining == self.flag("refine")
        return wanted and self.text("method") in parameter.methods

    def parameters(self) -> dict[str, Any]:
        """Keywords for the logic. Raises `InputError` for a setting that cannot be used."""
        if self.text(_VERSION) != FORMAT:
            raise InputError(
                _(
                    "These settings were saved by a newer version of ICTM Segmentation. "
                    "Update the extension, or press Restore defaults under Advanced."
                )
            )
        unknown = sorted(set(self._storedNames()) - set(_DEFAULTS))
        if unknown:
            raise InputError(
                _(
                    "There is no setting {name}. Press Restore defaults under Advanced to "
                    "remove it. The settings are {names}."
                ).format(name=repr(unknown[0]), names=", ".join(_DEFAULTS))
            )
        return {p.name: self._value(p) for p in PARAMETERS if self.applies(p)}

    def _value(self, parameter: Any) -> Any:
        text = self.text(parameter.name).strip()
        value: Any = text or None
        if parameter.kind is bool:
            value = _FLAGS.get(text.lower(), value)
        elif parameter.kind is not str:
            with contextlib.suppress(ValueError):  # Text that is no number is refused below.
                value = float(text)
        try:
            return parameter.check(value)
        except InputError as error:
            raise InputError(f"{translated(parameter.label)}: {error}") from None

    def _storedNames(self) -> list[str]:
        names = self._node.GetAttributeNames()
        return [name.removeprefix(_PREFIX) for name in names if name.startswith(_PREFIX)]
