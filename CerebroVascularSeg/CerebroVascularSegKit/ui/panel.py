"""The life cycle of a module's panel."""

from collections.abc import Callable
from typing import Any

import ctk
import qt
import slicer
import vtk
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleLogic, ScriptedLoadableModuleWidget

from ..scene import views
from ..scene.frames import forget_images
from ..scene.result import vessels_in_view, vessels_last_in_view
from ..scene.segments import source_of
from ..scene.settings import Settings
from ..scene.volumes import Node
from ..worker.jobs import Task
from .form import Form
from .runner import Runner
from .steps import add_footer
from .widgets import Widget, fold_data_probe, form_box

SCAN_TYPES = ("vtkMRMLScalarVolumeNode",)
_SCENE_EVENTS = (
    "NodeAboutToBeAddedEvent",
    "NodeAboutToBeRemovedEvent",
    "StartCloseEvent",
    "StartImportEvent",
    "StartBatchProcessEvent",
)
_BEFORE_THE_SELECTORS = 100.0  # an observer's priority
_BATCH_WAIT_MS = 100


class Panel(ScriptedLoadableModuleWidget):
    """Inputs, Apply, then sections. A module fills in `Logic` and the five methods after setup."""

    Logic: type[ScriptedLoadableModuleLogic]

    def setup(self) -> None:
        """Called by Slicer when the module is first opened."""
        super().setup()
        self.logic = self.Logic()
        self.settings = Settings(self.logic.getParameterNode)
        self.form = Form(self.settings)
        self.runner = Runner(lambda: self.runner.start(self.task, self.finished), self.reload_soon)
        inputs, layout = form_box()
        self.layout.addWidget(inputs)
        self.layout.addWidget(self.runner.widget)
        scene = slicer.mrmlScene
        self._observers = [
            (scene, scene.AddObserver(getattr(scene, name), self._unsettle, _BEFORE_THE_SELECTORS))
            for name in _SCENE_EVENTS
        ]
        self._observers.append((scene, scene.AddObserver(scene.EndCloseEvent, self._forget)))
        self._due, self._timer = True, qt.QTimer()
        self._timer.setSingleShot(True)
        self._timer.connect("timeout()", self._reload)
        self._shortcuts: list[Widget] = []
        self._probe: Widget = None
        self._is_left = False
        self.build(layout)
        add_footer(self.layout, self.moduleName)
        self.layout.addStretch(1)
        self._reload()

    def build(self, rows: Widget) -> None:
        """Add the inputs to `rows`, above Apply, and any sections below it."""
        raise NotImplementedError

    def obstacle(self) -> str:
        """Why Apply cannot be pressed; empty if it can."""
        raise NotImplementedError

    def task(self) -> Task[Any]:
        """What Apply does."""
        raise NotImplementedError

    def finished(self, result: Any) -> None:
        """Take the task's result into the settings."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Bring what the form does not cover into line with the settings."""
        raise NotImplementedError

    @property
    def ready(self) -> bool:
        """Whether the inputs are there, and nothing runs."""
        return not self.runner.job and not self.obstacle()

    def watch(self, subject: Any, event: int) -> None:
        """Refresh after each such event, until the panel is cleaned up."""
        self._observers.append((subject, subject.AddObserver(event, self.reload_soon)))

    def section(self, title: str, collapsed: bool) -> Widget:
        """Add a section that folds, and return its form layout."""
        box = ctk.ctkCollapsibleButton()
        box.text = title
        self.layout.addWidget(box)
        content, layout = form_box()  # CTK takes charge of the visibility of its direct children.
        qt.QVBoxLayout(box).addWidget(content)
        box.collapsed = collapsed
        return layout

    def suggest_scan(self, role: str) -> Node | None:
        """The chosen volume. With none chosen, the one that was loaded last becomes it."""
        volumes = slicer.util.getNodesByClass(SCAN_TYPES[0])
        scans = [
            v for v in volumes if v.GetClassName() in SCAN_TYPES and not v.GetHideFromEditors()
        ]
        if scans and self.settings.node(role) is None:
            self.settings.set_node(role, scans[-1])
        return self.settings.node(role)

    def suggest_vessels(self, *, entering: bool = False) -> None:
        """Fill the roles "vessels" and "scan", if none are chosen, with the vessels in view.

        Args:
            entering: Also replace a segmentation that another panel has hidden meanwhile.
        """
        if self._is_left and not entering:  # What is in view may yet be replaced.
            return
        chosen, found = self.settings.node("vessels"), vessels_in_view()
        if chosen and not (entering and views.is_hidden_segmentation(chosen)):
            return
        if not chosen and not found:
            found = vessels_last_in_view()
        if found:
            self.settings.set_node("vessels", found)
            self.settings.set_node("scan", source_of(found))

    def shortcut(self, key: str, button: Widget) -> None:
        """Let a key press a button while the panel is open, and name the key in its tooltip."""
        self.on_key(key, lambda: button.click() if button.visible else None)
        button.toolTip = _("{tip} Key: {key}").format(tip=button.toolTip, key=key).strip()

    def on_key(self, key: str, action: Callable[[], Any]) -> None:
        """Act on a key while the panel is open."""
        shortcut = qt.QShortcut(self.parent)
        shortcut.setKey(qt.QKeySequence(key))
        shortcut.setContext(qt.Qt.ApplicationShortcut)  # The panel may float over the main window.
        shortcut.setEnabled(False)
        shortcut.connect("activated()", action)
        self._shortcuts.append(shortcut)

    def enter(self) -> None:
        """Called by Slicer each time that the module is opened."""
        for shortcut in self._shortcuts:
            shortcut.setEnabled(True)
        self._is_left = False
        self._probe = self._probe or fold_data_probe()
        self.reload_soon()

    def exit(self) -> None:
        """Called by Slicer on leaving the module. A run goes on."""
        self._is_left = True
        for shortcut in self._shortcuts:
            shortcut.setEnabled(False)
        if self._probe:
            self._probe.collapsed, self._probe = False, None

    def cleanup(self) -> None:
        """Called by Slicer before it quits or reloads the module."""
        if not self._observers:
            return
        self.exit()
        self.runner.cancel()
        # After a reload the old widgets stay alive and connected, and must store nothing.
        self.form.unsettled = self._due = True
        for shortcut in self._shortcuts:
            shortcut.disconnect("activated()")
        self._timer.stop()
        self._timer.disconnect("timeout()")
        for subject, tag in self._observers:
            subject.RemoveObserver(tag)
        self._observers.clear()

    def _forget(self, *_event: Any) -> None:
        """What was said and kept is of the scene that has closed."""
        forget_images()
        self.runner.attempt(lambda: None)

    def _unsettle(self, *_event: Any) -> None:
        self.form.unsettled = True
        self.reload_soon()

    def reload_soon(self, *_event: Any) -> None:
        """Refresh once the event loop is idle, however often this is called until then."""
        if not self._due:
            self._due = True
            self._timer.start(0)

    def _reload(self) -> None:
        if slicer.mrmlScene.IsBatchProcessing():
            self._timer.start(_BATCH_WAIT_MS)
            return
        node = self.settings.parameter_node()
        if all(subject is not node for subject, _tag in self._observers):
            self.watch(node, vtk.vtkCommand.ModifiedEvent)
        try:
            self.refresh()
            self.form.load()
            self.runner.refresh(self.obstacle())
        finally:
            self._due = False
