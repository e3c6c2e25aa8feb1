"""Segment Editor around Slicer's real editor logic, which does the masking and the undo."""

import importlib.util
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import slicer
import vtk

from .pythonqt import qt

_LOGIC = slicer.vtkSlicerSegmentEditorLogic
REGISTERED = []


class AbstractScriptedSegmentEditorEffect:
    def __init__(self, scriptedEffect):
        self.scriptedEffect = scriptedEffect

    def register(self):
        REGISTERED.append(self.scriptedEffect)

    def xyToRas(self, xy, viewWidget):
        return viewWidget.slice.GetXYToRAS().MultiplyPoint([*xy, 0, 1])[:3]


class ScriptedEffect:
    """The members of qSlicerSegmentEditorScriptedEffect that Python can reach."""

    __slots__ = ("_editor", "_self", "name", "perSegment", "requireSegments", "title")
    NotConfirmed, ConfirmedWithoutDialog, ConfirmedWithDialog = range(3)
    ModificationModeAdd = _LOGIC.ModificationModeAdd
    ModificationModeRemove = _LOGIC.ModificationModeRemove

    def __init__(self, parent):
        self._editor = None

    def setPythonSource(self, source):
        """The class has the file's name, and the module the folder's."""
        path = Path(source)
        assert path.stem.endswith("Effect")
        if not hasattr(sys.modules.get(path.parent.name), path.stem):
            spec = importlib.util.spec_from_file_location(path.parent.name, path)
            sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(sys.modules[spec.name])
        self._self = getattr(sys.modules[path.parent.name], path.stem)(self)

    def self(self):
        return self._self

    def parameterSetNode(self):
        return self._editor and self._editor.node

    def addOptionsWidget(self, widget):
        self._editor.frame.layout().addWidget(widget)

    def confirmCurrentSegmentVisible(self):
        return int(self._editor.logic.IsSelectedSegmentVisible())

    def defaultModifierLabelmap(self):
        assert self._editor.logic.ResetModifierLabelmapToDefault()
        return self._editor.logic.GetModifierLabelmap()

    def saveStateForUndo(self):
        self._editor.logic.SaveStateForUndo()

    def modifySegmentByLabelmap(self, node, segment, image, mode):
        self._editor.logic.ModifySegmentByLabelmap(node, segment, image, mode, True, False)

    def renderer(self, view):
        return view.renderer


class SegmentEditor:
    """qMRMLSegmentEditorWidget. It has its own clone of each registered effect."""

    def __init__(self, app):
        self._app, self._active, self.effects = app, None, {}
        self.node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentEditorNode")
        self.logic, self._history = _LOGIC(), slicer.vtkSegmentationHistory()
        self.logic.SetMRMLApplicationLogic(app.application_logic)
        self.logic.SetMRMLScene(slicer.mrmlScene)
        self.logic.SetSegmentEditorNode(self.node)
        self.logic.SetSegmentationHistory(self._history)
        self.frame = qt.QWidget()
        qt.QVBoxLayout(self.frame)
        for registered in REGISTERED:
            effect = self.effects[registered.name] = registered.self().clone()
            effect._editor = self
            effect.self().setupOptionsFrame()
            assert effect.self().icon().availableSizes(), "Slicer's cursor takes the first size"
        self._tag = self.node.AddObserver(self.node.EffectParameterModified, self._update)

    def setSegmentationNode(self, node):
        self.segmentation = node
        self.logic.SetSegmentationNode(node)
        self._history.SetSegmentation(node.GetSegmentation())

    def setSourceVolumeNode(self, node):
        assert self.segmentation, "the real one ignores a source that comes before the segmentation"
        self.source = node
        self.logic.SetSourceVolumeNode(node)

    def setCurrentSegmentID(self, segment):
        self.logic.SetCurrentSegmentID(segment)

    def setActiveEffectByName(self, name):
        if self._active:
            self._active.self().deactivate()
        self._active = self.effects.get(name)
        if self._active:
            self._active.self().setMRMLDefaults()
            self._active.self().activate()
            self.frame.show()

    def activeEffect(self):
        return self._active

    def undo(self):
        self.logic.Undo()

    def click(self, point):
        """A left click in the red slice view, at a RAS point. Whether the effect took it."""
        mouse = self._app.mouse
        mouse.look_at(point)
        view = SimpleNamespace(className=lambda: "qMRMLSliceWidget", slice=mouse.slice)
        return self.press(mouse.pixel(np.asarray(point)), view)

    def press(self, pixel, view, released_at=None):
        interactor, taken = vtk.vtkGenericRenderWindowInteractor(), []
        for event, place in (("Press", pixel), ("Release", released_at or pixel)):
            interactor.SetEventPosition(*place)
            kind = getattr(vtk.vtkCommand, f"LeftButton{event}Event")
            taken.append(self._active.self().processInteractionEvents(interactor, kind, view))
        assert all(isinstance(each, bool) for each in taken)
        return any(taken)

    def close(self):
        self.setActiveEffectByName("")
        for effect in self.effects.values():
            effect.self().cleanup()
        self.node.RemoveObserver(self._tag)
        self.logic.SetSegmentEditorNode(None)
        self.logic.SetMRMLScene(None)

    def _update(self, *_):
        if self._active:
            self._active.self().updateGUIFromMRML()


def stand_in():
    """Offer the modules that Slicer has for effects."""
    effects = sys.modules["qSlicerSegmentationsEditorEffectsPythonQt"] = ModuleType("effects")
    effects.qSlicerSegmentEditorScriptedEffect = ScriptedEffect
    slicer.qSlicerSegmentEditorAbstractEffect = ScriptedEffect
    sys.modules["SegmentEditorEffects"] = sys.modules[__name__]
