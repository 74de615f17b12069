"""Shows each result, and its axes, only in the slice views that show its own scan and frame.

A display node is limited to views as a whole. Where a view needs only some of a segmentation's
segments, it gets a further display node. The nodes themselves record what `showEverywhere` must
take back, because a scene may be saved at any time.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import slicer

from .._axes import linesOf
from .._frames import frameOf, shownValue
from .._scan import shownFrame
from .._segments import allSegments
from .._source import isSameSitting
from .._table import findTable, measuredOn
from ._views import compositeNodes, keepingLayers, scansSeenIn

# On a display node that has been limited, the views that it had. On a further one, what it copies.
_VIEWS, _COPY = "ICTM.viewsBefore", "ICTM.copyOf"
_ALL_VIEWS, _NO_VIEW = "all", "none"


# Whenever a segmentation's views change, the Segment Editor puts its own volume in all of them.
@keepingLayers()
def showOnOwnScans(inHand: Collection[tuple[Any, str | None]]) -> list[Any]:
    """Limit all results but those `inHand`, and return the nodes on which the limits depend."""
    slices = {n.GetLayoutName(): n.GetID() for n in slicer.util.getNodesByClass("vtkMRMLSliceNode")}
    views = {slices.get(view.GetLayoutName()): scansSeenIn(view) for view in compositeNodes()}
    watched = [*compositeNodes(), *(scan for scans in views.values() for scan in scans)]
    for node in slicer.util.getNodesByClass("vtkMRMLSegmentationNode"):
        table = findTable(slicer.mrmlScene, node)
        if table is None or node.GetDisplayNode() is None:
            continue
        ids, shown = (
            [key for key in allSegments(node) if (node, key) not in inHand],
            shownValue(node),
        )
        homes = {
            key: (measuredOn(table, key), None if shown else frameOf(node, key)) for key in ids
        }
        hidden = {
            view: frozenset(key for key in ids if _isForeign(*homes[key], scans))
            for view, scans in views.items()
            if view is not None
        }
        _limitSegments(node, hidden)
        for (_kind, key, frame), line in linesOf(node).items():
            _limit(line.GetDisplayNode(), [v for v in hidden if key in hidden[v] or frame != shown])
        watched.append(node)
    return watched


@keepingLayers()
def showEverywhere() -> None:
    for node in slicer.util.getNodesByClass("vtkMRMLSegmentationNode"):
        _limitSegments(node, {})
    for line in slicer.util.getNodesByClass("vtkMRMLMarkupsLineNode"):
        _limit(line.GetDisplayNode(), ())


def _isForeign(own: Any, frame: str | None, scans: list[Any]) -> bool:
    if own is None or not scans:
        return False
    if own in scans:
        return frame is not None and shownFrame(own) not in (None, frame)
    return not any(isSameSitting(own, scan) for scan in scans)


def _limitSegments(node: Any, hidden: dict[str, frozenset[str]]) -> None:
    """Hide some segments in each view, by its ID."""
    displays = [node.GetNthDisplayNode(n) for n in range(node.GetNumberOfDisplayNodes())]
    copies = [display for display in displays if display and display.GetAttribute(_COPY)]
    main = next((display for display in displays if display and display not in copies), None)
    _limit(main, [view for view, ids in hidden.items() if ids])
    groups: dict[frozenset[str], list[str]] = {}
    for view, ids in hidden.items():
        if main and 0 < len(ids) < len(allSegments(node)) and view in (_viewsOf(main) or [view]):
            groups.setdefault(ids, []).append(view)
    for ids, views in groups.items():
        _fillCopy(copies.pop(0) if copies else _addCopy(node), main, ids, views)
    for copy in copies:
        node.RemoveNthDisplayNodeID(_displayIds(node).index(copy.GetID()))
        slicer.mrmlScene.RemoveNode(copy)


def _limit(display: Any, without: Collection[str]) -> None:
    """Keep a display node out of some views, and give it back the others that it had."""
    if display is None or not (without or display.GetAttribute(_VIEWS)):
        return
    views = before = _viewsOf(display)
    if without:
        every = [node.GetID() for node in slicer.util.getNodesByClass("vtkMRMLAbstractViewNode")]
        views = [view for view in before or every if view not in without] or [_NO_VIEW]
    display.SetAttribute(_VIEWS, (" ".join(before) or _ALL_VIEWS) if without else None)
    display.SetViewNodeIDs(views)


def _viewsOf(display: Any) -> list[str]:
    """List the views that the user has limited a display node to."""
    stored = display.GetAttribute(_VIEWS)
    if stored is None:
        return list(display.GetViewNodeIDs())
    return [] if stored == _ALL_VIEWS else stored.split()


def _addCopy(node: Any) -> Any:
    copy = slicer.vtkMRMLSegmentationDisplayNode()
    copy.SetAttribute(_COPY, "new")
    copy.SetViewNodeIDs([_NO_VIEW])
    slicer.mrmlScene.AddNode(copy)
    node.AddAndObserveDisplayNodeID(copy.GetID())
    return copy


def _fillCopy(copy: Any, main: Any, hidden: frozenset[str], views: list[str]) -> None:
    stamp = " ".join([str(main.GetMTime()), *views, *sorted(hidden)])
    if copy.GetAttribute(_COPY) != stamp:
        with slicer.util.NodeModify(copy):
            copy.CopyContent(main)
            copy.SetAttribute(_VIEWS, None)
            copy.SetAttribute(_COPY, stamp)
            copy.SetViewNodeIDs(views)
            for key in hidden:
                copy.SetSegmentVisibility(key, False)


def _displayIds(node: Any) -> list[str]:
    return [node.GetNthDisplayNodeID(n) for n in range(node.GetNumberOfDisplayNodes())]
