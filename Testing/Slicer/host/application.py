"""The scene, the module logics and `slicer.app`, and loading modules as Slicer does."""

import ast
import importlib.util
import locale
import logging
import os
import sys
import time
import traceback
from functools import cached_property
from pathlib import Path
from types import ModuleType, SimpleNamespace

import shiboken6
import slicer
import vtk

from . import FAULTS, editor, hierarchy, scripted, views, widgets
from .mouse import Mouse
from .pythonqt import APPLICATION, qt, raw, wrap_class

CHECKOUT = Path(__file__).resolve().parents[3]
_LOGICS = {
    "Colors": slicer.vtkMRMLColorLogic,
    "Volumes": slicer.vtkSlicerVolumesLogic,
    "Segmentations": slicer.vtkSlicerSegmentationsModuleLogic,
    "Markups": slicer.vtkSlicerMarkupsLogic,
    "Models": slicer.vtkSlicerModelsLogic,
    "Plots": slicer.vtkSlicerPlotsLogic,
    "Tables": slicer.vtkSlicerTablesLogic,
    "Transforms": slicer.vtkSlicerTransformLogic,
    "Terminologies": slicer.vtkSlicerTerminologiesModuleLogic,
    "Cameras": slicer.vtkSlicerCamerasModuleLogic,
    "VolumeRendering": slicer.vtkSlicerVolumeRenderingLogic,
}


class ModuleEntry:
    """The properties of qSlicerScriptedLoadableModule."""

    __slots__ = (
        "acknowledgementText",
        "categories",
        "contributors",
        "helpText",
        "index",
        "path",
        "title",
    )


class Application:
    """One Slicer session. Its camelCase members are those of `slicer.app`."""

    applicationVersion = "test host"

    def __init__(self, temporary):
        self.temporaryPath = str(temporary)
        self.answers, self.questions = [], []
        self.modules, self.panels, self.started, self.resets = {}, {}, False, 0
        self._on_start, self._manager, self.selected = [], scripted.ModuleManager(), None
        vtk.vtkMapper.SetResolveCoincidentTopologyToPolygonOffset()  # As Slicer's views do.
        self._window = qt.QMainWindow()
        self._window.objectName = "qSlicerMainWindow"
        self.table_view = widgets.TableView()
        self._make_scene(temporary)
        self.view_3d = views.View3D()
        self._stand_in()
        self._catch_faults()

    def load_modules(self, folder):
        """Every script in the folder is a module, and the folder goes on the path."""
        assert not (folder / "__init__.py").exists(), "drag and drop would skip the folder"
        for path in sorted(folder.glob("*.py")):
            self.load_module(path)

    def load_module(self, path):
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        classes = [n for n in ast.parse(path.read_bytes()).body if isinstance(n, ast.ClassDef)]
        (entry_class,) = (each for each in classes if each.name == path.stem)
        assert [base.id for base in entry_class.bases] == ["ScriptedLoadableModule"]
        spec = importlib.util.spec_from_file_location(path.stem, path)
        module = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        entry = ModuleEntry()
        entry.path = str(path)
        getattr(module, path.stem)(entry)
        setattr(slicer.modules, path.stem.lower(), entry)
        slicer.selfTests[path.stem] = lambda: getattr(module, f"{path.stem}Test")().runTest()
        self.modules[path.stem] = SimpleNamespace(code=module, entry=entry)

    def complete_startup(self):
        self.started = True
        for function in self._on_start:
            function()

    def open(self, name):
        """Select a module, and return its widget."""
        if self.selected in self.panels and self.selected != name:
            self.panels[self.selected].exit()
        self.selected = name
        if name == "SegmentEditor":
            slicer.modules.SegmentEditorWidget = SimpleNamespace(editor=self.editor)
            return slicer.modules.SegmentEditorWidget
        if name not in self.panels:
            parent = qt.QWidget()
            qt.QVBoxLayout(parent)
            panel = self.panels[name] = getattr(self.modules[name].code, f"{name}Widget")(parent)
            setattr(slicer.modules, f"{name}Widget", panel)
            panel.setup()
            parent.resize(420, 700)
            parent.show()
        self.panels[name].enter()
        self.settle()
        return self.panels[name]

    def logic(self, name):
        return getattr(self.modules[name].code, f"{name}Logic")()

    def close_panels(self):
        for name, panel in self.panels.items():
            self._manager.unload(name)
            shiboken6.delete(raw(panel.parent))
        self.panels.clear()

    @cached_property
    def mouse(self):
        """The mouse, over the red slice view."""
        return Mouse(self)

    @cached_property
    def editor(self):
        """Segment Editor."""
        return editor.SegmentEditor(self)

    def close_views(self):
        for name in vars(self).keys() & {"mouse", "editor"}:
            vars(self).pop(name).close()

    def wait_until(self, condition):
        deadline = time.monotonic() + 900  # Only so that a fault cannot hang the run.
        while not condition():
            assert time.monotonic() < deadline
            self.processEvents()
            time.sleep(0.002)
        self.settle()

    def finish(self, panel):
        """Wait for the panel's run to end."""
        self.wait_until(lambda: panel.runner.job is None)

    def temporary_files(self):
        return list(Path(self.temporaryPath).iterdir())

    def settle(self):
        for _ in range(4):
            self.processEvents()

    def connect(self, signal, function):
        assert signal == "startupCompleted()"
        assert not self.started, "this signal has been sent already"
        self._on_start.append(function)

    def processEvents(self):
        APPLICATION.processEvents()

    def pauseRender(self):
        pass

    resumeRender = pauseRender

    def translate(self, context, text):
        return text

    def moduleManager(self):
        return self._manager

    def applicationLogic(self):
        return self.application_logic

    def layoutManager(self):
        def reset():
            self.resets += 1

        slices = self.application_logic.GetSliceLogics()
        return SimpleNamespace(
            mrmlSliceLogics=lambda: slices,
            resetThreeDViews=reset,
            layout=slicer.vtkMRMLLayoutNode.SlicerLayoutFourUpView,
            setLayout=lambda _layout: None,
            threeDViewCount=1,
            threeDWidget=lambda index: SimpleNamespace(threeDView=lambda: self.view_3d),
            tableViewCount=1,
            tableWidget=lambda index: SimpleNamespace(tableView=lambda: self.table_view),
        )

    def topLevelWidgets(self):
        return [self._window] if self.started else []

    def _make_scene(self, temporary):
        scene = slicer.mrmlScene = slicer.vtkMRMLScene()
        cache, files = slicer.vtkCacheManager(), slicer.vtkDataIOManager()
        cache.SetRemoteCacheDirectory(str(temporary.parent / "cache"))
        files.SetCacheManager(cache)
        scene.SetCacheManager(cache)
        scene.SetDataIOManager(files)
        slicer.vtkMRMLSliceNode.AddDefaultSliceOrientationPresets(scene)
        app = self.application_logic = slicer.vtkSlicerApplicationLogic()
        app.SetSliceLogics(vtk.vtkCollection())
        app.SetViewLogics(vtk.vtkCollection())
        app.SetMRMLScene(scene)
        hierarchy.follow(scene)
        slicer.modules = SimpleNamespace(sampleDataSources={})
        for name, kind in _LOGICS.items():
            logic = kind()
            logic.SetMRMLApplicationLogic(app)
            app.SetModuleLogic(name, logic)
            logic.SetMRMLScene(scene)
            setattr(slicer.modules, name.lower(), SimpleNamespace(logic=lambda kept=logic: kept))
        for name, orientation in (("Red", "Axial"), ("Green", "Coronal"), ("Yellow", "Sagittal")):
            view = slicer.vtkMRMLSliceLogic()
            view.SetMRMLApplicationLogic(app)
            view.SetMRMLScene(scene)
            node = view.AddSliceNode(name)
            node.SetDefaultOrientation(orientation)
            node.SetOrientation(orientation)
            app.GetSliceLogics().AddItem(view)
        self._layouts = slicer.vtkMRMLLayoutLogic()
        self._layouts.SetMRMLScene(scene)

    def _stand_in(self):
        ctk = ModuleType("ctk")
        ctk.ctkCollapsibleButton = wrap_class(widgets.ctkCollapsibleButton)
        ctk.ctkPathLineEdit = wrap_class(widgets.ctkPathLineEdit)
        ctk.ctkSliderWidget = wrap_class(widgets.ctkSliderWidget)
        slicer.qMRMLNodeComboBox = wrap_class(widgets.qMRMLNodeComboBox)
        sys.modules.update(qt=qt, ctk=ctk, SampleData=scripted)
        sys.modules["slicer.ScriptedLoadableModule"] = sys.modules["slicer.i18n"] = scripted
        editor.stand_in()
        slicer.app, slicer.dicomDatabase = self, None
        slicer.selfTests, slicer.util.getModuleLogic = {}, self.logic
        slicer.util.selectModule = self.open
        slicer.util.getModuleWidget = self.panels.__getitem__
        slicer.util.confirmOkCancelDisplay = self._confirm
        for name, member in vars(slicer.util).items():  # The application has these only in util.
            if getattr(member, "__module__", "") == "slicer.util" and hasattr(slicer, name):
                delattr(slicer, name)

    def _confirm(self, text):
        self.questions.append(text)
        assert self.answers, f"an unexpected question: {text}"
        return self.answers.pop(0)

    def _catch_faults(self):
        @vtk.calldata_type(vtk.VTK_STRING)
        def logged(_, event, message):
            FAULTS.append(message)

        self._log = vtk.vtkOutputWindow()
        self._log.SetDisplayModeToNever()
        vtk.vtkOutputWindow.SetInstance(self._log)
        vtk.vtkLogger.SetStderrVerbosity(vtk.vtkLogger.VERBOSITY_OFF)
        for event in ("ErrorEvent", "WarningEvent"):
            self._log.AddObserver(event, logged)
        handler = logging.Handler(logging.ERROR)
        handler.emit = lambda record: FAULTS.append(handler.format(record))
        logging.getLogger().addHandler(handler)
        # VTK reports an exception in an observer through this hook, and goes on.
        sys.excepthook = lambda *error: FAULTS.append("".join(traceback.format_exception(*error)))


def make_launcher(folder, python=sys.executable):
    """Put a PythonSlicer on the path, which runs `python` as `launcher.py` describes."""
    folder.mkdir(parents=True, exist_ok=True)
    script = Path(__file__).with_name("launcher.py")
    os.environ |= {"HOST_PYTHON": str(python), "HOST_LAUNCHER": str(script)}
    if sys.platform == "win32":  # A batch file cannot hold a path outside the code page.
        (folder / "PythonSlicer.bat").write_text('@"%HOST_PYTHON%" -S "%HOST_LAUNCHER%" %*\n')
    else:
        launcher = folder / "PythonSlicer"
        launcher.write_text('#!/bin/sh\nexec "$HOST_PYTHON" -S "$HOST_LAUNCHER" "$@"\n')
        launcher.chmod(0o755)
    os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"


def start(folder, modules=CHECKOUT / "CerebroVascularSeg"):
    """A started Slicer whose files go under `folder`, with no packages installed."""
    if sys.platform == "win32":  # Slicer's manifest makes UTF-8 the code page of its C libraries.
        locale.setlocale(locale.LC_CTYPE, ".UTF-8")
    os.environ["CVSEG_HOME"] = str(folder / "home")
    (folder / "tëmp 脳").mkdir()
    app = Application(folder / "tëmp 脳")
    if modules:
        app.load_modules(modules)
    app.complete_startup()
    return app


def use_own_packages():
    """Record an empty installation, so that the worker finds the packages of this Python."""
    from CerebroVascularSegKit.worker import packages

    (packages.home() / "env-host").mkdir(parents=True)
    packages.record(packages.home() / "env-host")
