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
    pause(2)
    row = {"seconds": {}, "hold": {}, "work": {}}

    def measure(name, action):
        row["seconds"][name], row["hold"][name], row["work"][name] = timed(user, action)

    measure("click", lambda: user.devices.drag([click]))
    row["cm3"] = float(user.cm3(user.preview()))
    measure("correction", lambda: user.devices.drag([rim], "ctrl"))
    measure("take back", ui.takeBackButton.click)
    measure("Size", lambda: ui.sizeSlider.setValue(1 if ui.sizeSlider.maximum else -1))
    timed(user, lambda: ui.sizeSlider.setValue(0))
    measure("Apply, measured", ui.applyButton.click)
    assert user.rows(), user.status
    measure("undo", user.editor.undo)
    timed(user, lambda: user.devices.drag([click]))
    measure("in 3D", ui.preview3DBox.click)
    measure("Apply in 3D", ui.applyButton.click)
    for name in ("in 3D", "Apply in 3D"):  # Surfaces are made while the panel idles.
        del row["seconds"][name]
    assert user.segmentation.GetSegmentation().GetNumberOfSegments() == 1
    return row


def timed(user, action):
    """The seconds until the answer is drawn, and the longest wait of a timer that is always due.

    That wait is given by the clock, and in the main thread's processor time.
    """

    def now():
        return time.perf_counter(), time.thread_time()

    ticks, answered, loop, timer = [now()], [], qt.QEventLoop(), qt.QTimer()

    def tick():
        if not (answered or user.panel.busy) and acted:
            slicer.app.layoutManager().sliceWidget("Red").sliceView().forceRender()
            answered.append(time.perf_counter())
        ticks.append(now())
        if answered and ticks[-1][0] > answered[0] + _LOOK_SECONDS:
            loop.quit()

    timer.connect("timeout()", tick)
    timer.start(0)
    acted = False
    action()
    acted = True
    ticks.append(now())
    loop.exec_()
    timer.stop()
    return answered[0] - ticks[0][0], *np.diff(ticks, axis=0).max(axis=0).tolist()


qt.QTimer.singleShot(0, main)
