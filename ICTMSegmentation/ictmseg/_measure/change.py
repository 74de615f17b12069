"""Changes over time: from a baseline to its follow-up, and along a curve of volumes.

These are figures only. A response category also needs the non-target and the new lesions.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .._errors import InputError
from .._translation import _
from .tables import Statistics


class Lesion(NamedTuple):
    """A lesion's rows on two scans.

    `follow_up` is None if it has not been measured there. `GONE` stands for one that has vanished.
    """

    baseline: Statistics
    follow_up: Statistics | None
    node: bool = False


GONE: Statistics = {"Long axis mm": 0.0, "Short axis mm": 0.0, "Volume cm3": 0.0}


def lesion_change(
    baseline: Statistics, follow_up: Statistics, node: bool = False
) -> dict[str, float]:
    """Return the columns for the change in long axis and volume, and for a node in short axis."""
    columns: dict[str, float] = {}
    for name, unit in (("Long axis", "mm"), ("Volume", "cm3"), ("Short axis", "mm"))[: 2 + node]:
        columns |= _change(name, unit, baseline[f"{name} {unit}"], follow_up[f"{name} {unit}"])
    return columns


def sum_of_diameters(rows: Iterable[tuple[Statistics, bool]]) -> float:
    """Add up the long axes in mm. A row paired with True is a node, and gives its short axis."""
    return math.fsum(row["Short axis mm" if node else "Long axis mm"] for row, node in rows)


def sum_change(lesions: Sequence[Lesion]) -> dict[str, float]:
    """Return the columns for the sum of diameters on both scans, and for its change.

    The later sum is NaN while a lesion is not measured, since leaving it out would show a response.
    """
    before = sum_of_diameters((lesion.baseline, lesion.node) for lesion in lesions)
    later = [(row, node) for _baseline, row, node in lesions if row is not None]
    after = sum_of_diameters(later) if len(later) == len(lesions) else math.nan
    return {
        "Baseline sum of diameters mm": before,
        "Sum of diameters mm": after,
        **_change("Sum of diameters", "mm", before, after),
    }


class VolumeCurve(NamedTuple):
    """The extremes of a curve in its own unit, their frames, and 1 - least / largest."""

    largest: float
    largest_frame: int
    least: float
    least_frame: int
    ejection_fraction: float


def volume_curve(volumes: Sequence[float]) -> VolumeCurve:
    """Sum up a volume for each frame. A frame that was not measured is NaN, and is left out."""
    frames = [n for n, volume in enumerate(volumes) if math.isfinite(volume)]
    if not frames:
        raise InputError(_("No frame has a volume. Outline the object on one frame at least."))
    high, low = max(frames, key=volumes.__getitem__), min(frames, key=volumes.__getitem__)
    largest, least = float(volumes[high]), float(volumes[low])
    return VolumeCurve(largest, high, least, low, 1 - least / largest if largest else math.nan)


def _change(name: str, unit: str, before: float, after: float) -> dict[str, float]:
    return {
        f"{name} change {unit}": after - before,
        f"{name} change %": 100 * (after - before) / before if before else math.nan,
    }
