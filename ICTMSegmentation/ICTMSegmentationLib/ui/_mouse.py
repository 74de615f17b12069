"""Turns the mouse events of slice views into marks. All other events pass through."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import slicer
import vtk

from .._marks import Mark, Tool
from .._voxels import arrayFromMatrix
from ._overlay import Overlay
from ._preview import colourOf
from ._session import Session
from ._settings import REACH
from ._views import volumeUnderPointer

_PRESS, _MOVE, _RELEASE, _DOUBLE = _BUTTON = (
    vtk.vtkCommand.LeftButtonPressEvent,
    vtk.vtkCommand.MouseMoveEvent,
    vtk.vtkCommand.LeftButtonReleaseEvent,
    vtk.vtkCommand.LeftButtonDoubleClickEvent,
)
_LEAVE = vtk.vtkCommand.LeaveEvent
_GESTURES = (
    vtk.vtkCommand.StartPinchEvent,
    vtk.vtkCommand.StartRotateEvent,
    vtk.vtkCommand.StartPanEvent,
)

# The radius of a click, as a share of the view's shorter side. Zooming in makes it finer.
_RADIUS = 0.008

# The same for the reach of a correction, unless the user has set one.
_REACH = 0.2


class Mouse:
    """`onChanged` is called after each event that has changed the session."""

    def __init__(self, session: Session, onChanged: Callable[[], object]) -> None:
        self._session, self._onChanged = session, onChanged
        self._last: Mark | None = None
        self._overlay = Overlay()
        self._hovered: Any = None  # The slice widget under the pointer.
        self._tags: dict[Any, list[tuple[Any, int]]] = {}

    def follow(self, wanted: bool) -> None:
        """Observe the views that the layout has now, ahead of their own handling, or none."""
        manager = slicer.app.layoutManager() if wanted else None
        widgets = map(manager.sliceWidget, manager.sliceViewNames()) if manager else ()
        views = {widget.sliceView().interactor(): widget for widget in widgets}
        for interactor in self._tags.keys() - views.keys():
            self._hovered = None
            for subject, tag in self._tags.pop(interactor):
                subject.RemoveObserver(tag)
        for interactor in views.keys() - self._tags.keys():
            widget, events = views[interactor], (*_BUTTON, *_GESTURES, _LEAVE)
            node = widget.mrmlSliceNode()  # Zooming changes the circle while the mouse rests.
            self._tags[interactor] = [
                *((interactor, self._observe(widget, event)) for event in events),
                (node, node.AddObserver("ModifiedEvent", lambda *_arguments: self._draw())),
            ]
        self._draw()

    def _observe(self, widget: Any, event: int) -> int:
        def onEvent(interactor: Any, name: str) -> None:
            command = interactor.GetCommand(tag)
            if event != _LEAVE:
                self._hovered = widget
                command.SetAbortFlag(self._handle(widget, interactor, event))
            elif self._hovered is widget:
                self._hovered = None
            self._draw()

        tag: int = widget.sliceView().interactor().AddObserver(event, onEvent, 1.0)
        return tag

    def _handle(self, widget: Any, interactor: Any, event: int) -> bool:
        """Return whether the event is used up."""
        session, drag, used = self._session, self._session.drag, True
        if event == _PRESS:
            self._last = None
            if not (session.host.takesClicks and _isForUs(widget, interactor)):
                return False
            if session.picking:
                session.pick(_point(widget, interactor), self._begin(widget, interactor).volume)
            else:
                session.drag = self._begin(widget, interactor)
        elif event == _DOUBLE and session.marks and session.marks[-1] is self._last:
            session.takeBack()  # A double click maximises the view. Its first half was no click.
            used = False
        elif drag is None or event == _DOUBLE:
            return False
        elif event == _MOVE:
            point = _point(widget, interactor)
            isUnsteady = np.linalg.norm(point - drag.path[-1]) < drag.radiusMm / 2
            if not (isUnsteady and drag.tool is Tool.CLICK):
                session.drag = drag.draggedTo(point)
            if isUnsteady or drag.tool is not Tool.CLICK:  # The panel has nothing new to show.
                return True
        elif event == _RELEASE:
            self._last = drag
            session.add(drag)
        else:  # The press was only the first finger of a gesture.
            session.drag, used = None, False
        self._onChanged()
        return used

    def _begin(self, widget: Any, interactor: Any) -> Mark:
        session, host, sliceNode = self._session, self._session.host, widget.mrmlSliceNode()
        return Mark(
            volumeUnderPointer(widget.mrmlSliceCompositeNode(), host.volume, host.thresholds),
            _point(widget, interactor)[None],
            plane=arrayFromMatrix(sliceNode.GetSliceToRAS())[:3, :2].T,
            radiusMm=_RADIUS * min(sliceNode.GetFieldOfView()[:2]),
            adds=not (session.removing or interactor.GetControlKey()),
            tool=session.tool,
            scope=self._scope(sliceNode),
        )

    def _scope(self, sliceNode: Any) -> dict[str, Any]:
        """Return how far a correction in a view may go. A box or a diameter gives its own size."""
        scope = self._session.host.settings().scope()
        if REACH in scope and self._session.tool not in (Tool.BOX, Tool.DIAMETER):
            scope[REACH] = scope[REACH] or _REACH * min(sliceNode.GetFieldOfView()[:2])
        return scope

    def _draw(self) -> None:
        """Show the drawing that is under way, or else the reach of a correction at the pointer."""
        session, widget, drag = self._session, self._hovered, self._session.drag
        if widget is None or slicer.mrmlScene.IsBatchProcessing():
            self._overlay.hide()
        elif drag is not None and drag.tool is not Tool.CLICK:
            self._overlay.showLine(widget, drag.contour, colourOf(drag))
        elif (
            session.corrects
            and session.host.takesClicks
            and (reach := self._scope(widget.mrmlSliceNode()).get(REACH))
        ):
            self._overlay.showCircle(widget, _point(widget, widget.sliceView().interactor()), reach)
        else:
            self._overlay.hide()


def _point(widget: Any, interactor: Any) -> np.ndarray:
    toRas = widget.mrmlSliceNode().GetXYToRAS()
    return np.array(toRas.MultiplyPoint((*interactor.GetEventPosition(), 0, 1))[:3])


def _isForUs(widget: Any, interactor: Any) -> bool:
    """Refuse a press that pans, pinches, places a markup, adjusts the window or is on a handle."""
    mode = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLInteractionNode")
    if interactor.GetShiftKey() or interactor.GetAltKey():
        return False
    if mode is not None and mode.GetCurrentInteractionMode() != mode.ViewTransform:
        return False
    crosshair = widget.sliceView().displayableManagerByClassName(
        "vtkMRMLCrosshairDisplayableManager"
    )
    gestures = crosshair and crosshair.GetSliceIntersectionWidget()
    if gestures and gestures.GetWidgetState() == gestures.WidgetStateTouchGesture:
        return False
    kinds = "vtkMRMLMarkupsDisplayNode", "vtkMRMLSliceDisplayNode"
    displays = [node for kind in kinds for node in slicer.util.getNodesByClass(kind)]
    transforms = slicer.util.getNodesByClass("vtkMRMLTransformDisplayNode")
    return not (
        any(display.HasActiveComponent() for display in displays)
        or any(t.GetEditorVisibility() and t.GetActiveInteractionType() > 0 for t in transforms)
    )
