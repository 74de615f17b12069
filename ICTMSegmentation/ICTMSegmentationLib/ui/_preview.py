"""Shapes in the views: a segmentation node that no selector lists and no saved scene contains.

Such a node has no subject hierarchy item, and the application logs an error whenever its segments
or its display change. An item would be saved with the scene. So the node is complete before it is
added, and only its voxels change in place. For anything else it is replaced.
"""

from __future__ import annotations

from typing import Any

import slicer

from .._inputs import LABELMAP

_SURFACE = "Closed surface"

# Labelmaps, each with its colour.
Shapes = list[tuple[Any, tuple[float, float, float]]]


class Preview:
    """Adds its nodes to the scene when it draws, and takes them away when hidden."""

    def __init__(self, scene: Any, name: str, fill: float) -> None:
        self._scene, self._name, self._fill = scene, name, fill
        self._nodes: tuple[Any, ...] = ()
        self._shapes: Shapes = []

    @property
    def wasDeleted(self) -> bool:
        """Whether something else, such as closing the scene, has removed the nodes."""
        return not all(map(self._scene.IsNodePresent, self._nodes))

    def draw(self, shapes: Shapes, frameNode: Any, withSurface: bool = False) -> None:
        """Show labelmaps that are in the frame of `frameNode`, or of the world for None."""
        transformId = frameNode and frameNode.GetTransformNodeID()
        if not withSurface and self._differsInVoxelsOnly(shapes, transformId):
            self._changeVoxels(shapes)
            return
        node, display = self._segmentationNode(shapes, withSurface), self._displayNode()
        self.hide()
        self._nodes, self._shapes = (node, display), shapes
        for each in self._nodes:
            each.SetName(self._name)
            each.SetSaveWithScene(False)
            each.SetHideFromEditors(True)
        self._scene.AddNode(display)
        node.SetScene(self._scene)  # Or it would find its display node only once it is added.
        node.SetAndObserveDisplayNodeID(display.GetID())
        self._scene.AddNode(node)
        node.SetAndObserveTransformNodeID(transformId)

    def showSurface(self, wanted: bool) -> bool:
        """Add or remove the surface that 3D views draw. Returns whether there was work to do."""
        node = self._nodes[0] if self._nodes else None
        if node is None or wanted == node.GetSegmentation().ContainsRepresentation(_SURFACE):
            return False
        self.draw(self._shapes, node, wanted)
        return True

    def hide(self) -> None:
        nodes, self._nodes, self._shapes = self._nodes, (), []
        for node in nodes:
            if self._scene.IsNodePresent(node):
                self._scene.RemoveNode(node)

    def _differsInVoxelsOnly(self, shapes: Shapes, transformId: str | None) -> bool:
        if not self._nodes or self.wasDeleted:
            return False
        node = self._nodes[0]
        return (
            [colour for _image, colour in shapes] == [colour for _image, colour in self._shapes]
            and node.GetTransformNodeID() == transformId
            and not node.GetSegmentation().ContainsRepresentation(_SURFACE)
        )

    def _changeVoxels(self, shapes: Shapes) -> None:
        node, self._shapes = self._nodes[0], shapes
        with slicer.util.NodeModify(node):
            for number, (labelmap, _colour) in enumerate(shapes):
                layer = node.GetSegmentation().GetNthSegment(number).GetRepresentation(LABELMAP)
                layer.ShallowCopy(labelmap)
                layer.Modified()
        node.InvokeEvent(slicer.vtkSegmentation.RepresentationModified)  # The views wait for this.

    def _segmentationNode(self, shapes: Shapes, withSurface: bool) -> Any:
        node = slicer.vtkMRMLSegmentationNode()
        segmentation = node.GetSegmentation()
        for number, (labelmap, colour) in enumerate(shapes):
            segment = slicer.vtkSegment()
            segment.SetName(self._name)
            segment.SetColor(*colour)
            layer = slicer.vtkOrientedImageData()  # Its own, because it may be changed.
            layer.ShallowCopy(labelmap)
            segment.AddRepresentation(LABELMAP, layer)
            segmentation.AddSegment(segment, f"shape{number}")
        if withSurface:
            addSurface(segmentation)
        return node

    def _displayNode(self) -> Any:
        display = slicer.vtkMRMLSegmentationDisplayNode()
        display.SetOpacity2DFill(self._fill)
        display.SetSliceIntersectionThickness(2)
        display.SetPreferredDisplayRepresentationName2D(LABELMAP)
        display.SetPreferredDisplayRepresentationName3D(_SURFACE)
        return display


def addSurface(segmentation: Any) -> None:
    """Give a vtkSegmentation surfaces if it has none. Surface nets are the fastest method."""
    if not segmentation.ContainsRepresentation(_SURFACE):
        for name in ("Conversion method", "SurfaceNets smoothing"):
            segmentation.SetConversionParameter(name, "1")
        segmentation.CreateRepresentation(_SURFACE)
