"""Phantoms, and nodes that hold them. Arrays are (k, j, i). These need the `scene` fixture."""

import numpy as np
import slicer
import vtk
from scipy.spatial.transform import Rotation
from vtk.util import numpy_support

SHAPE = (32, 40, 48)
CENTRE = (15, 19, 25)


def ball(radius, centre=CENTRE, shape=SHAPE, spacing=(1, 1, 1)):
    """The voxels within `radius` mm of the voxel `centre`."""
    offsets = [(x - c) * h for x, c, h in zip(np.indices(shape), centre, spacing, strict=True)]
    return sum(offset**2 for offset in offsets) <= radius**2


def picture(mask, inside=200, outside=20, noise=4):
    """A clear, slightly noisy int16 image of `mask`."""
    grain = np.random.default_rng(0).normal(0, noise, mask.shape)
    return np.rint(np.where(mask, inside, outside) + grain).astype(np.int16)


def vtkMatrix(array):
    return slicer.util.vtkMatrixFromArray(np.asarray(array, float))


def orientedImage(voxels, ijkToRas=None):
    image = slicer.vtkOrientedImageData()
    image.SetDimensions(*voxels.shape[::-1])
    values = numpy_support.numpy_to_vtk(voxels.astype(np.uint8).ravel(), deep=True)
    image.GetPointData().SetScalars(values)
    image.SetImageToWorldMatrix(vtkMatrix(np.eye(4) if ijkToRas is None else ijkToRas))
    return image


def addVolume(voxels, ijkToRas=None, name="Scan"):
    kind = "vtkMRMLVectorVolumeNode" if voxels.ndim == 4 else "vtkMRMLScalarVolumeNode"
    node = slicer.mrmlScene.AddNewNodeByClass(kind, name)
    slicer.util.updateVolumeFromArray(node, voxels)
    if ijkToRas is not None:
        node.SetIJKToRASMatrix(vtkMatrix(ijkToRas))
    return node


def addSegmentation(volumeNode, **masks):
    """A segmentation on the volume's grid. Each keyword is a segment's ID and name."""
    node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationNode", "Segmentation")
    node.CreateDefaultDisplayNodes()
    node.SetReferenceImageGeometryParameterFromVolumeNode(volumeNode)
    matrix = vtk.vtkMatrix4x4()
    volumeNode.GetIJKToRASMatrix(matrix)
    for key, mask in masks.items():
        node.GetSegmentation().AddEmptySegment(key, key, (0.9, 0.4, 0.2))
        image = orientedImage(mask, slicer.util.arrayFromVTKMatrix(matrix))
        slicer.vtkSlicerSegmentationsModuleLogic.SetBinaryLabelmapToSegment(image, node, key)
    return node


def addMarkup(kind, *indices):
    """A markups node, such as a "Line", through array indices of a volume with the unit matrix."""
    node = slicer.mrmlScene.AddNewNodeByClass(f"vtkMRMLMarkups{kind}Node", kind)
    for index in indices:
        node.AddControlPoint(*map(float, index[::-1]))
    return node


def loop(radius, centre=CENTRE, count=16):
    """The array indices of the corners of a circle on one slice."""
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return [tuple(centre + radius * np.array([0, np.sin(a), np.cos(a)])) for a in angles]


def readSegment(segmentationNode, segmentId, volumeNode):
    """A segment on the volume's grid, as Slicer itself reads it."""
    return slicer.util.arrayFromSegmentBinaryLabelmap(segmentationNode, segmentId, volumeNode) > 0


def readTags(segmentationNode, segmentId):
    """The tags that a run stores on a segment, without their prefix."""
    segment, tags = segmentationNode.GetSegmentation().GetSegment(segmentId), {}
    for name in ("formatVersion", "version", "method", "parameters", "corrections"):
        value = vtk.reference("")
        if segment.GetTag(f"ICTM.{name}", value):
            tags[name] = str(value)
    return tags


def addTransform(node, matrix):
    """Put `node` under a linear transform."""
    parent = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLLinearTransformNode")
    parent.SetMatrixTransformToParent(vtkMatrix(matrix))
    node.SetAndObserveTransformNodeID(parent.GetID())
    return parent


def affine(spacing=(1, 1, 1), degrees=(0, 0, 0), origin=(0, 0, 0)):
    """A 4 x 4 matrix that scales, then rotates about x, y and z, then shifts."""
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix() * spacing
    matrix[:3, 3] = origin
    return matrix


def snapshot():
    """The scene's nodes, voxels, segments and tables, in a form that == compares."""
    return {node.GetID(): (node.GetName(), _content(node)) for node in slicer.mrmlScene.GetNodes()}


def _content(node):
    if node.IsA("vtkMRMLVolumeNode") and node.GetImageData():
        return slicer.util.arrayFromVolume(node).tobytes()
    if node.IsA("vtkMRMLTableNode"):
        cells = np.ndindex(node.GetNumberOfRows(), node.GetNumberOfColumns())
        return [node.GetCellText(row, column) for row, column in cells]
    if node.IsA("vtkMRMLSegmentationNode"):
        segmentation = node.GetSegmentation()
        return {key: _segment(segmentation.GetSegment(key)) for key in segmentation.GetSegmentIDs()}
    return None


def _segment(segment):
    layer = segment.GetRepresentation("Binary labelmap")
    if layer is None or layer.IsEmpty():
        return segment.GetName(), None
    values = numpy_support.vtk_to_numpy(layer.GetPointData().GetScalars())
    inside = values.reshape(layer.GetDimensions()[::-1]) == segment.GetLabelValue()
    return segment.GetName(), (np.argwhere(inside) + layer.GetExtent()[4::-2]).tobytes()


def addLabelMap(labels, folder, ijkToRas=None):
    """A segmentation that Slicer has loaded from a label map, and its segments' IDs by label."""
    path, storage = str(folder / "labels.nrrd"), slicer.vtkMRMLVolumeArchetypeStorageNode()
    volume = addVolume(labels, ijkToRas, "Labels")
    storage.SetFileName(path)
    assert storage.WriteData(volume)
    slicer.mrmlScene.RemoveNode(volume)
    node = slicer.modules.segmentations.logic().LoadSegmentationFromFile(path)
    segments = node.GetSegmentation()
    return node, {segments.GetSegment(k).GetLabelValue(): k for k in segments.GetSegmentIDs()}


def savedLabels(segmentationNode, folder):
    """Each segment's layer and label value, by its ID, in the file that Slicer saves."""
    storage = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationStorageNode")
    storage.SetFileName(str(folder / "saved.seg.nrrd"))
    assert storage.WriteData(segmentationNode)
    slicer.mrmlScene.RemoveNode(storage)
    header = (folder / "saved.seg.nrrd").read_bytes().partition(b"\n\n")[0].decode()
    fields = dict(line.split(":=", 1) for line in header.splitlines() if ":=" in line)
    return {
        key: (int(fields[f"{name[:-3]}_Layer"]), int(fields[f"{name[:-3]}_LabelValue"]))
        for name, key in fields.items()
        if name.endswith("_ID")
    }


def addSequence(*frames):
    """The volume that shows a sequence of these arrays, and the browser that steps through it."""
    scene = slicer.mrmlScene
    sequence = scene.AddNewNodeByClass("vtkMRMLSequenceNode", "Phases")
    for number, voxels in enumerate(frames):
        frame = addVolume(voxels)
        sequence.SetDataNodeAtValue(frame, str(number))
        scene.RemoveNode(frame)
    browser = scene.AddNewNodeByClass("vtkMRMLSequenceBrowserNode")
    browser.SetAndObserveMasterSequenceNodeID(sequence.GetID())
    showFrame(browser, 0)
    return browser.GetProxyNode(sequence), browser


def addDate(volumeNode, date):
    """File a volume under a study of that DICOM date, as Slicer's DICOM import does."""
    hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
    study = hierarchy.CreateStudyItem(hierarchy.GetSceneItemID(), "Study")
    hierarchy.SetItemAttribute(study, "DICOM.StudyDate", date)
    hierarchy.CreateItem(study, volumeNode)
    return volumeNode


def inHue(mask):
    """An RGB image in which `mask` has the brightness and the red of its surroundings."""
    colours = (120, 120), (90, 120), (234, 80)
    grain = np.random.default_rng(0).normal(0, 3, (*mask.shape, 3))
    return (np.stack([np.where(mask, *it) for it in colours], axis=-1) + grain).astype(np.uint8)


def reload(folder):
    """Save the scene, close it and open it again."""
    if not slicer.mrmlScene.IsNodeClassRegistered("vtkMRMLMarkupsJsonStorageNode"):
        slicer.mrmlScene.RegisterNodeClass(slicer.vtkMRMLMarkupsJsonStorageNode())
    assert slicer.mrmlScene.WriteToMRB(str(folder / "scene.mrb"))
    assert slicer.mrmlScene.ReadFromMRB(str(folder / "scene.mrb"), True)


def showFrame(browser, number):
    browser.SetSelectedItemNumber(number)
    slicer.modules.sequences.logic().UpdateProxyNodesFromSequences(browser)
