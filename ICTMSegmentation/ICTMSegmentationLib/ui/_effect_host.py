"""The Segment Editor as a host: its masking, its grid and its overwrite rule."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _

from ictmseg import InputError, Patch

from .._geometry import arrayFromMatrix
from .._inputs import LABELMAP
from .._job import Job
from .._voxels import imageFromPatch, indexToFrame, patchFromImage, regridStrokes, selectLabel
from ._host import Host, Proposal
from ._request import Request, segmentOf, segmentStamp
from ._settings import Settings

_EVERYWHERE = slicer.vtkMRMLSegmentationNode.EditAllowedEverywhere


class EffectHost(Host):
    """The result replaces the seed, on the grid that the editor paints on."""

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

    def editable(self, request: Request) -> Generator[None, None, Any]:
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
            request.seedId,
            editor.GetMaskSegmentID() or "",
        ):
            raise InputError(_("The editable area cannot be worked out. Set it to Everywhere."))
        yield
        low, high = np.array(editor.GetSourceVolumeIntensityMaskRange())
        if byIntensity:
            intensities = patchFromImage(self._effect.sourceVolumeImageData()).voxels
        for k, plane in enumerate(patchFromImage(image).voxels):
            plane[:] = plane == 0
            if byIntensity:
                plane &= _between(intensities[k], low, high)
            yield
        return image

    def propose(self, request: Request, job: Job, editable: Any) -> Proposal:
        labelmap = job.labelmap()
        result = self._onEditorGrid(labelmap, 1)
        if editable is not None:
            # Outside the editable area the editor neither adds voxels nor removes the seed's.
            seed = self._seed(request)
            box = tuple(
                slice(min(a.start, b.start), max(a.stop, b.stop))
                for a, b in zip(result.box, seed.box, strict=True)
            )
            voxels = np.where(patchFromImage(editable).crop(box), result.crop(box), seed.crop(box))
            result = Patch(voxels, tuple(axis.start for axis in box))
        fitted = self._image(result)
        return Proposal(fitted, job.volumeCm3 * _volume(fitted) / _volume(labelmap))

    def write(self, request: Request, job: Job, proposal: Proposal) -> tuple[str, ...]:
        node, seedId = request.segmentation, request.seedId
        segment = segmentOf(node, seedId)
        self.editorNode().SetSelectedSegmentID(seedId)
        self.saveStateForUndo()
        if not slicer.vtkOrientedImageDataResample.DoGeometriesMatch(
            segment.GetRepresentation(LABELMAP), proposal.labelmap
        ):
            # The editor would leave behind the voxels of a seed that is on another grid.
            seed = self._image(self._seed(request))
            node.GetSegmentation().SeparateSegmentLabelmap(seedId)
            slicer.vtkSlicerSegmentationsModuleLogic.SetBinaryLabelmapToSegment(seed, node, seedId)
        mode = slicer.qSlicerSegmentEditorAbstractEffect.ModificationModeSet
        self._effect.modifySelectedSegmentByLabelmap(proposal.labelmap, mode)
        self.logic.tagSegment(job, segment)
        if node.GetDisplayNode() is not None:  # Or Apply would seem to have done nothing.
            node.GetDisplayNode().SetSegmentVisibility(seedId, True)
        return job.result.warnings if job.result else ()

    def _seed(self, request: Request) -> Patch:
        segment = segmentOf(request.segmentation, request.seedId)
        return self._onEditorGrid(segment.GetRepresentation(LABELMAP), segment.GetLabelValue())

    def _onEditorGrid(self, labels: Any, value: int) -> Patch:
        toGrid = indexToFrame(self._effect.referenceGeometryImage()).inverse()
        voxels = selectLabel(patchFromImage(labels), value)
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
