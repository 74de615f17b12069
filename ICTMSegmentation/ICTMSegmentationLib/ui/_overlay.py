"""The lines that follow the pointer in a slice view. They are no nodes, and change no scene."""

from __future__ import annotations

from typing import Any

import numpy as np
import vtk
from vtk.util import numpy_support

from ictmseg import Patch

from .._scan import Scan
from .._voxels import Map, arrayFromMatrix, imageFromPatch, regrid

_CIRCLE_COLOUR = (1.0, 0.9, 0.3)
_ANGLES = np.linspace(0, 2 * np.pi, 73)


class Overlay:
    """Shows one line in one slice widget at a time."""

    def __init__(self, opacity: float = 1.0) -> None:
        self._line, self._actor = vtk.vtkPolyData(), vtk.vtkActor2D()
        mapper = vtk.vtkPolyDataMapper2D()
        mapper.SetInputData(self._line)
        self._actor.SetMapper(mapper)
        self._actor.GetProperty().SetOpacity(opacity)
        self._widget: Any = None
        self._shown: object = None

    def showCircle(self, widget: Any, centre: np.ndarray, radiusMm: float) -> None:
        plane = arrayFromMatrix(widget.mrmlSliceNode().GetSliceToRAS())[:3, :2].T
        ring = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) @ plane
        self.showLine(widget, centre + radiusMm * ring, _CIRCLE_COLOUR, width=1)

    def showOutline(
        self, widget: Any, patch: Patch, scan: Scan, colour: tuple[float, float, float]
    ) -> None:
        """Show the edge of the pixels that a patch on a scan covers in the view."""
        size = widget.mrmlSliceNode().GetDimensions()[1::-1]
        pixels = regrid(patch, scan.toWorld.then(_toView(widget)), (1, *size))
        if pixels.voxels.size == 0:
            self.hide()
            return
        framed = np.pad(pixels.voxels, ((0, 0), (1, 1), (1, 1)))
        edge = vtk.vtkDiscreteFlyingEdges2D()
        edge.SetInputData(imageFromPatch(Patch(framed, (0, 0, 0)), np.eye(4)))
        edge.SetValue(0, 1)
        edge.ComputeScalarsOff()
        edge.Update()
        corners = numpy_support.vtk_to_numpy(edge.GetOutput().GetPoints().GetData())
        corners = (corners + pixels.start[::-1] - 1) * (1, 1, 0)
        self._draw(widget, corners, edge.GetOutput().GetLines(), colour, 1)

    def showLine(
        self, widget: Any, points: np.ndarray, colour: tuple[float, float, float], width: int = 2
    ) -> None:
        """Show the line through (n, 3) world points."""
        pixels = _toView(widget)(points) * (1, 1, 0)
        shown = widget, pixels.round(1).tobytes(), colour
        if self._shown == shown:
            return  # Drawing the view again would take time from segmenting.
        cells = vtk.vtkCellArray()
        cells.InsertNextCell(len(pixels), range(len(pixels)))
        self._draw(widget, pixels, cells, colour, width)
        self._shown = shown

    def hide(self) -> None:
        widget, self._widget, self._shown = self._widget, None, None
        if widget is not None:
            _renderer(widget).RemoveViewProp(self._actor)
            widget.sliceView().scheduleRender()

    def _draw(
        self,
        widget: Any,
        pixels: np.ndarray,
        cells: Any,
        colour: tuple[float, float, float],
        width: int,
    ) -> None:
        if widget is not self._widget:
            self.hide()
            self._widget = widget
            _renderer(widget).AddViewProp(self._actor)
        corners = vtk.vtkPoints()
        corners.SetData(numpy_support.numpy_to_vtk(pixels, deep=True))
        self._line.SetPoints(corners)
        self._line.SetLines(cells)
        self._actor.GetProperty().SetColor(colour)
        self._actor.GetProperty().SetLineWidth(width)
        widget.sliceView().scheduleRender()


def _toView(widget: Any) -> Map:
    return Map(arrayFromMatrix(widget.mrmlSliceNode().GetXYToRAS())).inverse()


def _renderer(widget: Any) -> Any:
    return widget.sliceView().renderWindow().GetRenderers().GetFirstRenderer()
