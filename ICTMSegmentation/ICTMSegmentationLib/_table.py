"""The one statistics table of a segmentation, with a row for each segment that a run wrote."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import vtk

_SEGMENTATION_ROLE = "ICTM.segmentation"
_ID_COLUMN = "Segment ID"


def findTable(scene: Any, segmentationNode: Any) -> Any:
    for index in range(scene.GetNumberOfNodesByClass("vtkMRMLTableNode")):
        tableNode = scene.GetNthNodeByClass(index, "vtkMRMLTableNode")
        if tableNode.GetNodeReference(_SEGMENTATION_ROLE) is segmentationNode:
            return tableNode
    return None


def addTable(scene: Any, segmentationNode: Any) -> Any:
    name = scene.GetUniqueNameByString(f"{segmentationNode.GetName()} ICTM statistics")
    tableNode = scene.AddNewNodeByClass("vtkMRMLTableNode", name)
    tableNode.SetNodeReferenceID(_SEGMENTATION_ROLE, segmentationNode.GetID())
    tableNode.SetUseColumnTitleAsColumnHeader(True)
    tableNode.SetLocked(True)
    return tableNode


def tableWith(
    tableNode: Any, segmentationNode: Any, segmentId: str, statistics: Mapping[str, Any]
) -> Any:
    """A new vtkTable: the node's rows whose segments still exist, then this segment's row."""
    row = {**statistics, _ID_COLUMN: segmentId}
    old = tableNode.GetTable() if tableNode else None
    ids = old.GetColumnByName(_ID_COLUMN) if old else None
    segmentation = segmentationNode.GetSegmentation()
    alive = set(segmentation.GetSegmentIDs()) - {segmentId}
    kept = [n for n in range(ids.GetNumberOfValues() if ids else 0) if _text(ids, n) in alive]
    table = vtk.vtkTable()
    for name, value in row.items():
        before = old.GetColumnByName(name) if old else None
        if isinstance(value, str):
            column, read = vtk.vtkStringArray(), _text
        else:
            column, read = vtk.vtkDoubleArray(), _number
        column.SetName(name)
        for cell in [*(read(before, n) for n in kept), value]:
            column.InsertNextValue(cell)
        table.AddColumn(column)
    for position, n in enumerate(kept):  # Segments may have been renamed since.
        name = segmentation.GetSegment(_text(ids, n)).GetName()
        table.GetColumnByName("Segment").SetValue(position, name)
    return table


def _text(column: Any, row: int) -> Any:
    return column.GetVariantValue(row).ToString() if column else ""


def _number(column: Any, row: int) -> Any:
    return column.GetVariantValue(row).ToDouble() if column else math.nan
