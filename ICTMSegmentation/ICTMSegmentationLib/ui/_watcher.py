"""Observes the scene and a changing set of its nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import vtk


class Watcher:
    """`onChanged` may be called in the middle of a change, so it must only take note.

    `onLeaving` is called when the scene starts to close, or to import another.
    """

    def __init__(
        self, scene: Any, onChanged: Callable[[], object], onLeaving: Callable[[], object]
    ) -> None:
        self._scene, self._onChanged, self._onLeaving = scene, onChanged, onLeaving
        self._tags: dict[Any, list[int]] = {}

    def watch(self, nodes: Iterable[Any]) -> None:
        """Observe these nodes from now on, and no others. None is skipped."""
        wanted = {self._scene, *(node for node in nodes if node is not None)}
        self._release(self._tags.keys() - wanted)
        for subject in wanted - self._tags.keys():
            self._tags[subject] = [
                subject.AddObserver(event, lambda *_arguments, call=call: call())
                for event, call in self._events(subject)
            ]

    def stop(self) -> None:
        self._release(set(self._tags))

    def _events(self, subject: Any) -> list[tuple[int, Callable[[], object]]]:
        if subject is not self._scene:
            return [(vtk.vtkCommand.AnyEvent, self._onChanged)]
        changes = subject.NodeAddedEvent, subject.NodeRemovedEvent, subject.EndBatchProcessEvent
        return [
            *((event, self._onChanged) for event in changes),
            *(
                (event, self._onLeaving)
                for event in (subject.StartCloseEvent, subject.StartImportEvent)
            ),
        ]

    def _release(self, subjects: Iterable[Any]) -> None:
        for subject in subjects:
            for tag in self._tags.pop(subject):
                subject.RemoveObserver(tag)
