"""The flow network of a head, and an OpenFOAM case."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _
from vtk.util.numpy_support import vtk_to_numpy

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.arteries import VESSELS
from CerebroVascularSegLib.core.parameters import as_text
from CerebroVascularSegLib.core.settings.flow import (
    ARTERY,
    FLOW,
    WALL_SHEAR,
    CaseParams,
    FlowParams,
)
from CerebroVascularSegLib.core.settings.shapes import checked

from ..scene import cameras, charts, inputs, models, study
from ..scene.frames import between
from ..scene.segments import record_of
from ..scene.tables import add_table, as_columns
from ..scene.volumes import Node, require_present
from ..worker.cvseg import cvseg, flags
from ..worker.jobs import Task, workspace

TABLE = "CerebroVascularSeg.Flows"
_COLOURS = ((48, 18, 59), (62, 120, 240), (40, 205, 150), (240, 215, 50), (220, 50, 30))
FLOW_STOPS = tuple(zip((0, 40, 100, 180, 300), _COLOURS, strict=True))
SHEAR_STOPS = tuple(zip((0, 1, 4, 10, 25), _COLOURS, strict=True))
_NO_FLOW = (-20, (140, 140, 140))  # Stands for NaN, which Slicer would draw as a strong flow's red.
_REACH_MM = 3.0


def estimating(
    vessels: Node,
    scan: Node | None,
    occlude: Sequence[str],
    inflows: Mapping[str, float],
    parameters: Mapping[str, Any],
    kept: Path | None = None,
) -> Task[Node]:
    """The arteries as a model, coloured by flow. It holds the report, and refers to a table."""
    options = flags(checked(FlowParams, parameters), modality="auto")
    options += [f"--occlude={name}" for name in occlude]
    options += [f"--inflow={name}={flow}" for name, flow in inflows.items()]
    frame = models.frame_of(vessels, scan)
    with workspace() as folder:
        files = yield from models.writing_vessels(vessels, frame, folder)
        report = yield from cvseg(folder, "flow", *files, f"-o{kept or 'found'}", *options)
        data = models.read_polydata((kept or folder / "found") / "flow.vtp")
    require_present(frame)
    np.nan_to_num(vtk_to_numpy(data.GetPointData().GetArray(FLOW)), copy=False, nan=_NO_FLOW[0])
    name = _("{name} estimated flow").format(name=frame.GetName())
    model = models.add_model(name, data, charts.GREY, report, frame)
    models.colour_by(model, FLOW, (_NO_FLOW, *FLOW_STOPS))
    rows = as_columns(report["arteries"] + report["artery_segments"])
    model.SetNodeReferenceID(TABLE, add_table(f"{name} table", rows, frame, "point").GetID())
    study.make_way(vessels)
    if not occlude:
        cameras.fill_views(model)
    return model


def artery_at(model: Node, point: Sequence[float]) -> str:
    """The abbreviation of the artery, or of its A1, A2, P1 or P2, at a RAS position."""
    own = np.array(between(None, model.GetParentTransformNode()).TransformDoublePoint(point))
    away = np.linalg.norm(slicer.util.arrayFromModelPoints(model) - own, axis=1)
    vessel = VESSELS.get(int(slicer.util.arrayFromModelPointData(model, ARTERY)[away.argmin()]))
    report, name = record_of(model), vessel.abbreviation if vessel else ""
    if away.min() > _REACH_MM or name not in (row["abbreviation"] for row in report["arteries"]):
        raise InputError(_("Click on a named artery."))
    flow = slicer.util.arrayFromModelPointData(model, FLOW)[away.argmin()]
    halves = (f"{name[:2]}{name[at : at + 2]}" for at in (2, 4) if name.endswith(("A1A2", "P1P2")))
    flows = {row["abbreviation"]: row["flow_ml_min"] for row in report["artery_segments"]}
    return min((h for h in halves if h in flows), key=lambda h: abs(flows[h] - flow), default=name)


def writing_case(
    vessels: Node,
    scan: Node | None,
    case: Path,
    point: Node | None,
    solve: bool,
    parameters: Mapping[str, Any],
) -> Task[Node]:
    """The case's surface; or its wall, coloured by shear, if it was solved."""
    params = checked(CaseParams, parameters)
    options = [f for f in flags(params, modality="auto") if params.pulsatile or "heart" not in f]
    options += [f"--point={as_text(each)}" for each in (inputs.points_of(point) if point else ())]
    frame = models.frame_of(vessels, scan)
    with workspace() as folder:
        files = yield from models.writing_vessels(vessels, frame, folder)
        report = yield from cvseg(folder, "cfd", *files, f"-o{case}", *options, *["--run"] * solve)
    study.make_way(vessels)
    return _add_case(case, report, frame)


def reading_case(case: Path, frame: Node) -> Task[Node]:
    """The wall of a case that was solved elsewhere."""
    with workspace() as folder:
        report = yield from cvseg(folder, "cfd", str(case), "--read")
    return _add_case(case, report, frame)


def _add_case(case: Path, report: Mapping[str, Any], frame: Node) -> Node:
    require_present(frame)
    data = models.read_polydata(case / ("wall.vtp" if report["solved"] else "model.vtp"))
    what = _("wall shear") if report["solved"] else _("CFD domain")
    model = models.add_model(f"{frame.GetName()} {what}", data, charts.GREY, report, frame)
    if report["solved"]:
        models.colour_by(model, WALL_SHEAR, SHEAR_STOPS)
    cameras.fill_views(model)
    return model
