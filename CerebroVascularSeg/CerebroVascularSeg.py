"""Slicer module: from an angiogram to its vessels."""

from pathlib import Path
from typing import Any

import numpy as np
import slicer
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit import MODULES
from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import inputs, sample
from CerebroVascularSegKit.scene.result import VesselResult
from CerebroVascularSegKit.scene.volumes import (
    Node,
)
from CerebroVascularSegKit.tasks.segmenting import segmenting
from CerebroVascularSegKit.ui.panel import SCAN_TYPES, Panel
from CerebroVascularSegKit.ui.result_view import ResultView
from CerebroVascularSegKit.ui.widgets import Widget, button
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task
from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.results import DEFAULT_SENSITIVITY
from CerebroVascularSegLib.core.settings import LEARNED, METHODS, PreparationParams

_HELP = """<p>Finds the vessels in a brain angiogram (TOF-MRA, 3DRA or CTA). Choose the scan and
press <b>Apply</b>. Then move <b>Sensitivity</b> to take in faint vessels or to leave them out.</p>
<p>To try it with no scan of your own, load the phantom in Sample Data.</p>"""


class CerebroVascularSeg(ScriptedLoadableModule):
    """The module's entry, which also offers the sample."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, "CerebroVascularSeg", _HELP)
        if slicer.util.mainWindow():  # Added by drag and drop, after the start.
            _register_sample()
        else:
            slicer.app.connect("startupCompleted()", _register_sample)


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
        output: Node | None = None,
        **parameters: Any,
    ) -> Node:
        """Return the segmentation. It is `output` if that is an unedited result of this scan."""
        limits = {"roi": roi, "brain_mask": brain_mask, "seeds": seeds}
        return run(segmenting(scan, method, model, sensitivity, parameters, limits, output))

    def set_sensitivity(
        self, node: Node, sensitivity: float, *, discard_edits: bool = False
    ) -> None:
        """Change a result without a rerun. An edited one is refused unless `discard_edits`."""
        result = VesselResult.of(node)
        if result is None:
            raise InputError(f"{node.GetName()} is not a result of CerebroVascularSeg.")
        if not result.set_sensitivity(sensitivity, discard_edits):
            raise InputError(f"{node.GetName()} was edited; pass discard_edits=True to go on.")


class CerebroVascularSegWidget(Panel):
    """Choose a scan and press Apply."""

    Logic = CerebroVascularSegLogic

    def build(self, rows: Widget) -> None:
        form = self.form
        tip = "A TOF-MRA, 3DRA or CTA, as it came from the scanner."
        rows.addRow("Angiogram:", form.selector("scan", SCAN_TYPES, "No scan is loaded", tip))
        self.sample_button = button("No scan at hand? Generate a head", self.load_sample)
        rows.addRow(self.sample_button)
        self.result = ResultView(form, self.section("Result", False))

        limits = self.section("Limit the search", True)
        tip = "Keep only the vessels inside this box."
        box = form.markups("roi", "vtkMRMLMarkupsROINode", "Region", "The whole scan", tip)
        limits.addRow("Region:", box)
        tip = "Search its visible segments, in place of the automatic mask."
        limits.addRow(
            "Brain mask:", form.selector("brain_mask", inputs.MASK_TYPES, "Automatic", tip)
        )
        tip = "Keep only the vessel trees under these points."
        seeds = form.markups("seeds", "vtkMRMLMarkupsFiducialNode", "Seeds", "All trees", tip)
        limits.addRow("Seed points:", seeds)

        method = self.section("Method", True)
        groups = form.choice(method, "method", METHODS, {})
        tip = "A file from cvseg train, whose settings are then used. Empty: learn from the scan."
        for name in LEARNED:
            groups[name].insertRow(1, "Trained model:", form.path(f"{name}.model", tip))
        form.fields(method, "preparation", PreparationParams)

    def obstacle(self) -> str:
        return "" if self.settings.node("scan") else "Load a scan first."

    def task(self) -> Task[Node]:
        node, method = self.settings.node, self.form.chosen("method", METHODS)
        parameters = self.form.values("preparation", PreparationParams)
        parameters |= self.form.values(method, METHODS[method])
        limits = {role: node(role) for role in ("roi", "brain_mask", "seeds")}
        sensitivity = self.result.slider.value
        model = self.settings.value(f"{method}.model", "")
        return segmenting(
            node("scan"), method, model, sensitivity, parameters, limits, node("result")
        )

    def finished(self, result: Node) -> None:
        self.settings.set_node("result", result)

    def refresh(self) -> None:
        self.sample_button.visible = not self.suggest_scan("scan") and not self.runner.job
        self.result.refresh()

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
