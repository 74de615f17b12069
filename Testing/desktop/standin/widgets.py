"""The CTK and qMRML widgets that our forms use, with their habit of choosing by themselves."""

import slicer
from PySide6 import QtCore, QtWidgets


def stored(kind, name, default):
    """A Qt property that does nothing but keep its value."""
    return QtCore.Property(
        kind,
        lambda self: self.__dict__.get(f"_{name}", default),
        lambda self, value: self.__dict__.update({f"_{name}": value}),
    )


def _inner(kind, name):
    """A property that is passed on to the widget `box`."""
    return QtCore.Property(
        kind, lambda self: self.box.property(name), lambda self, v: self.box.setProperty(name, v)
    )


class CollapsibleButton(QtWidgets.QGroupBox):
    """ctkCollapsibleButton."""

    exposed = ("collapsed",)
    text = QtCore.Property(str, lambda self: self.title(), lambda self, text: self.setTitle(text))

    def __init__(self, parent=None):
        super().__init__(parent, checkable=True, flat=True)
        self.toggled.connect(self._showContents)

    @QtCore.Property(bool)
    def collapsed(self):
        return not self.isChecked()

    @collapsed.setter
    def collapsed(self, collapsed):
        self.setChecked(not collapsed)

    def showEvent(self, event):
        self._showContents(self.isChecked())

    def _showContents(self, shown):
        self.setMaximumHeight(10_000 if shown else self.fontMetrics().height() + 4)
        for child in self.children():
            if child.isWidgetType():
                child.setVisible(shown)


class DoubleSpinBox(QtWidgets.QWidget):
    """ctkDoubleSpinBox, which wraps a plain one."""

    exposed = ("decimals", "decimalsOption", "minimum", "maximum", "singleStep", "suffix")
    valueChanged = QtCore.Signal(float)
    decimalsOption = stored(int, "options", 0)
    decimals, suffix = _inner(int, "decimals"), _inner(str, "suffix")
    minimum, maximum = _inner(float, "minimum"), _inner(float, "maximum")
    value, singleStep = _inner(float, "value"), _inner(float, "singleStep")

    def __init__(self, parent=None):
        super().__init__(parent)
        self.box = QtWidgets.QDoubleSpinBox()
        QtWidgets.QHBoxLayout(self).addWidget(self.box)
        self.box.valueChanged.connect(self.valueChanged)


class SliderWidget(DoubleSpinBox):
    """ctkSliderWidget, without the slider."""

    pageStep, tickInterval = stored(float, "page", 1.0), stored(float, "ticks", 0.0)
    tickPosition = stored(str, "tickPosition", "")


class _Follower(QtWidgets.QWidget):
    """A combo box, `box`, that is refilled on some events of a VTK object."""

    noneEnabled = stored(bool, "none", False)

    def __init__(self, parent=None):
        super().__init__(parent)
        self.box, self.keys, self.current, self._observers = QtWidgets.QComboBox(), [], None, []
        QtWidgets.QHBoxLayout(self).addWidget(self.box)
        self.box.activated.connect(lambda index: self._choose(self.keys[index]))

    def release(self):
        for subject, tag in self._observers:
            subject.RemoveObserver(tag)
        self._observers = []

    def _follow(self, subject, *events):
        self.release()
        for event in events if subject else ():
            self._observers.append((subject, subject.AddObserver(event, lambda *_: self._fill())))
        self._fill()

    def _fill(self):
        """When the current entry goes, a neighbour takes its place."""
        assert self.noneEnabled
        labels = self._labels()
        self.keys = list(labels)
        self.box.clear()
        self.box.addItems(list(labels.values()))
        self._choose(self.current if self.current in labels else self.keys[:2][-1])

    def _choose(self, key):
        if key in self.keys:
            self.current = key
            self.box.setCurrentIndex(self.keys.index(key))


class NodeComboBox(_Follower):
    """qMRMLNodeComboBox."""

    exposed = ("setMRMLScene", "currentNode", "setCurrentNode")
    pointerSignals = ("nodeActivated(vtkMRMLNode*)",)
    nodeActivated = QtCore.Signal(object)
    nodeTypes = stored("QStringList", "types", [])
    hideChildNodeTypes = stored("QStringList", "hidden", [])
    noneDisplay = stored(str, "noneText", "None")
    addEnabled, removeEnabled = stored(bool, "add", True), stored(bool, "remove", True)
    renameEnabled = stored(bool, "rename", False)
    _scene = None

    def __init__(self, parent=None):
        super().__init__(parent)
        self.box.activated.connect(lambda index: self.nodeActivated.emit(self.currentNode()))

    def setMRMLScene(self, scene):
        self._scene = scene
        self._follow(
            scene, slicer.vtkMRMLScene.NodeAddedEvent, slicer.vtkMRMLScene.NodeRemovedEvent
        )

    def currentNode(self):
        return self.current and self._scene.GetNodeByID(self.current)

    def setCurrentNode(self, node):
        self._fill()
        self._choose(node and node.GetID())

    def _labels(self):
        (kind,) = self.nodeTypes
        nodes = slicer.util.getNodesByClass(kind, self._scene) if self._scene else []
        hidden = [
            n
            for n in nodes
            if n.GetHideFromEditors() or n.GetClassName() in self.hideChildNodeTypes
        ]
        return {
            None: self.noneDisplay,
            **{n.GetID(): n.GetName() for n in nodes if n not in hidden},
        }


class SegmentSelector(_Follower):
    """qMRMLSegmentSelectorWidget."""

    exposed = (
        *("setMRMLScene", "currentNode", "setCurrentNode"),
        *("currentSegmentID", "setCurrentSegmentID"),
    )
    segmentationNodeSelectorVisible = stored(bool, "nodes", True)
    _scene = _node = None

    def __init__(self, parent=None):
        super().__init__(parent)
        self.box.setObjectName("comboBox_Segment")
        QtWidgets.QLabel(self, objectName="label_Segment")

    def setMRMLScene(self, scene):
        self._scene = scene
        self.setCurrentNode(self._node)

    def currentNode(self):
        return self._node

    def setCurrentNode(self, node):
        self._node, events = self._scene and node, slicer.vtkSegmentation
        self._follow(self._node, events.SegmentAdded, events.SegmentRemoved, events.SegmentModified)

    def currentSegmentID(self):
        return self.current or ""

    def setCurrentSegmentID(self, segmentId):
        self._choose(segmentId or None)

    def _labels(self):
        segments = self._node.GetSegmentation() if self._node else slicer.vtkSegmentation()
        return {
            None: "None",
            **{k: segments.GetSegment(k).GetName() for k in segments.GetSegmentIDs()},
        }


BY_CLASS_NAME = {
    "ctkCollapsibleButton": CollapsibleButton,
    "ctkSliderWidget": SliderWidget,
    "qMRMLNodeComboBox": NodeComboBox,
    "qMRMLSegmentSelectorWidget": SegmentSelector,
}
