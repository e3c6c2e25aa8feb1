"""cvseg flow"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..core.settings.flow import FlowParams
from .console import running
from .options import Json, Quiet, Series, Spacing, given, voxel_size, with_parameters
from .shapes import Folder, Scan


@with_parameters({"": FlowParams})
def flow(
    vessels: Annotated[
        Path,
        typer.Argument(
            metavar="VESSELS", help="A mask, named or not, or a study's folder.", readable=False
        ),
    ],
    folder: Folder = None,
    occlude: Annotated[
        list[str] | None,
        typer.Option(metavar="ARTERY", help="Close it, such as L-ICA or R-A1. Repeatable."),
    ] = None,
    inflow: Annotated[
        list[str] | None,
        typer.Option(metavar="ARTERY=ML_MIN", help="A measured inflow. Repeatable."),
    ] = None,
    image: Scan = None,
    series: Series = None,
    spacing: Spacing = None,
    as_json: Json = False,
    quiet: Quiet = False,
    **parameters: Any,
) -> None:
    """Estimate flow and pressure in each artery, from the geometry alone."""
    with running(quiet) as run:
        from ..workflows.flow import flow_files
        from ..workflows.geometry.shapes import Source

        source = Source(vessels, image, series, spacing=voxel_size(spacing))
        inflows = dict(map(_measured, inflow or ()))
        chosen = given(parameters, {})
        report = flow_files(source, folder, occlude or (), inflows, chosen, run.progress)
    run.report(as_json, report | {"output": folder and str(folder)}, "\n".join(_lines(report)))


def _measured(text: str) -> tuple[str, float]:
    artery, _, number = text.partition("=")
    try:
        return artery, float(number)
    except ValueError:
        raise InputError(f"--inflow takes ARTERY=ML_MIN, as in R-ICA=250, not {text!r}.") from None


def _lines(report: Mapping[str, Any]) -> Iterator[str]:
    yield f"{'Artery':<8}{'mL/min':>8}{'mmHg':>6}  Direction"
    for row in (*report["arteries"], *report["artery_segments"]):
        was = f" ({row['open_ml_min']:.0f} with all open)" * bool(report["occluded"])
        yield (
            "{abbreviation:<8}{flow_ml_min:>8.0f}{pressure_mmhg:>6.0f}  {direction}".format(**row)
            + was
        )
    for row in report["stenoses"]:
        yield "{artery}, stenosis of {percent:.0f}%: pressure ratio {pressure_ratio:.2f}".format(
            **row
        )
    yield f"Inflow: {report['inflow_ml_min']:.0f} mL/min. {report['note']}"
