"""Real Qt objects behind PythonQt's rules, and stricter wherever PythonQt fails silently."""

import inspect
import types

import numpy as np
from PySide6 import QtCore, QtGui, QtUiTools, QtWidgets

from .widgets import BY_CLASS_NAME, DoubleSpinBox

# Every member of Qt's own classes that the extension may use. PySide6 has many that Slicer's
# Qt 5 lacks, so try a name in the desktop before adding it.
QT_PROPERTIES = {
    *("checked", "columnCount", "currentIndex", "enabled", "key", "objectName", "rowCount"),
    *("specialValueText", "text", "toolTip", "value", "visible"),
}
QT_METHODS = {
    *("addItem", "addWidget", "blockSignals", "children", "clearFocus", "click", "columnWidth"),
    *("currentRow", "deleteLater", "inherits", "layout", "property", "resizeColumnsToContents"),
    *("resizeRowsToContents", "rowHeight", "setColumnWidth", "setCurrentCell", "setFixedHeight"),
    *("setHorizontalHeaderLabels", "setItem", "setParent", "setProperty", "setSingleShot"),
    *("setFixedWidth", "setMinimumWidth", "setSizePolicy", "start", "stop"),
    *("count", "itemAt", "setDirection", "setIcon", "setStyleSheet", "widget"),
    *("clear", "installEventFilter", "selectedItems", "setColumnStretch", "setTextFormat"),
}
QT_SIGNALS = {
    *("activated()", "activated(int)", "cellClicked(int,int)", "clicked()", "clicked(bool)"),
    *(
        "moduleSelected(QString)",
        "textEdited(QString)",
        "timeout()",
        "toggled(bool)",
        "valueChanged(double)",
    ),
}

_PROPERTY_TYPES = {"bool": bool, "double": float, "int": int, "QString": str, "QStringList": list}


class Wrapped:
    """What Python code in Slicer holds in place of a QObject.

    A stand-in for one of Slicer's classes lists what that class offers to Python in `exposed`.
    """

    __slots__ = ("connections", "raw")

    def __init__(self, raw):
        object.__setattr__(self, "raw", raw)
        object.__setattr__(self, "connections", {})

    def __getattr__(self, name):
        name = "objectName" if name == "name" and not self._property(name) else name
        if self._property(name):
            return self.raw.property(name)
        if name in QT_METHODS or name in getattr(self.raw, "exposed", ()):
            return _strict(getattr(self.raw, name))
        raise AttributeError(f"{type(self.raw).__name__} has no attribute named {name!r}")

    def __setattr__(self, name, value):
        declared = self._property(name)
        if not declared or not declared.isWritable():
            raise AttributeError(f"{name!r} is no writable property of {type(self.raw).__name__}")
        if type(value) is not _PROPERTY_TYPES[declared.typeName()]:
            raise TypeError(f"{name} is a {declared.typeName()}, not a {type(value).__name__}")
        self.raw.setProperty(name, value)

    def __bool__(self):
        """An empty layout is false, so `childWidgetVariables` leaves it out."""
        return not (isinstance(self.raw, QtWidgets.QLayout) and self.raw.isEmpty())

    def connect(self, signature, slot, /):
        """The slot gets as many of the signal's arguments as it has parameters, optional or not."""
        if signature in getattr(self.raw, "pointerSignals", ()):
            getattr(self.raw, signature.partition("(")[0]).connect(lambda node: slot(node))
            return True
        if signature not in QT_SIGNALS or self.raw.metaObject().indexOfSignal(signature) < 0:
            raise AttributeError(f"{type(self.raw).__name__} has no signal {signature}")
        count = len(inspect.signature(slot).parameters)
        connection = QtCore.QObject.connect(
            self.raw, QtCore.SIGNAL(signature), lambda *values: slot(*values[:count])
        )
        self.connections[signature, slot] = connection
        return True

    def disconnect(self, signature, slot, /):
        return QtCore.QObject.disconnect(self.connections.pop((signature, slot)))

    def findChildren(self, className, /):
        return wrap([c for c in self.raw.findChildren(QtCore.QObject) if c.inherits(className)])

    def _property(self, name):
        meta = self.raw.metaObject()
        index = meta.indexOfProperty(name)
        known = name in QT_PROPERTIES or name in getattr(self.raw, "exposed", ())
        return meta.property(index) if known and index >= 0 else None


def wrap(value):
    if isinstance(value, QtWidgets.QLayoutItem) and not isinstance(value, QtCore.QObject):
        return types.SimpleNamespace(widget=_strict(value.widget))
    if isinstance(value, list):
        return [wrap(item) for item in value]
    return Wrapped(value) if isinstance(value, QtCore.QObject) else value


def _strict(function):
    """No keywords, and no numpy scalars, which PythonQt may match with the wrong overload."""

    def call(*arguments):
        if any(isinstance(argument, np.generic) for argument in arguments):
            raise TypeError(f"a numpy scalar was passed to {function.__name__}")
        return wrap(function(*(a.raw if isinstance(a, Wrapped) else a for a in arguments)))

    return call


class _UiLoader(QtUiTools.QUiLoader):
    def createWidget(self, className, parent=None, name=""):
        if className not in BY_CLASS_NAME:
            return super().createWidget(className, parent, name)
        widget = BY_CLASS_NAME[className](parent)
        widget.setObjectName(name)
        return widget

    def load(self, file):
        """Qt turns a misspelt property into a dynamic one without a word."""
        widget = super().load(file)
        for child in [widget, *widget.findChildren(QtWidgets.QWidget)]:
            names = [bytes(name.data()).decode() for name in child.dynamicPropertyNames()]
            unknown = [name for name in names if not name.startswith("_")]
            if unknown:
                raise AttributeError(f"{child.objectName()} has no property {unknown[0]}")
        return wrap(widget)


def _icon(path):
    icon = QtGui.QIcon(path)
    if not icon.availableSizes():
        raise FileNotFoundError(path)
    return icon


def qtModule(getSaveFileName):
    """The module `qt`. `getSaveFileName` answers in place of the user."""
    module = types.ModuleType("qt")
    for name in ("QCheckBox", "QComboBox", "QLabel", "QTableWidgetItem"):
        setattr(module, name, _strict(getattr(QtWidgets, name)))
    module.QTimer, module.QIcon = _strict(QtCore.QTimer), _strict(_icon)
    module.QFile, module.QUiLoader = QtCore.QFile, _UiLoader
    module.QFileDialog = types.SimpleNamespace(getSaveFileName=_strict(getSaveFileName))
    module.QShortcut, module.QKeySequence = _strict(QtGui.QShortcut), QtGui.QKeySequence
    module.QApplication = types.SimpleNamespace(
        focusWidget=_strict(QtWidgets.QApplication.focusWidget),
        clipboard=QtWidgets.QApplication.clipboard,
    )
    module.QObject, module.QEvent = QtCore.QObject, QtCore.QEvent
    module.Qt, module.QSizePolicy = QtCore.Qt, QtWidgets.QSizePolicy.Policy
    module.QBoxLayout = QtWidgets.QBoxLayout.Direction
    return module


def ctkModule():
    def ctkDoubleSpinBox():
        return wrap(DoubleSpinBox())

    ctkDoubleSpinBox.DecimalsByKey, ctkDoubleSpinBox.InsertDecimals = 2, 8
    return types.SimpleNamespace(ctkDoubleSpinBox=ctkDoubleSpinBox)
