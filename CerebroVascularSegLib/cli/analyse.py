"""cvseg analyse"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.results import DEFAULT_SENSITIVITY
from ..core.settings.aneurysms import FOR_REVIEW
from .console import running
from .name import describe_occlusions
from .options import (
    T1,
    ArterySeeds,
    Image,
    Json,
    Method,
    Quiet,
    Sensitivity,
    Series,
    Spacing,
    TrainedModel,
    VeinSeeds,
    given,
    points,
    voxel_size,
    with_parameters,
)
from .segment import (
    GROUPS,
    BrainMask,
    NonContrast,
    NonContrastSeries,
    Roi,
    SaveBrainMask,
    SaveHistogram,
    SaveScore,
    Seeds,
)

Cfd = Annotated[bool, typer.Option("--cfd", help="Also prepare the arteries for flow simulation.")]


@with_parameters(GROUPS)
def analyse(
    image: Image,
    folder: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="DIR", help="For the results.", readable=False),
    ],
    labels: Annotated[
        Path | None,
        typer.Option(
            help="Use these vessels, and do not segment. Named arteries keep their names."
        ),
    ] = None,
    cfd: Cfd = False,
    dicom_seg: Annotated[
        bool, typer.Option("--dicom-seg", help="Also write the labels as a DICOM SEG.")
    ] = False,
    dicom_report: Annotated[
        bool,
        typer.Option("--dicom-report", help="Also write the report as a DICOM PDF and an SR."),
    ] = False,
    labels_format: Annotated[
        str, typer.Option("--format", metavar="seg.nrrd|nii.gz|nii|nrrd|mha", help="Of the labels.")
    ] = "seg.nrrd",
    segment_again: Annotated[
        bool,
        typer.Option("--segment-again", help="Set aside labels that were corrected in DIR."),
    ] = False,
    case: Annotated[str | None, typer.Option(help="A name to head the report.")] = None,
    date: Annotated[str | None, typer.Option(help="The scan's date, for the report.")] = None,
    accept: Annotated[
        list[str] | None,
        typer.Option(metavar="MARK", help="A finding in DIR, such as C1, is true. Repeatable."),
    ] = None,
    reject: Annotated[
        list[str] | None, typer.Option(metavar="MARK", help="It is false. Repeatable.")
    ] = None,
    method: Method = "auto",
    sensitivity: Sensitivity = DEFAULT_SENSITIVITY,
    model: TrainedModel = None,
    series: Series = None,
    spacing: Spacing = None,
    brain_mask: BrainMask = None,
    roi: Roi = None,
    seed: Seeds = None,
    t1: T1 = None,
    artery_seed: ArterySeeds = None,
    vein_seed: VeinSeeds = None,
    non_contrast: NonContrast = None,
    non_contrast_series: NonContrastSeries = None,
    save_vessels: Annotated[
        Path | None, typer.Option(help="Also write arteries and veins, as soon as they are found.")
    ] = None,
    save_brain_mask: SaveBrainMask = None,
    save_score: SaveScore = None,
    save_histogram: SaveHistogram = None,
    as_json: Json = False,
    quiet: Quiet = False,
    **parameters: Any,
) -> None:
    """Everything at once: named arteries, measurements, findings, a surface and a report.

    Run it again after correcting the labels in DIR, and the rest is brought up to date.
    """
    with running(quiet) as run:
        from ..workflows.analysis.job import AnalyseJob, analyse_files
        from ..workflows.segment import SegmentJob

        segmenting = SegmentJob(
            image=image,
            output=save_vessels,
            series=series,
            spacing=voxel_size(spacing),
            method=method,
            model=model,
            sensitivity=sensitivity,
            parameters=given(parameters, GROUPS),
            brain_mask=brain_mask,
            roi=roi,
            seeds=points(seed, "--seed"),
            t1=t1,
            artery_seeds=points(artery_seed, "--artery-seed"),
            vein_seeds=points(vein_seed, "--vein-seed"),
            non_contrast=non_contrast,
            non_contrast_series=non_contrast_series,
            save_brain_mask=save_brain_mask,
            save_score=save_score,
            save_histogram=save_histogram,
        )
        job = AnalyseJob(
            segmenting=segmenting,
            folder=folder,
            labels=labels,
            labels_format=labels_format,
            cfd=cfd,
            dicom_seg=dicom_seg,
            dicom_report=dicom_report,
            segment_again=segment_again,
            case=case,
            date=date,
            decisions=dict.fromkeys(accept or (), "accepted")
            | dict.fromkeys(reject or (), "rejected"),
        )
        summary = analyse_files(job, run.progress)
    lines = [*describe_analysis(summary), f"Open {folder / summary['files']['report']}."]
    run.report(as_json, summary | {"output": str(folder)}, "\n".join(lines))


def describe_analysis(summary: Mapping[str, Any]) -> Iterator[str]:
    """The findings in a few lines."""
    yield f"Vessels: {summary['totals']['volume_mm3'] / 1000:.1f} mL."
    if summary["circle"]:
        yield f"Circle of Willis: {summary['circle']}"
    yield from describe_occlusions(summary["occlusions"])
    yield summary["assessed"]
    if summary["stenoses"] is not None and summary["graded"] != []:
        yield f"Stenoses of 50% and more: {len(summary['stenoses'])}."
    if summary["candidates"] is not None:
        yield f"Aneurysm candidates: {len(summary['candidates'])}. {FOR_REVIEW}"
