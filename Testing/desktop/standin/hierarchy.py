"""The subject hierarchy's plugins, as far as they cause or prevent logged errors."""

import logging

import slicer
import vtk

_EVENTS = (
    slicer.vtkSegmentation.SegmentAdded,
    slicer.vtkSegmentation.SegmentRemoved,
    slicer.vtkSegmentation.SegmentModified,
    slicer.vtkSegmentation.SegmentsOrderModified,
    slicer.vtkMRMLDisplayableNode.DisplayModifiedEvent,
)


def addItems(*nodes):
    """The application gives an item to each data node that is not hidden."""
    hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
    for node in filter(None, nodes):
        if not (node.GetHideFromEditors() or hierarchy.GetItemByDataNode(node)):
            hierarchy.CreateItem(hierarchy.GetSceneItemID(), node)


@vtk.calldata_type(vtk.VTK_OBJECT)
def onNodeAdded(scene, event, node):
    """A hidden segmentation gets no item, yet the plugin looks for one on each change."""
    if node.IsA("vtkMRMLSegmentationNode") and node.GetHideFromEditors():
        for change in _EVENTS:
            node.AddObserver(change, _complain)


def _complain(node, event):
    logging.error("No subject hierarchy item for %s", node.GetName())
