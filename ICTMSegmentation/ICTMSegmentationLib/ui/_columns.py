"""Which of the statistics the panel's table shows, in which order, and how they read."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

from slicer.i18n import tr as _

from .._axes import BY_HAND
from ._controls import decimalsFor, formatNumber

_INTENSITIES = ("Mean", "Standard deviation", "Minimum", "Maximum", "Median")
_UPTAKES = ("SUVmax", "SUVpeak", "SUVmean")
_CHANGES = {"Long axis change mm": "mm", "Short axis change mm": "mm", "Volume change cm3": "cm³"}

# These are shown only while a row has them.
_OPTIONAL = (*_UPTAKES, "TLG g", *_CHANGES, "Baseline", "Frame")


def headings(rows: Collection[dict[str, Any]]) -> dict[str, str]:
    """Return the exported columns to show for these rows, with their readable names."""
    names = {
        "Segment": _("Segment"),
        "SUVmax": _("SUVmax"),
        "Volume cm3": _("Volume"),
        "Volume change cm3": _("Volume change"),
        "SUVpeak": _("SUVpeak"),
        "SUVmean": _("SUVmean"),
        "TLG g": _("TLG"),
        "Long axis mm": _("Long axis"),
        "Long axis change mm": _("Long axis change"),
        "Short axis mm": _("Short axis"),
        "Short axis change mm": _("Short axis change"),
        "Scan": _("Scan"),
        "Date": _("Date"),
        "Frame": _("Frame"),
        "Baseline": _("Baseline"),
        "Mean": _("Mean"),
        "Standard deviation": _("SD"),
        "Minimum": _("Minimum"),
        "Maximum": _("Maximum"),
        "Median": _("Median"),
        "Feret diameter mm": _("3D diameter"),
        "Surface mm2": _("Surface"),
        "Voxel count": _("Voxels"),
    }
    shown = [n for n in names if n not in _OPTIONAL or any(_exists(r.get(n)) for r in rows)]
    if "Baseline" in shown and "SUVmax" not in shown:  # The panel has room for about three.
        shown = ["Segment", "Long axis mm", "Long axis change mm", *shown]
    return {name: names[name] for name in shown}


def cellText(row: dict[str, Any], name: str) -> str:
    """Return a value with its unit. A row that is being measured has only its name."""
    value: Any = row.get(name)
    if not _exists(value):
        return "…" if len(row) == 1 else "-"
    if isinstance(value, str) or name in ("Voxel count", "Frame"):
        return str(value)
    if name in _INTENSITIES:
        scale = max(abs(row.get(limit, 0)) for limit in ("Minimum", "Maximum"))
        decimals = min(decimalsFor(scale, 3), 12) if math.isfinite(scale) else 0
        unit = row.get("Intensity unit") or ""
        return f"{round(value, decimals) + 0.0:.{decimals}f} {unit}".strip()
    if name in _UPTAKES:
        return f"{value:.2f} {row['SUV type']}"
    if name in _CHANGES:
        percent = row[f"{name.rpartition(' ')[0]} %"]
        amount = f"{value:+.{1 if name.endswith('mm') else 2}f} {_CHANGES[name]}"
        return f"{amount} ({percent:+.0f}%)" if math.isfinite(percent) else amount
    if name == "Surface mm2":
        return f"{formatNumber(value / 100)} cm²"
    text = f"{formatNumber(value)} {name.rpartition(' ')[2].replace('cm3', 'cm³')}"
    isByHand = name.removesuffix(" mm").lower() in (row.get(BY_HAND) or "").split(", ")
    return str(_("{length} (by hand)").format(length=text)) if isByHand else text


def _exists(value: Any) -> bool:
    return value is not None and (isinstance(value, str) or math.isfinite(value))
