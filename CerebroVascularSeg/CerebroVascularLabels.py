"""Slicer module: correct labels by the branch, and learn from the corrections."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import inputs, sacs, views
from CerebroVascularSegKit.scene.segments import source_of
from CerebroVascularSegKit.scene.volumes import Node
from CerebroVascularSegKit.tasks import cases
from CerebroVascularSegKit.tasks.editing import Points, Workbench
from CerebroVascularSegKit.ui.panel import SCAN_TYPES, Panel
from CerebroVascularSegKit.ui.parts.cases_view import ConsensusView, ExportView, LearnView
from CerebroVascularSegKit.ui.parts.projection_view import ProjectionView
from CerebroVascularSegKit.ui.parts.review_view import ReviewView
from CerebroVascularSegKit.ui.parts.tools_view import ToolsView
from CerebroVascularSegKit.ui.widgets import Widget, button, even_row
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task
from CerebroVascularSegLib.core.changes import Change, ReviewItem
from CerebroVascularSegLib.core.settings.editing import SECOND_OPINIONS

_HELP = _(
    "<p>Corrects vessel labels with one or two clicks each. Choose a tool, and click "
    "in a slice or on the vessels in 3D. <b>Review</b> leads you to the likeliest "
    "errors.</p><p>Corrected scans can train a model for the next one, be merged, or "
    "go into an nnU-Net data set.</p>"
)
_SEGMENTATION = "vtkMRMLSegmentationNode"


class CerebroVascularLabels(ScriptedLoadableModule):
    """The module's entry."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, _("Cerebrovascular Labels"), _HELP)


class CerebroVascularLabelsLogic(ScriptedLoadableModuleLogic):
    """Corrections for scripts. Each changes the segmentation `labels` in place."""

    def __init__(self) -> None:
        super().__init__()
        self._bench = Workbench()

    def edit(
        self,
        scan: Node,
        labels: Node,
        tool: str,
        points: Points = (),
        *,
        segment: str = "",
        roi: Node | None = None,
        **options: Any,
    ) -> Change:
        """Use a tool at RAS points. `segment` names the segment to trace or relabel into."""
        return run(self._bench.editing(scan, labels, tool, points, segment, roi, **options))

    def undo(self, scan: Node, labels: Node) -> Change:
        """Take back the last edit."""
        return self._bench.case(scan, labels).undo()

    def redo(self, scan: Node, labels: Node) -> Change:
        """Make the last edit that was undone again."""
        return self._bench.case(scan, labels).redo()

    def review(
        self,
        scan: Node,
        labels: Node,
        *,
        against: Node | None = None,
        methods: Sequence[str] | None = None,
    ) -> list[ReviewItem]:
        """The places that are worth a look, the likeliest errors first. Their points are LPS.

        Args:
            scan: The angiogram.
            labels: Its vessels.
            against: Other labels, to find disagreements with.
            methods: To run for the same purpose. By default two, unless `against` is given.
        """
        if methods is None:
            methods = () if against else SECOND_OPINIONS
        self._review = run(self._bench.reviewing(scan, labels, against, methods))
        return self._review.items

    def accept(self, item: ReviewItem) -> Change:
        """Make the fix of an item of the last review."""
        return self._review.accept(item)

    def train(self, method: str, pairs: Sequence[tuple[Node, Node]], model: str | Path) -> None:
        """Write a model, learned from pairs of a scan and its labels or scribbles."""
        run(cases.training(method, model, [self._bench.case(*pair) for pair in pairs], None))

    def consensus(
        self, scan: Node, raters: Sequence[Node], *, methods: Sequence[str] = (), rule: str = "vote"
    ) -> Node:
        """Return a new segmentation, merged from others and from methods that are run for it."""
        opinions = [self._bench.case(scan, node) for node in raters]
        return run(cases.merging(scan, opinions, methods, rule))

    def export(self, scan: Node, labels: Node, dataset: str | Path, *, name: str = "") -> str:
        """Add a case to an nnU-Net data set, and return its name there."""
        report = run(cases.exporting(self._bench.case(scan, labels), dataset, name))
        return next(iter(report["cases"]))

    def close(self) -> None:
        """Free the worker's memory now, and forget what could be undone."""
        self._bench.close()


class CerebroVascularLabelsWidget(Panel):
    """Choose a tool, and click in the views."""

    Logic = CerebroVascularLabelsLogic

    def build(self, rows: Widget) -> None:
        select, bench = self.form.selector, self.logic._bench
        rows.addRow(
            _("Angiogram:"), select("scan", SCAN_TYPES, _("No scan is loaded"), _("The scan."))
        )
        tip = _("A segmentation from any tool. It is changed in place.")
        rows.addRow(
            _("Labels:"), select("labels", [_SEGMENTATION], _("Choose a segmentation"), tip)
        )
        self.tools = ToolsView(self, bench, rows)
        self.editor_button = button(_("Segment Editor"), self._paint, _("Paint on these labels."))
        self.layout.addWidget(self.tools.summary)
        self.layout.addWidget(
            even_row(self.tools.undo_button, self.tools.redo_button, self.editor_button)
        )
        self.review = ReviewView(self, bench, self.section(_("Review"), False))
        self.projections = ProjectionView(self, self.section(_("Projections"), True))
        self.learn = LearnView(self, bench, self.section(_("Learn"), True))
        self.consensus = ConsensusView(self, bench, self.section(_("Consensus"), True))
        self.export = ExportView(self, bench, self.section(_("Export to nnU-Net"), True))
        self._pair: tuple[Node | None, Node | None] = (None, None)
        self.watch(views.interaction(), views.interaction().InteractionModeChangedEvent)

    def obstacle(self) -> str:
        chosen = self.settings.node("scan") and self.settings.node("labels")
        return (
            "" if chosen else _("Choose a scan and its labels, such as CerebroVascularSeg finds.")
        )

    def task(self) -> Task[Change | None]:
        return self.tools.task()

    def finished(self, result: Change | None) -> None:
        self.tools.show(result)

    def refresh(self) -> None:
        self._pair_up()
        self.editor_button.enabled = self.ready
        for view in (
            self.tools,
            self.review,
            self.learn,
            self.consensus,
            self.export,
            self.projections,
        ):
            view.refresh()

    def enter(self) -> None:
        """Another panel may have put new labels in the place of ours, and hidden those."""
        labels, latest = self.settings.node("labels"), _latest_labels(self.settings.node("scan"))
        if labels and latest and views.is_shown(latest) and not views.is_shown(labels):
            self.settings.set_node("labels", latest)
        super().enter()

    def exit(self) -> None:
        super().exit()
        self.tools.clicks.remove()
        self.review.highlight.remove()

    def cleanup(self) -> None:
        super().cleanup()
        self.logic.close()

    def _pair_up(self) -> None:
        """Labels bring their scan and a scan its labels, so that no two heads get mixed up."""
        scan, labels = self.settings.node("scan"), self.settings.node("labels")
        last_scan, last_labels = self._pair
        if not labels or (labels is last_labels and scan is not last_scan and source_of(labels)):
            labels = _latest_labels(scan)
            self.settings.set_node("labels", labels)
        if source_of(labels) and (not scan or (last_labels and scan is last_scan)):
            scan = scan if labels is last_labels else source_of(labels)
            self.settings.set_node("scan", scan)
        pair = (self.suggest_scan("scan"), labels)
        if pair != self._pair:
            self.tools.clicks.remove()
            self.tools.show(None)
            if labels and last_labels and not views.is_shown(labels):
                views.hide(last_labels)  # The next panel takes those in view.
                views.show_only(pair[0], labels)
        self._pair = pair

    def _paint(self) -> None:
        def paint() -> None:
            scan, labels = self.settings.node("scan"), self.settings.node("labels")
            self.logic._bench.case(scan, labels)  # From here on, painting can be told.
            views.open_segment_editor(labels, scan)

        self.runner.attempt(paint)


def _latest_labels(scan: Node | None) -> Node | None:
    """The last segmentation that may be of this scan. One that is in view comes first."""
    fitting = [
        node
        for node in slicer.util.getNodesByClass(_SEGMENTATION)
        if not node.GetHideFromEditors()
        and (not scan or source_of(node) in (scan, None))
        and not node.GetNodeReference(sacs.FRAME)
    ]
    return max(reversed(fitting), key=views.is_shown, default=None)


class CerebroVascularLabelsTest(SelfTest):
    """The self-test."""

    def test_a_removed_branch_is_found_traced_and_undone(self) -> None:
        logic, scan, labels = CerebroVascularLabelsLogic(), self.scan, self.truth
        whole = inputs.mask_of(labels, scan)
        inside = np.argwhere(whole.array)
        point = inputs.to_world(whole.to_point(inside[len(inside) // 2]), scan)
        try:
            removed = logic.edit(scan, labels, "remove", [point]).sites
            self.assertEqual(inputs.mask_of(labels, scan).array.sum(), len(inside) - len(removed))
            index = np.column_stack(np.unravel_index(removed, whole.array.shape))
            along = index[:, np.ptp(index, axis=0).argmax()]
            ends = whole.to_point(index[[along.argmin(), along.argmax()]])
            traced = logic.edit(scan, labels, "trace", [inputs.to_world(e, scan) for e in ends])
            self.assertGreater(np.isin(removed, traced.sites).mean(), 0.7)
            logic.undo(scan, labels)
            logic.undo(scan, labels)
            np.testing.assert_array_equal(inputs.mask_of(labels, scan).array, whole.array)
        finally:
            logic.close()
