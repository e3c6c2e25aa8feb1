"""Slicer module: one segmentation against another."""

from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import inputs, models, views
from CerebroVascularSegKit.scene.label_maps import write_named
from CerebroVascularSegKit.scene.segments import add_labels, record_of, set_record
from CerebroVascularSegKit.scene.tables import add_table, as_columns
from CerebroVascularSegKit.scene.volumes import Node, read_nrrd, require_present
from CerebroVascularSegKit.tasks.comparing import DISTANCE_STOPS, comparing
from CerebroVascularSegKit.ui.panel import Panel
from CerebroVascularSegKit.ui.parts.table_view import TableView
from CerebroVascularSegKit.ui.parts.units_view import UnitsView
from CerebroVascularSegKit.ui.shape_panel import scale_text, show_numbers
from CerebroVascularSegKit.ui.widgets import Widget, button, legend, note
from CerebroVascularSegKit.worker.cvseg import cvseg
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task, workspace
from CerebroVascularSegLib.core.settings.shapes import AgreementParams
from CerebroVascularSegLib.core.terms import AGREEMENT, ARTERY

_HELP = _(
    "<p>Scores a segmentation against a reference, and shows which vessels were "
    "found, which were missed and which are extra. All visible segments of each count "
    "as vessel: hide a segment to leave it out. The scores are also added to the "
    "scene as a table, and segments that both have are scored by name.</p>"
    "<p><b>Compare surfaces</b> aligns two results, which may "
    "be models or come from different scans. It maps the distance between their "
    "walls, and plots the agreement of their widths.</p>"
)
_SCORES = {
    "dice": _("Dice"),
    "cldice": _("Centreline Dice"),
    "sensitivity": _("Sensitivity"),
    "branch_sensitivity": _("Branch sensitivity"),
    "precision": _("Precision"),
    "fpr": _("False positive rate"),
    "fnr": _("False negative rate"),
    "conformity": _("Conformity"),
    "volume_difference": _("Volume difference (share)"),
    "hd95_mm": _("Hausdorff distance, 95% (mm)"),
    "made_mm": _("Mean contour distance (mm)"),
    "component_error": _("Difference in pieces"),
}
_SEGMENT_SCORES = {
    "segment": _("Segment"),
    "dice": _("Dice"),
    "sensitivity": _("Sensitivity"),
    "precision": _("Precision"),
}
_BY_SEGMENT = "CerebroVascularSeg.BySegment"
_AGREEMENT = {
    "mean_distance_mm": _("Mean distance (mm)"),
    "distance_95_mm": _("Distance, 95% (mm)"),
    "moved_mm": _("Moved by the alignment (mm)"),
    "plane_count": _("Shared cross-sections"),
    "bias_mm": _("Bias of the widths (mm)"),
    "lower_limit_mm": _("Lower limit of agreement (mm)"),
    "upper_limit_mm": _("Upper limit of agreement (mm)"),
    "variability_index": _("Variability index"),
}


class CerebroVascularEvaluation(ScriptedLoadableModule):
    """The module's entry."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, _("Cerebrovascular Evaluation"), _HELP)


class CerebroVascularEvaluationLogic(ScriptedLoadableModuleLogic):
    """Evaluation for scripts."""

    def evaluate(self, labels: Node, reference: Node) -> tuple[dict[str, float | None], Node, Node]:
        """Return the scores by name, their table node, and the overlay's segmentation node."""
        table, overlay = run(_evaluating(labels, reference))
        record = record_of(table)
        return {name: record[name] for name in _SCORES}, table, overlay

    def compare(
        self, vessels: Node, reference: Node, **parameters: Any
    ) -> tuple[dict[str, float], Node, Node]:
        """Return the agreement by name, the distance map's model, and the Bland-Altman chart."""
        model, chart = run(comparing(vessels, reference, parameters))
        return {name: record_of(model)[name] for name in _AGREEMENT}, model, chart


def _evaluating(labels: Node, reference: Node) -> Task[tuple[Node, Node]]:
    with workspace() as folder:
        files = [
            write_named(inputs.labels_of(node), folder / f"{stem}.seg.nrrd")
            for stem, node in (("labels", labels), ("reference", reference))
        ]
        record = yield from cvseg(folder, "evaluate", *files, "--overlay=overlay.nrrd")
        agreement = read_nrrd(folder / "overlay.nrrd")
    require_present(reference)
    name = f"{labels.GetName()} against {reference.GetName()}"
    values = [np.nan if record[key] is None else record[key] for key in _SCORES]
    table = add_table(
        f"{name} scores", {"Score": list(_SCORES.values()), "Value": values}, reference
    )
    set_record(table, record)
    if rows := [{"segment": key} | row for key, row in record.get("segments", {}).items()]:
        by_segment = add_table(f"{name} scores by segment", as_columns(rows), reference)
        table.SetNodeReferenceID(_BY_SEGMENT, by_segment.GetID())
    overlay = add_labels(name, agreement, AGREEMENT, record, reference)
    views.hide(labels, reference)
    yield from views.showing_in_3d(overlay)
    return table, overlay


class CerebroVascularEvaluationWidget(Panel):
    """Choose two segmentations and press Apply."""

    Logic = CerebroVascularEvaluationLogic

    def build(self, rows: Widget) -> None:
        types, tip = models.VESSEL_TYPES, models.VESSEL_TIP
        self._units = []
        for role, label in (("labels", _("To score:")), ("reference", _("Reference:"))):
            rows.addRow(label, self.form.selector(role, types, _("Choose one"), tip))
            self._units.append(UnitsView(self, rows, role))
        self.scores, self.segments = note(), TableView(_SEGMENT_SCORES)
        self.segments.widget.toolTip = _("Segments are matched by their names.")
        self.layout.addWidget(self.scores)
        self.layout.addWidget(self.segments.widget)
        surfaces = self.section(_("Agreement of walls and widths"), False)
        self.form.fields(surfaces, "agreement", AgreementParams)
        self.compare_button, self.agreement = button(_("Compare surfaces"), self._compare), note()
        surfaces.addRow(self.compare_button)
        surfaces.addRow(self.agreement)

    def obstacle(self) -> str:
        if not all(self._pair):
            return _("Choose a segmentation and a reference.")
        if any(map(models.is_model, self._pair)):
            return _("A model has no voxels to score. Press Compare surfaces.")
        return ""

    def task(self) -> Task[tuple[Node, Node]]:
        return _evaluating(*self._pair)

    def finished(self, result: tuple[Node, Node]) -> None:
        views.hide(self.settings.node("overlay"))
        self.settings.set_node("table", result[0])
        self.settings.set_node("overlay", result[1])

    def refresh(self) -> None:
        table, model = self.settings.node("table"), self.settings.node("distances")
        show_numbers(self.scores, table, record_of(table), _SCORES, legend(AGREEMENT))
        self.segments.show(table and table.GetNodeReference(_BY_SEGMENT))
        scale = scale_text(_("Outside the reference"), DISTANCE_STOPS)
        show_numbers(self.agreement, model, record_of(model), _AGREEMENT, scale)
        self.compare_button.enabled = all(self._pair) and not self.runner.job
        for units in self._units:
            units.refresh()

    @property
    def _pair(self) -> tuple[Node, Node]:
        return self.settings.node("labels"), self.settings.node("reference")

    def _compare(self) -> None:
        def done(result: tuple[Node, Node]) -> None:
            models.conceal(self.settings.node("distances"), self.settings.node("overlay"))
            self.settings.set_node("distances", result[0])

        values = self.form.values
        self.runner.start(
            lambda: comparing(*self._pair, values("agreement", AgreementParams)), done
        )


class CerebroVascularEvaluationTest(SelfTest):
    """The self-test."""

    def test_arteries_alone_miss_exactly_the_veins(self) -> None:
        everything = inputs.mask_of(self.truth, self.scan)
        only = slicer.util.arrayFromSegmentBinaryLabelmap(self.truth, ARTERY.name, self.scan)
        arteries = add_labels("Arteries", everything.with_array(only), [ARTERY], {}, self.scan)
        scores, _table, overlay = CerebroVascularEvaluationLogic().evaluate(arteries, self.truth)
        self.assertEqual(scores["sensitivity"], only.sum() / everything.array.sum())
        self.assertEqual(scores["precision"], 1)
        missed = slicer.util.arrayFromSegmentBinaryLabelmap(overlay, "Missed", self.scan)
        np.testing.assert_array_equal(missed, everything.array > only)
