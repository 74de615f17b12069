"""The slice views: which scans they show, and where they are."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import slicer

from .._scan import browserOf
from .._source import isPet
from .._voxels import Map, arrayFromMatrix


def compositeNodes() -> list[Any]:
    return list(slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode"))


def backgroundVolume() -> Any:
    """Return the background volume of the first slice view that has one."""
    return next(filter(None, (_layers(view)[0] for view in compositeNodes())), None)


def isShown(volume: Any) -> bool:
    return volume is not None and any(volume in _layers(view) for view in compositeNodes())


def volumeUnderPointer(view: Any, chosen: Any, wantsPet: bool) -> Any:
    """Return the scan that a view's composite node shows.

    Of a blend, that is the `chosen` one, or with `wantsPet` the only one that is a PET.
    """
    background, foreground = _layers(view)
    if foreground is None or view.GetForegroundOpacity() < 0.01:
        return background or chosen
    if wantsPet and _isPetFusion(view):
        return foreground if isPet(foreground) else background
    return foreground if foreground is chosen or _covers(view) else background or foreground


def scansSeenIn(view: Any) -> list[Any]:
    """List the scans that show in a view. PET and CT count as one, however they are blended."""
    background, foreground = layers = _layers(view)
    if foreground is not None and not _isPetFusion(view):
        isFaded = view.GetForegroundOpacity() < 0.01
        layers = [background] if isFaded else [foreground] if _covers(view) else layers
    return [layer for layer in layers if layer is not None]


def goToFrame(volume: Any, indexValue: str | None) -> None:
    browser = indexValue and browserOf(volume)
    if browser:
        number = browser.GetMasterSequenceNode().GetItemNumberFromIndexValue(indexValue)
        if number >= 0:
            browser.SetSelectedItemNumber(number)


def reveal(volume: Any) -> None:
    """Make a volume the background of all slice views, unless one of them shows it already."""
    if volume is not None and not isShown(volume):
        slicer.util.setSliceViewerLayers(volume.GetID())


@contextmanager
def keepingLayers() -> Iterator[None]:
    """Put back the volumes of each view, where the Segment Editor replaces them with its own."""
    views = {
        view: (view.GetBackgroundVolumeID(), view.GetForegroundVolumeID(), view.GetLabelVolumeID())
        for view in compositeNodes()
    }
    yield
    for view, (background, foreground, label) in views.items():
        view.SetBackgroundVolumeID(background)
        view.SetForegroundVolumeID(foreground)
        view.SetLabelVolumeID(label)


def jumpTo(point: Iterable[float], centred: bool = True) -> None:
    """Move every slice through a world point. A view that would not show it is always centred."""
    place = np.array([*point], float)
    for node in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        pixel = Map(np.linalg.pinv(arrayFromMatrix(node.GetXYToRAS())))(place[None])[0, :2]
        stays = not centred and ((pixel >= 0) & (pixel < node.GetDimensions()[:2])).all()
        (node.JumpSliceByOffsetting if stays else node.JumpSliceByCentering)(*place.tolist())


def _isPetFusion(view: Any) -> bool:
    background, foreground = _layers(view)
    return bool(background and foreground and isPet(background) != isPet(foreground))


def _covers(view: Any) -> bool:
    """Tell whether a view's foreground hides its background."""
    display = _layers(view)[1].GetDisplayNode()
    hasGaps = isinstance(display, slicer.vtkMRMLScalarVolumeDisplayNode) and (
        display.GetApplyThreshold()
    )
    return (
        view.GetForegroundOpacity() > 0.99 and view.GetCompositing() == view.Alpha and not hasGaps
    )


def _layers(view: Any) -> list[Any]:
    ids = view.GetBackgroundVolumeID(), view.GetForegroundVolumeID()
    return [slicer.mrmlScene.GetNodeByID(key) if key else None for key in ids]
