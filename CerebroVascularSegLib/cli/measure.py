"""cvseg measure"""

from typing import Annotated, Any

import typer

from ..core.settings.shapes import MeasureParams, ProfileParams
from .console import running, table
from .options import Groups, Json, Quiet, Series, Spacing, given, voxel_size, with_parameters
from .shapes import Folder, Label, Names, Scan, Units, Vessels, point_options

_GROUPS: Groups = {"branches": MeasureParams, "profile": ProfileParams}


@with_parameters(_GROUPS)
def measure(
    vessels: Vessels,
    output: Folder = None,
    image: Scan = None,
    series: Series = None,
    spacing: Spacing = None,
    label: Label = None,
    units: Units = None,
    names: Names = None,
    branch: Annotated[int | None, typer.Option(help="Plot the sections of this branch.")] = None,
    start: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="Or those of the branch at this point.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="Or those from --start to this point.")
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
    **parameters: Any,
) -> None:
    """Find centrelines, and measure every branch and cross-section."""
    with running(quiet) as run:
        from ..workflows.geometry.measure import measure_files
        from ..workflows.geometry.shapes import Source

        vessel = given({"branch": branch, "reference_mm": parameters.pop("reference_mm")}, {})
        vessel |= point_options(start=start, end=end)
        source = Source(vessels, image, series, label, units, names, voxel_size(spacing))
        result = measure_files(source, output, vessel, given(parameters, _GROUPS), run.progress)
    shown = (result | (result["profile"] or {})).items()
    numbers = {k: v for k, v in shown if isinstance(v, int | float) and k != "format_version"}
    note = (result["profile"] or {}).get("stenosis_note")
    run.report(as_json, result, table(numbers) + (f"\nStenosis: {note}." if note else ""))
