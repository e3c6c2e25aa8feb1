"""Slicer module: from an angiogram to its vessels."""

from pathlib import Path
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit import MODULES, sample
from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import inputs, study, views
from CerebroVascularSegKit.scene.result import VesselResult
from CerebroVascularSegKit.scene.terminology import load_terminology
from CerebroVascularSegKit.scene.volumes import Node
from CerebroVascularSegKit.tasks.analysing import Extras, analysing, updating
from CerebroVascularSegKit.tasks.segmenting import Search, segmenting, segmenting_and_naming
from CerebroVascularSegKit.ui.effect import register_effect
from CerebroVascularSegKit.ui.panel import SCAN_TYPES, Panel
from CerebroVascularSegKit.ui.parts.projection_view import ProjectionView
from CerebroVascularSegKit.ui.parts.result_view import ResultView
from CerebroVascularSegKit.ui.parts.spacing_view import SpacingView
from CerebroVascularSegKit.ui.parts.study_view import LABELS, StudyView
from CerebroVascularSegKit.ui.steps import add_steps
from CerebroVascularSegKit.ui.widgets import Widget, button, form_box
from CerebroVascularSegKit.worker import standby
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task
from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.results import DEFAULT_SENSITIVITY
from CerebroVascularSegLib.core.settings import LEARNED, METHODS, PreparationParams

_HELP = _(
    "<p>Finds the vessels in a brain angiogram (TOF-MRA, 3DRA or CTA). Choose the scan and press "
    "<b>Find the vessels</b>. Then move <b>Sensitivity</b> to take in faint vessels or to leave "
    "them out.</p><p><b>Analyse the study</b> goes on to names, measures, stenoses, aneurysm "
    "candidates and a report. Press it again after you have corrected the labels.</p>"
    "<p>To try it with no scan of your own, load the phantom in Sample Data.</p>"
)
_INPUTS = ("roi", "brain_mask", "seeds", "non_contrast")


class CerebroVascularSeg(ScriptedLoadableModule):
    """The module's entry, which also offers the sample, the effect and the arteries' codes."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, "CerebroVascularSeg", _HELP)
        for register in (_register_sample, register_effect, load_terminology):
            if slicer.util.mainWindow():  # Added by drag and drop, after the start.
                register()
            else:
                slicer.app.connect("startupCompleted()", register)


def _register_sample() -> None:
    import SampleData

    SampleData.SampleDataLogic.registerCustomSampleDataSource(
        category="Cerebrovascular",
        sampleName=sample.NAME,
        uris="generated",
        fileNames=f"{sample.NAME}.nrrd",
        nodeNames=sample.NAME,
        thumbnailFileName=str(MODULES / "Resources" / "Icons" / f"{sample.NAME}.png"),
        customDownloader=_load_sample,
    )


def _load_sample(source: Any) -> None:
    slicer.util.selectModule("CerebroVascularSeg")
    slicer.modules.CerebroVascularSegWidget.load_sample()


class CerebroVascularSegLogic(ScriptedLoadableModuleLogic):
    """Segmentation for scripts."""

    def segment(
        self,
        scan: Node,
        method: str = "auto",
        *,
        sensitivity: float = DEFAULT_SENSITIVITY,
        model: str | Path | None = None,
        roi: Node | None = None,
        brain_mask: Node | None = None,
        seeds: Node | None = None,
        non_contrast: Node | None = None,
        name: bool = False,
        output: Node | None = None,
        **parameters: Any,
    ) -> Node:
        """Return the segmentation. It is `output` if that is an unedited result of this scan.

        With `name`, it is a further one, with a segment for each artery and vein.
        """
        limits: dict[str, Any] = {"roi": roi, "brain_mask": brain_mask, "seeds": seeds}
        how: dict[str, Any] = {"method": method, "model": model, "sensitivity": sensitivity}
        search = Search(**how, **limits, non_contrast=non_contrast, parameters=parameters)
        if name:
            return run(segmenting_and_naming(scan, search, output))[1]
        return run(segmenting(scan, search, output))

    def analyse(
        self,
        scan: Node,
        labels: Node | None = None,
        *,
        cfd: bool = False,
        folder: str | Path | None = None,
    ) -> tuple[Node, dict[str, Node]]:
        """Return the named labels, and the study's tables, models and report by their kinds.

        Args:
            scan: The angiogram.
            labels: Its vessels, corrected or not. By default they are found first.
            cfd: Also make the model for flow simulation.
            folder: Also keep all files there.
        """
        extras = Extras(cfd=cfd, folder=Path(folder).absolute() if folder else None)
        named = run(updating(scan, labels, extras) if labels else analysing(scan, Search(), extras))
        return named, {part: node for part in study.PARTS if (node := study.part_of(named, part))}

    def generate_phantom(self) -> tuple[Node, Node]:
        """Return Sample Data's head, and its true vessels."""
        return run(sample.generating_sample())

    def set_sensitivity(
        self, node: Node, sensitivity: float, *, discard_edits: bool = False
    ) -> None:
        """Change a result without a rerun. An edited one is refused unless `discard_edits`."""
        result = VesselResult.of(node)
        if result is None:
            raise InputError(
                _("{name} is not a result of CerebroVascularSeg.").format(name=node.GetName())
            )
        if not result.set_sensitivity(sensitivity, discard_edits):
            raise InputError(
                _("{name} was edited; pass discard_edits=True to go on.").format(
                    name=node.GetName()
                )
            )


class CerebroVascularSegWidget(Panel):
    """Choose a scan, and find its vessels or analyse the whole study."""

    Logic = CerebroVascularSegLogic
    _is_open = False

    def build(self, rows: Widget) -> None:
        form = self.form
        tip = _("A TOF-MRA, 3DRA or CTA, as it came from the scanner.")
        rows.addRow(_("Angiogram:"), form.selector("scan", SCAN_TYPES, _("No scan is loaded"), tip))
        self.sample_button = button(_("No scan at hand? Generate a head"), self.load_sample)
        rows.addRow(self.sample_button)
        self.runner.apply.text = _("Find the vessels")
        front, room = form_box()
        self.layout.addWidget(front)
        self.steps = add_steps(self.section(_("Step by step"), True))
        options = self.section(_("Inputs and outputs"), True)
        tip = _("For a CTA: the same head before the contrast, in any position. It removes bone.")
        options.addRow(
            _("Non-contrast CT:"), form.selector("non_contrast", SCAN_TYPES, _("None"), tip)
        )
        self.spacing = SpacingView(self, options, "scan")
        self.result = ResultView(form, room, options, self._show_vessels)
        options.addRow(form.check("name", _("Also name the arteries and veins")))
        self.study = StudyView(self, self._search, options)
        room.addRow(self.study.findings.widget)
        self.runner.buttons.layout().insertWidget(0, self.study.button)
        self.projections = ProjectionView(self, self.section(_("Projections"), True))

        limits = self.section(_("Limit the search"), True)
        tip = _("Keep only the vessels inside this box.")
        box = form.markups("roi", "vtkMRMLMarkupsROINode", _("Region"), _("The whole scan"), tip)
        limits.addRow(_("Region:"), box)
        tip = _("Search its visible segments, in place of the automatic mask.")
        limits.addRow(
            _("Brain mask:"), form.selector("brain_mask", inputs.MASK_TYPES, _("Automatic"), tip)
        )
        tip = _("Keep only the vessel trees under these points.")
        seeds = form.markups("seeds", "vtkMRMLMarkupsFiducialNode", _("Seeds"), _("All trees"), tip)
        limits.addRow(_("Seed points:"), seeds)

        method = self.section(_("Method"), True)
        groups = form.choice(method, "method", METHODS, {})
        tip = _(
            "A file from cvseg train, whose settings are then used. Empty: learn from the scan."
        )
        for name in LEARNED:
            groups[name].insertRow(1, _("Trained model:"), form.path(f"{name}.model", tip))
        form.fields(method, "preparation", PreparationParams)
        method.addRow(self.result.histogram.widget)

    def obstacle(self) -> str:
        return "" if self.settings.node("scan") else _("Load a scan first.")

    def task(self) -> Task[tuple[Node, Node]]:
        """The vessels that follow the slider, and the labels to show."""
        arguments = self.settings.node("scan"), self._search(), self.settings.node("result")
        if self.settings.value("name", False):
            return (yield from segmenting_and_naming(*arguments))
        vessels = yield from segmenting(*arguments)
        return vessels, vessels

    def finished(self, result: tuple[Node, Node]) -> None:
        self.settings.set_node("result", result[0])
        self._show_vessels(result[1])

    def enter(self) -> None:
        self._is_open = True
        self.study.follow_view()
        super().enter()

    def refresh(self) -> None:
        self.sample_button.visible = not self.suggest_scan("scan") and not self.runner.job
        self.study.follow_scan()
        self.study.refresh()
        self.result.beside_study = not self.study.findings.widget.isHidden()
        for view in (self.result, self.projections, self.spacing):
            view.refresh()
        if self._is_open and self.ready:
            standby.prepare()
        elif not self.runner.job:  # A job that has just begun is about to take it.
            standby.dismiss()

    def exit(self) -> None:
        self._is_open = False
        standby.dismiss()
        self.study.findings.ring.remove()
        super().exit()

    def _search(self) -> Search:
        method = self.form.chosen("method", METHODS)
        parameters = self.form.values("preparation", PreparationParams)
        return Search(
            method=method,
            model=self.settings.value(f"{method}.model", ""),
            sensitivity=self.result.slider.value,
            parameters=parameters | self.form.values(method, METHODS[method]),
            **{role: self.settings.node(role) for role in _INPUTS},
        )

    def _show_vessels(self, vessels: Node) -> None:
        """They take the place of a study's labels, in the views and as what is analysed next."""
        if self.settings.node(LABELS) is not vessels:
            views.hide(self.settings.node(LABELS))
            self.settings.set_node(LABELS, vessels)
        views.show(vessels)

    def load_sample(self) -> None:
        """Generate the phantom, and choose it."""
        self.runner.start(
            sample.generating_sample, lambda nodes: self.settings.set_node("scan", nodes[0])
        )


class CerebroVascularSegTest(SelfTest):
    """The self-test."""

    def test_the_phantoms_vessels_are_found(self) -> None:
        logic = CerebroVascularSegLogic()
        node = logic.segment(self.scan)
        truth, found = (inputs.mask_of(each, self.scan).array for each in (self.truth, node))
        self.assertGreater(2 * np.sum(found & truth) / (found.sum() + truth.sum()), 0.9)
        logic.set_sensitivity(node, 0.2)
        self.assertLess(inputs.mask_of(node, self.scan).array.sum(), 0.9 * found.sum())
