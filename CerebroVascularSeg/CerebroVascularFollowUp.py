"""Slicer module: what changed between two visits of one patient."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import ctk
import numpy as np
import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import cameras, models, study, views
from CerebroVascularSegKit.scene.frames import image_of
from CerebroVascularSegKit.scene.segments import record_of
from CerebroVascularSegKit.scene.tables import place_of, rows_of
from CerebroVascularSegKit.scene.volumes import Node, add_volume
from CerebroVascularSegKit.tasks import following
from CerebroVascularSegKit.ui.panel import SCAN_TYPES, Panel
from CerebroVascularSegKit.ui.parts.table_view import TableView
from CerebroVascularSegKit.ui.shape_panel import scale_text
from CerebroVascularSegKit.ui.widgets import (
    WARNING,
    Widget,
    button,
    even_row,
    form_box,
    note,
    open_page,
    say,
)
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task
from CerebroVascularSegLib.core.parameters import Parameter
from CerebroVascularSegLib.core.settings.aneurysms import DISPLACEMENT_STOPS

_HELP = _(
    "<p>Lays an earlier angiogram onto a later one by their vessels, and says which sacs, stenoses "
    "and occlusions are new, have grown or are stable. Each change is taken against the noise of "
    "these two scans.</p><p>A scan that has a study in the scene brings its corrected labels.</p>"
)
_COLUMNS = {"kind": _("Finding"), "artery": _("Artery"), "change": _("Change")}
_DATE = Parameter("", _("Optional, for the rate a year. By default it is the DICOM date."))
_VISITS = {"before": _("Earlier scan:"), "after": _("Later scan:")}
_ARTERY_MM = 4.0


class CerebroVascularFollowUp(ScriptedLoadableModule):
    """The module's entry."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, _("Cerebrovascular Follow-up"), _HELP)


class CerebroVascularFollowUpLogic(ScriptedLoadableModuleLogic):
    """Follow-up for scripts."""

    def compare(
        self,
        before: Node,
        after: Node,
        *,
        dates: Sequence[str] = ("", ""),
        same_person: bool = False,
        carry_labels: bool = False,
    ) -> tuple[dict[str, Any], Node]:
        """Return what `cvseg follow-up --json` prints, and the earlier scan laid on the later."""
        table = run(following.following(before, after, dates, same_person, carry_labels))
        return record_of(table), table.GetNodeReference(following.REGISTERED)


class CerebroVascularFollowUpWidget(Panel):
    """Choose two scans and press Compare. The views then fade from one to the other."""

    Logic = CerebroVascularFollowUpLogic

    def build(self, rows: Widget) -> None:
        form, self._layout = self.form, 0
        self.runner.apply.text = _("Compare")
        for role, label in _VISITS.items():
            rows.addRow(label, form.selector(role, SCAN_TYPES, _("Choose one"), ""))
        self.headline, self.warnings, self.details, self.scale = (note() for _n in range(4))
        self.table = TableView(_COLUMNS, self._visit, 5)
        self.fade = ctk.ctkSliderWidget()
        self.fade.minimum, self.fade.maximum, self.fade.singleStep = 0.0, 1.0, 0.05
        self.fade.value = 1.0
        self.fade.toolTip = _("From 0, the earlier scan, to 1, the later.")
        self.fade.connect("valueChanged(double)", self._fade)
        self.beside_button = button(_("Side by side"), self._show_beside, _("In two linked views."))
        self.report_button = button(_("Open the report"), self._open_report)
        self.controls, layout = form_box()
        layout.addRow(_("Earlier to later:"), self.fade)
        layout.addRow(even_row(self.beside_button, self.report_button))
        parts = (self.headline, self.warnings, self.table.widget, self.details, self.scale)
        for widget in (*parts, self.controls):
            self.layout.addWidget(widget)
        options = self.section(_("Options"), True)
        for role, label in zip(_VISITS, (_("Earlier date:"), _("Later date:")), strict=True):
            options.addRow(label, form.field(f"date.{role}", _DATE))
            form.widgets[f"date.{role}"].toolTip = _DATE.help
            form.widgets[f"date.{role}"].placeholderText = _("YYYY-MM-DD")
        options.addRow(form.check("same", _("One person, even if the arteries differ")))
        options.addRow(form.check("carry", _("Carry the earlier labels to the later scan")))

    def obstacle(self) -> str:
        return "" if all(map(self.settings.node, _VISITS)) else _("Choose both scans.")

    def task(self) -> Task[Node]:
        before, after = map(self.settings.node, _VISITS)
        dates = [self.settings.value(f"date.{role}", "").strip() for role in _VISITS]
        same, carry = (self.settings.value(key, False) for key in ("same", "carry"))
        return following.following(before, after, dates, same, carry)

    def finished(self, result: Node) -> None:
        following.remove_follow_up(self.settings.node("changes"))
        self.settings.set_node("changes", result)
        views.show_only(self.settings.node("after"), self._vessels)
        self._fade()

    def exit(self) -> None:
        models.see_through(self._vessels, False)
        models.conceal(*following.sacs_of(self.settings.node("changes")))
        self._leave_side_by_side()
        if all(self._scans):
            views.show_blended(self._scans[1], None, 0)
        super().exit()

    def refresh(self) -> None:
        table = self.settings.node("changes")
        rows, report = rows_of(table), record_of(table)
        changed = sum(row["change"] not in ("stable", "not comparable") for row in rows)
        open_count = sum(row["change"] == "not comparable" for row in rows)
        sentences = [_("Changes beyond the noise: {count}.").format(count=changed)]
        sentences += [_("Not comparable: {count}.").format(count=open_count)] * bool(open_count)
        say(self.headline, sentences if report else [])
        say(self.warnings, report.get("warnings", []), WARNING)
        self.table.show(table)
        say(
            self.details,
            [rows[self.table.row]["description"]] if rows and self.table.row >= 0 else [],
        )
        self.scale.text = scale_text(_("Wall moved out"), DISPLACEMENT_STOPS)
        self.scale.visible = bool(following.sacs_of(table))
        self.controls.visible = bool(report)

    @property
    def _vessels(self) -> Node | None:
        after = self.settings.node("after")
        return after and study.latest_study(after)

    @property
    def _scans(self) -> tuple[Node | None, Node | None]:
        table = self.settings.node("changes")
        return table and table.GetNodeReference(following.REGISTERED), self.settings.node("after")

    def _visit(self, row: int) -> None:
        table = self.settings.node("changes")
        if place := place_of(table, row):
            size_mm = rows_of(table)[row].get("diameter_after_mm") or _ARTERY_MM
            models.see_through(self._vessels)
            for sac in following.sacs_of(table):
                sac.SetDisplayVisibility(True)
            cameras.zoom_to(place, size_mm, self._vessels)
        self.reload_soon()

    def _fade(self) -> None:
        self._leave_side_by_side()
        views.show_blended(*self._scans, self.fade.value)

    def _show_beside(self) -> None:
        self._layout = self._layout or slicer.app.layoutManager().layout
        views.show_side_by_side(*self._scans)

    def _leave_side_by_side(self) -> None:
        if self._layout:
            views.leave_side_by_side(self._layout)
        self._layout = 0

    def _open_report(self) -> None:
        table = self.settings.node("changes")
        if page := table and table.GetNodeReference(following.REPORT):
            self.runner.attempt(lambda: open_page(page.GetText(), "follow-up.html"))


class CerebroVascularFollowUpTest(SelfTest):
    """The self-test."""

    def test_the_same_head_elsewhere_is_laid_back_and_has_not_changed(self) -> None:
        image, shift = image_of(self.scan), (12.0, -7.0, 5.0)
        later = add_volume(replace(image, origin=tuple(np.add(image.origin, shift))), "Later")
        self.apply(before=self.scan, after=later)
        table = self.panel.settings.node("changes")
        self.assertEqual(record_of(table)["changes"], [])
        self.assertEqual([row["change"] for row in record_of(table)["aneurysms"]], ["stable"])
        registered = table.GetNodeReference(following.REGISTERED)
        np.testing.assert_allclose(registered.GetOrigin(), later.GetOrigin(), atol=0.2)
