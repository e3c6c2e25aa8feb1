"""Input widgets that are bound to a panel's settings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import ctk
import qt
import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib.core.parameters import Groups, Parameter, Params, numbers

from ..i18n import library_text
from ..scene import views
from ..scene.settings import Settings
from .widgets import Widget, button, form_box, note, row, shrinkable

_TITLES = {"method": _("Method:"), "stage": _("Stage:"), "purpose": _("Purpose:")}
_MARKUPS_COLOUR = (0.3, 0.85, 1.0)  # Slicer's own is nearly that of the vessels.


class Form:
    """The settings are the truth, and a widget writes to them only when the user changes it.

    Set `unsettled` when the scene changes, as a selector may then move to another node by itself.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, self.unsettled, self._loading = settings, True, True
        self.widgets: dict[str, Widget] = {}
        self._loaders: list[Callable[[], None]] = []

    def load(self) -> None:
        """Show the settings."""
        self.unsettled = self._loading = True
        for load in self._loaders:
            load()
        self.unsettled = self._loading = False

    def selector(self, role: str, types: Sequence[str], none: str, tip: str) -> Widget:
        """Chooses a node of one of the exact `types`. `none` words the empty choice."""
        selector = slicer.qMRMLNodeComboBox()
        selector.nodeTypes = list(types)
        selector.showChildNodeTypes = False
        selector.addEnabled = selector.removeEnabled = False
        selector.noneEnabled = True
        selector.noneDisplay = none
        selector.toolTip = tip
        shrinkable(selector)
        selector.setMRMLScene(slicer.mrmlScene)

        def store() -> None:
            if not self.unsettled:
                self.settings.set_node(role, selector.currentNode())

        def load() -> None:
            node = self.settings.node(role)
            selector.setCurrentNodeID(node.GetID() if node else "")

        selector.connect("currentNodeIDChanged(QString)", store)
        self._loaders.append(load)
        self.widgets[role] = selector
        return selector

    def markups(self, role: str, kind: str, name: str, none: str, tip: str) -> Widget:
        """A selector with a Place button, which makes the node if there is none."""

        def place() -> None:
            node = self.settings.node(role)
            if node is None or kind == "vtkMRMLMarkupsROINode":  # A box can be placed only once.
                scene = slicer.mrmlScene
                node = scene.AddNewNodeByClass(kind, scene.GenerateUniqueName(name))
                node.CreateDefaultDisplayNodes()
                node.GetDisplayNode().SetSelectedColor(_MARKUPS_COLOUR)
                node.GetDisplayNode().SetFillOpacity(0.1)
                self.settings.set_node(role, node)
            views.start_placing(node)

        self.widgets[f"{role}.place"] = button(_("Place"), place, _("Then click in a view."))
        return row(self.selector(role, [kind], none, tip), self.widgets[f"{role}.place"])

    def choice(
        self, layout: Widget, key: str, groups: Groups, words: Mapping[str, str]
    ) -> dict[str, Widget]:
        """A choice among groups of parameters, over the chosen one's fields. Gives layouts."""
        combo = self.combo(key, {name: words.get(name) or library_text(name) for name in groups})
        layout.addRow(_TITLES[key], combo)
        boxes, layouts = {}, {}
        for name, params in groups.items():
            boxes[name], inner = form_box()
            layouts[name] = inner
            if name not in words or params.patented:
                inner.addRow(note(library_text(params.__doc__ or "")))
            self.fields(inner, name, params)
            layout.addRow(boxes[name])

        def load() -> None:
            for name, box in boxes.items():
                box.visible = name == self.chosen(key, groups)

        self._loaders.append(load)
        return layouts

    def path(self, key: str, tip: str, kind: str = "file", types: Sequence[str] = ()) -> Widget:
        """Chooses a "file" to read, a "new file" or a "folder". `types` are for its dialog."""
        line, edit = ctk.ctkPathLineEdit(), ctk.ctkPathLineEdit
        if kind != "file":
            line.filters = edit.Dirs if kind == "folder" else edit.Files | edit.Writable
        line.toolTip, line.nameFilters = tip, list(types)
        shrinkable(line)
        # CTK does not announce an empty path, but only that the path is no longer valid.
        line.connect("validInputChanged(bool)", lambda: self._store(key, line.currentPath))
        return self._bound(key, line, "currentPath", "currentPathChanged(QString)", "")

    def check(self, key: str, text: str) -> Widget:
        """A check box, which is off by default."""
        return self._bound(key, qt.QCheckBox(text), "checked", "toggled(bool)", False)

    def chosen(self, key: str, groups: Mapping[str, Any]) -> str:
        """The name of the chosen group, or of the chosen entry of a `combo`."""
        name = self.settings.value(key, None)
        return name if name in groups else next(iter(groups))

    def fields(
        self,
        layout: Widget,
        group: str,
        params: type[Params],
        defaults: Mapping[str, Any] | None = None,
    ) -> None:
        """One row for each declared parameter. `defaults` replace those that are declared."""
        for name, declared in params.declared().items():
            declared = replace(declared, default=(defaults or {}).get(name, declared.default))
            widget = self.field(f"{group}.{name}", declared)
            widget.toolTip = library_text(declared.help)
            unit = f" ({declared.unit})" if declared.unit else ""
            layout.addRow(f"{_label(name, declared)}{unit}:", widget)

    def values(self, group: str, params: type[Params]) -> dict[str, Any]:
        """The parameters that were set, with typed numbers parsed."""
        values = {}
        for name, declared in params.declared().items():
            value = self.settings.value(f"{group}.{name}", "")
            if isinstance(value, str) and not value.strip():
                continue
            if isinstance(value, str) and not declared.choices:
                value = numbers(value, _label(name, declared))
                value = value[0] if declared.default is None and len(value) == 1 else value
            values[name] = value
        return values

    def field(self, key: str, declared: Parameter) -> Widget:
        """The widget that suits one parameter."""
        default = declared.default
        if declared.choices:
            return self.combo(
                key, {name: library_text(name) for name in declared.choices}, str(default)
            )
        if isinstance(default, bool):
            return self._bound(key, qt.QCheckBox(), "checked", "toggled(bool)", default)
        if isinstance(default, int):
            spin = qt.QSpinBox()
            spin.setRange(*map(int, declared.limits))
            spin.keyboardTracking = False
            return self._bound(key, spin, "value", "valueChanged(int)", default)
        if isinstance(default, float):
            spin = qt.QDoubleSpinBox()
            spin.setRange(*map(float, declared.limits))
            spin.singleStep = 0.05 if declared.limits[1] <= 1 else 0.5
            spin.keyboardTracking = False
            return self._bound(key, spin, "value", "valueChanged(double)", default)
        line = qt.QLineEdit()
        line.placeholderText = library_text(declared.shown_default)
        return self._bound(key, line, "text", "textChanged(QString)", "")

    def _bound(self, key: str, widget: Widget, name: str, signal: str, default: Any) -> Widget:
        def load() -> None:
            value = self.settings.value(key, default)
            if getattr(widget, name) != value:  # Setting text again would move the cursor.
                setattr(widget, name, value)

        widget.connect(signal, lambda: self._store(key, getattr(widget, name)))
        self._loaders.append(load)
        self.widgets[key] = widget
        return widget

    def combo(self, key: str, words: Mapping[str, str], default: str = "") -> Widget:
        """Chooses a name, each shown by its words. The default is otherwise the first."""
        combo, names = qt.QComboBox(), list(words)
        shrinkable(combo)
        default = default or names[0]
        for text in words.values():
            combo.addItem(text)

        def load() -> None:
            name = self.settings.value(key, default)
            combo.currentIndex = names.index(name if name in names else default)

        combo.connect("currentIndexChanged(int)", lambda index: self._store(key, names[index]))
        self._loaders.append(load)
        self.widgets[key] = combo
        return combo

    def _store(self, key: str, value: Any) -> None:
        if not self._loading:
            self.settings.set_value(key, value)


def _label(name: str, declared: Parameter) -> str:
    return library_text(declared.label(name))
