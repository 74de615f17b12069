"""What a volume says about itself: its name, its date and the unit of its values."""

from __future__ import annotations

import re
from typing import Any

import slicer

from ictmseg import InputError
from ictmseg._translation import _

# The units that a user may state for a PET scan, with their UCUM codes and meanings.
PET_UNITS = {
    "Bq/ml": ("Bq/ml", "Becquerels/milliliter"),
    "SUVbw": ("{SUVbw}g/ml", "Standardized Uptake Value body weight"),
    "SUVlbm": ("{SUVlbm}g/ml", "Standardized Uptake Value lean body mass"),
}

_SHORT_FORMS = {"[hnsf'U]": "HU", "{counts}": "counts", "Bq/mL": "Bq/ml", "1": ""}


def unitOf(volume: Any) -> str:
    """Return the unit that a volume declares, in its usual short form, or an empty text."""
    unit = volume.GetVoxelValueUnits()
    code = str(unit.GetCodeValue() or "") if unit else ""
    suv = re.search(r"SUV(bw|lbm|bsa|ibw)?", code)
    return suv[0] if suv else _SHORT_FORMS.get(code, code)


def stateUnit(volume: Any, unit: str | None) -> None:
    """Declare the unit of a PET volume's values, or for None that it is not known."""
    entry = None
    if unit is not None:
        if unit not in PET_UNITS:
            message = _("The unit cannot be {value!r}. Use one of {choices}.")
            raise InputError(message.format(value=unit, choices=", ".join(PET_UNITS)))
        entry = slicer.vtkCodedEntry()
        entry.SetValueSchemeMeaning(PET_UNITS[unit][0], "UCUM", PET_UNITS[unit][1])
    volume.SetVoxelValueUnits(entry)
    volume.Modified()


def isPet(volume: Any) -> bool:
    unit = unitOf(volume)
    return unit in PET_UNITS or unit.startswith("SUV") or _dicom(volume, "Modality") == "PT"


def dateOf(volume: Any) -> str:
    """Return the day of a scan as in ISO 8601, or an empty text."""
    for name in ("SeriesDate", "StudyDate"):
        if day := re.fullmatch(r"([12]\d{3})-?(\d\d)-?(\d\d)", _dicom(volume, name).strip()):
            return "-".join(day.groups())
    return ""


def isSameSitting(volume: Any, other: Any) -> bool:
    """Tell whether DICOM says that two scans show the patient on one day, in one position."""
    own, others = ((_dicom(v, "FrameOfReferenceUID"), dateOf(v)) for v in (volume, other))
    return bool(own[0]) and own == others


def _dicom(volume: Any, name: str) -> str:
    """Return an attribute of the node, or of its series or study in the subject hierarchy."""
    name, scene = f"DICOM.{name}", volume.GetScene()
    value = volume.GetAttribute(name)
    hierarchy = scene and scene.GetFirstNodeByClass("vtkMRMLSubjectHierarchyNode")  # It adds none.
    item = hierarchy.GetItemByDataNode(volume) if hierarchy else 0
    while item and not value and item != hierarchy.GetSceneItemID():
        value, item = hierarchy.GetItemAttribute(item, name), hierarchy.GetItemParent(item)
    return str(value or "")
