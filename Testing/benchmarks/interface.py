"""How soon the real panel answers, driven through the tests' stand-in for the application."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from Testing.benchmarks.measures import table, timed
from Testing.benchmarks.scans import LESIONS, LUNG, strokes
from Testing.desktop.standin.application import Application
from Testing.desktop.user import EffectUser, ModuleUser, User, shown
from Testing.host import startHost
from Testing.scenes import addVolume, affine


def response(folder: Path) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        host = startHost(cache)
        for case in strokes(folder, *LESIONS, LUNG):
            for name, kind in (("module", ModuleUser), ("effect", EffectUser)):
                with pytest.MonkeyPatch.context() as patches:
                    application = Application(host, patches)
                    volume = shown(addVolume(case.image, affine(case.spacing[::-1])))
                    user = kind(application, volume)
                    _turns(user, user.wait, idle=0.3)
                    user.paint(case.seed)
                    _turns(user, user.wait, idle=0.3)
                    rows.append([case.name, name, *_session(user)])
                    application.quit()
                for editor in list(host.scene.GetNodesByClass("vtkMRMLSegmentEditorNode")):
                    host.scene.RemoveNode(editor)
                host.scene.Clear(0)
    waits = ["Preview", "Size by one", "the slowest size", "Apply"]
    holds = ["hold: preview", "hold: Apply", "hold: 3D"]
    table("Seconds to the answer, and the longest hold", ["case", "in", *waits, *holds], rows)


def _session(user: User) -> list[float]:
    preview = _turns(user, user["previewButton"].click)
    slider = user["sizeSlider"]
    outwards = (range(1, slider.maximum() + 1), range(-1, slider.minimum() - 1, -1))
    moves = {size: _turns(user, partial(slider.setValue, size)) for way in outwards for size in way}
    _turns(user, partial(slider.setValue, 0))
    surface = _turns(user, user["preview3DBox"].click, idle=0.3)
    _turns(user, user["preview3DBox"].click, idle=0.3)
    apply = _turns(user, user["applyButton"].click)
    assert user.status.startswith("Applied"), user.status
    return [
        sum(preview),
        float(np.mean([sum(turns) for size, turns in moves.items() if abs(size) == 1])),
        max(map(sum, moves.values())),
        sum(apply),
        max(map(max, (preview, *moves.values()))),
        max(apply),
        max(surface),
    ]


def _turns(user: User, action: Callable[[], object], idle: float = 0.0) -> list[float]:
    """The seconds of `action` and of each turn of the event loop, for `idle` seconds at least."""
    seconds = [timed(action)[1]]
    waited = 0.0
    while user.busy or waited < idle:
        seconds.append(timed(user.application.qt.processEvents)[1])
        waited += seconds[-1]
    return seconds
