"""How soon the real panel answers, driven through the tests' stand-in for the application."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pytest

from Testing.benchmarks.measures import table, timed
from Testing.benchmarks.scans import LESIONS, LUNG, strokes
from Testing.desktop.standin.application import Application
from Testing.desktop.user import EffectUser, ModuleUser, User, shown
from Testing.host import closeScene, startHost
from Testing.scenes import addVolume, affine

# Seconds for which a user looks at a preview, and within which the panel notices any change.
_LOOK, _WATCH = 2.0, 0.3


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
                    _turns(user, user.wait, _WATCH)
                    user.paint(case.seed)
                    _turns(user, user.wait, _WATCH)
                    rows.append([case.name, name, *_session(user)])
                    application.quit()
                closeScene(host.scene)
    waits = ["Preview", "Size at once", "Size after a look", "the slowest size", "Apply"]
    holds = ["hold: any turn", "hold: Apply in 3D"]
    table("Seconds to the answer, and the longest hold", ["case", "in", *waits, *holds], rows)


def _session(user: User) -> list[float]:
    slider, holds = user["sizeSlider"], []

    def wait(action: Callable[[], object], look: float = 0.0) -> float:
        """The seconds until `action` is answered. The user then looks for `look` seconds."""
        turns = _turns(user, action)
        holds.extend(turns + _turns(user, lambda: None, look))
        return sum(turns)

    preview = wait(user["previewButton"].click)
    step = 1 if slider.maximum() else -1
    hurried = wait(partial(slider.setValue, step))
    slowest = max(
        wait(partial(slider.setValue, end)) for end in (slider.minimum(), slider.maximum())
    )
    wait(partial(slider.setValue, 0))
    wait(user["cancelButton"].click)
    wait(user["previewButton"].click, _LOOK)
    looked = wait(partial(slider.setValue, step))
    apply = wait(user["applyButton"].click)
    assert user.status.startswith("Applied"), user.status
    wait(user.editor.undo, _WATCH)
    wait(user["preview3DBox"].click)
    wait(user["previewButton"].click, _WATCH)
    surface = max(_turns(user, user["applyButton"].click))
    return [preview, hurried, looked, max(slowest, hurried), apply, max(holds), surface]


def _turns(user: User, action: Callable[[], object], idle: float = 0.0) -> list[float]:
    """The seconds of `action` and of each turn of the event loop, for `idle` seconds at least."""
    seconds = [timed(action)[1]]
    waited = 0.0
    while user.busy or waited < idle:
        seconds.append(timed(user.application.qt.processEvents)[1])
        waited += seconds[-1]
    return seconds
