"""From a CFD model to an OpenFOAM case in a folder, solved on request."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from ..core.checks import Notice, emit
from ..core.errors import InputError, ScanWarning
from ..core.mesh import Mesh
from ..core.progress import Progress, part, silent
from ..core.results import PROVENANCE_FORMAT
from ..core.settings.flow import CaseParams
from ..core.settings.shapes import checked
from ..haemodynamics.network.flow import Flow, estimate_flow
from ..haemodynamics.openfoam import mesher, running, solver
from ..haemodynamics.openfoam.boundaries import boundaries_of
from ..io.folders.ownership import hidden_record
from ..io.folders.results import ResultFolder, claim_folder
from ..io.json_limits import read_json_text
from ..io.meshes import write_mesh
from ..io.outputs import write_json

if TYPE_CHECKING:
    from ..haemodynamics.surface.model import CfdModel

_WALL, _RECORD, _MODEL = "wall.vtp", "case.json", "model.vtp"
_OF_A_RUN = (_WALL, "log.*", "constant/polyMesh/faces", "[0-9]*/wallShearStress")


@dataclass(frozen=True, eq=False)
class CfdCase:
    """A case that has been written.

    Attributes:
        folder: Where it is.
        report: The content of its case.json: each opening with its flow, and after a run
            `mesh_passed`, `converged`, `mass_error_percent` and the `means` of each wall face.
        wall: After a run, the wall with `WallShearStress_Pa` and `Pressure_Pa` at its points.
    """

    folder: Path
    report: Mapping[str, Any] = field(repr=False)
    wall: Mesh | None = field(default=None, repr=False)


def openfoam_case(
    model: CfdModel,
    folder: str | os.PathLike[str],
    *,
    run: bool = False,
    inflow_ml_min: float | None = None,
    pulsatile: bool = CaseParams.pulsatile,
    heart_rate: float = CaseParams.heart_rate,
    cells_across: int = CaseParams.cells_across,
    layers: int = CaseParams.layers,
    viscosity: float = CaseParams.viscosity,
    density: float = CaseParams.density,
    progress: Progress = silent,
    **unknown: NoReturn,
) -> CfdCase:
    """Write an OpenFOAM case that runs as it is, with inflows and outlet splits from the network.

    Args:
        model: What `cfd_model` returns.
        folder: It is made if it does not exist. Files of yours in it are kept.
        run: Also mesh and solve it, with the OpenFOAM on the path. Without one, that is warned of.
        inflow_ml_min: Through all inlets. By default the network's, or 0.27 m/s without names.
        pulsatile: Solve two heartbeats, in place of steady flow.
        heart_rate: Beats a minute.
        cells_across: The widest inlet.
        layers: Boundary layers on the wall.
        viscosity: Of blood, in mPa s.
        density: Of blood, in kg/m³.
        progress: Receives the fraction done and the stage. It may raise `Cancelled`.
        **unknown: Any other keyword is refused.

    Returns:
        The case's report, and after a run its wall.

    Raises:
        InputError: The folder cannot be written, or the mesh would be too large.
        RuntimeError: OpenFOAM failed. The case and its logs are in the folder.
    """
    given = {"inflow_ml_min": inflow_ml_min, "pulsatile": pulsatile, "heart_rate": heart_rate}
    given |= {"cells_across": cells_across, "layers": layers}
    params = checked(CaseParams, given | {"viscosity": viscosity, "density": density, **unknown})
    with claim_folder(Path(folder)) as output:
        return write_case(model, output, params, run, progress)


def write_case(
    model: CfdModel, output: ResultFolder, params: CaseParams, run: bool, progress: Progress
) -> CfdCase:
    """The work of `openfoam_case`, in a folder that is held."""
    progress(0, "Writing the case")
    flow = _network(model, params)
    boundaries = boundaries_of(model, flow, params.inflow_ml_min)
    report = dict(model.mesh.provenance) | {
        "case_parameters": asdict(params),
        "flows_from": "network" if flow else "areas",
        "openings": [asdict(b.opening) | {"flow_ml_min": b.flow_ml_min} for b in boundaries],
        "walls": mesher.wall_names(model),
        "handles": model.handles,
        "solved": False,
    }
    wall, failure, walls = None, None, mesher.wall_names(model)
    with output.replacing(hidden_record("cfd"), _OF_A_RUN) as case:
        report["cell_mm"] = mesher.write_mesher(case, model, boundaries, params)
        solver.write_solver(case, boundaries, walls, params)
        running.write_script(case, params)
        write_mesh(model.mesh, case / _MODEL)
        if run and running.is_installed():
            try:
                running.run_case(case, params, part(progress, 0.02, 1))
                wall = _read_back(case, report, case)
            except running.SolverFailed as error:
                failure = error
        write_json(report, case / _RECORD)
    if failure:
        raise failure
    if run and not wall:
        emit([f"OpenFOAM is not on the path, so the case was not run. {running.HOW_TO_INSTALL}"])
    elif not running.is_installed():
        emit([Notice(running.HOW_TO_INSTALL)])
    emit(_doubts(report))
    return CfdCase(output.path, report, wall)


def _network(model: CfdModel, params: CaseParams) -> Flow | None:
    """Its doubts are of the whole head, and not of the domain."""
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", ScanWarning)
        if model.naming:
            return estimate_flow(model.naming, viscosity=params.viscosity, density=params.density)
    return None


def read_case(folder: Path) -> CfdCase:
    """Read back a case that its Allrun has solved, and add wall.vtp to it.

    Raises:
        InputError: It is no case of ours, or has not been solved.
    """
    try:
        report = json.loads(read_json_text(folder / _RECORD))
        is_ours = report["case_parameters"] and report["format_version"] <= PROVENANCE_FORMAT
    except (OSError, ValueError, LookupError, TypeError):
        is_ours = False
    if not is_ours:
        raise InputError(f"{folder} holds no case that this release of cvseg cfd wrote.")
    with claim_folder(folder) as output, output.replacing(hidden_record("cfd"), adding=True) as new:
        wall = _read_back(folder, report, new)
        write_json(report, new / _RECORD)
    emit(_doubts(report))
    return CfdCase(folder, report, wall)


def _read_back(case: Path, report: dict[str, Any], output: Path) -> Mesh:
    """Add the results to the report, and write the wall."""
    from ..haemodynamics.openfoam.results import read_wall, solved_flows, wall_means

    params = CaseParams(**report["case_parameters"])
    if not (outcome := running.read_logs(case, params)):
        raise InputError(f"The case in {case} has not been solved to its end. Run its Allrun.")
    report |= outcome
    wall = read_wall(case, report["walls"], params)
    flows = solved_flows(case, [row["name"] for row in report["openings"]], params.pulsatile)
    for row, flow in zip(report["openings"], flows.tolist(), strict=True):
        row["solved_ml_min"] = abs(flow)
    error = float(100 * abs(flows.sum()) / -flows[flows < 0].sum())
    report |= {"solved": True, "mass_error_percent": error, "means": wall_means(wall)}
    wall = replace(wall, provenance=report)
    write_mesh(wall, output / _WALL)
    return wall


def _doubts(report: Mapping[str, Any]) -> Iterator[str]:
    if report.get("mesh_passed") is False:
        yield "The mesh did not pass checkMesh. Read log.checkMesh before you use the result."
    if report.get("converged") is False:
        yield (
            "The run did not converge, so its wall shear is uncertain. "
            "Flow in a sac may have no steady state: try more cells, or a pulsatile run."
        )
