"""Slicer module: the names of the arteries, and the circle of Willis."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit.i18n import library_text
from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import inputs, views
from CerebroVascularSegKit.scene.clicks import Clicks
from CerebroVascularSegKit.scene.corrections import Corrections
from CerebroVascularSegKit.scene.label_maps import voxel_counts
from CerebroVascularSegKit.scene.segments import source_of
from CerebroVascularSegKit.scene.volumes import Node
from CerebroVascularSegKit.tasks import naming
from CerebroVascularSegKit.ui.panel import SCAN_TYPES, Panel
from CerebroVascularSegKit.ui.parts.circle_view import CircleView
from CerebroVascularSegKit.ui.parts.table_view import TableView
from CerebroVascularSegKit.ui.widgets import WARNING, Widget, button, even_row, note, say
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task
from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.arteries import VESSELS
from CerebroVascularSegLib.core.changes import Change

_HELP = _(
    "<p>Gives every vessel of a head its name, and reports the variant of the circle of "
    "Willis. The vessels may come from TOF or CTA, and from any tool.</p><p>If a name is "
    "wrong, choose the right one under <b>Rename a branch</b> and click on the branch. What "
    "lies beyond it follows.</p>"
)
_COLUMNS = {
    "abbreviation": _("Vessel"),
    "status": _("Status"),
    "length_mm": _("Length (mm)"),
    "diameter_mm": _("Diameter (mm)"),
    "narrowest_mm": _("Narrowest (mm)"),
    "stenosis_percent": _("Stenosis (%)"),
    "tortuosity": _("Tortuosity"),
    "confidence": _("Confidence"),
}
_NAMES = {vessel.abbreviation: library_text(vessel.name) for vessel in VESSELS.values()}
_CHANGED = _("The labels have changed since this was found. Press Update.")


class CerebroVascularNaming(ScriptedLoadableModule):
    """The module's entry."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, _("Cerebrovascular Naming"), _HELP)


class CerebroVascularNamingLogic(ScriptedLoadableModuleLogic):
    """Naming for scripts."""

    def name(self, vessels: Node, scan: Node | None = None) -> Node:
        """Return a new segmentation with a segment for each named vessel."""
        return run(naming.naming(vessels, scan))

    def describe(self, labels: Node, scan: Node | None = None) -> dict[str, Any]:
        """Return the `variants`, `circle`, `arteries` and `veins` of named labels as they stand."""
        return naming.findings_of(run(naming.describing(labels, scan)))

    def rename(
        self,
        labels: Node,
        point: Sequence[float],
        name: str,
        scan: Node | None = None,
        *,
        follow: bool = True,
    ) -> Change:
        """Call the branch at a RAS point `name`, such as "L-M1", and return the change."""
        return run(naming.renaming(_corrections(labels, scan), scan, point, name, follow))


def _corrections(labels: Node, scan: Node | None) -> Corrections:
    if not (volume := scan or source_of(labels)):
        raise InputError(_("Choose the scan, on which a branch is renamed."))
    return Corrections(labels, volume)


class CerebroVascularNamingWidget(Panel):
    """Choose vessels and press Apply. The named labels then take their place."""

    Logic = CerebroVascularNamingLogic

    def build(self, rows: Widget) -> None:
        form = self.form
        tip = _("A segmentation, of which the visible segments count, or a label map.")
        rows.addRow(
            _("Vessels:"), form.selector("vessels", inputs.MASK_TYPES, _("Choose one"), tip)
        )
        tip = _("Optional. With it, diameters are measured between voxels.")
        rows.addRow(_("Their scan:"), form.selector("scan", SCAN_TYPES, _("None"), tip))
        self.warnings, self.circle, self.table = note(), CircleView(), TableView(_COLUMNS)
        for widget in (self.warnings, self.circle.widget, self.table.widget):
            self.layout.addWidget(widget)
        self.clicks = Clicks(self.reload_soon)
        self._case: Corrections | None = None
        self.click_button = button("", self._toggle_clicks, _("Then click in a slice or in 3D."))
        self.undo_button = button(_("Undo"), self._undo, _("Take back the last renaming."))
        self.shortcut("F2", self.click_button)
        self.on_key("Esc", self._stop_clicks)
        self.shortcut("Z", self.undo_button)
        section = self.section(_("Rename a branch"), False)
        section.addRow(_("New name:"), form.combo("name", _NAMES))
        section.addRow(form.check("alone", _("Only up to the next junction")))
        section.addRow(even_row(self.click_button, self.undo_button))

    def obstacle(self) -> str:
        return "" if self.settings.node("vessels") else _("Choose the vessels.")

    def task(self) -> Task[Node]:
        vessels, scan = self.settings.node("vessels"), self.settings.node("scan")
        return (naming.describing if naming.has_names(vessels) else naming.naming)(vessels, scan)

    def finished(self, result: Node) -> None:
        self.settings.set_node("vessels", result)

    def enter(self) -> None:
        self.suggest_vessels(entering=True)
        super().enter()

    def exit(self) -> None:
        self.clicks.remove()
        super().exit()

    def refresh(self) -> None:
        self.suggest_vessels()
        vessels = self.settings.node("vessels")
        labels = vessels if naming.has_names(vessels) else None
        found = naming.findings_of(labels)
        is_stale = bool(found) and found["voxel_counts"] != voxel_counts(labels)
        say(self.warnings, [_CHANGED] * is_stale + found.get("warnings", []), WARNING)
        self.circle.show(found)
        self.table.show(naming.table_of(labels))
        self.runner.apply.text = _("Update") if labels else _("Apply")
        self._refresh_renaming(labels)

    def _refresh_renaming(self, labels: Node | None) -> None:
        self.clicks.release()
        case = self._case
        if case and (case.node is not labels or not slicer.mrmlScene.IsNodePresent(case.scan)):
            self._case = None
        if not labels:
            self.clicks.remove()
        elif self.clicks.count and not self.runner.job:
            self.runner.start(partial(self._renaming, labels, *self.clicks.take(1)), _ignore)
        self.click_button.enabled = bool(labels)
        self.click_button.text = (
            _("Stop clicking") if self.clicks.listening else _("Click on the branch")
        )
        self.undo_button.enabled = bool(self._case and self._case.history.done and self.ready)

    def _renaming(self, labels: Node, point: Sequence[float]) -> Task[Change]:
        scan = self.settings.node("scan")
        self._case = self._case or _corrections(labels, scan)
        name, alone = self.form.chosen("name", _NAMES), self.settings.value("alone", False)
        return naming.renaming(self._case, scan, point, name, not alone)

    def _stop_clicks(self) -> None:
        self.clicks.remove()
        self.reload_soon()

    def _toggle_clicks(self) -> None:
        if self.clicks.listening:
            self.clicks.remove()
        else:
            views.show(self.settings.node("vessels"))
            self.clicks.listen()
        self.reload_soon()

    def _undo(self) -> None:
        def undoing() -> Task[Node]:
            assert self._case
            self._case.read()
            if self._case.history.done:
                self._case.undo()
            return self.task()

        self.runner.start(undoing, self.finished)


def _ignore(_change: Change) -> None:
    """The refresh that follows a task shows what it changed."""


class CerebroVascularNamingTest(SelfTest):
    """The self-test."""

    def test_the_phantoms_circle_is_named_and_a_branch_renamed(self) -> None:
        views.show(self.truth)
        self.apply(vessels=self.truth, scan=self.scan)
        labels = self.panel.settings.node("vessels")
        found, counts = naming.findings_of(labels), voxel_counts(labels)
        self.assertEqual(sum(counts.values()), sum(voxel_counts(self.truth).values()))
        self.assertEqual(found["circle"], "The circle is complete.")
        self.assertFalse(self.panel.circle.picture.isHidden())
        rows = {row["abbreviation"]: row for row in found["arteries"]}
        self.assertGreater(rows["L-M1"]["point"][0], 0)
        self.assertLess(rows["R-M1"]["point"][0], 0)
        self.assertAlmostEqual(rows["BA"]["diameter_mm"], 3.2, delta=0.4)
        point = inputs.to_world(np.array(rows["L-Pcom"]["point"]), self.scan)
        self.panel.logic.rename(labels, point, "L-AChA", self.scan)
        self.assertEqual(naming.findings_of(labels)["variants"]["posterior"]["L-Pcom"], 0)
