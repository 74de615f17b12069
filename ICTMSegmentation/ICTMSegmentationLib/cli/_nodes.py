"""Put what was read into a scene."""

from __future__ import annotations

from typing import Any

import slicer
import vtk
from vtk.util import numpy_support

from .._geometry import matrixFromArray
from .._inputs import LABELMAP
from .._voxels import imageFromPatch
from ._raster import Raster
from ._seeds import Strokes


def addVolume(scene: Any, raster: Raster, name: str) -> Any:
    """A volume node that shares the raster's memory."""
    voxels = raster.voxels
    image = vtk.vtkImageData()
    image.SetDimensions(*voxels.shape[2::-1])
    image.GetPointData().SetScalars(
        numpy_support.numpy_to_vtk(voxels.reshape(-1, *voxels.shape[3:]))
    )
    kind = "vtkMRMLVectorVolumeNode" if voxels.ndim == 4 else "vtkMRMLScalarVolumeNode"
    node = scene.AddNewNodeByClass(kind, utf8(name))
    node.SetIJKToRASMatrix(matrixFromArray(raster.matrix))
    node.SetAndObserveImageData(image)
    return node


def addSegment(segmentationNode: Any, strokes: Strokes) -> str:
    segment = slicer.vtkSegment()
    segment.SetName(utf8(strokes.name))
    segment.AddRepresentation(LABELMAP, imageFromPatch(strokes.patch(), strokes.matrix))
    segmentationNode.GetSegmentation().AddSegment(segment)
    return str(segmentationNode.GetSegmentation().GetSegmentIdBySegment(segment))


def utf8(name: str) -> str:
    """`name` without the undecodable bytes that an argument can hold and VTK refuses."""
    return name.encode(errors="replace").decode()
