"""cvseg segment"""

from pathlib import Path
from typing import Annotated, Any, get_args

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
    Spacing,
    TrainedModel,
    VeinSeeds,
    given,
    points,
    voxel_size,
    with_parameters,
)

GROUPS: Groups = {"": PreparationParams, **METHODS}
_OUTPUT = get_args(LabelOutput)[1]  # The usual option, which --save-score can do without.

BrainMask = Annotated[
    Path | None, typer.Option(help="Search here, in place of the automatic mask.")
]
Roi = Annotated[Path | None, typer.Option(help="Keep only the vessels inside this mask.")]
Seeds = Annotated[
    list[str] | None,
    typer.Option(metavar="X,Y,Z", help="Keep only the tree at this LPS point. Repeatable."),
]
NonContrast = Annotated[
    Path | None, typer.Option(help="For a CTA: the same head without contrast, to subtract.")
]
NonContrastSeries = Annotated[
    str | None, typer.Option(help="Its series, in a DICOM folder that holds several.")
]
SaveBrainMask = Annotated[
    Path | None, typer.Option(help="Also write the region that was searched.")
]
SaveScore = Annotated[Path | None, typer.Option(help="Also write the vessel score, from 0 to 1.")]
SaveHistogram = Annotated[
    Path | None, typer.Option(help="Also write the histogram and its mixture as JSON.")
]


@with_parameters(GROUPS)
def segment(
    image: Image,
    output: Annotated[Path | None, _OUTPUT] = None,
    method: Method = "auto",
    sensitivity: Sensitivity = DEFAULT_SENSITIVITY,
    model: TrainedModel = None,
    series: Series = None,
    spacing: Spacing = None,
    brain_mask: BrainMask = None,
    roi: Roi = None,
    seed: Seeds = None,
    separate: Annotated[
        bool, typer.Option("--separate", help="Label 1 artery and 2 vein. --t1 implies it.")
    ] = False,
    name: Annotated[
        bool, typer.Option("--name", help="Label each artery and vein by its name, as `name` does.")
    ] = False,
    t1: T1 = None,
    artery_seed: ArterySeeds = None,
    vein_seed: VeinSeeds = None,
    non_contrast: NonContrast = None,
    non_contrast_series: NonContrastSeries = None,
    save_brain_mask: SaveBrainMask = None,
    save_score: SaveScore = None,
    save_histogram: SaveHistogram = None,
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
            spacing=voxel_size(spacing),
            method=method,
            model=model,
            sensitivity=sensitivity,
            parameters=given(parameters, GROUPS),
            brain_mask=brain_mask,
            roi=roi,
            seeds=points(seed, "--seed"),
            separate=separate,
            name=name,
            t1=t1,
            artery_seeds=points(artery_seed, "--artery-seed"),
            vein_seeds=points(vein_seed, "--vein-seed"),
            non_contrast=non_contrast,
            non_contrast_series=non_contrast_series,
            save_brain_mask=save_brain_mask,
            save_score=save_score,
            save_histogram=save_histogram,
            picture=picture,
            report=report,
            surface=surface,
        )
        done = segment_files(job, run.progress)
        result, names = done.result, {}
        if done.naming and as_json:  # Only the JSON holds the measures, which take a while.
            from ..workflows.name import summarise

            names = summarise(done.naming)
    volume = result.volume_mm3
    summary = result.provenance | names | {"output": output and str(output), "volume_mm3": volume}
    run.report(
        as_json, summary, f"Wrote {output or save_score}: {volume / 1000:.1f} mL of vessels."
    )
