"""cvseg aneurysm"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..core.settings.aneurysms import FOR_REVIEW, FindParams
from .console import running, table
from .options import Groups, Json, Quiet, Series, Spacing, given, voxel_size, with_parameters
from .shapes import Label, Names, Scan, Units, Vessels, point_options

_GROUPS: Groups = {"": FindParams}


@with_parameters(_GROUPS)
def aneurysm(
    vessels: Vessels,
    point: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="On or in the sac, in LPS mm.")
    ] = None,
    find: Annotated[
        bool, typer.Option("--find", help="List candidates for review, best first, with no point.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="Also write the sac: .stl, .obj, .ply or .vtp. "
            "With --find, a folder for the table and the sacs.",
        ),
    ] = None,
    neck_point: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="Use the plane through here as the neck.")
    ] = None,
    neck_normal: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="The direction across that plane.")
    ] = None,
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
    """Measure the aneurysm at a point, or find candidates for review."""
    with running(quiet) as run:
        from ..workflows.geometry.aneurysm import aneurysm_file, candidates_file
        from ..workflows.geometry.shapes import Source

        source = Source(vessels, image, series, label, units, names, voxel_size(spacing))
        chosen = given(parameters, _GROUPS)
        points = point_options(point=point, neck_point=neck_point, neck_normal=neck_normal)
        if find and points:
            raise InputError("--find takes no point and no neck. Leave out one or the other.")
        if not find and (names or chosen.keys() - {"smoothness"}):
            raise InputError("--names, --min-score and --max-candidates go with --find.")
        if find:
            result = candidates_file(source, output, chosen, run.progress)
            text = _listing(result["candidates"])
        elif point is None:
            raise InputError("Give --point=X,Y,Z to measure an aneurysm, or --find to list some.")
        else:
            result, measures = aneurysm_file(source, points, output, chosen, run.progress)
            text = table(measures)
    run.report(as_json, result, text)


def _listing(rows: list[dict[str, Any]]) -> str:
    lines = [f"{'rank':<6}{'score':<7}{'size, mm':<10}{'kind':<10}{'point, LPS':<22}artery"]
    for row in rows:
        point = ",".join(f"{each:.1f}" for each in row["point"])
        figures = f"{row['rank']:<6}{row['score']:<7.2f}{row['max_diameter_mm']:<10.1f}"
        lines.append(f"{figures}{row['kind']:<10}{point:<22}{row['artery'] or ''}".rstrip())
    return "\n".join([*(lines if rows else ["No candidates."]), FOR_REVIEW])
