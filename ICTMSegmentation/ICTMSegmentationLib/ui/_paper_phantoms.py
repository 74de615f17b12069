"""Images like those of the paper's first experiment, on which a front merges and splits."""

from __future__ import annotations

from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _

_Y, _X = np.ogrid[:128, :128]

# The paper's tau, in pixels of 1 mm. The smoothing is that of the level set code that it uses.
_SETTINGS = {"method": "ictm", "start_from": "seed", "tau": 2.0, "sigma": 1.5, "pace": 10}


def loadMerging() -> Any:
    """Add one object with two rectangles in it, which grow until they meet."""
    shape = _disc(40, 64, 26) | _disc(88, 64, 26) | _rectangle(40, 88, 50, 79)
    seed = _rectangle(28, 40, 58, 71) | _rectangle(89, 101, 58, 71)
    return _load(_("ICTM merging"), shape, seed, pressure=-0.3, height=0)


def loadSplitting() -> Any:
    """Add two objects with one rectangle around them, which shrinks until it parts."""
    shape = _disc(38, 50, 19) | _rectangle(72, 106, 62, 98)
    return _load(_("ICTM splitting"), shape, _rectangle(12, 116, 22, 108), pressure=0.3, height=10)


def _disc(x: int, y: int, radius: int) -> np.ndarray:
    return np.hypot(_X - x, _Y - y) <= radius


def _rectangle(left: int, right: int, top: int, bottom: int) -> np.ndarray:
    return (left <= _X) & (right > _X) & (top <= _Y) & (bottom > _Y)


def _load(name: str, shape: np.ndarray, seed: np.ndarray, pressure: float, height: float) -> Any:
    """Add an image and its seed, show them, and give the module the paper's settings for them.

    Each image has its own `height` in mm, so that the seed of one does not show on the other.
    """
    noise = np.random.default_rng(0).normal(0, 3, shape.shape)
    pixels = np.rint(np.where(shape, 200, 50) + noise).astype(np.int16)[None]
    name = slicer.mrmlScene.GetUniqueNameByString(name)
    volume = slicer.util.addVolumeFromArray(pixels, np.diag([-1.0, -1.0, 1.0, 1.0]), name)
    volume.SetOrigin(0, 0, height)
    volume.GetDisplayNode().SetAutoWindowLevel(False)
    volume.GetDisplayNode().SetWindowLevelMinMax(0, 255)
    slicer.util.setSliceViewerLayers(volume, fit=True)
    widget = slicer.util.getModuleWidget("ICTMSegmentation")
    node, seedId = widget.logic.addSeed(volume, _("Seed"), seed[None])
    widget.select(volume, node, seedId, {**_SETTINGS, "lam": pressure})
    return volume
