"""The Segment Editor as a host: its masking, its grid and its overwrite rule."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _

from ictmseg import InputError, Patch

from .._commit import tagSegment
from .._geometry import arrayFromMatrix
from .._inputs import LABELMAP, readArea, segmentOf
from .._job import Job, Part
from .._scan import Scan
from .._strokes import commonBox
from .._voxels import (
    NOTHING,
    imageFromPatch,
    indexToFrame,
    patchFromImage,
    regridStrokes,
    selectLabel,
)
from ._host import Area, Host, Proposal, Written
from ._request import Request
from ._settings import Settings
from ._stamps import segmentStamp

_EVERYWHERE = slicer.vtkMRMLSegmentationNode.EditAllowedEverywhere
_OUTSIDE_SEGMENTS = (
    slicer.vtkMRMLSegmentationNode.EditAllowedOutsideAllSegments,
    slicer.vtkMRMLSegmentationNode.EditAllowedOutsideVisibleSegments,
)


class EffectHost(Host):
    """A result replaces the segment that it came from, on the grid that the editor paints on."""

    def __init__(self, scriptedEffect: Any) -> None:
        super().__init__()
        self._effect = scriptedEffect

    def editorNode(self) -> Any:
        # An editor can be without a node, which here is the same as selecting nothing.
        return self._effect.parameterSetNode() or slicer.vtkMRMLSegmentEditorNode()

    def settings(self) -> Settings:
        return Settings(self.editorNode())

    def saveStateForUndo(self) -> None:
        self._effect.saveStateForUndo()

    def stamp(self) -> object:
        editor = self.editorNode()
        node = editor.GetSegmentationNode()
        if node is None:
            return None
        segmentation, display = node.GetSegmentation(), node.GetDisplayNode()
        geometry = slicer.vtkSegmentationConverter.GetReferenceImageGeometryParameterName()
        masks = () if editor.GetMaskMode() == _EVERYWHERE else segmentation.GetSegmentIDs()
        return (
            segmentation.GetConversionParameter(geometry),
            editor.GetMaskMode(),
            editor.GetMaskSegmentID(),
            [(segmentStamp(node, k), display and display.GetSegmentVisibility(k)) for k in masks],
            editor.GetSourceVolumeIntensityMask() and editor.GetSourceVolumeIntensityMaskRange(),
        )

    def editable(self, request: Request, scan: Scan) -> Generator[None, None, Area | None]:
        editor = self.editorNode()
        byIntensity = editor.GetSourceVolumeIntensityMask()
        if editor.GetMaskMode() == _EVERYWHERE and not byIntensity:
            return None
        # The effect's own maskLabelmap() protects the seed while another segment is selected.
        image = slicer.vtkOrientedImageData()
        if not request.segmentation.GenerateEditMask(
            image,
            editor.GetMaskMode(),
            self._effect.referenceGeometryImage(),
            request.segmentIds[0] if request.segmentIds else "",
            editor.GetMaskSegmentID() or "",
        ):
            raise InputError(_("The editable area cannot be worked out. Set it to Everywhere."))
        yield
        forbidden = patchFromImage(image)
        for key in request.segmentIds[1:] if editor.GetMaskMode() in _OUTSIDE_SEGMENTS else ():
            # Each seed may be edited, and the mask has spared only the first.
            seed = self._voxels(request, key)
            forbidden.voxels[seed.crop(forbidden.box)] = 0
            yield
        low, high = np.array(editor.GetSourceVolumeIntensityMaskRange())
        if byIntensity:
            intensities = patchFromImage(self._effect.sourceVolumeImageData()).voxels
        for k, plane in enumerate(forbidden.voxels):
            plane[:] = plane == 0
            if byIntensity:
                plane &= _between(intensities[k], low, high)
            yield
        return Area(readArea(scan, request.segmentation, image), image=image)

    def propose(
        self, request: Request, job: Job, parts: list[Part], area: Area | None
    ) -> Generator[None, None, Proposal]:
        labelmaps, volume = [], 0.0
        for part in parts:
            labelmap = job.labelmapOf(part.patch)
            result = self._onEditorGrid(labelmap, 1)
            yield
            if area is not None:
                # Outside the editable area the editor neither adds voxels nor removes any.
                before = self._voxels(request, part.segmentId)
                box = commonBox(result, before)
                editable = patchFromImage(area.image).crop(box)
                voxels = np.where(editable, result.crop(box), before.crop(box))
                result = Patch(voxels, tuple(axis.start for axis in box))
            labelmaps.append(self._image(result))
            volume += job.volumeOf(part.patch) * _volume(labelmaps[-1]) / _volume(labelmap)
            yield
        return Proposal(job, parts, labelmaps, volume)

    def write(self, request: Request, proposal: Proposal) -> Written:
        node, name, ids = request.segmentation, self.nameFor(request), []
        self.saveStateForUndo()
        for part, labelmap in zip(proposal.parts, proposal.labelmaps, strict=True):
            key = part.segmentId or node.GetSegmentation().AddEmptySegment("", name)
            self._replace(request, key, labelmap)
            if name:
                segmentOf(node, key).SetName(name)
            tagSegment(part, segmentOf(node, key))
            ids.append(key)
        return Written(node, ids)

    def _replace(self, request: Request, segmentId: str, labelmap: Any) -> None:
        node = request.segmentation
        self.editorNode().SetSelectedSegmentID(segmentId)
        layer = segmentOf(node, segmentId).GetRepresentation(LABELMAP)
        if not slicer.vtkOrientedImageDataResample.DoGeometriesMatch(layer, labelmap):
            before = self._voxels(request, segmentId)
            if before.voxels.size:  # The editor would leave behind voxels on another grid.
                node.GetSegmentation().SeparateSegmentLabelmap(segmentId)
                logic = slicer.vtkSlicerSegmentationsModuleLogic
                logic.SetBinaryLabelmapToSegment(self._image(before), node, segmentId)
        mode = slicer.qSlicerSegmentEditorAbstractEffect.ModificationModeSet
        self._effect.modifySelectedSegmentByLabelmap(labelmap, mode)

    def _voxels(self, request: Request, segmentId: str | None) -> Patch:
        segment = segmentOf(request.segmentation, segmentId)
        if segment is None:
            return NOTHING
        return self._onEditorGrid(segment.GetRepresentation(LABELMAP), segment.GetLabelValue())

    def _onEditorGrid(self, labels: Any, value: int) -> Patch:
        toGrid = indexToFrame(self._effect.referenceGeometryImage()).inverse()
        voxels = selectLabel(patchFromImage(labels), value)
        if voxels.voxels.size == 0:
            return NOTHING
        return regridStrokes(voxels, indexToFrame(labels).then(toGrid))

    def _image(self, patch: Patch) -> Any:
        return imageFromPatch(patch, _matrix(self._effect.referenceGeometryImage()))


def _between(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """The editor's intensity test, which casts the range to the type of the voxels."""
    if values.dtype.kind != "f":
        low, high = np.trunc(low), np.trunc(high)
    return (values >= float(low)) & (values <= float(high))


def _matrix(image: Any) -> np.ndarray:
    return arrayFromMatrix(indexToFrame(image).transform().GetMatrix())


def _volume(labelmap: Any) -> float:
    count = np.count_nonzero(patchFromImage(labelmap).voxels)
    return float(count * abs(np.linalg.det(_matrix(labelmap))))
