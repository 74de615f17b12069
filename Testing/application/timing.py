"""The half of Testing/benchmarks/interface.py that runs inside desktop Slicer.

Its argument is a JSON file of cases, which it replaces with the times.
"""

import json
import sys
import time
import traceback
from pathlib import Path

import numpy as np
import qt
import slicer
import vtk

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
EXCHANGE = Path(sys.argv[1])

# How long the user looks at each answer, during which the panel works ahead.
_LOOK_SECONDS = 0.7

# The core, a rendering and a click are timed in turn so often, and their medians are reported.
_ROUNDS = 3


def main():
    status = 1
    try:
        from Testing.application.user import EffectUser, ModuleUser, prepareWindow

        prepareWindow()
        kinds = {"module": ModuleUser, "effect": EffectUser}
        rows = [
            {"case": name, "in": place, **session(User, image, click, rim)}
            for name, image, click, rim in json.loads(EXCHANGE.read_text())
            for place, User in kinds.items()
        ]
        EXCHANGE.write_text(json.dumps(rows))
        status = 0
    except BaseException:
        traceback.print_exc(file=sys.__stdout__)
    slicer.util.exit(status)


def session(User, image, click, rim):
    from Testing.application.devices import ThroughQt, pause

    slicer.util.selectModule("Data")
    slicer.mrmlScene.Clear(0)
    user, toRas = User(slicer.util.loadVolume(image)), vtk.vtkMatrix4x4()
    user.devices, ui = ThroughQt(), user.ui
    user.volume.GetIJKToRASMatrix(toRas)
    click, rim = (user.onScreen(toRas.MultiplyPoint((*i[::-1], 1))[:3]) for i in (click, rim))
    ui.hoverBox.click()
    pause(2)
    row = {"answer": {}, "hold": {}}

    def measure(name, action, isAnswered=lambda: not user.panel.busy):
        row["answer"][name], row["hold"][name] = timed(action, isAnswered)

    def hasOutline():
        return bool(user.panel.session.parts)

    measure("first click", lambda: user.devices.tap(click), hasOutline)
    row["cm3"] = float(user.cm3(user.preview()))
    rounds = []
    for _round in range(_ROUNDS):
        core, rendering = coreTime(user.panel.session.job), duration(renderSlices)
        timed(ui.cancelButton.click, lambda: True)
        rounds.append((core, rendering, *timed(lambda: user.devices.tap(click), hasOutline)))
    medians = np.median(rounds, axis=0).tolist()
    row["core"], row["rendering"], row["answer"]["click"], row["hold"]["click"] = medians
    measure("correction", lambda: user.devices.tap(rim, "ctrl"), hasOutline)
    measure("take back", ui.takeBackButton.click, hasOutline)
    measure("Size", lambda: ui.sizeSlider.setValue(1 if ui.sizeSlider.maximum else -1), hasOutline)
    timed(lambda: ui.sizeSlider.setValue(0), hasOutline)
    measure("Apply, measured", ui.applyButton.click)
    assert user.rows(), user.status
    measure("undo", user.editor.undo)
    ui.hoverBox.click()
    measure("hover", lambda: user.devices.move(click), user.hasHoverOutline)
    measure("click after hover", lambda: user.devices.tap(click), hasOutline)
    measure("in 3D", ui.preview3DBox.click)
    measure("Apply in 3D", ui.applyButton.click)
    for name in ("in 3D", "Apply in 3D"):  # Surfaces are made while the panel idles.
        del row["answer"][name]
    assert user.segmentation.GetSegmentation().GetNumberOfSegments() == 1
    return row


def now():
    """Every time is a pair: by the clock, and in the main thread's processor time."""
    return np.array([time.perf_counter(), time.thread_time()])


def duration(action):
    began = now()
    action()
    return (now() - began).tolist()


def coreTime(job):
    """The time of the core alone, on the voxels that a job's click has marked."""
    import ictmseg

    arguments = job.scan.voxels, job.history[0].seed, job.scan.node.GetSpacing()[::-1]
    return duration(lambda: ictmseg.segment(*arguments))


def renderSlices():
    manager = slicer.app.layoutManager()
    for view in (manager.sliceWidget(name).sliceView() for name in manager.sliceViewNames()):
        view.forceRender()


def timed(action, isAnswered):
    """The time until the answer is drawn, and the longest wait of a timer that is always due."""
    ticks, answered, loop, timer = [now()], [], qt.QEventLoop(), qt.QTimer()

    def tick():
        ticks.append(now())
        if acted and not answered and isAnswered():
            renderSlices()
            answered.append(now())
        elif ticks[-1][0] > (answered[0][0] + _LOOK_SECONDS if answered else ticks[0][0] + 120):
            loop.quit()

    timer.connect("timeout()", tick)
    timer.start(0)
    acted = False
    action()
    acted = True
    ticks.append(now())
    loop.exec_()
    timer.stop()
    assert answered, "There was no answer within two minutes."
    return (answered[0] - ticks[0]).tolist(), np.diff(ticks, axis=0).max(axis=0).tolist()


qt.QTimer.singleShot(0, main)
