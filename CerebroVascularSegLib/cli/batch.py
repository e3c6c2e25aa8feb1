"""cvseg batch"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.results import DEFAULT_SENSITIVITY
from .analyse import Cfd
from .console import running
from .options import (
    Json,
    Method,
    Quiet,
    Sensitivity,
    Series,
    Spacing,
    TrainedModel,
    given,
    voxel_size,
    with_parameters,
)
from .segment import GROUPS


@with_parameters(GROUPS)
def batch(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER|CASES.csv",
            help="A folder of scans, a BIDS tree, or a CSV with a column headed image and "
            "optionally case, t1, reference, series and brain_mask.",
            readable=False,
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder for the results.", readable=False)
    ],
    method: Method = "auto",
    sensitivity: Sensitivity = DEFAULT_SENSITIVITY,
    model: TrainedModel = None,
    series: Series = None,
    spacing: Spacing = None,
    separate: Annotated[
        bool, typer.Option("--separate", help="Label 1 artery and 2 vein, by a T1 if there is one.")
    ] = False,
    labels: Annotated[
        str,
        typer.Option("--format", metavar="nii.gz|nii|nrrd|seg.nrrd|mha|dcm", help="Of the labels."),
    ] = "nii.gz",
    surface: Annotated[
        str | None, typer.Option(metavar="stl|obj|ply|vtp", help="Also write each wall.")
    ] = None,
    report: Annotated[bool, typer.Option(help="Measure centrelines and write reports.")] = True,
    analyse: Annotated[
        bool,
        typer.Option("--analyse", "--analyze", help="Run cvseg analyse on each case."),
    ] = False,
    cfd: Cfd = False,
    jobs: Annotated[int, typer.Option("--jobs", "-j", help="Cases to run at once.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Fail a case that takes longer.")
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
    **parameters: Any,
) -> None:
    """Segment or analyse a cohort. Run it again to resume."""
    with running(quiet) as run:
        from ..cohorts.batch import GALLERY, SUMMARY, BatchJob, run_batch
        from ..cohorts.recipe import Recipe

        recipe = Recipe(
            method=method,
            model=model,
            sensitivity=sensitivity,
            parameters=given(parameters, GROUPS),
            spacing=voxel_size(spacing),
            separate=separate,
            labels=labels,
            surface=surface,
            report=report,
            analyse=analyse,
            cfd=cfd,
        )
        job = BatchJob(
            source=source,
            output=output,
            recipe=recipe,
            series=series,
            jobs=jobs,
            scheduler=scheduler,
            timeout=timeout,
        )
        entries = run_batch(job, run.progress)
    failures = [entry for entry in entries if entry.outcome.status != "ok"]
    for entry in failures:
        typer.echo(f"Failed: {entry.case.name}: {entry.outcome.error}", err=True)
    counts = {
        "cases": len(entries),
        "failed": len(failures),
        "doubtful": sum(bool(entry.outcome.doubts) for entry in entries),
        "reused": sum(entry.outcome.reused for entry in entries),
    }
    files = {"summary": str(output / SUMMARY), "gallery": str(output / GALLERY)}
    text = (
        "Wrote {summary} and {gallery}. Cases: {cases}, of which {failed} failed, "
        "{doubtful} doubtful and {reused} already done."
    )
    run.report(as_json, counts | files, text.format(**counts, **files))
    if failures:
        raise typer.Exit(1)
