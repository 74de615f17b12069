"""Turns the mouse events of slice views into clicks. All other events pass through."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import slicer
import vtk

from .._geometry import arrayFromMatrix
from ._clicks import Click
from ._session import Session

_PRESS, _MOVE, _RELEASE, _DOUBLE = EVENTS = (
    vtk.vtkCommand.LeftButtonPressEvent,
    vtk.vtkCommand.MouseMoveEvent,
    vtk.vtkCommand.LeftButtonReleaseEvent,
    vtk.vtkCommand.LeftButtonDoubleClickEvent,
)

# The radius of a click, as a share of the view's shorter side. Zooming in makes it finer.
_RADIUS = 0.008


class Mouse:
    """`onChanged` is called after each event that has changed the session."""

    def __init__(self, session: Session, onChanged: Callable[[], object]) -> None:
        self._session, self._onChanged = session, onChanged
        self._last: Click | None = None

    def handle(self, interactor: Any, event: int, sliceNode: Any) -> bool:
        """Returns whether the event is used up."""
        session, drag = self._session, self._session.drag
        if event == _PRESS:
            self._last = None
            if not _isForUs(interactor):
                return False
            adds = not (session.removing or interactor.GetControlKey())
            axes = arrayFromMatrix(sliceNode.GetSliceToRAS())[:3, :2].T
            radius = _RADIUS * min(sliceNode.GetFieldOfView()[:2])
            session.drag = Click(_point(interactor, sliceNode), axes, radius, adds)
        elif event == _MOVE and drag is not None:
            point = _point(interactor, sliceNode)
            if np.linalg.norm(point - drag.path[-1]) < drag.radiusMm / 2:  # An unsteady hand.
                return True
            session.drag = replace(drag, path=np.vstack([drag.path, point]))
        elif event == _RELEASE and drag is not None:
            self._last = drag
            session.click(drag)
        elif event == _DOUBLE and session.clicks and session.clicks[-1] is self._last:
            session.takeBack()  # A double click maximises the view. Its first half was no click.
            self._onChanged()
            return False
        else:
            return False
        self._onChanged()
        return True


def _point(interactor: Any, sliceNode: Any) -> np.ndarray:
    return np.array(
        [sliceNode.GetXYToRAS().MultiplyPoint((*interactor.GetEventPosition(), 0, 1))[:3]]
    )


def _isForUs(interactor: Any) -> bool:
    """Not while the user pans, places a markup, adjusts the window or points at a handle."""
    scene = slicer.mrmlScene
    mode = scene.GetFirstNodeByClass("vtkMRMLInteractionNode")
    if interactor.GetShiftKey() or interactor.GetAltKey():
        return False
    if mode is not None and mode.GetCurrentInteractionMode() != mode.ViewTransform:
        return False
    kinds = "vtkMRMLMarkupsDisplayNode", "vtkMRMLSliceDisplayNode"
    displays = [node for kind in kinds for node in slicer.util.getNodesByClass(kind)]
    transforms = slicer.util.getNodesByClass("vtkMRMLTransformDisplayNode")
    return not (
        any(display.HasActiveComponent() for display in displays)
        or any(t.GetEditorVisibility() and t.GetActiveInteractionType() > 0 for t in transforms)
    )
