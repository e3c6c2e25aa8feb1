"""Slicer module: one segmentation against another."""

from typing import Any

import numpy as np
import slicer
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import inputs, views
from CerebroVascularSegKit.scene.segments import add_labels, record_of, set_record
from CerebroVascularSegKit.scene.tables import add_table
from CerebroVascularSegKit.scene.volumes import Node, read_nrrd, require_present, write_nrrd
from CerebroVascularSegKit.ui.panel import Panel
from CerebroVascularSegKit.ui.widgets import Widget, legend, note, table_text
from CerebroVascularSegKit.worker.cvseg import cvseg
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task, workspace
from CerebroVascularSegLib.core.terms import AGREEMENT, ARTERY

_HELP = """<p>Scores a segmentation against a reference, and shows which vessels were found, which
were missed and which are extra. All visible segments of each count as vessel: hide a segment to
leave it out. The scores are also added to the scene as a table.</p>"""
_SCORES = {
    "dice": "Dice",
    "cldice": "Centreline Dice",
    "sensitivity": "Sensitivity",
    "branch_sensitivity": "Branch sensitivity",
    "precision": "Precision",
    "fpr": "False positive rate",
    "fnr": "False negative rate",
    "conformity": "Conformity",
    "volume_difference": "Volume difference (share)",
    "hd95_mm": "Hausdorff distance, 95% (mm)",
    "made_mm": "Mean contour distance (mm)",
    "component_error": "Difference in pieces",
}


class CerebroVascularEvaluation(ScriptedLoadableModule):
    """The module's entry."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, "Cerebrovascular Evaluation", _HELP)


class CerebroVascularEvaluationLogic(ScriptedLoadableModuleLogic):
    """Evaluation for scripts."""

    def evaluate(self, labels: Node, reference: Node) -> tuple[dict[str, float | None], Node, Node]:
        """Return the scores by name, their table node, and the overlay's segmentation node."""
        table, overlay = run(_evaluating(labels, reference))
        record = record_of(table)
        return {name: record[name] for name in _SCORES}, table, overlay


def _evaluating(labels: Node, reference: Node) -> Task[tuple[Node, Node]]:
    found, truth = inputs.mask_of(labels, reference), inputs.mask_of(reference, reference)
    truth = inputs.widened(truth, found)  # A segmentation may be cropped to its own vessels.
    with workspace() as folder:
        files = (
            write_nrrd(found, folder / "labels.nrrd"),
            write_nrrd(truth, folder / "reference.nrrd"),
        )
        record = yield from cvseg(folder, "evaluate", *files, "--overlay=overlay.nrrd")
        agreement = read_nrrd(folder / "overlay.nrrd", truth)
    require_present(reference)
    name = f"{labels.GetName()} against {reference.GetName()}"
    values = [np.nan if record[key] is None else record[key] for key in _SCORES]
    table = add_table(f"{name} scores", {"Score": list(_SCORES.values()), "Value": values})
    set_record(table, record)
    overlay = add_labels(name, agreement, AGREEMENT, record, reference)
    views.hide(labels, reference)
    views.show_in_3d(overlay)
    return table, overlay


class CerebroVascularEvaluationWidget(Panel):
    """Choose two segmentations and press Apply."""

    Logic = CerebroVascularEvaluationLogic

    def build(self, rows: Widget) -> None:
        tip = "A segmentation, of which the visible segments count, or a label map."
        for role, label in (("labels", "To score:"), ("reference", "Reference:")):
            rows.addRow(label, self.form.selector(role, inputs.MASK_TYPES, "Choose one", tip))
        self.scores = note()
        self.layout.addWidget(self.scores)

    def obstacle(self) -> str:
        labels, reference = self.settings.node("labels"), self.settings.node("reference")
        return "" if labels and reference else "Choose a segmentation and a reference."

    def task(self) -> Task[tuple[Node, Node]]:
        return _evaluating(self.settings.node("labels"), self.settings.node("reference"))

    def finished(self, result: tuple[Node, Node]) -> None:
        views.hide(self.settings.node("overlay"))
        self.settings.set_node("table", result[0])
        self.settings.set_node("overlay", result[1])

    def refresh(self) -> None:
        table = self.settings.node("table")
        record = record_of(table)
        self.scores.visible = bool(record)
        if table and record:
            rows = {words: record[key] for key, words in _SCORES.items()}
            self.scores.text = table_text(table.GetName(), rows) + legend(AGREEMENT)


class CerebroVascularEvaluationTest(SelfTest):
    """The self-test."""

    def test_arteries_alone_miss_exactly_the_veins(self) -> None:
        everything = inputs.mask_of(self.truth, self.scan)
        only = slicer.util.arrayFromSegmentBinaryLabelmap(self.truth, ARTERY.name, self.scan)
        arteries = add_labels("Arteries", everything.with_array(only), [ARTERY], {}, self.scan)
        scores, _, overlay = CerebroVascularEvaluationLogic().evaluate(arteries, self.truth)
        self.assertEqual(scores["sensitivity"], only.sum() / everything.array.sum())
        self.assertEqual(scores["precision"], 1)
        missed = slicer.util.arrayFromSegmentBinaryLabelmap(overlay, "Missed", self.scan)
        np.testing.assert_array_equal(missed, everything.array > only)
