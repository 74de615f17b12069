"""The slice views: which scan they show, where they are, and their mouse events."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import slicer


def compositeNodes() -> list[Any]:
    return list(slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode"))


def backgroundId() -> str | None:
    """The ID of the background volume of the first slice view that has one."""
    return next(filter(None, (view.GetBackgroundVolumeID() for view in compositeNodes())), None)


def reveal(volumeId: str) -> None:
    """Make a volume the background of all slice views, unless one of them shows it already."""
    layers = ((v.GetBackgroundVolumeID(), v.GetForegroundVolumeID()) for v in compositeNodes())
    if not any(volumeId in pair for pair in layers):
        slicer.util.setSliceViewerLayers(volumeId)


def jumpTo(point: Iterable[float], centred: bool = True) -> None:
    """Move every slice through a world point."""
    for node in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        (node.JumpSliceByCentering if centred else node.JumpSliceByOffsetting)(*map(float, point))


class ViewEvents:
    """Gives `handle` the events of every slice view, ahead of the view's own handling.

    It is called with the interactor, the event and the slice node, and returns True to use it up.
    """

    def __init__(self, events: Sequence[int], handle: Callable[[Any, int, Any], bool]) -> None:
        self._events, self._handle = events, handle
        self._tags: dict[tuple[Any, Any], dict[int, int]] = {}

    def follow(self, wanted: bool) -> None:
        """Observe the views that the layout has now, or none."""
        manager = slicer.app.layoutManager() if wanted else None
        widgets = (
            [manager.sliceWidget(name) for name in manager.sliceViewNames()] if manager else []
        )
        views = {(w.sliceView().interactor(), w.mrmlSliceNode()) for w in widgets}
        for view in self._tags.keys() - views:
            for tag in self._tags.pop(view).values():
                view[0].RemoveObserver(tag)
        for view in views - self._tags.keys():
            self._tags[view] = {event: self._observe(view, event) for event in self._events}

    def _observe(self, view: tuple[Any, Any], event: int) -> int:
        interactor, sliceNode = view

        def onEvent(caller: Any, name: str) -> None:
            command = interactor.GetCommand(tag)
            command.SetAbortFlag(self._handle(interactor, event, sliceNode))

        tag: int = interactor.AddObserver(event, onEvent, 1.0)
        return tag
