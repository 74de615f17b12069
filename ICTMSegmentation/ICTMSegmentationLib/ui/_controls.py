"""Small pieces that the panel and the module's widget are built from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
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


def idOf(node: Any) -> str | None:
    return None if node is None else node.GetID()


def decimalsFor(value: float, digits: int) -> int:
    """The decimals that show so many significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0


def formatNumber(value: float, digits: int = 3) -> str:
    """So many significant digits, but all of those before the point, and no exponent."""
    return f"{value:.{decimalsFor(value, digits)}f}" if math.isfinite(value) else "-"


@contextmanager
def silently(widget: Any) -> Iterator[None]:
    """Change a control without it seeming the user's doing."""
    wasBlocked = widget.blockSignals(True)
    try:
        yield
    finally:
        widget.blockSignals(wasBlocked)


def showNode(selector: Any, node: Any) -> None:
    if selector.currentNode() is not node:
        selector.setCurrentNode(node)


class Choice:
    """A QComboBox whose entries stand for keys. Only a choice by the user calls `onChosen`."""

    def __init__(self, box: Any, onChosen: Callable[[Any], object]) -> None:
        self._box = box
        self._entries: list[tuple[Any, str]] = []
        box.connect("activated(int)", lambda index: onChosen(self._entries[index][0]))

    def show(self, labels: Mapping[Any, str], current: Any) -> None:
        if list(labels.items()) != self._entries:  # Refilling would close an open list.
            self._entries = list(labels.items())
            self._box.clear()
            for label in labels.values():
                self._box.addItem(label)
        self._box.currentIndex = list(labels).index(current) if current in labels else -1


class SegmentChooser:
    """A qMRMLSegmentSelectorWidget in which only a choice by the user calls `onChosen`.

    The selector also picks a segment by itself when its own is removed, and signals both alike.
    """

    def __init__(self, selector: Any, onChosen: Callable[[str | None], object]) -> None:
        self._selector = selector
        slicer.util.findChild(selector, "label_Segment").setFixedWidth(0)  # The row has its own.
        box = slicer.util.findChild(selector, "comboBox_Segment")
        box.connect("activated(int)", lambda index: onChosen(selector.currentSegmentID() or None))

    def show(self, segmentationNode: Any, segmentId: str | None) -> None:
        showNode(self._selector, segmentationNode)
        # Without segments it would show a message about nodes instead.
        self._selector.visible = bool(
            segmentationNode and segmentationNode.GetSegmentation().GetNumberOfSegments()
        )
        if self._selector.currentSegmentID() != (segmentId or ""):
            self._selector.setCurrentSegmentID(segmentId or "")
