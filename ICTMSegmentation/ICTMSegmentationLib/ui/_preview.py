"""The preview: a segmentation node that no selector lists and no saved scene contains."""

from __future__ import annotations

from typing import Any

import slicer
from slicer.i18n import tr as _

from .._inputs import LABELMAP

_SURFACE = "Closed surface"
_COLOUR = (1.0, 0.85, 0.1)


class Preview:
    """Adds its nodes to the scene when first shown, and takes them away when hidden."""

    def __init__(self, scene: Any) -> None:
        self._scene = scene
        self._node: Any = None
        self._display: Any = None

    @property
    def wasDeleted(self) -> bool:
        """Whether something else, such as closing the scene, has removed the nodes."""
        return self._node is not None and not all(map(self._scene.IsNodePresent, self._nodes()))

    def show(self, labelmap: Any, frameNode: Any) -> None:
        """Show a labelmap that is in the frame of `frameNode`."""
        if self._node is None:
            self._addNodes()
        self._node.SetAndObserveTransformNodeID(frameNode.GetTransformNodeID())
        segment = slicer.vtkSegment()
        segment.SetName(_("ICTM preview"))
        segment.SetColor(*_COLOUR)
        segment.AddRepresentation(LABELMAP, labelmap)
        self._node.GetSegmentation().RemoveAllSegments()
        self._node.GetSegmentation().AddSegment(segment, "preview")

    def showSurface(self, wanted: bool) -> None:
        """Add or remove the surface that 3D views draw."""
        if self._node is None:
            return
        if wanted == self._node.GetSegmentation().ContainsRepresentation(_SURFACE):
            return
        if wanted:
            self._node.CreateClosedSurfaceRepresentation()
        else:
            self._node.RemoveClosedSurfaceRepresentation()

    def hide(self) -> None:
        for node in self._nodes():
            if node is not None and self._scene.IsNodePresent(node):
                self._scene.RemoveNode(node)
        self._node = self._display = None

    def _nodes(self) -> tuple[Any, Any]:
        return self._node, self._display

    def _addNodes(self) -> None:
        self._node = slicer.vtkMRMLSegmentationNode()
        self._display = slicer.vtkMRMLSegmentationDisplayNode()
        self._display.SetOpacity2DFill(0.25)
        self._display.SetSliceIntersectionThickness(2)
        self._display.SetPreferredDisplayRepresentationName2D(LABELMAP)
        # Surface nets are several times faster than the default conversion.
        for name in ("Conversion method", "SurfaceNets smoothing"):
            self._node.GetSegmentation().SetConversionParameter(name, "1")
        for node in self._nodes():
            node.SetName(_("ICTM preview"))
            node.SetSaveWithScene(False)
            node.SetHideFromEditors(True)
            self._scene.AddNode(node)
        self._node.SetAndObserveDisplayNodeID(self._display.GetID())
