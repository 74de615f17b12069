"""A result's axes as markups lines. The length of one that the user has dragged is the row's."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import slicer

from ictmseg._translation import _

from ._segments import nameOf

if TYPE_CHECKING:
    from ictmseg._measure.axes import Axes

BY_HAND = "Set by hand"
_COLOURS = {"long": (1.0, 0.9, 0.2), "short": (0.3, 0.9, 1.0)}

_AXIS, _FRAME, _MEASURED = "ICTM.axis", "ICTM.frame", "ICTM.measuredEnds"
_SEGMENTATION_ROLE = "ICTM.segmentation"

# A file keeps the ends of a line more exactly than this, in mm.
_SAME_PLACE = 1e-3

# Lines by kind, segment ID and, in a segmentation sequence, the frame's index value.
Lines = dict[tuple[str, str, str | None], Any]


def linesOf(node: Any) -> Lines:
    """Return the axes that are drawn for the segments of a segmentation."""
    lines: Lines = {}
    for line in slicer.util.getNodesByClass("vtkMRMLMarkupsLineNode", node.GetScene()):
        if line.GetNodeReference(_SEGMENTATION_ROLE) is node and line.GetAttribute(_AXIS):
            kind, _space, segmentId = line.GetAttribute(_AXIS).partition(" ")
            lines[kind, segmentId, line.GetAttribute(_FRAME)] = line
    return lines


def withHandAxes(
    row: dict[str, Any], lines: Lines, segmentId: str, frame: str | None
) -> dict[str, Any]:
    """Return a row with the lengths of its dragged lines, and a column that names those."""
    own = {kind: lines.get((kind, segmentId, frame)) for kind in _COLOURS}
    dragged = {f"{kind} axis": line for kind, line in own.items() if line and _wasDragged(line)}
    lengths = {f"{axis.capitalize()} mm": it.GetLineLengthWorld() for axis, it in dragged.items()}
    return {**row, **lengths, BY_HAND: ", ".join(dragged)} if dragged else row


def drawAxes(axes: Axes, node: Any, segmentId: str, frame: str | None) -> None:
    """Draw a segment's axes as measured, in the lines that it has or in new ones."""
    lines = linesOf(node)
    for kind in _COLOURS:
        line = lines.get((kind, segmentId, frame)) or _addLine(node, kind, segmentId, frame)
        _name(line, kind, nameOf(node, segmentId))
        _place(line, getattr(axes, kind))
        display = line.GetDisplayNode()
        display.SetSelectedColor(_COLOURS[kind])
        display.SetVisibility(True)
        display.SetPropertiesLabelVisibility(True)
        _setLabelsApart(display, kind)


def followAxes(axes: Axes, lines: Lines, segmentId: str, frame: str | None) -> None:
    """Move a segment's lines to where its axes lie now, unless the user has dragged them."""
    for kind in _COLOURS:
        line, ends = lines.get((kind, segmentId, frame)), getattr(axes, kind)
        if line is not None and _isAt(line, _measuredEnds(line)):
            if not _isAt(line, ends):
                _place(line, ends)
            _setLabelsApart(line.GetDisplayNode(), kind)


def assignFrames(node: Any, frameOf: Callable[[str], str | None]) -> None:
    """Give each line the frame of its segment, when a sequence is made or undone."""
    for (_kind, segmentId, _frame), line in linesOf(node).items():
        line.SetAttribute(_FRAME, frameOf(segmentId))


def _addLine(node: Any, kind: str, segmentId: str, frame: str | None) -> Any:
    line = node.GetScene().AddNewNodeByClass("vtkMRMLMarkupsLineNode")
    line.SetAttribute(_AXIS, f"{kind} {segmentId}")
    line.SetAttribute(_FRAME, frame)
    line.SetNodeReferenceID(_SEGMENTATION_ROLE, node.GetID())
    line.CreateDefaultDisplayNodes()
    line.GetDisplayNode().SetGlyphScale(1.5)
    line.GetDisplayNode().SetTextScale(2.5)
    return line


def _name(line: Any, kind: str, name: str) -> None:
    title = _("{name} long axis") if kind == "long" else _("{name} short axis")
    line.SetName(title.format(name=name))


def _setLabelsApart(display: Any, kind: str) -> None:
    """Both labels start near the middle of the lesion. A scene does not save their alignment."""
    if display is not None:
        text = display.GetTextProperty()
        text.SetLineOffset(-24 if kind == "long" else 24)
        text.SetVerticalJustification(0 if kind == "long" else 2)


def _place(line: Any, ends: np.ndarray) -> None:
    with slicer.util.NodeModify(line):
        slicer.util.updateMarkupsControlPointsFromArray(line, ends, world=True)
        line.SetAttribute(_MEASURED, json.dumps(ends.ravel().tolist()))


def _measuredEnds(line: Any) -> np.ndarray | None:
    try:
        return np.array(json.loads(line.GetAttribute(_MEASURED)), float).reshape(2, 3)
    except (TypeError, ValueError):  # An older version drew it.
        return None


def _isAt(line: Any, ends: np.ndarray | None) -> bool:
    if ends is None or line.GetNumberOfDefinedControlPoints() != 2:
        return False
    now = slicer.util.arrayFromMarkupsControlPoints(line, world=True)
    return bool(np.abs(now - ends).max() < _SAME_PLACE)


def _wasDragged(line: Any) -> bool:
    ends = _measuredEnds(line)
    return (
        ends is not None and line.GetNumberOfDefinedControlPoints() == 2 and not _isAt(line, ends)
    )
