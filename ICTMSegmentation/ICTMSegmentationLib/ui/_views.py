"""Which scan the slice views show."""

from __future__ import annotations

from typing import Any

import slicer


def backgroundId() -> str | None:
    """The ID of the background volume of the first slice view that has one."""
    return next(filter(None, (view.GetBackgroundVolumeID() for view in _views())), None)


def reveal(volumeId: str) -> None:
    """Make a volume the background of all slice views, unless one of them shows it already."""
    layers = ((v.GetBackgroundVolumeID(), v.GetForegroundVolumeID()) for v in _views())
    if not any(volumeId in pair for pair in layers):
        slicer.util.setSliceViewerLayers(volumeId)


def _views() -> list[Any]:
    return list(slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode"))
