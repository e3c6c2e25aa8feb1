"""Centrelines and profiles, from nodes to nodes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.mesh import RADIUS
from CerebroVascularSegLib.core.parameters import as_text
from CerebroVascularSegLib.core.settings.shapes import MeasureParams, checked

from ..scene import charts, inputs, models
from ..scene.curves import add_curve, mark_branches
from ..scene.frames import carried
from ..scene.segments import set_record
from ..scene.tables import add_table, as_columns, column_of, frame_of
from ..scene.volumes import Node, require_present
from ..worker.cvseg import cvseg, flags
from ..worker.jobs import Task, workspace

STENOSES = "CerebroVascularSeg.Stenoses"
RADIUS_STOPS = ((0.25, (70, 130, 255)), (1.0, (70, 220, 120)), (2.0, (255, 220, 60)))
_PROFILE = {
    "position_mm": "Position (mm)",
    "diameter_mm": "Diameter by area",
    "width_1_mm": "Longest width",
    "width_2_mm": "Width across it",
    "area_mm2": "Area (mm²)",
}


def measuring(
    vessels: Node, scan: Node | None, parameters: Mapping[str, Any]
) -> Task[tuple[Node, Node]]:
    """The centrelines as a model, and the table of branches, which refers to any `STENOSES`."""
    frame, options = models.frame_of(vessels, scan), _options(parameters)
    with workspace() as folder:
        files = yield from models.writing_vessels(vessels, frame, folder)
        record = yield from cvseg(folder, "measure", *files, "-o", "found", *options)
        data = read_centrelines(folder / "found")
        columns = charts.read_columns(folder / "found" / "branches.csv")
    require_present(frame)
    lines = add_centrelines(vessels.GetName(), data, record, frame)
    models.see_through(vessels)
    table = add_table(f"{vessels.GetName()} branches", columns, frame, "narrowest")
    set_record(table, record)
    if rows := record["stenoses"]:
        stenoses = add_table(f"{vessels.GetName()} stenoses", as_columns(rows), frame, "point")
        table.SetNodeReferenceID(STENOSES, stenoses.GetID())
    return lines, table


def read_centrelines(folder: Path) -> Any:
    """The lines that `cvseg measure` wrote, with their branches marked."""
    data = models.read_polydata(folder / "centrelines.vtp")
    columns = charts.read_columns(folder / "centrelines.csv")
    points = np.column_stack([columns[axis] for axis in "xyz"]) * (-1, -1, 1)
    mark_branches(data, columns["branch"], points)
    return data


def add_centrelines(name: str, data: Any, record: Mapping[str, Any], frame: Node) -> Node:
    """A model of the lines, coloured by radius. `name` is that of the vessels."""
    lines = models.add_model(f"{name} centrelines", data, charts.BLUE, record, frame)
    lines.GetDisplayNode().SetLineWidth(3)
    lines.GetDisplayNode().SetLighting(False)
    models.colour_by(lines, RADIUS, RADIUS_STOPS)
    return lines


def profiling(
    vessels: Node,
    scan: Node | None,
    points: Node,
    reference_mm: float | None,
    parameters: Mapping[str, Any],
) -> Task[Node]:
    """A chart of the branch at one point, or of the way between two."""
    frame, options = models.frame_of(vessels, scan), _options(parameters)
    ends = inputs.points_of(points)
    if len(ends) not in (1, 2):
        raise InputError(
            _("A vessel is chosen by one point or by two, not by {count}.").format(count=len(ends))
        )
    options += [f"{f}={as_text(end)}" for f, end in zip(("--start", "--end"), ends, strict=False)]
    options += [f"--reference-mm={reference_mm}"] if reference_mm else []
    with workspace() as folder:
        files = yield from models.writing_vessels(vessels, frame, folder)
        record = yield from cvseg(folder, "measure", *files, "-o", "found", *options)
        found = charts.read_columns(folder / "found" / "profile.csv")
    require_present(frame)
    summary, name = record["profile"], f"{vessels.GetName()} profile"
    columns = {words: found[key] for key, words in _PROFILE.items()}
    along, diameter, longest, across, _area = columns
    columns["Reference"] = [summary["reference_mm"]] * len(found["position_mm"])
    columns |= {f"centre_{axis}": found[f"centre_{axis}"] for axis in "xyz"}
    table = add_table(f"{name} sections", columns, frame, "centre")
    graded = summary["stenosis_percent"] is not None
    title = _("Stenosis {stenosis_percent:.0f}%").format(**summary) if graded else _("Widths")
    chart = charts.add_chart(name, title, _("Along the vessel (mm)"), _("Width (mm)"), frame)
    colours = {longest: charts.BLUE, across: (130, 185, 230), diameter: charts.RED}
    charts.add_series(chart, table, along, colours | {"Reference": charts.GREY}, lines=True)
    set_record(chart, record)
    charts.show_chart(chart)
    return chart


def add_profile_curve(chart: Node) -> Node:
    """The plotted stretch as a curve. Its radii are half the diameters by area."""
    series = chart.GetNthPlotSeriesNode(0)
    table = series and series.GetTableNode()
    frame = table and frame_of(table)
    if not frame:
        raise InputError(_("This plot has no centreline. Click on the vessel again."))
    centres = np.column_stack([column_of(table, f"centre_{axis}") for axis in "xyz"])
    points = np.array([carried(centre, table, frame) for centre in centres])
    radii = np.divide(column_of(table, _PROFILE["diameter_mm"]), 2)
    return add_curve(f"{chart.GetName()} curve", points, radii, frame)


def _options(parameters: Mapping[str, Any]) -> list[str]:
    return flags(checked(MeasureParams, parameters), modality="auto")
