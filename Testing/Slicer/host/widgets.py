"""The CTK and qMRML widgets that the panels use, with the members that their headers declare."""

from types import SimpleNamespace

import slicer
from PySide6 import QtWidgets
from PySide6.QtCore import Property, Qt, Signal
from PySide6.QtGui import QPainter


def _property(kind, name, changed=None):
    def write(self, value):
        self._values[name] = value
        if changed:
            getattr(self, changed)()

    return Property(kind, lambda self: self._values[name], write)


class ctkCollapsibleButton(QtWidgets.QAbstractButton):
    collapsed = _property(bool, "collapsed", "_fold")

    def __init__(self):
        super().__init__()
        self._values = {"collapsed": False}
        self.setContentsMargins(0, 24, 0, 0)
        self.setSizePolicy(
            QtWidgets.QSizePolicy.Policy.Preferred, QtWidgets.QSizePolicy.Policy.Maximum
        )

    def _fold(self):
        self.setMaximumHeight(24 if self._values["collapsed"] else 10_000)

    def paintEvent(self, event):
        with QPainter(self) as painter:
            painter.fillRect(0, 0, self.width(), 22, self.palette().midlight())
            painter.drawText(6, 16, ("▸ " if self._values["collapsed"] else "▾ ") + self.text())


class ctkSliderWidget(QtWidgets.QWidget):
    valueChanged = Signal(float)
    decimals = _property(int, "decimals", "_arrange")
    minimum = _property(float, "minimum", "_arrange")
    maximum = _property(float, "maximum", "_arrange")
    singleStep = _property(float, "singleStep", "_arrange")
    pageStep = _property(float, "pageStep")
    value = Property(float, lambda self: self._spin.value(), lambda self, v: self._spin.setValue(v))

    def __init__(self):
        super().__init__()
        self._values = {"decimals": 2, "minimum": 0, "maximum": 99, "singleStep": 1, "pageStep": 10}
        self._slider, self._spin = QtWidgets.QSlider(Qt.Horizontal), QtWidgets.QDoubleSpinBox()
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._slider)
        layout.addWidget(self._spin)
        self._spin.valueChanged.connect(self._moved)

    def _arrange(self):
        self._spin.setDecimals(self._values["decimals"])
        self._spin.setRange(self._values["minimum"], self._values["maximum"])

    def _moved(self, value):
        self._slider.setValue(round(99 * value / self._spin.maximum()))
        self.valueChanged.emit(value)


class ctkPathLineEdit(QtWidgets.QWidget):
    """Its validator wants one character or more, and only a valid path is announced."""

    Dirs, Files, Writable = 0x01, 0x02, 0x20
    filters = _property(int, "filters")
    nameFilters = _property("QStringList", "nameFilters")
    currentPathChanged = Signal(str)
    validInputChanged = Signal(bool)
    currentPath = Property(
        str, lambda self: self._line.text(), lambda self, v: self._line.setText(v)
    )

    def __init__(self):
        super().__init__()
        self._values, self._line = {"filters": 0}, QtWidgets.QLineEdit()
        self._valid = False
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._line)
        layout.addWidget(QtWidgets.QToolButton(text="..."))
        self._line.textChanged.connect(self._typed)

    def _typed(self, text):
        was_valid, self._valid = self._valid, bool(text)
        if self._valid:
            self.currentPathChanged.emit(text)
        if self._valid != was_valid:
            self.validInputChanged.emit(self._valid)


class qMRMLNodeComboBox(QtWidgets.QWidget):
    """Like the real one, it moves to a neighbour, and says so, when its node leaves the scene."""

    currentNodeIDChanged = Signal(str)
    nodeTypes = _property("QStringList", "nodeTypes")
    showChildNodeTypes = _property(bool, "showChildNodeTypes")
    addEnabled = _property(bool, "addEnabled")
    removeEnabled = _property(bool, "removeEnabled")
    noneEnabled = _property(bool, "noneEnabled")
    noneDisplay = _property(str, "noneDisplay")
    currentNodeID = Property(str, lambda self: self._combo.currentData() or "")

    def __init__(self):
        super().__init__()
        self._values = {"nodeTypes": [], "noneEnabled": False, "noneDisplay": "None"}
        self._values |= {"showChildNodeTypes": True, "addEnabled": True, "removeEnabled": True}
        self._attributes, self._combo = {}, QtWidgets.QComboBox()
        self._combo.setSizeAdjustPolicy(self._combo.SizeAdjustPolicy.AdjustToContents)
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._combo)
        self._combo.currentIndexChanged.connect(self._changed)
        self.setEnabled(False)

    def setMRMLScene(self, scene):
        if self._values["noneEnabled"]:
            self._combo.addItem(self._values["noneDisplay"], "")
        events = (scene.NodeAddedEvent, scene.NodeRemovedEvent, scene.EndBatchProcessEvent)
        tags = [scene.AddObserver(event, self._list, 10) for event in events]
        self.destroyed.connect(lambda: [scene.RemoveObserver(tag) for tag in tags])
        self._list()
        self.setEnabled(True)

    def addAttribute(self, node_type, name):
        self._attributes[node_type] = name
        self._list()

    def currentNode(self):
        return slicer.mrmlScene.GetNodeByID(self.currentNodeID)

    def setCurrentNodeID(self, node_id):
        self._list()
        index = self._combo.findData(node_id)
        self._combo.setCurrentIndex(max(index, 0) if self._values["noneEnabled"] else index)

    def _changed(self):
        self.currentNodeIDChanged.emit(self.currentNodeID)

    def _list(self, *_):
        nodes = {n.GetID(): n.GetName() for n in slicer.mrmlScene.GetNodes() if self._accepts(n)}
        for index in reversed(range(self._combo.count())):
            if self._combo.itemData(index) not in ("", *nodes):
                self._combo.removeItem(index)
        for node_id, name in nodes.items():
            if self._combo.findData(node_id) < 0:
                self._combo.addItem(name, node_id)

    def _accepts(self, node):
        return not node.GetHideFromEditors() and any(
            (node.IsA(kind) if self._values["showChildNodeTypes"] else node.GetClassName() == kind)
            and (kind not in self._attributes or node.GetAttribute(self._attributes[kind]))
            for kind in self._values["nodeTypes"]
        )


class TableView:
    """A qMRMLTableView of the active table, whose column titles are its header."""

    def __init__(self):
        self._receivers = []

    def connect(self, signal, function):
        assert signal == "clicked(QModelIndex)"
        self._receivers.append(function)

    def disconnect(self, signal, function):
        self._receivers = [each for each in self._receivers if each != function]

    def click(self, row):
        for function in self._receivers:
            function(SimpleNamespace(row=lambda: row))
