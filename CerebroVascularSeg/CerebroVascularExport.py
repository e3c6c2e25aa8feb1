"""Slicer module: the vessels as a surface, as a model for CFD, or as DICOM SEG."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleLogic

from CerebroVascularSegKit.module import SelfTest, describe
from CerebroVascularSegKit.scene import charts, inputs, models, study
from CerebroVascularSegKit.scene.segments import record_of
from CerebroVascularSegKit.scene.tables import add_table
from CerebroVascularSegKit.scene.volumes import Node, require_present
from CerebroVascularSegKit.tasks.dicom_seg import writing_seg
from CerebroVascularSegKit.ui.parts.dicom_view import DicomSegView
from CerebroVascularSegKit.ui.parts.table_view import TableView
from CerebroVascularSegKit.ui.shape_panel import ShapePanel, show_numbers
from CerebroVascularSegKit.ui.widgets import (
    Widget,
    button,
    confirm_replacing,
    legend,
    note,
    whole_path,
)
from CerebroVascularSegKit.worker.cvseg import cvseg, flags
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegKit.worker.jobs import Task, workspace
from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.parameters import as_text
from CerebroVascularSegLib.core.settings.shapes import PURPOSES, checked
from CerebroVascularSegLib.core.terms import VESSEL, Term

_HELP = _(
    "<p>Makes a watertight surface of the vessels, and saves it as STL, OBJ, PLY or "
    "VTP, in LPS millimetres.</p><p>For flow simulation it follows the arteries, cuts and "
    "extends their ends, makes the triangles even, and names the wall, the inlets and "
    "the outlets.</p><p>It also writes any segmentation as a DICOM SEG of its source series.</p>"
)
_WORDS = {"plain": _("A surface to view or print"), "cfd": _("A model for flow simulation")}
_ARTERIES = {"": _("All"), "circle": _("The circle of Willis")}
_SIZES = {
    "volume_mm3": _("Volume (mm³)"),
    "area_mm2": _("Area (mm²)"),
    "triangle_count": _("Triangles"),
}
_OPENING_TITLES = {"name": _("Opening"), "artery": _("Artery"), "area_mm2": _("Area (mm²)")}
_FACES = (
    Term("Wall", (225, 205, 195), ""),
    Term("Inlets", (0, 158, 115), ""),
    Term("Outlets", (86, 140, 255), ""),
)
_SAC_RGB = ((230, 120, 90), (240, 215, 50))  # And its neck's
_FILE_TYPES = ("STL (*.stl)", "OBJ (*.obj)", "PLY (*.ply)", "VTP (*.vtp)")
_OPENINGS = "CerebroVascularSeg.Openings"


class CerebroVascularExport(ScriptedLoadableModule):
    """The module's entry."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, _("Cerebrovascular Export"), _HELP)


class CerebroVascularExportLogic(ScriptedLoadableModuleLogic):
    """Export for scripts. A model is returned as a node, and with `path` also saved."""

    def surface(
        self,
        vessels: Node,
        scan: Node | None = None,
        *,
        path: str | Path | None = None,
        **parameters: Any,
    ) -> Node:
        """The wall of a segmentation or a label map."""
        return run(_exporting(vessels, scan, "plain", parameters, {}, path))

    def cfd_model(
        self,
        vessels: Node,
        scan: Node | None = None,
        *,
        point: Node | None = None,
        inlets: Node | None = None,
        arteries: Sequence[str] = (),
        path: str | Path | None = None,
        **parameters: Any,
    ) -> Node:
        """The vessels, ready for a volume mesher. `point` and `inlets` are point lists."""
        points = {"point": point, "inlet": inlets}
        return run(_exporting(vessels, scan, "cfd", parameters, points, path, arteries))

    def dicom_seg(
        self,
        labels: Node,
        scan: Node,
        path: str | Path,
        *,
        source: str | Path | None = None,
        algorithm: str | None = None,
    ) -> None:
        """Write a segmentation as DICOM SEG. `source` is the series' folder, if Slicer lacks it."""
        folder = Path(source).absolute() if source else None
        run(writing_seg(labels, scan, Path(path).absolute(), folder, algorithm))


def _exporting(
    vessels: Node,
    scan: Node | None,
    purpose: str,
    parameters: Mapping[str, Any],
    points: Mapping[str, Node | None],
    path: str | Path | None,
    arteries: Sequence[str] = (),
) -> Task[Node]:
    frame, cfd = models.frame_of(vessels, scan), purpose == "cfd"
    if models.is_model(vessels) and not cfd:
        raise InputError(
            _("{vessels} is a surface already; it can be prepared for flow.").format(
                vessels=vessels.GetName()
            )
        )
    options = flags(checked(PURPOSES[purpose], parameters), modality="auto") + ["--cfd"] * cfd
    for name, node in points.items():  # Of several --point, the last one counts.
        options += [f"--{name}={as_text(p)}" for p in (inputs.points_of(node) if node else ())]
    options += [f"--arteries={name}" for name in arteries if name and cfd]
    options += [f"--output={Path(path).absolute()}"] if path else []
    with workspace() as folder:
        files = yield from models.writing_vessels(vessels, frame, folder)
        record = yield from cvseg(folder, "surface", *files, "--output=model.vtp", *options)
        data = models.read_polydata(folder / "model.vtp")
        openings = charts.read_columns(folder / "model_openings.csv") if cfd else {}
    require_present(frame)
    name = f"{vessels.GetName()} {'for CFD' if cfd else 'surface'}"
    model = models.add_model(name, data, VESSEL.rgb, record, frame)
    if cfd:
        wall, inlet, outlet = (term.rgb for term in _FACES)
        caps = [inlet if each.startswith("inlet") else outlet for each in openings["name"]]
        models.colour_by(model, "CellEntityIds", list(enumerate([wall, *caps, *_SAC_RGB], 1)))
        model.SetNodeReferenceID(
            _OPENINGS, add_table(f"{name} openings", openings, frame, "centre").GetID()
        )
    study.make_way(vessels)
    return model


class CerebroVascularExportWidget(ShapePanel):
    """Choose the vessels, a purpose and a file, and press Apply."""

    Logic = CerebroVascularExportLogic

    def build(self, rows: Widget) -> None:
        super().build(rows)
        cfd = self.form.choice(rows, "purpose", PURPOSES, _WORDS)["cfd"]
        for role, label, none, tip in (
            (
                "point",
                _("Tree"),
                _("Automatic"),
                _("A point in the tree to keep, and the region's middle."),
            ),
            ("inlet", _("Inlets"), _("Automatic"), _("A point near each end that is an inlet.")),
        ):
            points = self.form.markups(role, "vtkMRMLMarkupsFiducialNode", label, none, tip)
            cfd.addRow(f"{label}:", points)
        cfd.addRow(_("Arteries:"), self.form.combo("arteries", _ARTERIES))
        tip = _(
            "Optional. It ends in .stl, .obj, .ply or .vtp. The model is added to the scene too."
        )
        rows.addRow(_("Save as:"), self.form.path("path", tip, "new file", _FILE_TYPES))
        self.summary = note()
        self.openings = TableView(_OPENING_TITLES)
        self.table_button = button(_("Show all columns"), lambda: charts.show_table(self._openings))
        for widget in (self.summary, self.openings.widget, self.table_button):
            self.layout.addWidget(widget)
        self.dicom = DicomSegView(self, self.section(_("DICOM"), False))

    def task(self) -> Task[Node]:
        purpose = self.form.chosen("purpose", PURPOSES)
        if path := whole_path(self.settings.value("path", "")):
            confirm_replacing(path)
        points = {role: self.settings.node(role) for role in ("point", "inlet") if purpose == "cfd"}
        parameters = self.form.values(purpose, PURPOSES[purpose])
        arteries = [self.form.chosen("arteries", _ARTERIES)]
        return _exporting(*self.chosen(), purpose, parameters, points, path, arteries)

    def finished(self, result: Node) -> None:
        models.conceal(self.settings.node("model"))
        self.settings.set_node("model", result)

    def refresh(self) -> None:
        super().refresh()
        model = self.settings.node("model")
        footer = legend(_FACES) if self._openings else ""
        show_numbers(self.summary, model, record_of(model), _SIZES, footer)
        self.table_button.visible = bool(self._openings)
        self.openings.show(self._openings)
        self.dicom.refresh()

    @property
    def _openings(self) -> Node | None:
        model = self.settings.node("model")
        return model and model.GetNodeReference(_OPENINGS)


class CerebroVascularExportTest(SelfTest):
    """The self-test."""

    def test_the_surface_encloses_the_phantoms_vessels_where_they_lie(self) -> None:
        model = CerebroVascularExportLogic().surface(self.truth)
        mask = inputs.mask_of(self.truth, self.scan)
        volume = mask.array.sum() * mask.voxel_mm3
        self.assertAlmostEqual(record_of(model)["volume_mm3"] / volume, 1, delta=0.05)
        voxels = mask.to_point(np.argwhere(mask.array)) * (-1, -1, 1)
        points = slicer.util.arrayFromModelPoints(model)
        for side in (np.min, np.max):
            np.testing.assert_allclose(side(points, axis=0), side(voxels, axis=0), atol=1)
