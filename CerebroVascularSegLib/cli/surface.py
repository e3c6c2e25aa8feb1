"""cvseg surface"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..core.parameters import flag
from ..core.settings.shapes import PURPOSES, SurfaceParams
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


@with_parameters(PURPOSES)
def surface(
    vessels: Vessels,
    outputs: Annotated[
        list[Path],
        typer.Option(
            "--output",
            "-o",
            help=".stl, .obj, .ply or .vtp; with --cfd also .vtu or .msh. Repeatable.",
            readable=False,
        ),
    ],
    image: Scan = None,
    series: Series = None,
    spacing: Spacing = None,
    label: Label = None,
    units: Units = None,
    names: Names = None,
    cfd: Annotated[
        bool, typer.Option("--cfd", help="Cut, extend, cap, remesh and name the vessels.")
    ] = False,
    point: Annotated[
        str | None,
        typer.Option(metavar="X,Y,Z", help="(cfd) Keep only the tree here."),
    ] = None,
    inlet: Inlets = None,
    arteries: Arteries = None,
    as_json: Json = False,
    quiet: Quiet = False,
    **parameters: Any,
) -> None:
    """Export the vessels as a surface, or as a model for CFD."""
    with running(quiet) as run:
        from ..workflows.geometry.shapes import Source
        from ..workflows.geometry.surface import Domain, cfd_files, surface_file

        source = Source(vessels, image, series, label, units, names, voxel_size(spacing))
        chosen = given(parameters, PURPOSES)
        if cfd:
            middle, inlets = point_options(point=point).get("point"), points(inlet, "--inlet")
            domain = Domain(middle, inlets, artery_names(arteries))
            result = cfd_files(source, outputs, domain, chosen, run.progress)
        else:
            asked = chosen | given({"point": point, "names": names}, {})
            asked |= given({"inlet": inlet or None, "arteries": arteries or None}, {})
            if stray := asked.keys() - SurfaceParams.declared().keys():
                raise InputError(f"{flag(min(stray))} works only with --cfd.")
            result = surface_file(source, outputs, chosen, run.progress)
    written = ", ".join(map(str, outputs))
    text = f"Wrote {written}: {result['triangle_count']} triangles, {result['volume_mm3']:.0f} mm3"
    if cfd:
        count = sum(each["name"].startswith("inlet") for each in result["openings"])
        text += f"; inlets {count}, outlets {len(result['openings']) - count}"
    run.report(as_json, result | {"output": str(outputs[0])}, f"{text}.")
