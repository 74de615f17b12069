"""Later scans, sequences and other kinds of volume, made from the sample phantom."""

import numpy as np
import slicer
import vtk

from Testing.application.user import CYST, LESION


def lesionMask(volume, scale, centre=LESION, radii=(19, 13, 15)):
    """The voxels of the phantom's lesion, scaled about its centre."""
    shape = slicer.util.arrayFromVolume(volume).shape[:3]
    axes = zip(np.indices(shape)[::-1], volume.GetSpacing(), volume.GetOrigin(), strict=True)
    offsets = [n * step + origin - c for (n, step, origin), c in zip(axes, centre, strict=True)]
    return sum((x / r) ** 2 for x, r in zip(offsets, radii, strict=True)) <= scale**2


def withLesion(volume, scale, name):
    """A copy of the phantom whose lesion is scaled, and whose cyst is gone."""
    copy = slicer.modules.volumes.logic().CloneVolume(volume, name)
    voxels = slicer.util.arrayFromVolume(copy)
    grain = np.random.default_rng(1).normal(0, 9, voxels.shape)
    healed = lesionMask(volume, 1.1) | lesionMask(volume, 1.3, CYST, (7, 7, 7))
    for mask, value in ((healed, 110), (lesionMask(volume, scale), 40)):
        voxels[mask] = value + grain[mask]
    slicer.util.arrayFromVolumeModified(copy)
    return copy


def addLike(volume, voxels, name, kind="vtkMRMLScalarVolumeNode"):
    matrix = vtk.vtkMatrix4x4()
    volume.GetIJKToRASMatrix(matrix)
    return slicer.util.addVolumeFromArray(voxels, matrix, name, kind)


def addCine(volume, scales):
    """Show a sequence whose lesion has these scales. Returns its volume and its browser."""
    scene = slicer.mrmlScene
    sequence = scene.AddNewNodeByClass("vtkMRMLSequenceNode", "Cine")
    for index, scale in enumerate(scales):
        frame = withLesion(volume, scale, "Frame")
        sequence.SetDataNodeAtValue(frame, str(index / len(scales)))
        scene.RemoveNode(frame)
    browser = scene.AddNewNodeByClass("vtkMRMLSequenceBrowserNode")
    browser.SetAndObserveMasterSequenceNodeID(sequence.GetID())
    cine = browser.GetProxyNode(sequence)
    slicer.util.setSliceViewerLayers(cine)
    cine.GetDisplayNode().CopyContent(volume.GetDisplayNode())
    return cine, browser
