"""Slicer module: centrelines, cross-sections and aneurysms."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import charts, inputs, models, sacs, views
from CerebroVascularSegKit.scene.clicks import snap_last
from CerebroVascularSegKit.scene.curves import add_branch_curve, branch_count
from CerebroVascularSegKit.scene.segments import add_labels, record_of
from CerebroVascularSegKit.scene.volumes import Node
from CerebroVascularSegKit.tasks import measuring
from CerebroVascularSegKit.tasks.sacs import SacMeasurer
from CerebroVascularSegKit.ui.follower import Follower
from CerebroVascularSegKit.ui.parts.table_view import STENOSIS_TITLES, TableView
from CerebroVascularSegKit.ui.shape_panel import ShapePanel, scale_text, show_numbers
from CerebroVascularSegKit.ui.widgets import WARNING, Widget, button, even_row, note, say
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task
from CerebroVascularSegLib import InputError, Volume
from CerebroVascularSegLib.core.settings.shapes import MeasureParams, ProfileParams
from CerebroVascularSegLib.core.terms import VESSEL

_HELP = _(
    "<p><b>Apply</b> finds the centrelines and measures every branch.</p><p>Click on a vessel to "
    "plot its widths and its stenosis. Click on an aneurysm to find its neck and measure its sac; "
    "then drag or turn the neck's plane, and the numbers follow.</p>"
)
_BRANCHES = {
    "branch": _("Branch"),
    "artery": _("Artery"),
    "length_mm": _("Length (mm)"),
    "diameter_mm": _("Diameter (mm)"),
    "stenosis_percent": _("Stenosis (%)"),
}
_TOTALS = {
    "volume_mm3": _("Volume (mm³)"),
    "length_mm": _("Length (mm)"),
    "branch_count": _("Branches"),
    "bifurcation_count": _("Bifurcations"),
    "loop_count": _("Loops"),
    "tree_count": _("Separate trees"),
}
_PROFILE = {
    "stenosis_percent": _("Stenosis (%)"),
    "narrowest_mm": _("Diameter at the throat (mm)"),
    "narrowest_at_mm": _("Its distance from the start (mm)"),
    "reference_mm": _("Reference diameter (mm)"),
}
_THROAT = _(
    "The throat is the deepest narrowing against the vessel beside it, not the thinnest end."
)
_CURVE_ADDED = _("The curve is in the scene, and is listed in Markups.")
_BEHIND = _("These numbers are from before the plane was moved.")


class CerebroVascularMeasure(ScriptedLoadableModule):
    """The module's entry."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, _("Cerebrovascular Measure"), _HELP)


class CerebroVascularMeasureLogic(ScriptedLoadableModuleLogic):
    """Measurements for scripts. `vessels` is a segmentation, a label map or a model."""

    def measure(
        self, vessels: Node, scan: Node | None = None, **parameters: Any
    ) -> tuple[dict[str, float], Node, Node]:
        """Return the totals by name, the centrelines' model, and the table of branches."""
        lines, table = run(measuring.measuring(vessels, scan, parameters))
        return {name: record_of(table)[name] for name in _TOTALS}, lines, table

    def profile(
        self,
        vessels: Node,
        points: Node,
        scan: Node | None = None,
        *,
        reference_mm: float | None = None,
        **parameters: Any,
    ) -> tuple[dict[str, float], Node]:
        """Return the numbers and the chart of the branch at a point, or of the way between two."""
        chart = run(measuring.profiling(vessels, scan, points, reference_mm, parameters))
        return {name: record_of(chart)["profile"][name] for name in _PROFILE}, chart

    def aneurysm(
        self, vessels: Node, points: Node, scan: Node | None = None, **parameters: Any
    ) -> tuple[dict[str, float | None], Node]:
        """Return the measures by name, and the segmentation, of the sac at the last point."""
        point = _last_point(points)
        with closing(SacMeasurer()) as measurer:
            sac = run(measurer.finding(vessels, scan, point, parameters))
        return {name: record_of(sac)[name] for name in sacs.MEASURES}, sac

    def curves(self, centrelines: Node, branches: Sequence[int] | None = None) -> list[Node]:
        """Return a markups curve with radii for each branch, by its number; by default for all."""
        every = range(1, branch_count(centrelines) + 1)
        return [add_branch_curve(centrelines, n) for n in (every if branches is None else branches)]


class CerebroVascularMeasureWidget(ShapePanel):
    """Press Apply, or click on a vessel or an aneurysm."""

    Logic = CerebroVascularMeasureLogic

    def build(self, rows: Widget) -> None:
        super().build(rows)
        self.totals, self.profile, self.sac = note(), note(), note()
        self._measurer, self._snapping = SacMeasurer(), set[Node]()
        self.branches = TableView(_BRANCHES, self.reload_soon)
        self.table_button = button(
            _("Show all columns"), lambda: charts.show_table(self.settings.node("table"))
        )
        tip = _("A markups curve with its radii, for Curved Planar Reformat and SlicerVMTK.")
        attempt = self.runner.attempt
        self.curve_button = button(_("Branch as a curve"), lambda: attempt(self._add_curve), tip)
        self.path_button = button(
            _("This stretch as a curve"), lambda: attempt(self._add_path), tip
        )
        self._branch_buttons = even_row(self.table_button, self.curve_button)
        self.stenoses = TableView(STENOSIS_TITLES)
        for widget in (
            self.totals,
            self.stenoses.widget,
            self.branches.widget,
            self._branch_buttons,
        ):
            self.layout.addWidget(widget)

        self.vessel_button = button(_("Click on a vessel"), lambda: self._place("ends", 0))
        tip = _("Plot the way from the first point to another, across bifurcations.")
        self.end_button = button(_("Click where it ends"), lambda: self._place("ends", 1), tip)
        along = self.section(_("Along a vessel"), False)
        along.addRow(even_row(self.vessel_button, self.end_button))
        self.form.fields(along, "profile", ProfileParams)
        self.form.widgets["profile.reference_mm"].connect("editingFinished()", self._new_reference)
        along.addRow(self.profile)
        along.addRow(self.path_button)

        self.sac_button = button(_("Click on an aneurysm"), self._aim_at_sac)
        aneurysm = self.section(_("Aneurysm"), False)
        aneurysm.addRow(self.sac_button)
        aneurysm.addRow(self.sac)
        self.form.fields(self.section(_("Advanced"), True), "measure", MeasureParams)
        self.followers = {
            "ends": Follower(self.runner, _placed, self._plot),
            "dome": Follower(self.runner, _placed, self._find_sac),
            "neck": Follower(self.runner, sacs.pose_of, self._follow_neck, live=True),
        }

    def task(self) -> Task[tuple[Node, Node]]:
        return measuring.measuring(*self.chosen(), self.form.values("measure", MeasureParams))

    def finished(self, result: tuple[Node, Node]) -> None:
        models.conceal(self.settings.node("lines"))
        self.settings.set_node("lines", result[0])
        self.settings.set_node("table", result[1])

    def refresh(self) -> None:
        super().refresh()
        table, chart, sac = map(self.settings.node, ("table", "chart", "sac"))
        ends, neck = self.settings.node("ends"), sac and sac.GetNodeReference(sacs.NECK)
        for role, node in (("ends", ends), ("dome", self.settings.node("dome")), ("neck", neck)):
            self.followers[role].follow(node)
        self.vessel_button.enabled = self.sac_button.enabled = self.ready
        self.end_button.enabled = self.ready and bool(ends and _placed(ends))
        self.branches.show(table)
        self.stenoses.show(table and table.GetNodeReference(measuring.STENOSES))
        self._branch_buttons.visible = bool(table)
        self.curve_button.enabled = self.branches.row >= 0 and bool(self.settings.node("lines"))
        self.path_button.visible = bool(chart)
        radii = scale_text(_("Radius"), measuring.RADIUS_STOPS)
        show_numbers(self.totals, table, record_of(table), _TOTALS, radii)
        profile = record_of(chart).get("profile", {})
        notes = {"warnings": [doubt]} if (doubt := profile.get("stenosis_note")) else {}
        show_numbers(self.profile, chart, profile | notes, _PROFILE, _THROAT)
        hint = ""
        if neck:
            hint = _("Drag or turn the plane to move the neck.")
            if not (sacs.at_neck(sac) or self.runner.job or self.followers["neck"].waiting):
                hint = f'<span style="color: {WARNING}">{_BEHIND}</span>'
        show_numbers(self.sac, sac, record_of(sac), sacs.titles_of(record_of(sac)), hint)

    def enter(self) -> None:
        super().enter()
        self._show_neck(True)

    def exit(self) -> None:
        self._show_neck(False)
        super().exit()

    def _show_neck(self, shown: bool) -> None:
        """No other panel follows it."""
        sac = self.settings.node("sac")
        if neck := sac and sac.GetNodeReference(sacs.NECK):
            neck.SetDisplayVisibility(shown)

    def cleanup(self) -> None:
        for follower in self.followers.values():
            follower.close()
        self.followers.clear()
        super().cleanup()
        self._measurer.close()

    def _add_curve(self) -> None:
        add_branch_curve(self.settings.node("lines"), self.branches.row + 1)
        say(self.runner.message, [_CURVE_ADDED])

    def _add_path(self) -> None:
        measuring.add_profile_curve(self.settings.node("chart"))
        say(self.runner.message, [_CURVE_ADDED])

    def _aim_at_sac(self) -> None:
        """The worker loads the vessels while the user aims."""
        self._place("dome", 0)
        vessels, scan = self.chosen()
        opening = partial(self._measurer.opening, vessels, models.frame_of(vessels, scan))
        self.runner.start(opening, lambda _none: None)

    def _place(self, role: str, kept: int) -> None:
        """Drop all but the first `kept` points, and let the user place the next."""
        node = self.settings.node(role)
        if node is None:
            name = slicer.mrmlScene.GenerateUniqueName("Vessel" if role == "ends" else "Dome")
            node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsFiducialNode", name)
            node.CreateDefaultDisplayNodes()
            self.settings.set_node(role, node)
        if node not in self._snapping:
            self._snapping.add(node)
            node.AddObserver(node.PointPositionDefinedEvent, snap_last)
        while node.GetNumberOfControlPoints() > kept:
            node.RemoveNthControlPoint(kept)
        self.followers[role].follow(None)
        self.followers[role].follow(node)
        views.start_placing(node)

    def _plot(self) -> None:
        def task() -> Task[Node]:
            ends, parameters = (
                self.settings.node("ends"),
                self.form.values("measure", MeasureParams),
            )
            return measuring.profiling(*self.chosen(), ends, self._reference_mm, parameters)

        def done(chart: Node) -> None:
            charts.remove_chart(self.settings.node("chart"))
            self.settings.set_node("chart", chart)

        self.runner.start(task, done)

    @property
    def _reference_mm(self) -> float | None:
        return self.form.values("profile", ProfileParams).get("reference_mm")

    def _new_reference(self) -> None:
        ends = self.settings.node("ends")
        if self.form.widgets["profile.reference_mm"].modified and ends and _placed(ends):
            self.form.widgets["profile.reference_mm"].modified = False
            self._plot()

    def _find_sac(self) -> None:
        def task() -> Task[Node]:
            return self._finding_sac(_last_point(self.settings.node("dome")))

        self.runner.start(task, self._take_sac)

    def _finding_sac(self, point: Sequence[float]) -> Task[Node]:
        given = self.form.values("measure", MeasureParams)
        kept = {name: given[name] for name in given.keys() & {"smoothness"}}
        return self._measurer.finding(*self.chosen(), point, kept)

    def _follow_neck(self) -> None:
        following = partial(self._measurer.following, self.settings.node("sac"))
        self.runner.start(following, self._take_sac, brief=True)

    def _take_sac(self, sac: Node) -> None:
        """Earlier sacs stay, but only the plane that is followed shows."""
        earlier = self.settings.node("sac")
        if earlier and earlier is not sac:
            models.conceal(earlier.GetNodeReference(sacs.NECK))
        self.settings.set_node("sac", sac)


def _last_point(points: Node) -> tuple[float, float, float]:
    placed = inputs.points_of(points)
    if not placed:
        raise InputError(_("Place a point on the sac first."))
    return placed[-1]


def _placed(points: Node) -> list[tuple[float, float, float]]:
    return [tuple(np.round(each, 6)) for each in inputs.points_of(points)]


class CerebroVascularMeasureTest(SelfTest):
    """The self-test."""

    def test_a_ball_on_a_tube_is_an_aneurysm_on_one_branch(self) -> None:
        z, y, x = (np.indices((120, 60, 60)) - np.reshape([59.5, 19.5, 29.5], (3, 1, 1, 1))) / 4
        tube, ball = np.hypot(x, y) < 2, np.sqrt(x**2 + (y - 4.5) ** 2 + z**2) < 3.5
        grid = Volume(tube.astype(np.uint8), (0.25,) * 3, (x.min(), y.min(), z.min()))
        plain = add_labels("Tube", grid, [VESSEL], {}, None)
        bulging = add_labels("Bulge", grid.with_array(grid.array | ball), [VESSEL], {}, None)
        point = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsFiducialNode")
        point.AddControlPoint(0, -8, 0)

        logic = CerebroVascularMeasureLogic()
        totals, _lines, table = logic.measure(plain)
        self.assertEqual(totals["branch_count"], 1)
        diameter = table.GetTable().GetColumnByName("diameter_mm").GetValue(0)
        self.assertAlmostEqual(diameter, 4, delta=0.1)
        measures, _sac = logic.aneurysm(bulging, point)
        self.assertAlmostEqual(measures["dome_width_mm"] or 0, 7, delta=0.3)
