"""PySide6 made to behave as PythonQt does: see test_host.py for the measured differences."""

import enum
import inspect
import os
import sys
import types

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import numpy as np
import shiboken6
from PySide6 import QtCore, QtGui, QtWidgets

from . import FAULTS

# Only classes that Qt 5.15 and Qt 6.8 both have, and that PythonQt wraps in both.
_CLASSES = {
    QtCore: "QByteArray QFileInfo QProcess QSize QTimer QUrl Qt",
    QtGui: "QBrush QColor QDesktopServices QIcon QKeySequence QPainter QPainterPath QPen QPixmap "
    "QShortcut",
    QtWidgets: "QAbstractItemView QCheckBox QComboBox QDialog QDoubleSpinBox QFormLayout "
    "QFileDialog QMainWindow QStatusBar "
    "QHBoxLayout QHeaderView QLabel QLineEdit QListWidget QListWidgetItem QPlainTextEdit "
    "QProgressBar QPushButton QSizePolicy QSpinBox QTableWidget QTableWidgetItem QTabWidget "
    "QVBoxLayout QWidget",
}
_NOT_IN_QT_5 = {"setRowVisible", "isRowVisible", "checkStateChanged", "deviceIndependentSize"}
_COERCE = {"bool": bool, "int": int, "double": float, "QString": str}
_WRAPPERS = {}
_SINGLE_SHOTS = []


class Enum(int):
    """An enum is a plain number, which remembers its type for the way back."""

    def __new__(cls, member):
        number = super().__new__(cls, member.value)
        number.member = member
        return number

    def __or__(self, other):
        return Enum(self.member | other.member)


def raw(value):
    """The PySide6 object or value behind ours."""
    if isinstance(value, Wrapper):
        return value._raw
    if isinstance(value, Enum):
        return value.member
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def _wrapped(value):
    if isinstance(value, enum.Enum):
        return Enum(value)
    if isinstance(value, list):
        return tuple(map(_wrapped, value))
    if isinstance(value, type) and issubclass(value, enum.Enum):
        return types.SimpleNamespace(**{k: Enum(v) for k, v in value.__members__.items()})
    for kind in type(value).__mro__:
        if kind in _WRAPPERS:
            wrapper = object.__new__(_WRAPPERS[kind])
            wrapper.__dict__["_raw"] = value
            return wrapper
    return value


def _positional(function):
    def call(*arguments, **keywords):
        if keywords:
            raise ValueError("PythonQt takes no keyword arguments")
        return _wrapped(function(*map(raw, arguments)))

    return call


def _slot(function, count):
    """A plain function gets as many of the signal's arguments as it names; others get all."""
    plain = inspect.isfunction(function) or inspect.ismethod(function)
    if plain and not function.__code__.co_flags & inspect.CO_VARARGS:
        count = min(count, function.__code__.co_argcount - inspect.ismethod(function))

    def call(*arguments):
        try:
            function(*map(_wrapped, arguments[:count]))
        except Exception:
            sys.excepthook(*sys.exc_info())  # PythonQt prints it, and goes on.

    return call


def _single_shot(milliseconds, function):
    """Slicer's own version (slicerqt.py), whose timer and callable live until Slicer quits."""
    timer = qt.QTimer()
    timer.setSingleShot(True)
    timer.connect("timeout()", function)
    timer.start(milliseconds)
    _SINGLE_SHOTS.append(timer)


class _Class(type):
    def __getattr__(cls, name):
        if name == "singleShot":
            return _single_shot
        member = getattr(cls._kind, name)
        return _positional(member) if inspect.isbuiltin(member) else _wrapped(member)


class Wrapper(metaclass=_Class):
    """Properties are attributes, and come before any method of the same name."""

    _kind = None

    def __init__(self, *arguments, **keywords):
        self.__dict__["_raw"] = raw(_positional(self._kind)(*arguments, **keywords))

    def __getattr__(self, name):
        if not shiboken6.isValid(self._raw):
            raise ValueError(f"Trying to read {name} from a destroyed object")
        if found := self._property(name):
            return _wrapped(self._raw.property(found.name()))
        if name in _NOT_IN_QT_5 or name.startswith("_"):
            raise AttributeError(f"{name} is not in every Slicer")
        member = getattr(self._raw, "exec" if name == "exec_" else name)
        if isinstance(member, QtCore.SignalInstance):
            fullest = max((s for s in self._signals() if s.startswith(f"{name}(")), key=len)
            return types.SimpleNamespace(connect=lambda function: self.connect(fullest, function))
        return _positional(member) if callable(member) else _wrapped(member)

    def __setattr__(self, name, value):
        found = self._property(name)
        if found and found.isWritable():
            value = _COERCE.get(found.typeName(), lambda same: same)(raw(value))
            self._raw.setProperty(found.name(), value)
        elif found or type(self) in _WRAPPERS.values():
            raise AttributeError(f"{name} does not exist on this class, or cannot be written")
        else:
            self.__dict__[name] = value

    def connect(self, signature, function):
        if signature not in self._signals():
            FAULTS.append(f"{type(self).__name__} has no signal {signature}")
            return False
        name, kinds = signature[:-1].split("(")
        count = len(kinds.split(",")) if kinds else 0
        slot = _slot(function, count)
        # PySide6 picks the overload by the number of arguments that the receiver names.
        receivers = (lambda: slot(), lambda a: slot(a), lambda a, b: slot(a, b))
        getattr(self._raw, name).connect(receivers[min(count, 2)])
        return True

    def disconnect(self, signature):
        """Until this is called, the connection keeps its callable alive."""
        assert signature in self._signals()
        return getattr(self._raw, signature.split("(")[0]).disconnect()

    def _signals(self):
        meta = self._raw.metaObject()
        methods = map(meta.method, range(meta.methodCount()))
        signal = QtCore.QMetaMethod.MethodType.Signal
        return [m.methodSignature().data().decode() for m in methods if m.methodType() == signal]

    def _property(self, name):
        # PythonQtClassInfo hides this one property, for the static method of the same name.
        if not isinstance(self._raw, QtCore.QObject) or name == "singleShot":
            return None
        meta = self._raw.metaObject()
        index = meta.indexOfProperty("objectName" if name == "name" else name)
        return meta.property(index) if index >= 0 else None


def wrap_class(kind):
    """PythonQt's face of a PySide6 class."""
    return _WRAPPERS.setdefault(kind, _Class(kind.__name__, (Wrapper,), {"_kind": kind}))


APPLICATION = QtWidgets.QApplication.instance() or QtWidgets.QApplication([])
qt = types.ModuleType("qt")
qt.Signal = QtCore.Signal
for _module, _names in _CLASSES.items():
    for _name in _names.split():
        setattr(qt, _name, wrap_class(getattr(_module, _name)))
