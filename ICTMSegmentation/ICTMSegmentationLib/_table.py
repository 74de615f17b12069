"""The one statistics table of a segmentation, with a row for each segment that a run wrote."""

from __future__ import annotations

import hashlib
import math
from typing import Any

import vtk

from ictmseg._translation import _

# Statistics by segment ID.
Rows = dict[str, dict[str, Any]]

_SEGMENTATION_ROLE = "ICTM.segmentation"
_VOLUME_ROLE = "ICTM.volume."
_ID_COLUMN, _NAME_COLUMN = "Segment ID", "Segment"
_WHOLE_NUMBERS = ("Voxel count", "Frame")
_TEXTS = (
    *(_ID_COLUMN, _NAME_COLUMN, "SUV type", "Intensity unit", "Scan", "Date", "Set by hand"),
    *("Baseline", "Baseline scan", "Baseline date", "In sum"),
)


def findTable(scene: Any, segmentationNode: Any) -> Any:
    for index in range(scene.GetNumberOfNodesByClass("vtkMRMLTableNode") if scene else 0):
        tableNode = scene.GetNthNodeByClass(index, "vtkMRMLTableNode")
        if tableNode.GetNodeReference(_SEGMENTATION_ROLE) is segmentationNode:
            return tableNode
    return None


def addTable(scene: Any, segmentationNode: Any) -> Any:
    name = _("{segmentation} ICTM statistics").format(segmentation=segmentationNode.GetName())
    tableNode = scene.AddNewNodeByClass("vtkMRMLTableNode", scene.GetUniqueNameByString(name))
    tableNode.SetNodeReferenceID(_SEGMENTATION_ROLE, segmentationNode.GetID())
    tableNode.SetUseColumnTitleAsColumnHeader(True)
    tableNode.SetLocked(True)
    return tableNode


def readRows(tableNode: Any) -> Rows:
    table = tableNode.GetTable() if tableNode else None
    if table is None or table.GetColumnByName(_ID_COLUMN) is None:
        return {}
    columns = [table.GetColumn(index) for index in range(table.GetNumberOfColumns())]
    rows = [{c.GetName(): _cell(c, n) for c in columns} for n in range(table.GetNumberOfRows())]
    return {row.pop(_ID_COLUMN): row for row in rows}


def tableOf(segmentationNode: Any, rows: Rows) -> Any:
    """Return a vtkTable of the rows that have figures and whose segments still exist."""
    segmentation = segmentationNode.GetSegmentation()
    cells = [
        {**row, _NAME_COLUMN: segmentation.GetSegment(key).GetName(), _ID_COLUMN: key}
        for key, row in rows.items()
        if row and segmentation.GetSegment(key) is not None
    ]
    names = dict.fromkeys(name for row in cells for name in row if name != _ID_COLUMN)
    table = vtk.vtkTable()
    for name in [*names, _ID_COLUMN]:
        column, blank = (
            (vtk.vtkStringArray(), "") if name in _TEXTS else (vtk.vtkDoubleArray(), math.nan)
        )
        column.SetName(name)
        for row in cells:
            column.InsertNextValue(blank if row.get(name) is None else row[name])
        table.AddColumn(column)
    return table


def measuredOn(tableNode: Any, segmentId: str) -> Any:
    """The volume whose intensities a row gives, or None if it is gone or was not recorded."""
    return tableNode.GetNodeReference(_volumeRole(segmentId)) if tableNode else None


def recordVolume(tableNode: Any, segmentId: str, volumeNode: Any) -> None:
    """Note a row's volume. The note outlasts the row, which an undo may bring back."""
    if volumeNode is not None and tableNode.GetScene().IsNodePresent(volumeNode):
        tableNode.SetNodeReferenceID(_volumeRole(segmentId), volumeNode.GetID())


def forgetVolumes(tableNode: Any, keptIds: list[str]) -> None:
    """Remove the notes of all rows but those of `keptIds`."""
    roles = map(tableNode.GetNthNodeReferenceRole, range(tableNode.GetNumberOfNodeReferenceRoles()))
    for role in set(roles) - set(map(_volumeRole, keptIds)):
        if role.startswith(_VOLUME_ROLE) and tableNode.GetNodeReferenceID(role):
            tableNode.RemoveNodeReferenceIDs(role)


def _volumeRole(segmentId: str) -> str:
    """An ID may hold characters that a scene file does not allow in a role."""
    return _VOLUME_ROLE + hashlib.sha256(segmentId.encode()).hexdigest()[:16]


def _cell(column: Any, row: int) -> Any:
    value = column.GetVariantValue(row)
    if column.GetName() in _TEXTS:
        return value.ToString() or None
    number = value.ToDouble()
    return int(number) if column.GetName() in _WHOLE_NUMBERS and math.isfinite(number) else number
