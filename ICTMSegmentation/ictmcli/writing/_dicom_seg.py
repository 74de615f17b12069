"""Segments as a binary DICOM SEG that refers to the scan's images, through highdicom."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import highdicom
import numpy as np
from pydicom import Dataset, uid
from pydicom.sr.coding import Code

import ictmseg
from ictmseg import InputError

from .._raster import Raster, slice_levels
from .._terminology import codes_of
from ._segment import Segment

# These must be there, but may be empty. Anonymisers often remove them.
_MAY_BE_EMPTY = (
    "PatientID PatientName PatientBirthDate PatientSex AccessionNumber StudyID StudyDate StudyTime"
)
_IDENTIFIERS = ("StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID", "SOPClassUID")
_FAMILY = Code("123104", "DCM", "Morphological Operations")
_LONGEST_NAME = 64


def write_seg(segments: Sequence[Segment], scan: Raster, path: Path) -> None:
    """Each frame lies on one of the scan's images, also if the scan had to be resampled."""
    planes = scan.dicom_planes
    headers = {id(plane.header): _completed(plane) for plane in planes}
    sources = list(headers.values())
    masks = np.zeros((len(planes), *scan.shape[1:]), np.uint8 if len(segments) < 256 else np.uint16)
    levels = np.rint(slice_levels(scan)).astype(int)
    for number, segment in enumerate(segments, 1):
        depth, *box = segment.patch.box
        for n in np.flatnonzero((levels >= depth.start) & (levels < depth.stop)):
            masks[n][tuple(box)][segment.patch.voxels[levels[n] - depth.start]] = number
    if not masks.any():
        raise InputError(
            "The result lies wholly between the scan's DICOM images, where slices are missing. "
            "Write a .seg.nrrd file."
        )
    try:
        seg = highdicom.seg.Segmentation(
            **_layout(scan, sources, masks),
            segmentation_type="BINARY",
            segment_descriptions=[_description(n, it) for n, it in enumerate(segments, 1)],
            series_instance_uid=uid.generate_uid(),
            series_number=300,
            sop_instance_uid=uid.generate_uid(),
            instance_number=1,
            manufacturer="ICTMSegmentation",
            manufacturer_model_name="ictm-segment",
            software_versions=ictmseg.__version__,
            device_serial_number="0",
            content_label="ICTM",
            series_description=_short(segments[0].name if len(segments) == 1 else "ICTM segments"),
            specific_character_set="ISO_IR 192",
        )
    except (AttributeError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot write a DICOM SEG for these images: {str(error).rstrip('.')}. "
            "Export them again in full, or write a .seg.nrrd file."
        ) from error
    shared: Any = seg.SharedFunctionalGroupsSequence[0].pop("SegmentIdentificationSequence", None)
    for frame in seg.PerFrameFunctionalGroupsSequence:
        if shared:  # Many readers look for it only here.
            frame.add(shared)
    if sources[0].SOPClassUID != planes[0].header.SOPClassUID:
        _refer_to_clip(seg, planes[0])
    seg.save_as(path, enforce_file_format=True)


def _layout(scan: Raster, sources: list[Any], masks: np.ndarray) -> dict[str, Any]:
    """highdicom's arguments that say where the frames lie."""
    planes = scan.dicom_planes
    first, header = planes[0], sources[0]
    frames = int(header.get("NumberOfFrames") or 1)
    one_each = frames == 1 and len(sources) == len(planes) and first.size[0] == header.Rows
    enhanced = "PerFrameFunctionalGroupsSequence" in header
    if not first.located:
        if len(planes) > 1:
            raise ValueError("they do not give their positions")
        if "NumberOfFrames" in header:  # highdicom takes only a still, so it is shown one.
            del header.NumberOfFrames
            header.SOPClassUID = uid.SecondaryCaptureImageStorage
        return {"source_images": sources, "pixel_array": masks}
    if enhanced and len(sources) == 1 and frames == len(planes):
        in_file_order = masks[np.argsort([plane.frame for plane in planes])]
        return {"source_images": sources, "pixel_array": in_file_order}
    thickness = abs(float(scan.matrix[:3, 2] * (-1, -1, 1) @ first.normal))
    measures = highdicom.PixelMeasuresSequence(
        first.spacing[::-1].tolist(), round(thickness, 6), round(thickness, 6)
    )
    layout = {"source_images": sources, "pixel_array": masks, "pixel_measures": measures}
    if one_each and not enhanced:
        return layout
    return layout | {
        "source_images": sources[:1],
        "further_source_images": sources[1:] or None,
        "plane_orientation": highdicom.PlaneOrientationSequence(
            "PATIENT", first.directions.ravel().tolist()
        ),
        "plane_positions": [
            highdicom.PlanePositionSequence("PATIENT", plane.position.tolist()) for plane in planes
        ],
    }


def _refer_to_clip(seg: Any, plane: Any) -> None:
    """Put right the references that highdicom made to a still."""
    for frame in seg.PerFrameFunctionalGroupsSequence:
        (source,) = frame.DerivationImageSequence[0].SourceImageSequence
        source.ReferencedFrameNumber = plane.frame + 1
    for element in seg.iterall():
        if element.keyword == "ReferencedSOPClassUID":
            element.value = plane.header.SOPClassUID


def _completed(plane: Any) -> Dataset:
    """A copy of an image's header with what highdicom insists on."""
    header = Dataset(dict(plane.header.items()))
    header.file_meta = plane.header.file_meta
    for element in plane.header:  # Text is decoded here, as the SEG has another character set.
        header[element.tag] = copy.copy(element)
    missing = [keyword for keyword in _IDENTIFIERS if not header.get(keyword)]
    if missing:
        raise InputError(
            f"{plane.file} has no {missing[0]}, so a DICOM SEG cannot refer to it. "
            "Write a .seg.nrrd file."
        )
    for keyword in _MAY_BE_EMPTY.split():
        header.setdefault(keyword, "")
    if header.PatientSex not in ("M", "F", "O"):
        header.PatientSex = ""
    if not plane.located:
        header.pop("FrameOfReferenceUID", None)
    elif not header.get("FrameOfReferenceUID"):
        header.FrameOfReferenceUID = uid.generate_uid(entropy_srcs=[header.SeriesInstanceUID])
    if plane.located and "PerFrameFunctionalGroupsSequence" not in header:
        header.setdefault("SliceThickness", None)
    return header


def _description(number: int, segment: Segment) -> Any:
    codes: list[Any] = [
        code and highdicom.sr.CodedConcept(code[1], code[0], _short(code[2]))
        for code in codes_of(segment.terminology)
    ]
    category, kind, kind_modifier, region, region_modifier = codes
    description = highdicom.seg.SegmentDescription(
        number,
        _short(segment.name),
        category,
        kind,
        "SEMIAUTOMATIC",
        highdicom.AlgorithmIdentificationSequence("ICTM", _FAMILY, ictmseg.__version__),
        anatomic_regions=[region] if region else None,
        display_color=highdicom.color.CIELabColor.from_rgb(
            *(round(255 * part) for part in segment.colour)
        ),
    )
    description.SegmentDescription = segment.name[:1024]
    if kind_modifier:
        (item,) = description.SegmentedPropertyTypeCodeSequence
        item.SegmentedPropertyTypeModifierCodeSequence = [kind_modifier]
    if region and region_modifier:
        description.AnatomicRegionSequence[0].AnatomicRegionModifierSequence = [region_modifier]
    return description


def _short(text: str) -> str:
    """As DICOM's long strings allow."""
    plain = "".join(it if it.isprintable() else " " for it in text).replace("\\", "/")
    return plain.encode()[:_LONGEST_NAME].decode(errors="ignore").strip() or "Segment"
