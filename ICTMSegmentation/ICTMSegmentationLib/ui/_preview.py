"""The preview: a segmentation node that no selector lists and no saved scene contains.

Such a node has no subject hierarchy item, and the application logs an error whenever its segments
or its display change. An item would be saved with the scene. So the node is complete before it is
added, and it is replaced instead of changed.
"""

from __future__ import annotations

from typing import Any

import slicer
from slicer.i18n import tr as _

from .._inputs import LABELMAP

_SURFACE = "Closed surface"
_COLOUR = (1.0, 0.85, 0.1)


class Preview:
    """Adds its nodes to the scene when shown, and takes them away when hidden."""

    def __init__(self, scene: Any) -> None:
        self._scene = scene
        self._nodes: tuple[Any, ...] = ()

    @property
    def wasDeleted(self) -> bool:
        """Whether something else, such as closing the scene, has removed the nodes."""
        return not all(map(self._scene.IsNodePresent, self._nodes))

    def show(self, labelmap: Any, frameNode: Any) -> None:
        """Show a labelmap that is in the frame of `frameNode`."""
        self._replace(labelmap, frameNode.GetTransformNodeID(), withSurface=False)

    def showSurface(self, wanted: bool) -> None:
        """Add or remove the surface that 3D views draw."""
        if not self._nodes:
            return
        node = self._nodes[0]
        if wanted != node.GetSegmentation().ContainsRepresentation(_SURFACE):
            labelmap = node.GetSegmentation().GetNthSegment(0).GetRepresentation(LABELMAP)
            self._replace(labelmap, node.GetTransformNodeID(), wanted)

    def hide(self) -> None:
        for node in self._nodes:
            if self._scene.IsNodePresent(node):
                self._scene.RemoveNode(node)
        self._nodes = ()

    def _replace(self, labelmap: Any, transformId: str | None, withSurface: bool) -> None:
        node, display = _segmentationNode(labelmap, withSurface), _displayNode()
        self.hide()
        self._nodes = node, display
        for each in self._nodes:
            each.SetName(_("ICTM preview"))
            each.SetSaveWithScene(False)
            each.SetHideFromEditors(True)
        self._scene.AddNode(display)
        node.SetScene(self._scene)  # Or it would find its display node only once it is added.
        node.SetAndObserveDisplayNodeID(display.GetID())
        self._scene.AddNode(node)
        node.SetAndObserveTransformNodeID(transformId)


def _segmentationNode(labelmap: Any, withSurface: bool) -> Any:
    segment = slicer.vtkSegment()
    segment.SetName(_("ICTM preview"))
    segment.SetColor(*_COLOUR)
    segment.AddRepresentation(LABELMAP, labelmap)
    node = slicer.vtkMRMLSegmentationNode()
    segmentation = node.GetSegmentation()
    segmentation.AddSegment(segment, "preview")
    if withSurface:
        # Surface nets are several times faster than the default conversion.
        for name in ("Conversion method", "SurfaceNets smoothing"):
            segmentation.SetConversionParameter(name, "1")
        segmentation.CreateRepresentation(_SURFACE)
    return node


def _displayNode() -> Any:
    display = slicer.vtkMRMLSegmentationDisplayNode()
    display.SetOpacity2DFill(0.25)
    display.SetSliceIntersectionThickness(2)
    display.SetPreferredDisplayRepresentationName2D(LABELMAP)
    display.SetPreferredDisplayRepresentationName3D(_SURFACE)
    return display
