"""A mouse and a keyboard for the running application.

On X11 with xdotool the events come from the window system. Elsewhere they are sent through Qt.
Keys have xdotool's names, such as "Return" and "ctrl+w". Points are QPoints on the screen.
"""

import shutil
import subprocess

import qt
import slicer

_QT_KEYS = {"Return": "Return", "Escape": "Escape", "BackSpace": "Backspace", "Down": "Down"}
_MODIFIERS = {"ctrl": qt.Qt.ControlModifier, "shift": qt.Qt.ShiftModifier}


def pause(seconds):
    """Let the event loop run."""
    loop = qt.QEventLoop()
    qt.QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec_()


class WindowSystem:
    def move(self, point):
        self._do("mousemove", point.x(), point.y())

    def drag(self, points, modifier=None):
        self.move(points[0])
        self._do(*(("keydown", modifier) if modifier else ()), "mousedown", 1)
        for point in points[1:]:
            self.move(point)
        self._do("mouseup", 1, *(("keyup", modifier) if modifier else ()))

    def doubleClick(self, point):
        self.move(point)
        self._do("click", "--repeat", 2, "--delay", 30, 1)

    def wheel(self, point):
        self.move(point)
        self._do("click", 4)

    def key(self, name):
        self._do("key", name)

    def _do(self, *words):
        subprocess.run(
            ["xdotool", *map(str, words)], check=True, env=slicer.util.startupEnvironment()
        )
        pause(0.03)


class ThroughQt:
    def move(self, point):
        self._mouse(qt.QApplication.widgetAt(point), qt.QEvent.MouseMove, point, False)

    def drag(self, points, modifier=None):
        widget = qt.QApplication.widgetAt(points[0])
        self.move(points[0])
        widget.setFocus()
        self._mouse(widget, qt.QEvent.MouseButtonPress, points[0], True, modifier)
        for point in points[1:]:
            self._mouse(widget, qt.QEvent.MouseMove, point, True, modifier)
        self._mouse(widget, qt.QEvent.MouseButtonRelease, points[-1], False, modifier)

    def tap(self, point, modifier=None):
        """A click with no time between press and release, and no turn of the event loop."""
        widget = qt.QApplication.widgetAt(point)
        for kind, down in (
            (qt.QEvent.MouseButtonPress, True),
            (qt.QEvent.MouseButtonRelease, False),
        ):
            qt.QApplication.sendEvent(widget, _mouseEvent(widget, kind, point, down, modifier))

    def doubleClick(self, point):
        widget = qt.QApplication.widgetAt(point)
        self.drag([point])
        self._mouse(widget, qt.QEvent.MouseButtonDblClick, point, True)
        self._mouse(widget, qt.QEvent.MouseButtonRelease, point, False)

    def wheel(self, point):
        widget = qt.QApplication.widgetAt(point)
        self.move(point)
        places = qt.QPointF(widget.mapFromGlobal(point)), qt.QPointF(point)
        steps, keys = (qt.QPoint(), qt.QPoint(0, 120)), (qt.Qt.NoButton, qt.Qt.NoModifier)
        self._send(widget, qt.QWheelEvent(*places, *steps, *keys, qt.Qt.NoScrollPhase, False))

    def key(self, name):
        modifier, _plus, key = name.rpartition("+")
        code = getattr(qt.Qt, f"Key_{_QT_KEYS.get(key, key.upper())}")
        modifiers, text = _MODIFIERS.get(modifier, qt.Qt.NoModifier), name * (len(name) == 1)
        for kind in (qt.QEvent.KeyPress, qt.QEvent.KeyRelease):
            widget = qt.QApplication.focusWidget() or slicer.util.mainWindow()
            self._send(widget, qt.QKeyEvent(kind, code, modifiers, text))

    def _mouse(self, widget, kind, point, down, modifier=None):
        self._send(widget, _mouseEvent(widget, kind, point, down, modifier))

    def _send(self, widget, event):
        qt.QApplication.sendEvent(widget, event)
        pause(0.01)


def _mouseEvent(widget, kind, point, down, modifier):
    button = qt.Qt.NoButton if kind == qt.QEvent.MouseMove else qt.Qt.LeftButton
    held = qt.Qt.LeftButton if down else qt.Qt.NoButton
    places = qt.QPointF(widget.mapFromGlobal(point)), qt.QPointF(point)
    return qt.QMouseEvent(kind, *places, button, held, _MODIFIERS.get(modifier, qt.Qt.NoModifier))


def bestDevices():
    onX11 = slicer.app.platformName == "xcb" and shutil.which("xdotool")
    return WindowSystem() if onX11 else ThroughQt()
