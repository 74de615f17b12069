"""Small pieces that the panel and the module's widget are built from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import slicer

RESOURCES = Path(__file__).parents[2] / "Resources"


def loadForm(name: str) -> tuple[Any, Any]:
    """A new widget from a .ui file, and an object that has its child widgets as attributes.

    Reach a layout through its widget: PythonQt makes an empty one false, so it is left out.
    """
    widget = slicer.util.loadUI(str(RESOURCES / "UI" / f"{name}.ui"))
    return widget, slicer.util.childWidgetVariables(widget)


def nodeNames(scene: Any, className: str) -> dict[str, str]:
    """The names, by ID, of the nodes of a class that a user may choose."""
    count = scene.GetNumberOfNodesByClass(className)
    nodes = [scene.GetNthNodeByClass(index, className) for index in range(count)]
    return {node.GetID(): node.GetName() or "" for node in nodes if not node.GetHideFromEditors()}


def idOf(node: Any) -> str | None:
    return None if node is None else node.GetID()


def formatNumber(value: float) -> str:
    """Four significant digits, and no exponent on large values."""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


class Chooser:
    """A combo box of labelled keys. Only a choice made by the user calls `onChosen`."""

    def __init__(self, box: Any, onChosen: Callable[[Any], object]) -> None:
        self._box = box
        self._items: list[tuple[Any, str]] = []
        box.connect("activated(int)", lambda index: onChosen(self._items[index][0]))

    def show(self, labels: Mapping[Any, str], current: Any) -> None:
        items, keys = list(labels.items()), list(labels)
        if items != self._items:  # Refilling would disturb a list that is open.
            self._items = items
            self._box.clear()
            for label in labels.values():
                self._box.addItem(label)
        index = keys.index(current) if current in keys else -1
        if self._box.currentIndex != index:
            self._box.currentIndex = index
