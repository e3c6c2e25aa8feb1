"""Slicer module: flow in the arteries, estimated or simulated."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import inputs, models, study, views
from CerebroVascularSegKit.scene.clicks import Clicks
from CerebroVascularSegKit.scene.hierarchy import remove_nodes
from CerebroVascularSegKit.scene.segments import record_of
from CerebroVascularSegKit.scene.volumes import Node
from CerebroVascularSegKit.tasks import simulating
from CerebroVascularSegKit.ui.panel import Panel
from CerebroVascularSegKit.ui.parts.circle_view import CircleView
from CerebroVascularSegKit.ui.parts.table_view import TableView
from CerebroVascularSegKit.ui.shape_panel import ShapePanel, scale_text
from CerebroVascularSegKit.ui.widgets import (
    WARNING,
    Widget,
    button,
    even_row,
    note,
    say,
    whole_path,
)
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task
from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.parameters import Parameter, numbers
from CerebroVascularSegLib.core.settings.flow import OSCILLATION, WALL_SHEAR, CaseParams, FlowParams
from CerebroVascularSegLib.reports.flow import flow_svg

_HELP = _(
    "<p>Estimates the flow in each named artery from the geometry alone, and what the circle of "
    "Willis can carry if you close one.</p><p>It also writes an OpenFOAM case of the circle or of "
    "a sac, solves it if OpenFOAM is installed, and shows the wall shear.</p>"
)
_COLUMNS = {
    "abbreviation": _("Artery"),
    "flow_ml_min": _("mL/min"),
    "open_ml_min": _("All open"),
    "pressure_mmhg": _("mmHg"),
    "direction": _("Direction"),
}
_INLETS = ("R-ICA", "L-ICA", "BA", "R-VA", "L-VA")
_MEASURED = Parameter(None, _("As from phase contrast, in place of the total inflow."))
_FACES = {"wall": _("Wall"), "sac": _("Sac"), "neck": _("Neck")}


class CerebroVascularFlow(ScriptedLoadableModule):
    """The module's entry."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, _("Cerebrovascular Flow"), _HELP)


class CerebroVascularFlowLogic(ScriptedLoadableModuleLogic):
    """Flow for scripts. Each method returns its report, and a coloured model."""

    def estimate(
        self,
        vessels: Node,
        scan: Node | None = None,
        *,
        occlude: Sequence[str] = (),
        inflows: Mapping[str, float] | None = None,
        **parameters: Any,
    ) -> tuple[dict[str, Any], Node]:
        """Solve the network of a head's vessels, with the arteries of `occlude` closed."""
        model = run(simulating.estimating(vessels, scan, occlude, inflows or {}, parameters))
        return record_of(model), model

    def case(
        self,
        vessels: Node,
        folder: str | Path,
        scan: Node | None = None,
        *,
        point: Node | None = None,
        solve: bool = False,
        **parameters: Any,
    ) -> tuple[dict[str, Any], Node]:
        """Write an OpenFOAM case of the circle, or of the sac at the point of a point list."""
        case = Path(folder).absolute()
        model = run(simulating.writing_case(vessels, scan, case, point, solve, parameters))
        return record_of(model), model


class CerebroVascularFlowWidget(ShapePanel):
    """The estimate comes first, and the simulation in a section below it."""

    Logic = CerebroVascularFlowLogic

    def build(self, rows: Widget) -> None:
        super().build(rows)
        self.runner.apply.text = _("Estimate the flow")
        self.clicks = Clicks(self.reload_soon)
        tip = _("Then click on an artery, in a slice or in 3D. A second click opens it.")
        self.close_button = button("", self._toggle_clicks, tip)
        self.open_button = button(_("Open all"), self.runner.apply.click)
        self.on_key("Esc", partial(self._toggle_clicks, True))
        self.scale, self.warnings = note(), note()
        self.circle, self.table = CircleView(), TableView(_COLUMNS)
        self.buttons = even_row(self.close_button, self.open_button)
        for widget in (
            self.buttons,
            self.scale,
            self.warnings,
            self.circle.widget,
            self.table.widget,
        ):
            self.layout.addWidget(widget)
        options = self.section(_("Assumptions and files"), True)
        self.form.fields(options, "flow", FlowParams)
        for name in _INLETS:
            field = self.form.field(f"inflow.{name}", _MEASURED)
            field.toolTip = _MEASURED.help
            options.addRow(_("{artery}, measured (mL/min):").format(artery=name), field)
        tip = _("Optional. For the table, the diagram, and the network for svZeroDSolver.")
        options.addRow(_("Also save in:"), self.form.path("kept", tip, "folder"))
        self._build_case(self.section(_("Simulation in OpenFOAM"), True))

    def _build_case(self, rows: Widget) -> None:
        tip = _("A point in an aneurysm. With none, the case is of the circle of Willis.")
        kind = "vtkMRMLMarkupsFiducialNode"
        rows.addRow(_("Sac:"), self.form.markups("point", kind, _("Sac"), _("The circle"), tip))
        rows.addRow(_("Folder:"), self.form.path("folder", _("For the case."), "folder"))
        self.form.fields(rows, "case", CaseParams)
        self.case_buttons = {
            name: button(text, partial(self._start_case, name), tip)
            for name, text, tip in (
                ("write", _("Write"), _("Write the case, to solve it elsewhere.")),
                ("solve", _("Write and solve"), _("This needs OpenFOAM, and some minutes.")),
                ("read", _("Load solved"), _("Show a case that its Allrun has solved.")),
            )
        }
        self.outcome, self.shear_scale = note(), note()
        for widget in (even_row(*self.case_buttons.values()), self.outcome, self.shear_scale):
            rows.addRow(widget)

    def task(self, occlude: Sequence[str] = ()) -> Task[Node]:
        values, kept = self.form.values("flow", FlowParams), self.settings.value("kept", "")
        typed = {name: self.settings.value(f"inflow.{name}", "").strip() for name in _INLETS}
        inflows = {name: text for name, text in typed.items() if text}
        return simulating.estimating(
            *self.chosen(), occlude, _numbers(inflows), values, whole_path(kept)
        )

    def finished(self, result: Node) -> None:
        if earlier := self.settings.node("flow"):
            remove_nodes(earlier.GetNodeReference(simulating.TABLE), earlier)
        models.conceal(self.settings.node("case"))
        self.settings.set_node("flow", result)

    def enter(self) -> None:
        self.suggest_vessels(entering=not self.settings.node("flow"))
        Panel.enter(self)

    def exit(self) -> None:
        self.clicks.remove()
        models.conceal(self.settings.node("flow"), self.settings.node("case"))
        vessels = self.settings.node("vessels")
        if vessels and views.is_hidden_segmentation(vessels):
            views.show(vessels)
        super().exit()

    def refresh(self) -> None:
        super().refresh()
        model, case = self.settings.node("flow"), record_of(self.settings.node("case"))
        report = record_of(model)
        self.circle.show_diagram(flow_svg(report) if report else "", [*_sentences(report)])
        self.table.show(model and model.GetNodeReference(simulating.TABLE))
        say(self.warnings, report.get("warnings", []), WARNING)
        self.scale.text = scale_text(_("Flow"), simulating.FLOW_STOPS, "mL/min")
        self.scale.visible = self.buttons.visible = bool(report)
        self.open_button.enabled = self.ready and bool(report.get("occluded"))
        self._refresh_clicks(model)
        for each in self.case_buttons.values():
            each.enabled = self.ready
        say(self.outcome, [*_outcome(case)])
        self.shear_scale.text = scale_text(_("Wall shear"), simulating.SHEAR_STOPS, "Pa")
        self.shear_scale.visible = bool(case.get("solved"))

    def _refresh_clicks(self, model: Node | None) -> None:
        self.clicks.release()
        if not model:
            self.clicks.remove()
        elif self.clicks.count and not self.runner.job:
            self.runner.start(partial(self._closing, model, *self.clicks.take(1)), self.finished)
        self.close_button.text = (
            _("Stop clicking") if self.clicks.listening else _("Close an artery")
        )

    def _closing(self, model: Node, point: Sequence[float]) -> Task[Node]:
        closed = set(record_of(model)["occluded"]) ^ {simulating.artery_at(model, point)}
        return self.task(sorted(closed))

    def _toggle_clicks(self, only_off: bool = False) -> None:
        if self.clicks.listening or only_off:
            self.clicks.remove()
        elif model := self.settings.node("flow"):
            models.conceal(self.settings.node("vessels"), self.settings.node("case"))
            model.SetDisplayVisibility(True)
            self.clicks.listen()
        self.reload_soon()

    def _start_case(self, action: str) -> None:
        def task() -> Task[Node]:
            if not (folder := whole_path(self.settings.value("folder", ""))):
                raise InputError(_("Choose a folder for the case first."))
            if action == "read":
                return simulating.reading_case(folder, models.frame_of(*self.chosen()))
            point, values = self.settings.node("point"), self.form.values("case", CaseParams)
            return simulating.writing_case(*self.chosen(), folder, point, action == "solve", values)

        def done(model: Node) -> None:
            models.conceal(*map(self.settings.node, ("flow", "case")))
            study.make_way(self.settings.node("vessels"))
            self.settings.set_node("case", model)

        self.runner.start(task, done)


def _numbers(typed: Mapping[str, str]) -> dict[str, float]:
    values = {name: numbers(text, name) for name, text in typed.items()}
    if several := [name for name, each in values.items() if len(each) != 1]:
        raise InputError(_("The flow in {artery} must be one number.").format(artery=several[0]))
    return {name: each[0] for name, each in values.items()}


def _sentences(report: Mapping[str, Any]) -> Iterator[str]:
    if not report:
        return
    yield report["note"]
    if report["occluded"]:
        yield _("Closed: {names}.").format(names=", ".join(report["occluded"]))
    for row in report["stenoses"]:
        yield _("{artery}, stenosis of {percent:.0f}%: pressure ratio {ratio:.2f}.").format(
            ratio=row["pressure_ratio"], **row
        )


def _outcome(case: Mapping[str, Any]) -> Iterator[str]:
    if case and not case["solved"]:
        yield _("The case is written, with {count} openings.").format(count=len(case["openings"]))
    elif case.get("mesh_passed") and case["converged"]:
        yield _("The mesh passed checkMesh, and the run converged.")
    for face, means in case.get("means", {}).items():
        line = _("{face}: mean shear {shear:.2f} Pa.").format(
            face=_FACES[face], shear=means[WALL_SHEAR]
        )
        index = _("Oscillatory index {index:.3f}.").format(index=means.get(OSCILLATION, 0))
        yield f"{line} {index}" if OSCILLATION in means else line
    yield from case.get("warnings", [])


class CerebroVascularFlowTest(SelfTest):
    """The self-test."""

    def test_the_circle_feeds_the_side_whose_carotid_is_closed(self) -> None:
        views.show(self.truth)
        self.apply(vessels=self.truth, scan=self.scan)
        model = self.panel.settings.node("flow")
        rows = {row["abbreviation"]: row for row in record_of(model)["arteries"]}
        self.assertAlmostEqual(rows["L-M1"]["share_percent"], 21, delta=4)
        point = inputs.to_world(np.array(rows["L-ICA"]["point"]), self.scan)
        self.assertEqual(simulating.artery_at(model, point), "L-ICA")
        report, _model = self.panel.logic.estimate(self.truth, self.scan, occlude=["L-ICA"])
        closed = {row["abbreviation"]: row["flow_ml_min"] for row in report["arteries"]}
        self.assertEqual(closed["L-ICA"], 0)
        self.assertGreater(closed["L-M1"], 0.5 * rows["L-M1"]["flow_ml_min"])
