"""Slicer module: from vessels to arteries and veins."""

from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import inputs, views
from CerebroVascularSegKit.scene.corrections import Corrections, lineage_of
from CerebroVascularSegKit.scene.frames import image_of, moved, rigid_parent
from CerebroVascularSegKit.scene.segments import add_labels, record_of
from CerebroVascularSegKit.scene.volumes import (
    Node,
    add_volume,
    read_nrrd,
    require_present,
    write_nrrd,
    writing_scan,
)
from CerebroVascularSegKit.ui.panel import SCAN_TYPES, Panel
from CerebroVascularSegKit.ui.widgets import WARNING, Widget, button, note, row, say
from CerebroVascularSegKit.worker.cvseg import cvseg
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task, workspace
from CerebroVascularSegLib.core.parameters import as_text
from CerebroVascularSegLib.core.terms import ARTERY, TISSUES, VEIN

_HELP = _(
    "<p>Divides the vessels of an angiogram into an Artery and a Vein segment, branch by "
    "branch. A T1 of the same head helps, but is not needed, and need not be "
    "aligned.</p><p>If a branch is wrong, place a seed on it and press <b>Apply</b> "
    "again.</p>"
)
_T1, _TISSUES = "CerebroVascularSeg.T1", "CerebroVascularSeg.Tissues"
_SEEDS = {"artery_seeds": "--artery-seed", "vein_seeds": "--vein-seed"}


class CerebroVascularArteryVein(ScriptedLoadableModule):
    """The module's entry."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, _("Cerebrovascular Artery and Vein"), _HELP)


class CerebroVascularArteryVeinLogic(ScriptedLoadableModuleLogic):
    """Separation for scripts."""

    def separate(
        self,
        scan: Node,
        vessels: Node,
        *,
        t1: Node | None = None,
        artery_seeds: Node | None = None,
        vein_seeds: Node | None = None,
    ) -> Node:
        """Return a new segmentation with the segments Artery and Vein."""
        seeds = {"artery_seeds": artery_seeds, "vein_seeds": vein_seeds}
        return run(_separating(scan, vessels, t1, seeds))


def _separating(
    scan: Node, vessels: Node, t1: Node | None, seeds: dict[str, Node | None]
) -> Task[Node]:
    mask = inputs.mask_of(vessels)
    began = lineage_of(vessels, scan)
    options = [
        f"{_SEEDS[role]}={as_text(point)}"
        for role, node in seeds.items()
        for point in (inputs.points_of(node) if node else ())
    ]
    with workspace() as folder:
        if t1:
            # It is registered anyway, and the scanner's own alignment is the best start.
            carrier = None if rigid_parent(t1) else rigid_parent(scan)
            beside = moved(image_of(t1), carrier, None, t1.GetName())
            options += ["--t1", write_nrrd(beside, folder / "T1.nrrd")]
            options += ["--save-t1=registered.nrrd", "--save-tissues=tissues.nrrd"]
        yield from writing_scan(scan, folder / "scan.nrrd")
        files = ("scan.nrrd", write_nrrd(mask, folder / "vessels.nrrd"), "-o", "labels.nrrd")
        record = yield from cvseg(folder, "separate", *files, *options)
        labels = read_nrrd(folder / "labels.nrrd", mask)
        names = ("registered", "tissues") if record["estimates"].get("t1_used") else ()
        extras = [read_nrrd(folder / f"{name}.nrrd") for name in names]
    require_present(scan)
    record["lineage"] = began
    node = add_labels(f"{scan.GetName()} arteries and veins", labels, [ARTERY, VEIN], record, scan)
    Corrections(node, scan)  # From here on, painting can be told.
    if t1 and extras:
        registered = add_volume(extras[0], f"{t1.GetName()} registered", scan)
        tissues = add_labels(f"{t1.GetName()} tissues", extras[1], TISSUES, record, registered)
        node.SetNodeReferenceID(_T1, registered.GetID())
        node.SetNodeReferenceID(_TISSUES, tissues.GetID())
        views.hide(tissues)
    views.hide(vessels)
    views.show_volume(scan)
    yield from views.showing_in_3d(node)
    return node


class CerebroVascularArteryVeinWidget(Panel):
    """Choose a scan and its vessels, and press Apply."""

    Logic = CerebroVascularArteryVeinLogic

    def build(self, rows: Widget) -> None:
        select = self.form.selector
        rows.addRow(
            _("Angiogram:"),
            select("scan", SCAN_TYPES, _("No scan is loaded"), _("A TOF-MRA or a CTA.")),
        )
        tip = _("A segmentation, of which the visible segments count, or a label map.")
        rows.addRow(_("Vessels:"), select("vessels", inputs.MASK_TYPES, _("Choose one"), tip))
        rows.addRow(
            _("T1:"), select("t1", SCAN_TYPES, _("None"), _("Optional, and in any position."))
        )
        self.summary, self.warnings = note(), note()
        self.t1_button = button(_("Show or hide the T1"), lambda: views.toggle(self._extra(_T1)))
        self.tissues_button = button(
            _("Show or hide tissues"), lambda: views.toggle(self._extra(_TISSUES))
        )
        for widget in (self.summary, self.warnings, row(self.t1_button, self.tissues_button)):
            self.layout.addWidget(widget)
        seeds = self.section(_("Correct a branch"), True)
        tip = _("The branch under a point takes this label.")
        for role, name in zip(_SEEDS, (_("Artery seeds"), _("Vein seeds")), strict=True):
            points = self.form.markups(role, "vtkMRMLMarkupsFiducialNode", name, _("None"), tip)
            seeds.addRow(f"{name}:", points)

    def obstacle(self) -> str:
        chosen = self.settings.node("scan") and self.settings.node("vessels")
        return (
            "" if chosen else _("Choose a scan and its vessels, such as CerebroVascularSeg finds.")
        )

    def task(self) -> Task[Node]:
        node = self.settings.node
        return _separating(node("scan"), node("vessels"), node("t1"), {r: node(r) for r in _SEEDS})

    def finished(self, result: Node) -> None:
        views.hide(self.settings.node("result"), self._extra(_TISSUES))
        self.settings.set_node("result", result)

    def refresh(self) -> None:
        self.suggest_vessels()
        self.suggest_scan("scan")
        record = record_of(self.settings.node("result"))
        sizes = {key: record[f"{key}_mm3"] / 1000 for key in ("artery", "vein") if record}
        found = _("{artery:.1f} mL of arteries, {vein:.1f} mL of veins.")
        say(self.summary, [found.format(**sizes)] if sizes else [])
        say(self.warnings, record.get("warnings", []), WARNING)
        self.t1_button.visible = bool(self._extra(_T1))
        self.tissues_button.visible = bool(self._extra(_TISSUES))

    def _extra(self, role: str) -> Node | None:
        result = self.settings.node("result")
        return result and result.GetNodeReference(role)


class CerebroVascularArteryVeinTest(SelfTest):
    """The self-test."""

    def test_the_phantoms_arteries_and_veins_are_told_apart(self) -> None:
        node = CerebroVascularArteryVeinLogic().separate(self.scan, self.truth)
        found, truth = (
            np.array(
                [
                    slicer.util.arrayFromSegmentBinaryLabelmap(each, term.name, self.scan)
                    for term in (ARTERY, VEIN)
                ]
            )
            for each in (node, self.truth)
        )
        np.testing.assert_array_equal(found.sum(axis=0), truth.sum(axis=0))
        self.assertGreater(np.sum(found & truth) / truth.sum(), 0.97)
