"""The panel's settings, kept as text on a MRML node so that they are saved with the scene."""

from __future__ import annotations

import contextlib
from typing import Any

from slicer.i18n import tr as _

from ictmseg import PARAMETERS, InputError

# Raise this when a stored setting changes its meaning, or a new one is added.
FORMAT = "3"

# What an older format lacks takes its default. Format 2 added allSegments, segmentName and
# start_from. Format 3 added finishedSlices, ownScanOnly and more parameters, and made region
# automatic.
_OLDER = ("1", "2")
_READABLE = (*_OLDER, FORMAT)

OUTSIDE, PREVIEW_3D, SIZE, MARGIN = "outsideSegmentId", "preview3D", "size", "margin"
ALL_SEGMENTS, NAME, FINISHED_SLICES = "allSegments", "segmentName", "finishedSlices"
REACH, KEEP_TO_SLICE = "reach", "keep_to_slice"
OWN_SCAN_ONLY = "ownScanOnly"

# The Segment Editor keeps an effect's parameters under the effect's name.
_PREFIX = "ICTM."
_VERSION, _REGION, _ROI = "formatVersion", "region", _PREFIX + "roi"
_FLAGS = {"0": False, "false": False, "1": True, "true": True}


def _asText(value: Any) -> str:
    """The stored form of a value. None, which stands for "automatic", is empty."""
    if value is None:
        return ""
    return str(int(value)) if isinstance(value, bool) else str(value)


_DEFAULTS = {
    _VERSION: FORMAT,
    OUTSIDE: "",
    PREVIEW_3D: "0",
    ALL_SEGMENTS: "0",
    FINISHED_SLICES: "0",
    OWN_SCAN_ONLY: "1",
    NAME: "",
    **{parameter.name: _asText(parameter.default) for parameter in PARAMETERS},
}


class Settings:
    """A view of the settings on `node`. One that is not stored has its default."""

    def __init__(self, node: Any) -> None:
        self.node = node

    def text(self, name: str) -> str:
        stored = self.node.GetAttribute(_PREFIX + name)
        # In older formats, 0 was the default of region, and DRLSE ignored any value.
        isOld = name == _REGION and self.text(_VERSION) in _OLDER
        if stored is None or (isOld and (stored == "0.0" or self.text("method") == "drlse")):
            return _DEFAULTS[name]
        return str(stored)

    def flag(self, name: str) -> bool:
        return _FLAGS.get(self.text(name).lower(), False)

    def set(self, name: str, value: Any) -> None:
        if self.text(_VERSION) in _OLDER:
            self.node.SetAttribute(_PREFIX + _REGION, self.text(_REGION))
        self.node.SetAttribute(_PREFIX + name, _asText(value))
        if self.text(_VERSION) in _READABLE:
            self.node.SetAttribute(_PREFIX + _VERSION, FORMAT)

    @property
    def roi(self) -> Any:
        return self.node.GetNodeReference(_ROI)

    def setRoi(self, nodeId: str | None) -> None:
        self.node.SetNodeReferenceID(_ROI, nodeId)

    def fillDefaults(self) -> None:
        """Store the format version, and the default of each setting that has no value yet."""
        for name in _DEFAULTS:
            self.set(name, self.text(name))

    def restoreDefaults(self) -> None:
        """Reset Size, Margin and what is under Advanced, and remove what is not understood."""
        kept = {OUTSIDE, PREVIEW_3D, ALL_SEGMENTS, FINISHED_SLICES, OWN_SCAN_ONLY, NAME}
        for name in set(self._storedNames()) - kept:
            self.node.RemoveAttribute(_PREFIX + name)
        self.setRoi(None)
        self.fillDefaults()

    def setExtent(self, size: int = 0, margin: float = 0.0) -> None:
        """Set the two values that belong to one object, and would be wrong for the next."""
        self.set(SIZE, size)
        self.set(MARGIN, margin)

    def scope(self) -> dict[str, Any]:
        """Return how far a correction may go. A value that cannot be used is left out."""
        scope = {}
        for parameter in (p for p in PARAMETERS if p.name in (REACH, KEEP_TO_SLICE)):
            with contextlib.suppress(InputError):  # `parameters` reports it.
                if self.applies(parameter):
                    scope[parameter.name] = self._value(parameter)
        return scope

    def applies(self, parameter: Any) -> bool:
        """Whether a parameter of the core has any effect, given the other settings."""
        if parameter.name == "method":
            return True
        forRefining = {SIZE: False, "refine_distance": True}.get(parameter.name)
        wanted = forRefining is None or forRefining == self.flag("refine")
        return wanted and self.text("method") in parameter.methods

    def parameters(self) -> dict[str, Any]:
        """Keywords for the logic. Raises `InputError` for a setting that cannot be used."""
        if self.text(_VERSION) not in _READABLE:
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

    def checkOutside(self, found: str | None) -> None:
        """Refuse an ID of outside strokes that was not `found`. The panel takes it as none."""
        if self.text(OUTSIDE) and found is None:
            raise InputError(
                _(
                    "There is no segment with ID {id} to use as outside strokes. "
                    "Set outsideSegmentId to another ID, or to an empty text."
                ).format(id=repr(self.text(OUTSIDE)))
            )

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
            raise InputError(f"{parameter.label}: {error}") from None

    def _storedNames(self) -> list[str]:
        names = self.node.GetAttributeNames()
        return [name.removeprefix(_PREFIX) for name in names if name.startswith(_PREFIX)]
