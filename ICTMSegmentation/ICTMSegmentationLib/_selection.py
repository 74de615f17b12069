"""What the user has selected in Slicer."""

from __future__ import annotations

from typing import Any


def currentSelection(scene: Any) -> tuple[Any, Any, str | None]:
    """The volume, the segmentation and the ID of its selected segment. Each may be None."""
    editor = scene.GetSingletonNode("SegmentEditor", "vtkMRMLSegmentEditorNode")
    if editor is None:
        return _shownVolume(scene), None, None
    segmentationNode, segmentId = editor.GetSegmentationNode(), editor.GetSelectedSegmentID()
    if not (segmentationNode and segmentationNode.GetSegmentation().GetSegment(segmentId or "")):
        segmentId = None
    return editor.GetSourceVolumeNode() or _shownVolume(scene), segmentationNode, segmentId


def _shownVolume(scene: Any) -> Any:
    """The first slice view's background, else a foreground, else the active volume."""
    kind = "vtkMRMLSliceCompositeNode"
    views = [scene.GetNthNodeByClass(n, kind) for n in range(scene.GetNumberOfNodesByClass(kind))]
    ids = [view.GetBackgroundVolumeID() for view in views]
    ids += [view.GetForegroundVolumeID() for view in views]
    selection = scene.GetFirstNodeByClass("vtkMRMLSelectionNode")
    if selection is not None:
        ids.append(selection.GetActiveVolumeID())
    return next(filter(None, (scene.GetNodeByID(nodeId) for nodeId in ids if nodeId)), None)
