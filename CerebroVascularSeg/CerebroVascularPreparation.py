"""Slicer module: one stage of preparation at a time."""

from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import inputs, views
from CerebroVascularSegKit.scene.segments import add_labels, record_of, set_record
from CerebroVascularSegKit.scene.volumes import (
    Node,
    add_volume,
    modality_of,
    read_nrrd,
    require_present,
    write_scan,
    writing_scan,
)
from CerebroVascularSegKit.ui.panel import SCAN_TYPES, Panel
from CerebroVascularSegKit.ui.widgets import WARNING, Widget, note, say
from CerebroVascularSegKit.worker.cvseg import cvseg, flags
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task, workspace
from CerebroVascularSegLib.core.settings import STAGES, stage_settings
from CerebroVascularSegLib.core.terms import BRAIN

_HELP = _(
    "<p>Runs one stage of preparation and adds its result to the scene. A corrected "
    "or resampled scan becomes the input of the next stage.</p><p>CerebroVascularSeg "
    "prepares a scan by itself. Come here to look at a stage, or to make a brain mask "
    "that you can edit first.</p>"
)
_WORDS = {
    "bias": _("Bias correction"),
    "slabs": _("Slab band correction"),
    "brain-mask": _("Brain mask"),
    "resample": _("Resampling"),
    "vesselness": _("Vesselness"),
    "standardise": _("Intensity standardisation"),
    "ggmrf": _("GGMRF smoothing"),
}


class CerebroVascularPreparation(ScriptedLoadableModule):
    """The module's entry."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, _("Cerebrovascular Preparation"), _HELP)


class CerebroVascularPreparationLogic(ScriptedLoadableModuleLogic):
    """The stages for scripts."""

    def apply_stage(
        self, scan: Node, stage: str, *, reference: Node | None = None, **parameters: Any
    ) -> Node:
        """Return a new volume node, or a segmentation node for "brain-mask"."""
        return run(_preparing(scan, stage, reference, parameters))


def _preparing(
    scan: Node, stage: str, reference: Node | None, parameters: dict[str, Any]
) -> Task[Node]:
    options = flags(stage_settings(stage, parameters), modality=modality_of(scan))
    with workspace() as folder:
        image = yield from writing_scan(scan, folder / "scan.nrrd")
        files = ("scan.nrrd", "-o", "result.nrrd")
        if reference:
            options += ["--reference", write_scan(reference, folder / "reference.nrrd")]
        record = yield from cvseg(folder, "prepare", *files, f"--stage={stage}", *options)
        result = read_nrrd(folder / "result.nrrd", None if stage == "resample" else image)
    require_present(scan)
    name = f"{scan.GetName()} {stage}"
    if stage == "brain-mask":
        views.show_volume(scan)
        node = add_labels(name, result, [BRAIN], record, scan)
        node.GetDisplayNode().SetOpacity2DFill(0.2)
        return node
    node = add_volume(result, name, scan)
    set_record(node, record)
    views.show_volume(node)
    return node


class CerebroVascularPreparationWidget(Panel):
    """Choose a scan and a stage, and press Apply."""

    Logic = CerebroVascularPreparationLogic

    def build(self, rows: Widget) -> None:
        tip = _("A scan, or the result of an earlier stage.")
        rows.addRow(
            _("Volume:"), self.form.selector("scan", SCAN_TYPES, _("No scan is loaded"), tip)
        )
        groups = self.form.choice(rows, "stage", STAGES, _WORDS)
        tip = _("The scan whose histogram and units to match.")
        reference = self.form.selector("reference", SCAN_TYPES, _("A typical TOF-MRA"), tip)
        groups["standardise"].addRow(_("Reference:"), reference)
        self.summary, self.warnings = note(), note()
        self.layout.addWidget(self.summary)
        self.layout.addWidget(self.warnings)

    def obstacle(self) -> str:
        return "" if self.settings.node("scan") else _("Load a scan first.")

    def task(self) -> Task[Node]:
        stage = self.form.chosen("stage", STAGES)
        reference = self.settings.node("reference") if stage == "standardise" else None
        return _preparing(
            self.settings.node("scan"), stage, reference, self.form.values(stage, STAGES[stage])
        )

    def finished(self, result: Node) -> None:
        self.settings.set_node("result", result)
        if record_of(result)["stage"] not in ("brain-mask", "vesselness"):
            self.settings.set_node("scan", result)

    def refresh(self) -> None:
        self.suggest_scan("scan")
        result = self.settings.node("result")
        say(self.summary, [_("Added {name}.").format(name=result.GetName())] if result else [])
        say(self.warnings, record_of(result).get("warnings", []), WARNING)


class CerebroVascularPreparationTest(SelfTest):
    """The self-test."""

    def test_the_stages_follow_each_other(self) -> None:
        apply_stage, array = (
            CerebroVascularPreparationLogic().apply_stage,
            slicer.util.arrayFromVolume,
        )
        vessels = inputs.mask_of(self.truth, self.scan).array > 0
        even = apply_stage(apply_stage(self.scan, "bias"), "slabs")
        brain = inputs.mask_of(apply_stage(even, "brain-mask"), self.scan).array > 0
        self.assertGreater(brain[vessels].mean(), 0.98)
        self.assertLess(brain.mean(), 0.5)

        tissue = brain & ~vessels
        before, after = (np.percentile(array(each)[tissue], [50, 90]) for each in (self.scan, even))
        self.assertLess(np.ptp(after), 0.8 * np.ptp(before))
        vesselness = array(apply_stage(even, "vesselness"))
        self.assertGreater(vesselness[vessels].mean(), 10 * vesselness[tissue].mean())
        coarse = apply_stage(even, "resample", spacing_mm=2)
        np.testing.assert_allclose(coarse.GetSpacing(), 2, rtol=0.02)
