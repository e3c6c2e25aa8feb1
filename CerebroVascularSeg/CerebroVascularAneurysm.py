"""Slicer module: going through the aneurysm candidates."""

from contextlib import closing
from functools import partial
from typing import Any

import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import cameras, candidates, charts, sacs, study
from CerebroVascularSegKit.scene.segments import record_of
from CerebroVascularSegKit.scene.tables import column_of, place_of
from CerebroVascularSegKit.scene.volumes import Node
from CerebroVascularSegKit.tasks.sacs import SacMeasurer
from CerebroVascularSegKit.ui.follower import Follower
from CerebroVascularSegKit.ui.parts.table_view import TableView
from CerebroVascularSegKit.ui.shape_panel import ShapePanel, show_numbers
from CerebroVascularSegKit.ui.widgets import WARNING, Widget, button, even_row, note, say
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task
from CerebroVascularSegLib.core.settings.aneurysms import FindParams

_HELP = _(
    "<p><b>Apply</b> lists the places that look like aneurysms, best first. Step through them, "
    "and accept or reject each. Drag or turn a neck's plane, and its numbers follow.</p><p>They "
    "are candidates for review. An empty list does not rule out an aneurysm. To measure one that "
    "is not listed, click on it in Cerebrovascular Measure.</p>"
)
_COLUMNS = {
    "rank": _("Rank"),
    "score": _("Score"),
    "artery": _("Artery"),
    "max_diameter_mm": _("Size (mm)"),
    candidates.DECISION: _("Decision"),
}
_COUNTS = _("Candidates for review: {open} open, {accepted} accepted, {rejected} rejected.")
_NOT_RULED_OUT = _("An aneurysm that is not listed is not ruled out.")
_DRAG = _("Drag or turn the plane to move the neck.")
_BEHIND = _("These numbers are from before the plane was moved.")


class CerebroVascularAneurysm(ScriptedLoadableModule):
    """The module's entry."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, _("Cerebrovascular Aneurysms"), _HELP)


class CerebroVascularAneurysmLogic(ScriptedLoadableModuleLogic):
    """The search for scripts. `vessels` is a segmentation, a label map or a model."""

    def find(
        self, vessels: Node, scan: Node | None = None, **parameters: Any
    ) -> tuple[Node, list[Node]]:
        """Return the table of candidates, best first, and the segmentation of each one's sac."""
        with closing(SacMeasurer()) as measurer:
            table = run(measurer.listing(vessels, scan, parameters, None))
        return table, [candidates.sac_of(table, row) for row in range(table.GetNumberOfRows())]


class CerebroVascularAneurysmWidget(ShapePanel):
    """Press Apply, and step through the list."""

    Logic = CerebroVascularAneurysmLogic

    def build(self, rows: Widget) -> None:
        super().build(rows)
        self._measurer = SacMeasurer()
        self.summary, self.sac = note(), note()
        self.list = TableView(_COLUMNS, self._turn_to)
        self.previous_button = button(_("Previous"), partial(self._step, -1))
        self.next_button = button(_("Next"), partial(self._step, 1))
        tip = _("It is an aneurysm: keep its sac in view, and go on.")
        self.accept_button = button(_("Accept"), partial(self._decide, candidates.ACCEPTED), tip)
        tip = _("It is not an aneurysm: hide it, and go on.")
        self.reject_button = button(_("Reject"), partial(self._decide, candidates.REJECTED), tip)
        keys = {
            "P": self.previous_button,
            "A": self.accept_button,
            "X": self.reject_button,
            "N": self.next_button,
        }
        for key, each in keys.items():
            self.shortcut(key, each)
        self._buttons = even_row(*keys.values())
        self.table_button = button(_("Show all columns"), lambda: charts.show_table(self._table))
        for widget in (self.summary, self.list.widget, self._buttons, self.sac, self.table_button):
            self.layout.addWidget(widget)
        self.form.fields(self.section(_("A longer list"), True), "find", FindParams)
        self.follower = Follower(self.runner, sacs.pose_of, self._follow_neck, live=True)

    def task(self) -> Task[Node]:
        parameters = self.form.values("find", FindParams)
        return self._measurer.listing(*self.chosen(), parameters, self._table)

    def finished(self, result: Node) -> None:
        candidates.show_sacs(self._table, -1)
        self.settings.set_node("table", result)
        self.list.show(result)
        decisions = candidates.decisions_of(result)
        self._go_to(decisions.index(candidates.OPEN) if candidates.OPEN in decisions else 0)

    def enter(self) -> None:
        """Go on with the candidates of the main panel's study, unless these vessels have a list."""
        super().enter()
        vessels = self.settings.node("vessels")
        listed, first = study.part_of(vessels, "candidates"), candidates.sac_of(self._table, 0)
        if listed and not (first and first.GetNodeReference(sacs.VESSELS) is vessels):
            self.finished(listed)
        elif first:
            candidates.show_sacs(self._table, self._row)

    def exit(self) -> None:
        """The neck leaves the views, as no other panel follows it."""
        candidates.show_sacs(self._table, -1)
        super().exit()

    def refresh(self) -> None:
        super().refresh()
        decisions, row = candidates.decisions_of(self._table), self._row
        self.list.show(self._table)
        self._mark(row)
        kinds = (candidates.OPEN, candidates.ACCEPTED, candidates.REJECTED)
        counts = _COUNTS.format(**{kind: decisions.count(kind) for kind in kinds})
        found = counts if decisions else _("No candidates.")
        say(self.summary, [found, _NOT_RULED_OUT] if self._table else [])
        self._buttons.visible = self.table_button.visible = bool(decisions)
        self.previous_button.enabled = 0 < row < len(decisions)
        self.next_button.enabled = row + 1 < len(decisions)
        self.accept_button.enabled = self.reject_button.enabled = row < len(decisions)
        self._show_sac(candidates.sac_of(self._table, row))

    def cleanup(self) -> None:
        self.follower.close()
        super().cleanup()
        self._measurer.close()

    @property
    def _table(self) -> Node | None:
        return self.settings.node("table")

    @property
    def _row(self) -> int:
        return int(self.settings.value("row", 0))

    def _show_sac(self, sac: Node | None) -> None:
        neck, hint = sac and sac.GetNodeReference(sacs.NECK), ""
        self.follower.follow(neck)
        if neck:
            current = sacs.at_neck(sac) or self.runner.job or self.follower.waiting
            hint = _DRAG if current else f'<span style="color: {WARNING}">{_BEHIND}</span>'
        show_numbers(self.sac, sac, record_of(sac), sacs.titles_of(record_of(sac)), hint)

    def _mark(self, row: int) -> None:
        """Select a row, and leave the views where they are."""
        was_blocked = self.list.widget.blockSignals(True)
        self.list.choose(row)
        self.list.widget.blockSignals(was_blocked)

    def _go_to(self, row: int) -> None:
        self._mark(-1)
        self.list.choose(row)
        self._turn_to(row)

    def _turn_to(self, row: int) -> None:
        self.settings.set_value("row", row)
        candidates.show_sacs(self._table, row)
        if self._table and (place := place_of(self._table, row)):
            size_mm = column_of(self._table, "max_diameter_mm")[row]
            cameras.zoom_to(place, size_mm, self.settings.node("vessels"))
        self.reload_soon()

    def _step(self, by: int) -> None:
        if 0 <= self._row + by < len(candidates.decisions_of(self._table)):
            self._go_to(self._row + by)

    def _decide(self, decision: str) -> None:
        """Go on to the next open candidate, or stay if there is none."""
        row = self._row
        candidates.decide(self._table, row, decision)
        decisions = candidates.decisions_of(self._table)
        onward = (*range(row + 1, len(decisions)), *range(row))
        following = next((each for each in onward if decisions[each] == candidates.OPEN), None)
        if following is None:
            candidates.show_sacs(self._table, row if decision == candidates.ACCEPTED else -1)
            self.reload_soon()
        else:
            self._go_to(following)

    def _follow_neck(self) -> None:
        table, row = self._table, self._row
        following = partial(self._measurer.following, candidates.sac_of(table, row))
        self.runner.start(following, partial(candidates.set_sac, table, row), brief=True)


class CerebroVascularAneurysmTest(SelfTest):
    """The self-test."""

    def test_the_phantoms_aneurysm_comes_first_and_can_be_accepted(self) -> None:
        self.apply(vessels=self.truth, scan=self.scan)
        table = self.panel.settings.node("table")
        point = [column_of(table, f"point_{axis}")[0] for axis in "xyz"]
        for found, planted in zip(point, (28, -17, -17.5), strict=True):
            self.assertAlmostEqual(found, planted, delta=2)
        self.assertAlmostEqual(column_of(table, "dome_width_mm")[0], 7, delta=1)
        self.panel.list.choose(0)
        self.panel.accept_button.click()
        slicer.app.processEvents()
        self.assertEqual(candidates.decisions_of(table)[0], candidates.ACCEPTED)
