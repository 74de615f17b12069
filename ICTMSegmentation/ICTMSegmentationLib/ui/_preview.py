"""The outline and the clicks in the views, as nodes that no selector lists and no scene saves.

Such a node has no subject hierarchy item, and the application logs an error whenever its segments
or its display change. An item would be saved with the scene. So the node is complete before it is
added, and only its voxels change in place. For anything else it is replaced.
"""

from __future__ import annotations

import time
from typing import Any

import slicer
from slicer.i18n import tr as _

from ictmseg import Patch
from ictmseg._grid.patch import common, joined
from ictmseg._grid.shapes import line

from .._job import Job
from .._marks import Mark, Tool
from .._prompts import Prompts
from .._scan import Scan
from .._segments import LABELMAP, SURFACE, segmentOf
from .._voxels import NOTHING, imageFromPatch

# Slicer gives new segments greens, yellows, browns and blues, and none of them magenta.
_OUTLINE_COLOUR = (1.0, 0.25, 0.9)
_ADD_COLOUR, _REMOVE_COLOUR, _SLICE_COLOUR = (0.1, 1.0, 0.3), (1.0, 0.15, 0.15), (0.1, 0.9, 1.0)

# Drawing a front takes time from moving it.
FRONT_SECONDS = 0.15

# Labelmaps, each with its colour.
Shapes = list[tuple[Any, tuple[float, float, float]]]


class _Preview:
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
        if node is None or wanted == node.GetSegmentation().ContainsRepresentation(SURFACE):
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
            and not node.GetSegmentation().ContainsRepresentation(SURFACE)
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
        display.SetPreferredDisplayRepresentationName3D(SURFACE)
        return display


class Outline(_Preview):
    """Shows a job's result, or the front of a manual method while it moves."""

    def __init__(self, scene: Any) -> None:
        super().__init__(scene, _("ICTM preview"), fill=0.25)
        self._nextFront = 0.0

    def show(self, job: Job) -> None:
        """Several objects have the colours of their seeds."""
        node, colours = job.request.segmentation, [_OUTLINE_COLOUR]
        if len(job.parts) > 1:
            colours = [segmentOf(node, part.sourceId).GetColor() for part in job.parts]
        self.draw([(p.labelmap, c) for p, c in zip(job.parts, colours, strict=True)], node)

    def showFront(self, job: Job) -> None:
        front = job.front if time.monotonic() >= self._nextFront else None
        if front is not None and front.voxels.any():
            self.draw([(job.labelmapOf(front), _OUTLINE_COLOUR)], job.request.segmentation)
            self._nextFront = time.monotonic() + FRONT_SECONDS


class Marks(_Preview):
    """Shows the very voxels that clicks have marked, and the lines of drawings."""

    def __init__(self, scene: Any) -> None:
        super().__init__(scene, _("ICTM clicks"), fill=0.9)
        self.shown: tuple[Mark, ...] = ()

    def show(self, marks: tuple[Mark, ...]) -> None:
        if marks == self.shown:
            return
        self.shown, volume = marks, marks[0].volume if marks else None
        hasScan = volume is not None and volume.GetImageData() is not None
        if shapes := _shapesOf(marks, Scan(volume)) if hasScan else []:
            self.draw(shapes, volume)
        else:
            self.hide()


def colourOf(mark: Mark) -> tuple[float, float, float]:
    """Return green for a mark that adds, red for one that removes, and cyan for a slice."""
    if mark.tool is Tool.SLICE:
        return _SLICE_COLOUR
    return _ADD_COLOUR if mark.adds else _REMOVE_COLOUR


def _shapesOf(marks: tuple[Mark, ...], scan: Scan) -> Shapes:
    strokes, drawings = Prompts(), list[tuple[Mark, Patch]]()
    for mark in marks:
        if mark.tool is not Tool.SLICE:
            strokes = strokes.after(mark, scan)
        if mark.tool is not Tool.CLICK:
            inside = mark.voxels(scan)
            if mark.tool is Tool.SLICE and mark.adds:  # It replaces the outlines that it overlaps.
                drawings = [each for each in drawings if not common(each[1], inside).voxels.size]
            drawings.append((mark, inside))
    patches = {_ADD_COLOUR: strokes.seed, _REMOVE_COLOUR: strokes.outside, _SLICE_COLOUR: NOTHING}
    for mark, _inside in drawings:
        contour = line(scan.indices(mark.contour), scan.shape)
        patches[colourOf(mark)] = joined(patches[colourOf(mark)], contour)
    return [
        (imageFromPatch(p, scan.matrix), colour) for colour, p in patches.items() if p.voxels.size
    ]


def addSurface(segmentation: Any) -> None:
    """Give a vtkSegmentation surfaces if it has none. Surface nets are the fastest method."""
    if not segmentation.ContainsRepresentation(SURFACE):
        for name in ("Conversion method", "SurfaceNets smoothing"):
            segmentation.SetConversionParameter(name, "1")
        segmentation.CreateRepresentation(SURFACE)
