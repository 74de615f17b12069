"""What a segment is, as Slicer's TerminologyEntry tag and as the codes of a DICOM segment."""

from __future__ import annotations

from typing import Any

_TYPES = "Segmentation category and type - DICOM master list"
_REGIONS = "Anatomic codes - DICOM master list"
_TISSUE = "SCT^85756007^Tissue"
_FIELDS = ("CodingSchemeDesignator", "CodeValue", "CodeMeaning")

# Slicer's default for a new segment.
TISSUE_ENTRY = (
    "Segmentation category and type - 3D Slicer General Anatomy list"
    f"~{_TISSUE}~{_TISSUE}~^^~{_REGIONS}~^^~^^"
)

# Its scheme, value and meaning.
Code = tuple[str, ...]


def codes_of(entry: str) -> list[Code | None]:
    """The category, the type and its modifier, and the region and its modifier."""
    parts = [tuple(part.split("^")) for part in entry.split("~")] + [()] * 7
    codes = [parts[n] if len(parts[n]) == 3 and all(parts[n]) else None for n in (1, 2, 3, 5, 6)]
    return codes if codes[0] and codes[1] else codes_of(TISSUE_ENTRY)


def entry_from_dicom(segment: Any) -> str:
    """For an item of a SegmentSequence. It is empty if the item lacks its category or type."""

    def item(holder: Any, keyword: str) -> Any:
        return (holder.get(keyword + "Sequence") or [{}])[0]

    def text(code: Any) -> str:
        unsafe = str.maketrans("^~|", "   ")
        return "^".join(str(code.get(field) or "").translate(unsafe) for field in _FIELDS)

    category = item(segment, "SegmentedPropertyCategoryCode")
    kind, region = item(segment, "SegmentedPropertyTypeCode"), item(segment, "AnatomicRegion")
    if not (category and kind):
        return ""
    types = map(text, (category, kind, item(kind, "SegmentedPropertyTypeModifierCode")))
    regions = map(text, (region, item(region, "AnatomicRegionModifier")))
    return "~".join([_TYPES, *types, _REGIONS, *regions])
