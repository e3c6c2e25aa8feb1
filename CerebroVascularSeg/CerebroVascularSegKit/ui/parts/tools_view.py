"""The Labels panel's tools: a button for each, their options, and Undo."""

from collections.abc import Callable
from functools import partial
from itertools import chain

import qt
from slicer.i18n import tr as _

from CerebroVascularSegLib.core.changes import Change
from CerebroVascularSegLib.core.settings.editing import TOOLS
from CerebroVascularSegLib.core.terms import ARTERY, VEIN

from ...i18n import library_text
from ...scene import views
from ...scene.clicks import Clicks
from ...scene.corrections import Corrections
from ...scene.label_maps import terms_of
from ...scene.segments import VESSEL_TERMS
from ...tasks.editing import Workbench
from ...worker.jobs import Task
from ..panel import Panel
from ..widgets import Widget, button, even_row, form_box, note, say

_ROWS = (("trace", "remove", "keep", "split"), ("relabel", "prune", "sensitivity"))
_TITLES = {
    "trace": _("Trace"),
    "remove": _("Remove"),
    "keep": _("Keep"),
    "split": _("Split"),
    "relabel": _("Relabel"),
    "prune": _("Prune"),
    "sensitivity": _("Sensitivity"),
}
HINTS = {
    "trace": _("Click on the vessel at each end of the missing stretch."),
    "remove": _("Click on a branch."),
    "keep": _("Click on each tree that is to stay, and press the button below."),
    "split": _("Click on each of two vessels, close to where they touch."),
    "relabel": _("Click on a branch."),
    "prune": _("Set a least length or radius. Branches that you corrected are spared."),
    "sensitivity": _("Click in the middle of the place, or choose a region."),
}
_ACTIONS = {
    "keep": _("Keep these trees"),
    "prune": _("Prune"),
    "sensitivity": _("Apply in the region"),
}
_STARTING = {"prune": {"min_length_mm": 3.0}}  # The library's own defaults prune nothing.


def describe_change(change: Change, wording: str = "") -> str:
    """What an edit did. `wording` has the fields {tool} and {summary}."""
    counts = {
        "added": _("{count} voxels added"),
        "removed": _("{count} voxels removed"),
        "relabelled": _("{count} voxels relabelled"),
    }
    parts = [counts[kind].format(count=count) for kind, count in change.counts.items() if count]
    tool = _TITLES.get(change.name) or library_text(change.name.capitalize())
    summary = ", ".join(parts) or _("nothing changed")
    return (wording or "{tool}: {summary}.").format(tool=tool, summary=summary)


class ToolsView:
    """A tool that takes clicks edits as soon as it has enough. Further clicks wait their turn."""

    def __init__(self, panel: Panel, bench: Workbench, layout: Widget) -> None:
        self._panel, self._bench, form = panel, bench, panel.form
        self.clicks = Clicks(panel.reload_soon)
        self.buttons = {name: button(_TITLES[name], partial(self.pick, name)) for name in TOOLS}
        for names in _ROWS:
            layout.addRow(even_row(*(self.buttons[name] for name in names)))
        self._boxes, self.segment = {}, qt.QComboBox()
        self.segment.editable = True
        self.segment.toolTip = _("Type a name to make a new segment.")
        for name, (params, _clicks) in TOOLS.items():
            self.buttons[name].checkable = True
            self.buttons[name].toolTip = library_text(params.__doc__ or "")
            self._boxes[name], inner = form_box()
            inner.addRow(note(HINTS[name]))
            form.fields(inner, name, params, _STARTING.get(name))
            if name == "relabel":
                inner.addRow(_("Into:"), self.segment)
            elif name in ("prune", "sensitivity"):
                none = _("Everywhere") if name == "prune" else _("Around each click")
                kind, tip = "vtkMRMLMarkupsROINode", _("Change nothing outside this box.")
                inner.addRow(
                    _("Region:"), form.markups(f"{name}.roi", kind, _("Region"), none, tip)
                )
            layout.addRow(self._boxes[name])
        self._names: list[str] = []
        self.summary = note()
        say(self.summary, [])
        attempt = panel.runner.attempt
        undo = partial(self._step, _("Undid {tool}: {summary}."), Corrections.undo)
        redo = partial(self._step, _("Redid {tool}: {summary}."), Corrections.redo)
        self.undo_button = button(_("Undo"), partial(attempt, undo))
        self.redo_button = button(_("Redo"), partial(attempt, redo))
        for key, name in enumerate(chain(*_ROWS), 1):
            panel.shortcut(str(key), self.buttons[name])
        panel.on_key("Esc", self.disarm)
        panel.shortcut("Z", self.undo_button)  # As in Segment Editor.
        panel.shortcut("Y", self.redo_button)

    @property
    def tool(self) -> str:
        """The chosen one."""
        return self._panel.form.chosen("tool", HINTS)

    @property
    def needs_clicks(self) -> bool:
        """Whether the big button can only ask for clicks."""
        if self.tool == "keep":
            return not self.clicks.count
        return bool(TOOLS[self.tool][1]) and not self._panel.settings.node(f"{self.tool}.roi")

    def pick(self, tool: str) -> None:
        """Choose a tool, and load the scan while the user aims."""
        self.clicks.remove()
        self._panel.settings.set_value("tool", tool)
        if self.needs_clicks and not self._panel.obstacle():
            self.clicks.listen()  # Even while the worker is busy.
            self._panel.runner.start(self.task, self.show)
        self._panel.reload_soon()

    def disarm(self) -> None:
        """Give the mouse back to the views."""
        self.clicks.remove()
        self._panel.reload_soon()

    def task(self) -> Task[Change | None]:
        """What the big button does."""
        views.show(self._panel.settings.node("labels"))
        if self.needs_clicks:
            self.clicks.listen()
            return self._opening()
        return self._editing(self.clicks.count if self.tool == "keep" else 0)

    def show(self, change: Change | None, wording: str = "") -> None:
        """Say what an edit did."""
        say(self.summary, [describe_change(change, wording)] if change else [])

    def refresh(self) -> None:
        """Show the chosen tool, and make the edit that the clicks ask for."""
        panel, tool, labels = self._panel, self.tool, self._panel.settings.node("labels")
        for name in TOOLS:
            self.buttons[name].checked = self._boxes[name].visible = name == tool
        self.clicks.release()
        needed = TOOLS[tool][1]
        if panel.obstacle() or (tool != "keep" and not self.needs_clicks):
            self.clicks.remove()
        elif self.needs_clicks and self.clicks.count >= needed and not panel.runner.job:
            panel.runner.start(partial(self._editing, needed), self.show)
        waiting = _("Waiting for your clicks") if self.clicks.listening else _("Start clicking")
        panel.runner.apply.text = waiting if self.needs_clicks else _ACTIONS[tool]
        case = None if panel.runner.job else self._bench.known(labels)
        self.undo_button.enabled = bool(case and case.history.done)
        self.redo_button.enabled = bool(case and case.history.undone)
        own = [term.name for term in terms_of(labels).values()] if labels else []
        self._offer(list(dict.fromkeys([VEIN.name, ARTERY.name, *own, *VESSEL_TERMS])))

    def _offer(self, names: list[str]) -> None:
        if names != self._names:
            self._names, typed = names, self.segment.currentText
            self.segment.clear()
            for name in names:
                self.segment.addItem(name)
            self.segment.setEditText(typed or names[0])

    def _opening(self) -> Task[None]:
        node = self._panel.settings.node
        yield from self._bench.opening(node("scan"), node("labels"))

    def _editing(self, count: int) -> Task[Change]:
        node, tool = self._panel.settings.node, self.tool
        points = self.clicks.take(count) if count else []
        options = _STARTING.get(tool, {}) | self._panel.form.values(tool, TOOLS[tool][0])
        segment = self.segment.currentText.strip() if tool == "relabel" else ""
        self.show(None)
        return self._bench.editing(
            node("scan"), node("labels"), tool, points, segment, node(f"{tool}.roi"), **options
        )

    def _step(self, wording: str, step: Callable[[Corrections], Change]) -> None:
        node = self._panel.settings.node
        self.show(step(self._bench.case(node("scan"), node("labels"))), wording)
