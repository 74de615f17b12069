"""qSlicerCoreIOManager, which hands files to the real readers and writers."""

import os

import slicer


def _resolved(path):
    """The application takes a relative path from the scene's folder, not the working one."""
    return os.path.join(slicer.mrmlScene.GetRootDirectory() or os.sep, path)


class CoreIOManager:
    def loadNodes(self, fileType, properties, loaded, messages):
        path = _resolved(properties["fileName"])
        if fileType == "VolumeFile":
            node = slicer.modules.volumes.logic().AddArchetypeVolume(path, "Volume", 0)
        else:
            node = slicer.modules.segmentations.logic().LoadSegmentationFromFile(path)
        if node is not None:
            loaded.AddItem(node)
        return node is not None

    def fileWriterFileType(self, node):
        return "SegmentationFile"

    def saveNodes(self, fileType, properties, messages):
        node = slicer.mrmlScene.GetNodeByID(properties["nodeID"])
        node.AddDefaultStorageNode()
        node.GetStorageNode().SetFileName(_resolved(properties["fileName"]))
        return bool(node.GetStorageNode().WriteData(node))
