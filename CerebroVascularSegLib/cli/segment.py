"""cvseg segment"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.results import DEFAULT_SENSITIVITY
from ..core.settings import METHODS, PreparationParams
from .console import running
from .options import (
    T1,
    ArterySeeds,
    Groups,
    Image,
    Json,
    LabelOutput,
    Method,
    Quiet,
    Sensitivity,
    Series,
    TrainedModel,
    VeinSeeds,
    given,
    points,
    with_parameters,
)

GROUPS: Groups = {"": PreparationParams, **METHODS}


@with_parameters(GROUPS)
def segment(
    image: Image,
    output: LabelOutput,
    method: Method = "auto",
    sensitivity: Sensitivity = DEFAULT_SENSITIVITY,
    model: TrainedModel = None,
    series: Series = None,
    brain_mask: Annotated[
        Path | None, typer.Option(help="Search here, in place of the automatic mask.")
    ] = None,
    roi: Annotated[
        Path | None, typer.Option(help="Keep only the vessels inside this mask.")
    ] = None,
    seed: Annotated[
        list[str] | None,
        typer.Option(metavar="X,Y,Z", help="Keep only the tree at this LPS point. Repeatable."),
    ] = None,
    separate: Annotated[
        bool, typer.Option("--separate", help="Label 1 artery and 2 vein. --t1 implies it.")
    ] = False,
    t1: T1 = None,
    artery_seed: ArterySeeds = None,
    vein_seed: VeinSeeds = None,
    save_brain_mask: Annotated[
        Path | None, typer.Option(help="Also write the region that was searched.")
    ] = None,
    save_score: Annotated[
        Path | None, typer.Option(help="Also write the vessel score, from 0 to 1.")
    ] = None,
    save_histogram: Annotated[
        Path | None, typer.Option(help="Also write the histogram and its mixture as JSON.")
    ] = None,
    picture: Annotated[Path | None, typer.Option(help="Also write projections as a PNG.")] = None,
    report: Annotated[
        Path | None, typer.Option(help="Also write one HTML page to judge the result by.")
    ] = None,
    surface: Annotated[
        Path | None, typer.Option(help="Also write the wall as .stl, .obj, .ply or .vtp.")
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
    **parameters: Any,
) -> None:
    """Label the vessels of an angiogram: 0 background, 1 vessel."""
    with running(quiet) as run:
        from ..workflows.segment import SegmentJob, segment_files

        job = SegmentJob(
            image=image,
            output=output,
            series=series,
            method=method,
            model=model,
            sensitivity=sensitivity,
            parameters=given(parameters, GROUPS),
            brain_mask=brain_mask,
            roi=roi,
            seeds=points(seed, "--seed"),
            separate=separate,
            t1=t1,
            artery_seeds=points(artery_seed, "--artery-seed"),
            vein_seeds=points(vein_seed, "--vein-seed"),
            save_brain_mask=save_brain_mask,
            save_score=save_score,
            save_histogram=save_histogram,
            picture=picture,
            report=report,
            surface=surface,
        )
        result = segment_files(job, run.progress)
    volume = result.volume_mm3
    summary = result.provenance | {"output": str(output), "volume_mm3": volume}
    run.report(as_json, summary, f"Wrote {output}: {volume / 1000:.1f} mL of vessels.")
