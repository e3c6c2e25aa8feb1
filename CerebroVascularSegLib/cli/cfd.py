"""cvseg cfd"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..core.settings.flow import OSCILLATION, WALL_SHEAR, CaseParams
from ..core.settings.shapes import CfdParams
from .console import running
from .options import Json, Quiet, Series, Spacing, given, points, voxel_size, with_parameters
from .shapes import (
    Arteries,
    Inlets,
    Label,
    Names,
    Scan,
    Units,
    Vessels,
    artery_names,
    point_options,
)


@with_parameters({"surface": CfdParams, "case": CaseParams})
def cfd(
    vessels: Vessels,
    folder: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="CASE", help="A folder.", readable=False),
    ] = None,
    point: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y,Z", help="In a sac. Of a label map, 6 diameters around it are kept."
        ),
    ] = None,
    solve: Annotated[
        bool, typer.Option("--run", help="Mesh and solve it with the OpenFOAM on the path.")
    ] = False,
    read: Annotated[
        bool,
        typer.Option("--read", help="VESSELS is a case that its Allrun has solved. Read it back."),
    ] = False,
    inlet: Inlets = None,
    arteries: Arteries = None,
    image: Scan = None,
    series: Series = None,
    spacing: Spacing = None,
    label: Label = None,
    units: Units = None,
    names: Names = None,
    as_json: Json = False,
    quiet: Quiet = False,
    **parameters: Any,
) -> None:
    """Write an OpenFOAM case of a sac, or of the circle of Willis, and solve it on request."""
    with running(quiet) as run:
        from ..workflows.cfd import case_files
        from ..workflows.geometry.shapes import Source
        from ..workflows.geometry.surface import Domain

        source = Source(vessels, image, series, label, units, names, voxel_size(spacing))
        middle, inlets = point_options(point=point).get("point"), points(inlet, "--inlet")
        domain = Domain(middle, inlets, artery_names(arteries))
        chosen = given(parameters, {})
        if read:
            from ..workflows.openfoam import read_case

            if (
                folder
                or solve
                or chosen
                or domain != Domain(None, [], [])
                or source != Source(vessels)
            ):
                raise InputError("--read takes only the case, and no other option.")
            folder, report = vessels, dict(read_case(vessels).report)
        elif folder is None:
            raise InputError("Give the case a folder with -o.")
        else:
            report = case_files(source, folder, domain, chosen, solve, run.progress)
    run.report(as_json, report | {"output": str(folder)}, "\n".join(_lines(report, folder)))


def _lines(report: Mapping[str, Any], folder: Path) -> Iterator[str]:
    for row in report["openings"]:
        yield f"{row['name']:<11}{row['artery'] or '':<14}{row['flow_ml_min']:>6.1f} mL/min"
    if not report["solved"]:
        yield f"Wrote {folder}. Solve it with --run, or with its Allrun and then --read."
        return
    mesh = "passed" if report["mesh_passed"] else "did not pass"
    outcome = "converged" if report["converged"] else "did not converge"
    yield f"The mesh of {report['cell_count']} cells {mesh} checkMesh. The run {outcome}."
    for face, means in report["means"].items():
        index = f", oscillatory index {means[OSCILLATION]:.3f}" if OSCILLATION in means else ""
        yield f"Mean over the {face}: wall shear {means[WALL_SHEAR]:.2f} Pa{index}."
    yield f"Wrote {folder / 'wall.vtp'}."
