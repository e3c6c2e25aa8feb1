"""cvseg edit"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.parameters import numbers
from ..core.settings.editing import EXTENTS, LocalSensitivityParams, PruneParams, TraceParams
from .case import Labels, Original
from .console import running
from .options import (
    Image,
    Json,
    Output,
    Quiet,
    Series,
    Spacing,
    given,
    points,
    voxel_size,
    with_parameters,
)

GROUPS = {"trace": TraceParams, "prune": PruneParams, "sensitivity": LocalSensitivityParams}
Points = list[str] | None


def _at(help: str) -> Any:
    return typer.Option(metavar="X,Y,Z", help=f"{help} Repeatable.")


@with_parameters(GROUPS)
def edit(
    image: Image,
    labels: Labels,
    output: Output,
    trace_from: Annotated[Points, _at("Add the vessel from this point...")] = None,
    trace_to: Annotated[Points, _at("...to this one.")] = None,
    remove: Annotated[Points, _at("Remove the branch here.")] = None,
    relabel: Annotated[Points, _at("Give --label to the branch here.")] = None,
    extent: Annotated[
        str,
        typer.Option(metavar="|".join(EXTENTS), help="How much --remove and --relabel take."),
    ] = "branch",
    label: Annotated[
        int | None, typer.Option(help="For --relabel, and for a trace. 1 is artery, 2 is vein.")
    ] = None,
    keep: Annotated[Points, _at("Keep only the tree here.")] = None,
    split: Annotated[Points, _at("Part the vessel here...")] = None,
    split_from: Annotated[Points, _at("...from the one here, which touches it.")] = None,
    around: Annotated[Points, _at("Apply --sensitivity within --radius-mm of here.")] = None,
    region: Annotated[
        Path | None, typer.Option(help="A mask within which to prune, or to apply --sensitivity.")
    ] = None,
    score: Annotated[
        Path | None, typer.Option(help="From segment --save-score. Without it, auto is run.")
    ] = None,
    review: Annotated[Path | None, typer.Option(help="A list from cvseg review.")] = None,
    accept: Annotated[
        str | None, typer.Option(metavar="N,N,...", help="The items of that list to fix.")
    ] = None,
    original: Original = None,
    series: Series = None,
    spacing: Spacing = None,
    as_json: Json = False,
    quiet: Quiet = False,
    **parameters: Any,
) -> None:
    """Correct labels by the branch. Points are LPS millimetres, and may miss by 2 mm.

    The order is: accept, sensitivity, prune, trace, split, relabel, remove, keep. If one edit is
    refused, nothing is written.
    """
    with running(quiet) as run:
        from ..workflows.edit import EditFiles, Edits, edit_files

        options = given(parameters, GROUPS)
        edits = Edits(
            review=review,
            accept=numbers(accept, "--accept") if accept else (),
            sensitivity=options.pop("sensitivity", None),
            around=points(around, "--around"),
            region=region,
            trace_from=points(trace_from, "--trace-from"),
            trace_to=points(trace_to, "--trace-to"),
            split=points(split, "--split"),
            split_from=points(split_from, "--split-from"),
            relabel=points(relabel, "--relabel"),
            remove=points(remove, "--remove"),
            keep=points(keep, "--keep"),
            label=label,
            extent=extent,
            parameters=options,
        )
        case = EditFiles(
            image=image,
            labels=labels,
            series=series,
            spacing=voxel_size(spacing),
            original=original,
            score=score,
        )
        changes, record = edit_files(case, edits, output, run.progress)
    made = [{"edit": change.name, **change.counts} for change in changes]
    lines = [f"{change.name}: {change.summary}" for change in changes]
    summary = record | {"output": str(output), "changes": made}
    run.report(as_json, summary, "\n".join([*lines, f"Wrote {output}."]))
